"""What goes wrong with real drivers and arms, each drawn from a seed."""

from typing import NamedTuple

import numpy as np

from support.misled import Misled


class Expected(NamedTuple):
    words: tuple[str, ...] | None
    """Some warning must have them all. If empty there must be no warning, and if None there may."""
    blind: int | None = None
    """The joint whose own reading is frozen."""
    moved: bool = False
    """Whether the arm belongs where the mishap left it."""


class Result(NamedTuple):
    rig: Misled
    expected: Expected
    strayed: np.ndarray
    """For each joint, the furthest that it was from where it should be, rad."""
    restless: np.ndarray
    """Its travel in the last half second, rad."""
    goal: object

    @property
    def stayed_near(self):
        """Whether every joint was within 0.25 rad, or 1 rad if its own reading froze."""
        is_blind = np.arange(len(self.strayed)) == self.expected.blind
        return bool(np.all(self.strayed < np.where(is_blind, 1.0, 0.25)))

    @property
    def is_named(self):
        words, said = self.expected.words, self.rig.said
        if words is None:
            return True
        return any(all(x in line for x in words) for line in said) if words else not said


def _moves(rig):
    return np.abs(rig.plant.v).max() > 0.05


def frozen(rig, joint, random):
    """The position repeats, and the velocity is zero or repeats too."""
    last, stale = rig.plant.encoder[joint], random.choice([0, rig.plant.v[joint]])

    def dress(q, v):
        q[joint], v[joint] = last, stale
        return q, v

    rig.dress = dress
    return Expected((rig.arm.joints[joint], "frozen"), blind=joint)


def spike(rig, joint, random):
    """One sample is far off, in its position or its velocity."""
    when, which = rig.plant.t, random.integers(2)
    size = random.choice([-1, 1]) * random.uniform(0.3, 3) * (100 if which else 1)

    def dress(*state):
        state[which][joint] += size * (rig.plant.t == when)
        return state

    rig.dress = dress
    return Expected(())


def jump(rig, joint, random):
    """The encoder's zero moves, within the joint's range."""
    way = np.sign(rig.arm.middle[joint] - rig.plant.q[joint]) or 1
    offset = way * random.uniform(0.1, 0.8) * np.eye(rig.arm.n)[joint]
    rig.dress = lambda q, v: (q + offset, v)
    return Expected((rig.arm.joints[joint], "jumped"))


def not_a_number(rig, joint, random):
    until = rig.plant.t + random.uniform(0.05, 1.0)

    def dress(q, v):
        if rig.plant.t < until:
            q[joint] = v[joint] = np.nan
        return q, v

    rig.dress = dress
    return Expected((rig.arm.joints[joint], "not finite"))


def zero_velocity(rig, joint, random):
    """A resting arm is bumped too, since zero is the truth about it."""
    rig.dress = lambda q, v: (q, 0 * v)
    if not _moves(rig):
        rig.bump(joint, random.choice([-1, 1]))
    return Expected(("velocity",))


def clock_step(rig, joint, random):
    step = random.choice([-1, 1]) * 10 ** random.uniform(-0.5, 2)
    rig.stamp = lambda t: t + step
    return Expected(("clock", "stepped"))


def brakes(rig, joint, random):
    """They close a little off the reference. Unless they end a goal, they may go unnoticed."""
    ends_goal = _moves(rig) and rig.supervisor
    rig.plant.q = rig.plant.q + random.uniform(-0.007, 0.007, rig.arm.n)
    rig.stopped = 0.0
    rig.run(random.uniform(1.5, 3))
    rig.stopped = None
    return Expected(("brakes",) if ends_goal else None, moved=True)


def moved_in_a_stop(rig, joint, random):
    """A protective stop, in which somebody leads one joint away."""
    rig.stopped = 0.0
    rig.run(random.uniform(0.1, 0.5))
    way = np.sign(rig.arm.middle[joint] - rig.plant.q[joint]) or 1
    speed, distance = random.uniform(0.2, 1.0), random.uniform(0.3, 0.6)
    rig.stopped = way * speed * np.eye(rig.arm.n)[joint]
    rig.run(distance / speed)
    rig.stopped = 0.0
    rig.run(random.uniform(0.3, 1.0))
    rig.stopped = None
    return Expected((rig.arm.joints[joint], "protective stop"), moved=True)


MISHAPS = frozen, spike, jump, not_a_number, zero_velocity, clock_step, brakes, moved_in_a_stop


def suffer(mishap, index, route, core, moving, seed, **options):
    """Let a mishap befall an arm. In mid-move, the plugin is alone from that moment on."""
    random = np.random.default_rng([seed, index, moving, MISHAPS.index(mishap)])
    rig = Misled(index, "plugin" if moving and route == "alone" else route, core, **options)
    rig.run(0.8)
    joint, goal, end = int(random.integers(rig.arm.n)), None, rig.plant.q
    if moving:
        end = end + random.choice([-1, 1], rig.arm.n) * random.uniform(0.2, 0.4, rig.arm.n)
        goal = rig.move(end - rig.plant.q, 1.5)
        rig.run(random.uniform(0.6, 1.0))
        if route == "alone":
            rig.kill_node()
    assert not rig.said
    start, expected = rig.plant.q, mishap(rig, joint, random)
    if expected.moved:
        start = end = rig.plant.q
    path = rig.run(2.5)
    strayed = np.abs(path - np.clip(path, np.minimum(start, end), np.maximum(start, end)))
    restless = np.ptp(path[-round(0.5 / rig.period) :], axis=0)
    return Result(rig, expected, strayed.max(axis=0), restless, goal)
