"""The mark on values that were measured on a simulated arm, and keeping them off a real one."""

from hgsmc_ros.errors import ParameterError
from hgsmc_ros.supervision.settings import ControllerSettings

NOTICE = "REHEARSAL: these values are those of a simulated arm. Do not use them on a real one."
"""Stands in every file and report that comes of a rehearsal."""


def refuse_rehearsal(settings: ControllerSettings, *, simulated: bool) -> None:
    """Raise ParameterError if a rehearsal's `settings` are to drive an arm that is not `simulated`.

    Only a simulator runs in lockstep, so that setting counts as well.
    """
    if settings.node.rehearsal and not (simulated or settings.node.lockstep):
        raise ParameterError(
            "rehearsal",
            "these values were measured on a simulated arm, whose drives and payload are made up. "
            "For a real arm run hgsmc commission without --simulate and without this file. Under "
            "a simulator set use_sim_time",
        )
