"""Tracking on real drives: our own plant with random arms, and the second simulator if present."""

from itertools import product

import numpy as np
import pytest

from hgsmc_ros import Arm, Controller
from hgsmc_ros.comparison.trial import trial
from hgsmc_ros.sim.plant import Plant
from hgsmc_ros.tables import format_table
from support.drives import KIND_ARMS, SECOND_ARMS, drawn, on_drives, second_score

DRAWS = 30


def score(experiment):
    """Our law's score, and whether it backed off."""
    settings = experiment.controller
    ours = Controller.from_settings(Arm(settings.arm), settings.loop, settings.gains)
    found = trial(experiment, ours, Plant(experiment.plant))
    return (*found, found.link_error), ours.backoff > 1


def main() -> None:
    """Print the tables."""
    rows = [["", "RMS error", "at the link", "variation", "overshoot", "backed off"]]
    for kind in KIND_ARMS:
        usual, told = on_drives(kind), on_drives(kind, told=True)
        draws, backed = zip(*(score(drawn(usual, seed)) for seed in range(DRAWS)), strict=True)
        results = {
            "kind alone": score(usual),
            "told": score(told),
            "made rigid": score(told.with_drives("rigid")),
            "random, median": (np.median(draws, axis=0), sum(backed)),
            "random, worst": (np.max(draws, axis=0), sum(backed)),
        }
        for label, ((error, variation, overshoot, _, _, link), backed) in results.items():
            figures = (f"{x:.2g}" for x in (variation, overshoot, backed))
            rows.append([f"{kind}, {label}", f"{error:.1e}", f"{link:.1e}", *figures])
    print(format_table(rows))

    rows = [
        ["RMS error (variation moving, at rest)", "tuned PID", "kind alone", "told, worst of 4"]
    ]
    try:
        for name in SECOND_ARMS:
            told = [second_score(name, "told", *x) for x in product((0.9, 1.1), repeat=2)]
            scores = second_score(name, "pid"), second_score(name), np.max(told, axis=0)
            rows.append([name, *("{:.2e} ({:.2f}, {:.2f})".format(*x) for x in scores)])
    except pytest.skip.Exception as reason:
        print(f"\nThe second simulator is left out: it {reason}")
    else:
        print("\n" + format_table(rows))


if __name__ == "__main__":
    main()
