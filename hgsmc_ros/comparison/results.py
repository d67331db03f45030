"""The standings as a table, as JSON and as a plot."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from hgsmc_ros.comparison.contest import OURS, Standing
from hgsmc_ros.comparison.trial import Score
from hgsmc_ros.plotting import COLOURS, new_figure, save
from hgsmc_ros.tables import Rows, number

_SEED_SLACK = 1.05
"""Another seed may vary the torque this much more than the one that the search used."""
_LEAST_DURATION = 3.0


def keeps_to(limit: float, standing: Standing) -> bool:
    """Whether a law's torque varied by no more than the limit."""
    return standing.mean.variation <= _SEED_SLACK * limit


def as_rows(limit: float, standings: list[Standing]) -> Rows:
    """Means over the seeds, with * over the limit, and ≤ where the search has not converged."""
    ours = standings[0].mean.rms_error
    rows = [["", "RMS error", "at the link", "± seeds", "× ours", "variation"]]
    rows[0] += ["overshoot", "settles", "peak τ/L"]
    for standing in standings:
        mean, errors = standing.mean, [score.rms_error for score in standing.scores]
        over = "" if keeps_to(limit, standing) else "*"
        spread = f"{np.std(errors):.0e}" if math.isfinite(mean.rms_error) else "-"
        rest = (mean.overshoot, mean.settling_time, mean.peak_torque)
        ratio = ("" if standing.converged else "≤") + number(mean.rms_error / ours)
        row = [standing.name, f"{mean.rms_error:.2e}", f"{mean.link_error:.2e}", spread, ratio]
        row += [
            over + number(mean.variation),
            *(number(x) if x < math.inf else "never" for x in rest),
        ]
        rows.append(row)
    return rows


def warnings(standings: list[Standing], duration: float) -> list[str]:
    """Why the standings may mislead."""
    found = []
    if unfinished := [standing.name for standing in standings if not standing.converged]:
        found.append(
            f"The search has not converged for {'; '.join(unfinished)}. These laws may do far "
            "better than shown: raise --budget."
        )
    if duration < _LEAST_DURATION:
        found.append(
            f"The run is too short: its last second, which is scored, begins at "
            f"{max(duration - 1, 0):g} s, before slower laws have arrived. Raise --duration."
        )
    return found


def as_json(limit: float, standings: list[Standing]) -> dict[str, Any]:
    """The same with every seed and the tuned knobs. What is infinite becomes null."""

    def figures(score: Score) -> dict[str, float | None]:
        values = score._asdict() | {"link_error": score.link_error}
        return {key: x if math.isfinite(x) else None for key, x in values.items()}

    laws = {
        s.name: figures(s.mean)
        | {"knobs": s.knobs, "converged": s.converged}
        | {"seeds": list(map(figures, s.scores))}
        for s in standings
    }
    return {"variation_limit": limit, "laws": laws}


def plot(limit: float, standings: list[Standing], title: str, path: Path) -> Path:
    """Error against torque variation: each seed's result, and the front that each search saw."""
    figure, ((axes,),) = new_figure(1, 1, title, size=(10, 4))
    for index, standing in enumerate(standings):
        colour = "black" if index < 2 else COLOURS[(index - 2) % len(COLOURS)]
        points = sorted((a.score.variation, a.score.rms_error) for a in standing.attempts)
        if points := [point for point in points if math.isfinite(point[0])]:
            variation, error = np.array(points).T
            axes.step(variation, np.minimum.accumulate(error), where="post", color=colour, lw=0.8)
        error, variation = np.array(standing.scores).T[:2]
        marker = "s" if index - 2 >= len(COLOURS) else "o"
        style = {"marker": "*", "ms": 15} if standing.name == OURS else {"marker": marker, "ms": 6}
        axes.plot(variation, error, ls="", color=colour, label=standing.name, **style)
    seen = [s.mean.variation for s in standings if math.isfinite(s.mean.variation)]
    widest = 3 * max([limit, *seen])
    axes.axvline(limit, color="grey", ls="--", lw=1, label="limit of the search")
    axes.set(xscale="log", yscale="log", xlim=(limit / 3, widest))
    axes.set(xlabel="Torque variation, effort limits per second", ylabel="RMS error, rad")
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    return save(figure, path)
