"""A bound is a number, or the reason why there is none."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Bound:
    """`value` is None exactly when an assumption fails, and then `reason` says which."""

    value: float | None
    reason: str = ""

    def __str__(self) -> str:
        return f"no guarantee: {self.reason}" if self.value is None else f"{self.value:.3g}"


@dataclass(frozen=True)
class TimeBounds:
    """Times from the start, s."""

    entry: Bound
    """From then on every |s| is within the boundary layer ε."""
    reach: Bound
    """From then on s is zero."""
    settle: Bound
    """From then on the error is within the tolerance. For the integrator s is the error."""

    @classmethod
    def refused(cls, reason: str) -> "TimeBounds":
        """No guarantee of any kind."""
        return cls(*[Bound(None, reason)] * 3)


NO_FLOOR = "without the floor k0 the gain vanishes on the surface, so a disturbance keeps it off"
