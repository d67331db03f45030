"""Showing a node's settings as ROS parameters, and taking changes to them."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from hgsmc_ros.errors import InputError, ParameterError
from hgsmc_ros.parameters.kinds import Flag
from hgsmc_ros.parameters.ros_yaml import Entry, read_value
from hgsmc_ros.parameters.section import Section


def sim_time_override(entries: Iterable[Entry]) -> list[Parameter]:
    """`use_sim_time` for the node's constructor, since rcl does not see our parameter files."""
    for entry in reversed(list(entries)):
        if entry.name == "use_sim_time":
            try:
                return [Parameter(entry.name, value=Flag().read(entry.value))]
            except ValueError as error:
                raise InputError(f"{entry.origin}: {entry.name}: {error}") from None
    return []


class ParameterMirror:
    """Declares every parameter of a Section. `change` gets what is set, and may refuse it."""

    def __init__(
        self,
        node: Node,
        settings: Section,
        change: Callable[[Mapping[str, Any]], None] | None = None,
    ) -> None:
        self._node, self._settings, self._change = node, settings, change
        self._showing = False
        declared, values = settings.declarations(), settings.values()
        for name in declared | values:
            if "<joint>" in name:
                continue
            about = declared.get(name)
            descriptor = ParameterDescriptor(
                description=about.description if about else "",
                additional_constraints=str(about.kind) if about else "",
                dynamic_typing=True,  # One number for all joints, or a list.
            )
            node.declare_parameter(name, _for_ros(values.get(name)), descriptor)
        node.add_on_set_parameters_callback(self._on_set)

    def show(self, settings: Section) -> None:
        """Bring the parameters up to date, derived ones included."""
        shown, self._settings = self._settings.values(), settings
        changed = {n: x for n, x in settings.values().items() if x != shown.get(n)}
        self._showing = True
        try:
            self._node.set_parameters([Parameter(n, value=_for_ros(x)) for n, x in changed.items()])
        finally:
            self._showing = False

    def _on_set(self, parameters: list[Parameter]) -> SetParametersResult:
        try:
            values = {p.name: _from_ros(p) for p in parameters if self._settings.knows(p.name)}
            if not self._showing and (after := self._settings.updated(values)) != self._settings:
                if self._change is None:
                    raise ParameterError(", ".join(values), "cannot change while the node runs")
                self._change(values)
                self._settings = after
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)


def _for_ros(value: Any) -> Any:
    return (list(value) or None) if isinstance(value, tuple) else value


def _from_ros(parameter: Parameter) -> Any:
    """`ros2 param set` sends a list of mixed types, such as [2, 0.5], as text."""
    value = parameter.value
    return read_value(value, parameter.name) if isinstance(value, str) else value
