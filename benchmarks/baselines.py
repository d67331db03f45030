"""`hgsmc compare` on an arm of each kind of drives, and on the first with rigid joints."""

import math

from hgsmc_ros.comparison.contest import compare
from hgsmc_ros.tables import format_table
from support.drives import KIND_ARMS, on_drives

BUDGET = 100


def main() -> None:
    """Print a table as each contest ends, with ≤ for a search that has not converged."""
    contests = [(name, on_drives(kind, told=True)) for kind, (name, _) in KIND_ARMS.items()]
    contests.append((contests[0][0], contests[0][1].with_drives("rigid")))
    for name, experiment in contests:
        limit, standings = compare(experiment, seeds=3, budget=BUDGET)
        rows = [[f"{name}, {experiment.plant.arm.drives}, variation {limit:.2f}", "RMS error"]]
        rows[0] += ["at the link", "variation", "overshoot"]
        for standing in standings:
            mean, mark = standing.mean, "" if standing.converged else "≤"
            figures = (mean.link_error, mean.variation, mean.overshoot)
            error = f"{mark}{mean.rms_error:.1e}" if math.isfinite(mean.rms_error) else "unstable"
            rows.append([standing.name, error, *(f"{x:.2g}" for x in figures)])
        print(format_table(rows), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
