"""Running the controller and the plant as processes, and recording them from this one."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

from rclpy.node import Node

from hgsmc_ros.errors import HgsmcError
from hgsmc_ros.nodes.recorder.node import Recorder, RecorderSettings
from hgsmc_ros.nodes.shared.network import local_environment, simulation_environment
from hgsmc_ros.nodes.shared.process import Process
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
    with Process() as process:
        node = process.own(Node(RECORDER, namespace=namespace, start_parameter_services=False))
        with Recorder(node, settings) as recorder, ExitStack() as children:
            controller, plant = (
                children.enter_context(_child(role, parameters, namespace))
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
        if process.interrupted:
            print(f"\nThe bag up to t = {recorder.time:g} s is in {bag}", file=sys.stderr)
            raise KeyboardInterrupt
        if plant.process.returncode or not recorder.time:
            raise plant.failure()
    return max(advanced - started, 1e-3)


class _Child:
    """A node's process, and what it printed."""

    def __init__(self, role: str, process: subprocess.Popen[bytes], log: IO[bytes]) -> None:
        self.process, self._role, self._log = process, role, log
        self._last_words = ""

    def has_ended(self) -> bool:
        if self.process.poll() is None:
            return False
        self._log.seek(0)
        self._last_words = "".join(f"\n  {line.decode().rstrip()}" for line in list(self._log)[-4:])
        return True

    def failure(self) -> HgsmcError:
        status = self.process.returncode
        how = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
        return HgsmcError(f"the {self._role} {how} before the run was over{self._last_words}")


@contextmanager
def _child(role: str, parameters: Path, namespace: str) -> Iterator[_Child]:
    command = [sys.executable, "-m", "hgsmc_ros", role, "--ros-args"]
    command += ["--params-file", str(parameters), "-r", f"__ns:={namespace}"]
    environment = os.environ | simulation_environment(local_only=True)
    with tempfile.TemporaryFile() as log:
        # Detached from the terminal it misses Ctrl-C, so that we can stop the nodes in order.
        process = subprocess.Popen(
            command, env=environment, stdout=log, stderr=log, start_new_session=True
        )
        try:
            yield _Child(role, process, log)
        finally:
            process.terminate()
            try:
                process.wait(5)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
