"""Gathers a recording's samples, whatever its format, and keeps account of those left out."""

from __future__ import annotations

import itertools
import math
import re
from array import array
from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from encirclement_ros import geometry as geo
from encirclement_ros.drivers.frames import METRES_PER_UNIT
from encirclement_ros.errors import InputError
from encirclement_ros.geometry import ZERO, Vector
from encirclement_ros.settings.datum import Datum
from encirclement_ros.settings.fields import quote, suggest
from encirclement_ros.settings.world import TargetSettings
from encirclement_ros.sim.recordings.fixes import Fixes

MAX_SAMPLES = 20_000_000
"""Each takes 32 bytes of memory."""
_LARGEST_COORDINATE = 1e7
"""m."""
_DISORDER = 0.02
"""The share of samples that may be out of order."""
_TELEPORT = 20.0
"""A body that goes to exactly 0, 0, 0 faster than this, m/s, has been lost from view."""
FRAMES = {
    "z": {"x": (0, 1), "y": (1, 1), "z": (2, 1)},
    "y": {"x": (0, 1), "y": (2, 1), "z": (1, -1)},
    "ned": {"x": (1, 1), "y": (0, 1), "z": (2, -1)},
}
"""With z up, y up, and north-east-down: the world's axis and the sign of each of a file's."""
_NAMED = {"east": (0, 1), "north": (1, 1), "up": (2, 1), "altitude": (2, 1), "down": (2, -1)}
NOT_VALID = "a position that is marked as not valid"


class Points:
    """Vectors, in a fifth of the memory that a list of them would take."""

    def __init__(self, points: Iterable[Vector] = ()) -> None:
        self._values = array("d", itertools.chain.from_iterable(points))

    def append(self, point: Vector) -> None:
        self._values.extend(point)

    def __getitem__(self, index: int) -> Vector:
        values, first = self._values, 3 * index
        return values[first], values[first + 1], values[first + 2]

    def __iter__(self) -> Iterator[Vector]:
        values = iter(self._values)
        return zip(values, values, values, strict=True)


class Recording(NamedTuple):
    times: array[float]
    """s from the first sample."""
    points: Points
    """World frame, m."""
    warnings: list[str]
    unit_is_known: bool
    """Whether the file or the scenario states it."""


class Samples:
    def __init__(
        self,
        path: Path,
        settings: TargetSettings,
        unit: str,
        frame: str,
        item: str,
        axes: Sequence[str] = ("x", "y", "z"),
        datum: Datum | None = None,
        ellipsoid: bool = False,
    ) -> None:
        """`unit` and `frame` are the file's, and `item` is what its places are called.

        `axes` says what the values of a sample are. `ellipsoid` is for altitudes that do not count
        from sea level.
        """
        self._path, self._item, self._offset = path, item, settings.offset
        self._unit = settings.unit or unit
        self._metres = METRES_PER_UNIT[self._unit or "m"]
        self._fixes = None
        if axes[0] == "latitude":
            level = "ellipsoid" if ellipsoid else "sea"
            self._fixes = Fixes(datum, level if "altitude" in axes else "ground")
        else:
            frame = settings.up or {"enu": "z", "ned": "ned", None: frame}[settings.axes]
            self._directions = [(FRAMES[frame] | _NAMED)[axis] for axis in axes]
            if len({axis for axis, _ in self._directions}) < len(axes):
                raise InputError(f"{path}: target.up: its headings say what is up; remove this key")
        self._times, self._points = array("d"), Points()
        self._first = math.nan
        self._last: Vector = ZERO
        self._hidden = False
        self._gap = 0.0
        self._skipped: dict[str, list[int]] = {}
        """For each reason, a count and the first place."""

    def skip(self, reason: str, place: int) -> None:
        self._skipped.setdefault(reason, [0, place])[0] += 1

    def add(self, time: float, values: Sequence[float], place: int) -> None:
        """Take a sample with its time in seconds, and its position as the file has it."""
        if not all(map(math.isfinite, values[:2] if self._fixes else values)):
            return self.skip("a missing value", place)
        if self._fixes is None:
            point = self._in_world(values)
        elif values[0] == values[1] == 0.0:
            return self.skip("no fix", place)
        else:
            altitude = values[2] * self._metres if len(values) > 2 else math.nan
            try:
                point = self._fixes.place(values[0], values[1], altitude)
            except ValueError as error:
                raise self._error(place, str(error)) from None
        times, placed = self._times, geo.add(point, self._offset)
        if min(max(map(abs, point)), max(map(abs, placed))) >= _LARGEST_COORDINATE:
            raise self._error(
                place, "a position is over 10,000 km; mend it, or set target.unit or target.offset"
            )
        if not times:
            self._first = time
        time -= self._first
        step = time - times[-1] if times else math.inf
        if step < 1e-6:
            return self.skip(_REPEATED if step > -1e-6 else _BACKWARDS, place)
        jumped = not self._fixes and geo.norm(self._last) > _TELEPORT * step
        self._hidden = point == ZERO and (self._hidden or jumped)
        if self._hidden:
            return self.skip("a hidden body at 0, 0, 0", place)
        if len(times) >= MAX_SAMPLES:
            raise self._error(place, f"over {MAX_SAMPLES:,} samples; keep fewer")
        self._last, self._gap = point, max(self._gap, step) if times else 0.0
        times.append(time)
        self._points.append(placed)
        return None

    def finish(self, if_empty: str) -> Recording:
        times = self._times
        if not times:
            first = min(self._skipped.items(), key=lambda item: item[1][1], default=None)
            if first is not None:
                raise self._error(first[1][1], f"has {first[0]}, and no other row can be used")
            raise InputError(f"{self._path}: target.csv: {if_empty}")
        backwards, place = self._skipped.get(_BACKWARDS, (0, 0))
        if len(times) == 1 and self._skipped.get(_REPEATED, [0])[0] > 1:
            raise self._error(self._skipped[_REPEATED][1], "all stamps are equal; give true times")
        if backwards > max(1, _DISORDER * len(times)) or backwards >= len(times):
            raise self._error(place, "time must increase; sort the rows, or keep one run of them")
        warnings = [
            f"skipped {count:,} of its samples for {reason}, the first at {self._item} {place}"
            for reason, (count, place) in self._skipped.items()
        ]
        if self._gap > max(1.0, 20 * times[-1] / len(times)):
            warnings.append(f"has gaps of up to {self._gap:.1f} s, crossed in a straight line")
        if self._fixes:
            warnings += self._fixes.warnings()
        return Recording(times, self._points, warnings, bool(self._unit or self._fixes))

    def _in_world(self, values: Sequence[float]) -> Vector:
        point = [0.0, 0.0, 0.0]
        for value, (axis, sign) in zip(values, self._directions, strict=True):
            point[axis] = value * sign * self._metres + 0.0  # No -0.0.
        return point[0], point[1], point[2]

    def _error(self, place: int, message: str) -> InputError:
        where = f":{place}" if self._item == "line" else f": {self._item} {place}"
        return InputError(f"{self._path}{where}: target.csv: {message}")


_REPEATED, _BACKWARDS = "a repeated stamp", "a stamp out of order"


def is_part(name: str, body: str) -> bool:
    return bool(re.search(rf"(^|[/:.]){re.escape(name.strip('/'))}($|[/:.])", body))


def choose_body(path: Path, bodies: Collection[str], wanted: str | None) -> str:
    """Return the body meant: by its whole name, or by a part such as `drone` of `/drone/pose`."""
    if wanted is None and len(bodies) == 1:
        return next(iter(bodies))
    name = wanted or "target"
    if name in bodies:
        return name
    matches = [body for body in bodies if is_part(name, body)]
    if len(matches) == 1:
        return matches[0]
    if wanted is None or matches:
        listed = ", ".join(quote(body) for body in list(matches or bodies)[:12])
        raise InputError(
            f"{path}: target.csv: holds several bodies; set target.body to one of {listed}"
        )
    raise InputError(f"{path}: target.body: there is no {quote(wanted)}; {suggest(wanted, bodies)}")
