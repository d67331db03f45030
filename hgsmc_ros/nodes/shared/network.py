"""Keeping a simulation away from real robots."""

import os

from hgsmc_ros.files import share_directory

SIMULATION_NAMESPACE = "/hgsmc_sim"
LOCAL_ONLY = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_STATIC_PEERS": ""}
EXIT_WITH = "HGSMC_EXIT_WITH_PID"
"""Holds the id of a node's parent process. The node then ends when its parent has gone."""
SIMULATED = "HGSMC_SIMULATED"
"""Set for the nodes of our own simulations, whose arm is known not to be a real one."""
PROFILES = ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE")
"""Name Fast DDS's profile: the first from version 3, the second before."""
_WAYS_OUT = ("ROS_DISCOVERY_SERVER", "ROS2_EASY_MODE", "CYCLONEDDS_URI")
"""Each can name other machines, whatever the discovery range."""


def simulation_environment(local_only: bool) -> dict[str, str]:
    """Variables for the processes of a simulation that this process starts."""
    values = {EXIT_WITH: str(os.getpid()), SIMULATED: "1"}
    return values | (local_environment() if local_only else {})


def local_environment() -> dict[str, str]:
    """Variables that keep DDS on this machine, and that undo inherited ones which would not."""
    values = LOCAL_ONLY | {name: "" for name in _WAYS_OUT if os.getenv(name)}
    # A profile can list peers. Fast DDS complains of an empty name, so ours takes its place.
    values |= {name: loopback_profile() for name in PROFILES if os.getenv(name)}
    if os.getenv("ROS_DISTRO") == "humble":  # It has a switch of its own.
        values["ROS_LOCALHOST_ONLY"] = "1"
    return values


def loopback_profile() -> str:
    """The path of a Fast DDS profile that has only UDP on 127.0.0.1."""
    return str(share_directory() / "config" / "loopback_udp.xml")
