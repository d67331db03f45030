"""Writing a controller's parameter file for a person to read and edit."""

import os
import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hgsmc_ros.configuration.rehearsal import NOTICE
from hgsmc_ros.configuration.roles import CONTROLLER
from hgsmc_ros.files import locate
from hgsmc_ros.parameters.ros_yaml import PATHS, write_value
from hgsmc_ros.supervision.settings import ControllerSettings


def parameter_file(
    header: str,
    values: Mapping[str, Any],
    suggestions: Mapping[str, Any] | None = None,
    place: Path | None = None,
) -> str:
    """`values` under their descriptions, and `suggestions` commented out, ready to be changed.

    A path is given from the file's own `place`, so that the two can move together.
    """
    declared, suggestions = ControllerSettings.declarations(), suggestions or {}
    if values.get("rehearsal"):
        header = f"{NOTICE}\n{header}"
    lines = [
        *(f"# {line}" for line in header.splitlines()),
        "",
        f"/**/{CONTROLLER}:",
        "  ros__parameters:",
    ]
    for name in declared | dict(values):
        value = values.get(name, suggestions.get(name))
        if value is None or value == ():
            continue
        if name in PATHS and value and not value.startswith("package://"):
            value = _path_from(place, locate(value).resolve())
        about = declared[name].description if name in declared else ""
        lines += textwrap.wrap(about, 100, initial_indent="    ## ", subsequent_indent="    ## ")
        lines += [f"    {'' if name in values else '# '}{name}: {write_value(value)}", ""]
    return "\n".join(lines)


def _path_from(place: Path | None, target: Path) -> str:
    """Relative, unless the two have nothing in common but the root."""
    if place is None or (folder := place.parent.resolve()).parts[:2] != target.parts[:2]:
        return str(target)
    return os.path.relpath(target, folder)
