"""The result of commissioning as text, as JSON and as a page."""

from html import escape
from typing import Any

from matplotlib.figure import Figure

from hgsmc_ros.analysis.estimate_text import LEGEND, cells, joint_rows, payload_line
from hgsmc_ros.analysis.metrics import units_note
from hgsmc_ros.analysis.report.page import document, html_table, lead, picture
from hgsmc_ros.analysis.text import bulleted
from hgsmc_ros.analysis.uncertainty import CONFIDENCE
from hgsmc_ros.cli import margin_report
from hgsmc_ros.commissioning.plots import response_figure, trials_figure
from hgsmc_ros.commissioning.result import Result
from hgsmc_ros.configuration.rehearsal import NOTICE
from hgsmc_ros.control.tuning import SENSITIVITY_PEAK
from hgsmc_ros.plotting import as_address
from hgsmc_ros.tables import Rows, format_table, number

_LAGS = {"delay": "delay", "torque_lag": "torque lag", "velocity_lag": "velocity lag"}


def as_json(result: Result) -> dict[str, Any]:
    """Every figure, in SI units."""
    found, chosen = result.findings, result.chosen
    return {
        "rehearsal": result.is_rehearsal,
        "joints": chosen.arm.joints,
        "confidence": CONFIDENCE,
        "measured": {
            name: {key: x.tolist() for key, x in each._asdict().items()}
            for name, each in found.estimates.items()
        },
        "encoder_side": found.response.encoder_side,
        **{f"state_{name}": x for name, x in found.pacing._asdict().items()},
        "delay_jitter": found.delay_jitter,
        "chosen": chosen.name,
        "margins": chosen.margins and margin_report.as_json(chosen.margins),
        "trials": [
            {name: x for name, x in trial._asdict().items() if name != "stretch"}
            for trial in result.trials
        ],
        "notes": found.notes,
    }


def as_text(result: Result) -> str:
    """For a terminal."""
    found, chosen = result.findings, result.chosen
    parts = [format_table(_by_joint(result)), "\n".join(_lines(result))]
    if chosen.margins:
        edges = bool(chosen.arm.drives)
        parts.append(margin_report.as_text(chosen.margins, chosen.arm.joints, has_edges=edges))
    parts += [format_table(_trial_rows(result))] * bool(result.trials)
    parts += [bulleted("Notes", found.notes)] * bool(found.notes)
    parts.append(result.verdict)
    if result.is_rehearsal:
        parts.append(NOTICE)
    return "\n\n".join(parts)


def as_html(result: Result) -> str:
    """One page that needs no other file."""
    found, chosen, joints = result.findings, result.chosen, result.chosen.arm.joints
    drives = chosen.arm.settings.drives.replace("_", "-")
    title, which = "Commissioning", "An arm"
    if result.is_rehearsal:
        title, which = "Rehearsal of commissioning", f"{NOTICE} A simulated arm"
    parts = [lead(f"{which} with {len(joints)} {drives} joints was measured. {result.verdict}")]
    if result.trials:
        parts += [_picture(trials_figure(result.trials, joints)), html_table(_trial_rows(result))]
    parts += [f"<p>{escape(line)}</p>" for line in found.notes]
    parts += ["<h2>Measured</h2>", html_table(joint_rows(found.estimates, joints))]
    parts += [f"<p>{escape(line)}</p>" for line in _lines(result)]
    parts += ["<h2>Response</h2>", _picture(response_figure(found.response, joints))]
    if margins := chosen.margins:
        peak = (
            (chosen.settings.gains.sensitivity_peak or SENSITIVITY_PEAK)
            if chosen.arm.drives
            else None
        )
        parts += [
            "<h2>Margins</h2>",
            html_table(margin_report.rows(margins, joints, has_edges=bool(peak))),
        ]
        parts.append(_picture(margin_report.figure_of(margins, joints, peak)))
    return document(title, "\n".join(parts))


def _by_joint(result: Result) -> Rows:
    """A row for each joint, of the values that a terminal has room for."""
    table = joint_rows(result.findings.estimates, result.chosen.arm.joints)
    return [
        list(row)
        for row in zip(*table[:4], *table[5 : 5 + bool(result.chosen.arm.drives)], strict=True)
    ]


def _lines(result: Result) -> list[str]:
    found, pacing = result.findings, result.findings.pacing
    lags = [
        f"{label} {cells(found.estimates[name], 1e-3)[0]} ms"
        for name, label in _LAGS.items()
        if name in found.estimates
    ]
    side = found.response.encoder_side
    encoder = f"Encoder: {f'on the {side} side' if side else 'either side fits'}"
    return [
        payload_line(found.estimates),
        *[encoder] * bool(result.chosen.arm.drives),
        f"States: every {1e3 * pacing.period:.3g} ms, jitter {1e3 * pacing.jitter:.2f} ms, "
        f"{100 * pacing.missed:.1f} % missed",
        f"Commands: {', '.join(lags)}; jitter {1e3 * found.delay_jitter:.2f} ms",
        LEGEND,
        *units_note(result.chosen.arm),
    ]


def _trial_rows(result: Result) -> Rows:
    rows = [
        [x.name, f"{x.error:.2e}", number(x.variation), number(x.resting_variation), x.objection]
        for x in result.trials
    ]
    return [["Trial", "RMS error, rad", "torque variation, limits/s", "at rest", ""], *rows]


def _picture(figure: Figure) -> str:
    return picture(as_address(figure), figure.texts[0].get_text())
