"""Frozen dataclasses whose fields are ROS parameters, with nested ones named by dots."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import Field, dataclass, field, fields, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from hgsmc_ros.arrays import Array, PerJoint
from hgsmc_ros.errors import InputError, ParameterError, suggestion
from hgsmc_ros.parameters.kinds import ByJointName, EachJoint, Kind

S = TypeVar("S", bound="Section")


class Declaration(NamedTuple):
    """What the manual and ``ros2 param describe`` say of a parameter."""

    default: Any
    kind: Kind
    description: str


def parameter(default: Any, kind: Kind, description: str) -> Any:
    """Declare a field of a Section. A default of None means derived, or not set."""
    return field(default=default, metadata={"declared": Declaration(default, kind, description)})


def group(section: type[S], *, inline: bool = False) -> Any:
    """Declare a nested Section. The names of an `inline` one take no prefix."""
    return field(default_factory=section, metadata={"section": section, "inline": inline})


def checked(name: str, kind: Kind, value: Any) -> Any:
    """A value in its plain form, or ParameterError under `name`."""
    try:
        return kind.read(value)
    except ValueError as error:
        raise ParameterError(name, str(error)) from None


def spread(value: PerJoint | None, n: int) -> Array:
    """One entry for each of `n` joints, from a value that is set and whose length is checked."""
    if value is None:
        raise InputError("a gain is not set: give it, or pass the gains through derive_gains")
    return np.broadcast_to(np.asarray(value, dtype=float), n).copy()


def spread_or(value: PerJoint | None, default: PerJoint, n: int) -> Array:
    """`spread` of a value, or of `default` if it is not set."""
    return spread(default if value is None else value, n)


def _prefix(member: Field[Any]) -> str:
    return "" if member.metadata["inline"] else f"{member.name}."


@dataclass(frozen=True)
class Section:
    """A set of parameters, each checked against its declaration when the set is made."""

    def __post_init__(self) -> None:
        for member in fields(self):
            declared, value = member.metadata.get("declared"), getattr(self, member.name)
            if declared is None or (value is None and declared.default is None):
                continue
            name = "<joint>" if isinstance(declared.kind, ByJointName) else member.name
            object.__setattr__(self, member.name, checked(name, declared.kind, value))

    @classmethod
    def declarations(cls) -> dict[str, Declaration]:
        """Every parameter by its dotted name. ``<joint>`` stands for any joint's name."""
        found: dict[str, Declaration] = {}
        for member in fields(cls):
            if "section" in member.metadata:
                nested = member.metadata["section"].declarations()
                found.update({_prefix(member) + name: item for name, item in nested.items()})
            elif isinstance((declared := member.metadata["declared"]).kind, ByJointName):
                found.update({f"<joint>.{key}": declared for key in declared.kind.keys})
            else:
                found[member.name] = declared
        return found

    @classmethod
    def knows(cls, name: str) -> bool:
        """Whether `name` is one of the parameters."""
        known, parts = cls.declarations(), name.split(".")
        return name in known or ".".join([*parts[:-2], "<joint>", parts[-1]]) in known

    def updated(self: S, values: Mapping[str, Any]) -> S:
        """A copy with `values`, keyed by dotted names, in place of the present ones."""
        for name in values:
            if not self.knows(name):
                raise ParameterError(name, "unknown parameter" + self._hint(name))
        changes: dict[str, Any] = {}
        for member in fields(self):
            current = getattr(self, member.name)
            if isinstance(current, Section):
                prefix = _prefix(member)
                inner = {n[len(prefix) :]: v for n, v in values.items() if n.startswith(prefix)}
                inner = {name: value for name, value in inner.items() if current.knows(name)}
                try:
                    changes[member.name] = current.updated(inner)
                except ParameterError as error:
                    raise ParameterError(prefix + error.name, error.problem) from None
            elif isinstance(member.metadata["declared"].kind, ByJointName):
                changes[member.name] = dict(current) | {n: v for n, v in values.items() if "." in n}
            elif member.name in values:
                changes[member.name] = values[member.name]
        return replace(self, **changes)

    def values(self) -> dict[str, Any]:
        """The parameters that are set, by dotted name: the inverse of `updated`."""
        return {name: value for name, _, value in self._leaves() if value is not None}

    def check_sizes(self, joints: Sequence[str]) -> None:
        """Refuse a per-joint list that does not have one entry for each of `joints`."""
        for name, kind, value in self._leaves():
            listed = isinstance(kind, EachJoint) and isinstance(value, tuple)
            if listed and len(value) != len(joints):
                raise ParameterError(
                    name,
                    f"{len(value)} values for {len(joints)} joints ({', '.join(joints)}); "
                    "give one number, or one for each joint",
                )
            if isinstance(kind, ByJointName) and (joint := name.split(".")[-2]) not in joints:
                raise ParameterError(name, f"'{joint}' is not one of {', '.join(joints)}")

    def _leaves(self) -> Iterator[tuple[str, Kind, Any]]:
        for member in fields(self):
            value = getattr(self, member.name)
            if isinstance(value, Section):
                yield from ((_prefix(member) + n, kind, v) for n, kind, v in value._leaves())
            elif isinstance(kind := member.metadata["declared"].kind, ByJointName):
                yield from ((name, kind, item) for name, item in value)
            else:
                yield member.name, kind, value

    def _hint(self, name: str) -> str:
        known = self.declarations()
        if members := [other for other in known if other.startswith(name + ".")]:
            return f" (it is a group: set {', '.join(members[:3])}, ...)"
        misplaced = [other for other in known if other.split(".")[-1] == name.split(".")[-1]]
        return suggestion(name, known) or (
            f" (did you mean '{misplaced[0]}'?)" if misplaced else ""
        )
