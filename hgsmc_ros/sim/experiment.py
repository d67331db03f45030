"""An experiment: a controller and a plant, as parameter files describe them."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any

import numpy as np

from hgsmc_ros.configuration.plant import PlantSettings
from hgsmc_ros.configuration.roles import (
    CONTROLLER,
    PLANT,
    given_to,
    is_shared,
    read_roles,
    typed_entries,
)
from hgsmc_ros.control.tuning import LINEAR
from hgsmc_ros.errors import ParameterError
from hgsmc_ros.files import share_directory
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.model.drives import ARMATURE_SHARE, PER_JOINT, RIGID
from hgsmc_ros.model.settings import ArmSettings
from hgsmc_ros.motion.references import ReferenceSettings
from hgsmc_ros.parameters.ros_yaml import write_document
from hgsmc_ros.sim.plant import Plant
from hgsmc_ros.sim.scenario import standard_scenario
from hgsmc_ros.supervision.settings import ControllerSettings
from hgsmc_ros.supervision.supervisor import Supervisor

_SAME_ROBOT = (
    *("urdf", "robot_description", "xacro_args", "joints", "locked_positions", "mount_rpy"),
    *("unlimited_joints", "drives", "effort_limit", "period", "command_topic", "command_type"),
    *("hardware_compensates_gravity", "hardware_compensates_friction"),
)
"""What a plant takes from the controller unless it is told otherwise."""

_AFTERWARDS = 1.0


@dataclass(frozen=True)
class Experiment:
    """Settings for both sides of a simulation."""

    controller: ControllerSettings
    plant: PlantSettings

    @classmethod
    def load(
        cls,
        configs: Sequence[str | PathLike[str]] = (),
        urdf: str | PathLike[str] | None = None,
        overrides: Mapping[str, Any] | None = None,
        scenario: Callable[[Arm], tuple[dict[str, Any], dict[str, Any]]] = standard_scenario,
    ) -> "Experiment":
        """Read and check parameter files, with `urdf` and `overrides` laid over both nodes.

        With neither a file nor a URDF this is the paper's two-link experiment. Files that say
        nothing of a plant are tried in the `scenario`, on the arm that they describe.
        """
        if not (configs or urdf or "urdf" in (overrides or {})):
            if "reference.file" in (overrides or {}):
                urdf = share_directory() / "urdf" / "two_link.urdf"
            else:
                configs = [share_directory() / "config" / "two_link.yaml"]
        roles = read_roles(configs)
        has_plant = any(
            not (is_shared(entry) and ControllerSettings.knows(entry.name))
            for entry in roles[PLANT]
        )
        typed = typed_entries(urdf, overrides or {})
        ours, theirs = (given_to(r, roles[r] + typed) for r in (CONTROLLER, PLANT))

        with ours.blamed():
            values = {"hardware_compensates_gravity": False} | ours.values()
            controller = ControllerSettings().updated(values)
            arm = Arm(controller.arm)
            plant = {name: x for name, x in controller.values().items() if name in _SAME_ROBOT}
            plant |= {"joints": arm.joints, "link.delay": controller.loop.delay}
            if not has_plant:
                for_controller, for_plant = scenario(arm)
                _make_way(controller.reference, values, for_controller, for_plant)
                controller = ControllerSettings().updated(for_controller | values)
                plant = controller.arm.values() | plant | for_plant
            plant |= _for_trajectory(controller, arm)
            Supervisor(controller)
        with theirs.blamed():
            experiment = cls(controller, PlantSettings().updated(plant | theirs.values()))
            if Plant(experiment.plant).arm.joints != arm.joints:
                raise ParameterError("joints", f"must be the controller's: {', '.join(arm.joints)}")
        return experiment

    def changed(
        self, controller: Mapping[str, Any] | None = None, plant: Mapping[str, Any] | None = None
    ) -> "Experiment":
        """A copy with some parameters replaced, by their dotted names."""
        return replace(
            self,
            controller=self.controller.updated(controller or {}),
            plant=self.plant.updated(plant or {}),
        )

    def with_drives(self, kind: str) -> "Experiment":
        """The same experiment on other drives, with the gains that suit them.

        Made rigid, the joints keep their rotor inertia and friction. Otherwise they get the
        kind's, unless values were given.
        """
        if kind == self.controller.arm.drives == self.plant.arm.drives:
            return self

        def changes(settings: ArmSettings) -> dict[str, Any]:
            arm, values = Arm(settings), dict.fromkeys(("encoder_side", *PER_JOINT), None)
            if kind != RIGID:
                assumed = np.allclose(arm.armature, ARMATURE_SHARE * arm.effort_limit, 1e-5, 0)
                return values | {"drives": kind, "armature": None if assumed else settings.armature}
            friction = {
                "viscous_friction": arm.friction.viscous,
                "coulomb_friction": arm.friction.coulomb,
            }
            return values | friction | {"drives": kind, "armature": arm.armature}

        gains = dict.fromkeys(
            f"gains.{name}" for name in (*LINEAR, "sensitivity_peak", "noise_variation")
        )
        plant, drives = changes(self.plant.arm), Arm(self.plant.arm).drives
        if kind == RIGID and drives:
            plant["sensor.velocity_noise"] = np.hypot(
                self.plant.sensor.velocity_noise, drives.velocity_noise
            )
        return self.changed(changes(self.controller.arm) | gains, plant)

    def cautions(self) -> list[str]:
        """What a user may not have meant."""
        if not self.controller.reference.file:
            return []
        trajectory = self.controller.opening(Arm(self.controller.arm)).trajectory
        if trajectory and 0 < self.plant.duration < trajectory.times[-1]:
            return [f"The run is shorter than the trajectory's {trajectory.times[-1]:g} s."]
        return []

    def to_yaml(self) -> str:
        """A parameter file that gives this experiment, in any namespace."""
        nodes = {CONTROLLER: self.controller, PLANT: self.plant}
        return write_document({f"/**/{name}": section.values() for name, section in nodes.items()})


def _for_trajectory(controller: ControllerSettings, arm: Arm) -> dict[str, Any]:
    """A plant starts at the first point of a user's own motion, and runs a little past its last."""
    if not (trajectory := controller.opening(arm).trajectory):
        return {}
    start = arm.middle
    if len(trajectory.times) > 1:
        start[trajectory.joints] = trajectory.states[0, 0]
    return {
        "initial_position": start,
        "duration": round(float(trajectory.times[-1]) + _AFTERWARDS, 3),
    }


def _make_way(
    given: ReferenceSettings,
    names: Collection[str],
    for_controller: dict[str, Any],
    for_plant: dict[str, Any],
) -> None:
    """Fit a scenario round those parameters of a reference that are among the given `names`."""
    if given.type != "hold":  # A whole motion, and the better test.
        for name in [name for name in for_controller if name != "armature"]:
            del for_controller[name]
        del for_plant["initial_position"]
    elif "reference.type" in names:
        del for_controller["reference.amplitude"]
    if given.center is not None:
        for_plant["initial_position"] = given.center
