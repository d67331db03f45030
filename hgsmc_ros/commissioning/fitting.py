"""From a recording to the arm's measured model and its gains. This is the slow part."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from hgsmc_ros.analysis.dynamics import prepare
from hgsmc_ros.analysis.estimator import PER_JOINT, estimate
from hgsmc_ros.analysis.identification import as_parameters, tolerance
from hgsmc_ros.analysis.uncertainty import Estimate
from hgsmc_ros.arrays import Array
from hgsmc_ros.commissioning import sensors
from hgsmc_ros.commissioning.recording import SWEEP, WANDER, Recording, Stretch
from hgsmc_ros.commissioning.response import LAGS, Response, fit_response
from hgsmc_ros.commissioning.spectra import lines_of
from hgsmc_ros.commissioning.sweep import ROUNDS, Chirp
from hgsmc_ros.commissioning.wiring import wrong_gravity
from hgsmc_ros.control.controller import Controller
from hgsmc_ros.control.design.balance import stays_up
from hgsmc_ros.control.design.margins import Margins, margins
from hgsmc_ros.control.gains import Gains
from hgsmc_ros.control.tuning import LINEAR, derive_gains
from hgsmc_ros.errors import InputError, ParameterError
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.model.drives import GUESSED
from hgsmc_ros.sim.run import Run
from hgsmc_ros.supervision.settings import ControllerSettings

MEASURED = (
    *(*PER_JOINT, "payload.mass", "payload.com", "armature_tolerance", *LAGS, "delay_jitter"),
    *("encoder_side", "joint_stiffness", "stiffness_tolerance", "joint_damping"),
    *("encoder_step", "velocity_noise", *(f"gains.{name}" for name in LINEAR)),
)
"""The parameters of which a given value is at most a starting point."""
_CUTOFF = 4.0
"""Up to this frequency the arm is taken for rigid, Hz."""
_SOFTER = (1.0, 1.5, 2.25)
"""By what factors the bandwidths of the candidates are lower than those designed."""


class Candidate(NamedTuple):
    """Settings that are ready to be tried, with all their linear gains."""

    name: str
    settings: ControllerSettings
    arm: Arm
    margins: Margins | None = None

    def controller(self) -> Controller:
        """A new controller with these settings."""
        return Controller.from_settings(self.arm, self.settings.loop, self.settings.gains)


@dataclass(frozen=True)
class Findings:
    """Everything that was measured, and the candidates from the stiffest to the softest."""

    estimates: dict[str, Estimate]
    pacing: sensors.Pacing
    delay_jitter: float
    response: Response
    candidates: list[Candidate]
    notes: list[str]


def fit_slow(wander: Stretch, cautious: Candidate) -> Candidate:
    """The cautious gains with measured friction and payload, or InputError for a wrong torque."""
    values = as_parameters(_slow_estimates(wander, cautious))
    del values["armature"]  # The gains were chosen for the one that they have.
    settings = cautious.settings.updated(values)
    return Candidate("cautious gains with the measured friction", settings, _arm(settings))


def fit_last_stage(recording: Recording, cautious: Candidate) -> Candidate:
    """`fit_slow` of the stage that has just ended. Cutting it out is too slow for the loop."""
    return fit_slow(recording.last_stage(), cautious)


def fit_all(recording: Recording, cautious: Candidate) -> Findings:
    """Fit the whole recording, and choose the gains."""
    base = cautious.settings
    if sum(1 for _ in recording.stages(SWEEP)) < ROUNDS * cautious.arm.n:
        raise InputError("the recording ends before every joint's response was measured")
    wander = next(recording.stages(WANDER))[1]
    pacing, noise = sensors.pacing(wander.t, base.loop.period), sensors.noise(wander)
    slow = _slow_estimates(wander, cautious)
    rough = base.updated(as_parameters(slow) | {"period": pacing.period})
    arm = Arm(rough.arm)
    sizes = np.append(noise["encoder_step"].value / np.sqrt(12), noise["velocity_noise"].value)
    lines = lines_of(recording, arm, Chirp(base.loop.period), pacing.period, sizes)
    response = fit_response(lines, arm, rough.loop, slow["viscous_friction"])

    lags = {name: x.value.item() for name, x in response.estimates.items() if name in LAGS}
    torque_late = lags["delay"] + pacing.period / 2 + lags.get("torque_lag", 0.0)
    slow = _slow_estimates(wander, cautious, torque_late, lags.get("velocity_lag", 0.0))
    estimates = slow | noise | response.estimates
    slowly, swept = slow["armature"], response.estimates["armature"]
    better = slowly.determined & ~swept.determined
    estimates["armature"] = Estimate(*map(np.where, [better] * 3, slowly, swept))
    jitter = max(recording.latency_spread, response.delay_spread / 2)
    values = as_parameters(slow) | _measured(estimates, response, arm) | {"delay_jitter": jitter}
    measured = rough.updated(values | dict.fromkeys(f"gains.{name}" for name in LINEAR))

    notes, candidates = [], []
    try:
        candidates = _tuned(measured)
    except ParameterError as error:
        notes.append(f"No gains could be chosen for the measured arm ({error}).")
    if base.loop.hardware_compensates_gravity and estimates["payload.mass"].determined.all():
        notes.append("The robot does not cancel the payload's weight. Tell it of the payload.")
    return Findings(estimates, pacing, jitter, response, candidates, notes)


def _slow_estimates(
    wander: Stretch, cautious: Candidate, torque_late: float = 0.0, velocity_late: float = 0.0
) -> dict[str, Estimate]:
    """The estimates of `hgsmc identify`, from the commands, with any known lags taken out."""
    arm, t = cautious.arm, wander.t

    def shifted(signal: Array, by: float) -> Array:
        return np.column_stack([np.interp(t + by, t, column) for column in signal.T])

    torque, v = shifted(wander.torque, -torque_late), shifted(wander.velocity(), velocity_late)
    if floats := bool(cautious.settings.loop.hardware_compensates_gravity):
        torque += [arm.gravity(q) for q in wander.q]
    try:
        samples = prepare(Run("", arm.joints, t, wander.q, v, torque, arm=arm), _CUTOFF)
    except InputError as error:
        raise InputError(f"the units are wrong: {str(error).partition('. If')[0]}") from None
    if not samples.arm.model.gravity.linear.any():
        raise InputError(wrong_gravity(floats))
    return estimate(samples).estimates


def _measured(estimates: dict[str, Estimate], response: Response, arm: Arm) -> dict[str, Any]:
    """The parameters that the sweeps and the noise give."""
    values: dict[str, Any] = {
        "armature": estimates["armature"].value,
        "delay": estimates["delay"].value.item(),
    }
    if arm.drives:
        side = response.encoder_side or arm.settings.encoder_side
        # Too much damping in the model would be trusted to keep a resonance quiet.
        damping = estimates["joint_damping"]
        lowest = damping.value**2 / (damping.value + damping.error)
        usual = np.minimum(damping.value, arm.drives.joint_damping / GUESSED)
        least_damping = np.where(damping.determined, np.minimum(lowest, 0.3), usual)
        values |= {name: estimates[name].value.item() for name in ("torque_lag", "velocity_lag")}
        values |= {name: estimates[name].value for name in ("encoder_step", "velocity_noise")}
        values |= {
            "encoder_side": side,
            "armature_tolerance": tolerance(estimates["armature"]) if side else GUESSED,
            "joint_stiffness": estimates["joint_stiffness"].value,
            "stiffness_tolerance": tolerance(estimates["joint_stiffness"]),
            "joint_damping": np.maximum(least_damping, 0.01),
        }
    return values


def _tuned(settings: ControllerSettings) -> list[Candidate]:
    arm, found = _arm(settings), []
    designed = derive_gains(arm, settings.loop, settings.gains)
    for factor in _SOFTER:
        gains = _softened(designed, factor)
        name = "tuned gains" + f", {factor:g} times slower" * (factor > 1)
        linear = {f"gains.{key}": getattr(gains, key) for key in LINEAR}
        if factor > 1 and not stays_up(arm, settings.loop, gains):
            break
        margin = margins(arm, settings.loop, gains)
        if margin is None or margin.stable:
            found.append(Candidate(name, settings.updated(linear), arm, margin))
    return found


def _softened(gains: Gains, factor: float) -> Gains:
    return replace(
        gains,
        slope=np.divide(np.asarray(gains.slope), factor),
        horizon=np.multiply(np.asarray(gains.horizon), factor).tolist(),
        observer_bandwidth=np.divide(np.asarray(gains.observer_bandwidth), factor).tolist(),
    )


def _arm(settings: ControllerSettings) -> Arm:
    arm = Arm(settings.arm)
    arm.lightest_inertia  # noqa: B018  (worked out here, and not where the arm is waiting)
    return arm
