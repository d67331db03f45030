"""Running the controller and the plant as processes, and recording them from this one."""

import os
import re
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from rclpy.node import Node

from hgsmc_ros.configuration.roles import CONTROLLER
from hgsmc_ros.errors import HgsmcError
from hgsmc_ros.nodes.recorder.node import Recorder, RecorderSettings
from hgsmc_ros.nodes.shared.network import local_environment, simulation_environment
from hgsmc_ros.nodes.shared.process import Process
from hgsmc_ros.nodes.starting.child import Child, child
from hgsmc_ros.nodes.starting.simulation import RECORDER

_PATIENCE = 60.0
"""Simulated time may stand still for this long before the run is given up, s."""


def run_nodes(
    parameters: Path, bag: Path, command_type: str, progress: Callable[[float], object]
) -> float:
    """Run until the plant has finished. Returns the real time that the simulated time took, s."""
    os.environ.update(local_environment())
    settings = RecorderSettings(str(bag), command_type=command_type)
    with Process() as process:
        node = process.own(Node(RECORDER, namespace=_namespace(), start_parameter_services=False))
        with Recorder(node, settings) as recorder, _nodes(parameters) as (controller, plant):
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


def run_until_interrupted(parameters: Path, viewer: Child) -> None:
    """Run a simulation that has no end, and record nothing."""
    os.environ.update(local_environment())
    with Process() as process, _nodes(parameters) as nodes:
        while not process.stopping:
            for ended in filter(Child.has_ended, (*nodes, viewer)):
                raise ended.failure()
            time.sleep(0.1)


@contextmanager
def viewing(port: int | None) -> Iterator[tuple[Child, str]]:
    """The live page of this process's demo, and its address."""
    options = [
        "--node",
        f"{_namespace()}/{CONTROLLER}",
        *["--port", str(port)] * (port is not None),
    ]
    with child("view", (), simulation_environment(local_only=True), options) as viewer:
        while not (found := re.search(r"(http://\S+)\n", viewer.output)):
            if viewer.has_ended():
                raise viewer.failure()
            time.sleep(0.05)
        yield viewer, found[1]


def _namespace() -> str:
    """Two demos at once must not hear each other."""
    return f"/hgsmc_demo_{os.getpid()}"


@contextmanager
def _nodes(parameters: Path) -> Iterator[tuple[Child, ...]]:
    words = "--params-file", str(parameters), "-r", f"__ns:={_namespace()}"
    with ExitStack() as children:
        yield tuple(
            children.enter_context(child(role, words, simulation_environment(local_only=True)))
            for role in ("controller", "plant")
        )
