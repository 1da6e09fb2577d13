"""Finds the time and each body's position among a table's columns, by their headings."""

from __future__ import annotations

import re
from typing import NamedTuple

from encirclement_ros.sim.recordings.headings import (
    PX4_TOPIC,
    coordinate_of,
    name_and_unit,
    resembles_coordinate,
    unit_of,
)

SECONDS_PER_UNIT = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_TIMES = ("time", "__time", "timestamp", "time stamp", "stamp", "t")
_DATES = ("datetime", "date time", "date_time", "date/time", "time_utc", "utc")
_AXES = (
    (("x", "y"), ("z", "up", "altitude")),
    (("east", "north"), ("up", "down", "z", "altitude")),
    (("latitude", "longitude"), ("altitude", "up", "z")),
)
"""The level axes, and the vertical ones that go with them. The first that are there are read."""
_PX4_FIELDS = {"timestamp_sample", "ref_timestamp", "xy_valid", "z_valid", "z_deriv", "xy_global"}
LEAST_VALID = {"xy_valid": 1, "z_valid": 1, "fix_type": 2, "status.status": 0}
"""Fields of PX4, MAVLink and NavSatFix. Below this value, the position beside them is none."""


class Coordinate(NamedTuple):
    axis: str
    column: int
    unit: str


class Columns(NamedTuple):
    names: tuple[str, ...]
    """The headings without their units."""
    time: int
    nanoseconds: int | None
    """The second half of a ROS stamp."""
    time_unit: str
    """Empty if the file does not say."""
    frame_rate: float
    """Hz, if `time` counts frames; else 0."""
    bodies: dict[str, list[Coordinate]]
    preferred: list[str]
    """The bodies to choose among when the scenario names none."""
    maker: str

    def is_px4(self, body: str) -> bool:
        return self.maker == "ulog2csv" or bool(PX4_TOPIC.search(body))

    def frame(self, body: str) -> str:
        """Return how x, y and z lie: see `samples.FRAMES`."""
        return "ned" if self.is_px4(body) else "y" if self.maker == "motive" else "z"

    def validity(self, body: str) -> dict[int, int]:
        """Return the columns that say whether a position is one, with their least good values."""
        prefix = body.replace("/", ".") + "." if body else ""
        fields = (name.replace("/", ".").removeprefix(prefix) for name in self.names)
        return {at: LEAST_VALID[field] for at, field in enumerate(fields) if field in LEAST_VALID}

    def unread(self, body: str, chosen: bool) -> list[int]:
        """Return the columns that look like coordinates, but are not read for this body."""
        if self.maker in ("motive", "vicon", "ulog2csv"):
            return []  # Every column of theirs has a known meaning.
        read = self.bodies[body]
        known = {each.column for each in read}
        if chosen:
            known.update(each.column for found in self.bodies.values() for each in found)
        return [
            column
            for column, name in enumerate(self.names)
            if column not in known
            and resembles_coordinate(name)
            # Beside a whole position, `tx` or `pz` is something else, such as a torque.
            and not (len(read) == 3 and re.fullmatch("[tp][xyz]", name.lower()))
            and not (self.is_px4(body) and name.startswith(f"{body}/"))
            and not (chosen and self.maker == "plotjuggler" and not name.startswith(body))
        ]


def layout_of(header: list[str], above: list[list[str]], file_name: str = "") -> Columns | None:
    """Return the layout if this row is the header, given the filled rows before it."""
    names, units = zip(*map(name_and_unit, header), strict=True)
    folded = [name.lower() for name in names]
    time = next((folded.index(name) for name in _TIMES + _DATES if name in folded), None)
    nanoseconds = None
    if time is None and {"sec", "nanosec"} <= set(folded):
        time, nanoseconds = folded.index("sec"), folded.index("nanosec")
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
    elif _PX4_FIELDS & set(folded) or ("timestamp" in folded and PX4_TOPIC.search(file_name)):
        maker = "ulog2csv"
    elif "__time" in folded:
        maker = "plotjuggler"

    found: dict[str, list[Coordinate]] = {}
    plain = {"x", "y"} <= set(folded)
    for column, name in enumerate(names):
        if kinds[column] == "Rotation" or not (meaning := coordinate_of(name)):
            continue
        body, axis = meaning
        # Beside plain x and y, a nameless `tx` or `pz` is something else.
        if plain and not body and len(name) > 1 and axis in ("x", "y", "z"):
            continue
        # Beside a width, a height is a box's size.
        if not (axis == "up" and {"w", "width"} & set(folded)):
            coordinate = Coordinate(axis, column, units[column] or unit)
            found.setdefault(body or owners[column], []).append(coordinate)
    bodies = {body: whole for body in found if (whole := _position(found[body], folded))}
    if not bodies:
        return None
    time_unit = "" if units[time or 0] in ("utc", "gmt") else units[time or 0]
    preferred = _preferred(bodies, kinds)
    return Columns(names, time or 0, nanoseconds, time_unit, rate, bodies, preferred, maker)


def _position(found: list[Coordinate], headings: list[str]) -> list[Coordinate]:
    """Return those that make one position, level ones first. Repeats stay, to be refused."""
    axes = {each.axis for each in found}
    for level, vertical in _AXES:
        if axes.issuperset(level):
            heights = [each for axis in vertical for each in found if each.axis == axis]
            return [each for axis in level for each in found if each.axis == axis] + [
                each
                for each in heights
                if each.axis == "z" == heights[0].axis
                or headings[each.column] == headings[heights[0].column]
            ]
    return []


def _preferred(bodies: dict[str, list[Coordinate]], kinds: list[str]) -> list[str]:
    local = [body for body, found in bodies.items() if found[0].axis == "x"]
    # Of PX4's many positions, the estimate that the vehicle flies by.
    main = [
        body
        for body in local
        if not PX4_TOPIC.search(body) or re.search(r"vehicle_local_position(_v\d+|\.00)?$", body)
    ]
    rigid = [body for body in local if kinds[bodies[body][0].column] == "Rigid Body"]
    candidates = rigid or main or list(bodies)
    return [""] if "" in main or "" in candidates else candidates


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
