"""URDFs as users have them."""

import re

import numpy as np
import pinocchio as pin
import pytest
from numpy.testing import assert_allclose

from hgsmc_ros import Arm, InputError
from support.arms import TWO_LINK, chain_urdf, urdf_of

TEXT = TWO_LINK.read_text()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("</robot>", "", "not valid XML"),
        ("robot", "sdf", "root element is <sdf>"),
        ('value="4.84"', 'value="4,84"', "link 'forearm'.*4,84.*not a number"),
        ('value="4.84"', 'value="-1"', "forearm.*negative"),
        ('<mass value="10"/>', "", "upper_arm.*lacks <mass"),
        ('effort="20"', 'effort="0"', "no effort limit for elbow.*effort_limit"),
        ('<child link="forearm"/>', '<child link="forarm"/>', "'forarm' does not exist"),
        ('name="elbow"', 'name="shoulder"', "two joints named 'shoulder'"),
        ('type="revolute"', 'type="hinge"', "type 'hinge'"),
        ('xyz="0.5 0 0.06"', 'xyz="0.5 0"', "is not 3 numbers"),
        ('<link name="tool"/>', '<link name="tool"/><link name="lost"/>', "one root link"),
        ('lower="-3.1"', 'lower="4"', "above <limit upper>"),
    ],
)
def test_a_broken_urdf_is_refused_with_its_name_and_the_cause(tmp_path, old, new, message):
    (path := tmp_path / "arm.urdf").write_text(TEXT.replace(old, new))
    with pytest.raises(InputError, match=f"arm.urdf: .*{message}"):
        Arm.from_urdf(path)


def test_missing_inertia_is_named_and_armature_mends_it(tmp_path):
    (path := tmp_path / "arm.urdf").write_text(re.sub("(?s)<inertial>.*?</inertial>", "", TEXT))
    with pytest.raises(InputError, match=r"<inertial> to upper_arm, forearm.*armature"):
        Arm.from_urdf(path)
    assert Arm.from_urdf(path, armature=0.1).massless_links == ["upper_arm", "forearm"]


def test_the_double_pendulum_needs_effort_limits():
    with pytest.raises(InputError, match="no effort limit for joint1, joint2"):
        Arm.from_urdf(urdf_of("double_pendulum"))
    assert Arm.from_urdf(urdf_of("double_pendulum"), effort_limit=2).effort_limit.tolist() == [2, 2]


def test_an_unknown_joint_gets_a_suggestion():
    with pytest.raises(InputError, match=r"no movable joint 'elbw'.*did you mean 'elbow'"):
        Arm.from_urdf(TWO_LINK, ["shoulder", "elbw"])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(tmp_path, two_link, encoding):
    (path := tmp_path / "arm.urdf").write_bytes(
        ("\n" + TEXT).replace("\n", "\r\n").encode(encoding)
    )
    assert_allclose(Arm.from_urdf(path).mass_matrix(np.ones(2)), two_link.mass_matrix(np.ones(2)))


def test_xacro_takes_arguments_and_meshes_may_be_missing(tmp_path):
    text = TEXT.replace('name="two_link"', 'name="x" xmlns:xacro="http://www.ros.org/wiki/xacro"')
    text = text.replace('effort="20"', 'effort="${2 * $(arg strength)}"')
    text = text.replace('<box size="0.6 0.1 0.06"/>', '<mesh filename="package://gone/a.stl"/>')
    (path := tmp_path / "arm.urdf.xacro").write_text(text)
    assert Arm.from_urdf(path, xacro_args=["strength:=7"]).effort_limit.tolist() == [60, 14]
    with pytest.raises(InputError, match=r"xacro failed.*strength"):
        Arm.from_urdf(path)


@pytest.fixture
def load(tmp_path):
    def of(text, *joints, encoding="utf-8", **settings):
        (path := tmp_path / "arm.urdf").write_bytes(text.encode(encoding))
        return Arm.from_urdf(path, joints, **settings)

    return of


CHAIN = chain_urdf(["revolute"] * 4)
POSE = np.array([0.3, -0.7, 0.5, 1.1])


def changed(joint, addition, text=CHAIN):
    return text.replace(f'<child link="link{joint}"/>', f'<child link="link{joint}"/>{addition}')


@pytest.mark.parametrize("seed", range(8))
def test_quaternions_turn_joints_and_inertias(load, seed):
    angles = np.random.default_rng(seed).uniform(-3, 3, 3)
    angles[1] = np.pi / 2 if seed < 2 else angles[1]
    quaternion = (1 + seed) * pin.Quaternion(pin.rpy.rpyToMatrix(angles)).coeffs()
    by_angles, by_quaternion = (
        load(CHAIN.replace("<origin ", f'<origin {key}="{" ".join(map(str, values))}" '))
        for key, values in (("rpy", angles), ("quat_xyzw", quaternion))
    )
    torques = (arm.rigid_body_torque(POSE, POSE, POSE) for arm in (by_angles, by_quaternion))
    assert_allclose(*torques, atol=1e-6)
    assert np.abs(by_angles.gravity(POSE) - load(CHAIN).gravity(POSE)).max() > 0.1


def test_a_mimic_joint_that_carries_others_is_refused_unless_it_is_locked_by_name(load):
    text = changed(2, '<mimic joint="joint1" multiplier="-1"/>')
    with pytest.raises(InputError, match="'joint2' mimics 'joint1' and carries joint3, joint4"):
        load(text)
    assert load(text, locked_positions=["joint2:=0"]).joints == ("joint1", "joint3", "joint4")
    with pytest.raises(InputError, match=r"'joint4' mimics 'joint2' and carries 1.5 kg"):
        load(changed(4, '<mimic joint="joint2"/>'))


def test_a_mimic_joint_stands_where_its_locked_driver_puts_it(load):
    text = changed(2, '<mimic joint="joint1" multiplier="-2" offset="-0.1"/>')
    arm = load(text, "joint3", "joint4", locked_positions=["joint1:=0.3"])
    assert_allclose(arm.gravity(POSE[2:]), load(CHAIN).gravity(POSE)[2:])


def test_equal_limits_mean_no_travel(load):
    text = CHAIN.replace('lower="-2.5" upper="2.5"', 'lower="0.3" upper="0.3"', 1)
    with pytest.raises(InputError, match="equal limits leave joint1 no travel"):
        load(text)
    others = load(text, "joint2", "joint3", "joint4")
    assert_allclose(others.gravity(POSE[1:]), load(CHAIN).gravity(POSE)[1:])
    assert load(text, unlimited_joints=["joint1"]).upper[0] == np.inf


def test_absent_limits_are_pointed_out(load):
    arm = load(CHAIN.replace('lower="-2.5" upper="2.5"', "", 1))
    assert arm.upper[0] == np.inf and "joint1 no position limits" in arm.cautions[0]


@pytest.mark.parametrize(
    ("soft", "limits"),
    [
        ('soft_lower_limit="-1" soft_upper_limit="2"', [-1, 2]),
        ('soft_lower_limit="-9" soft_upper_limit="0"', [-2.5, 0]),
        ('soft_lower_limit="0" soft_upper_limit="0"', [-2.5, 2.5]),
        ("", [-2.5, 2.5]),
    ],
)
def test_soft_limits_narrow_the_range(load, soft, limits):
    arm = load(changed(1, f'<safety_controller k_velocity="10" {soft}/>'))
    assert [arm.lower[0], arm.upper[0]] == limits


@pytest.mark.parametrize(
    "text",
    [
        changed(1, "<!-- ---- <xacro:unused/> -- café -->"),
        changed(1, '<drake:rotor_inertia value="1"/><sensor:camera a:b="1"/>'),
        CHAIN.replace("</robot>", '<drake:joint name="x" type="ball"/></robot>'),
        CHAIN.replace("</robot>", '<gazebo if="a < b">R&D &nbsp;</gazebo></robot>'),
        CHAIN.replace('xyz="0 1 0"', 'xyz="0 3 0"'),
        '\n<?xml version="1.0"?>\n<!-- a comment -->' + CHAIN,
        CHAIN + "\n<!-- the end --><more/>",
    ],
    ids=range(7),
)
def test_what_urdfdom_loads_gives_the_same_dynamics(load, text):
    theirs = pin.buildModelFromXML(text)
    expected = pin.rnea(theirs, theirs.createData(), POSE, POSE, POSE)
    assert_allclose(load(text, encoding="latin-1").rigid_body_torque(POSE, POSE, POSE), expected)


def test_a_gripper_is_pointed_out_and_stays_in(load):
    text = CHAIN.replace('"joint4"', '"gripper"')
    assert load(text).n == 4 and "gripper looks like a gripper" in load(text).cautions[0]
    assert not (load(CHAIN).cautions or load(text, "joint1", "gripper").cautions)
    assert not Arm.from_urdf(urdf_of("panda")).cautions
    assert (
        "joint3 is taken for a gripper" in load(changed(4, '<mimic joint="joint3"/>')).cautions[0]
    )


def package(folder, name, **files):
    (folder / "urdf").mkdir(parents=True)
    (folder / "package.xml").write_text(f"<package><name>{name}</name></package>")
    for stem, body in files.items():
        root = '<robot name="$(arg name)" xmlns:xacro="http://www.ros.org/wiki/xacro">'
        (folder / f"urdf/{stem}.xacro").write_text(f"{root}{body}</robot>")
    return folder / "urdf/top.xacro"


def test_xacro_finds_packages_that_are_only_cloned(tmp_path, monkeypatch):
    monkeypatch.delenv("AMENT_PREFIX_PATH", raising=False)
    include = '<xacro:include filename="$(find {})/urdf/{}.xacro"/>'.format
    top = '<xacro:arg name="name" default="a"/>' + include("cell", "inner")
    path = package(tmp_path / "ws/src/Cell_Repo", "cell", top=top, inner=include("vendor", "body"))
    with pytest.raises(InputError, match=r"'vendor' was not found.*its workspace$"):
        Arm.from_urdf(path)
    body = CHAIN.removeprefix('<robot name="chain">').removesuffix("</robot>")
    package(tmp_path / "ws/src/Vendor/description", "vendor", body=body)
    assert Arm.from_urdf(path).n == 4
    assert "xacro_args has nme" in Arm.from_urdf(path, xacro_args=["name:=b", "nme:=b"]).cautions[0]

    package(elsewhere := tmp_path / "elsewhere", "vendor", body=body.replace("joint1", "first"))
    monkeypatch.setenv("ROS_PACKAGE_PATH", str(elsewhere))
    assert Arm.from_urdf(path).joints[0] == "first"
