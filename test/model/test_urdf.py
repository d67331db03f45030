"""URDFs as users have them."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hgsmc_ros import Arm, InputError
from support.arms import TWO_LINK, urdf_of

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
