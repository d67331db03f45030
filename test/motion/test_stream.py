"""Streams of overlapping trajectories, shaped like MoveIt Servo's, on a simulated Panda."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hgsmc_ros.motion.goal import Goal, Outcome, Tolerances
from hgsmc_ros.motion.trajectory import Trajectory, Waypoint
from hgsmc_ros.sim.plant import Plant
from hgsmc_ros.sim.settings import PlantSettings
from hgsmc_ros.supervision.settings import ControllerSettings
from hgsmc_ros.supervision.supervisor import Supervisor
from support.arms import urdf_of

READY = np.array([0, -0.3, 0, -2.0, 0, 1.8, 0.8])
FIRST, THIRD = np.eye(7)[[0, 2]]
PERIOD, INTERVAL, WINDOW = 0.002, 0.01, 10


class Jog:
    """Each 10 ms, sends the points from 0.1 s ago to 0.09 s ahead. The speed may step."""

    def __init__(self, velocity, seconds, *, velocities=True, jitter=0.0, settle=1.5):
        model = {"urdf": urdf_of("panda"), "armature": 0.1, "period": PERIOD}
        model["hardware_compensates_gravity"] = True
        self.supervisor = Supervisor(ControllerSettings().updated(model))
        self.plant = Plant(PlantSettings().updated(model | {"initial_position": READY.tolist()}))
        self.supervisor.activate()
        self._log = []

        count = round(seconds / INTERVAL) + 2 * WINDOW
        self.times = (np.arange(count) - WINDOW) * INTERVAL
        speeds = np.array([velocity(max(t - 0.1, 0)) * (t > 0.1) for t in self.times])
        self.points = READY + np.cumsum(speeds, axis=0) * INTERVAL
        self.times += np.random.default_rng(0).uniform(-jitter, jitter, count)
        speeds = np.gradient(self.points, self.times, axis=0) if velocities else [()] * count
        self._run(PERIOD)
        for k in range(count - 2 * WINDOW + 1):
            stamp, piece = self.times[k], range(k, k + 2 * WINDOW)
            points = [Waypoint(self.times[i] - stamp, self.points[i], speeds[i]) for i in piece]
            self._send(points, stamp - self._log[-1][0])
            self._run(INTERVAL)
        self._run(settle)
        self.t, self.q, self.torque = map(np.array, zip(*self._log, strict=True))

    @property
    def load(self):
        """The largest share of an effort limit that was used."""
        return np.abs(self.torque / self.supervisor.arm.effort_limit).max()

    @property
    def overrun(self):
        """How far the arm went beyond all points, rad."""
        return max(
            (self.q - self.points.max(axis=0)).max(), (self.points.min(axis=0) - self.q).max()
        )

    def lag(self, t):
        planned = [np.interp(t, self.times, column) for column in self.points.T]
        return np.abs(planned - self.q[np.searchsorted(self.t, t - 1e-9)]).max()

    def _send(self, points, wait):
        arm, settings = self.supervisor.arm, self.supervisor.settings
        trajectory = Trajectory(arm, arm.joints, points)
        self.goal = Goal(trajectory, Tolerances(arm, settings.constraints), wait)
        self.supervisor.follow(self.goal)

    def _run(self, seconds):
        for _ in range(round(seconds / PERIOD)):
            torque = self.supervisor.answer(self.plant.t, *self.plant.measure())
            self._log.append((self.plant.t, self.plant.q.copy(), torque))
            self.plant.command(torque)
            self.plant.step()


@pytest.mark.parametrize(
    ("velocity", "options"),
    [
        (lambda t: 0.5 * FIRST, {}),
        (lambda t: -1.0 * FIRST, {"jitter": 1e-3}),
        (lambda t: 0.5 * FIRST, {"velocities": False}),
        (lambda t: FIRST * (t < 0.7), {}),
        (lambda t: FIRST if t < 0.6 else -FIRST, {}),
        (lambda t: FIRST if t < 0.7 else THIRD, {}),
    ],
    ids=["cut off", "fast and jittery", "positions only", "halted", "reversed", "turned"],
)
def test_a_jog_neither_saturates_a_joint_nor_passes_its_points(velocity, options):
    jog = Jog(velocity, 1.0, **options)
    assert jog.load < 0.25 and jog.overrun < 1e-3
    assert_allclose(jog.q[-1], jog.points[-1], atol=1e-4)
    assert jog.goal.outcome is Outcome.SUCCEEDED


def test_a_slow_and_smooth_stream_is_followed_without_lag():
    jog = Jog(lambda t: 0.2 * np.sin(3 * t) * (FIRST - THIRD), 2.0, settle=0)
    assert max(map(jog.lag, np.arange(0.2, 2.0, 0.05))) < 1e-3


def test_a_fast_jog_falls_behind_along_its_line():
    jog = Jog(lambda t: FIRST - 0.4 * THIRD, 1.2)
    moved = jog.q - READY
    assert 0.05 < jog.lag(1.1) < 0.15
    assert np.abs(moved[:, 2] + 0.4 * moved[:, 0]).max() < 2e-3
