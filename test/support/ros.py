"""Real nodes as processes, and a probe that talks to them over real DDS on loopback."""

import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest

rclpy = pytest.importorskip("rclpy", reason="needs ROS 2, or the extra [ros]")

from rcl_interfaces.srv import SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile
from rclpy.serialization import deserialize_message
from rclpy.signals import SignalHandlerOptions

from hgsmc_ros.nodes.shared.inbox import Inbox
from hgsmc_ros.nodes.shared.network import local_environment
from hgsmc_ros.parameters.ros_yaml import write_value
from support import ROOT

DEEP = QoSProfile(depth=5000)


def isolate():
    """Keep this process and its children on loopback, in a domain of their own."""
    os.environ.update(local_environment(), ROS_DOMAIN_ID=str(30 + os.getpid() % 60))


def wait_for(condition, timeout=20.0):
    """The first true value of `condition`."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.01)
    return value


class Child:
    """A process with its output in a file."""

    def __init__(self, command, log, **options):
        self._log = log
        path = os.pathsep.join(filter(None, [os.getenv("PYTHONPATH"), str(ROOT)]))
        with log.open("w") as file:
            self.process = subprocess.Popen(
                [str(word) for word in command],
                stdout=file,
                stderr=file,
                env=os.environ | {"PYTHONPATH": path, "ROS_LOG_DIR": str(log.parent / "ros")},
                cwd=log.parent,
                start_new_session=True,
                **options,
            )

    @property
    def output(self):
        return self._log.read_text()

    def says(self, text):
        return wait_for(lambda: text in self.output)

    def descendants(self):
        """The ids of the processes that this one started, by their command lines."""
        ids = Path(f"/proc/{self.process.pid}/task").glob("*/children")
        pids = [int(pid) for file in ids for pid in file.read_text().split()]
        return {Path(f"/proc/{pid}/cmdline").read_text().replace("\0", " "): pid for pid in pids}

    def end(self, number=None, timeout=60):
        """The exit status, after a signal if one is given."""
        if number:
            self.process.send_signal(number)
        return self.process.wait(timeout)

    def stop(self):
        if self.process.poll() is None:
            self.process.send_signal(signal.SIGCONT)
            try:
                self.end(signal.SIGINT, 10)
            except subprocess.TimeoutExpired:
                os.killpg(self.process.pid, signal.SIGKILL)
                self.process.wait()


def is_running(pid):
    """Whether a process exists and is no zombie."""
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


class Tap:
    """Keeps every message of a topic, and converts it only when it is looked at."""

    def __init__(self, node, kind, topic, qos=DEEP):
        self.inbox, self._kind, self._raw = Inbox(node, kind, topic, qos), kind, []

    def __len__(self):
        self._raw.extend(self.inbox)
        return len(self._raw)

    def __getitem__(self, index):
        len(self)
        return deserialize_message(self._raw[index][0], self._kind)

    def raw(self):
        """Each message as it came, and when."""
        len(self)
        return list(self._raw)

    def field(self, name, start=0):
        return np.array([getattr(self[i], name) for i in range(start, len(self))])

    def arrivals(self):
        """Wall times, s."""
        len(self)
        return np.array([received for _, received in self._raw]) / 1e9

    def next(self):
        count = len(self)
        wait_for(lambda: len(self) > count)
        return self[-1]


class Network:
    """A probe node in a fresh namespace, and the nodes that were started in it."""

    _count = 0

    def __init__(self, folder):
        isolate()
        # A shell's background job ignores SIGINT, and our children would inherit that.
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if not rclpy.ok():
            rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
        Network._count += 1
        self.namespace = f"/test_{os.getpid()}_{Network._count}"
        self.node = rclpy.create_node("probe", namespace=self.namespace)
        self._folder, self.children, self._done = folder, [], False
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self.node)
        self._thread = threading.Thread(target=self._spin)
        self._thread.start()

    def run(self, *command, **options):
        log = self._folder / f"process{len(self.children)}.log"
        self.children.append(Child(command, log, **options))
        return self.children[-1]

    def hgsmc(self, *words, **options):
        return self.run(sys.executable, "-m", "hgsmc_ros", *words, **options)

    def start(self, role, *words, **parameters):
        for name, value in parameters.items():
            text = write_value(value) if isinstance(value, list) else value
            words += ("-p", f"{name.replace('__', '.')}:={text}")
        return self.hgsmc(role, "--ros-args", "-r", f"__ns:={self.namespace}", *words)

    def tap(self, kind, topic, qos=DEEP):
        return Tap(self.node, kind, topic, qos)

    def publisher(self, kind, topic, qos=10, listeners=1):
        publisher = self.node.create_publisher(kind, topic, qos)
        wait_for(lambda: publisher.get_subscription_count() >= listeners)
        return publisher

    def call(self, kind, service, **fields):
        client = self.node.create_client(kind, service)
        assert client.wait_for_service(20)
        return result_of(client.call_async(kind.Request(**fields)))

    def set_parameter(self, name, value):
        """The controller's answer."""
        changes = [Parameter(name, value=value).to_parameter_msg()]
        service = "hgsmc_controller/set_parameters"
        return self.call(SetParameters, service, parameters=changes).results[0]

    def add_node(self, name):
        return self.spin(rclpy.create_node(name, namespace=self.namespace))

    def spin(self, node):
        self._executor.add_node(node)
        return node

    def close(self, quiet=False):
        for child in reversed(self.children):
            child.stop()
            print("" if quiet else child.output, end="")
        self._done = True
        self._thread.join()
        for node in self._executor.get_nodes():
            node.destroy_node()
        self._executor.shutdown()

    def _spin(self):
        while not self._done:
            self._executor.spin_once(0.05)


def result_of(future, timeout=20.0):
    wait_for(future.done, timeout)
    return future.result()
