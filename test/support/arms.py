"""The arms that tests and benchmarks run on."""

import sys
from pathlib import Path

import pytest

from hgsmc_ros.files import share_directory

TWO_LINK = share_directory() / "urdf" / "two_link.urdf"
_FILES = {
    "ur5": "ur_description/urdf/ur5_robot.urdf",
    "ur10": "ur_description/urdf/ur10_robot.urdf",
    "panda": "panda_description/urdf/panda.urdf",
    "kinova": "kinova_description/robots/kinova.urdf",
    "ur3": "ur_description/urdf/ur3_robot.urdf",
    "xarm7": "xarm_description/urdf/xarm7.urdf",
    "z1": "z1_description/urdf/z1.urdf",
    "so101": "so_arm_description/urdf/so101.urdf",
    "double_pendulum": "double_pendulum_description/urdf/double_pendulum.urdf",
}
FIVE_ARMS = ("two_link", "ur5", "ur10", "panda", "kinova")
FURTHER_ARMS = ("ur3", "xarm7", "z1", "so101")


def urdf_of(name):
    """The path of an arm's URDF. Skips the test if example-robot-data is not installed."""
    if name == "two_link":
        return TWO_LINK
    for prefix in [*(Path(entry) / "cmeel.prefix" for entry in sys.path), Path(sys.prefix)]:
        if (path := prefix / "share/example-robot-data/robots" / _FILES[name]).is_file():
            return path
    return pytest.skip("needs the URDFs of example-robot-data")


def chain_urdf(kinds):
    """A serial arm with one joint for each of `kinds`, whose axes take turns."""
    parts = ['<robot name="chain"><link name="link0"/>']
    for i, kind in enumerate(kinds, 1):
        reach = 0.4 if kind == "prismatic" else 2.5
        parts.append(f"""
          <link name="link{i}"><inertial>
            <origin xyz="0.02 0.01 0.1"/><mass value="1.5"/>
            <inertia ixx="0.02" ixy="0" ixz="0" iyy="0.02" iyz="0" izz="0.01"/>
          </inertial></link>
          <joint name="joint{i}" type="{kind}">
            <parent link="link{i - 1}"/><child link="link{i}"/>
            <origin xyz="0 0 0.2"/><axis xyz="{("1 0 0", "0 1 0", "0 0 1")[i % 3]}"/>
            <limit lower="-{reach}" upper="{reach}" velocity="3"
                   effort="{40 * (len(kinds) - i + 1) ** 2 + 100 * (kind == "prismatic")}"/>
          </joint>""")
    return "".join(parts) + "</robot>"
