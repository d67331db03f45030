"""The life of a node's process: start, signals, the executor's thread, and the end."""

import os
import signal
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from typing import TypeVar

import rclpy
from rclpy.exceptions import InvalidHandle
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from hgsmc_ros.errors import InputError
from hgsmc_ros.nodes.shared.network import EXIT_WITH

N = TypeVar("N", bound=Node)


class Process(ExitStack):
    """A context with ROS running.

    SIGINT and SIGTERM only set `stopping`. rclpy's own handlers would shut the context down, and
    no last command could be sent.
    """

    def __init__(self, ros_arguments: Sequence[str] = ()) -> None:
        super().__init__()
        self.interrupted = False
        self._failure: BaseException | None = None
        self._parent = int(os.getenv(EXIT_WITH, "0"))
        self._parent_checked = 0.0
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
                self.callback(signal.signal, number, signal.signal(number, self._interrupt))
        try:
            rclpy.init(
                args=["hgsmc", *ros_arguments], signal_handler_options=SignalHandlerOptions.NO
            )
        except RuntimeError as error:
            raise InputError(f"ROS refused its arguments: {error}") from None
        self.callback(rclpy.try_shutdown)

    @property
    def stopping(self) -> bool:
        """Whether the node should wind up."""
        if self._parent and (now := time.monotonic()) > self._parent_checked + 0.2:
            self._parent_checked = now
            self.interrupted |= os.getppid() != self._parent
        return self.interrupted or self._failure is not None

    def wait_until(self, condition: Callable[[], object]) -> bool:
        """Poll until `condition` holds. False if the process is stopping first."""
        while not (self.stopping or condition()):
            time.sleep(0.005)
        return not self.stopping

    def own(self, node: N) -> N:
        """Destroy a node at the end."""
        self.callback(node.destroy_node)
        return node

    def spin_aside(self, node: Node) -> None:
        """Serve a node's callbacks in a second thread. An exception there stops the process."""
        executor, done = SingleThreadedExecutor(), threading.Event()
        executor.add_node(node)
        alarm = node.create_guard_condition(lambda: None)

        def spin() -> None:
            try:
                while not done.is_set():
                    # Another thread may destroy an entity while the wait set is being built.
                    with suppress(InvalidHandle):
                        executor.spin_once()
            except Exception as error:
                self._failure = error

        def finish() -> None:
            done.set()
            alarm.trigger()
            thread.join(5)
            executor.shutdown(1)
            if self._failure:
                raise self._failure

        thread = threading.Thread(target=spin, name="executor", daemon=True)
        thread.start()
        self.callback(finish)

    def _interrupt(self, *_: object) -> None:
        self.interrupted = True
