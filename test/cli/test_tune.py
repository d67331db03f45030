"""``hgsmc tune``: what it tries, what it writes, and what it warns of."""

import json
import shutil
from pathlib import Path

import pytest

from hgsmc_ros.sim.experiment import Experiment
from support.arms import TWO_LINK, chain_urdf

ARM = (
    chain_urdf(["revolute"] * 3)
    .replace('effort="360"', 'effort="60"')
    .replace('effort="160"', 'effort="60"')
)
WRIST = """<link name="tip"><inertial><mass value="0.2"/>
    <inertia ixx="1e-4" ixy="0" ixz="0" iyy="1e-4" iyz="0" izz="1e-4"/></inertial></link>
  <joint name="wrist" type="revolute"><parent link="link3"/><child link="tip"/>
    <limit lower="-3" upper="3" effort="25" velocity="3"/></joint>"""


def urdf(*more, text=ARM):
    Path("arm.urdf").write_text(text.replace("</robot>", "".join(more) + "</robot>"))
    return "arm.urdf"


@pytest.mark.parametrize("options", [[], ["--drives", "quasi_direct", "--period", 0.002]], ids=str)
@pytest.mark.sweep
def test_the_trial_is_of_the_very_file_that_is_written(hgsmc, options):
    trial = json.loads(hgsmc("tune", urdf(WRIST), *options, "--json", "--out", "arm.yaml"))["trial"]
    again = json.loads(hgsmc("simulate", "arm.yaml", "--json"))["runs"][0]
    assert (trial["joints"], trial["times"]) == (again["joints"], again["times"])
    assert ("\n    armature:" in Path("arm.yaml").read_text()) == (not options)


@pytest.mark.slow
def test_a_rotor_is_guessed_only_for_a_feather_and_does_not_pass_for_a_measured_one(hgsmc):
    assert "wrist so little inertia" in " ".join(hgsmc("tune", urdf(WRIST)).split())
    assert Experiment.load(["arm.yaml"]).controller.arm.armature == (0, 0, 0, 0.05)
    hgsmc("tune", "arm.urdf", "--config", "arm.yaml", "--drives", "quasi_direct", "--period", 0.004)
    assert Experiment.load(["arm-2.yaml"]).controller.arm.armature == (0, 0, 0, 0)


def test_the_file_and_its_urdf_can_be_moved_together(hgsmc, tmp_path):
    Path("old/urdf").mkdir(parents=True)
    shutil.copy(TWO_LINK, "old/urdf/arm.urdf")
    hgsmc("tune", "old/urdf/arm.urdf", "--out", "old/config/arm.yaml")
    Path("old").rename("new")
    assert Experiment.load(["new/config/arm.yaml"]).plant.arm.urdf == str(
        tmp_path / "new/urdf/arm.urdf"
    )


@pytest.mark.slow
def test_margins_are_printed_and_drawn_and_no_picture_is_overwritten(hgsmc):
    printed = hgsmc("tune", TWO_LINK, "--drives", "geared", "--set", "gains.sensitivity_peak:=1.6")
    peak = float(printed.partition("bandwidth, Hz\n")[2].split()[1])
    assert 1.4 < peak <= 1.6 and Path("two_link-margins.png").stat().st_size > 10_000
    Path("two_link.yaml").unlink()
    assert "exists already" in hgsmc("tune", TWO_LINK, "--out", "two_link.yaml", status=2)


def test_gains_set_by_hand_that_oscillate_are_called_so(hgsmc):
    stiff = ["--set", "gains.horizon:=0.004", "--set", "gains.filter_bandwidth:=900"]
    figures = json.loads(hgsmc("tune", TWO_LINK, "--drives", "geared", *stiff, "--json"))
    assert figures["margins"] == {"stable": False, "stable_at_edges": False}
    assert "oscillate as it is described" in " ".join(figures["warnings"])


def test_it_does_not_blame_the_model_for_its_own_disturbance(hgsmc):
    figures = json.loads(hgsmc("tune", urdf(), "--json"))
    assert figures["trial"]["findings"] == [] and "drives is rigid" in " ".join(figures["warnings"])


def test_friction_on_a_wrist_without_a_rotor_is_tried_as_it_is(hgsmc):
    given = ["--armature", 0, "--set", "coulomb_friction:=3", "--set", "viscous_friction:=2"]
    figures = json.loads(hgsmc("tune", urdf(WRIST), *given, "--json"))
    assert figures["trial"]["loop"]["samples"] == 4001
    assert "wrist very little inertia" in " ".join(figures["warnings"])


def test_a_placeholder_effort_limit_is_pointed_out(hgsmc):
    text = ARM.replace('effort="60"', 'effort="5000"', 1)
    assert "limit of joint1 is over 100 times" in " ".join(hgsmc("tune", urdf(text=text)).split())


def test_a_transmissions_motor_inertia_is_used_and_named(hgsmc):
    transmission = """<transmission name="t"><joint name="wrist"/><actuator name="m">
      <mechanicalReduction>80</mechanicalReduction><motorInertia>3e-5</motorInertia>
      </actuator></transmission>"""
    assert "0.192 kg m², is from its <transmission>" in hgsmc("tune", urdf(WRIST, transmission))
    assert Experiment.load(["arm.yaml"]).controller.arm.armature[3] == 0.192
