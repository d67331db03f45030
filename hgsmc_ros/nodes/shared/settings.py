"""The controller's settings as a node takes them."""

from collections.abc import Mapping
from typing import Any

from hgsmc_ros.control.tuning import usual_delay
from hgsmc_ros.supervision.settings import ControllerSettings


def node_settings(values: Mapping[str, Any]) -> ControllerSettings:
    """`values` over the defaults. The delay follows the period and the route."""
    settings = ControllerSettings().updated(values)
    if "delay" in values or settings.node.lockstep:
        return settings
    period = settings.loop.period
    return settings.updated(
        {"delay": period if settings.node.route == "plugin" else usual_delay(period)}
    )
