"""A UR5 under gravity that runs freely, as hardware does, with our controller on it."""

import numpy as np

from support.arms import urdf_of
from support.ros import wait_for

# isort: split
from builtin_interfaces.msg import Duration
from diagnostic_msgs.msg import DiagnosticArray
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from hgsmc_ros import Arm

POSE = np.array([0.3, -1.0, 1.2, -0.5, 0.4, 0.2])
# A test machine may stall for longer than a robot's should, and that is not what is tested.
PATIENT = {"safety__state_timeout": 1.0}


class Cell:
    def __init__(self, network, arm="ur5", pose=POSE, plant=None, start=True, **controller):
        self.network, self.arm = network, Arm.from_urdf(urdf_of(arm))
        self._model = {"armature": 0.1, "period": 0.002}
        start_at = {"urdf": urdf_of(arm), "initial_position": pose.tolist(), "lockstep": False}
        self.plant = network.start("plant", **self._model | start_at | (plant or {}))
        self.states = network.tap(JointState, "joint_states")
        self.commands = network.tap(Float64MultiArray, "effort_controller/commands")
        self._diagnostics = network.tap(DiagnosticArray, "/diagnostics")
        if start:
            own = {"hardware_compensates_gravity": False} | PATIENT | controller
            self.controller = network.start("controller", **self._model | own)
            wait_for(lambda: len(self.commands), 90)  # Real drives' gains take seconds to choose.
        self.states.next()

    @property
    def q(self):
        return np.array(self.states[-1].position)

    @property
    def speed(self):
        return np.abs(self.states[-1].velocity).max()

    def status(self, text, node="hgsmc_controller"):
        """Wait for a new diagnostic status that holds `text`."""
        name, seen = f"{self.network.namespace}/{node}", len(self._diagnostics)

        def found():
            statuses = (self._diagnostics[i].status[0] for i in range(seen, len(self._diagnostics)))
            return next((s for s in statuses if s.name == name and text in s.message), None)

        return wait_for(found)

    def trajectory(self, target, seconds):
        time = Duration(sec=int(seconds), nanosec=round(seconds % 1 * 1e9))
        point = JointTrajectoryPoint(
            positions=list(map(float, target)), velocities=[0.0] * self.arm.n, time_from_start=time
        )
        return JointTrajectory(joint_names=self.arm.joints, points=[point])

    def send(self, trajectory):
        if not hasattr(self, "_sender"):
            self._sender = self.network.publisher(
                JointTrajectory, "hgsmc_controller/joint_trajectory"
            )
        self._sender.publish(trajectory)

    def start_moving(self):
        """Return while the arm is under way and still speeding up."""
        self.send(self.trajectory(POSE + 1, 3))
        wait_for(lambda: self.speed > 0.3)

    def come_to_rest(self):
        """Wait until the arm has been still for a tenth of a second, and return its pose."""
        self.states.next()
        wait_for(lambda: len(self.states) > 50 and np.abs(self.recent("velocity", 50)).max() < 2e-3)
        return self.q

    def wait(self, seconds):
        """Let this much of the plant's time pass."""
        count = len(self.states) + round(seconds / self._model["period"])
        wait_for(lambda: len(self.states) > count, 20 + 10 * seconds)

    def recent(self, field, count):
        return self.states.field(field, len(self.states) - count)

    def push(self, joint, torque):
        if not hasattr(self, "_pusher"):
            self._pusher = self.network.publisher(JointState, "hgsmc_plant/inject")
        self._pusher.publish(JointState(name=[self.arm.joints[joint]], effort=[float(torque)]))
