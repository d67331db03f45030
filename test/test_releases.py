"""What each release wrote still opens, and its flags and parameters are still known.

The files are not published. They are looked for in a folder `releases` beside the UR10 recordings.
"""

import json
import re
from contextlib import closing
from importlib import import_module

import numpy as np
import pytest
import yaml

from hgsmc_ros import Controller
from hgsmc_ros.cli.main import main
from hgsmc_ros.configuration.roles import SECTIONS, read_roles
from hgsmc_ros.sim.experiment import Experiment
from support.core import Core
from support.recordings import shared


@pytest.fixture
def releases():
    found = [path for path in shared("releases").iterdir() if path.is_dir()]
    assert found
    return found


def each(releases, pattern):
    found = [path for release in releases for path in sorted(release.glob(pattern))]
    assert found
    return found


def test_parameter_files_keep_their_values(releases):
    for path in each(releases, "*.yaml"):
        experiment = Experiment.load([path])
        for role, settings in zip(SECTIONS, (experiment.controller, experiment.plant), strict=True):
            for entry in read_roles([path])[role]:
                kind = SECTIONS[role].declarations()[entry.name].kind
                assert settings.values()[entry.name] == kind.read(entry.value), entry


def test_bags_give_the_same_figures(hgsmc, releases):
    for path in each(releases, "bag_metrics.json"):
        (then,) = json.loads(path.read_text("utf-8"))["runs"]
        (now,) = json.loads(hgsmc("analyze", path.with_name("bag"), "--json"))["runs"]
        assert then.keys() <= now.keys() and now["loop"] == pytest.approx(then["loop"])
        for joint, figures in then["joints"].items():
            assert {x: now["joints"][joint][x] for x in figures} == pytest.approx(figures)


def test_flags_and_parameters_are_still_known(releases, capsys):
    for path in each(releases, "flags.txt"):
        for command, *flags in map(str.split, path.read_text().splitlines()):
            with pytest.raises(SystemExit):
                main([command, "--help"])
            assert set(flags) <= set(re.findall(r"--[\w-]+", capsys.readouterr().out))
    for path in each(releases, "parameters.txt"):
        for name in path.read_text().split():
            assert any(section.knows(name) for section in SECTIONS.values()), name


def test_functions_and_classes_are_still_there(releases):
    for path in each(releases, "names.txt"):
        for module, *names in map(str.split, path.read_text().splitlines()):
            assert [x for x in names if not hasattr(import_module(module), x)] == [], module


def test_the_plugins_parameters_still_hold_the_arm(releases):
    for path in each(releases, "plugin/plugin.yaml"):
        arm = Controller.from_file(path.parents[1] / "commission/arm.yaml").arm
        own = yaml.safe_load(path.read_text())["/**/hgsmc_plugin"]["ros__parameters"]
        with closing(Core()) as core:
            assert core.hold(own["hold"]) == [0]
            core.activate()
            first, *_, last = (
                core.cycle(k / 500, arm.middle + 1e-4 * k, np.full(arm.n, 0.05)) for k in range(50)
            )
        assert np.all(last < first - 0.01 * arm.effort_limit)


def test_signals_without_settings_take_them_from_the_parameter_file(hgsmc, tmp_path):
    (then,) = json.loads(hgsmc("simulate", "--duration", "0.5", "--json", "--out", "old"))["runs"]
    with np.load(path := tmp_path / "old/signals.npz") as file:
        signals = {name: file[name] for name in file if name not in ("settings", "notes")}
    np.savez_compressed(path, **signals)
    (now,) = json.loads(hgsmc("analyze", "old", "--json"))["runs"]
    assert now["joints"]["elbow"] == pytest.approx(then["joints"]["elbow"])
