"""Torque control of robot arms: computed torque plus a hybrid-gain sliding-mode law."""

from hgsmc_ros.control.controller import Controller
from hgsmc_ros.control.gains import Gains
from hgsmc_ros.errors import HgsmcError, InputError
from hgsmc_ros.model.arm import Arm

__all__ = ["Arm", "Controller", "Gains", "HgsmcError", "InputError"]
__version__ = "0.1.0"
