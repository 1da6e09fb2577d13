"""What takes a moving robot out of the ring: home, another target, or an operator's stick."""

from __future__ import annotations

import math
from typing import Final

from encirclement_ros import geometry as geo
from encirclement_ros.claims.planner import Wish
from encirclement_ros.control.behaviours.homing import Home
from encirclement_ros.control.behaviours.manual import Manual
from encirclement_ros.control.behaviours.trip import Trip
from encirclement_ros.control.steering.velocity_filter import VelocityFilter
from encirclement_ros.geometry import ZERO, Vector
from encirclement_ros.messages import Odometry
from encirclement_ros.ring.membership import Membership
from encirclement_ros.settings.margins import Margins
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.states import Duty, Request
from encirclement_ros.task.frame import TargetFrame

_HOME_PATIENCE: Final = 15.0
_TRANSFER_PATIENCE: Final = 3.0
"""How long, s, it tries while it gets no nearer. After a transfer the laws take over."""
_NEWS_TIME: Final = 2.0
"""How long, s, the first estimate of another target may take."""
_ACTIVITIES: Final = {Duty.RING: "changing target", Duty.MANUAL: "steered by hand"}


class Excursions:
    """Call `begin_tick`, and then `wish` if it `is_under_way` and nothing makes it hold."""

    def __init__(
        self, setup: RobotSetup, team: Membership, safety: VelocityFilter, is_restart: bool
    ) -> None:
        self._team, self._filter, self._trip = team, safety, Trip(setup, safety.surroundings)
        self._avoids = setup.safety.mode == "full"
        self._close_enough = Margins(setup).separation / 2
        self.home, self.manual = Home(setup, is_restart), Manual(setup)
        self.duty: Duty | None = None
        """None while its tracker would not follow."""
        self._arm: Vector | None = None
        """During a transfer, from the centre to the place that it had on the last circle."""
        self._goal: Vector | None = None
        self._began, self._wished_at = -math.inf, -math.inf
        self._pause = 2.5 * setup.period
        self.request = Request.NONE

    @property
    def is_under_way(self) -> bool:
        return self._arm is not None or (self.duty is not None and self.duty is not Duty.RING)

    @property
    def activity(self) -> str:
        return _ACTIVITIES.get(self.duty or Duty.RING, "going home")

    def needs_target(self, time: float) -> bool:
        """It must be able to go home, or be steered, when the target is lost."""
        if self._arm is not None:
            return time > self._began + _NEWS_TIME
        return not self.is_under_way

    def transfer(self, time: float, arm: Vector | None) -> None:
        """Go to the same place beside another target, so that the ring travels as one."""
        self._arm, self._began, self._wished_at = self._arm or arm, time, -math.inf

    def begin_tick(self, duty: Duty | None) -> None:
        if duty is not self.duty:
            self.duty, self._wished_at, self.request = duty, -math.inf, Request.NONE
            self._arm = self._goal = None

    def wish(
        self,
        time: float,
        frame: TargetFrame | None,
        position: Vector,
        offset: Vector,
        own: Odometry,
    ) -> Wish:
        """Return how it would move. Its nominal point is at an `offset` from its position."""
        if time - self._wished_at > self._pause:  # It sets off, or has had to hold.
            self._trip.begin(time, own.velocity)
            self.manual.begin(own.velocity)
        self._wished_at, nominal = time, geo.add(position, offset)
        if self.duty is Duty.MANUAL:
            wanted = self.manual.velocity(time, own.orientation)
        elif self._arm is not None:
            wanted = self._to_next_circle(time, frame, nominal, self._arm)
        else:
            wanted = self._to_home(time, frame, nominal)
        self._filter.is_forming = True
        nearby = self._team.obstacles(time, frame) if self._avoids else ()
        wanted, _, limits = self._filter.apply(wanted, position, frame, nearby, 1.0)
        if self._filter.active:
            self._team.beacons.send_soon()
        return Wish(wanted, frame.velocity if frame and self._arm else ZERO, limits=limits)

    def _to_next_circle(
        self, time: float, frame: TargetFrame | None, nominal: Vector, arm: Vector
    ) -> Vector:
        if frame is None:
            return self._trip.brake()
        goal = geo.add(frame.centre, arm)
        wanted = self._towards(time, frame, nominal, goal, frame.velocity)
        is_there = math.dist(nominal, goal) < self._close_enough
        if is_there or self._trip.is_stuck(time, _TRANSFER_PATIENCE):
            self._arm = None
        return wanted

    def _to_home(self, time: float, frame: TargetFrame | None, nominal: Vector) -> Vector:
        if self.request is Request.PARK:
            return self._trip.brake()
        self._goal = goal = self._goal or self.home.goal(nominal[2])
        wanted = self._towards(time, frame, nominal, goal, ZERO)
        if self.home.is_reached(nominal) or self._trip.is_stuck(time, _HOME_PATIENCE):
            self.request = Request.PARK
        return wanted

    def _towards(
        self, time: float, frame: TargetFrame | None, nominal: Vector, goal: Vector, drift: Vector
    ) -> Vector:
        targets = [place for place, _ in self._filter.other_targets]
        targets += [frame.position] if frame else []
        robots = self._team.off_formation(time)
        return self._trip.velocity(time, nominal, goal, drift, robots, targets)
