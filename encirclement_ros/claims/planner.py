"""Draws a robot's next claim: where it wants to go, less what is its neighbours'."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Final, NamedTuple

from encirclement_ros import geometry as geo
from encirclement_ros.cell import (
    BOTTOM,
    NORMALS,
    Cell,
    are_apart,
    larger,
    largest,
    reach_of,
    steps_up,
)
from encirclement_ros.claims.sharing import cut_clear, cut_fairly, way_apart
from encirclement_ros.geometry import ZERO, Vector
from encirclement_ros.messages import Claim, Intent
from encirclement_ros.projection import Limit
from encirclement_ros.settings.margins import Margins
from encirclement_ros.settings.robot import RobotSetup

OUTAGE: Final = 1.0
"""A robot claims enough to fly on through a silence of this length, s, and a burst of loss."""
_WIDTH: Final = 0.3
"""Of a claim, to either side of the path, in separations. One that flies takes a whole one."""
_TARGET_SWERVE: Final = 0.5
"""The part of its speed by which the target may leave its course."""
_LONGEST_TURN: Final = 1.5
"""rad. A convex claim on a longer arc would cover the middle of the ring."""


class Wish(NamedTuple):
    """How a robot would move if all space were its own. World frame."""

    velocity: Vector = ZERO
    drift: Vector = ZERO
    """The part of `velocity` that is the target's."""
    turning: Vector = ZERO
    """The angular velocity, rad/s, with which the rest of it turns."""
    along: Vector | None = None
    """The part that runs along the circle, if it is on that."""
    column_end: float | None = None
    """The height, m, to which its autopilot is to take it straight up or down."""
    limits: Sequence[Limit] = ()
    """What else it must keep to, if it has to go some other way."""


class Planner:
    def __init__(self, setup: RobotSetup) -> None:
        margins = Margins(setup)
        self._radius, self._flies = setup.safety_radius, setup.vehicle.traits.flies
        self._width = margins.separation * (1.0 if self._flies else _WIDTH)
        self._spare, self._grid = margins.separation, setup.claims.grid
        self._renewal = 3 * margins.message_age
        self._lookahead = self._renewal + OUTAGE + setup.network.burst

    def wanted(self, position: Vector, wish: Wish, stopping: float, margin: float) -> list[float]:
        """Return the reaches of the path ahead, given a time to stop, s, and a margin, m."""
        velocity, drift, turning, _, column_end, _ = wish
        width, rate = self._width + margin, geo.norm(turning)
        reach = reach_of(position, width)
        if column_end is not None:
            return larger(reach, reach_of((position[0], position[1], column_end), width))
        if velocity == ZERO:
            return reach
        horizon = stopping + self._lookahead
        if rate * horizon > _LONGEST_TURN:
            horizon = max(_LONGEST_TURN / rate, 2 * (stopping + self._renewal))
        end = geo.add_scaled(position, velocity, horizon)
        if (angle := min(rate * horizon, _LONGEST_TURN)) > 1e-3:
            orbit, scale = geo.subtract(velocity, drift), horizon / angle
            end = geo.add_scaled(end, orbit, (math.sin(angle) - angle) * scale)
            bend = (1.0 - math.cos(angle)) / rate * scale
            end = geo.add_scaled(end, geo.cross(turning, orbit), bend)
        swerve = _TARGET_SWERVE * geo.norm(drift) * horizon
        middle = reach_of(geo.add_scaled(position, velocity, horizon / 2), width + swerve / 2)
        return largest(reach, middle, reach_of(end, width + swerve))

    def claim(
        self,
        own: Intent,
        wanted: list[float],
        kept: list[float],
        others: Sequence[Claim],
        intent_of: Callable[[Claim], Intent | None],
    ) -> Cell:
        """Return what is `wanted` and may be had. It holds `kept`, which is never given up.

        Each other's newest claim has an intent if it will share.
        """
        reach, radius = wanted.copy(), self._radius
        if self._flies:  # So that it can come down if it is cut off.
            reach[BOTTOM] = max(reach[BOTTOM], 0.0)
        whole, near, overlaps = tuple(reach), [], []
        roam = self._width / self._lookahead
        rates: list[float] = []
        for other in others:
            cell = other.cell
            if are_apart(whole, cell.reach, (apart := radius + cell.radius) + self._spare):
                continue
            near.append(cell)
            if (intent := intent_of(other)) is not None:
                rates = rates or reach_of(own.velocity, roam)
                cut_fairly(reach, own, rates, intent, apart, roam)
                if overlap := way_apart(own.position, intent.position, apart):
                    overlaps.append(overlap)
        if near:
            reach = larger(reach, kept)
        for cell in near:
            if not are_apart(tuple(reach), cell.reach, radius + cell.radius):
                cut_clear(reach, wanted, kept, cell, radius + cell.radius)
        # Robots that were put down too close claim the space into which they must back away.
        for face, back in overlaps:
            clear = reach_of(geo.add_scaled(own.position, NORMALS[face], -1.1 * back))
            reach = larger(reach, clear)
            reach[face] = clear[face]
        if grid := self._grid:  # Rounded outward on the way, it would overlap what it was cut from.
            least = [steps_up(min(a, b), grid) for a, b in zip(kept, reach, strict=True)]
            reach = [grid * max(-steps_up(-a, grid), b) for a, b in zip(reach, least, strict=True)]
        return Cell(tuple(reach), radius)
