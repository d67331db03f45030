"""What comes of a rehearsal says so, through every command that passes its values on."""

from pathlib import Path

import pytest
import yaml

from hgsmc_ros import Controller
from support.arms import TWO_LINK


def arm_file(name, **more):
    values = {"urdf": str(TWO_LINK), "hardware_compensates_gravity": False} | more
    Path(name).write_text(yaml.safe_dump({"/**/hgsmc_controller": {"ros__parameters": values}}))
    return name


def is_marked(path, node="hgsmc_controller"):
    """Whether it is marked for programs. It must then say so to a reader too, at its top."""
    text = Path(path).read_text()
    marked = yaml.safe_load(text)[f"/**/{node}"]["ros__parameters"].get("rehearsal", False)
    assert text.startswith("# REHEARSAL") == marked
    return marked


@pytest.mark.parametrize("rehearsal", [True, False])
def test_the_mark_is_passed_on_and_never_made_up(hgsmc, rehearsal):
    pytest.importorskip("rosbags")
    file = arm_file("arm.yaml", rehearsal=rehearsal, period=0.004)
    printed = [
        hgsmc("plugin", file),
        hgsmc("tune", TWO_LINK, "--config", file, "--out", "tuned.yaml"),
    ]
    hgsmc("simulate", file, "--out", "run")
    printed.append(hgsmc("identify", "run"))
    assert ["REHEARSAL" in text for text in printed] == [rehearsal] * 3
    assert is_marked("plugin.yaml", "hgsmc_plugin") == rehearsal
    assert is_marked("tuned.yaml") == is_marked("identified.yaml") == rehearsal


def test_a_model_from_a_rehearsal_marks_what_is_identified_with_it(hgsmc):
    pytest.importorskip("rosbags")
    hgsmc("simulate", arm_file("real.yaml", period=0.004), "--out", "run")
    hgsmc("identify", "run", "--config", arm_file("rehearsed.yaml", rehearsal=True))
    assert is_marked("identified.yaml")


def test_a_real_arm_is_not_commissioned_from_a_rehearsals_file(hgsmc):
    file = arm_file("arm.yaml", rehearsal=True, drives="geared")
    message = hgsmc("commission", "--config", file, "--yes", status=2)
    assert "arm.yaml, line" in message and "measured on a simulated arm" in message


def test_the_library_warns(hgsmc):
    with pytest.warns(UserWarning, match="REHEARSAL") as warned:
        Controller.from_file(arm_file("arm.yaml", rehearsal=True))
    assert warned[0].filename == __file__
