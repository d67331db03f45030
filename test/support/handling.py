"""An arm on our plant, under the supervisor, with a hand or an obstacle on it. No ROS."""

from typing import NamedTuple

import numpy as np

from hgsmc_ros import Arm
from hgsmc_ros.arrays import rms
from hgsmc_ros.motion.goal import Constraints, Goal, Tolerances
from hgsmc_ros.motion.trajectory import Trajectory, Waypoint
from hgsmc_ros.supervision.settings import ControllerSettings
from hgsmc_ros.supervision.supervisor import Supervisor
from support.commissioning import MACHINES, machine
from support.core import Stack
from support.drives import second_simulator

KINDS = ("geared", "torque_sensing", "quasi_direct")


class Stretch(NamedTuple):
    q: np.ndarray
    v: np.ndarray
    torque: np.ndarray
    outside: np.ndarray

    @property
    def travel(self):
        return np.abs(self.q - self.q[0]).max()


def move(supervisor, by, seconds):
    """Start a goal from the present reference, from rest to rest."""
    arm, rest = supervisor.arm, np.zeros(supervisor.arm.n)
    point = Waypoint(seconds, supervisor.step.reference[0] + by, rest, rest)
    goal = Goal(Trajectory(arm, arm.joints, [point]), Tolerances(arm, Constraints()))
    supervisor.follow(goal)
    return goal


class Handled:
    """An arm of a `kind` of drives, on the plugin's `core` if one is given.

    `outside` gives a torque on the links from their true position and speed.
    """

    def __init__(self, kind, core=None, truth=None, **values):
        self.plant, self.arm, loop = self._make(kind, truth or {})
        settings = ControllerSettings(self.arm.settings).updated(loop | values)
        self.supervisor, self.period = Supervisor(settings), loop["period"]
        self.limit, self.outside, self._rows = self.arm.effort_limit, lambda q, v: 0 * q, []
        plant, self._stack = self.plant, None
        send, step, sent = plant.command, plant.step, [None]

        def command(torque):
            sent[0] = torque
            send(torque)

        def step_and_note():
            plant.injected = self.outside(plant.q, plant.v)
            step()
            self._rows.append((plant.q, plant.v, sent[0], plant.injected))

        plant.command, plant.step = command, step_and_note
        if core:
            self._stack = Stack(core, plant, settings, self.arm)
            self._stack.connect(self.supervisor)
        self.supervisor.activate()
        self.run(1.2)

    def _make(self, kind, truth):
        name, _, joints, pose, period = MACHINES[KINDS.index(kind) if kind in KINDS else 0]
        truth = {"disturbance.payload.mass": 0.1 if kind == "quasi_direct" else 1.0} | truth
        found = machine(name, kind, joints, pose, period, **truth)
        floats = found.truth.hardware_compensates_gravity
        loop = {"period": period, "delay": 2 * period, "hardware_compensates_gravity": floats}
        return found.plant(), found.arm, loop

    def run(self, seconds, until=lambda: False):
        """What happened in that time, with a row for each state."""
        plant, first, end = self.plant, len(self._rows), self.plant.t + seconds
        if self._stack:
            self._stack.run(seconds, until)
        while not self._stack and plant.t < end - 1e-9 and not until():
            plant.command(self.supervisor.answer(plant.t, *plant.measure()))
            plant.step()
        return Stretch(*np.swapaxes(self._rows[first:], 0, 1))

    def error_over(self, seconds):
        """The RMS error, and the largest step in the torque in effort limits."""
        errors, torques = [], [self._rows[-1][2]]
        for _ in range(round(seconds / 0.02)):
            torques += list(self.run(0.02).torque)
            errors.append(self.supervisor.step.error)
        return rms(np.array(errors)), np.abs(np.diff(torques, axis=0) / self.limit).max()

    def collide(self, joint, speed=0.5):
        """Drive a joint into a wall. The time until it yields, the goal, and what came then."""
        goal = self.move(np.eye(self.arm.n)[joint] * speed * 1.6, 3)
        self.run(1.3)
        self.wall(joint, 0.2 * speed)
        touching = self.run(3, lambda: self.supervisor.contact).outside[:, joint] != 0
        return (len(touching) - touching.argmax()) * self.period, goal, self.run(1.5)

    def freeze_node(self):
        self._stack.frozen = True

    def move(self, by, seconds):
        return move(self.supervisor, by, seconds)

    def hand(self, joints, speed, way, stiffness=2.0, strength=0.25):
        """A spring and a damper that lead some joints for a `way`, in effort limits and rad."""
        start, began = self.plant.q.copy(), self.plant.t
        held = np.isin(np.arange(self.arm.n), joints) * self.limit
        link = np.diag(self.arm.mass_matrix(start)) - self.arm.armature
        # The plant takes the torque once a period, so a light link needs a gentle hand.
        stiffness = np.minimum(stiffness * held, 2000 * link)
        damping = np.minimum(0.3 * np.sqrt(stiffness * link), 0.2 * held)

        def pull(q, v):
            there = start + np.sign(way) * min(speed * (self.plant.t - began), abs(way))
            return np.clip(stiffness * (there - q) - damping * v, -strength * held, strength * held)

        self.outside = pull

    def wall(self, joint, distance, stiffness=20.0):
        """An obstacle ahead of one joint, in effort limits a rad."""
        there, along = self.plant.q[joint] + distance, np.eye(self.arm.n)[joint] * self.limit
        self.outside = lambda q, v: -along * stiffness * max(q[joint] - there, 0)

    def let_go(self):
        self.outside = lambda q, v: 0 * q


class HandledElsewhere(Handled):
    """The same on one of the second simulator's arms, by its name."""

    def _make(self, name, truth):
        simulator = second_simulator()
        robot = simulator.Robot(drives := simulator.ARMS[name], **truth)
        arm = Arm.from_urdf(robot.urdf, robot.names, drives=drives.kind)
        loop = {"period": drives.period, "delay": drives.delay * drives.period}
        loop |= {"torque_slope_limit": drives.slope_limit, "hardware_compensates_gravity": False}
        robot.t, sent = 0.0, []

        def step():
            robot.advance(sent.pop(), robot.injected)
            robot.t += drives.period

        robot.command, robot.step = sent.append, step
        self.payload = sum(x.mass for x in robot.model.inertias) - sum(
            x.mass for x in robot.nominal.inertias
        )
        return robot, arm, loop
