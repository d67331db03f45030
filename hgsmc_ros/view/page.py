"""The page as a whole: the mode and the plots on the left, the arm, and the controls."""

from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import Any

from hgsmc_ros.control.gains import Gains
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.view.controls import Controls
from hgsmc_ros.view.plots import Plots, paragraph
from hgsmc_ros.view.scene import Scene
from hgsmc_ros.view.shapes import looks_of

_COLOURS = "#1a7f37", "#9a6700", "#cf222e"
"""For each level of the diagnostics."""


class Page:
    """What is there before a controller has been found."""

    def __init__(self, server: Any) -> None:
        self.server, gui = server, server.gui
        gui.reset()
        server.scene.reset()
        gui.configure_theme(show_logo=False, show_share_button=False)
        gui.main_panel.dock_right()
        gui.main_panel.set_width(340)
        self._mode, self._note = gui.add_html(""), gui.add_html("")

    def say(self, mode: str, level: int, note: str = "") -> None:
        """Show the controller's mode, and a line below it."""
        self._mode.content = paragraph(
            f'<b style="color: {_COLOURS[min(level, 2)]}; font-size: 1.2em">{escape(mode)}</b>'
        )
        self._note.content = paragraph(escape(note))


class ArmPage(Page):
    """The page of one arm. Its meshes are looked for from the `places`."""

    def __init__(self, server: Any, arm: Arm, gains: Gains, places: Sequence[Path]) -> None:
        super().__init__(server)
        gui, looks = server.gui, looks_of(arm.urdf, places)
        self.scene = Scene(server, arm, looks)
        self.controls = Controls(gui, arm, gains)
        panel = gui.add_panel()
        with panel.add_tab("Signals"):
            self.plots = Plots(gui, arm)
            lines = ["The pink line in the picture is the reference."]
            if missing := looks.missing:
                lines.append(f"{len(missing)} shapes are missing; try --meshes. {missing[0]}.")
            gui.add_html(paragraph(escape(" ".join(lines))))
        panel.dock_left()
        panel.set_width(440)
