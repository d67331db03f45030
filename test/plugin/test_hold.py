"""The plugin's own hold, where gravity is hardest on it. No ROS, and no node."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hgsmc_ros import Arm
from hgsmc_ros.control.tuning import for_holding
from hgsmc_ros.plugin.hold import hold
from hgsmc_ros.supervision.settings import ControllerSettings
from support.arms import FIVE_ARMS, FURTHER_ARMS, chain_urdf
from support.core import Stack
from support.leaning import bump, example, level, plant_of, undeclared, upright
from support.misled import Misled

CASES = [
    ("z1", "quasi_direct"),
    ("xarm7", "quasi_direct"),
    ("panda", "geared"),
    ("ur5", "geared"),
    ("ur10", "torque_sensing"),
    *((name, "rigid") for name in FIVE_ARMS + FURTHER_ARMS),
]


def settings_of(arm):
    return ControllerSettings(arm.settings).updated({"period": 0.002, "delay": 0.004})


class Held:
    """An arm that the plugin has held since it was activated in a pose."""

    def __init__(self, core, arm, pose, truth):
        settings, self._path, self._braked = settings_of(arm), [], False
        self.plant = plant_of(arm, settings.loop, pose, truth)
        self.stack = Stack(core, self.plant, settings, arm)
        self.stack.advance = self._advance

    def run(self, seconds, *, push=0.0, braked=False):
        """The links' true positions in that time."""
        self._path, self._braked = [], braked
        self.plant.injected = push + np.zeros(self.plant.arm.n)
        self.stack.run(seconds)
        return np.array(self._path)

    def _advance(self):
        plant = self.plant
        if self._braked:
            plant.v = plant.joints.rotor_speed = plant.joints.reported_speed = 0 * plant.v
        plant.step(braked=self._braked)
        self._path.append(plant.q)


def withstands_a_bump(held, pose):
    moves = held.run(1.5), held.run(0.06, push=bump(held.plant.arm)), held.run(3.5)
    assert np.abs(np.concatenate(moves) - pose).max() < 0.25
    assert np.ptp(held.run(1.5), axis=0).max() < 0.003


@pytest.mark.sweep
@pytest.mark.parametrize(("name", "drives"), CASES)
def test_it_holds_an_outstretched_arm_with_undeclared_mass_and_comes_to_rest(core, name, drives):
    arm = example(name, drives)
    withstands_a_bump(Held(core, arm, pose := upright(arm), undeclared(arm, "links")), pose)
    held = Held(core, arm, pose := level(arm), undeclared(arm, "hand"))
    withstands_a_bump(held, pose)

    held.plant.q = braked_at = held.plant.q + 0.007
    held.run(6, braked=True)
    assert np.abs(held.run(1.5) - braked_at).max() < 0.03


def test_it_does_so_with_a_velocity_that_is_always_zero(core):
    arm = example("z1", "quasi_direct")
    held = Held(core, arm, pose := upright(arm), undeclared(arm, "hand"))
    held.stack.read = lambda: (held.plant.t, held.plant.measure()[0], np.zeros(arm.n))
    withstands_a_bump(held, pose)


@pytest.mark.slow
def test_the_arm_comes_to_rest_on_the_gains_of_a_node_that_has_died(core):
    rig = Misled(2, "plugin", core)
    rig.run(0.5)
    rig.kill_node()
    rig.run(0.5)
    rig.bump(1, 1)
    rig.run(3)
    assert np.ptp(rig.run(3), axis=0).max() < 0.003


@pytest.fixture
def mixed(tmp_path):
    """Joints that turn and slide, out of order, on a tilted base."""
    kinds = ["revolute", "prismatic", "continuous", "revolute"]
    (path := tmp_path / "arm.urdf").write_text(chain_urdf(kinds))
    order = ["joint3", "joint1", "joint4", "joint2"]
    return Arm.from_urdf(path, order, [0.1, 0.2, 0.3, 0.4], mount_rpy=[0.3, 0.5, 0])


def inertia_of_the_hold(core, arm, q):
    """From how the first torque answers each joint's speed."""
    settings, speed = settings_of(arm), 1e-4
    gains, columns = for_holding(arm, settings.loop, settings.gains), []
    for v in speed * np.eye(arm.n + 1, arm.n):
        core.activate()
        columns.append(core.cycle(0, q, v))
    slope, decay = gains.slope[0], 1 / gains.horizon
    damping = slope + decay + slope * decay * settings.loop.delay
    return (columns[-1] - columns[:-1]) / (speed * damping)


def test_it_knows_the_mass_matrix_in_any_pose(core, mixed):
    assert core.hold(hold(mixed, settings_of(mixed))) == [0]
    for q in mixed.sample_poses()[:10] / 2:
        assert_allclose(inertia_of_the_hold(core, mixed, q), mixed.mass_matrix(q), atol=1e-5)


def test_a_file_of_the_first_format_has_no_links_and_still_works(core, mixed):
    whole = hold(mixed, settings_of(mixed))
    first = np.append(1, whole[1 : -mixed.n * 32])
    assert core.hold(first) == [0]
    lightest = np.diag(mixed.lightest_inertia)
    assert_allclose(inertia_of_the_hold(core, mixed, mixed.middle), lightest, atol=1e-5)


def test_links_that_make_no_sense_are_refused(core, mixed):
    whole = hold(mixed, settings_of(mixed))
    assert core.hold(whole[:-1]) != [0] and core.hold(np.append(3, whole[1:])) != [0]
    for place, value in ((-31, 4), (-30, 3), (-28, -1e3)):  # The last link's joint, parent, mass.
        wrong = whole.copy()
        wrong[place] = value
        assert core.hold(wrong) != [0]
