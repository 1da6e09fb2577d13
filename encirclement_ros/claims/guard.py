"""Keeps a robot able to stop inside its granted cell, even if its software dies at this tick."""

from __future__ import annotations

import math

from encirclement_ros import geometry as geo
from encirclement_ros.cell import NORMALS, Cell, largest, reach_of
from encirclement_ros.claims.planner import Wish
from encirclement_ros.geometry import UP, ZERO, Vector
from encirclement_ros.messages import Odometry
from encirclement_ros.projection import project
from encirclement_ros.settings.margins import Margins
from encirclement_ros.settings.robot import RobotSetup


class Guard:
    """Call `confine` at every tick, before the rest."""

    def __init__(self, setup: RobotSetup) -> None:
        self._margins = Margins(setup)
        self.spare_time = math.inf
        """For how much longer, s, its space would let it move as it wants."""
        self._fixed = (UP,) if setup.vehicle.traits.on_ground else ()
        self._period = setup.period
        self._largest_change = (self._margins.braking or math.inf) * setup.period
        self._lags = False
        """Whether the last command was other than the wish."""
        self._position = self._measured = self._commanded = ZERO
        self._pose: Odometry | None = None
        self._unseen = 0.0
        """How far, m, the commands since the last pose may have taken it from that one's course."""
        self._stray = self.stopping_time = self.margin = 0.0
        """The robot stops within its velocity times this time, s, and this distance more, m."""

    def confine(
        self, wish: Wish, granted: Cell | None, position: Vector, pose: Odometry, doubt: float
    ) -> Vector:
        """Return the nearest velocity that is safe.

        `position` is the `pose` carried on to now, and `doubt` its uncertainty, m.
        """
        margins, change = self._margins, geo.distance(self._commanded, pose.velocity)
        self._unseen = self._unseen + change * self._period if pose is self._pose else 0.0
        self._pose, self._position = pose, position
        self._measured = pose.velocity
        speed = geo.norm(self._measured)
        wanted = geo.norm(wish.velocity)
        self.stopping_time = margins.time_to_stop(speed if speed > wanted else wanted)
        self._stray = margins.stray(speed)
        self.margin = margins.position_margin + doubt + self._unseen + self._stray
        self.spare_time = 0.0 if granted is None and wish.velocity != ZERO else math.inf
        velocity = ZERO
        if granted is not None:
            velocity = self._within(self._eased(wish) if self._lags else wish, granted)
            if velocity != wish.velocity and not self._lags:
                velocity = self._within(self._eased(wish), granted)
        self._commanded, self._lags = velocity, velocity != wish.velocity
        return velocity

    @property
    def is_moving(self) -> bool:
        return not geo.is_at_rest(self._measured)

    def needed(self) -> list[float]:
        """Return the reaches of the space in which it would stop after its last command."""
        position, time, margin = self._position, self.stopping_time, self.margin
        # It may swerve at once, but not go back before it has stopped, unless it is tilted to.
        lead = self._stray and self._stray / geo.norm(self._measured)
        lurch = self._margins.stray(geo.distance(self._commanded, self._measured))
        return largest(
            reach_of(geo.add_scaled(position, self._measured, lead), margin + lurch),
            reach_of(geo.add_scaled(position, self._measured, time), margin),
            reach_of(geo.add_scaled(position, self._commanded, time), margin),
        )

    def _eased(self, wish: Wish) -> Wish:
        """Space comes in fits. A vehicle that leapt at each would fly too wildly to be modelled."""
        change = geo.subtract(wish.velocity, self._commanded)
        if wish.velocity == ZERO or geo.norm(change) <= self._largest_change:
            return wish
        eased = geo.add(self._commanded, geo.limit_norm(change, self._largest_change))
        if any(geo.dot(direction, eased) > bound for direction, bound in wish.limits):
            eased = project(eased, wish.limits, self._fixed) or wish.velocity
        return wish._replace(velocity=eased)

    def _within(self, wish: Wish, granted: Cell) -> Vector:
        wanted, time, margin = wish.velocity, self.stopping_time, self.margin
        if wanted == ZERO:
            return wanted
        if (spare := granted.time_inside(self._position, wanted, margin) - time) < self.spare_time:
            self.spare_time = spare
        if spare >= 0.0:
            return wanted
        room, along = zip(granted.reach, reach_of(self._position, margin)), wish.along
        bounds = [(far - near) / time if far > near else 0.0 for far, near in room]
        limits = list(zip(NORMALS, bounds, strict=True))
        # On the circle it would rather slow down than swerve.
        if along is not None and (speed := geo.norm(along)) > 1e-9:
            slopes = ((geo.dot(n, wanted) - bound, geo.dot(n, along)) for n, bound in limits)
            share = max((over / slope for over, slope in slopes if slope > speed / 2), default=0.0)
            wanted = geo.add_scaled(wanted, along, -geo.clamp(share, 0.0, 1.0))
        limits += [(direction, max(bound, 0.0)) for direction, bound in wish.limits]
        # Standing still meets every limit, so the nearest velocity that does is no faster.
        return project(wanted, limits, self._fixed) or ZERO
