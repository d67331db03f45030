"""Seeded requests that could overload an arm. Each kind takes a generator and a Receiver."""

import numpy as np

from hgsmc_ros.motion.trajectory import Waypoint
from support.senders import Message, jog, servo, setpoints, singles


def _direction(random, arm):
    """For one joint, some, or all. Its largest entry is 1 or -1."""
    values = random.uniform(-1, 1, arm.n) * (random.random(arm.n) < random.choice([0, 0.5, 1]))
    values[random.integers(arm.n)] = random.choice([-1, 1])
    return values


def _between(random, low, high):
    """As likely in each decade."""
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def _times(random, seconds):
    """Those of a stream with jitter and pauses."""
    rate = random.choice([10, 30, 50, 100])
    times = (
        np.arange(round(seconds * rate)) + random.uniform(0, 0.6, round(seconds * rate))
    ) / rate
    for pause in random.uniform(0.2, seconds, 2):
        times = times[(times < pause) | (times > pause + random.uniform(0.03, 0.35))]
    return times, 1 / rate


def lone_point(random, to):
    due, zero = _between(random, 0.01, 0.8), np.zeros(to.arm.n)
    way = _direction(random, to.arm) * min(due * random.uniform(0.3, 3), 0.5)
    derivatives = [(), (zero,), (zero, zero), (_direction(random, to.arm),)][random.integers(4)]
    return [Message(0, [Waypoint(due, to.pose + way, *derivatives)])]


def stream_of_points(random, to):
    velocity = _direction(random, to.arm) * random.uniform(0.2, 0.8)
    times, interval = _times(random, 0.8)
    given = [(), 0 * velocity, velocity][random.integers(3)]
    due, stamped = random.choice([0, interval, 3 * interval]), random.random() < 0.5
    messages = singles(jog(to.pose, velocity, 0), times, due, lambda t: given, stamped=stamped)
    transport = random.choice([0, 0.02, 0.2])
    return [message._replace(sent=message.sent + transport) for message in messages]


def wild_velocities(random, to):
    path = jog(to.pose, _direction(random, to.arm) * random.choice([0, 0.3]))
    times, interval = _times(random, 0.8)
    steady = _direction(random, to.arm) if random.random() < 0.5 else None

    def velocity(t):
        return to.arm.velocity_limit * (_direction(random, to.arm) if steady is None else steady)

    return singles(path, times, random.choice([0, interval, 3 * interval]), velocity)


def jumping_targets(random, to):
    times, interval = _times(random, 0.6)
    size = _between(random, 0.01, 0.3)

    def path(t):
        return to.pose + size * _direction(random, to.arm)

    if random.random() < 0.3:
        return setpoints(path, times)
    return singles(path, times, random.choice([0, interval, 3 * interval]))


def change_of_mind(random, to):
    """One request cuts into another."""
    first, then = (random.choice([lone_point, corners, timed])(random, to)[0] for _ in range(2))
    return [first, then._replace(sent=first.points[-1].time * random.uniform(0.1, 0.9))]


def corners(random, to):
    spacing = _between(random, 0.01, 0.5)
    spans = spacing * random.uniform(0.7, 1.3, max(round(random.uniform(0.3, 1.2) / spacing), 2))
    points, q, t = [], to.pose, random.choice([0, spacing])
    for span in spans:
        points.append(Waypoint(t, q))
        if len(points) == 1 or random.random() < 4 * spacing:
            velocity = _direction(random, to.arm) * random.uniform(0, 1.5)
        q, t = np.clip(q + velocity * span, to.home - 0.5, to.home + 0.5), t + span
    return [Message(0, [*points, Waypoint(t, q)])]


def timed(random, to):
    """There and back, with a torque of anything from a third of the limits to twice them."""
    way, zero = _direction(random, to.arm) * random.uniform(0.05, 0.4), np.zeros(to.arm.n)
    need = np.max(np.abs(to.arm.mass_matrix(to.pose) @ way) / to.arm.effort_limit)
    span = max(
        np.sqrt(6 * need / _between(random, 0.3, 2)),
        2 * np.max(np.abs(way) / to.arm.velocity_limit),
    )
    derivatives = (zero,) * random.integers(1, 3)
    stops = [(0, 0), (span, 1), (2 * span, 0), (2 * span + random.choice([0.01, 0.5]), 0)]
    return [Message(0, [Waypoint(t, to.pose + x * way, *derivatives) for t, x in stops])]


def chunks(random, to):
    """Short trajectories that follow on from each other, as a policy's do."""
    velocity = _direction(random, to.arm) * random.uniform(0.2, 0.7)
    path, given = jog(to.pose, velocity, 0), [(), velocity][random.integers(2)]
    length, stamped = random.choice([0.05, 0.2, 0.4]), random.random() < 0.5
    times = np.linspace(0, length, 5)[random.integers(2) :]
    transport = random.choice([0, 0.02, 0.1])
    return [
        Message(
            t + transport + random.uniform(0, 0.01),
            [Waypoint(x, path(t + x), given) for x in times],
            t if stamped else None,
        )
        for t in np.arange(0, 0.8, length)
    ]


def servo_pieces(random, to):
    path = jog(
        to.pose, _direction(random, to.arm) * random.uniform(0.2, 0.7), random.choice([0, 0.1])
    )
    rate = random.choice([20, 50, 100])
    latency = max(random.choice([0.03, 0.1, 0.2, 0.4]), 3 / rate)  # Servo refuses less.
    stamped, velocities = random.random(2) < 0.7
    options = {"stamped": stamped, "velocities": velocities, "transport": random.uniform(0, 0.06)}
    return servo(path, 0.5, rate, latency, **options)


KINDS = (
    lone_point,
    stream_of_points,
    wild_velocities,
    jumping_targets,
    corners,
    timed,
    change_of_mind,
    chunks,
    servo_pieces,
)
STREAMS = stream_of_points, jumping_targets, chunks, servo_pieces
