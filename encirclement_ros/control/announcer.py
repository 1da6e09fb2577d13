"""What a controller tells its teammates and its estimator of itself."""

from __future__ import annotations

import math
from typing import Final

from encirclement_ros.control.behaviours.encircling import Encircling
from encirclement_ros.control.duties import Duties
from encirclement_ros.control.steering.motion import Motion
from encirclement_ros.geometry import Vector
from encirclement_ros.messages import Beacon, Links, Orders, PeerState
from encirclement_ros.ring.copies import CopyCheck
from encirclement_ros.ring.membership import Membership
from encirclement_ros.task.frame import TargetFrame

LINKS_PERIOD: Final = 1.0


class Announcer:
    def __init__(
        self,
        name: str,
        instance: int,
        team: Membership,
        encircling: Encircling,
        motion: Motion,
        duties: Duties,
        copies: CopyCheck,
    ) -> None:
        self._name, self._instance, self._team = name, instance, team
        self._encircling, self._motion = encircling, motion
        self._duties, self._copies = duties, copies
        self._links, self._links_due = Links(()), -math.inf

    def state(
        self,
        now: float,
        position: Vector,
        velocity: Vector,
        column_top: float | None,
        reported: Vector | None,
    ) -> PeerState:
        ring, motion, encircling = self._team.ring, self._motion, self._encircling
        return PeerState(
            now,
            self._name,
            self._instance,
            position,
            velocity,
            encircling.phase is not None,
            motion.settled,
            encircling.phase or 0.0,
            motion.phase_rate,
            ring.predecessor.name if ring.predecessor else "",
            ring.successor.name if ring.successor else "",
            encircling.census,
            encircling.smallest_gap.window,
            motion.filter.uncertainty,
            column_top,
            reported,
            self._team.roster.ring,
            motion.arc.state,
            motion.law.shared,
            motion.law.goal,
        )

    def beacon(
        self,
        state: PeerState,
        time: float,
        uptime: float,
        frame: TargetFrame | None,
        orders: Orders | None,
    ) -> Beacon | None:
        """Return one if it is due."""
        beacons = self._team.beacons
        if not beacons.is_due(state, time, uptime, frame):
            return None
        silent, hears = self._team.silent.witnessed(state.position), self._team.roster.names()
        news = (self._duties.relief_state, self._copies.digest, self._copies.settings(time))
        return Beacon(state, beacons.period, uptime, silent, orders, hears, *news)

    def links(self, time: float, orders: Orders | None) -> Links | None:
        """The same."""
        names = self._team.roster.links()
        if time < self._links_due and (names, orders) == self._links:
            return None
        self._links, self._links_due = Links(names, orders), time + LINKS_PERIOD
        return self._links
