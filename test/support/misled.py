"""An arm on our plant whose driver may lie, and whose brakes may close. No ROS."""

import numpy as np

from hgsmc_ros.supervision.clock import StateClock
from hgsmc_ros.supervision.health import Health, Level
from hgsmc_ros.supervision.settings import ControllerSettings
from hgsmc_ros.supervision.supervisor import Supervisor
from support.commissioning import MACHINES, machine
from support.core import Stack
from support.handling import move

ROUTES = ("topic", "plugin", "alone")
"""The last is the plugin without a node."""


class Misled:
    """One of the MACHINES with an undeclared load, on one of the ROUTES.

    `dress` makes what the driver reports of the measured position and velocity, and `stamp` of
    the time. While `stopped` is a velocity, the arm moves at that whatever its torque.
    The cycles are so many times `slower` than the controller is told.
    """

    def __init__(self, index, route, core=None, truth=None, drives=None, slower=1, **values):
        name, kind, joints, pose, period = MACHINES[index]
        self.period = period * slower
        load = {"disturbance.payload.mass": 0.1 if kind == "quasi_direct" else 0.5}
        found = machine(name, drives or kind, joints, pose, self.period, **load | (truth or {}))
        self.plant, self.arm, self.route = found.plant(), found.arm, route
        loop = {"period": period, "delay": 2 * period}
        loop["hardware_compensates_gravity"] = found.truth.hardware_compensates_gravity
        self.settings = ControllerSettings(self.arm.settings).updated(loop | values)
        self.dress, self.stamp, self.stopped = lambda q, v: (q, v), lambda t: t, None
        self.said, self.path, self.torques = [], [], []
        """Every warning so far; the links' true positions and the torques of each cycle."""

        self.supervisor = None if route == "alone" else Supervisor(self.settings)
        self._clock = StateClock(self.period, self.settings.safety.state_timeout)
        self.stack = None if route == "topic" else Stack(core, self.plant, self.settings, self.arm)
        if self.stack:
            self.stack.read, self.stack.advance = self._read, self._advance
            self.stack.drive = self._note
        if self.supervisor:
            self._health = Health(self.supervisor)
            self.supervisor.activate()
            if self.stack:
                self.stack.connect(self.supervisor)

    def run(self, seconds):
        """The links' true positions in that time."""
        first = len(self.path)
        for _ in range(round(seconds / 0.02)):
            if self.stack:
                self.stack.run(0.02)
            else:
                self._run_topics()
            self.said += [x for x in self._warnings() if x not in self.said]
        return np.array(self.path[first:])

    def move(self, by, seconds):
        return move(self.supervisor, by, seconds)

    def bump(self, joint, way):
        """Knock a link with 30 % of its joint's effort limit, or less if it is light."""
        links = np.linalg.inv(self.arm.mass_matrix(self.plant.q))[joint, joint]
        size = min(0.3 * self.arm.effort_limit[joint], 20 / links)
        self.plant.injected = way * size * np.eye(self.arm.n)[joint]
        self.run(0.06)
        self.plant.injected = np.zeros(self.arm.n)

    def kill_node(self):
        self.supervisor = self.stack.relay = None

    def _warnings(self):
        if self.supervisor is None:
            return self.stack.said()
        report = self._health.report("")
        return [report.message] if report.level > Level.OK else []

    def _run_topics(self):
        for _ in range(round(0.02 / self.period)):
            stamp, q, v, _ = self._read()
            t = self._clock.advance(round(1e9 * stamp), self.plant.stamp)
            self.supervisor.keep_time(self._clock)
            if (torque := self.supervisor.answer(t, q, v)) is not None:
                self.plant.command(self._note(torque))
            self._advance()

    def _read(self):
        q, v = self.dress(*map(np.copy, self.plant.measure()))
        if v is None and self.stack:
            v = np.full(self.arm.n, np.nan)
        return 1000 + self.stamp(self.plant.t), q, v, self.period

    def _note(self, torque):
        assert np.all(np.abs(torque) <= self.arm.effort_limit)
        self.torques.append(torque)
        return torque

    def _advance(self):
        plant = self.plant
        if self.stopped is not None:
            plant.v = np.zeros(self.arm.n) + self.stopped
            plant.q = plant.q + plant.v * self.period
            plant.joints.rotor_speed = plant.joints.reported_speed = plant.v
        plant.step(braked=self.stopped is not None)
        self.path.append(plant.q)
