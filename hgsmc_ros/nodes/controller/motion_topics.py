"""Trajectories and setpoints that arrive on topics."""

import time
from collections.abc import Callable

from rclpy.node import Node
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory

from hgsmc_ros.arrays import Array
from hgsmc_ros.cdr import Cursor, JointStateDecoder
from hgsmc_ros.errors import InputError
from hgsmc_ros.motion.goal import Goal, Outcome, Tolerances
from hgsmc_ros.motion.setpoint import Setpoint
from hgsmc_ros.motion.trajectory import Trajectory, check_size
from hgsmc_ros.motion.wire import decode_trajectory
from hgsmc_ros.nodes.shared import qos
from hgsmc_ros.supervision.clock import StateClock
from hgsmc_ros.supervision.supervisor import Supervisor

_LABELS = 4
"""What became of a trajectory is reported for the newest so many labels."""


def time_until(stamp: int, node: Node, states: StateClock) -> tuple[float, float | None]:
    """A trajectory's stamp as a Goal's `wait` and `since`. A zero stamp means at once.

    The sender may keep the node's time or that of the joint states.
    """
    if not stamp:
        return 0.0, None
    return states.locate(stamp, node.get_clock().now().nanoseconds, time.monotonic_ns())


def present_poses(supervisor: Supervisor) -> list[Array]:
    """Where the arm is, as measured and by its reference; nothing unless it is tracking."""
    step = supervisor.step
    return [step.q, step.reference[0]] if step else []


class MotionTopics:
    """`~/joint_trajectory` and `~/setpoint`. What is refused is logged, and the motion goes on.

    A trajectory without points stops the arm, whatever its stamp and joint names.
    """

    def __init__(
        self, node: Node, supervisor: Supervisor, states: StateClock, notify: Callable[[], None]
    ) -> None:
        self._notify = notify
        self._node, self._supervisor, self._states = node, supervisor, states
        self._decode = JointStateDecoder()
        self._subscriptions = [
            # Reliable, unlike JTC on Fast DDS: a long trajectory is many packets, all needed.
            node.create_subscription(
                JointTrajectory, "~/joint_trajectory", self._on_trajectory, 10, raw=True
            ),
            node.create_subscription(
                JointState, "~/setpoint", self._on_setpoint, qos.ANY_PUBLISHER, raw=True
            ),
        ]
        self._goals: list[Goal] = []
        self._labelled: dict[str, Goal | InputError] = {}

    def fates(self) -> dict[str, str]:
        """For the diagnostics: what became of trajectories, by the `frame_id` that labels them."""
        return {f"trajectory/{label}": _fate(x) for label, x in self._labelled.items()}

    def report_endings(self) -> None:
        """Log trajectories that failed, since a topic has no result to say so."""
        for goal in [goal for goal in self._goals if goal.outcome]:
            self._goals.remove(goal)
            if goal.failed:
                self._node.get_logger().error(f"trajectory aborted: {goal.reason}")

    def close(self) -> None:
        """Unsubscribe."""
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)

    def _on_trajectory(self, data: bytes) -> None:
        arm, settings = self._supervisor.arm, self._supervisor.settings
        label = ""
        try:
            (header := Cursor(data)).time()
            label = header.text()[:100]
            stamp, names, points = decode_trajectory(
                data, lambda count: check_size(max(count, 1), settings.trajectory)
            )
            if not points:
                self._supervisor.stop()
                return
            poses = present_poses(self._supervisor)
            trajectory = Trajectory(arm, names, points, settings.trajectory, poses)
            wait, since = time_until(stamp, self._node, self._states)
            goal = Goal(trajectory, Tolerances(arm, settings.constraints), wait, since)
            self._supervisor.follow(goal)
        except InputError as error:
            self._node.get_logger().error(f"trajectory refused: {error}")
            self._note(label, error)
        else:
            self._goals.append(goal)
            self._note(label, goal)
        self.report_endings()

    def _note(self, label: str, request: Goal | InputError) -> None:
        if label:
            is_new = self._labelled.pop(label, None) is None
            self._labelled = dict([*self._labelled.items(), (label, request)][-_LABELS:])
            if is_new:
                self._notify()

    def _on_setpoint(self, data: bytes) -> None:
        supervisor = self._supervisor
        try:
            _, names, position, velocity, _ = self._decode(data)
            partial = supervisor.settings.trajectory.allow_partial_joints_goal
            poses = present_poses(supervisor)
            supervisor.chase(Setpoint(supervisor.arm, names, position, velocity, partial, poses))
        except InputError as error:
            self._node.get_logger().error(f"setpoint refused: {error}", throttle_duration_sec=1.0)


def _fate(request: Goal | InputError) -> str:
    if isinstance(request, InputError):
        return f"refused: {request}"
    if request.outcome is None:
        return "running"
    return "succeeded" if request.outcome is Outcome.SUCCEEDED else f"aborted: {request.reason}"
