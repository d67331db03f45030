"""Fixtures for tests over DDS."""

import pytest


@pytest.fixture
def network(tmp_path):
    from support.ros import Network

    network = Network(tmp_path)
    yield network
    network.close()
    assert not any("Traceback" in child.output for child in network.children)
