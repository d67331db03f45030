"""Torque control of robot arms: computed torque plus a hybrid-gain sliding-mode law."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hgsmc_ros.control.controller import Controller
from hgsmc_ros.control.gains import Gains
from hgsmc_ros.errors import HgsmcError, InputError
from hgsmc_ros.model.arm import Arm

if TYPE_CHECKING:
    from hgsmc_ros.commissioning.job import Commissioning

__all__ = ["Arm", "Commissioning", "Controller", "Gains", "HgsmcError", "InputError"]
__version__ = "0.1.0"


def __getattr__(name: str) -> Any:
    """`Commissioning` is loaded on first use, since the nodes do without its libraries."""
    if name == "Commissioning":
        return import_module("hgsmc_ros.commissioning.job").Commissioning
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
