"""`hgsmc compare` on an arm of each kind of drives, and on the same arms with rigid joints."""

import math

from hgsmc_ros.comparison.contest import CONTENDERS, compare
from hgsmc_ros.tables import format_table
from support.drives import KIND_ARMS, on_drives

BUDGET = 100


def main() -> None:
    """Print a table as each contest ends, with ≤ for a search that has not converged."""
    for rigid in (False, True):
        for kind, (name, _) in KIND_ARMS.items():
            experiment = on_drives(kind, told=True).with_drives("rigid" if rigid else kind)
            limit, standings = compare(experiment, seeds=3, budget=BUDGET)
            rows = [[f"{name}, {experiment.plant.arm.drives}, variation {limit:.2f}", "RMS error"]]
            rows[0] += ["at the link", "variation", "overshoot"]
            for law, standing in zip(CONTENDERS, standings, strict=True):
                mean, mark = standing.mean, "" if standing.converged else "≤"
                figures = (mean.link_error, mean.variation, mean.overshoot)
                error = (
                    f"{mark}{mean.rms_error:.1e}" if math.isfinite(mean.rms_error) else "unstable"
                )
                rows.append([law, error, *(f"{x:.2g}" for x in figures)])
            print(format_table(rows), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
