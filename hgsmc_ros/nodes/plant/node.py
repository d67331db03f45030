"""The plant node: a simulated arm behind the same topics as a real one."""

import math
import os
import time
from collections.abc import Sequence

import numpy as np
from rclpy.duration import Duration
from rclpy.node import Node
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import String

from hgsmc_ros import cdr
from hgsmc_ros.arrays import Array
from hgsmc_ros.configuration.plant import PlantSettings
from hgsmc_ros.configuration.roles import PLANT, given_to
from hgsmc_ros.errors import InputError
from hgsmc_ros.motion.trajectory import joint_indices
from hgsmc_ros.nodes.shared import qos
from hgsmc_ros.nodes.shared.arguments import Arguments
from hgsmc_ros.nodes.shared.arm_link import COMMAND_TYPES
from hgsmc_ros.nodes.shared.inbox import Inbox
from hgsmc_ros.nodes.shared.network import SIMULATION_NAMESPACE, local_environment
from hgsmc_ros.nodes.shared.parameters import ParameterMirror
from hgsmc_ros.nodes.shared.process import Process
from hgsmc_ros.sim.plant import Plant

_RESEND = 0.5
"""A lockstep state that has had no answer for this long is sent again, s."""


class PlantNode(Node):
    """Publishes the plant's state and feeds it commands, on either of two clocks."""

    def __init__(self, plant: Plant) -> None:
        super().__init__(PLANT, namespace=SIMULATION_NAMESPACE)
        self._plant, settings, joints = plant, plant.settings, plant.arm.joints
        ParameterMirror(self, settings)
        self._clock_out = self.create_publisher(Clock, "/clock", qos.STREAM)
        self._states = self.create_publisher(JointState, "joint_states", qos.STREAM)
        self._truth = self.create_publisher(JointState, "~/disturbance", qos.STREAM)
        description = self.create_publisher(String, "robot_description", qos.LATCHED)
        description.publish(String(data=plant.arm.urdf))
        command_type = COMMAND_TYPES[settings.command_type]
        self._commands = Inbox(self, command_type, settings.command_topic, qos.ANY_PUBLISHER)
        self.create_subscription(JointState, "~/inject", self._inject, 10)
        self._awaited = set(settings.wait_for)
        for topic in settings.wait_for:
            self.create_subscription(String, topic, self._hearing(topic), qos.LATCHED)
        self._encode_state = cdr.JointStateEncoder(joints, "position", "velocity", "effort")
        self._encode_truth = cdr.JointStateEncoder(joints, "effort")
        self._decode = cdr.JointStateDecoder()

    def run(self, process: Process) -> None:
        """Simulate until `duration` is over or the process stops."""
        if process.wait_until(lambda: not self._awaited):
            (self._run_in_lockstep if self._plant.settings.lockstep else self._run_freely)(process)
        for publisher in (self._states, self._truth, self._clock_out):
            publisher.wait_for_all_acked(Duration(seconds=1.0))

    def _run_in_lockstep(self, process: Process) -> None:
        plant, factor = self._plant, self._plant.settings.real_time_factor
        self.get_logger().info(f"waiting for a controller in {self.get_namespace()}")
        process.wait_until(lambda: self._commands.matched and self._states.get_subscription_count())
        start = None
        while (command := self._exchange(process)) is not None:
            start = start or time.monotonic()
            if plant.finished:
                elapsed = time.monotonic() - start
                self.get_logger().info(f"simulated {plant.t:g} s in {elapsed:.2f} s")
                return
            plant.command(command)
            plant.step()
            if factor and (early := start + plant.t / factor - time.monotonic()) > 0:
                time.sleep(early)

    def _exchange(self, process: Process) -> Array | None:
        """Publish the state and wait for its answer; None if the process stops first."""
        state, sent = self._publish(), 1
        while (command := self._receive(time.monotonic() + _RESEND, first=True)) is None:
            if process.stopping:
                return None
            self._states.publish(state)
            sent += 1
        if sent > 1:  # Answers to the repeats must not pass for answers to later states.
            self._receive(time.monotonic() + _RESEND / 10)
        return None if process.stopping else command

    def _run_freely(self, process: Process) -> None:
        plant = self._plant
        interval = plant.settings.period / plant.settings.real_time_factor
        deadline, braked = time.monotonic(), True
        while not process.stopping:
            self._publish()
            # After a stall, catch up gradually: hardware sends no burst of states.
            deadline = max(deadline + interval, time.monotonic() - 20 * interval)
            command = self._receive(max(deadline, time.monotonic() + 0.6 * interval))
            if plant.finished:
                return
            if command is not None:
                plant.command(command)
                braked = False
            plant.step(braked=braked)

    def _publish(self) -> bytes:
        plant = self._plant
        state = self._encode_state(plant.stamp, *plant.measure(), plant.effort)
        self._states.publish(state)
        self._clock_out.publish(cdr.encode_clock(plant.stamp))
        if self._truth.get_subscription_count():
            self._truth.publish(self._encode_truth(plant.stamp, plant.disturbance()))
        return state

    def _receive(self, deadline: float, *, first: bool = False) -> Array | None:
        """The last valid command to come before `deadline`, or with `first` the first."""
        command = None
        while not (first and command is not None) and (left := deadline - time.monotonic()) > 0:
            if first:
                self._commands.wait(left)
            else:
                time.sleep(left)
            for data, _ in self._commands:
                try:
                    command = self._read_command(data)
                except InputError as error:
                    self.get_logger().error(f"command ignored: {error}", throttle_duration_sec=1.0)
        return command

    def _read_command(self, data: bytes) -> Array:
        arm = self._plant.arm
        if self._plant.settings.command_type == "array":
            cursor = cdr.Cursor(data)
            torque = np.frombuffer(data[cdr.float_array(cursor)[1]["data"]], cursor.order + "f8")
        else:
            _, names, _, _, effort = self._decode(data)
            torque = self._by_name(names, effort, partial=False)
        if len(torque) != arm.n or not math.isfinite(torque.sum()):
            raise InputError(f"it needs {arm.n} finite values, and has {torque.tolist()}")
        return torque

    def _by_name(self, names: Sequence[str], effort: Array, *, partial: bool) -> Array:
        indices = joint_indices(names, self._plant.arm, partial)
        if len(effort) != len(names) or not np.isfinite(effort).all():
            raise InputError(f"it needs {len(names)} finite efforts, and has {effort.tolist()}")
        torque = np.zeros(self._plant.arm.n)
        torque[indices] = effort
        return torque

    def _inject(self, message: JointState) -> None:
        try:
            self._plant.injected = self._by_name(
                message.name, np.array(message.effort), partial=True
            )
        except InputError as error:
            self.get_logger().error(f"injection ignored: {error}")

    def _hearing(self, topic: str) -> object:
        return lambda message: self._awaited.discard(topic)


def main(argv: Sequence[str]) -> None:
    """Run the plant until its duration is over or it is told to stop."""
    arguments = Arguments(argv)
    given = given_to(PLANT, arguments.entries(PLANT, SIMULATION_NAMESPACE))
    with given.blamed():
        plant = Plant(PlantSettings().updated(given.values()))
    if plant.settings.local_only:
        os.environ.update(local_environment())
    with Process(arguments.for_rcl) as process:
        node = process.own(PlantNode(plant))
        process.spin_aside(node)
        node.run(process)
