"""Two recordings of a real UR10, which are not part of this repository.

They are from github.com/unisa-acg/inverse-dynamics-solver (BSD-3-Clause), by the Automatic
Control Group of the University of Salerno. Put them in the folder that HGSMC_UR10_DATA names.
"""

import os
from pathlib import Path

import pytest

from hgsmc_ros.analysis.bags.bag import Bag
from support import ROOT

_BESIDE_CHECKOUT = ROOT.parent / "shared" / "data"
# A plain per-joint least-squares fit to the first half of the exciting trajectory.
UR10_VISCOUS = [20.7, 25.6, 10.2, 2.5, 3.3, 3.0]
UR10_COULOMB = [12.2, 17.6, 6.6, 3.3, 2.2, 2.8]


def recording(name):
    """The path of a recording. Skips the test if it is not there."""
    path = Path(os.getenv("HGSMC_UR10_DATA", _BESIDE_CHECKOUT)) / f"{name}.db3"
    if not path.is_file():
        pytest.skip(f"needs {name}.db3 in the folder that HGSMC_UR10_DATA names")
    return path


def shared(name):
    """A further input that is not published, from beside the recordings. Skips if it is absent."""
    if not (path := Path(os.getenv("HGSMC_UR10_DATA", _BESIDE_CHECKOUT)).parent / name).exists():
        pytest.skip(f"needs {name} beside the folder that HGSMC_UR10_DATA names")
    return path


def recorded_trajectory():
    """The serialized JointTrajectory of 3,441 points."""
    with Bag(recording("validation_trajectory")) as bag:
        return next(bag.messages(["/joint_space_trajectory"]))[2]
