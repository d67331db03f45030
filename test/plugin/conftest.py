"""Fixtures for the plugin's core."""

import pytest

from support.core import Core


@pytest.fixture
def core():
    core = Core()
    yield core
    core.close()
