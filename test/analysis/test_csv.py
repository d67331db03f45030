"""CSV logs, as programs, people and spreadsheets save them."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hgsmc_ros import InputError
from hgsmc_ros.analysis.bags.opening import Request
from hgsmc_ros.analysis.bags.topics import Choice
from hgsmc_ros.analysis.recordings import read_recording
from hgsmc_ros.analysis.summary import summarize
from hgsmc_ros.csv_numbers import decimal_mark, number
from support.motion import exact_run, three_joints

KINDS = "position", "velocity", "effort"


@pytest.fixture
def run(tmp_path):
    return exact_run(three_joints(tmp_path)[1], seconds=3)


def table(titles, *columns):
    rows = (
        ",".join("" if np.isnan(x) else f"{x:.6f}" for x in row) for row in np.column_stack(columns)
    )
    return "\n".join([",".join(titles)] * bool(titles) + [*rows]) + "\n"


def plain(run, form="{joint}/{kind}", kinds=KINDS, time="time"):
    titles = [
        form.format(joint=joint, kind=kind, i=i, n=i + 1)
        for kind in kinds
        for i, joint in enumerate(run.joints)
    ]
    return table([time, *titles], run.t, run.q, run.v, run.effort)


@pytest.fixture
def read(tmp_path, run):
    def of(text, *columns, encoding="utf-8", model=True, **choice):
        (path := tmp_path / "log.csv").write_bytes(text.encode(encoding))
        return read_recording(
            path, Request(run.arm.settings if model else None, Choice(columns=columns, **choice))
        )

    return of


def assert_same(found, run):
    assert found.joints == run.joints
    for signal in ("t", "q", "v", "effort"):
        assert_allclose(getattr(found, signal), getattr(run, signal), atol=2e-6, err_msg=signal)


@pytest.mark.parametrize(
    ("form", "kinds", "time"),
    [
        ("{joint}/{kind}", KINDS, "time"),
        ("{joint}_{kind}", ("pos", "vel", "torque"), "t"),
        ("{kind}_{joint}", ("q", "dq", "tau"), "Time (s)"),
        ("{joint} {kind}", ("Position [rad]", "Speed (rad/s)", "Torque [N·m]"), "timestamp"),
        ("{kind}{n}", ("q", "v", "tau"), "time_s"),
        ("{kind}[{i}]", KINDS, "stamp"),
        ("actual_{kind}_{i}", ("q", "qd", "torque"), "timestamp"),
        ("/joint_states/left_{joint}/{kind}", KINDS, "__time"),
    ],
)
def test_usual_titles(read, run, form, kinds, time):
    assert_same(read(plain(run, form, kinds, time)), run)


def european(text, separator):
    return text.replace(",", separator).replace(".", ",")


@pytest.mark.parametrize(
    "save",
    [
        lambda x: x.replace("\n", "\r\n"),
        lambda x: x.replace("\n", "\r").rstrip(),
        lambda x: x.replace(",", "\t"),
        lambda x: x.replace(",", " , "),
        lambda x: x.replace(",", ", "),
        lambda x: x.replace(",", "|"),
        lambda x: "# " + x.replace(",", "   "),
        lambda x: european(x, ";"),
        lambda x: european(x, "\t"),
        lambda x: european(x, " "),
        lambda x: "sep=;\n" + european(x, ";"),
        lambda x: re.sub(r"[^,\n]+", lambda cell: f'"{cell[0].replace(".", ",")}"', x),
        lambda x: "Trial 3, slow\nRate,50,Joints,3,,,,,,\n,,,,,,,,,\n" + x,
        lambda x: x.replace("\n", "\n\n,,,,,,,,,\n# a comment\n", 9),
        lambda x: x.replace("\n", ",\n") + "Mean,1,2,3,4,5,6,7,8,9\n",
        lambda x: "".join(f"{i},{line}" for i, line in enumerate(x.splitlines(True))).lstrip("0"),
        lambda x: x.replace("\n", "\ns" + ",rad" * 3 + ",rad/s" * 3 + ",Nm" * 3 + "\n", 1),
        lambda x: x.replace("-", "\u2212"),
        lambda x: x.replace("\n1.000000,", f"\n{x.split()[0]}\n1.000000,"),
        lambda x: "\n".join([x.split()[0], *x.split()[:0:-1]]),
        lambda x: x + "3.000000,0.1",
        lambda x: re.sub(r"(?m)^(\d\.)", r"2026-03-04 10:15:0\1", x),
    ],
)
def test_usual_ways_to_save(read, run, save):
    assert_same(read(save(plain(run))), run)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings_and_units(read, run, encoding):
    units = ("pos [°]", "vel [rpm]", "torque [mNm]")
    titles = ["Zeit_time [µs]", *(f"{joint} {unit}" for unit in units for joint in run.joints)]
    text = table(titles, 1e6 * run.t, np.degrees(run.q), run.v * 30 / np.pi, 1e3 * run.effort)
    assert_same(read(text, encoding=encoding), run)


def test_plotjugglers_export_has_a_row_for_each_message_of_each_topic(read, run):
    def titles(topic, names):
        return [f"/{topic}/{name}" for name in names]

    states = titles("joint_states", [f"{x}/{kind}" for kind in KINDS for x in run.joints])
    others = titles(
        "jtc/state",
        [f"{x}/positions[{i}]" for x in ("reference", "feedback", "error") for i in range(3)],
    )
    others += titles("effort_controller/commands", [f"data[{i}]" for i in range(3)])
    rows = np.full((2 * len(run.t), 23), np.nan)
    rows[::2, :11] = np.c_[1.7e9 + run.t + 0.001, 1.7e9 + run.t, run.q, run.v, run.effort]
    later = run.q + 0.004 * run.v
    rows[1::2, 0], rows[1::2, 11:] = (
        1.7e9 + run.t + 0.004,
        np.c_[later - 0.02, later, 0 * later, run.effort + 1],
    )
    found = read(table(["__time", "/joint_states/header/stamp", *states, *others], rows))
    assert_same(found, run)
    assert_allclose(found.error()[1:], 0.02, atol=2e-4)
    assert_allclose(found.command, run.effort + 1, atol=1e-6)


def test_rostopics_export_has_the_names_in_columns(read, run):
    titles = [f"field.{kind}{i}" for kind in ("name", *KINDS) for i in range(3)]
    lines = [",".join(["%time,field.header.seq,field.header.stamp,field.header.frame_id", *titles])]
    for t, *values in zip(run.t, run.q, run.v, run.effort, strict=True):
        stamp = 1_600_000_000 * 10**9 + round(1e9 * t)
        cells = [stamp + 500_000, 1, stamp, "", *run.joints[::-1], *np.ravel(np.fliplr(values))]
        lines.append(",".join(map(str, cells)))
    assert_same(read("\n".join(lines)), run)
    lines[9] = lines[9].replace("bend,raise", "raise,bend")
    with pytest.raises(InputError, match="names change from row to row"):
        read("\n".join(lines))


def test_any_other_columns_can_be_named(read, run):
    titles = ["Uhr", *(f"{kind}{i}" for kind in ("Lage", "Tempo", "Moment") for i in (1, 2, 3))]
    columns = 1e3 * run.t, np.degrees(run.q), run.v, run.effort
    with pytest.raises(InputError, match=r"--columns.*Uhr, Lage1"):
        read(text := table(titles, *columns))
    words = "time=Uhr[ms]", "position=Lage1,Lage2,Lage3[deg]", "velocity=Tempo*", "effort=8-10"
    assert_same(read(text, *words), run)
    assert_same(
        read(table([], *columns), "time=1", "position=2-4[deg]", "velocity=5-7", words[3]), run
    )
    with pytest.raises(InputError, match=r"no column 'Lag1'.*Lage1"):
        read(text, "position=Lag1")


def test_a_time_without_a_unit_is_guessed_only_if_the_velocities_agree(read, run):
    titles = plain(run).split()[0].split(",")
    found = read(table(titles, 1e3 * run.t, run.q, run.v, run.effort))
    assert_same(found, run)
    assert "it is ms" in found.notes[0]
    for columns in ((1e3 * run.t, run.q), (50 * run.t, run.q, run.v)):
        with pytest.raises(InputError, match="the time has no known unit"):
            read(table(titles[: 3 * len(columns) - 2], *columns))


def test_an_effort_in_amperes_gives_no_torque_even_without_a_model(read, run):
    summary = summarize(read(plain(run, kinds=("pos", "vel", "effort [A]")), model=False))
    assert "is a current" in summary.findings[0] and "peak_effort" not in summary.joints[0]


@pytest.mark.parametrize(
    ("save", "message"),
    [
        (lambda x: x.replace(".", ","), "line 2 has 20 cells for 10 columns; a decimal comma"),
        (lambda x: re.sub(r"(?m)^(1.000000),[^,]*", r"\1,#REF!", x), "line 52: '#REF!' in .*turn"),
        (lambda x: x.replace("\n1.000000,", "\n,"), "line 52 has numbers, but none in .*time"),
        (lambda x: european(x, ";").replace("\n1,000000", "\n1.000000"), "decimal mark ','"),
        (lambda x: x.replace("bend/position", "turn/position"), "2 and 4 both hold the position"),
        (lambda x: x.replace("bend/position", "bend/position [gon]"), "'gon' is no known unit"),
        (lambda x: x.split()[0], "rows of numbers"),
        (lambda x: "PK\x03\x04\0\0", "save the spreadsheet as CSV"),
    ],
)
def test_what_is_in_doubt_is_refused_with_its_place(read, run, save, message):
    with pytest.raises(InputError, match=f"log.csv: .*{message}"):
        read(save(plain(run)))


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1.234,5", "2.000"], [1234.5, 2000]),
        (["1,234", "0.5"], [1234, 0.5]),
        (["1,234", "0,5"], [1.234, 0.5]),
        (["1\u202f234,5", "1,5E-3"], [1234.5, 0.0015]),
        (["1'234.5", "#N/A"], [1234.5, np.nan]),
    ],
)
def test_grouped_digits(cells, values):
    assert_allclose([number(cell, decimal_mark(cells)) for cell in cells], values)
