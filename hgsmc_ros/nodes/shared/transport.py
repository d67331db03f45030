"""Keeping the controller off Fast DDS's shared memory.

A writer locks the reader's port while it delivers. If the controller is killed or frozen at that
moment, the watchdog and the driver hear nothing from anybody for a second, which is just when they
are needed. UDP has no shared lock.
"""

import os

from rclpy.utilities import get_rmw_implementation_identifier

from hgsmc_ros.files import install_prefixes, share_directory

_PROFILES = ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE")
_CHOICES = (*_PROFILES, "FASTDDS_BUILTIN_TRANSPORTS", "ROS_DISCOVERY_SERVER")
_RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"


def avoid_shared_memory() -> None:
    """Select UDP for this process, unless the user has configured Fast DDS themselves."""
    if "fastrtps" not in get_rmw_implementation_identifier() or any(map(os.getenv, _CHOICES)):
        return
    profile = share_directory() / "config" / "loopback_udp.xml"
    if os.getenv(_RANGE) != "LOCALHOST":
        os.environ["FASTDDS_BUILTIN_TRANSPORTS"] = "UDPv4"
    elif profile.is_file() and not os.getenv("ROS_STATIC_PEERS"):
        # LOCALHOST always adds shared memory, so a profile bound to 127.0.0.1 takes its place.
        # Fast DDS 2 knows only the old variable, and version 3 complains of it.
        names = _PROFILES[:1] if _installed("fastdds") and not _installed("fastrtps") else _PROFILES
        os.environ.update(dict.fromkeys(names, str(profile)) | {_RANGE: "SYSTEM_DEFAULT"})


def _installed(package: str) -> bool:
    return any((prefix / "share" / package).is_dir() for prefix in install_prefixes())
