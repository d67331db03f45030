"""The plugin's core, for the tests that run on several routes."""

import pytest

from support.core import Core
from support.misled import ROUTES


def _cores(route):
    cores = []

    def make():
        cores.extend([] if route == "topic" else [Core()])
        return cores[-1] if cores else None

    yield make
    for core in cores:
        core.close()


@pytest.fixture(params=["topic", "plugin"])
def route(request):
    """Gives a new core on the plugin route, and nothing on the other."""
    yield from _cores(request.param)


@pytest.fixture(params=ROUTES)
def way(request):
    """A route, or the plugin alone, and the core that it needs."""
    for make in _cores(request.param):
        yield request.param, make()
