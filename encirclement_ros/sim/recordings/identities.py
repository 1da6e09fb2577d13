"""Columns that say whose position each row of a table is."""

from __future__ import annotations

import math

from encirclement_ros.settings.fields import quote

_MOST_VALUES = 10_000
_LISTED = 12


class IdColumn:
    """Watches the rows that are read, to tell several bodies from a row's number or a remark."""

    def __init__(self, heading: str) -> None:
        self._heading = heading
        self._values: dict[str, None] = {}
        self._rows = self._changes = self._returns = self._overlaps = 0
        self._last, self._time = "", -math.inf
        self._counts_up = True

    def see(self, value: str, time: float) -> None:
        if not value:
            return
        self._rows += 1
        if self._last and value != self._last:
            self._changes += 1
            self._returns += value in self._values
            self._overlaps += time <= self._time
            self._counts_up &= value.isdecimal() and _order(value) > _order(self._last)
        if len(self._values) < _MOST_VALUES:
            self._values[value] = None
        self._last, self._time = value, time

    @property
    def varies(self) -> bool:
        """Whether it has several values, and is not just a key of each row."""
        keyed = self._counts_up or (self._rows > _LISTED and not self._returns)
        return self._changes > 0 and not (keyed and 2 * self._changes >= self._rows)

    @property
    def mixes_bodies(self) -> bool:
        """Whether its values share a time or take turns, so that the rows are no one path."""
        return self.varies and (self._overlaps > 0 or 20 * self._returns > self._rows)

    def advice(self) -> str:
        listed = ", ".join(map(quote, list(self._values)[:_LISTED]))
        return (
            f"the column {quote(self._heading)} names several bodies; "
            f"set target.body to one of {listed}, or rename the column if it names none"
        )


def _order(number: str) -> tuple[int, str]:
    return len(number), number
