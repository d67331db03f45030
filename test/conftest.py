"""Fixtures for every test."""

import numpy as np
import pytest

from hgsmc_ros import Arm
from hgsmc_ros.cli.main import main
from support.arms import TWO_LINK, urdf_of


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Every case of a `sweep` but the first is `slow`."""
    begun = set()
    for item in (item for item in items if item.get_closest_marker("sweep")):
        if item.function in begun:
            item.add_marker("slow")
        begun.add(item.function)


@pytest.fixture
def random():
    return np.random.default_rng(0)


@pytest.fixture
def two_link():
    return Arm.from_urdf(TWO_LINK)


@pytest.fixture
def ur5():
    return Arm.from_urdf(urdf_of("ur5"), armature=0.1)


@pytest.fixture
def hgsmc(tmp_path, monkeypatch, capsys):
    """Runs the command in an empty folder. Returns what it printed, or on failure its message."""
    monkeypatch.chdir(tmp_path)

    def run(*words, status=0):
        returned = main([str(word) for word in words])
        printed = capsys.readouterr()
        assert returned == status, printed.err
        return printed.err if status else printed.out

    return run
