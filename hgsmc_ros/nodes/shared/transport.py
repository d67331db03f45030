"""Keeping the controller off Fast DDS's shared memory.

A writer locks the reader's port while it delivers. If the controller is killed or frozen at that
moment, the watchdog and the driver hear nothing from anybody for a second, which is just when they
are needed. UDP has no shared lock.
"""

import os
from pathlib import Path

from rclpy.logging import get_logger
from rclpy.utilities import get_rmw_implementation_identifier

from hgsmc_ros.files import install_prefixes
from hgsmc_ros.nodes.shared.network import PROFILES, loopback_profile

_CHOICES = (*PROFILES, "FASTDDS_BUILTIN_TRANSPORTS", "ROS_DISCOVERY_SERVER", "ROS2_EASY_MODE")
_RANGE, _OLD_SWITCH = "ROS_AUTOMATIC_DISCOVERY_RANGE", "ROS_LOCALHOST_ONLY"


def avoid_shared_memory() -> None:
    """Select UDP for this process, unless the user has configured Fast DDS themselves."""
    if "fastrtps" not in get_rmw_implementation_identifier() or any(map(os.getenv, _CHOICES)):
        return
    humble = os.getenv("ROS_DISTRO") == "humble"  # It knows only the old switch.
    version_3 = _installed("fastdds") and not _installed("fastrtps")  # From Kilted: only the range.
    switched = os.getenv(_OLD_SWITCH) == "1" and not version_3
    if not switched and (humble or os.getenv(_RANGE) != "LOCALHOST"):
        os.environ["FASTDDS_BUILTIN_TRANSPORTS"] = "UDPv4"
    elif humble:  # Lifting the switch there, for a profile that may not load, is not safe.
        get_logger("hgsmc_controller").warning(
            f"{_OLD_SWITCH}=1 forces shared memory on Humble: a crash can mute the watchdog for 1 s"
        )
    elif Path(loopback_profile()).is_file() and (switched or not os.getenv("ROS_STATIC_PEERS")):
        # Either setting always adds shared memory, so a profile bound to 127.0.0.1 takes its place.
        # Fast DDS 2 knows only the old variable, and version 3 complains of it.
        os.environ.update(
            dict.fromkeys(PROFILES[:1] if version_3 else PROFILES, loopback_profile())
        )
        os.environ.update({_RANGE: "SYSTEM_DEFAULT", "ROS_STATIC_PEERS": ""})
        os.environ.pop(_OLD_SWITCH, None)


def _installed(package: str) -> bool:
    return any((prefix / "share" / package).is_dir() for prefix in install_prefixes())
