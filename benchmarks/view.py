"""What the live page costs a free-running controller: `view.py [seconds]`.

A Panda runs at 1 kHz. Stretches without the page alternate with stretches in which it is open.
"""

import os
import re
import signal
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
from sensor_msgs.msg import JointState

from hgsmc_ros.cdr import JointStateDecoder
from hgsmc_ros.nodes.starting.simulation import wired
from hgsmc_ros.sim.experiment import Experiment
from hgsmc_ros.tables import format_table
from support.arms import urdf_of
from support.browser import chromium
from support.ros import Network, wait_for

ROUNDS = 3


def answered(answers, seconds: float) -> tuple[float, float]:
    """The share of states with an answer, %, and the simulated time over the real."""
    decode, stamps = JointStateDecoder(), []
    list(answers)
    for _ in range(round(seconds / 0.1)):
        time.sleep(0.1)
        stamps += [(decode(data)[0], received) for data, received in answers]
    simulated, real = np.ptp(stamps, axis=0)
    return 100 * len(stamps) / (simulated / 1e6 + 1), simulated / real


def set_niceness(pid: int, nice: int) -> None:
    """Of a process and all that it started."""
    for thread in Path(f"/proc/{pid}/task").iterdir():
        os.setpriority(os.PRIO_PROCESS, int(thread.name), nice)
        for child in (thread / "children").read_text().split():
            set_niceness(int(child), nice)


def main(folder: Path, seconds: float) -> None:
    """The browser has no graphics card, and draws on the controller's two cores."""
    overrides = {"duration": 0, "lockstep": False}
    experiment = wired(Experiment.load(urdf=urdf_of("panda"), overrides=overrides), recording=False)
    experiment = experiment.changed({"shared_memory": False, "safety.state_timeout": 1})
    (config := folder / "panda.yaml").write_text(experiment.to_yaml())
    network, found = Network(folder), defaultdict(list)
    try:
        answers = network.tap(JointState, "hgsmc_controller/estimate").inbox
        controller = network.start("controller", "--params-file", config)
        network.start("plant", "--params-file", config)
        wait_for(lambda: "tracking" in controller.output, 90)
        for _ in range(ROUNDS):
            found["no page"].append(answered(answers, seconds))
            viewer = network.hgsmc("view", "--port", 0)
            address = wait_for(lambda: re.search(r"http://\S+", viewer.output))[0]  # noqa: B023
            with chromium() as browser:
                browser.get(address)
                wait_for(
                    lambda: "Error: up to" in browser.find_element("tag name", "body").text, 90
                )
                time.sleep(8)
                found["open"].append(answered(answers, seconds))
                # Run by root, Chromium draws at a raised priority.
                for nice in (0, 19) if os.geteuid() == 0 else (19,):
                    set_niceness(browser.service.process.pid, nice)
                    found[f"open, browser at nice {nice}"].append(answered(answers, seconds))
            viewer.end(signal.SIGINT)
    finally:
        network.close(quiet=True)
    rows = [
        [name, *(f"{x:.2f}" for x in (*np.mean(each, axis=0), np.min(each, axis=0)[0]))]
        for name, each in found.items()
    ]
    print(format_table([["", "answered, %", "pace", "worst round, %"], *rows]))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), float(sys.argv[1]) if len(sys.argv) > 1 else 15)
