"""Encircling: the robot finds its place in the ring, waits until that is agreed, and keeps it."""

from __future__ import annotations

import math
from typing import Final

from encirclement_ros import geometry as geo
from encirclement_ros.claims.planner import Wish
from encirclement_ros.control.steering.motion import Motion
from encirclement_ros.geometry import ZERO, Vector
from encirclement_ros.messages import Census
from encirclement_ros.ring.census import next_census
from encirclement_ros.ring.lock import lock_rate
from encirclement_ros.ring.membership import Membership
from encirclement_ros.ring.smallest_gap import SmallestGap
from encirclement_ros.settings.margins import Margins
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.task.frame import TargetFrame
from encirclement_ros.task.set_points import Task

LONGEST_WAIT: Final = 1.0
"""How long, s, a robot that is ready waits for the others to be."""
TIE_BREAK: Final = 1e-6
"""The largest offset, rad, that a robot adds to its phase so that no two are ever equal."""


class Encircling:
    """Call `wish` or `stand_by` at every tick."""

    def __init__(
        self, setup: RobotSetup, task: Task, team: Membership, motion: Motion, fingerprint: float
    ) -> None:
        """`fingerprint` is a number in [0, 1) that differs from robot to robot."""
        self._name, self._task, self._team, self._motion = setup.name, task, team, motion
        self._fingerprint, self._is_radial = fingerprint, setup.safety.mode == "radial"
        self._hop_time = setup.period + setup.network.delay
        self._round_trip = 2 * Margins(setup).message_age + 0.1
        self._ready_since = math.inf
        self.census, self.smallest_gap = Census(), SmallestGap(setup.name)
        self.phase: float | None = None
        """rad. None while it is out of the ring."""
        self.is_moving = False

    def wish(self, time: float, frame: TargetFrame, position: Vector, offset: Vector) -> Wish:
        """Return how it would move. The laws act at an `offset` from its position."""
        team, motion, nominal = self._team, self._motion, geo.add(position, offset)
        radius, phase, height = frame.cylindrical(nominal)
        if radius < 1e-9:  # On the axis any phase is true; each robot picks a different one.
            phase = math.tau * self._fingerprint
        self.phase = phase + TIE_BREAK * self._fingerprint
        if time < self._ready_since:
            self._ready_since = time
            team.survey_soon()
        team.update(time, frame, position, self.phase, motion.wanted_speed, motion.settled)
        self._task.target_speed = geo.norm(frame.velocity)
        self._count(time, self.phase)
        if not self.is_moving:
            if not self._ring_is_agreed(time):
                return Wish()
            self.is_moving = True
            team.survey_soon()
        place, gap = (radius, phase, height), self.smallest_gap.window.result
        wish = motion.wish(time, frame, position, nominal, place, self.census, gap)
        if motion.filter.active:
            team.beacons.send_soon()  # Whoever is in the way may have lost the last beacon.
        return wish

    def stand_by(
        self, time: float, frame: TargetFrame | None, position: Vector | None, speed: float
    ) -> None:
        """Stay out of the ring, while moving at a speed, m/s."""
        if self._ready_since <= time:
            self._team.survey_soon()
        self.is_moving, self.phase, self._ready_since = False, None, math.inf
        self.census, self.smallest_gap = Census(), SmallestGap(self._name)
        self._motion.rest()
        self._team.update(time, frame, position or ZERO, None, speed, False)

    def _ring_is_agreed(self, time: float) -> bool:
        """Return whether the ring is agreed, which all robots find at the same tick.

        A robot that set off alone could pass one that is still waiting for its first estimate.
        """
        if time - self._ready_since >= LONGEST_WAIT + self._round_trip:
            return True
        peers, silent = self._team.roster.peers.values(), self._team.silent
        if not (peers or silent.names) or silent.any_unplaced or not all(p.in_ring for p in peers):
            return False
        last_joined = max([self._ready_since, *(peer.joined_at for peer in peers)])
        return time - last_joined >= self._round_trip - 1e-6

    def _count(self, time: float, phase: float) -> None:
        ring, task = self._team.ring, self._task
        heard, gap = None, ring.behind
        if ring.predecessor is not None:
            heard = ring.predecessor.state
            slot_speed = task.slot_speed(heard.census)
            if slot_speed is not None:  # The predecessor has moved along the slots since it spoke.
                gap += (heard.phase_rate - slot_speed) * (time - ring.predecessor.sent_at)
        integrator = self._motion.law.integrator
        census = next_census(heard and heard.census, gap, self._name, task.forcing, integrator)
        task.size = census.size or len(self._team.roster.ring_mates()) + 1
        if task.ring.lock and census.rank == 0:
            rate = lock_rate(task, census, phase, self._team.anchor, time, self._hop_time)
            census = census._replace(lock_rate=rate)
        self.census, task.lock_rate = census, census.lock_rate if task.ring.lock else 0.0
        if self._is_radial:
            agreed_gap = ring.behind if self.is_moving else 0.0
            self.smallest_gap.update(agreed_gap, heard, census.rank == 0)
