"""Waypoints as YAML: a JointTrajectory as ROS prints it, or a table by its rows or columns."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np
import yaml

from hgsmc_ros import limits
from hgsmc_ros.errors import InputError, suggestion
from hgsmc_ros.files import read_text
from hgsmc_ros.motion.trajectory import Plan, Waypoint
from hgsmc_ros.parameters.bounded_yaml import compose
from hgsmc_ros.parameters.kinds import Number
from hgsmc_ros.plans.of_csv import Layout

_WRAPPERS = "goal", "trajectory", "joint_trajectory"
_SPELLINGS = {"joints": "joint_names", "waypoints": "points", "time": "time_from_start"}
_SPELLINGS |= {"position": "positions", "velocity": "velocities", "secs": "sec", "nsecs": "nanosec"}


def read(path: Path, joints: Sequence[str]) -> Plan:
    """The plan in a YAML file."""
    text = read_text(path, limits.YAML_BYTES, strict=False)
    node = compose(re.sub(r"\n---\s*$", "\n", text), str(path))  # As `ros2 topic echo` ends.
    while inner := _inside(node):
        node = inner
    if isinstance(node, yaml.SequenceNode):
        return _of_rows(node, joints)
    keys = _mapping(node)
    if not keys.keys() & {"points", "waypoints"}:
        columns = {name: _numbers(values) for name, values in keys.items()}
        layout = Layout(list(columns), joints)
        if len(set(map(len, columns.values()))) > 1:
            raise InputError("its lists are not equally long")
        return layout.plan(np.array(list(columns.values())).T[:, layout.numbers])
    fields = _fields(node, ("header", "joint_names", "points"))
    if "joint_names" not in fields:
        return _of_rows(fields["points"], joints)
    names = [str(name.value) for name in _items(fields["joint_names"])]
    return Plan(names, [_point(point) for point in _items(fields["points"])])


def _inside(node: yaml.Node) -> yaml.Node | None:
    """The trajectory in a goal or in a MoveIt plan."""
    keys = _mapping(node) if isinstance(node, yaml.MappingNode) else {}
    return next((keys[name] for name in _WRAPPERS if name in keys), None)


def _of_rows(node: yaml.Node, joints: Sequence[str]) -> Plan:
    rows = [(item, _mapping(item)) for item in _items(node)]
    header = list(rows[0][1]) if rows else []
    if "positions" in header:
        raise InputError("it lacks joint_names, which say what the positions are of")
    layout = Layout(header, joints)
    for item, row in rows:
        if row.keys() != set(header):
            raise _fault(item, f"every point must have {', '.join(header)}")
    return layout.plan(
        np.array([[_number(row[header[i]]) for i in layout.numbers] for _, row in rows])
    )


def _point(node: yaml.Node) -> Waypoint:
    fields = _fields(node, ("time_from_start", *Waypoint._fields[1:]))
    if (time := fields.pop("time_from_start", None)) is None or "positions" not in fields:
        raise _fault(node, "a point needs positions and time_from_start")
    if isinstance(time, yaml.MappingNode):
        parts = _fields(time, ("sec", "nanosec"))
        seconds = sum(_number(x) / (1 if unit == "sec" else 1e9) for unit, x in parts.items())
    else:
        seconds = _number(time)
    return Waypoint(seconds, **{name: _numbers(values) for name, values in fields.items()})


def _fields(node: yaml.Node, known: Collection[str]) -> dict[str, yaml.Node]:
    fields: dict[str, yaml.Node] = {}
    for key, value in _mapping(node).items():
        if (name := _SPELLINGS.get(key, key)) not in known or name in fields:
            raise _fault(value, f"'{key}' has no place here{suggestion(key, known)}")
        fields[name] = value
    return fields


def _mapping(node: yaml.Node) -> dict[str, yaml.Node]:
    if not isinstance(node, yaml.MappingNode):
        raise _fault(node, "expected names with values, as in 'time: 1.5'")
    found: dict[str, yaml.Node] = {}
    for key, value in node.value:
        if not isinstance(key, yaml.ScalarNode) or key.value in found:
            raise _fault(key, "a name must be one word, and stand only once")
        found[key.value] = value
    return found


def _items(node: yaml.Node) -> list[yaml.Node]:
    if not isinstance(node, yaml.SequenceNode):
        raise _fault(node, "expected a list")
    return list(node.value)


def _numbers(node: yaml.Node) -> list[float]:
    return [_number(item) for item in _items(node)]


def _number(node: yaml.Node) -> float:
    if not isinstance(node, yaml.ScalarNode):
        raise _fault(node, "expected a number")
    try:
        return float(Number().read(node.value))
    except ValueError as error:
        raise _fault(node, str(error)) from None


def _fault(node: yaml.Node, problem: str) -> InputError:
    return InputError(f"line {node.start_mark.line + 1}: {problem}")
