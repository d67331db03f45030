"""The live page gives way to a control loop."""

import pytest

from hgsmc_ros.view import pace


@pytest.mark.parametrize("busy_until", [0, 20])
def test_pictures_are_rare_only_while_no_core_idles(monkeypatch, busy_until):
    now = 0.0
    monkeypatch.setattr(pace.time, "monotonic", lambda: now)
    monkeypatch.setattr(pace, "_idle_seconds", lambda: max(now - busy_until, 0))
    drawing, drawn = pace.Pace(), []
    for frame in range(800):
        now = 0.05 * frame
        drawn.append(drawing.is_due())
    assert sum(drawn[200:400]) == pytest.approx(5 if busy_until else 200, abs=1)
    assert all(drawn[600:]) and not drawing.is_slow
