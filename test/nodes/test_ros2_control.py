"""Our nodes on the real controller_manager, forward controller and JTC, where installed."""

import pytest

from support.ros2_control import FORWARD, JTC, Rig, build_driver


@pytest.fixture(scope="session")
def driver(tmp_path_factory):
    return build_driver(tmp_path_factory.mktemp("driver"))


@pytest.fixture
def rig(network, driver, tmp_path):
    return Rig(network, driver, tmp_path)


def test_the_rig_holds_under_jtc_and_brakes_and_falls_without_torque(rig):
    rig.load(JTC)
    rig.load(FORWARD)
    rig.switch(JTC)
    assert rig.since(0, 1).travel < 0.01
    target = rig.q + 0.3
    rig.move(JTC, target)
    mark = rig.come_to_rest()
    assert rig.q == pytest.approx(target, abs=0.01)
    rig.brake(True)
    rig.switch(FORWARD, JTC)
    assert rig.since(mark, 0.5).travel < 0.001
    rig.brake(False)
    assert rig.since(mark, 1).travel > 0.3
