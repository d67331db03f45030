"""The manual agrees with the code. Its commands that start nodes are in nodes/test_tutorials.py."""

import re
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest

from hgsmc_ros.cli.main import NODES, parse
from hgsmc_ros.configuration.plant import PlantSettings
from hgsmc_ros.plans.reading import read_trajectory
from hgsmc_ros.sim.experiment import Experiment
from hgsmc_ros.sim.loop import simulate
from hgsmc_ros.supervision.settings import ControllerSettings
from support import ROOT
from support.arms import TWO_LINK
from support.manual import PAGES, blocks, commands, needs

OURS = {page: [x for x in commands(page) if x[0] == "hgsmc"] for page in PAGES}
OFFLINE = {page: found for page in PAGES if (found := [x for x in OURS[page] if not needs(x)])}


def test_the_parameter_page_is_up_to_date():
    expected = runpy.run_path(str(ROOT / "docs/generate.py"))["parameters_page"]()
    assert PAGES["parameters.md"].read_text("utf-8") == expected, "run make docs"


@pytest.mark.parametrize("name", PAGES)
def test_every_link_leads_to_a_file_and_a_heading(name):
    page = PAGES[name]
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)", page.read_text("utf-8")):
        target = page.parent / (file or name)
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8").lower())
            assert anchor in [re.sub(r"[^\w -]", "", x).replace(" ", "-") for x in headings]


def test_every_page_is_in_the_readme_and_names_only_parameters_that_exist():
    known = {*ControllerSettings.declarations(), *PlantSettings.declarations()}
    groups = "|".join({name.partition(".")[0] for name in known if "." in name})
    for name, page in PAGES.items():
        assert name == "README.md" or f"(docs/{name})" in PAGES["README.md"].read_text("utf-8")
        named = re.findall(rf"`((?:{groups})\.[\w.]+)[`:]", page.read_text("utf-8"))
        assert set(named) <= known, name


def test_the_readmes_python_runs_in_any_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(blocks("README.md", "python")[0], names := {})
    assert np.all(names["torque"] > 0)


@pytest.mark.parametrize("kind", ["csv", "yaml"])
def test_the_waypoints_are_read(kind, tmp_path, two_link):
    (file := tmp_path / f"motion.{kind}").write_text(blocks("moving.md", kind)[0])
    trajectory = read_trajectory(file, two_link)
    assert trajectory.times[-1] == 2 and trajectory.states[-1, 0].tolist() == [0.5, -0.4]


def test_every_command_has_only_options_that_exist():
    every = [words[1:] for page in OURS.values() for words in page if words[1] not in NODES]
    assert len(every) > 20 and all(parse(words).run for words in every)


def furnish(page):
    """The files that the reader is taken to have, for a geared two-link arm."""
    pytest.importorskip("rosbags")
    from support.bags import states_of, write_bag

    shutil.copy(TWO_LINK, "arm.urdf")
    shutil.copytree(ROOT / "examples", "examples")
    values = {"drives": "geared", "period": 0.002, "reference.frequency": [0.3, 0.45]}
    run = simulate(Experiment.load(urdf=TWO_LINK, overrides=values | {"duration": 8}))
    for name in ("before", "after", "motion"):
        write_bag(Path(name), states_of(run))
    table = np.column_stack([1e3 * run.t, np.degrees(run.q), run.effort, run.v])
    np.savetxt("log.csv", table, delimiter=";", header="Uhr;A1;A2;M1;M2;G1;G2", comments="")
    if page == "plugin.md":
        own = "urdf: arm.urdf, drives: geared, hardware_compensates_gravity: false, route: plugin"
        Path("arm.yaml").write_text(f"/**: {{ros__parameters: {{{own}}}}}")


@pytest.mark.slow
@pytest.mark.parametrize("page", OFFLINE)
def test_a_pages_commands_run_in_their_order(page, hgsmc):
    furnish(page)
    for words in OFFLINE[page]:
        before = set(Path().rglob("*"))
        assert hgsmc(*words[1:]) and set(Path().rglob("*")) > before
