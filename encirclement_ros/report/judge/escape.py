"""Whether, and when, a target got out of the team."""

from __future__ import annotations

import math
from typing import NamedTuple

from encirclement_ros.report.judge.metrics import gaps_of, ring_of
from encirclement_ros.snapshot import Snapshot


class Escape(NamedTuple):
    escaped: bool
    escape_time: float | None
    """s. It is 0 if the target was never enclosed."""

    @property
    def text(self) -> str:
        if self.escape_time:
            return f"the target escaped at {self.escape_time:.1f} s"
        return "the target was never enclosed" if self.escaped else "the target did not escape"


class EscapeWatch:
    """Seen along the plane's normal, a target is enclosed while every gap is under half a turn."""

    def __init__(self) -> None:
        self._was_enclosed = False
        self._left_at: float | None = None

    def observe(self, snapshot: Snapshot) -> None:
        if self._left_at is not None or not snapshot.members:
            return
        if max(gaps_of(ring_of(snapshot)), default=math.tau) < math.pi:
            self._was_enclosed = True
        elif self._was_enclosed:
            self._left_at = snapshot.time

    @property
    def outcome(self) -> Escape:
        time = self._left_at if self._was_enclosed else 0.0
        return Escape(time is not None, time)
