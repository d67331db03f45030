"""The nodes on an arm with real drives, running freely."""

import signal

import numpy as np
import pytest

from support.cell import Cell
from support.ros import wait_for

# isort: split
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState

pytestmark = pytest.mark.slow

ELASTIC = {"drives": "geared", "encoder_side": "link", "armature": [1.5] * 3 + [0.2] * 3}


def test_a_node_with_rigid_gains_on_the_wall_clock_warns_once(network):
    cell = Cell(network)
    for step in ("DEACTIVATE", "CLEANUP", "CONFIGURE"):
        transition = Transition(id=getattr(Transition, f"TRANSITION_{step}"))
        assert network.call(
            ChangeState, "hgsmc_controller/change_state", transition=transition
        ).success
    assert cell.controller.output.count("drives is rigid") == 1


def test_the_watchdog_stops_elastic_joints_and_stays_quiet(network):
    watchdog = network.start("watchdog")
    cell = Cell(network, plant=ELASTIC, **ELASTIC)
    watchdog.says("watching")
    cell.start_moving()
    before = cell.q
    cell.controller.end(signal.SIGKILL)
    cell.status("controller is silent", "hgsmc_watchdog")
    start = len(cell.commands) + 500
    wait_for(lambda: len(cell.commands) > start + 250)
    assert np.all(np.ptp(cell.commands.field("data", start), axis=0) < 0.03 * cell.arm.effort_limit)
    assert np.abs(cell.q - before).max() < 0.1 and "rigid" not in cell.controller.output
