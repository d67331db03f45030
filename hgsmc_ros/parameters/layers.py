"""Keeping per-joint values with their joints when one source of parameters is laid over another."""

from dataclasses import replace
from itertools import groupby

from hgsmc_ros.errors import InputError
from hgsmc_ros.parameters.kinds import EachJoint, Many
from hgsmc_ros.parameters.ros_yaml import COMMAND_LINE, Entry
from hgsmc_ros.parameters.section import Section


def aligned(section: type[Section], entries: list[Entry]) -> list[Entry]:
    """`entries`, with earlier lists rearranged wherever a later source changes `joints`."""
    per_joint = {n for n, d in section.declarations().items() if isinstance(d.kind, EachJoint)}
    result: dict[str, Entry] = {}
    for source, group in groupby(entries, lambda entry: entry.source):
        layer = {entry.name: entry for entry in group}
        if "joints" in layer and "joints" in result:
            old, new = (Many().read(x["joints"].value) for x in (result, layer))
            if old != new and sorted(old) == sorted(new) and source != COMMAND_LINE:
                raise InputError(
                    f"{layer['joints'].origin}: joints: in another order than in "
                    f"{result['joints'].source}, and the order of commands must be certain"
                )
            for name in (per_joint & result.keys()) - layer.keys():
                result[name] = _rearranged(result[name], old, new)
        result |= layer
    return list(result.values())


def _rearranged(entry: Entry, old: tuple[str, ...], new: tuple[str, ...]) -> Entry:
    if not (new and isinstance(entry.value, list) and len(entry.value) == len(old)):
        return entry
    if missing := [joint for joint in new if joint not in old]:
        raise InputError(f"{entry.origin}: {entry.name}: has no value for {', '.join(missing)}")
    return replace(entry, value=[entry.value[old.index(joint)] for joint in new])
