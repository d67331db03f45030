"""Files that were written for joint_trajectory_controller, and for other nodes beside it."""

import pytest

from hgsmc_ros import InputError
from hgsmc_ros.configuration.roles import CONTROLLER, given_to, given_to_controller, read_config
from hgsmc_ros.parameters.ros_yaml import read_document
from hgsmc_ros.supervision.settings import JTC_ONLY, ControllerSettings

# Together, every parameter of JTC on Humble, Jazzy, Kilted and Rolling.
WORKING = {
    "joints": "[elbow]",
    "action_monitor_rate": 10.0,
    "allow_nonzero_velocity_at_trajectory_end": "false",
    "allow_partial_joints_goal": "true",
    "constraints.elbow.goal": 0.1,
    "constraints.elbow.trajectory": 0.2,
    "constraints.goal_time": 0.0,
    "constraints.stopped_velocity_tolerance": 0.2,
    "state_publish_rate": 0.0,
}
_PID = "p i d i_clamp ff_velocity_scale normalize_error angle_wraparound u_clamp_max u_clamp_min "
_PID += "i_clamp_max i_clamp_min antiwindup_strategy tracking_time_constant error_deadband"
IGNORED = {f"gains.elbow.{key}": 0.0 for key in _PID.split()} | {
    "allow_integration_in_goal_trajectories": "true",
    "allow_trajectory_replacement": "true",
    "cmd_timeout": 0.5,
    "command_interfaces": "[effort]",
    "command_joints": "[]",
    "constraints.decelerate_on_cancel": "true",
    "constraints.elbow.max_deceleration_on_cancel": 3.0,
    "interpolate_from_desired_state": "true",
    "interpolation_method": "splines",
    "open_loop_control": "false",
    "positions_upsampling.enable": "false",
    "positions_upsampling.policy_frequency": 0.0,
    "set_last_command_interface_value_as_state_on_activation": "true",
    "speed_scaling.command_interface": '""',
    "speed_scaling.initial_scaling_factor": 1.0,
    "speed_scaling.state_interface": "speed_scaling/speed_scaling_factor",
    "speed_scaling_interface_name": "speed_scaling/speed_scaling_factor",
    "state_interfaces": "[position, velocity]",
    "type": "joint_trajectory_controller/JointTrajectoryController",
    "update_rate": 500,
    "is_async": "false",
    "thread_priority": 50,
}
OURS = "arm: {ros__parameters: {hardware_compensates_gravity: true, period: 0.004}}\n"
FAULTS = {
    "ros__parameters: {a: {type: x}, a: {type: y}}": "a.type: is set twice",
    "ros__parameters: {a: }": "a: has no value",
    "ros__parameters: {a: [{b: 1}]}": "a: a list may hold only",
    "ros_parameters: {a: 1}": "is not under",
}


@pytest.fixture
def settings_of(tmp_path):
    def read(text):
        (path := tmp_path / "controllers.yaml").write_text(text)
        return ControllerSettings().updated(given_to_controller([path], None, {}).values())

    return read


def test_every_parameter_works_or_is_named_as_ignored(settings_of):
    values = WORKING | IGNORED | {"hardware_compensates_gravity": "true"}
    lines = "".join(f"    {name}: {value}\n" for name, value in values.items())
    settings = settings_of(f"arm:\n  ros__parameters:\n{lines}")
    assert settings.values().keys() >= WORKING.keys() and settings.node.state_publish_rate == 0
    assert {name for name in values if JTC_ONLY.fullmatch(name)} == IGNORED.keys()


def test_none_of_our_parameters_is_named_as_ignored():
    assert not list(filter(JTC_ONLY.fullmatch, ControllerSettings.declarations()))


@pytest.mark.parametrize("section", [*FAULTS, ""])
def test_a_fault_in_another_nodes_section_is_not_ours(settings_of, section):
    assert settings_of(f"controller_manager:\n  {section}\n{OURS}").loop.period == 0.004


@pytest.mark.parametrize(("section", "message"), FAULTS.items())
@pytest.mark.parametrize("node", ["hgsmc_plant", "/**"])
def test_the_same_fault_in_our_section_is_refused(settings_of, node, section, message):
    with pytest.raises(InputError, match=f"line 2: .*{message}"):
        settings_of(f"{node}:\n  {section}\n{OURS}")
    with pytest.raises(InputError, match=message):
        read_document(f"{node}:\n  {section}", "text")


@pytest.mark.parametrize("line", ["perod: 1", "gains: {k00: 1}", "safety:", "x: {joints: [a]}"])
def test_a_wrongly_indented_parameter_does_not_pass_for_another_node(settings_of, line):
    with pytest.raises(InputError, match=r"line 2: .* is not under"):
        settings_of(OURS + line)


def test_a_node_refuses_its_own_fault_even_if_a_later_file_overrides_it(tmp_path):
    (first := tmp_path / "a.yaml").write_text("arm: {ros__parameters: {period: 1, period: 2}}")
    (second := tmp_path / "b.yaml").write_text(OURS)
    entries = read_config(first) + read_config(second)
    with pytest.raises(InputError, match="period: is set twice"):
        given_to(CONTROLLER, entries)


def test_aliases_cannot_make_a_short_file_endless(settings_of):
    lines = ["other:", " ros__parameters:", "  a0: &a0 1"]
    for n in range(1, 12):
        lines.append(f"  a{n}: &a{n} {{{', '.join(f'k{k}: *a{n - 1}' for k in range(9))}}}")
    with pytest.raises(InputError, match="counting aliases"):
        settings_of("\n".join(lines))
