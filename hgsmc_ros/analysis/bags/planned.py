"""The reference that recorded JointTrajectory messages describe."""

from collections.abc import Sequence

import numpy as np

from hgsmc_ros.analysis.bags.timeline import Timeline
from hgsmc_ros.arrays import Array
from hgsmc_ros.errors import InputError
from hgsmc_ros.motion.spline import Spline
from hgsmc_ros.motion.trajectory import stack, without_repeats
from hgsmc_ros.motion.wire import decode_trajectory


def planned_positions(
    messages: Sequence[tuple[int, bytes]], timeline: Timeline, joints: Sequence[str], q: Array
) -> Array | None:
    """Where the trajectories wanted each joint, as joint_trajectory_controller would play them.

    Each one holds from its start until the next starts. NaN before the first, and after one
    without points, where the controller alone knows how it brakes.
    """
    t, plans = timeline.t, []
    for received, data in messages:
        try:
            stamp, names, points = decode_trajectory(data)
            times, states, orders = stack(points, len(names))
        except InputError:
            continue  # A controller would have refused it too.
        arrival = timeline.time_of_arrival(np.array([received])).item()
        if not points:
            plans.append((int(np.searchsorted(t, arrival - 1e-9)), names, times, states, orders))
            continue
        keep = without_repeats(times, states)
        times, states, orders = times[keep], states[keep], orders[keep]
        if np.all(np.diff(times) > 0):
            start = timeline.time_of(np.array([stamp]), np.array([received])).item()
            first = int(np.searchsorted(t, max(arrival, start) - 1e-9))
            plans.append((first, names, start + times, states, orders))

    reference = np.full_like(q, np.nan)
    ends = [plan[0] for plan in plans[1:]] + [len(t)]
    for (first, names, times, states, orders), end in zip(plans, ends, strict=False):
        if first >= end or not len(times):
            continue
        reference[first:end] = reference[first - 1] if first else np.nan
        theirs = [i for i, name in enumerate(names) if name in joints]
        ours = [joints.index(names[i]) for i in theirs]
        curve = _with_lead_in(t[first], q[first, ours], times, states[:, :, theirs], orders)
        reference[first:end, ours] = curve.positions(np.minimum(t[first:end], times[-1]))
    return None if np.isnan(reference).all() else reference


def _with_lead_in(
    now: float, q: Array, times: Array, states: Array, orders: np.typing.NDArray[np.int_]
) -> Spline:
    here = np.array([[q, 0 * q, 0 * q]])
    start = now if now < times[0] else times[0] - 1
    return Spline(np.append(start, times), np.vstack([here, states]), np.append(orders[0], orders))
