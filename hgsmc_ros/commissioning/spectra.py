"""From the sweeps to torques and motions at each frequency."""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy.ndimage import maximum_filter1d
from scipy.signal.windows import tukey

from hgsmc_ros.arrays import Array, Complex, Index, Mask
from hgsmc_ros.commissioning.motions import Pass
from hgsmc_ros.commissioning.recording import SWEEP, Recording, Stretch
from hgsmc_ros.commissioning.sweep import Chirp
from hgsmc_ros.model.arm import Arm

BAND = 0.045
"""The relative width of the bands that the spectrum is averaged in: less than a resonance's."""
_OWN_ERROR, _CROSSTALK = 0.04, 0.02
"""No model is truer than the first share of a joint's motion, and the second of the swept one's."""


class Lines(NamedTuple):
    """A row for each band of each sweep. Amplitudes are complex, with a column for each joint."""

    omega: Array
    sweep: Index
    joint: Index
    """The one that was swept."""
    links: Array
    """M without the rotors, in the pose in which the sweep passed this frequency."""
    weight: Array
    """The gravity torque that the springs bore there."""
    torque: Complex
    motion: Complex
    """The reported position, and beside it the reported velocity."""
    noise: Array
    """By how much each amplitude of `motion` is expected to be off."""

    def only(self, rows: Mask) -> "Lines":
        """Some of the rows."""
        return Lines(*(column[rows] for column in self))  # type: ignore[arg-type]


def lines_of(recording: Recording, arm: Arm, chirp: Chirp, period: float, noise: Array) -> Lines:
    """`noise` is the standard deviation of each position, and then of each velocity."""
    parts = []
    for number, (mark, sweep) in enumerate(recording.stages(SWEEP)):
        omega, torque, motion, gain = _bands(sweep, chirp, period)
        poses = sweep.q_ref[np.searchsorted(sweep.t, chirp.time_of(omega))]
        links = np.array([arm.mass_matrix(q) - np.diag(arm.armature) for q in poses])
        weight = np.array([arm.gravity(q) for q in poses])
        # In a notch the motion is small, but its error is not.
        size = maximum_filter1d(np.abs(motion), 5, axis=0)
        swept = np.repeat(size[:, mark.joint :: arm.n], arm.n, axis=1)
        errors = gain[:, None] * noise, _OWN_ERROR * size, _CROSSTALK * swept
        labels = (np.full(len(omega), x) for x in (number, mark.joint))
        expected = np.linalg.norm(errors, axis=0)
        parts.append((omega, *labels, links, weight, torque, motion, expected))
    return Lines(*map(np.concatenate, zip(*parts, strict=True)))


def _bands(sweep: Stretch, chirp: Chirp, period: float) -> tuple[Array, Complex, Complex, Array]:
    """Frequencies, torques, motions, and what is left there of white noise of size one.

    Each signal is correlated with the chirp. That has nothing in common with the noise, which in a
    closed loop is in the torque as well and would bias a plain ratio.
    """
    sweep = sweep.between(Pass.TURN, Pass.TURN + Pass.GLIDE)
    t = np.arange(sweep.t[0], sweep.t[-1], period)
    held = np.searchsorted(sweep.t, t + period / 2) - 1  # A missed state leaves its command on.
    measured = np.hstack([sweep.q, sweep.velocity()])
    signals = np.column_stack([sweep.torque[held], *(np.interp(t, sweep.t, x) for x in measured.T)])
    trends = legendre.legvander(np.linspace(-1, 1, len(t)), 4)
    signals -= trends @ np.linalg.lstsq(trends, signals, rcond=None)[0]
    spectra = np.fft.rfft(signals * tukey(len(t), 0.15)[:, None], axis=0)
    source, omega = np.fft.rfft(chirp(t)), math.tau * np.fft.rfftfreq(len(t), period)

    band = np.floor(np.log(np.maximum(omega, 1e-9) / chirp.low) / BAND)
    used = np.unique(band[(omega > 1.2 * chirp.low) & (omega < 0.85 * chirp.high)])
    members = band == used[:, None]
    power = members @ np.abs(source) ** 2
    amplitudes = (members * source.conj()) @ spectra / power[:, None]
    centres = members @ (omega * np.abs(source) ** 2) / power
    torque, motion = np.hsplit(amplitudes, [sweep.q.shape[1]])
    return centres, torque, motion, np.sqrt(len(t) / power)
