"""A Panda in the standard scenario, free-running at 1 kHz: `soak.py [minutes]`."""

import sys
import tempfile
import time
from pathlib import Path

from sensor_msgs.msg import JointState

from hgsmc_ros.cdr import JointStateDecoder
from hgsmc_ros.nodes.starting.simulation import wired
from hgsmc_ros.sim.experiment import Experiment
from support.arms import urdf_of
from support.ros import Network

SETTLED = 2 * 10**9
"""Counting starts at this stamp, after the approach, ns."""


def resident(pid: int) -> float:
    """A process's resident memory, MB."""
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * 4096 / 1e6


def main(folder: Path, seconds: float) -> None:
    """Count the answers in the controller's telemetry, which is stamped with the states."""
    overrides = {"duration": seconds + 2, "lockstep": False}
    experiment = wired(Experiment.load(urdf=urdf_of("panda"), overrides=overrides), recording=False)
    experiment = experiment.changed({"shared_memory": False})  # As on a robot.
    (config := folder / "panda.yaml").write_text(experiment.to_yaml())
    network, decode = Network(folder), JointStateDecoder()
    answered, squares, peak, memory, started = 0, 0.0, 0.0, [], 0.0
    try:
        sliding = network.tap(JointState, "hgsmc_controller/sliding").inbox
        network.start("watchdog")
        controller, plant = (
            network.start(n, "--params-file", config) for n in ("controller", "plant")
        )
        while plant.process.poll() is None:
            time.sleep(0.1)
            for data, received in sliding:
                stamp, _, error, _, _ = decode(data)
                if stamp > SETTLED:
                    started, ended = started or received, received
                    answered, squares = answered + 1, squares + error.dot(error) / len(error)
                    peak = max(peak, abs(error).max())
            if started:
                memory.append(resident(controller.process.pid))
    finally:
        network.close(quiet=True)
    print(f"{seconds:g} simulated s in {(ended - started) / 1e9:.1f} s")
    print(f"answered {100 * answered / (1000 * seconds):.3f} % of the states")
    print(f"error {(squares / answered) ** 0.5:.1e} rad RMS, {peak:.1e} peak")
    print(
        f"memory {memory[len(memory) // 10]:.1f} MB after a tenth, {memory[-1]:.1f} MB at the end"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), 60 * float(sys.argv[1] if len(sys.argv) > 1 else 10))
