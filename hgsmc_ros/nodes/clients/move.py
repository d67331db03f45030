"""Sending a running controller one motion, and waiting for its outcome."""

import time
import uuid
from collections.abc import Callable

import numpy as np
from builtin_interfaces.msg import Duration
from rclpy.node import Node
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from hgsmc_ros.arrays import Array
from hgsmc_ros.errors import HgsmcError
from hgsmc_ros.motion.trajectory import Plan
from hgsmc_ros.nodes.clients.remote import DISCOVERY, Remote, find_controller
from hgsmc_ros.nodes.shared.process import Process
from hgsmc_ros.supervision.supervisor import Mode

_PATIENCE = 10.0


class Mover:
    """Finds the controller. It uses the topic, and so needs no `control_msgs`."""

    def __init__(self, process: Process, node: Node, name: str | None) -> None:
        self._process = process
        sure = time.monotonic() + (0 if name else DISCOVERY)  # Another may yet turn up.
        self._wait(
            lambda: time.monotonic() > sure and find_controller(node, name),
            f"found no controller{f' {name}' * bool(name)}; does it run, in this ROS_DOMAIN_ID?",
        )
        self.remote = remote = Remote(node, find_controller(node, name) or "")
        topic = f"{remote.name}/joint_trajectory"
        self._publisher = node.create_publisher(JointTrajectory, topic, 10)

        def answered() -> object:
            remote.listen()
            heard = remote.settings and remote.report and self._publisher.get_subscription_count()
            return heard and (remote.snapshot or not self._is_tracking)

        self._wait(answered, f"{remote.name} does not answer")
        assert remote.settings and remote.report
        if not self._is_tracking:
            raise HgsmcError(f"{remote.name} takes no motion now: {remote.report.message}")
        self.settings = remote.settings

    @property
    def pose(self) -> Array:
        """Where a motion would start from: the reference, or else the arm."""
        self.remote.listen()
        snapshot = self.remote.snapshot
        assert snapshot
        return snapshot.q_ref if np.isfinite(snapshot.q_ref).all() else snapshot.q

    def send(self, plan: Plan, progress: Callable[[float], object]) -> Array:
        """Returns each joint's largest error. If it does not get there, the arm is stopped."""
        remote, label = self.remote, f"move-{uuid.uuid4().hex[:8]}"
        assert remote.snapshot
        began, largest = remote.snapshot.t, np.zeros_like(remote.snapshot.q)
        self._publisher.publish(_message(plan, label))
        fate, deadline = "", time.monotonic() + _PATIENCE
        while fate in ("", "running"):
            time.sleep(0.02)
            for snapshot in remote.listen():
                gap = np.remainder(snapshot.q - snapshot.q_ref + np.pi, 2 * np.pi) - np.pi
                largest = np.fmax(largest, np.abs(gap))
                progress(snapshot.t - began)
            assert remote.report
            known = remote.report.values.get(f"trajectory/{label}")
            fate = known or ("aborted: replaced by a newer trajectory" if fate else "")
            lost = remote.is_silent or not (fate or time.monotonic() < deadline)
            if self._process.stopping or lost:
                self._publisher.publish(JointTrajectory())
                time.sleep(0.2)
                if lost:
                    raise HgsmcError(f"{remote.name} stopped answering; it was told to stop")
                raise KeyboardInterrupt
        if fate != "succeeded":
            raise HgsmcError(f"the motion was {fate}")
        return largest

    @property
    def _is_tracking(self) -> bool:
        report = self.remote.report
        return bool(report and report.values.get("mode") == Mode.TRACKING.value)

    def _wait(self, condition: Callable[[], object], problem: str) -> None:
        deadline = time.monotonic() + _PATIENCE
        if not self._process.wait_until(lambda: condition() or time.monotonic() > deadline):
            raise KeyboardInterrupt
        if not condition():
            raise HgsmcError(problem)


def _message(plan: Plan, label: str) -> JointTrajectory:
    message = JointTrajectory(joint_names=plan.names)
    message.header.frame_id = label
    for point in plan.points:
        seconds, nanoseconds = divmod(round(1e9 * point.time), 10**9)
        values = {name: list(map(float, getattr(point, name))) for name in point._fields[1:]}
        duration = Duration(sec=seconds, nanosec=nanoseconds)
        message.points.append(JointTrajectoryPoint(time_from_start=duration, **values))
    return message
