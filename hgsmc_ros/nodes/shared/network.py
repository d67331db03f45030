"""Keeping a simulation away from real robots."""

import os

SIMULATION_NAMESPACE = "/hgsmc_sim"
LOCAL_ONLY = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_STATIC_PEERS": ""}
EXIT_WITH = "HGSMC_EXIT_WITH_PID"
"""Holds the id of a node's parent process. The node then ends when its parent has gone."""


def simulation_environment(local_only: bool) -> dict[str, str]:
    """Variables for the processes of a simulation that this process starts."""
    return {EXIT_WITH: str(os.getpid())} | (local_environment() if local_only else {})


def local_environment() -> dict[str, str]:
    """Variables that keep DDS on this machine. Humble has a switch of its own."""
    return LOCAL_ONLY | ({"ROS_LOCALHOST_ONLY": "1"} if os.getenv("ROS_DISTRO") == "humble" else {})
