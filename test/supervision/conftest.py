"""The plugin's core, for the tests that run on both routes."""

import pytest

from support.core import Core


@pytest.fixture(params=["topic", "plugin"])
def route(request):
    """Gives a new core on the plugin route, and nothing on the other."""
    cores = []

    def make():
        cores.extend([Core()] if request.param == "plugin" else [])
        return cores[-1] if cores else None

    yield make
    for core in cores:
        core.close()
