"""Parameter files as people type them, and the messages when they are wrong."""

import pytest

from hgsmc_ros import InputError
from hgsmc_ros.files import share_directory
from hgsmc_ros.parameters.ros_yaml import Entry
from hgsmc_ros.sim.config import given_to_controller
from hgsmc_ros.sim.experiment import Experiment
from hgsmc_ros.supervision.settings import ControllerSettings
from support.arms import TWO_LINK


def load(tmp_path, *lines, node="/**", encoding="utf-8", newline="\n"):
    rows = [f"{node}:", "  ros__parameters:", f"    urdf: {TWO_LINK}", *(f"    {x}" for x in lines)]
    (path := tmp_path / "arm.yaml").write_bytes(newline.join(rows).encode(encoding))
    return Experiment.load([path])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_numbers_may_be_typed_in_any_usual_way(tmp_path, encoding):
    lines = ["period: 2e-3", "gains: {k0: [2, 0.5], k1: 3}", "gains.approach_speed: .inf"]
    settings = load(tmp_path, *lines, encoding=encoding, newline="\r\n").controller
    assert (settings.loop.period, settings.gains.k0, settings.gains.k1) == (0.002, (2, 0.5), 3)
    assert settings.gains.approach_speed == float("inf")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("gains: {gama: 0.5}", "gains.gama: unknown parameter .did you mean 'gains.gamma'"),
        ("k0: 2", "k0: unknown parameter .did you mean 'gains.k0'"),
        ("gains.k0: [1, 2, 3]", "gains.k0: 3 values for 2 joints"),
        ("sensor.velocity_noise: [1]", "sensor.velocity_noise: 1 values for 2 joints"),
        ("period: 0,001", "period: expected a number, not '0,001'"),
        ("period: .nan", "period: expected a number"),
        ("period:", "period: has no value"),
        ("gains.inner: Poly", "gains.inner: must be one of poly, erf"),
        ("joints: [shoulder, wrist]", "joints: .* no movable joint 'wrist'"),
        ("constraints.wrist.goal: 0.1", "constraints.wrist.goal: 'wrist' is not one of"),
        ("protect_limits: maybe", "protect_limits: expected true or false"),
        ("urdf: again", "urdf: is set twice"),
        ("gains: [1, 2", "not valid YAML"),
        (
            "reference: {type: sine, center: 3, amplitude: 1}",
            "reference.center: .*leaves the range",
        ),
    ],
)
def test_a_mistake_is_named_with_its_file_and_line(tmp_path, line, message):
    with pytest.raises(InputError, match=f"arm.yaml, line 4: {message}"):
        load(tmp_path, line)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("period: 0.001", "not under '<node name>: ros__parameters:'"),
        ("hgsmc_controler: {ros__parameters: {period: 1}}", "did you mean 'hgsmc_controller'"),
        ("rviz: {ros__parameters: {a: 1}}", "has no parameters for hgsmc_controller"),
    ],
)
def test_a_file_of_the_wrong_shape_is_refused(tmp_path, text, message):
    (path := tmp_path / "arm.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        Experiment.load([path])


def test_a_renamed_controller_with_jtc_parameters_is_understood(tmp_path):
    lines = [
        "hardware_compensates_gravity: yes",
        "command_interfaces: [effort]",
        "gains.elbow.p: 9",
    ]
    experiment = load(tmp_path, *lines, "constraints.elbow.goal: 0.2", node="arm_controller")
    assert experiment.controller.constraints.by_joint == (("elbow.goal", 0.2),)
    assert experiment.plant.hardware_compensates_gravity


def test_anchors_and_merges_work(tmp_path):
    lines = ["disturbance.step: &a {torque: 2, start: 3}", "disturbance.pulse: {start: 4, <<: *a}"]
    pulse = load(tmp_path, *lines).plant.disturbance.pulse
    assert (pulse.torque, pulse.start) == (2, 4)


@pytest.mark.parametrize("urdf", [None, TWO_LINK])
def test_what_an_experiment_writes_reads_back_the_same(tmp_path, urdf):
    experiment = Experiment.load(urdf=urdf)
    (path := tmp_path / "again.yaml").write_text(experiment.to_yaml())
    assert Experiment.load([path]) == experiment


@pytest.mark.parametrize("name", ["ur", "franka", "ros2_control"])
def test_the_examples_hold_only_known_parameters(name):
    given = given_to_controller([share_directory() / f"config/examples/{name}.yaml"], None, {})
    settings = ControllerSettings().updated(given.values())
    settings.check_sizes(settings.arm.joints)
    assert settings.loop.hardware_compensates_gravity is (name != "ros2_control")


@pytest.mark.parametrize(
    ("pattern", "applies"),
    [("/**", True), ("/**/arm", True), ("/*/arm", True), ("/arm", False), ("/*", False)],
)
def test_wildcards_follow_rcl(pattern, applies):
    assert Entry(pattern, "", "", "").is_for("/left/arm") is applies


def test_per_joint_values_stay_with_their_joints_when_sources_are_layered(tmp_path):
    load(tmp_path, "joints: [shoulder, elbow]", "effort_limit: [50, 9]")
    first, second = tmp_path / "arm.yaml", tmp_path / "second.yaml"
    turned = Experiment.load([first], overrides={"joints": ["elbow", "shoulder"]})
    assert turned.controller.arm.effort_limit == (9, 50)
    second.write_text("/**: {ros__parameters: {joints: [elbow]}}")
    assert Experiment.load([first, second]).controller.arm.effort_limit == (9,)
    second.write_text("/**: {ros__parameters: {joints: [elbow, shoulder]}}")
    with pytest.raises(InputError, match="in another order"):
        Experiment.load([first, second])
