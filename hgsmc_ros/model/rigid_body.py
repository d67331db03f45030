"""Building the Pinocchio model that an arm's settings describe."""

import numpy as np
import pinocchio as pin

from hgsmc_ros import limits
from hgsmc_ros.arrays import Array
from hgsmc_ros.errors import InputError, ParameterError, suggestion
from hgsmc_ros.model.locking import locked_positions
from hgsmc_ros.model.settings import ArmSettings, Payload
from hgsmc_ros.model.urdf import Description


def build_model(description: Description, settings: ArmSettings) -> pin.Model:
    """The model of the chosen joints, with the others locked, on its mount, with its payload."""
    description.check_choice(settings.joints)
    chosen = set(settings.joints) or description.arm_joints()
    if not chosen:
        raise InputError(f"{description.source}: has no revolute, continuous or prismatic joint")
    if len(chosen) > limits.JOINTS:
        raise InputError(
            f"{description.source}: {len(chosen)} joints are over the limit of {limits.JOINTS}; "
            "name some in the parameter joints"
        )
    try:
        model = pin.buildModelFromXML(description.dynamics_xml())
    except ValueError as error:
        raise InputError(f"{description.source}: {error}") from None

    if locked := locked_positions(description, settings, chosen, model):
        pose = np.array([locked.get(name, 0.0) for name in list(model.names)[1:]])
        model = pin.buildReducedModel(model, [model.getJointId(name) for name in locked], pose)

    mount = pin.rpy.rpyToMatrix(*settings.mount_rpy)
    model.gravity.linear = mount.T @ model.gravity.linear
    attach(model, settings.payload)
    return model


def joint_axes(model: pin.Model) -> Array:
    """What each joint turns about or slides along, in its own frame and in the tree's order."""
    data, zero = model.createData(), np.zeros(model.nq)
    columns = [
        np.reshape(pin.computeJointJacobian(model, data, zero, i + 1), (6, -1))[:, i]
        for i in range(model.nq)
    ]
    return np.array([column[:3] + column[3:] for column in columns])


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
