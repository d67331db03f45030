"""An arm on our plant, under the supervisor, with a hand or an obstacle on it. No ROS."""

import numpy as np

from hgsmc_ros.motion.goal import Constraints, Goal, Tolerances
from hgsmc_ros.motion.trajectory import Trajectory, Waypoint
from hgsmc_ros.supervision.settings import ControllerSettings
from hgsmc_ros.supervision.supervisor import Supervisor
from support.commissioning import MACHINES, machine

KINDS = ("geared", "torque_sensing", "quasi_direct")


class Handled:
    """`outside` gives a torque on the links from their true position and speed."""

    def __init__(self, kind, core=None, truth=None, **values):
        name, _, joints, pose, period = MACHINES[KINDS.index(kind) if kind in KINDS else 0]
        found = machine(name, kind, joints, pose, period, **truth or {})
        values |= {"period": period, "delay": 2 * period}
        values |= {"hardware_compensates_gravity": found.truth.hardware_compensates_gravity}
        settings = ControllerSettings(found.arm.settings).updated(values)
        self.plant, self.arm, self.supervisor = found.plant(), found.arm, Supervisor(settings)
        self.limit, self.outside, self._rows = self.arm.effort_limit, lambda q, v: 0 * q, []
        step, self._stack = self.plant.step, None

        def step_and_note():
            plant = self.plant
            plant.injected = self.outside(plant.q, plant.v)
            step()
            self._rows.append((plant.encoder, plant.v, plant._command, plant.injected))

        self.plant.step = step_and_note
        if core:
            from support.core import Stack

            self._stack = Stack(core, self.plant, settings, self.arm)
            self._stack.connect(self.supervisor)
        self.supervisor.activate()
        self.run(1.5)

    def run(self, seconds, until=lambda: False):
        """Position, speed, command and outside torque, each with a row a state."""
        plant, first, end = self.plant, len(self._rows), self.plant.t + seconds
        if self._stack:
            self._stack.run(seconds, until)
        while not self._stack and plant.t < end - 1e-9 and not until():
            plant.command(self.supervisor.answer(plant.t, *plant.measure()))
            plant.step()
        return np.swapaxes(self._rows[first:], 0, 1)

    def freeze_node(self):
        self._stack.frozen = True

    def move(self, by, seconds):
        rest = np.zeros(self.arm.n)
        point = Waypoint(seconds, self.supervisor.step.reference[0] + by, rest, rest)
        trajectory = Trajectory(self.arm, self.arm.joints, [point])
        self.supervisor.follow(goal := Goal(trajectory, Tolerances(self.arm, Constraints())))
        return goal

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
