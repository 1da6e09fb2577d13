"""Chooses what a robot does when it is not encircling: take off, land or wait."""

from __future__ import annotations

import math
from typing import Final

from encirclement_ros.claims.planner import Wish
from encirclement_ros.claims.space import Space
from encirclement_ros.control.behaviours.give_way import GiveWay
from encirclement_ros.control.behaviours.landing import Landing
from encirclement_ros.control.behaviours.take_off import TakeOff
from encirclement_ros.control.steering.velocity_filter import VelocityFilter
from encirclement_ros.geometry import ZERO, Vector
from encirclement_ros.messages import Clearance, Level, Problem
from encirclement_ros.ring.membership import Membership
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.states import TrackerState
from encirclement_ros.task.frame import TargetFrame

CLEARANCE_PERIOD: Final = 0.4
"""Between refusals, s, while the vehicle is neither taking off nor landing."""
_VERTICAL: Final = (TrackerState.TAKING_OFF, TrackerState.LANDING)
_ALOFT: Final = (TrackerState.FOLLOWING, TrackerState.STOPPED, *_VERTICAL)
_USUAL_WAIT: Final = 2.0
_BLOCKED: Final = Problem(
    Level.WARN, "a robot or the target is above it; it takes off once that has gone"
)


class Manoeuvres:
    """Call `begin_tick`, then `wish` unless the robot encircles."""

    def __init__(
        self, setup: RobotSetup, team: Membership, safety: VelocityFilter, space: Space | None
    ) -> None:
        self._team, self._filter, self._space = team, safety, space
        self._reserves = setup.vehicle.traits.flies and setup.safety.mode == "full"
        self._take_off = TakeOff(setup, safety.walls, space)
        self._landing = Landing(setup, safety.walls, safety.surroundings, space)
        self._give_way = GiveWay(setup)
        self._tracker: TrackerState | None = None
        self._since = self._clearance_due = -math.inf

    def begin_tick(self, time: float, tracker: TrackerState | None) -> None:
        if tracker is not self._tracker:
            self._tracker, self._since, self._clearance_due = tracker, time, -math.inf
            self._take_off.reset()
            self._landing.reset()

    @property
    def _is_landing(self) -> bool:
        return self._tracker is TrackerState.LANDING

    def take_off_problem(self, time: float) -> Problem | None:
        """Return why a take-off has not been cleared, once that is taking longer than usual."""
        waits = self._reserves and self._tracker is TrackerState.TAKING_OFF
        is_late = waits and not self._take_off.granted and time >= self._since + _USUAL_WAIT
        return _BLOCKED if is_late else None

    def wish(
        self, time: float, frame: TargetFrame | None, position: Vector, velocity: Vector
    ) -> Wish:
        """Return how it would move, given its own position and velocity."""
        if not (self._reserves and self._tracker in _VERTICAL):
            return self._wait(time, frame, position)
        nearby, target = self._team.obstacles(time, frame), frame.position if frame else None
        if not self._is_landing:
            self._take_off.update(position, target, nearby)
            return Wish(column_end=self._take_off.column_top)
        landing, others = self._landing, self._team.off_formation(time)
        doubt = self._filter.uncertainty
        wanted = landing.velocity(position, velocity, target, nearby, others, doubt)
        column_end = None if landing.column_top is None else landing.ground
        if landing.granted:
            return Wish(column_end=column_end)
        wanted, _, limits = self._filter.apply(wanted, position, frame, nearby, 1.0)
        return Wish(wanted, column_end=column_end, limits=limits)

    def column_top(self, is_blind: bool, last_position: Vector) -> float | None:
        """Return the height, m, below which the team should leave it the air."""
        if is_blind and self._reserves and self._tracker in _ALOFT:
            return last_position[2]  # It may come down.
        return self._landing.column_top if self._is_landing else self._take_off.column_top

    def clearance(self, time: float, now: float) -> Clearance | None:
        if not self._reserves or (time < self._clearance_due and self._tracker not in _VERTICAL):
            return None
        self._clearance_due = time + CLEARANCE_PERIOD
        return Clearance(now, self._take_off.granted or self._landing.granted, self._take_off.climb)

    def _wait(self, time: float, frame: TargetFrame | None, position: Vector) -> Wish:
        """Stand still, except for what does not give way."""
        if self._tracker is not TrackerState.FOLLOWING:
            return Wish()
        wanted, surroundings, space = ZERO, self._filter.surroundings, self._space
        if space is not None and frame is not None:
            wanted = self._give_way.velocity(position, frame, space.ledger.granted)
        if wanted != ZERO:
            frame = None  # Backing away along the target's course would only use up its space.
        elif not (surroundings and surroundings.movers):
            return Wish()
        nearby = self._team.obstacles(time, frame)
        wanted, _, limits = self._filter.apply(wanted, position, frame, nearby, 1.0)
        return Wish(wanted, limits=limits)
