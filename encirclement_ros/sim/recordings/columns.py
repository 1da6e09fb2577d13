"""Finds the time and each body's position among a table's columns, by their headings."""

from __future__ import annotations

import re
from typing import NamedTuple

SECONDS_PER_UNIT = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_UNITS = {
    spelling: unit
    for unit, stem in (("m", ""), ("cm", "centi"), ("mm", "milli"))
    for spelling in (unit, f"{stem}meter", f"{stem}metre")
} | {
    spelling: unit
    for unit, stem in (("s", ""), ("ms", "milli"), ("us", "micro"), ("ns", "nano"))
    for spelling in (unit, f"{unit}ec", f"{stem}second", unit.replace("u", "\N{MICRO SIGN}"))
}
_TIMES = ("time", "__time", "timestamp", "time stamp", "stamp", "t")
_UNIT = re.compile(r"(.*?)\s*(?:[\[(]([^\[\]()]*)[\])]|_([mc]?m|[mun]?s))")
_POSITION = re.compile(
    r"(?:[tp]|p_rs_r|(?P<body>.*?)(?:[/.]pose)??[/._ ]?(?:position|translation|point|pos))?"
    r"[/._ ]?(?P<axis>[xyz])",
    re.IGNORECASE,
)


class Columns(NamedTuple):
    time: int
    time_unit: str
    """Empty if the file does not say."""
    frame_rate: float
    """Hz, if `time` counts frames; else 0."""
    bodies: dict[str, list[tuple[str, int, str]]]
    """The axis, column and unit of each body's coordinates."""
    preferred: list[str]
    """The bodies to choose among when the scenario names none."""
    name: int | None
    """A column that says whose position each row is."""
    up: str
    maker: str


def unit_of(text: str) -> str:
    """Return a unit in its short form; one that is unknown stays as it is."""
    word = text.strip("[]() ").lower()
    return _UNITS.get(word) or _UNITS.get(word.removesuffix("s"), word)


def layout_of(header: list[str], above: list[list[str]]) -> Columns | None:
    """Return the layout if this row is the header, given the filled rows before it."""
    names, units = zip(*map(_name_and_unit, header), strict=True)
    folded = [name.lower() for name in names]
    time = next((folded.index(name) for name in _TIMES if name in folded), None)
    vicon = folded[:2] == ["frame", "sub frame"] and len(above) >= 2
    rate = _rate(above[-2][0]) if vicon and time is None else 0.0
    if time is None and not rate:
        return None
    owners, kinds, unit, maker = [""] * len(names), [""] * len(names), "", ""
    if vicon:
        owners = [owner.removeprefix("Global Angle ") for owner in _spread(above[-1], len(names))]
        maker = "vicon"
    elif folded[0] == "frame" and any("Position" in row for row in above):
        owners, kinds, unit = _motive_columns(above, len(names))
        maker = "motive"
    elif "__time" in folded:
        maker = "plotjuggler"

    bodies: dict[str, list[tuple[str, int, str]]] = {}
    plain = {"x", "y"} <= set(folded)
    for column, name in enumerate(names):
        match = _POSITION.fullmatch(name)
        # Beside plain x and y, a nameless `tx` or `pz` is something else.
        if match and kinds[column] != "Rotation" and (match["body"] or len(name) == 1 or not plain):
            coordinate = (match["axis"].lower(), column, units[column] or unit)
            bodies.setdefault(match["body"] or owners[column], []).append(coordinate)
    bodies = {body: found for body, found in bodies.items() if {"x", "y"} <= {f[0] for f in found}}
    if not bodies:
        return None
    rigid = [body for body, found in bodies.items() if kinds[found[0][1]] == "Rigid Body"]
    return Columns(
        time or 0,
        units[time or 0],
        rate,
        bodies,
        [""] if "" in bodies else rigid or list(bodies),
        folded.index("name") if "name" in folded else None,
        "y" if maker == "motive" else "z",
        maker,
    )


def _name_and_unit(heading: str) -> tuple[str, str]:
    heading = heading.lstrip("#% \ufeff")[:300]
    match = _UNIT.fullmatch(heading)
    return (match[1], unit_of(match[2] or match[3] or "")) if match else (heading, "")


def _rate(cell: str) -> float:
    try:
        rate = float(cell.replace(",", "."))
    except ValueError:
        return 0.0
    return rate if 0.0 < rate < 1e6 else 0.0


def _spread(row: list[str], width: int) -> list[str]:
    """Return a row whose headings span columns, with each repeated over its empty cells."""
    cells = (row + [""] * width)[:width]
    for column in range(3, width):
        cells[column] = cells[column] or cells[column - 1]
    return cells


def _motive_columns(above: list[list[str]], width: int) -> tuple[list[str], list[str], str]:
    """Return each column's body and type, and the unit. Rotations have the type `Rotation`."""
    facts = next((row for row in above if "Length Units" in row[:-1]), None)
    unit = unit_of(facts[facts.index("Length Units") + 1]) if facts else ""
    types = {"Rigid Body", "Rigid Body Marker", "Marker", "Bone"}
    first = next((index for index, row in enumerate(above[:-1]) if types & set(row[2:])), None)
    blank = [""] * width
    kinds = blank if first is None else _spread(above[first], width)
    owners = blank if first is None else _spread(above[first + 1], width)
    # Motive names a solved marker and the raw one alike.
    owners = [
        f"{owner} (solved)" if kind == "Rigid Body Marker" else owner
        for owner, kind in zip(owners, kinds, strict=True)
    ]
    parts = _spread(next(row for row in reversed(above) if "Position" in row), width)
    kinds = [
        kind if part == "Position" else "Rotation" for kind, part in zip(kinds, parts, strict=True)
    ]
    return owners, kinds, unit
