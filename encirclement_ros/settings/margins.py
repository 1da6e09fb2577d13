"""The distances and times behind `safety.mode: full`. docs/safety.md has the argument."""

from __future__ import annotations

import math
from typing import Final

from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.timing import stale_after

SHARE: Final = 1 / 3
"""The part of a gap that one robot may use up before the other can react."""
SWERVE: Final = 0.5
"""The part of its speed by which a robot is taken to have changed its velocity while unheard."""


class Margins:
    def __init__(self, setup: RobotSetup) -> None:
        vehicle, safety, radius = setup.vehicle, setup.safety, setup.safety_radius
        self.transit_time = setup.network.delay + setup.network.jitter
        self.message_age = setup.period + self.transit_time
        """How old a neighbour's latest message is when none is lost, s."""
        self.reaction_time = setup.period + vehicle.response_time
        self.position_margin = vehicle.tracking_error + 0.02 * radius
        """What one robot adds to every clearance, m. It is never zero, so as never to graze."""
        self.separation = 2 * (radius + self.position_margin)
        """The distance between centres at which robots stop approaching each other, m."""
        self.from_solids = radius + 1.5 * self.position_margin
        """The distance from its centre at which a robot stops approaching an obstacle, m. It is
        more than half the separation, since a robot may slide along a wall for long."""
        self.downwash = 1.0 if vehicle.traits.on_ground else safety.downwash or vehicle.downwash
        """How many times the separation is kept vertically. Wheels do not mind a wind."""
        self.parked_height = (radius + vehicle.height) / 2 if vehicle.traits.flies else -math.inf
        """A vehicle lower than this, m, stands on the ground: it neither blows nor minds a wind."""
        self.diameter = 2 * radius
        self.runs_on = stale_after(setup.period)
        """How long, s, a vehicle obeys its last command once its software has died."""
        self._response_time = vehicle.response_time
        given = safety.target_clearance
        self.target_clearance = 2 * radius if given is None else given
        self.ground_clearance = safety.ground_clearance
        if vehicle.traits.on_ground:
            self.ground_clearance = None
        elif vehicle.traits.flies and self.ground_clearance is None:
            self.ground_clearance = radius
        self._radius = radius
        self.braking = vehicle.max_acceleration

    def stopping_distance(self, speed: float) -> float:
        """Return how far, m, the robot travels if it sees a reason to stop at this speed."""
        braking = speed * speed / (2 * self.braking) if self.braking else 0.0
        return speed * self.reaction_time + braking

    def time_to_stop(self, speed: float) -> float:
        """Return the time, s, that at this speed covers its way to a halt, if its software dies."""
        braking = speed / (2 * self.braking) if self.braking else 0.0
        return self.runs_on + self._response_time + braking

    def stray(self, speed: float) -> float:
        """Return how far, m, its last tilt or turn may take it off that way meanwhile."""
        gained = (self.braking or 0.0) * self.runs_on
        return (gained if gained < speed else speed) * self.runs_on / 2.0

    def obstacle_clearance(self, speed: float) -> float:
        """Return the distance from its centre, m, at which it passes an obstacle unhindered."""
        return self.from_solids + 0.3 * self.separation + 0.6 * self.stopping_distance(speed)

    def stoppable_speed(self, distance: float, extra_time: float = 0.0) -> float:
        """Return the speed, m/s, from which it stops within a distance; negative if past it."""
        time = self.reaction_time + extra_time
        if distance <= 0.0 or self.braking is None:
            return distance / time
        return 2.0 * distance / (time + math.sqrt(time * time + 2.0 * distance / self.braking))

    def speed_towards_solid(self, gap: float) -> float:
        """Return how fast, m/s, it may close a gap to an obstacle, the ground or the fence.

        It can then stop within half the gap, and within all of it if its software dies.
        """
        speed = self.stoppable_speed(gap / 2)
        return min(speed, self.stoppable_speed(gap, self.runs_on)) if gap > 0.0 else speed

    def approach_speed(self, gap: float, own_speed: float = 0.0) -> float:
        """Return how fast, m/s, a robot may close a gap that another may be closing too.

        A vehicle that sheds `own_speed` in some other direction has that much less acceleration
        for this one, which comes to reacting later by half the time that it takes.
        """
        busy = own_speed / (2 * self.braking) if self.braking and gap > 0.0 else 0.0
        return self.stoppable_speed(SHARE * gap, self.message_age + busy)

    def passing_speed(self, distance: float, unheard: float) -> float:
        """Return how fast, m/s, a robot may move at all near one unheard for a time, s.

        While messages are in transit, two robots misjudge the direction to each other by about
        speed * delay / distance, so that part of a sideways move closes the gap.
        """
        gap = max(distance - 2 * self._radius, 0.01 * self._radius)
        return math.sqrt(gap * max(distance, self._radius)) / (2 * unheard)

    def orbit_spacing(self, speed: float, slope: float = 0.0) -> float:
        """Return the least distance, m, at which a robot follows another at a speed unhindered.

        `slope` is the sine of the steepest angle at which it does so.
        """
        separation = self.separation / math.sqrt(1.0 - slope**2 * (1.0 - self.downwash**-2))
        transit = speed * self.transit_time
        return max(
            separation + transit + self.stopping_distance(speed),
            self._radius + math.hypot(self._radius, 2 * transit),
        )
