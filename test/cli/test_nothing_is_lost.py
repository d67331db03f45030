"""Inputs and earlier results survive, and a given value is used."""

import errno
import json
import shutil

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hgsmc_ros.analysis.logs.export import write_signals
from hgsmc_ros.sim.experiment import Experiment
from support.arms import TWO_LINK
from support.motion import exact_run


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "words",
    [
        "tune arm.urdf --out arm.urdf",
        "tune arm.urdf --out ./link/../arm.urdf",
        "tune arm.urdf --out soft",
        "tune soft --out arm.urdf",
        "tune arm.urdf --out hard",
        "tune arm.urdf --config out/parameters.yaml --out out/parameters.yaml",
        "tune top.xacro --out arm.urdf",
        "identify log.csv --urdf arm.urdf --out log.csv",
        "identify log.csv --config out/parameters.yaml --out arm.urdf",
        "simulate out/parameters.yaml --out link",
        "analyze out/signals.csv --csv --out out",
        "demo out/bag/arm.urdf --out out",
    ],
)
def test_an_output_is_never_an_input(hgsmc, tmp_path, two_link, words):
    (tmp_path / "out/bag").mkdir(parents=True)
    for place in ("arm.urdf", "out/bag/arm.urdf"):
        shutil.copy(TWO_LINK, tmp_path / place)
    (tmp_path / "out/parameters.yaml").write_text("/**: {ros__parameters: {urdf: ../arm.urdf}}")
    include = '<robot name="a" xmlns:xacro="x"><xacro:include filename="arm.urdf"/></robot>'
    (tmp_path / "top.xacro").write_text(include)
    for place in ("log.csv", "out/signals.csv"):
        write_signals(exact_run(two_link), tmp_path / place)
    (tmp_path / "soft").symlink_to("arm.urdf")
    (tmp_path / "link").symlink_to("out")
    (tmp_path / "hard").hardlink_to(tmp_path / "arm.urdf")
    before = contents(tmp_path)
    for force in ([], ["--force"]):
        message = hgsmc(*words.split(), *force, status=2)
        assert "would replace the input" in message and "--force" not in message
    assert contents(tmp_path) == before


def test_a_full_disk_leaves_the_earlier_results(hgsmc, tmp_path, monkeypatch):
    def fail(path, **_):
        path.write_bytes(b"half")
        raise OSError(errno.ENOSPC, "No space left on device")

    hgsmc("simulate", "--duration", "0.05", "--out", "out")
    before = contents(tmp_path)
    monkeypatch.setattr(np, "savez_compressed", fail)
    message = hgsmc("simulate", "--duration", "0.1", "--out", "out", "--force", status=1)
    assert "out: No space left" in message and contents(tmp_path) == before


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"type": "hold", "center": [1, 1]}, {"type": "hold", "center": (1, 1), "amplitude": 0}),
        ({"amplitude": 1, "frequency": 2}, {"type": "sine", "amplitude": 1, "frequency": 2}),
        ({"center": 0.5}, {"type": "sine", "center": 0.5, "amplitude": (0.3, 0.3)}),
    ],
)
def test_a_given_reference_is_the_one_that_runs(given, expected):
    values = {f"reference.{name}": value for name, value in given.items()}
    found = Experiment.load(urdf=TWO_LINK, overrides=values).controller.reference
    assert {name: getattr(found, name) for name in expected} == expected


def test_a_held_pose_is_held(hgsmc, tmp_path):
    words = "--set", "reference.type:=hold", "--set", "reference.center:=[1, 1]", "--duration", "1"
    figures = json.loads(hgsmc("simulate", TWO_LINK, *words, "--json", "--out", "out"))
    assert_allclose(np.load(tmp_path / "out/signals.npz")["q"], 1, atol=0.01)
    assert figures["runs"][0]["joints"]["elbow"]["travel"] < 0.01


def test_a_value_that_is_given_twice_is_refused(hgsmc):
    assert "given twice" in hgsmc("simulate", "--duration", "1", "--set", "duration:=2", status=2)
