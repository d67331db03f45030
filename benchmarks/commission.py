"""Commissioning: on random arms on our own plant, and on the second simulator if present."""

import os
import time
from collections import defaultdict
from functools import partial

import numpy as np
import pytest

from hgsmc_ros.parallel import run_all
from hgsmc_ros.tables import format_table
from support import commissioning as arms
from support.drives import SECOND_ARMS, commission_second, second_score
from support.tuned_pid import pid, tune_pid

DRAWS = 30


def one_arm(seed):
    """Its ratio of errors to the PID's, its row, and which true values lay in their intervals."""
    machine = arms.random_machine(seed)
    job, plant, truth = machine.job(), machine.plant(), machine.truth
    furthest, _ = arms.fly(job, plant)
    label = f"{seed} {' '.join(arms.MACHINES[seed % 6][:2])}"
    if job.failure:
        return np.nan, [label, job.failure, *[""] * 8], {}
    result, delay = job.result, truth.link.delay + truth.link.jitter / 2
    new = result.chosen.controller
    ours = arms.score(new().update, machine.plant())
    poses = [arms.swing(np.array(truth.initial_position), t)[0] for t in np.linspace(1, 2, 5)]
    gains = tune_pid(plant.true_arm, poses, truth.period, delay)
    theirs = arms.score(pid(gains, machine.arm, truth.period), machine.plant())
    stable = [arms.stays_stable(new(), machine, *x) for x in ((1.5, 0), (1, truth.period))]

    true = truth.values() | {"delay": delay, "payload.mass": truth.disturbance.payload.mass}
    covered = {
        name: (np.abs(found.value - true[name]) <= found.error)[found.determined]
        for name, found in result.findings.estimates.items()
        if name != "payload.com"
    }
    figures = [f"{x:.2g}" for x in (*ours, *theirs, furthest.max())] + [f"{plant.t:.0f}"]
    return theirs[0] / ours[0], [label, result.chosen.name, *figures, *map(str, stable)], covered


def one_second_arm(name):
    """A row for one of the second simulator's arms."""
    started = time.process_time()
    found = commission_second(name)
    computing = time.process_time() - started - found.simulating
    theirs = second_score(name, "pid")
    scores = ("{:.2e} ({:.2f}, {:.2f})".format(*x) for x in (theirs, found.score))
    rest = theirs[0] / found.score[0], found.seconds, computing
    return [name, *scores, *(f"{x:.0f}" for x in rest), f"{found.furthest:.2f}"]


def main() -> None:
    """Print the tables."""
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    ratios, rows, coverage = zip(*run_all([partial(one_arm, i) for i in range(DRAWS)]), strict=True)
    heading = ["", "chosen", "error", "variation", "PID's error", "variation", "went", "took, s"]
    print(format_table([[*heading, "gain 1.5", "a period later"], *rows]))
    print(f"\nPID's error over ours: median {np.median(ratios):.1f}, worst {np.min(ratios):.1f}\n")
    hits = defaultdict(list)
    for covered in coverage:
        for name, inside in covered.items():
            hits[name] += inside.tolist()
    hits["all"] = [hit for found in hits.values() for hit in found]
    rows = [[name, str(len(found)), f"{100 * np.mean(found):.0f}"] for name, found in hits.items()]
    print(format_table([["", "determined", "truth within the interval, %"], *rows]))

    heading = ["", "tuned PID", "commissioned", "ratio", "arm's time, s", "computing, s", "went"]
    try:
        print("\n" + format_table([heading, *map(one_second_arm, SECOND_ARMS)]))
    except pytest.skip.Exception as reason:
        print(f"\nThe second simulator is left out: it {reason}")


if __name__ == "__main__":
    main()
