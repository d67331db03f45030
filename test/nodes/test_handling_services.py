"""Hand guiding, a new payload and the stop on contact, as the node offers them."""

import signal

import numpy as np
import pytest

from support.cell import POSE, Cell
from support.ros import wait_for

# isort: split
from std_srvs.srv import SetBool, Trigger

from hgsmc_ros.model.settings import Payload

FRICTION = {"coulomb_friction": 1.0, "viscous_friction": 5.0, "friction_speed": 0.2}


def test_it_floats_and_holds_and_yields_to_a_push(network):
    cell = Cell(network, plant=FRICTION, safety__stop_on_contact=True, **FRICTION)
    assert network.call(SetBool, "hgsmc_controller/hand_guide", data=True).success
    cell.status("hand guiding")
    cell.push(0, 10)
    wait_for(lambda: cell.q[0] > POSE[0] + 0.3)
    cell.push(0, 0)
    left = cell.come_to_rest()
    assert network.call(SetBool, "hgsmc_controller/hand_guide", data=False).success
    cell.status("tracking")
    cell.wait(0.5)
    assert cell.q == pytest.approx(left, abs=0.01)

    cell.push(0, 40)
    cell.status("yielding until ~/reset: contact on shoulder_pan_joint")
    cell.push(0, 0)
    assert "latched" in network.call(SetBool, "hgsmc_controller/hand_guide", data=True).message
    assert "contact" in network.call(Trigger, "hgsmc_controller/reset").message
    cell.status("tracking")


@pytest.mark.slow
def test_a_declared_payload_reaches_the_model_and_the_watchdog(network):
    watchdog = network.start("watchdog")
    cell = Cell(network, plant={"disturbance__payload__mass": 3.0})
    watchdog.says("watching")

    def estimate():
        values = {item.key: item.value for item in cell.status("tracking").values}
        return float(values["disturbance/shoulder_lift_joint"])

    assert abs(estimate()) > 10
    assert "no link 'hand'" in network.set_parameter("payload.link", "hand").reason
    assert network.set_parameter("payload.mass", 3.0).successful
    wait_for(lambda: abs(estimate()) < 0.5)
    assert cell.q == pytest.approx(POSE, abs=1e-3)

    cell.controller.end(signal.SIGKILL)
    cell.wait(1)
    weight = cell.arm.with_payload(Payload(3.0)).gravity(cell.q)
    assert np.array(cell.commands[-1].data) == pytest.approx(weight, abs=0.5)
    assert cell.q == pytest.approx(POSE, abs=0.02)
