"""The record of a run, whether it was simulated or read from a bag."""

from dataclasses import dataclass, field, replace

import numpy as np

from hgsmc_ros.arrays import Array
from hgsmc_ros.errors import InputError
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.supervision.settings import ControllerSettings

MOTION, TIMING, TORQUE = "Figures of the motion", "Figures of the loop", "Figures in N m"


@dataclass
class Run:
    """Signals on the joint states' clock: one row a state, one column a joint.

    A signal that was not recorded is None, and a sample that is missing from one is NaN.
    """

    name: str
    joints: tuple[str, ...]
    t: Array
    """Seconds from the first state."""
    q: Array
    v: Array | None = None
    effort: Array | None = None
    """The torque that the driver reported."""
    command: Array | None = None
    """The torque that the controller asked for in answer to the state."""
    q_ref: Array | None = None
    sliding: Array | None = None
    gain: Array | None = None
    estimate: Array | None = None
    """The controller's estimate of the disturbance."""
    disturbance: Array | None = None
    """The true disturbance, which only a simulation knows."""
    latency: Array | None = None
    """From each state to its command, as the recorder saw them, s. One value a row."""
    arm: Arm | None = None
    """The model, with exactly these joints."""
    settings: ControllerSettings | None = None
    """What our controller ran with, derived gains included."""
    notes: list[str] = field(default_factory=list)
    """What a reader should know of the data."""
    link: Array | None = None
    """The links' true position, which only a simulation with real drives has beside `q`."""
    findings: list[str] = field(default_factory=list)
    """What is wrong with the recording itself."""
    withheld: dict[str, str] = field(default_factory=dict)
    """Why figures must not be given, by `MOTION`, `TIMING` or `TORQUE`."""
    faults: list[str] = field(default_factory=list)
    """Those of the `notes` that tell of a node that gave up."""

    @property
    def period(self) -> float:
        """The usual time between two states, s."""
        return float(np.median(np.diff(self.t))) if len(self.t) > 1 else np.nan

    def signals(self) -> dict[str, Array]:
        """Every array that the run has, by name."""
        return {name: x for name, x in vars(self).items() if isinstance(x, np.ndarray)}

    def error(self) -> Array | None:
        """``q - q_ref``, the short way round for continuous joints."""
        if self.q_ref is None:
            return None
        return self.arm.difference(self.q, self.q_ref) if self.arm else self.q - self.q_ref

    def window(self, start: float | None = None, end: float | None = None) -> "Run":
        """The part from `start` to `end`, in seconds. Negative times count from the end."""
        ends = [-np.inf if start is None else start, np.inf if end is None else end]
        start, end = (x + self.t[-1] if x < 0 else x for x in ends)
        rows = slice(np.searchsorted(self.t, start - 1e-9), np.searchsorted(self.t, end + 1e-9))
        if len(self.t[rows]) < 2:
            raise InputError(
                f"{self.name}: fewer than two states lie in that window; "
                f"the run goes from {self.t[0]:g} to {self.t[-1]:g} s"
            )
        cut = {name: values[rows] for name, values in self.signals().items()}
        return replace(self, **cut)  # type: ignore[arg-type]
