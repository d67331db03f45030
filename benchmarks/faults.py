"""How far the arm strays over each mishap of the tests, on many more seeds than they take."""

from contextlib import closing
from functools import partial

import numpy as np

from hgsmc_ros.parallel import run_all
from hgsmc_ros.tables import format_table, number
from support.core import Core, executable
from support.mishaps import MISHAPS, suffer
from support.misled import ROUTES

SEEDS, ARMS = 5, 3


def outcomes(name: str, index: int, route: str) -> list[tuple[float, bool, bool]]:
    """For each run: how far a joint strayed, whether too far, and whether the cause was named."""
    mishap, found = next(x for x in MISHAPS if x.__name__ == name), []
    for seed in range(SEEDS):
        for moving in (False, True):
            with closing(Core()) as core:
                result = suffer(mishap, index, route, core, moving, seed)
            found.append((result.strayed.max(), not result.stayed_near, result.is_named))
    return found


def main() -> None:
    """A row for each mishap, over all kinds of drives and all routes."""
    executable()
    rows = [["", "runs", "median, rad", "worst", "too far", "cause not named"]]
    for name in (mishap.__name__ for mishap in MISHAPS):
        jobs = [partial(outcomes, name, index, route) for index in range(ARMS) for route in ROUTES]
        strayed, too_far, named = np.concatenate(run_all(jobs)).T
        counts = (str(round(x.sum())) for x in (too_far, 1 - named))
        rows.append(
            [name, str(len(strayed)), number(np.median(strayed)), number(strayed.max()), *counts]
        )
    print(format_table(rows))


if __name__ == "__main__":
    main()
