"""Whether a loop keeps its arm up against gravity, from the poles of its slow motions.

Gravity matters far below the joints' resonances and the sample rate. So here the joints are rigid
and time is continuous. With G for gravity's gradient, and Δ for what undeclared mass adds:

    (M + ΔM) ë + F ė + (G + ΔG) e = u + G ê

The correction u and the model's gravity torque both come from ê, the error as the controller sees
it. Where the hardware bears the arm's weight, G is gone from both sides and ΔG stays.

Unlike a sensitivity peak, a pole also says how unstable a loop is, so a search can start from one
that is.
"""

import copy

import numpy as np

from hgsmc_ros.arrays import Array, Complex, Mask
from hgsmc_ros.control.design.feedback import Rates
from hgsmc_ros.control.design.gravity import Leanings, leanings
from hgsmc_ros.control.design.plants import assumed_viscous
from hgsmc_ros.control.filters import DAMPING_RATIO
from hgsmc_ros.control.gains import Gains
from hgsmc_ros.control.kalman import correction_gain
from hgsmc_ros.control.noise_meter import CROSSOVERS
from hgsmc_ros.control.settings import LoopSettings
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.parameters.section import spread

_CREEP = 1.0
"""A pole that is slower than this counts as poorly damped, even if it is real, rad/s."""


def damping(poles: Complex) -> Array:
    """Much like each pole's damping ratio: under 1, and negative if it is unstable."""
    return np.asarray(-poles.real / (np.abs(poles) + _CREEP))


def stays_up(arm: Arm, loop: LoopSettings, gains: Gains) -> bool:
    """Whether derived `gains` are stable in every pose, with undeclared mass too."""
    return bool(Balance(arm, loop, leanings(arm)).holds(gains).all())


class Balance:
    """A loop on an arm in some `leanings`."""

    def __init__(self, arm: Arm, loop: LoopSettings, leanings: Leanings) -> None:
        mass, gradient, extra_mass, extra_gradient = leanings
        self._n, self._period, self._rigid = arm.n, loop.period, arm.drives is None
        self._lag = loop.delay + loop.period / 2 + (arm.drives.torque_lag if arm.drives else 0.0)
        self._lightest = np.diag(arm.lightest_inertia)
        self._mass = mass
        self._cancelled = np.zeros_like(mass) if loop.hardware_compensates_gravity else gradient
        self._mobility = np.linalg.inv(mass + extra_mass)
        self._gradient = self._cancelled + extra_gradient
        self._viscous = np.diag(assumed_viscous(arm, loop) / 2)
        self._states = np.split(np.eye(5 * arm.n), 5)

    def holds(self, gains: Gains, slowed_by: tuple[float, float] = (1.0, 1.0)) -> Mask:
        """In which leanings derived `gains` are stable, after backing off by `slowed_by`."""
        return np.asarray(self.poles(gains, slowed_by).real.max(axis=1) < 0)

    def tips(self, gains: Gains, slowed_by: tuple[float, float]) -> bool:
        """Whether gravity is to blame for an unstable leaning, rather than too high a gain."""
        if (holds := self.holds(gains, slowed_by)).all():
            return False
        weightless = copy.copy(self)
        weightless._gradient = weightless._cancelled = np.zeros_like(self._gradient)
        return bool((weightless.holds(gains, slowed_by) & ~holds).any())

    def poles(self, gains: Gains, slowed_by: tuple[float, float] = (1.0, 1.0)) -> Complex:
        """A row for each leaning, 1/s. `slowed_by` is as in `Controller`."""
        n, (everything, observer_besides) = self._n, slowed_by
        slope = spread(gains.slope, n) / everything
        decay = 1 / spread(gains.horizon, n) / everything
        observer = spread(gains.observer_bandwidth, n) / everything / observer_besides
        if self._rigid and observer.any():
            system = self._with_kalman_filter(slope, decay, observer[0])
        else:
            cutoff = np.full(n, np.inf) if self._rigid else spread(gains.filter_bandwidth, n)
            share = 1.0 if self._rigid else gains.inertia_share or 0.0
            system = self.system(Rates(slope, decay, observer, cutoff), share)
        return np.linalg.eigvals(system).astype(complex)

    def system(self, rates: Rates, share: float) -> Array:
        """A in ``ẋ = A x`` for each leaning, under the law of `Feedback`.

        x is the error and its rate, both as they are and as they are seen, and then δ̂.
        """
        e, _, seen, seen_rate, learnt = self._states
        slope, decay, observer, _ = (x[:, None] for x in rates)
        # One low-pass stands for the filter and the lag: theirs is 1 / (1 + first s + second s² …).
        filtering = 2 * DAMPING_RATIO / rates.filter
        first = filtering + self._lag
        second = rates.filter**-2 + filtering * self._lag + self._lag**2 / 2

        s = seen_rate + slope * seen
        inertia = share * self._mass + (1 - share) * self._lightest
        torque = -self._mass @ (slope * seen_rate) - inertia @ (decay * s + learnt)
        return self._closed(
            torque,
            seen_rate,
            (e - seen - first[:, None] * seen_rate) / second[:, None],
            np.where(observer > 0, observer**2 * s, -learnt / self._period),
        )

    def _with_kalman_filter(self, slope: Array, decay: Array, bandwidth: float) -> Array:
        """The same under the law for rigid joints, whose prediction takes the lag away."""
        e, rate, seen, seen_rate, learnt = self._states
        wanted = -(slope + decay)[:, None] * seen_rate - (slope * decay)[:, None] * seen - learnt
        # It tips most readily when it trusts the velocity least.
        gain = correction_gain(self._period, bandwidth, CROSSOVERS[-1]) / self._period
        pulls = np.tensordot(gain, [e - seen, rate - seen_rate], 1)
        return self._closed(
            self._mass @ wanted, seen_rate + pulls[0], wanted + learnt + pulls[1], pulls[2]
        )

    def _closed(self, correction: Array, *controller: Array) -> Array:
        """The arm's rows of A, followed by those of the `controller`."""
        e, rate, seen, _, _ = self._states
        torque = correction + self._cancelled @ seen - self._gradient @ e - self._viscous @ rate
        return np.concatenate(np.broadcast_arrays(rate, self._mobility @ torque, *controller), 1)
