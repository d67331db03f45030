"""The plugin's C++ core, compiled without ROS and run as a process. Skips without a compiler.

With HGSMC_SANITIZE=1 it is built under the address and undefined-behaviour sanitizers.
"""

import fcntl
import hashlib
import os
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from hgsmc_ros.plugin import wire
from hgsmc_ros.plugin.hold import declared, hold
from hgsmc_ros.plugin.relay import Relay
from support import ROOT

PACKAGE = ROOT / "hgsmc_ros2_control"
_REQUESTS = (
    *("tune", "restart", "update", "hold", "activate", "receive", "cycle", "report", "arm"),
    *("step", "clock", "allocate", "declare", "news", "fitness", "part"),
)
_WARNINGS = "-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wshadow", "-Werror"


@cache
def executable():
    """Built once for each state of the sources, in the folder `build`."""
    compiler = shutil.which(os.getenv("CXX", "g++"))
    roots = [*(Path(entry) / "cmeel.prefix" for entry in sys.path), Path("/usr")]
    eigen = next((x for root in roots if (x := root / "include/eigen3").is_dir()), None)
    if not (compiler and eigen):
        pytest.skip("needs a C++ compiler and Eigen")
    flags = ["-std=c++17", "-O1", "-isystem", str(eigen), *_WARNINGS]
    if os.getenv("HGSMC_SANITIZE"):
        flags += ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
    files = [*sorted(PACKAGE.glob("core/*")), PACKAGE / "test/bench.cpp"]
    state = hashlib.sha256(b"".join(x.read_bytes() for x in files) + str(flags[4:]).encode())
    folder = ROOT / "build/core" / state.hexdigest()[:12]
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # Tests run in several processes.
        if (program := folder / "bench").exists():
            return program

        def run(*words):
            done = subprocess.run([compiler, *flags, *words], capture_output=True, check=False)
            assert done.returncode == 0, done.stderr.decode()
            return words[-1]

        sources = [x for x in files if x.suffix == ".cpp"]
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            objects = list(pool.map(lambda x: run("-c", x, "-o", folder / f"{x.stem}.o"), sources))
        run(*objects, "-Wl,--wrap=malloc", "-o", folder / "linked").rename(program)
    return program


class Core:
    """Each request of bench.cpp is a method, which fails if a real-time call allocates."""

    def __init__(self):
        self._process = subprocess.Popen(
            [executable()], stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )

    def ask(self, request, *parts):
        """The answer, and the number of allocations."""
        numbers = np.concatenate([[], *map(np.ravel, parts)], dtype=float)
        self._process.stdin.write(
            np.append([_REQUESTS.index(request), len(numbers)], numbers).tobytes()
        )
        self._process.stdin.flush()
        (count,) = np.frombuffer(self._process.stdout.read(8))
        answer = np.frombuffer(self._process.stdout.read(8 * int(count)))
        return answer[:-1], answer[-1]

    def __getattr__(self, request):
        def call(*parts):
            answer, allocations = self.ask(request, *parts)
            assert allocations == 0
            return answer

        return call

    def close(self):
        self._process.communicate()
        assert self._process.returncode == 0


class Stack:
    """The plugin's core on our plant, with a node that may come, go and freeze. No ROS."""

    def __init__(self, core, plant, settings, arm):
        self.core, self.plant, self.relay, self.frozen = core, plant, None, False
        core.declare(*declared(arm, settings).values())
        assert core.hold(hold(arm, settings)) == [0]
        core.activate()
        self._joints, self._reports, self._on_its_way = arm.joints, [], None
        self.drive, self.log = lambda torque: torque, []
        self.read, self.advance = lambda: (plant.t, *plant.measure()), self._step
        """What the manager gives a cycle, and what the arm does with its torque."""

    def _step(self):
        self.plant.step()  # Looked up late, since a test may replace it.

    def connect(self, supervisor):
        self.relay, self._reports = Relay(supervisor), []
        supervisor.activate()
        return supervisor

    def report(self):
        return wire.read_report(self.core.report(), self._joints)

    def said(self):
        """What the plugin has logged since the last call."""
        lines = []
        while line := bytes(self.core.news().astype(np.uint8)).decode():
            letters = re.search(r"(?:of|from|moved) ([a-p](?:, [a-p])*) ", line)
            if letters:
                names = (self._joints[ord(x) - ord("a")] for x in letters[1].split(", "))
                line = line[: letters.start(1)] + ", ".join(names) + line[letters.end(1) :]
            lines.append(line)
        return lines

    def run(self, seconds=300.0, until=lambda: False):
        """The cycles of that time. Reports go every 20 ms, and a plan takes 4 ms to arrive."""
        plant, first, end = self.plant, len(self.log), self.plant.t + seconds
        while plant.t < end - 1e-9 and not until():
            for k in range(round(0.02 / plant.settings.period)):
                if self._on_its_way is not None and k * plant.settings.period >= 0.004:
                    self.core.receive(self._on_its_way)
                    self._on_its_way = None
                torque = self.core.cycle(*self.read())
                assert np.all(np.abs(torque) <= plant.arm.effort_limit)
                plant.command(self.drive(torque))
                self.advance()
            self._reports.append(self.report())
            self.log += self._reports[-1].cycles
            if self.relay and not self.frozen:
                for report in self._reports:
                    for cycle in report.cycles:
                        self.relay.answer(cycle, report.refusal)
                self._reports, self._on_its_way = [], self.relay.plan()
        return self.log[first:]
