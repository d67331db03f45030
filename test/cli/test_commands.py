"""The offline commands as a user runs them."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml

from hgsmc_ros.comparison.contest import CONTENDERS, OURS
from hgsmc_ros.paper.figures import FIGURES
from hgsmc_ros.sim.experiment import Experiment
from support.arms import TWO_LINK, urdf_of
from support.bags import states_of, write_bag

PUBLISHED = {
    "hybrid_poly": (0.9145, 3.3160, 0.9663),
    "hybrid_erf": (0.9145, 3.3161, 0.9621),
    "sato": (0.9318, 3.4052, 1.4000),
}


@pytest.mark.slow
def test_paper_matches_the_published_table_and_draws_every_figure(hgsmc):
    figures = json.loads(hgsmc("paper", "--json", "--out", "out"))
    rows, arm = figures["first_order"], figures["two_link"]
    for law, values in PUBLISHED.items():
        assert [rows[law][key] for key in ("rms", "iae", "mean_effort")] == pytest.approx(
            values, rel=0.01
        )
        assert rows[law]["settling_time"] < rows[law]["settling_bound"]
        assert rows[f"{law}_implicit"]["chatter"] < rows[law]["chatter"] / 100
    assert rows["hybrid_poly_printed"]["residual"] == pytest.approx(0.048, abs=0.001)
    assert rows["hybrid_erf_printed"]["mean_effort"] > 1.1
    assert arm["poly_printed"]["rms_error"] > 10 * arm["poly"]["rms_error"]
    assert all(Path("out", name).stat().st_size > 10_000 for name in FIGURES)


@pytest.mark.slow
def test_paper_starts_where_it_is_told(hgsmc):
    row = json.loads(hgsmc("paper", "--x0", "-1", "--json"))["first_order"]["sato"]
    assert row["iae"] == pytest.approx(0.35, abs=0.07) and not Path("results").exists()


def test_earlier_results_are_never_overwritten_silently(hgsmc):
    for _ in range(2):
        hgsmc("simulate", "--duration", 0.1)
    assert sorted(path.name for path in Path("results").iterdir()) == ["simulate", "simulate-2"]
    Path("results/simulate/mine.txt").write_text("keep")
    again = ["simulate", "--duration", 0.2, "--out", "results/simulate"]
    assert "exists already" in hgsmc(*again, status=2)
    hgsmc(*again, "--force")
    assert len(np.load("results/simulate/signals.npz")["t"]) == 201
    assert Path("results/simulate/mine.txt").read_text() == "keep"


def test_tune_writes_a_file_whose_suggestions_are_the_values_in_force(hgsmc):
    printed = hgsmc(
        "tune", urdf_of("panda"), "--delay", 0.002, "--hardware-compensates-gravity", "true"
    )
    assert "headroom" in printed and "bound, s" in printed and "finger" not in printed
    Path("all.yaml").write_text(Path("panda.yaml").read_text().replace("    # ", "    "))
    explicit = Experiment.load(["all.yaml"]).controller
    assert explicit.loop.hardware_compensates_gravity and explicit.loop.delay == 0.002
    assert explicit.gains.k0 == pytest.approx([17.4] * 4 + [2.4] * 3)
    assert "rad RMS" in hgsmc("simulate", "panda.yaml")


def test_tune_warns_of_an_arm_that_is_too_weak_and_does_not_guess_gravity(hgsmc):
    warnings = json.loads(hgsmc("tune", urdf_of("ur5"), "--set", "effort_limit:=40", "--json"))[
        "warnings"
    ]
    assert "shoulder_lift_joint cannot hold" in warnings[0]
    assert "Set hardware_compensates_gravity" in warnings[-1]


@pytest.mark.slow
def test_compare_scores_every_law_on_real_and_rigid_joints_and_owns_up_to_a_short_search(hgsmc):
    words = ["compare", TWO_LINK, "--budget", 2, "--seeds", 2, "--duration", 1.2, "--out", "out"]
    table = hgsmc(*words, "--set", "period:=0.002")
    figures = json.loads(Path("out/compare.json").read_text())
    laws, real = figures["laws"], figures["real"]["laws"]
    assert list(laws) == list(real) == list(CONTENDERS) and all(name in table for name in laws)
    assert laws[OURS]["seeds"][0] != laws[OURS]["seeds"][1] and laws == figures["rigid"]["laws"]
    assert (
        table.index("On geared") < table.index("On rigid") and len(list(Path("out").iterdir())) == 4
    )
    assert laws[OURS]["link_error"] == laws[OURS]["rms_error"] < real[OURS]["link_error"]
    assert "has not converged" in table and "too short" in table and not real["PID"]["converged"]


def test_analyze_takes_a_window(hgsmc, tmp_path):
    from hgsmc_ros.sim.loop import simulate

    bag = write_bag(tmp_path / "bag", states_of(simulate(Experiment.load(urdf=TWO_LINK))))
    run = json.loads(hgsmc("analyze", bag, "--start", 1, "--end", -0.5, "--json"))["runs"][0]
    assert run["loop"]["samples"] == 2501
    assert "the run goes from 0 to 4 s" in hgsmc("analyze", bag, "--start", 9, status=2)
    assert "pass --urdf" in hgsmc("identify", bag, status=2)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["simulate", "gone.yaml"], "gone.yaml: No such file"),
        (["simulate", "--urdf", "."], "Is a directory"),
        (["simulate", "--duration", "soon"], "duration: expected a number"),
        (["simulate", "--duration", "0"], "never ends"),
        (["simulate", "--set", "gain.k0:=1"], "did you mean 'gains.k0'"),
        (["tune", TWO_LINK, "--joints", "wrist"], "no movable joint 'wrist'"),
        (["paper", "--x0", "nan"], "--x0: must be finite"),
        (["analyze", TWO_LINK], "not an MCAP or sqlite3 bag"),
    ],
)
def test_bad_input_gets_a_short_message_and_leaves_nothing(hgsmc, words, message):
    assert message in hgsmc(*words, status=2)
    assert not list(Path().iterdir())


def test_the_library_and_the_offline_commands_import_no_ros():
    modules = ", ".join(
        f"hgsmc_ros.cli.{name}" for name in ("simulate", "analyze", "compare", "demo")
    )
    code = f"import sys, {modules}; sys.exit('rclpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_the_plugins_file_serves_a_manager_that_passes_no_parameters_on(hgsmc):
    hgsmc("plugin", "--urdf", TWO_LINK, "--set", "hardware_compensates_gravity:=false")
    sections = yaml.safe_load(Path("plugin.yaml").read_text())
    loading = sections["/**/controller_manager"]["ros__parameters"]["hgsmc_plugin"]
    assert loading["params_file"] == str(Path("plugin.yaml").resolve())
    assert sections["/**/hgsmc_plugin"]["ros__parameters"]["type"] == loading["type"]
