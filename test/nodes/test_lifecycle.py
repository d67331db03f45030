"""Lifecycle transitions and parameters, through their services."""

import pytest
from numpy.testing import assert_allclose

from support.cell import POSE, Cell
from support.ros import wait_for

# isort: split
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from rcl_interfaces.srv import GetParameters
from sensor_msgs.msg import JointState


def change(network, label):
    service = "hgsmc_controller/change_state"
    assert network.call(ChangeState, service, transition=Transition(label=label)).success
    return network.call(GetState, "hgsmc_controller/get_state").current_state.label


def test_a_whole_life(network):
    cell = Cell(network, start=False)
    values = {"urdf": cell.arm.source, "armature": 0.1, "period": 0.002, "safety__state_timeout": 1}
    network.start("controller", autostart=False, hardware_compensates_gravity=False, **values)
    assert change(network, "configure") == "inactive"
    cell.status("inactive")
    assert not len(cell.commands)

    assert change(network, "activate") == "active"
    cell.commands.next()
    cell.start_moving()
    assert change(network, "deactivate") == "inactive"
    stopped = cell.come_to_rest()
    assert abs(stopped - POSE).max() < 0.5
    assert_allclose(cell.commands.next().data, cell.arm.gravity(stopped), atol=0.1)

    assert change(network, "cleanup") == "unconfigured"
    assert network.set_parameter("delay", 0.002).successful
    assert (change(network, "configure"), change(network, "activate")) == ("inactive", "active")
    cell.status("tracking")
    assert_allclose(cell.come_to_rest(), stopped, atol=0.02)
    assert change(network, "shutdown") == "finalized"


def test_gains_change_while_running_and_bad_ones_are_refused(network):
    cell = Cell(network)
    sliding = network.tap(JointState, "hgsmc_controller/sliding")

    def get(name):
        return network.call(GetParameters, "hgsmc_controller/get_parameters", names=[name]).values[
            0
        ]

    assert get("gains.k0").double_array_value.tolist() == pytest.approx([30] * 3 + [5.6] * 3)
    assert network.set_parameter("gains.k0", 7).successful
    wait_for(lambda: sliding.next().effort.tolist() == pytest.approx([7] * 6, rel=0.1))
    assert network.set_parameter("gains.k1", "[8, 8, 8, 2, 2, 0.5]").successful
    wait_for(lambda: get("gains.a").double_array_value[0] == 25)
    refused = {
        "gains.gamma": 1.5,
        "gains.k0": [1.0, 2.0],
        "gains.disturbance_bound": 9,
        "period": 0.01,
    }
    for name, value in refused.items():
        result = network.set_parameter(name, value)
        assert not result.successful and name.removeprefix("gains.") in result.reason
    assert_allclose(cell.come_to_rest(), POSE, atol=1e-3)
