"""What one robot knows about another."""

from __future__ import annotations

import math
from typing import NamedTuple

from encirclement_ros.cell import Cell
from encirclement_ros.geometry import Vector, is_at_rest
from encirclement_ros.messages import PeerState
from encirclement_ros.task.frame import Cylindrical, TargetFrame


class NearbyRobot(NamedTuple):
    position: Vector
    velocity: Vector
    age: float = 0.0
    """Time since it was at `position`, s."""
    uncertainty: float = 0.0
    """Distance to add to the usual separation, m."""
    in_formation: bool = False
    circling: bool = False
    still: bool = False
    """It will not move without saying so first, and so leaves the whole gap to others."""
    column_top: float | None = None
    """It may also be anywhere between the ground and this height, m."""
    cell: Cell | None = None
    """Only for a silent robot's held space: it is anywhere in this."""

    @property
    def spread(self) -> float:
        """How far, m, its cell extends from `position`, as seen from above."""
        corners = self.cell.outline() if self.cell else ()
        return max((math.dist(corner, self.position[:2]) for corner in corners), default=0.0)


class Peer:
    """A robot's latest state. Times are on the holder's steady timeline."""

    __slots__ = (
        "_coordinates",
        "beacon_period",
        "heard_at",
        "in_ring",
        "joined_at",
        "name",
        "phase",
        "phase_time",
        "sent_at",
        "state",
        "streamed_at",
        "watched_since",
        "watched_until",
    )

    def __init__(self, state: PeerState, time: float) -> None:
        self.name = state.name
        self.state = state
        self.sent_at = self.heard_at = self.phase_time = self.joined_at = time
        self.phase = state.phase
        self.in_ring = False
        self.beacon_period = 1.0
        self.streamed_at = -math.inf
        self.watched_since = math.inf
        self.watched_until = -math.inf
        self._coordinates: Cylindrical | None = None

    def update(self, state: PeerState, sent_at: float) -> None:
        self.state, self.sent_at, self._coordinates = state, sent_at, None

    def place(self, in_ring: bool, phase: float, time: float) -> None:
        if in_ring and not self.in_ring:
            self.joined_at = time
        self.in_ring, self.phase, self.phase_time = in_ring, phase, time

    def phase_at(self, time: float) -> float:
        """Extrapolate the phase, rad. Taking it as sent would slow the whole team down."""
        return self.phase + self.state.phase_rate * (time - self.phase_time)

    @property
    def is_streaming(self) -> bool:
        """Whether its state arrives at every tick, and not only by beacon."""
        return self.streamed_at >= self.watched_since

    def position_at(self, time: float, frame: TargetFrame | None) -> Vector:
        """Predict the position, supposing that a robot in the ring keeps turning with it."""
        state = self.state
        if frame is None or not state.in_ring or (state.phase_rate == 0.0 and not state.settled):
            return state.position
        if self._coordinates is None:
            self._coordinates = frame.after(self.sent_at - time).cylindrical(state.position)
        radius, phase, height = self._coordinates
        return frame.cartesian(radius, phase + state.phase_rate * (time - self.sent_at), height)

    def as_nearby(self, position: Vector, age: float, doubt: float, rigid: bool) -> NearbyRobot:
        state = self.state
        still = not state.in_ring and is_at_rest(state.velocity)
        doubt += state.uncertainty
        return NearbyRobot(
            position, state.velocity, age, doubt, rigid, state.in_ring, still, state.column_top
        )
