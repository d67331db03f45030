"""The controller's settings as a node takes them."""

from collections.abc import Mapping
from typing import Any

from hgsmc_ros.control.tuning import usual_delay
from hgsmc_ros.supervision.settings import ControllerSettings


def node_settings(values: Mapping[str, Any]) -> ControllerSettings:
    """`values` over the defaults. Commands go over topics, so the delay follows the period."""
    settings = ControllerSettings().updated(values)
    if "delay" in values or settings.node.lockstep:
        return settings
    return settings.updated({"delay": usual_delay(settings.loop.period)})
