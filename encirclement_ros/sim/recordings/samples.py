"""Gathers a recording's samples, whatever its format, and keeps account of those left out."""

from __future__ import annotations

import itertools
import math
import re
from array import array
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from encirclement_ros import geometry as geo
from encirclement_ros.drivers.frames import METRES_PER_UNIT, y_up_to_z_up
from encirclement_ros.errors import InputError
from encirclement_ros.geometry import ZERO, Vector
from encirclement_ros.settings.fields import quote, suggest
from encirclement_ros.settings.world import TargetSettings

MAX_SAMPLES = 20_000_000
"""Each takes 32 bytes of memory."""
_LARGEST_COORDINATE = 1e7
"""m."""
_DISORDER = 0.02
"""The share of samples that may be out of order."""
_TELEPORT = 20.0
"""A body that goes to exactly 0, 0, 0 faster than this, m/s, has been lost from view."""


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
    def __init__(self, path: Path, settings: TargetSettings, unit: str, up: str, item: str) -> None:
        """`unit` and `up` are the file's, if it has any. `item` is what its places are called."""
        self._path, self._item, self._offset = path, item, settings.offset
        self._unit = settings.unit or unit
        self._metres = METRES_PER_UNIT[self._unit or "m"]
        self._y_is_up = (settings.up or up) == "y"
        self._times, self._points = array("d"), Points()
        self._first = math.nan
        self._last: Vector = ZERO
        self._hidden = False
        self._gap = 0.0
        self._skipped: dict[str, list[int]] = {}
        """For each reason, a count and the first place."""

    def skip(self, reason: str, place: int) -> None:
        self._skipped.setdefault(reason, [0, place])[0] += 1

    def add(self, time: float, point: Vector, place: int) -> None:
        """Take a sample with its time in seconds, and its position as the file has it."""
        times, point = self._times, geo.scale(point, self._metres)
        if not max(map(abs, point)) < _LARGEST_COORDINATE:
            raise self._error(place, "a position is over 10,000 km; mend it, or set target.unit")
        if not times:
            self._first = time
        time -= self._first
        step = time - times[-1] if times else math.inf
        if step < 1e-6:
            return self.skip(_REPEATED if step > -1e-6 else _BACKWARDS, place)
        self._hidden = point == ZERO and (self._hidden or geo.norm(self._last) > _TELEPORT * step)
        if self._hidden:
            return self.skip("a hidden body at 0, 0, 0", place)
        if len(times) >= MAX_SAMPLES:
            raise self._error(place, f"over {MAX_SAMPLES:,} samples; keep fewer")
        self._last, self._gap = point, max(self._gap, step) if times else 0.0
        times.append(time)
        self._points.append(geo.add(y_up_to_z_up(point) if self._y_is_up else point, self._offset))
        return None

    def finish(self, if_empty: str) -> Recording:
        times = self._times
        if not times:
            first = min(self._skipped.items(), key=lambda item: item[1][1], default=None)
            if first is not None:
                raise self._error(first[1][1], f"has {first[0]}, and no other row can be used")
            raise InputError(f"{self._path}: target.csv: {if_empty}")
        backwards, place = self._skipped.get(_BACKWARDS, (0, 0))
        if backwards > max(1, _DISORDER * len(times)) or backwards >= len(times):
            raise self._error(place, "time must increase; sort the rows, or keep one run of them")
        warnings = [
            f"skipped {count:,} of its samples for {reason}, the first at {self._item} {place}"
            for reason, (count, place) in self._skipped.items()
        ]
        if self._gap > max(1.0, 20 * times[-1] / len(times)):
            warnings.append(f"has gaps of up to {self._gap:.1f} s, crossed in a straight line")
        return Recording(times, self._points, warnings, bool(self._unit))

    def _error(self, place: int, message: str) -> InputError:
        where = f":{place}" if self._item == "line" else f": {self._item} {place}"
        return InputError(f"{self._path}{where}: target.csv: {message}")


_REPEATED, _BACKWARDS = "a repeated stamp", "a stamp out of order"


def choose_body(path: Path, bodies: Collection[str], wanted: str | None) -> str:
    """Return the body meant: by its whole name, or by a part such as `drone` of `/drone/pose`."""
    if wanted is None and len(bodies) == 1:
        return next(iter(bodies))
    name = wanted or "target"
    if name in bodies:
        return name
    part = re.compile(rf"(^|[/:.]){re.escape(name.strip('/'))}($|[/:.])")
    matches = [body for body in bodies if part.search(body)]
    if len(matches) == 1:
        return matches[0]
    if wanted is None or matches:
        listed = ", ".join(quote(body) for body in list(matches or bodies)[:12])
        raise InputError(
            f"{path}: target.csv: holds several bodies; set target.body to one of {listed}"
        )
    raise InputError(f"{path}: target.body: there is no {quote(wanted)}; {suggest(wanted, bodies)}")
