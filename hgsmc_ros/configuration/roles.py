"""Sorting the entries of parameter files between the controller and the plant."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from os import PathLike
from typing import Any

from hgsmc_ros.configuration.plant import PlantSettings
from hgsmc_ros.configuration.rehearsal import NOTICE
from hgsmc_ros.control.controller import Controller
from hgsmc_ros.errors import InputError
from hgsmc_ros.files import locate
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.parameters.given import Given
from hgsmc_ros.parameters.layers import aligned
from hgsmc_ros.parameters.ros_yaml import COMMAND_LINE, Entry, Unreadable, read_file
from hgsmc_ros.parameters.section import Section
from hgsmc_ros.supervision.settings import JTC_ONLY, ControllerSettings

CONTROLLER, PLANT = "hgsmc_controller", "hgsmc_plant"
"""The nodes' default names."""
SECTIONS: dict[str, type[Section]] = {CONTROLLER: ControllerSettings, PLANT: PlantSettings}
_OF_ROS = ("use_sim_time", "start_type_description_service", "qos_overrides.")


def is_shared(entry: Entry) -> bool:
    """Whether an entry is for every node."""
    return entry.node.endswith("*")


def concerning(role: str, entries: Iterable[Entry]) -> list[Entry]:
    """`entries` less those that belong to ROS, to JTC or, if shared, to the other node only."""
    other = SECTIONS[PLANT if role == CONTROLLER else CONTROLLER]

    def belongs_elsewhere(entry: Entry) -> bool:
        foreign = entry.name.startswith(_OF_ROS) or JTC_ONLY.fullmatch(entry.name)
        return bool(foreign) or (is_shared(entry) and other.knows(entry.name))

    kept = [e for e in entries if SECTIONS[role].knows(e.name) or not belongs_elsewhere(e)]
    for entry in kept:
        entry.check()
    return kept


def given_to(role: str, entries: Iterable[Entry]) -> Given:
    """What a node takes from entries in order of rising precedence."""
    return Given(aligned(SECTIONS[role], concerning(role, entries)))


def read_config(path: str | PathLike[str]) -> list[Entry]:
    """A file's entries, shared ones first so that a node's own override them.

    A fault in a node's section is raised when that node takes its entries, and stops no other.
    """
    entries = read_file(locate(path), strict=False)
    strays = [e for e in entries if isinstance(e.value, Unreadable) and e.value.stray]
    for entry in strays:
        if len(strays) == len(entries) or _may_be_ours(entry):
            entry.check()
    return sorted(entries, key=lambda entry: not is_shared(entry))


def _may_be_ours(stray: Entry) -> bool:
    """Whether a value outside ``ros__parameters`` could be one of ours, wrongly indented."""
    keys = [*stray.node.split("/")[1:], *stray.name.split(".")]
    names = [".".join(keys[start:]) for start in range(len(keys))]
    known = [name for section in SECTIONS.values() for name in section.declarations()]
    groups = {name.partition(".")[0] for name in known if "." in name}
    named = any(section.knows(name) for section in SECTIONS.values() for name in names)
    return named or stray.node == "/" or "hgsmc" in stray.node or not groups.isdisjoint(keys)


def read_roles(paths: Sequence[str | PathLike[str]]) -> dict[str, list[Entry]]:
    """The entries for each node, whatever its namespace. Later files override earlier ones."""
    roles: dict[str, list[Entry]] = {CONTROLLER: [], PLANT: []}
    for path in paths:
        entries = read_config(path)
        role_of = _roles_of_sections(entries, path)
        if not any(is_shared(entry) or entry.node in role_of for entry in entries):
            raise InputError(f"{path}: has no parameters for {CONTROLLER}, {PLANT} or /**")
        for role, found in roles.items():
            own = (e for e in entries if is_shared(e) or role_of.get(e.node) == role)
            found.extend(concerning(role, own))
    return roles


def typed_entries(urdf: str | PathLike[str] | None, overrides: Mapping[str, Any]) -> list[Entry]:
    """What a command line gives, as entries for both nodes."""
    values = dict(overrides) | ({"urdf": str(locate(urdf).resolve())} if urdf else {})
    return [Entry("/**", name, value, COMMAND_LINE) for name, value in values.items()]


def given_to_controller(
    paths: Sequence[str | PathLike[str]],
    urdf: str | PathLike[str] | None,
    overrides: Mapping[str, Any],
) -> Given:
    """The controller's parameters from files and a command line."""
    return given_to(CONTROLLER, read_roles(paths)[CONTROLLER] + typed_entries(urdf, overrides))


def sim_time_entries(
    paths: Sequence[str | PathLike[str]], overrides: Mapping[str, Any]
) -> list[Entry]:
    """What files and a command line say of the controller's `use_sim_time`, which is ROS's own."""
    entries = [entry for path in paths for entry in read_config(path)]
    ours = [entry for entry in entries if is_shared(entry) or entry.node.endswith(CONTROLLER)]
    return [x for x in ours + typed_entries(None, overrides) if x.name == "use_sim_time"]


def controller_of(path: str | PathLike[str]) -> Controller:
    """The controller that a parameter file describes.

    A library cannot tell whether the arm is real, so a rehearsal's file gets only a warning.
    """
    given = given_to_controller([path], None, {})
    with given.blamed():
        settings = ControllerSettings().updated(given.values())
        if settings.node.rehearsal:
            warnings.warn(f"{path}: {NOTICE}", stacklevel=3)
        return Controller.from_settings(Arm(settings.arm), settings.loop, settings.gains)


def _roles_of_sections(entries: list[Entry], path: str | PathLike[str]) -> dict[str, str]:
    """A section is ours by its name. A renamed controller is known by its required parameter."""
    roles = {}
    for entry in entries:
        name = entry.node.rpartition("/")[2]
        if name in SECTIONS:
            roles[entry.node] = name
        elif close := get_close_matches(name, SECTIONS, n=1, cutoff=0.85):
            raise InputError(f"{entry.origin}: no node '{name}' (did you mean '{close[0]}'?)")
        elif entry.name == "hardware_compensates_gravity" and not is_shared(entry):
            roles[entry.node] = CONTROLLER
    controllers = [node for node, role in roles.items() if role == CONTROLLER]
    if len({node.removeprefix("/**") for node in controllers}) > 1:
        raise InputError(f"{path}: has several controllers ({', '.join(controllers)}); keep one")
    return roles


def for_helper(section: type[Section], entries: Iterable[Entry]) -> list[Entry]:
    """`entries` for the watchdog or the recorder, less what was meant for everybody else."""
    return [
        entry
        for entry in entries
        if section.knows(entry.name) or not (is_shared(entry) or entry.name.startswith(_OF_ROS))
    ]
