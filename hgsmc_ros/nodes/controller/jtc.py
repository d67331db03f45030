"""joint_trajectory_controller's messages, which need the optional package control_msgs."""

from collections.abc import Sequence
from typing import Any

from trajectory_msgs.msg import JointTrajectoryPoint

from hgsmc_ros.supervision.supervisor import Step

try:
    from control_msgs.action import FollowJointTrajectory
    from control_msgs.msg import JointTrajectoryControllerState as ControllerState

    AVAILABLE = True
except ImportError:
    FollowJointTrajectory = ControllerState = None
    AVAILABLE = False

__all__ = ["AVAILABLE", "ControllerState", "FollowJointTrajectory", "controller_state", "feedback"]


def controller_state(joints: Sequence[str], step: Step) -> Any:
    """A JointTrajectoryControllerState, without its stamp."""
    message = ControllerState(joint_names=list(joints))
    message.reference, message.feedback, message.error = _points(step)
    message.output = JointTrajectoryPoint(effort=step.torque.tolist())
    if hasattr(message, "speed_scaling_factor"):
        message.speed_scaling_factor = 1.0
    return message


def feedback(joints: Sequence[str], step: Step) -> Any:
    """The action's feedback, without its stamp."""
    message = FollowJointTrajectory.Feedback(joint_names=list(joints))
    message.desired, message.actual, message.error = _points(step)
    return message


def _points(step: Step) -> list[JointTrajectoryPoint]:
    """Reference, measurement, and the error with JTC's sign: reference minus measurement."""
    q_ref, v_ref, a_ref = (values.tolist() for values in step.reference)
    return [
        JointTrajectoryPoint(positions=q_ref, velocities=v_ref, accelerations=a_ref),
        JointTrajectoryPoint(positions=step.q.tolist(), velocities=step.v.tolist()),
        JointTrajectoryPoint(
            positions=(-step.error).tolist(), velocities=(step.reference[1] - step.v).tolist()
        ),
    ]
