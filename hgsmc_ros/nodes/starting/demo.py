"""Running the controller and the plant as processes, and recording them from this one."""

import os
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from rclpy.node import Node

from hgsmc_ros.errors import HgsmcError
from hgsmc_ros.nodes.recorder.node import Recorder, RecorderSettings
from hgsmc_ros.nodes.shared.network import local_environment, simulation_environment
from hgsmc_ros.nodes.shared.process import Process
from hgsmc_ros.nodes.starting.child import child
from hgsmc_ros.nodes.starting.simulation import RECORDER

_PATIENCE = 60.0
"""Simulated time may stand still for this long before the run is given up, s."""


def run_nodes(
    parameters: Path, bag: Path, command_type: str, progress: Callable[[float], object]
) -> float:
    """Run until the plant has finished. Returns the real time that the simulated time took, s."""
    os.environ.update(local_environment())
    namespace = f"/hgsmc_demo_{os.getpid()}"  # Two demos at once must not hear each other.
    settings = RecorderSettings(str(bag), command_type=command_type)
    words = "--params-file", str(parameters), "-r", f"__ns:={namespace}"
    with Process() as process:
        node = process.own(Node(RECORDER, namespace=namespace, start_parameter_services=False))
        with Recorder(node, settings) as recorder, ExitStack() as children:
            controller, plant = (
                children.enter_context(child(role, words, simulation_environment(local_only=True)))
                for role in ("controller", "plant")
            )
            started = advanced = time.monotonic()
            while not (process.stopping or plant.has_ended()):
                before = recorder.time
                recorder.poll()
                progress(recorder.time)
                now = time.monotonic()
                started = started if before else now
                advanced = now if recorder.time > before else advanced
                if controller.has_ended() and not process.stopping:
                    raise controller.failure()
                if now - advanced > _PATIENCE:
                    raise HgsmcError(f"the nodes stood still at t = {before:g} s; a firewall?")
            failure = plant.failure() if plant.has_ended() else None  # While its log is open.
        if process.interrupted:
            raise KeyboardInterrupt
        if failure and (plant.process.returncode or not recorder.time):
            raise failure
    return max(advanced - started, 1e-3)
