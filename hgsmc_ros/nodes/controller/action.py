"""The FollowJointTrajectory action: a translation between its messages and a Goal."""

from typing import Any

from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.node import Node
from rclpy.task import Future

from hgsmc_ros.errors import InputError
from hgsmc_ros.motion.goal import Goal, JointTolerance, Outcome, Tolerances
from hgsmc_ros.motion.trajectory import Trajectory, Waypoint, check_size
from hgsmc_ros.nodes.controller import jtc
from hgsmc_ros.nodes.controller.motion_topics import present_poses, time_until
from hgsmc_ros.supervision.clock import StateClock
from hgsmc_ros.supervision.supervisor import Supervisor

NAME = "~/follow_joint_trajectory"
ERROR_CODES = {
    Outcome.SUCCEEDED: 0,
    Outcome.CANCELLED: 0,
    Outcome.INTERRUPTED: -1,
    Outcome.LEFT_PATH: -4,
    Outcome.MISSED_GOAL: -5,
}


class TrajectoryAction:
    """Serves `~/follow_joint_trajectory`. Goals are refused until it is given a supervisor."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._target: tuple[Supervisor, StateClock] | None = None
        self._checked: Goal | None = None
        self._running: dict[bytes, tuple[Any, Goal, Future]] = {}
        self._timer = node.create_timer(1.0, self._send_feedback)
        self._timer.cancel()
        self._server = ActionServer(
            node,
            jtc.FollowJointTrajectory,
            NAME,
            self._execute,
            goal_callback=self._check,
            handle_accepted_callback=self._start,
            cancel_callback=self._cancel,
        )

    @property
    def busy(self) -> bool:
        """Whether a client still waits for a result."""
        return bool(self._running)

    def serve(self, supervisor: Supervisor, states: StateClock) -> None:
        """Pass goals to this supervisor from now on."""
        self._target = supervisor, states
        self._timer.timer_period_ns = round(1e9 / supervisor.settings.node.action_monitor_rate)

    def report_endings(self) -> None:
        """Let every goal that has ended send its result."""
        for _, goal, ended in self._running.values():
            if goal.outcome and not ended.done():
                ended.set_result(None)

    def _check(self, request: Any) -> GoalResponse:
        try:
            self._checked = self._read(request)
        except InputError as error:
            self._node.get_logger().error(f"goal refused: {error}")
            return GoalResponse.REJECT
        finally:
            # rclpy keeps requests for minutes, and freeing a long one at once would stall the loop.
            while request.trajectory.points:
                request.trajectory.points.pop()
        return GoalResponse.ACCEPT

    def _read(self, request: Any) -> Goal:
        self._check_alone()
        if self._target is None:
            raise InputError("the controller is not configured")
        supervisor, states = self._target
        supervisor.check_tracking()
        arm, settings, message = supervisor.arm, supervisor.settings, request.trajectory
        check_size(len(message.points), settings.trajectory)
        points = [
            Waypoint(
                _seconds(p.time_from_start), p.positions, p.velocities, p.accelerations, p.effort
            )
            for p in message.points
        ]
        poses = present_poses(supervisor)
        trajectory = Trajectory(arm, message.joint_names, points, settings.trajectory, poses)
        path, goal = (
            [JointTolerance(each.name, each.position, each.velocity) for each in tolerances]
            for tolerances in (request.path_tolerance, request.goal_tolerance)
        )
        goal_time = _seconds(request.goal_time_tolerance)
        stamp = message.header.stamp.sec * 10**9 + message.header.stamp.nanosec
        return Goal(
            trajectory,
            Tolerances(arm, settings.constraints, path, goal, goal_time),
            *time_until(stamp, self._node, states),
        )

    def _check_alone(self) -> None:
        """A client keeps the first answer. If that is another server's, it cannot cancel ours."""
        status = self._node.resolve_topic_name(f"{NAME}/_action/status")
        if self._node.count_publishers(status) > 1:
            raise InputError(
                f"another action server is also named {self._node.resolve_topic_name(NAME)}, and "
                "the client may take its answer for ours; unload the old controller (ros2 control "
                "unload_controller), since an inactive one still answers, or rename this node"
            )

    def _start(self, handle: Any) -> None:
        goal, self._checked = self._checked, None
        assert goal and self._target
        try:
            self._target[0].follow(goal)
        except InputError as error:
            goal.finish(Outcome.INTERRUPTED, str(error))
        self._running[bytes(handle.goal_id.uuid)] = (
            handle,
            goal,
            Future(executor=self._node.executor),
        )
        self._timer.reset()
        handle.execute()

    def _cancel(self, handle: Any) -> CancelResponse:
        if self._target and (running := self._running.get(bytes(handle.goal_id.uuid))):
            self._target[0].cancel(running[1])
        return CancelResponse.ACCEPT

    async def _execute(self, handle: Any) -> Any:
        key = bytes(handle.goal_id.uuid)
        _, goal, ended = self._running[key]
        await ended
        assert goal.outcome
        if goal.outcome is Outcome.SUCCEEDED:
            handle.succeed()
        elif goal.outcome is Outcome.CANCELLED:
            handle.canceled()
        else:
            self._node.get_logger().warning(f"goal aborted: {goal.reason}")
            handle.abort()
        del self._running[key]
        if not self._running:
            self._timer.cancel()
        code = ERROR_CODES[goal.outcome]
        return jtc.FollowJointTrajectory.Result(error_code=code, error_string=goal.reason)

    def _send_feedback(self) -> None:
        self.report_endings()
        if not (self._target and (step := self._target[0].step)):
            return
        feedback = jtc.feedback(self._target[0].arm.joints, step)
        feedback.header.stamp = self._node.get_clock().now().to_msg()
        for handle, goal, _ in self._running.values():
            if not goal.outcome:
                handle.publish_feedback(feedback)


def _seconds(duration: Any) -> float:
    return float(duration.sec + duration.nanosec / 1e9)
