"""Giving the joints of a recording the names that the model has for them."""

from collections import defaultdict
from collections.abc import Sequence

from hgsmc_ros.errors import InputError


def names_for(
    width: int, joints: Sequence[str], known: Sequence[str], notes: list[str]
) -> list[str]:
    """Names for states that have none: the `joints` that were asked for, or the model's."""
    names = list(joints or known or (f"joint{i + 1}" for i in range(width)))
    if len(names) != width:
        raise InputError(
            f"the joint states have no names, and {width} values for the {len(names)} joints "
            f"{', '.join(names)}; name them in order with --joints"
        )
    doubt = " If that is wrong, pass --joints." * (not joints)
    notes.append(
        f"The joint states have no names; their order is taken as {', '.join(names)}.{doubt}"
    )
    return names


def renaming(
    recorded: Sequence[str], wanted: Sequence[str], prefix: str, notes: list[str]
) -> dict[str, str]:
    """The `wanted` name of each recorded joint that differs from it only in how it starts.

    Most of the wanted joints must be found so, and in only one way. With a `prefix`, only the
    recorded joints that have it count.
    """
    if not (meant := [name for name in recorded if name.startswith(prefix)]):
        raise InputError(f"no joint starts with '{prefix}'; it has {', '.join(recorded)}")
    if prefix and not wanted:
        raise InputError("--joint-prefix needs --urdf or --joints")
    if (exact := len(set(meant) & set(wanted))) == len(wanted):
        return {}
    ways: dict[tuple[str, str], dict[str, str]] = defaultdict(dict)
    for theirs in meant:
        for ours in wanted:
            end = _common_end(theirs, ours)
            # A shared number is not enough: one may count from 0 and the other from 1.
            if end in (theirs, ours) or any(letter.isalpha() for letter in end):
                ways[theirs.removesuffix(end), ours.removesuffix(end)][theirs] = ours
    most = max(map(len, ways.values()), default=0)
    best = [way for way, found in ways.items() if len(found) == most and (most > 1 or not all(way))]
    if most <= max(exact, len(wanted) / 2) or not best:
        return {}
    if len(best) > 1:
        starts = " or ".join(sorted({f"'{theirs}'" for theirs, _ in best}))
        cure = "--joint-prefix" if len({theirs for theirs, _ in best}) > 1 else "--joints"
        raise InputError(
            f"the joints that start with {starts} fit in several ways; choose with {cure}"
        )
    found = ways[best[0]]
    theirs, ours = next(iter(found.items()))
    notes.append(
        f"The recording's joints have another prefix: {theirs} is taken for {ours}, and so on."
    )
    # A joint that already has such a name is another one.
    return {name: f"other {name}" for name in found.values()} | found


def _common_end(one: str, other: str) -> str:
    return next(one[i:] for i in range(len(one) + 1) if other.endswith(one[i:]))
