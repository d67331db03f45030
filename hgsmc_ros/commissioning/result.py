"""What commissioning has to show."""

from pathlib import Path
from typing import NamedTuple

from hgsmc_ros.commissioning.fitting import Candidate, Findings
from hgsmc_ros.commissioning.verification import Trial
from hgsmc_ros.configuration.parameter_file import parameter_file
from hgsmc_ros.supervision.settings import ControllerSettings

_ALWAYS = ("period", "delay", "drives")


class Result(NamedTuple):
    """The measurements, the settings that were chosen, and the trials that chose them."""

    findings: Findings
    chosen: Candidate
    trials: list[Trial]
    """The first is of the cautious gains, and the last of those chosen. None if fitted again."""

    @property
    def is_rehearsal(self) -> bool:
        """Whether the arm was a simulated one."""
        return self.chosen.settings.node.rehearsal

    @property
    def verdict(self) -> str:
        """The outcome in a sentence."""
        if not self.trials:
            return "These gains were fitted to a recording, and have not been tried on the arm."
        before, after = self.trials[0].error, self.trials[-1].error
        return (
            f"The error fell from {before:.2g} to {after:.2g} rad RMS with the {self.chosen.name}, "
            "on a motion that nothing was fitted to."
        )

    def parameter_file(self, place: Path) -> str:
        """The text of a parameter file that will be stored at `place`."""
        usual, values = ControllerSettings().values(), self.chosen.settings.values()
        values = {name: x for name, x in values.items() if x != usual.get(name) or name in _ALWAYS}
        header = (
            f"Written by hgsmc commission.\n{self.verdict}\n"
            "The gains go with the measured values. After a change of tool, commission again."
        )
        return parameter_file(header, values, place=place)
