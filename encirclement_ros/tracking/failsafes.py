"""The one ladder of failsafes: hold, land, cut. It decides, and each tracker carries that out.

| Rung | When | Flying | On the ground |
|---|---|---|---|
| Hold | The pose or the reference is missing or doubted | Hovers | Stands |
| Land | That lasts; or it is outside the fence, or too fast | Lands | Stops until `start` |
| Cut | It still runs away, and does not come down | Rotors off | |

An ordered landing waits for a free place (`clearance.py`). One for a runaway does not.
"""

from __future__ import annotations

import math
from enum import IntEnum
from typing import Final, NamedTuple

from encirclement_ros.geometry import Vector
from encirclement_ros.settings.robot import RobotSetup

_SUSTAINED: Final = 0.5
"""How long a breach must last, s."""
_FENCE_ALLOWANCE: Final = 0.05
"""m."""
_OVERSPEED: Final = 1.5
_GUST: Final = 0.5
"""A flying vehicle may also be this much over its limit, m/s."""
_CUT_AFTER: Final = 4.0
_LEAST_DESCENT: Final = 0.3
_ESCAPE: Final = 2.0
"""A landing has failed if in this time (s) it loses less height (m) and strays further (m)."""


class Rung(IntEnum):
    NONE = 0
    HOLD = 1
    LAND = 2
    CUT = 3


class Failsafe(NamedTuple):
    rung: Rung
    reason: str = ""
    runaway: bool = False


class Whereabouts(NamedTuple):
    position: Vector
    velocity: Vector
    uncertainty: float
    trusted: bool


_ALL_WELL: Final = Failsafe(Rung.NONE)


class Ladder:
    """One is made for each start."""

    def __init__(self, setup: RobotSetup) -> None:
        vehicle = setup.vehicle
        self._setup, self._flies = setup, vehicle.traits.flies
        self._fence = setup.safety.geofence
        self._axes = (0, 1) if vehicle.traits.on_ground else (0, 1, 2)
        limit = vehicle.max_speed or math.inf
        self._top_speed = max(_OVERSPEED * limit, limit + _GUST if self._flies else 0.0)
        self.watches_motion = self._fence is not None or limit < math.inf
        self._held = self._breached = 0.0
        self._least_outside = math.inf
        """A robot that starts outside, as on the ground under a raised fence, may come in."""
        self._runaway: tuple[float, Vector] | None = None
        """When and where its landing was last seen to work."""

    def assess(
        self, time: float, step: float, fault: str, patient: bool, where: Whereabouts | None
    ) -> Failsafe:
        """`fault` is why it must hold, if it must; if `patient`, that may go on for ever."""
        breach = "" if where is None else self._breach(where)
        self._breached = self._breached + step if breach else 0.0
        self._held = self._held + step if fault and not patient else 0.0
        if where is not None and self._breached >= _SUSTAINED:
            if self._flies and self._landing_fails(time, where):
                return Failsafe(Rung.CUT, f"{breach}, and does not come down", runaway=True)
            return Failsafe(Rung.LAND, f"{breach}, and {fault}" if fault else breach, runaway=True)
        self._runaway = None
        if not fault:
            return _ALL_WELL
        if self._flies and self._held >= (limit := self._setup.tracker.land_after):
            return Failsafe(Rung.LAND, f"{fault} for {limit:g} s")
        return Failsafe(Rung.HOLD, fault)

    def _breach(self, where: Whereabouts) -> str:
        if self._fence is not None:
            outside = self._outside(where.position)
            self._least_outside = min(self._least_outside, outside)
            allowed = _FENCE_ALLOWANCE + self._setup.vehicle.tracking_error + where.uncertainty
            if outside > self._least_outside + allowed:
                return "it is outside the geofence"
        # An autopilot climbs and descends at a speed of its own.
        if math.hypot(where.velocity[0], where.velocity[1]) > self._top_speed:
            return "it is well over its speed limit"
        return ""

    def _outside(self, position: Vector) -> float:
        assert self._fence is not None
        low, high = self._fence.min, self._fence.max
        return max(0.0, *[max(low[i] - position[i], position[i] - high[i]) for i in self._axes])

    def _landing_fails(self, time: float, where: Whereabouts) -> bool:
        since, start = self._runaway or (time, where.position)
        # A doubted pose must not drop a vehicle that may be landing well.
        if not where.trusted or start[2] - where.position[2] > _LEAST_DESCENT:
            since, start = time, where.position
        self._runaway = since, start
        return time - since > _CUT_AFTER and math.dist(start, where.position) > _ESCAPE
