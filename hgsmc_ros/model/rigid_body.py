"""Building the Pinocchio model that an arm's settings describe."""

import numpy as np
import pinocchio as pin

from hgsmc_ros.errors import InputError, ParameterError, suggestion
from hgsmc_ros.model.settings import ArmSettings, Payload
from hgsmc_ros.model.urdf import Description, assignments
from hgsmc_ros.parameters.kinds import REAL


def build_model(description: Description, settings: ArmSettings) -> pin.Model:
    """The model of the chosen joints, with the others locked, on its mount, with its payload."""
    description.check_choice(settings.joints)
    chosen = set(settings.joints) or description.arm_joints()
    if not chosen:
        raise InputError(f"{description.source}: has no revolute, continuous or prismatic joint")
    try:
        model = pin.buildModelFromXML(description.dynamics_xml())
    except ValueError as error:
        raise InputError(f"{description.source}: {error}") from None

    locked = [name for name in list(model.names)[1:] if name not in chosen]
    pose = np.zeros(model.nq)
    for name in locked:
        joint = description.joints[name]
        pose[model.getJointId(name) - 1] = np.clip(0.0, joint.lower, joint.upper)
    for name, value in assignments(settings.locked_positions, "locked_positions").items():
        try:
            if name not in locked:
                raise ValueError(f"'{name}' is not among the locked joints: {', '.join(locked)}")
            pose[model.getJointId(name) - 1] = REAL.read(value)
        except ValueError as error:
            raise ParameterError("locked_positions", str(error)) from None
    if locked:
        model = pin.buildReducedModel(model, [model.getJointId(name) for name in locked], pose)

    mount = pin.rpy.rpyToMatrix(*settings.mount_rpy)
    model.gravity.linear = mount.T @ model.gravity.linear
    attach(model, settings.payload)
    return model


def payload_frame(model: pin.Model, link: str) -> tuple[int, pin.SE3]:
    """The joint that moves `link` (by default the last), and the link's pose in its frame."""
    if not link:
        return model.njoints - 1, pin.SE3.Identity()
    links = {f.name: f for f in model.frames if f.type == pin.FrameType.BODY}
    if link not in links:
        raise ParameterError("payload.link", f"no link '{link}'{suggestion(link, links)}")
    return links[link].parentJoint, links[link].placement.copy()


def attach(model: pin.Model, payload: Payload) -> None:
    """Add a point mass to the model."""
    joint, placement = payload_frame(model, payload.link)
    if payload.mass > 0:
        inertia = pin.Inertia(payload.mass, np.array(payload.com), np.zeros((3, 3)))
        model.inertias[joint] = model.inertias[joint] + placement.act(inertia)
