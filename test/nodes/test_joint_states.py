"""The controller node against a driver that we play by hand."""

import signal
import time

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.arms import TWO_LINK, urdf_of
from support.ros import wait_for

# isort: split
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray, String

from hgsmc_ros import Arm
from hgsmc_ros.nodes.shared.qos import LATCHED

pytestmark = pytest.mark.slow

POSE = np.array([0.3, -1.0, 1.2, -0.5, 0.4, np.pi - 1e-9])
BEST_EFFORT = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)


class Driver:
    """Reports a UR5 that stands still, over best-effort QoS."""

    def __init__(self, network, kind=Float64MultiArray, **parameters):
        self.arm = Arm.from_urdf(urdf_of("ur5"))
        usual = {"urdf": urdf_of("ur5"), "hardware_compensates_gravity": False}
        self.controller = network.start(
            "controller", **usual | {"safety__state_timeout": 5} | parameters
        )
        self.commands = network.tap(kind, "effort_controller/commands")
        self._publisher = network.publisher(JointState, "joint_states", BEST_EFFORT)
        self.stamp = 10**9
        wait_for(lambda: self.send() or len(self.commands))
        time.sleep(0.1)

    def send(self, step=10**6, **fields):
        self.stamp += step
        usual = {"name": self.arm.joints, "position": POSE.tolist(), "velocity": [0.0] * 6}
        message = JointState(**usual | fields)
        message.header.stamp.sec, message.header.stamp.nanosec = divmod(self.stamp, 10**9)
        self._publisher.publish(message)

    def ask(self, **fields):
        count = len(self.commands)
        self.send(**fields)
        wait_for(lambda: len(self.commands) > count)
        return self.commands[-1]


def test_every_quirk_of_a_driver_gets_one_holding_command(network):
    driver = Driver(network)
    names, flipped = list(driver.arm.joints), POSE - [0, 0, 0, 0, 0, 2 * np.pi]
    quirks = [
        {},
        {"name": names[::-1], "position": POSE[::-1].tolist()},
        {"name": ["finger", *names], "position": [np.nan, *POSE], "velocity": [0.0] * 7},
        {"velocity": []},
        {"velocity": [np.nan] * 6},
        {"effort": [np.nan] * 6},
        {"position": flipped.tolist()},
        {"position": [np.nan] * 6},
        {"position": [0.0] * 6},
        {},
        {"step": 0},
        {"step": -(10**8)},
    ]
    useless = [
        {"name": ["finger"], "position": [0.0]},
        {"position": []},
    ]
    before = len(driver.commands)
    for quirk in quirks * 3:
        for fields in useless:
            driver.send(step=0, **fields)
        assert_allclose(driver.ask(**quirk).data, driver.arm.gravity(POSE), atol=1e-6)
    driver.stamp = 0
    for _ in range(5):
        assert_allclose(driver.ask(step=0).data, driver.arm.gravity(POSE), atol=1e-6)
    assert len(driver.commands) - before == 3 * len(quirks) + 5


def test_states_in_parts_are_joined(network):
    driver = Driver(network)
    names, before = driver.arm.joints, len(driver.commands)
    for _ in range(20):
        driver.send(name=names[:1], position=POSE[:1].tolist(), velocity=[0.0])
        command = driver.ask(step=0, name=names[1:], position=POSE[1:].tolist(), velocity=[0.0] * 5)
        assert_allclose(command.data, driver.arm.gravity(POSE), atol=1e-6)
    assert len(driver.commands) - before == 20


def test_a_lasting_jump_is_named_and_the_new_pose_is_held(network):
    driver, pose = Driver(network), POSE - [0.4, 0, 0, 0, 0, 0]
    commands = [driver.ask(position=pose.tolist()).data for _ in range(100)]
    assert_allclose(commands, [driver.arm.gravity(pose)] * 100, atol=1e-6)
    driver.controller.says("the reading of shoulder_pan_joint jumped")


def test_commands_may_carry_names_and_follow_the_order_of_joints(network):
    joints = list(Arm.from_urdf(urdf_of("ur5")).joints)[::-1]
    driver = Driver(network, JointState, command_type="joint_state", joints=joints)
    command = driver.ask()
    assert command.name == joints and command.header.stamp.nanosec == driver.stamp % 10**9
    assert_allclose(command.effort[::-1], driver.arm.gravity(POSE), atol=1e-6)


def test_telemetry_is_stamped_with_the_state_that_it_answers(network):
    driver = Driver(network)
    taps = [
        network.tap(JointState, f"hgsmc_controller/{name}") for name in ("reference", "sliding")
    ]
    wait_for(lambda: driver.ask() and all(map(len, taps)))
    command = driver.ask(position=(POSE - 1e-4).tolist())
    wait_for(lambda: all(t[-1].header.stamp.nanosec == driver.stamp % 10**9 for t in taps))
    reference, sliding = (tap[-1] for tap in taps)
    assert (reference.position.tolist(), reference.effort) == (POSE.tolist(), command.data)
    assert_allclose(sliding.position, -1e-4)
    assert max(sliding.velocity) < 0 and np.all(sliding.effort >= 0.2 * driver.arm.effort_limit)


@pytest.mark.parametrize("floats", [False, True])
def test_stale_states_get_the_undamped_safe_command_and_then_the_new_pose_is_held(network, floats):
    # use_sim_time with no /clock must not stop states from ageing.
    driver = Driver(
        network, hardware_compensates_gravity=floats, use_sim_time=floats, safety__state_timeout=0.5
    )
    moving = driver.ask(velocity=[0.5] * 6).data
    safe = driver.arm.gravity(POSE) * (not floats)
    assert not np.allclose(moving, safe, atol=0.1)
    wait_for(lambda: np.allclose(driver.commands[-1].data, safe))
    driver.controller.says("joint states are stale")
    held = driver.ask(position=(POSE - 1).tolist()).data
    assert_allclose(held, driver.arm.gravity(POSE - 1) * (not floats), atol=1e-6)


def test_the_urdf_may_come_late_from_its_topic(network):
    controller = network.start("controller", hardware_compensates_gravity=False)
    controller.says("waiting for robot_description")
    network.publisher(String, "robot_description", LATCHED).publish(
        String(data=TWO_LINK.read_text())
    )
    assert "shoulder" in network.tap(String, "hgsmc_controller/settings", LATCHED).next().data
    assert controller.end(signal.SIGTERM) == 0


def test_a_node_reads_a_file_that_rcl_would_refuse(network, tmp_path):
    lines = [
        "/**:",
        " ros__parameters:",
        f"  urdf: {TWO_LINK}",
        "  gains.k0: [2, 0.5]",
        "  period: 1e-3",
    ]
    (path := tmp_path / "windows.yaml").write_bytes("\r\n".join(lines).encode("utf-8-sig"))
    settings = network.tap(String, "hgsmc_controller/settings", LATCHED)
    network.start("controller", "--params-file", path, hardware_compensates_gravity=False)
    assert "gains.k0: [2.0, 0.5]" in settings.next().data


@pytest.mark.parametrize(
    ("role", "parameters", "message"),
    [
        ("controller", {"urdf": TWO_LINK}, "hardware_compensates_gravity: has no default"),
        ("controller", {"urdf": "gone.urdf"}, "gone.urdf: No such file"),
        ("controller", {"urdf": TWO_LINK, "perod": 1}, "did you mean 'period'"),
        ("controller", {"hardware_compensates_gravity": 1}, "expected true or false"),
        (
            "controller",
            {"hardware_compensates_gravity": True, "cpu_affinity": [999]},
            "may use CPUs",
        ),
        ("plant", {"urdf": TWO_LINK, "initial_position": [1, 2, 3]}, "3 values for 2 joints"),
    ],
)
def test_bad_input_ends_a_node_with_a_short_message(network, role, parameters, message):
    node = network.start(role, **parameters)
    assert node.end() == 2 and message in node.output and node.output.count("\n") == 1


def test_the_controller_loads_no_plotting_or_bag_library(network):
    import sys

    code = "import sys, hgsmc_ros.cli.main, hgsmc_ros.nodes.controller.node; print(*sys.modules)"
    child = network.run(sys.executable, "-c", code)
    assert child.end() == 0 and "rclpy" in child.output.split()
    assert {"matplotlib", "plotly", "rosbags", "tqdm"}.isdisjoint(child.output.split())
