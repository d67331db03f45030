"""``hgsmc compare``."""

import argparse
import math
from pathlib import Path
from typing import Any

from hgsmc_ros.analysis.text import bulleted
from hgsmc_ros.cli.options import add_experiment_options, load_experiment, of_kind
from hgsmc_ros.cli.output import Output, add_output_options, as_json, progress_bar, write
from hgsmc_ros.comparison import page, results
from hgsmc_ros.comparison.contest import compare, trials_needed
from hgsmc_ros.control.tuning import LINEAR
from hgsmc_ros.files import share_directory
from hgsmc_ros.model.drives import KINDS, RIGID
from hgsmc_ros.parameters.kinds import POSITIVE, Number, Whole
from hgsmc_ros.tables import format_table

_DEFAULT = "results/compare"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add_experiment_options(parser)
    whole = of_kind(Whole(Number(least=1)))
    parser.add_argument("--seeds", type=whole, default=3, help="runs of each tuned law (3)")
    parser.add_argument("--budget", type=whole, default=60, help="runs of each law's search (60)")
    parser.add_argument(
        "--variation-limit",
        type=of_kind(POSITIVE),
        metavar="X",
        help="torque variation that the search keeps to, in effort limits per second (ours)",
    )
    parser.add_argument(
        "--drives", choices=KINDS, help="the real drives to try (the arm's own, or else geared)"
    )
    parser.add_argument(
        "--only", choices=("real", "rigid"), help="leave out the other half, to save time"
    )
    add_output_options(parser, "DIR", _DEFAULT)


def run(arguments: argparse.Namespace) -> None:
    """Tune and score every law on real drives and on rigid joints, and write the results."""
    if not (arguments.files or arguments.urdf or arguments.config):
        arguments.urdf = str(share_directory() / "urdf" / "two_link.urdf")
    experiment = load_experiment(arguments)
    own = experiment.controller.arm.drives
    kinds = {"real": arguments.drives or (own if own != RIGID else "geared"), "rigid": RIGID}
    kinds = {half: kind for half, kind in kinds.items() if arguments.only in (None, half)}
    pictures = ("compare.png", "compare-rigid.png")
    output = Output(arguments, _DEFAULT, "report.html", "compare.json", *pictures)
    seeds, budget = arguments.seeds, arguments.budget
    contests = {}
    for kind in kinds.values():
        with progress_bar(f"Tuning on {kind}", trials_needed(seeds, budget), "runs") as progress:
            contests[kind] = compare(
                experiment.with_drives(kind), seeds, budget, arguments.variation_limit, progress
            )

    parts, halves, shown = [], dict[str, Any](), list[page.Half]()
    own_motion = experiment.controller.reference.file  # Then all of the run is scored.
    for half, kind in kinds.items():
        limit, standings = contests[kind]
        warnings = results.warnings(
            standings, math.inf if own_motion else experiment.plant.duration
        )
        warnings += experiment.cautions()
        gains = experiment.controller.gains
        if kind != own and (mine := [x for x in LINEAR if getattr(gains, x) is not None]):
            warnings.append(f"Your gains {', '.join(mine)} are for {own}; derived ones ran here.")
        halves[half] = {"drives": kind, **results.as_json(limit, standings), "warnings": warnings}
        shown.append(page.Half(kind, limit, standings, warnings))
        parts.append(f"{shown[-1].heading}\n{format_table(results.as_rows(limit, standings))}")
        parts += [bulleted("Warnings", warnings)] * bool(warnings)
    # At the top stands the arm as it was given.
    figures = next((x for x in halves.values() if x["drives"] == own), next(iter(halves.values())))
    figures = figures | halves
    legend = (
        f"Means over {seeds} seeds, in rad and s; variation is in effort limits per second.\n"
        f"Each law but the first was tuned on this very plant in {budget} runs, with no margin.\n"
        "* could not keep to the limit. ≤ its search has not converged."
    )
    if output.wanted:
        name = Path(experiment.controller.arm.urdf).stem
        with output.writing() as folder:
            write(folder / "compare.json", as_json(figures))
            for picture, (kind, contest) in zip(pictures, contests.items(), strict=False):
                title = f"{name}, {kind}: error against torque variation"
                results.plot(*contest, title, folder / picture)
            html = page.as_html(name or "arm", shown, [folder / x for x in pictures], legend)
            write(folder / "report.html", html)
    output.show("\n\n".join([*parts, legend]), figures)
