"""The inner loop on rigid joints as a linear system, taken from the observer's own equations."""

import numpy as np

from hgsmc_ros.arrays import Array, Complex, Signals, as_matrix
from hgsmc_ros.control.gains import Gains
from hgsmc_ros.control.inputs import INPUTS
from hgsmc_ros.control.observer import Setting, count_pending, equations
from hgsmc_ros.control.settings import LoopSettings
from hgsmc_ros.parameters.section import spread


def usual_setting(gains: Gains, loop: LoopSettings, crossover: float = 1.0) -> Setting:
    """The observer's setting while samples come on time."""
    bandwidth, pending = spread(gains.observer_bandwidth, 1), count_pending(loop.period, loop.delay)
    return Setting(loop.period, loop.period, bandwidth.item(), crossover, loop.delay, pending)


def rigid_response(gains: Gains, loop: LoopSettings, omega: Array, n: int) -> Complex:
    """From each joint's position to the acceleration against it, with shape (frequencies, n)."""
    setting, columns = usual_setting(gains, loop), []
    size = 3 + setting.pending
    for slope, horizon in zip(spread(gains.slope, n), spread(gains.horizon, n), strict=True):

        def closed(x: Signals, slope: float = slope, horizon: float = horizon) -> dict[str, Array]:
            y = equations(setting, x)
            s = y["error_rate"] + slope * y["error"]
            y["commands"][0] = -slope * y["error_rate"] - s / horizon - y["state"][2]
            return {name: y[name] for name in ("state", "commands")}

        step = as_matrix(closed, state=3, commands=setting.pending, **INPUTS)
        measured = step[:, size] + 1j * omega[:, None] * step[:, size + 1]  # v = jω q
        back = np.exp(-1j * omega * loop.period)[:, None, None]
        memory = np.linalg.solve(np.eye(size) - back * step[:, :size], measured[:, :, None])
        columns.append(-memory[:, 3, 0])
    return np.array(columns).T
