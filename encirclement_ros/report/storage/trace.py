"""trace.csv and notes.csv: written as the run goes, and readable wherever they were cut.

A tick is one row for each robot present and then the row of `target`, which carries the task. That
last row is how a reader knows that it has the whole tick. A moving obstacle has a row too, as have
the other targets, and the centre of a plain ring that has a height. An arc's row has its angle
for x, and its bearing for y. That of a law's goal has a radius for x, and a height for z.
"""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Final

from encirclement_ros import geometry as geo
from encirclement_ros.errors import InputError
from encirclement_ros.geometry import Vector
from encirclement_ros.report.judge.judge import Note
from encirclement_ros.settings.rings import RING_NAME
from encirclement_ros.snapshot import Snapshot, TrueRing, in_order

TARGET: Final = "target"
OBSTACLE: Final = "obstacles/"
"""Begins the name in a moving obstacle's row. No robot's name has a slash."""
OTHER_TARGET: Final = "targets/"
GOAL: Final = "goals/"
CENTRE: Final = "circle/centre"
ARC: Final = "circle/arc"
COLUMNS: Final = (
    *("time", "name", "x", "y", "z", "encircling", "touching"),
    *("radius", "angular_speed", "plane_w", "plane_x", "plane_y", "plane_z"),
)
YAW: Final = "yaw"
"""The column after those. Older traces lack it."""
RING_COLUMNS: Final = ("ring", "ring_height", "lock_to", "lock_angle")
"""These follow in a run with rings. A robot's row then has its ring's radius and speed too."""
_NUMBER: Final = "%.6f"
_PLACE: Final = "%.6f,%.6f,%.6f"
"""These are twice as quick as the same in an f-string."""
_FORMULA_STARTS: Final = ("=", "+", "-", "@", "\t", "\r", "'")


class TraceWriter:
    def __init__(self, path: Path, expects_rings: bool = False) -> None:
        self._expects_rings = expects_rings
        # Unbuffered, a tick at a time: whatever kills the run, the file ends with a whole tick.
        self._file = path.open("xb", buffering=0)
        self._ring_columns: tuple[str, ...] | None = None
        """None until the first tick shows whether there are rings."""
        self._task: tuple[float, ...] = ()
        self._task_text = ""

    def write(self, snapshot: Snapshot) -> None:
        time, members = repr(round(snapshot.time, 6)), snapshot.members
        touching: dict[str, str] = {}
        for pair in snapshot.contacts:
            first, second = pair if pair[0] in snapshot.positions else pair[::-1]
            owner = first if first in snapshot.positions or first == TARGET else second
            other = second if owner == first else first
            touching[owner] = f"{touching.get(owner, '')};{other}".lstrip(";")
        rows, circles, rings = self._header(bool(snapshot.rings)), {}, {}
        blank = "," * len(self._ring_columns or ())
        for ring, robots, radius, height, speed, lock_to, angle in snapshot.rings if blank else ():
            circles.update(dict.fromkeys(robots, f"{radius:.9g},{speed:.9g}"))
            rings.update(dict.fromkeys(robots, f",{ring},{height:.9g},{lock_to},{angle:.9g}"))
        for name, (x, y, z) in snapshot.positions.items():
            yaw = _NUMBER % snapshot.yaws[name] if name in snapshot.yaws else ""
            rows.append(
                f"{time},{name},{_PLACE % (x, y, z)},{'1' if name in members else '0'},"
                f"{touching.get(name, '')},{circles.get(name, ',')},,,,,"
                f"{yaw}{rings.get(name, blank)}\n"
            )
        places: dict[str, Vector] = {}
        for start, named in (
            (OBSTACLE, snapshot.obstacles),
            (OTHER_TARGET, snapshot.other_targets),
        ):
            for name, place in named.items():
                places[start + name] = place
        for name, (radius, height) in snapshot.goals.items():
            places[GOAL + name] = (radius, 0.0, height)
        if snapshot.height:
            places[CENTRE] = snapshot.by_ring()[""].target
        if snapshot.arc:
            places[ARC] = (*snapshot.arc, 0.0)
        for name, (x, y, z) in places.items():
            rows.append(f"{time},{name},{_PLACE % (x, y, z)},,,,,,,,,{blank}\n")
        task = (snapshot.radius, snapshot.angular_speed, *snapshot.plane)
        if task != self._task:
            self._task, self._task_text = task, ",".join(f"{value:.9g}" for value in task)
        x, y, z = snapshot.target
        rows.append(
            f"{time},{TARGET},{_PLACE % (x, y, z)},,{touching.get(TARGET, '')},"
            f"{self._task_text},{blank}\n"
        )
        unwritten = "".join(rows).encode()
        while unwritten:
            unwritten = unwritten[self._file.write(unwritten) :]

    def close(self) -> None:
        if header := self._header(False):
            self._file.write(header[0].encode())
        self._file.close()

    def _header(self, has_rings: bool) -> list[str]:
        """Return the first line, if it has yet to be written."""
        if self._ring_columns is not None:
            return []
        self._ring_columns = RING_COLUMNS if has_rings or self._expects_rings else ()
        return [",".join((*COLUMNS, YAW, *self._ring_columns)) + "\n"]


def read_trace(path: Path) -> Iterator[Snapshot]:
    """Yield the whole ticks of a trace. Columns that a later release appends are ignored."""
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        header = file.readline()
        if header and tuple(header.strip().split(",")[: len(COLUMNS)]) != COLUMNS:
            raise InputError(f"{path}:1: not a trace: its columns must be {','.join(COLUMNS)}")
        appended = tuple(header.strip().split(",")[len(COLUMNS) :])
        has_yaw, has_rings = appended[:1] == (YAW,), appended[1:5] == RING_COLUMNS
        rings: dict[str, TrueRing] = {}
        positions: dict[str, Vector] = {}
        yaws: dict[str, float] = {}
        places: dict[str, Vector] = {}
        members: list[str] = []
        contacts: list[tuple[str, str]] = []
        for number, line in enumerate(file, start=2):
            if not line.endswith("\n") or line.isspace():
                continue
            try:
                time, name, x, y, z, encircling, touching, *task = line.split(",")
                position = (float(x), float(y), float(z))
                if touching:
                    contacts += [(name, other) for other in touching.split(";")]
                if "/" in name:
                    places[name] = position
                    continue
                if name != TARGET:
                    positions[name] = position
                    if has_yaw and task[6:] and task[6].strip():
                        yaws[name] = float(task[6])
                    if has_rings and task[7:] and task[7]:
                        ring = rings.get(task[7]) or _ring_in(task)
                        rings[ring.name] = ring._replace(robots=(*ring.robots, name))
                    if encircling == "1":
                        members.append(name)
                    continue
                radius, speed, plane_w, plane_x, plane_y, plane_z = map(float, task[:6])
                plane = (plane_w, plane_x, plane_y, plane_z)
                snapshot = Snapshot(
                    float(time), positions, frozenset(members), position, plane, radius, speed
                )
            except ValueError:
                raise InputError(
                    f"{path}:{number}: this is not a row of a trace; mend or delete the line"
                ) from None
            snapshot = _with_places(snapshot._replace(contacts=tuple(contacts), yaws=yaws), places)
            yield snapshot._replace(rings=in_order(rings.values()))
            positions, yaws, places, members, contacts, rings = {}, {}, {}, [], [], {}


def _with_places(snapshot: Snapshot, places: dict[str, Vector]) -> Snapshot:
    obstacles, targets, goals = (
        {name.removeprefix(start): at for name, at in places.items() if name.startswith(start)}
        for start in (OBSTACLE, OTHER_TARGET, GOAL)
    )
    height = 0.0
    if CENTRE in places:
        rise = geo.subtract(places[CENTRE], snapshot.target)
        height = round(geo.dot(rise, geo.axes(snapshot.plane)[2]), 5)
    arc = places[ARC][:2] if ARC in places else None
    snapshot = snapshot._replace(goals={name: (x, z) for name, (x, _, z) in goals.items()})
    return snapshot._replace(obstacles=obstacles, other_targets=targets, height=height, arc=arc)


def _ring_in(cells: list[str]) -> TrueRing:
    radius, speed, *_, name, height, lock_to, angle = cells[:11]
    if len(cells) < 11 or not re.match(RING_NAME, name):
        raise ValueError(name)
    return TrueRing(name, (), float(radius), float(height), float(speed), lock_to, float(angle))


class NoteWriter:
    def __init__(self, path: Path) -> None:
        self._file = path.open("x", encoding="utf-8", newline="", buffering=1)
        self._rows = csv.writer(self._file, lineterminator="\n")
        self._rows.writerow(Note._fields)

    def write(self, note: Note) -> None:
        # A leading apostrophe stops a spreadsheet from running text as a formula.
        cells = [f"'{text}" if text.startswith(_FORMULA_STARTS) else text for text in note[1:]]
        self._rows.writerow([round(note.time, 6), *cells])

    def close(self) -> None:
        self._file.close()


def read_notes(path: Path) -> Iterator[Note]:
    """Yield the readable notes. They only annotate a run, so a damaged one is passed over."""
    if not path.is_file():
        return
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        for line in file:
            try:
                time, robot, text = next(csv.reader([line]))
                yield Note(float(time), robot.removeprefix("'"), text.removeprefix("'"))
            except (ValueError, csv.Error):
                continue
