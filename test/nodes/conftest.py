"""Fixtures for tests over DDS."""

import pytest


@pytest.fixture
def network(tmp_path):
    from support.ros import Network

    network = Network(tmp_path)
    yield network
    network.close()
    assert not any("Traceback" in child.output for child in network.children)


@pytest.fixture(scope="session")
def driver(tmp_path_factory):
    from support.ros2_control import build_driver

    return build_driver(tmp_path_factory.mktemp("driver"))


@pytest.fixture
def below(record_property):
    """Checks figures against a bound, and keeps each as a property of the test."""

    def check(bound, **figures):
        figures = {name: float(value) for name, value in figures.items()}
        for name, value in figures.items():
            record_property(name, value)
        assert max(figures.values()) < bound, figures

    return check
