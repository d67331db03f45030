"""Where the inner loop runs."""

from hgsmc_ros.arrays import Array, Motion
from hgsmc_ros.control.controller import Controller
from hgsmc_ros.motion.director import Director
from hgsmc_ros.supervision.floating import Floating


class Route:
    """Here, for each state as it comes. `hgsmc_ros.plugin.relay` has the other way."""

    checks_itself = False
    """Whether the inner loop's side checks the positions, and watches whether the arm obeys."""

    def check(self, controller: Controller) -> None:
        """Raise InputError for a controller that cannot run on this route."""

    def start(self, t: float, q: Array, v: Array) -> tuple[float, Array, Array]:
        """When, where and how fast the reference begins, for an arm that is taken over now."""
        return t, q, v

    def next_free(self, t: float, reference: Array) -> tuple[float, Array]:
        """The first time at which the reference can still be changed, and its position then."""
        return t, reference

    def reference(self, director: Director, t: float) -> Motion:
        """What the arm is to follow at time `t`."""
        return director.sample(t)

    def torque(
        self, controller: Controller, t: float, q: Array, v: Array | None, reference: Motion
    ) -> Array:
        """The law's answer to the state."""
        return controller.update(t, q, v, *reference)

    def floating(self, floating: Floating, t: float, q: Array, v: Array | None) -> Array:
        """The answer to the state while the arm floats."""
        return floating.torque(t, q, v)

    def applied(self, safe: Array) -> Array:
        """The torque that the arm gets while the supervisor asks for the `safe` one."""
        return safe
