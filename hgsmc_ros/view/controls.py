"""The controls of a simulation. They only say what is wished for."""

import math
from collections.abc import Callable
from html import escape
from queue import SimpleQueue
from typing import Any, NamedTuple

import numpy as np

from hgsmc_ros.arrays import Array
from hgsmc_ros.control.gains import Gains
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.parameters.section import spread
from hgsmc_ros.view.plots import paragraph

_LAWS = {"ours (implicit)": "implicit", "the paper's (sign)": "sign"}
_GAINS = {
    "k0": "The torque that the correction may always use",
    "slope": "How fast an error closes",
    "horizon": "How far the law looks ahead; longer is softer",
    "observer_bandwidth": "How fast a disturbance is learnt",
}
_STEP = 0.01


class Target(NamedTuple):
    """Send a joint to a position."""

    joint: int
    position: float


class Push(NamedTuple):
    """Push on a joint for a moment, N m."""

    joint: int
    torque: float


class Change(NamedTuple):
    """Set a parameter."""

    name: str
    value: Any


class Guide(NamedTuple):
    """Start or end hand guiding."""

    on: bool


class Reset(NamedTuple):
    """Clear a fault or a contact."""


Wish = Target | Push | Change | Guide | Reset


class Controls:
    """Puts each `Wish` in a queue, since the page calls from threads of its own."""

    def __init__(self, gui: Any, arm: Arm, gains: Gains) -> None:
        """The sliders of the gains are factors on these `gains`."""
        self.wishes: SimpleQueue[Wish] = SimpleQueue()
        self._arm, self._gains, self._pose = arm, gains, np.full(arm.n, np.nan)
        self._folders = [gui.add_folder(x) for x in ("Law", "Push", "Joint targets, rad", "Gains")]
        law, push, targets, tuning = self._folders
        with law:
            self._law = gui.add_dropdown("Switching", list(_LAWS))
            self._on(self._law, lambda x: Change("gains.switching", _LAWS[x]))
            self._guiding = gui.add_checkbox("Hand guiding", False, hint="Push the arm about")
            self._on(self._guiding, Guide)
            gui.add_button("Reset a fault").on_click(lambda _: self.wishes.put(Reset()))
        with push:
            self._joint = gui.add_dropdown("Joint", arm.joints, initial_value=arm.joints[arm.n > 2])
            about = "Beyond 100 the law may no longer hold the joint"
            self._share = gui.add_slider("% of k0", -200, 200, 5, 50, hint=about, marks=())
            gui.add_button("Push for half a second").on_click(lambda _: self._push())
        with targets:
            self._targets = [self._add_target(gui, joint) for joint in range(arm.n)]
        with tuning:
            for name, hint in _GAINS.items():
                self._add_gain(gui, name, hint)
            self._in_force = gui.add_html("")
        self.show_gains(gains)
        self.offer(False)

    def offer(self, offered: bool) -> None:
        """Show or hide all of them."""
        for folder in self._folders:
            folder.visible = offered

    def show_gains(self, gains: Gains) -> None:
        """Say what the controller has now."""
        lines = (f"{name}: {_short(getattr(gains, name))}" for name in (*_GAINS, "switching"))
        self._in_force.content = paragraph("<b>In force</b><br>" + "<br>".join(map(escape, lines)))
        self._law.value = next(label for label, x in _LAWS.items() if x == gains.switching)

    def show_state(self, pose: Array, *, guiding: bool) -> None:
        """Bring the controls up to date with what others have done, once the arm has stopped."""
        if self._guiding.value != guiding:
            self._guiding.value = guiding
        before, self._pose = self._pose, pose
        if np.abs(pose - before).max() > _STEP:
            return
        for slider, position in zip(self._targets, pose, strict=True):
            if abs(slider.value - position) > _STEP and slider.min <= position <= slider.max:
                slider.value = round(float(position), 2)

    def _on(self, control: Any, wish: Callable[[Any], Wish]) -> None:
        """A change that we made ourselves has no client, and is no wish."""
        control.on_update(lambda x: self.wishes.put(wish(control.value)) if x.client else None)

    def _push(self) -> None:
        joint = self._arm.joints.index(self._joint.value)
        k0 = spread(self._gains.k0, self._arm.n)[joint]
        self.wishes.put(Push(joint, self._share.value / 100 * k0))

    def _add_target(self, gui: Any, joint: int) -> Any:
        arm, middle = self._arm, self._arm.middle[joint]
        low = math.ceil(max(arm.lower[joint], middle - math.tau) / _STEP) * _STEP
        high = math.floor(min(arm.upper[joint], middle + math.tau) / _STEP) * _STEP
        low, high = round(low, 2), round(max(high, low), 2)
        slider = gui.add_slider(
            arm.joints[joint], low, high, _STEP, min(max(0.0, low), high), marks=()
        )
        self._on(slider, lambda position: Target(joint, position))
        return slider

    def _add_gain(self, gui: Any, name: str, hint: str) -> None:
        usual = np.array(getattr(self._gains, name))
        slider = gui.add_slider(
            f"{name} ×".replace("_", " "), 0.25, 4.0, 0.05, 1.0, hint=hint, marks=()
        )
        self._on(slider, lambda factor: Change(f"gains.{name}", (factor * usual).tolist()))


def _short(value: Any) -> str:
    if isinstance(value, str):
        return value
    return ", ".join(f"{x:.3g}" for x in np.atleast_1d(value))
