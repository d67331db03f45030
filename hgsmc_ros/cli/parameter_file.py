"""Writing a controller's parameter file for a person to read and edit."""

import textwrap
from collections.abc import Mapping
from typing import Any

from hgsmc_ros.files import locate
from hgsmc_ros.parameters.ros_yaml import write_value
from hgsmc_ros.sim.config import CONTROLLER
from hgsmc_ros.supervision.settings import ControllerSettings


def parameter_file(
    header: str, values: Mapping[str, Any], suggestions: Mapping[str, Any] | None = None
) -> str:
    """`values` under their descriptions, and `suggestions` commented out, ready to be changed."""
    declared, suggestions = ControllerSettings.declarations(), suggestions or {}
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
        if name == "urdf" and not value.startswith("package://"):
            value = str(locate(value).resolve())
        about = declared[name].description if name in declared else ""
        lines += textwrap.wrap(about, 100, initial_indent="    ## ", subsequent_indent="    ## ")
        lines += [f"    {'' if name in values else '# '}{name}: {write_value(value)}", ""]
    return "\n".join(lines)
