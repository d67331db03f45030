"""The real controller_manager with hgsmc_ros2_control's plugin and its simulated hardware.

As a rule nothing of the manager or the arm is Python.
Importing this module skips a test that cannot run.
"""

import os
import signal
import time

import pytest

from support.arms import urdf_of
from support.cell import POSE
from support.ros import wait_for
from support.ros2_control import Rig

# isort: split
from ament_index_python import get_packages_with_prefixes

from hgsmc_ros.cli.main import main
from hgsmc_ros.configuration.plant import PlantSettings
from hgsmc_ros.plugin.simulated import robot_description

if "hgsmc_ros2_control" not in get_packages_with_prefixes():
    pytest.skip("needs hgsmc_ros2_control, built and sourced", allow_module_level=True)

PLUGIN, OURS = "hgsmc_plugin", "hgsmc_controller"


def truth(period):
    """A geared UR5 with 1.5 kg that no controller is told of, and a cycle of delay."""
    values = {"urdf": str(urdf_of("ur5")), "drives": "geared", "initial_position": POSE}
    values |= {"period": period, "link.delay": period, "disturbance.payload.mass": 1.5}
    return PlantSettings().updated(values)


class PluginRig(Rig):
    """`values` are the parameters of our controller.

    With a `driver` the arm is the one in Python, to which mishaps can be made to happen.
    """

    def __init__(
        self, network, folder, period=Rig.period, pid=Rig.pid, driver=None, managing=(), **values
    ):
        self.period, self.pid, self.values = period, pid, {"route": "plugin"} | values
        self.managing = dict(managing)
        super().__init__(network, driver, folder)

    def config(self, **values):
        return super().config(**self.values | values)

    def start_node(self, **values):
        node = self.network.start("controller", "--params-file", self.config(**values))
        wait_for(
            lambda: (
                "standing by" in node.output or "tracking" in node.output or node.process.poll()
            ),
            90,
        )
        return node

    def _start(self, driver, interface, environment):
        file = self._folder / "plugin.yaml"
        assert main(["plugin", str(self.config()), "--out", str(file)]) == 0
        if driver:
            return super()._start(driver, interface, environment)
        self.manager = self._start_manager(interface, environment)
        return robot_description(truth(self.period), str(self._record))

    def _start_manager(self, interface, environment, **options):
        file = self._folder / "plugin.yaml"
        return super()._start_manager(interface, environment, "--params-file", file, **options)


def freeze(child, seconds):
    os.kill(child.process.pid, signal.SIGSTOP)
    time.sleep(seconds)
    os.kill(child.process.pid, signal.SIGCONT)
