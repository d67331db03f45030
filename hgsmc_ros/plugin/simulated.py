"""An arm for the simulated hardware in hgsmc_ros2_control/, from the plant's parameters."""

import xml.etree.ElementTree as ET
from typing import Any

import numpy as np

from hgsmc_ros.arrays import Array
from hgsmc_ros.configuration.plant import PlantSettings
from hgsmc_ros.errors import ParameterError
from hgsmc_ros.model import xml_tree
from hgsmc_ros.model.rigid_body import joint_axes
from hgsmc_ros.sim.plant import Plant


def arm_numbers(settings: PlantSettings) -> Array:
    """The true arm with its payload, as hgsmc_ros2_control/core/elastic_arm.cpp reads it."""
    plant = Plant(settings)
    arm, model = plant.true_arm, plant.true_arm.model
    if (drives := arm.drives) is None:
        raise ParameterError("drives", "must not be rigid for the simulated hardware")
    at_link = drives.encoder_sides[0] == "link"
    parts: list[Any] = [(arm.n, settings.period, at_link, settings.hardware_compensates_gravity)]
    parts.append(model.gravity.linear)
    for index, (joint, axis) in enumerate(
        zip(np.argsort(arm.tree_index), joint_axes(model), strict=True), 1
    ):
        place, body = model.jointPlacements[index], model.inertias[index]
        parts += [(model.parents[index], joint, arm.prismatic[joint]), place.rotation.T]
        parts += [body.inertia, place.translation, axis, body.lever, (body.mass,)]
    links = np.maximum(np.diag(arm.mass_matrix(plant.q)) - arm.armature, 0.0)
    damper = drives.damper(links, arm.armature, drives.joint_stiffness)
    parts += [plant.q, arm.armature, drives.joint_stiffness, damper, drives.backlash / 2]
    parts += [arm.friction.viscous, arm.friction.coulomb, drives.stiction, arm.effort_limit]
    parts += [drives.torque_lag, drives.velocity_lag, drives.encoder_step, drives.velocity_noise]
    return np.concatenate([np.ravel(part) for part in parts], dtype=float)


def robot_description(settings: PlantSettings, record: str = "") -> str:
    """The arm's URDF, with the simulated hardware in place of any other."""
    arm = Plant(settings).arm
    robot = xml_tree.parse(arm.urdf)
    for other in robot.findall("ros2_control"):
        robot.remove(other)
    control = ET.SubElement(robot, "ros2_control", name="simulated_arm", type="system")
    hardware = ET.SubElement(control, "hardware")
    ET.SubElement(hardware, "plugin").text = "hgsmc_ros2_control/SimulatedArm"
    values = {
        "arm": " ".join(map(repr, arm_numbers(settings).tolist())),
        "delay": str(round(settings.link.delay / settings.period)),
        "record": record,
    }
    for name, text in values.items():
        if text:
            ET.SubElement(hardware, "param", name=name).text = text
    for name in arm.joints:
        joint = ET.SubElement(control, "joint", name=name)
        ET.SubElement(joint, "command_interface", name="effort")
        for kind in ("position", "velocity", "effort"):
            ET.SubElement(joint, "state_interface", name=kind)
    return ET.tostring(robot, encoding="unicode")
