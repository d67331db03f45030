"""Working out what each column of a CSV log holds."""

import math
import re
from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

from hgsmc_ros.errors import InputError, suggestion

TIME, STAMP, NAME = "time", "stamp", "name"
SIGNALS = "position", "velocity", "effort", "reference", "command"
AMPERES = "a", "ma", "amp", "amps"
_SECONDS = {"s": 1, "sec": 1, "secs": 1, "seconds": 1, "ms": 1e-3, "msec": 1e-3}
_SECONDS |= {"us": 1e-6, "µs": 1e-6, "μs": 1e-6, "usec": 1e-6, "ns": 1e-9, "nsec": 1e-9, "min": 60}
_TRAVEL = dict.fromkeys(("rad", "radian", "radians", "m"), 1.0) | {"mm": 1e-3, "mrad": 1e-3}
_TRAVEL |= dict.fromkeys(("deg", "degree", "degrees", "°"), math.pi / 180) | {"rev": math.tau}
_SPEED = {f"{unit}{per}": x for unit, x in _TRAVEL.items() for per in ("/s", "/sec", "s", "ps")}
_TORQUE = {"nm": 1.0, "n": 1.0, "mnm": 1e-3, "knm": 1e3, "ncm": 0.01} | dict.fromkeys(AMPERES, 1.0)
_UNITS = dict.fromkeys((TIME, STAMP), _SECONDS) | dict.fromkeys(("position", "reference"), _TRAVEL)
_UNITS |= dict.fromkeys(("effort", "command"), _TORQUE) | {
    "velocity": _SPEED | {"rpm": math.tau / 60}
}

_QUANTITIES = {
    "velocity": "velocities|velocity|vel|speed|q_?dot|dq|qd|v",
    "position": "positions?|pos|angle|theta|q",
    "effort": "efforts?|eff|torques?|tau|force",
    NAME: "joint_names|names?",
    "data": "data",
}
_WANTED = "reference|ref|desired|des|target|setpoint"
_SENT = "commands?|commanded|cmd|output"
_MEASURED = "actual|measured|meas|feedback"
_OTHER = "errors?|err|sliding|estimate|disturbance|inject|load|gain|ext|external"
_QUANTITY = "|".join(_QUANTITIES.values())
_WORD = f"(?:{_QUANTITY}|{_WANTED}|{_SENT}|{_MEASURED}|{_OTHER})"
_QUALIFIER = f"(?:{_WANTED}|{_SENT}|{_MEASURED}|{_OTHER})"
_GAP = r"[\s_./:-]+"
_FORMS = [
    # No joint; a topic with an index or with a joint; the joint first; the joint last.
    rf"(?P<words>(?:{_WORD}{_GAP})*{_WORD})",
    rf"(?P<topic>.*[/.])(?P<words>{_QUANTITY})[.\[/]?(?P<joint>\d+)]?",
    rf"(?P<topic>/.*/)(?P<joint>[^/]+)/(?P<words>{_WORD})",
    rf"(?P<topic>/.*/)(?P<words>{_QUANTITY})/(?P<joint>[^/]+)",
    rf"(?:(?P<first>{_QUALIFIER}){_GAP})?(?P<joint>.*?\D.*?|\d+){_GAP}"
    rf"(?P<words>(?:{_WORD}{_GAP})*{_WORD})",
    rf"(?P<words>(?:{_WORD}{_GAP})*{_WORD})(?:{_GAP}|\[|(?=\d))(?P<joint>.+?)]?",
]
_TIME = re.compile(r"_*(?:t|time|time.?stamp|stamp|elapsed.*|.*[ _]time|date.?time|secs?|seconds)")
_BRACKETED = re.compile(r"(.*?)\s*[\[(]\s*((?:[^\d\s\])]|1/)[^\])]*)[\])]\s*")
_SUFFIXED = re.compile(
    r"(.*?)[_ ](?:in )?([mun]?s|sec|(?:rad|deg|mm|m)(?:[_/]?s|ps)?|rpm|nm|a)", re.IGNORECASE
)


class Column(NamedTuple):
    """What one column holds."""

    number: int
    signal: str
    joint: str = ""
    """Its name, or its place as digits."""
    topic: str = ""
    unit: str = ""

    @property
    def scale(self) -> float:
        """SI units in one of its own."""
        return self.scale_or("state another with --columns")

    def scale_or(self, advice: str) -> float:
        """`scale`, or InputError with this advice."""
        if self.unit and self.unit not in (known := _UNITS[self.signal]):
            raise InputError(
                f"column {self.number + 1}: '{self.unit}' is no known unit of {self.signal}"
                f"{suggestion(self.unit, known)}; {advice}"
            )
        return _UNITS[self.signal].get(self.unit, 1.0)


def recognised(header: Sequence[str], joints: Sequence[str]) -> list[Column]:
    """The columns whose titles say what they hold. One of `joints` alone means its position."""
    found = [_recognise(number, title) for number, title in enumerate(header)]
    columns = [column for column in found if column]
    if not any(column.signal == "position" and not column.joint.isdecimal() for column in columns):
        bare = [(number, *name_and_unit(title)) for number, title in enumerate(header)]
        named = [Column(n, "position", name, unit=unit) for n, name, unit in bare if name in joints]
        columns = [x for x in columns if not (named and x.signal == "position")] + named
    return columns


def chosen(choices: Sequence[str], header: Sequence[str], width: int) -> list[Column]:
    """The columns that ``signal=a,b,c[unit]`` name: by title, by a pattern, or by number from 1."""
    titles, found = [name_and_unit(title) for title in header], []
    for choice in choices:
        signal, _, listed = choice.partition("=")
        if signal not in (TIME, *SIGNALS) or not listed:
            raise InputError(
                f"--columns: '{choice}' must start with one of {'=, '.join((TIME, *SIGNALS))}="
            )
        whole = all(word in header for word in listed.split(","))
        listed, unit = (listed, "") if whole else name_and_unit(listed, suffixes=False)
        numbers = [n for word in listed.split(",") for n in _numbers(word.strip(), header, width)]
        for place, number in enumerate(numbers):
            own = titles[number][1] if titles else ""
            found.append(Column(number, signal, str(place), unit=unit or own))
    return found


def _numbers(word: str, header: Sequence[str], width: int) -> list[int]:
    pattern = word.replace("[", "[[]")
    found = [
        number
        for number, title in enumerate(header)
        if any(fnmatchcase(name, pattern) for name in (title, name_and_unit(title)[0]))
    ]
    if len(found) > 1 and not {"*", "?"} & set(word):
        raise InputError(f"--columns: several columns are called '{word}'; give its number")
    if not found and (span := re.fullmatch(r"([1-9]\d{0,4})(?:-(\d{1,5}))?", word)):
        found = list(range(int(span[1]) - 1, int(span[2] or span[1])))
    if not found or found[-1] >= width:
        raise InputError(f"--columns: no column '{word}'{suggestion(word, header)}")
    return found


def name_and_unit(title: str, *, suffixes: bool = True) -> tuple[str, str]:
    """A column's title without its unit, and that unit in lower case."""
    found = _BRACKETED.fullmatch(title)
    if not found and suffixes and (found := _SUFFIXED.fullmatch(title)):
        # joint_a and q_m are joints. Only after a quantity, or a time, is the ending a unit.
        says = _TIME.fullmatch(found[1].lower()) or (len(found[2]) > 1 and _meaning(found[1]))
        found = found if says or re.search(rf".{_GAP}(?:{_QUANTITY})$", found[1].lower()) else None
    if not found:
        return title, ""
    return found[1], re.sub(r"[\s_.·*⋅-]", "", found[2].lower())


def _recognise(number: int, title: str) -> Column | None:
    name, unit = name_and_unit(title)
    if stamp := re.fullmatch(r"(.*[/.])header[/.]stamp", name):
        return Column(number, STAMP, topic=stamp[1], unit=unit)
    if _TIME.fullmatch(name.lower()):
        return Column(number, TIME, unit=unit or "s" * name.lower().startswith("sec"))
    found = _meaning(name)
    return found and Column(number, *found, unit)


def _meaning(name: str) -> tuple[str, str, str] | None:
    """The signal, the joint and the topic."""
    if len(name) > 200:
        return None
    matches = (re.fullmatch(form, name, re.IGNORECASE) for form in _FORMS)
    for found in filter(None, matches):
        parts = found.groupdict("")
        topic, joint, words = (
            parts.get("topic", ""),
            parts.get("joint", "0"),
            parts["words"].lower(),
        )
        if numbered := re.fullmatch(rf"({_QUANTITY})_?(\d+)", joint, re.IGNORECASE):
            joint, words = numbered[2], f"{words} {numbered[1].lower()}"  # As in q1_ref.
        words = f"{words} {parts.get('first', '')} {topic}".lower()

        def has(pattern: str, text: str = words) -> bool:
            return bool(re.search(rf"(?<![a-z])(?:{pattern})(?![a-z])", text))

        own = words.removesuffix(topic.lower())
        quantity = next((kind for kind, pattern in _QUANTITIES.items() if has(pattern, own)), "")
        if quantity == "data":
            quantity = "effort" * has("effort|torque")
            signal = "command" * bool(quantity)
        elif quantity == NAME:
            signal = NAME
        elif has(_OTHER):
            signal = ""
        elif has(f"{_WANTED}|{_SENT}"):
            usual = "reference" if has(_WANTED) else "command"
            signal = {"position": "reference", "effort": "command", "": usual}.get(quantity, "")
        else:
            signal = quantity
        return (signal, joint, topic) if signal else None
    return None
