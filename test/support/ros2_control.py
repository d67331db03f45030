"""The real controller_manager, forward controller and JTC, on a simulated UR5 with geared drives.

The arm carries a payload that no controller is told of. It is braked while nothing claims it, and
its torque is zeroed on every switch. Importing this module skips a test that cannot run here.
"""

import json
import os
import re
import shutil
import socket
import subprocess
import sys
import time
from functools import cache
from pathlib import Path
from types import MappingProxyType

import numpy as np
import pytest
import yaml

from support.arms import urdf_of
from support.cell import POSE
from support.ros import result_of, wait_for

pytest.importorskip("controller_manager_msgs", reason="needs ros2_control")

from ament_index_python import get_package_prefix, get_packages_with_prefixes
from builtin_interfaces.msg import Duration
from control_msgs.action import FollowJointTrajectory
from controller_manager_msgs import srv
from lifecycle_msgs.msg import State
from rclpy.action import ActionClient
from sensor_msgs.msg import JointState
from std_msgs.msg import String
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from hgsmc_ros import Arm
from hgsmc_ros.nodes.shared import qos

FORWARD, JTC, BROADCASTER = "effort_controller", "arm_controller", "joint_state_broadcaster"
PERIOD = 0.002
UNCLAIMED, EFFORT, POSITION = range(3)
"""The modes of a `Record`."""
_TYPES = {
    FORWARD: "forward_command_controller/ForwardCommandController",
    JTC: "joint_trajectory_controller/JointTrajectoryController",
    BROADCASTER: "joint_state_broadcaster/JointStateBroadcaster",
}
_ROW = 2 + 3 * len(POSE)
_HARDWARE = Path(__file__).with_name("hardware")
# Stiff, because JTC knows nothing of gravity and catches the arm from zero torque.
_PID = [{"p": 15000.0, "i": 60000.0, "d": 200.0}] * 3 + [{"p": 1500.0, "i": 6000.0, "d": 25.0}] * 3

_needed = {"controller_manager", *(kind.partition("/")[0] for kind in _TYPES.values())}
if _missing := _needed - set(get_packages_with_prefixes()):
    pytest.skip(f"needs {', '.join(sorted(_missing))}", allow_module_level=True)
if os.getenv("ROS_DISTRO") == "humble":
    pytest.skip(
        "the simulated driver needs ros2_control of Jazzy or later", allow_module_level=True
    )
if not (shutil.which("cmake") and shutil.which(os.getenv("CXX", "c++"))):
    pytest.skip("needs CMake and a C++ compiler for the simulated driver", allow_module_level=True)


def build_driver(folder):
    """Build the hardware plugin, unless it is up to date. Returns its install prefix."""
    build, prefix = folder / "build", folder / "install"
    for words in (
        ["-S", _HARDWARE, "-B", build, f"-DPython3_EXECUTABLE={sys.executable}"],
        ["--build", build],
        ["--install", build, "--prefix", prefix],
    ):
        done = subprocess.run(["cmake", *words], capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stdout + done.stderr
    return prefix


@cache
def real_time(priority):
    """Words that run a command under SCHED_FIFO, or none where that is not allowed."""
    words = ["chrt", "--fifo", str(priority)]
    if not shutil.which("chrt"):
        return []
    refused = subprocess.run([*words, "true"], capture_output=True, check=False).returncode
    return [] if refused else words


def alarms(process):
    """Lines at WARN or above, except the one with which launch answers every SIGINT."""
    lines = re.findall(r".*\[(?:WARN|WARNING|ERROR|FATAL)\].*", process.output)
    return [line for line in lines if "user interrupted" not in line]


class Record:
    """What the arm was sent and what it truly did, a row a cycle. It does not pass through DDS."""

    def __init__(self, path, start):
        numbers = np.fromfile(path, offset=start * _ROW * 8)
        rows = numbers[: len(numbers) // _ROW * _ROW].reshape(-1, _ROW)
        self.t, self.mode = rows[:, 0], rows[:, 1]
        self.command, self.q, self.v = np.hsplit(rows[:, 2:], 3)

    @property
    def travel(self):
        """The furthest that any joint got from where it began, rad."""
        return np.abs(self.q - self.q[0]).max()


class Rig:
    """Starts with joint states flowing, and with no other controller loaded."""

    period, pid = PERIOD, _PID
    managing = MappingProxyType({})
    """Further parameters of the manager."""

    def __init__(self, network, driver, folder, interface="effort", environment=()):
        self.network, self.joints = network, list(Arm.from_urdf(urdf_of("ur5")).joints)
        self._folder, self._clients = folder, {}
        self._record, self._mishap = folder / "arm.record", folder / "mishap.json"
        description = String(data=self._start(driver, interface, environment))
        network.node.create_publisher(String, "robot_description", qos.LATCHED).publish(description)
        wait_for(lambda: self._record.exists() and self.mark() > 10, 60)
        self.load(BROADCASTER)
        self.switch(BROADCASTER)
        states = network.tap(JointState, "joint_states")
        states.next()
        states.inbox.close()

    def _start(self, driver, interface, environment):
        """Start the arm and the manager, and return the robot's description."""
        path = f"AMENT_PREFIX_PATH={driver}{os.pathsep}{os.environ['AMENT_PREFIX_PATH']}"
        ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        with ours, theirs:
            arm = self._start_arm(ours.fileno())
            self.manager = self._start_manager(
                interface, [path, *environment], pass_fds=[theirs.fileno()]
            )
            arm.says("ready")
            if real_time(50):  # Other work on the machine does not slow a real arm.
                os.sched_setscheduler(arm.process.pid, os.SCHED_FIFO, os.sched_param(50))
            return self._description(theirs.fileno())

    def config(self, **values):
        """A parameter file for our controller and its watchdog."""
        values = {
            "urdf": str(urdf_of("ur5")),
            "drives": "geared",
            "period": self.period,
            "hardware_compensates_gravity": False,
            "realtime_priority": 40 if real_time(40) else 0,
            # A test machine may stall for longer than a robot's should.
            "safety.state_timeout": 1.0,
        } | values
        return self._write("arm.yaml", {"hgsmc_controller": values})

    def states(self):
        """The lifecycle state of each loaded controller."""
        return {each.name: each.state for each in self._ask("list_controllers").controller}

    def load(self, name):
        """Load and configure a controller."""
        assert self._ask("load_controller", name=name).ok
        assert self._ask("configure_controller", name=name).ok

    def unload(self, name):
        assert self._ask("unload_controller", name=name).ok

    def switch(self, on=None, off=None):
        assert self._ask(
            "switch_controller",
            activate_controllers=[on] if on else [],
            deactivate_controllers=[off] if off else [],
            strictness=srv.SwitchController.Request.STRICT,
            timeout=Duration(sec=10),
        ).ok

    def brake(self, on):
        """A protective stop, of which neither the manager nor any controller hears."""
        self.befall(braked=on)

    def befall(self, **mishap):
        """Replace what is wrong with the arm. hardware/arm.py has the keys."""
        (draft := self._mishap.with_suffix(".new")).write_text(json.dumps(mishap))
        draft.replace(self._mishap)

    def power(self, on):
        """Activate or deactivate the hardware."""
        state = State(id=State.PRIMARY_STATE_ACTIVE if on else State.PRIMARY_STATE_INACTIVE)
        assert self._ask("set_hardware_component_state", name="arm", target_state=state).ok

    def trajectory(self, target, seconds):
        due = Duration(sec=int(seconds), nanosec=round(seconds % 1 * 1e9))
        point = JointTrajectoryPoint(
            positions=list(map(float, target)), velocities=[0.0] * len(target), time_from_start=due
        )
        return JointTrajectory(joint_names=self.joints, points=[point])

    def send(self, server, trajectory):
        """The handle of a new goal."""
        name = f"{server}/follow_joint_trajectory"
        if name not in self._clients:
            self._clients[name] = ActionClient(self.network.node, FollowJointTrajectory, name)
        assert self._clients[name].wait_for_server(20)
        goal = FollowJointTrajectory.Goal(trajectory=trajectory)
        return self._answer(self._clients[name].send_goal_async, goal)

    def move(self, server, target, seconds=1.5):
        """Reach `target` by an action goal."""
        self.finish(self.send(server, self.trajectory(target, seconds)))

    def finish(self, handle):
        """Wait for a goal to succeed."""
        assert handle.accepted
        result = self._answer(handle.get_result_async).result
        assert result.error_code == result.SUCCESSFUL, result.error_string

    def mark(self):
        """The present cycle, for `since`."""
        return max(self._record.stat().st_size // (_ROW * 8) - 1, 0)

    def since(self, mark, wait=0.0):
        """The record from `mark` on, after `wait` more seconds."""
        time.sleep(wait)
        now = self.mark()
        wait_for(lambda: self.mark() > now)
        return Record(self._record, mark)

    @property
    def q(self):
        return self.since(self.mark()).q[-1]

    def come_to_rest(self):
        """Wait until the arm has been still for half a second, and return a mark."""
        wait_for(lambda: self.since(self.mark(), 0.5).travel < 5e-4)
        return self.mark()

    def commission(self, out, record_property, times_better=5):
        """Take the arm from JTC and give it back, unharmed and improved. Gives the report."""
        self.load(JTC)
        self.switch(JTC)
        mark = self.come_to_rest()
        words = "--config", self.config(), "--namespace", self.network.namespace, "--out", out
        command = self.network.hgsmc("commission", *words, "--switch-controllers", "--yes")
        assert command.end(timeout=400) == 0, command.output
        record = self.since(mark, 0.5)
        assert record.travel < 0.5 and np.abs(record.q[-1] - record.q[0]).max() < 0.01
        assert self.states()[JTC] == "active" and alarms(command) == []
        report = json.loads((out / "report.json").read_text())
        before, *_, after = (trial["error"] for trial in report["trials"])
        for name, value in {"before": before, "after": after, "travel": record.travel}.items():
            record_property(name, float(value))
        assert after < before / times_better
        return report

    def _answer(self, request, *arguments):
        """Ask from the executor's thread: rclpy's action client may else miss a quick answer."""
        return result_of(result_of(self.network.node.executor.create_task(request, *arguments)))

    def _ask(self, service, **fields):
        kind = getattr(srv, service.title().replace("_", ""))
        if service not in self._clients:
            name = f"controller_manager/{service}"
            self._clients[service] = self.network.node.create_client(kind, name)
        assert self._clients[service].wait_for_service(20)
        return result_of(self._clients[service].call_async(kind.Request(**fields)))

    def _write(self, name, nodes):
        sections = {f"/**/{node}": {"ros__parameters": values} for node, values in nodes.items()}
        # By way of JSON, so that no list is written as an alias, which ROS cannot read.
        (self._folder / name).write_text(yaml.safe_dump(json.loads(json.dumps(sections))))
        return self._folder / name

    def _start_arm(self, descriptor):
        settings = {
            "urdf": str(urdf_of("ur5")),
            "drives": "geared",
            "period": PERIOD,
            "initial_position": POSE.tolist(),
            "disturbance.payload.mass": 1.5,
            "link.delay": 0.0,
        }
        words = descriptor, json.dumps(settings), self._record, self._mishap
        return self.network.run(sys.executable, _HARDWARE / "arm.py", *words, pass_fds=[descriptor])

    def _start_manager(self, interface, environment, *words, **options):
        file = str(self._folder / "manager.yaml")
        types = {name: {"type": kind, "params_file": file} for name, kind in _TYPES.items()}
        trajectories = {
            "joints": self.joints,
            "command_interfaces": ["effort"],
            "state_interfaces": ["position", "velocity"],
            "gains": dict(zip(self.joints, self.pid, strict=True)),
        }
        nodes = {
            "controller_manager": {"update_rate": round(1 / self.period), **types, **self.managing},
            FORWARD: {"joints": self.joints, "interface_name": interface},
            JTC: trajectories,
        }
        prefix = Path(get_package_prefix("controller_manager"))
        return self.network.run(
            # The manager raises only its loop's priority, and other threads carry the messages.
            *real_time(45),
            "env",
            *environment,
            prefix / "lib/controller_manager/ros2_control_node",
            *("--ros-args", "-r", f"__ns:={self.network.namespace}"),
            *("--params-file", self._write("manager.yaml", nodes)),
            *words,
            **options,
        )

    def _description(self, descriptor):
        interfaces = "".join(
            [f'<command_interface name="{kind}"/>' for kind in ("effort", "position")]
            + [f'<state_interface name="{kind}"/>' for kind in ("position", "velocity", "effort")]
        )
        joints = "".join(f'<joint name="{name}">{interfaces}</joint>' for name in self.joints)
        control = f"""<ros2_control name="arm" type="system"><hardware>
            <plugin>hgsmc_test_hardware/SimulatedArm</plugin>
            <param name="socket">{descriptor}</param>
          </hardware>{joints}</ros2_control>"""
        return urdf_of("ur5").read_text().replace("</robot>", f"{control}</robot>")
