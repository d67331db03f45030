"""The motion that the parameters ask for, from the start until the arm is given another."""

from hgsmc_ros.arrays import Array
from hgsmc_ros.errors import InputError, ParameterError
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.motion.blend import Gentle
from hgsmc_ros.motion.playback import Playback
from hgsmc_ros.motion.references import Reference, ReferenceSettings
from hgsmc_ros.motion.trajectory import EFFORT_SHARE, Trajectory


class Opening:
    """Reads and checks it now, so that `build` is quick."""

    def __init__(
        self,
        settings: ReferenceSettings,
        arm: Arm,
        *,
        partial: bool = False,
        effort_share: float = EFFORT_SHARE,
    ) -> None:
        self._settings, self._arm = settings, arm
        self.trajectory: Trajectory | None = None
        if bool(settings.file) != (settings.type == "trajectory"):
            raise ParameterError("reference.file", "goes with reference.type: trajectory")
        if settings.topic and not settings.file:
            raise ParameterError("reference.topic", "goes with a trajectory from a bag")
        if not settings.file:
            settings.check_range(arm)
            return
        # Imported here, since reading files builds on this package, and few nodes need it.
        from hgsmc_ros.plans.reading import read_trajectory  # noqa: PLC0415

        self.trajectory = read_trajectory(
            settings.file, arm, settings.topic, partial=partial, effort_share=effort_share
        )
        try:
            self.trajectory.check_torque()
        except InputError as error:
            raise InputError(f"{settings.file}: {error}") from None

    def build(self, start: float, q: Array, v: Array, gentle: Gentle) -> Reference:
        """The reference for an arm first seen at time `start` in state (q, v)."""
        if self.trajectory:
            return Playback(self._arm, self.trajectory, start, start, (q, v, 0 * v), gentle)
        return self._settings.build(start, q, v, gentle.acceleration)
