"""From a robot's place in the ring to its velocity: the laws, then the limits, then the filter."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Final

from encirclement_ros import geometry as geo
from encirclement_ros.claims.planner import Wish
from encirclement_ros.control.laws.guarded import GuardedLaw
from encirclement_ros.control.laws.law import Law, View
from encirclement_ros.control.laws.paper import BUILT_IN
from encirclement_ros.control.laws.radial import gated_radial_rate
from encirclement_ros.control.routes.detour import Bend, Orbit, bends_round, offset_at
from encirclement_ros.control.routes.planners import make_sight_planner
from encirclement_ros.control.steering.company import with_company
from encirclement_ros.control.steering.keeping_up import excess_turning, keep_up
from encirclement_ros.control.steering.pursuit import Pursuit
from encirclement_ros.control.steering.velocity_filter import VelocityFilter
from encirclement_ros.geometry import ZERO, Vector
from encirclement_ros.messages import Census
from encirclement_ros.ring.arc import Arc
from encirclement_ros.ring.membership import Membership
from encirclement_ros.settings.margins import Margins
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.task.arcs import spacing_on
from encirclement_ros.task.frame import Cylindrical, TargetFrame, linearizing_velocity
from encirclement_ros.task.set_points import Task

if TYPE_CHECKING:
    from encirclement_ros.control.routes.following import Following
    from encirclement_ros.control.routes.wayfinder import Wayfinder

RADIAL_SHARE: Final = 0.7
"""The most of a speed limit that closing in on the circle takes, when turning wants it too."""
_CORNERING_SHARE: Final = 0.7
"""The most of a vehicle's acceleration that turning may take, unless the orbit needs more."""
_SMOOTHING: Final = 0.1
"""A room gives many bends. A slope over this angle either way, rad, hides their joins."""
_LEAST_TURNING: Final = 0.25
"""The share of the team's angular speed that a robot keeps among obstacles, whatever its gaps."""
_STIFFEST: Final = 2.5
"""The highest gain with which a robot holds to a bend, 1/s."""
_LATELY: Final = 0.5
"""s."""


class Motion:
    def __init__(
        self,
        setup: RobotSetup,
        task: Task,
        team: Membership,
        law: type[Law],
        fingerprint: float,
        wayfinder: Wayfinder | None = None,
    ) -> None:
        """`fingerprint` is a number in [0, 1) that differs from robot to robot."""
        self._name, self._fingerprint = setup.name, fingerprint
        self._task, self._team = task, team
        self._safety, self._safety_radius = setup.safety, setup.safety_radius
        self._period = setup.period
        self._forgetting = min(1.0, setup.period / _LATELY)
        self._max_speed = setup.vehicle.max_speed or math.inf
        self._cornering = _CORNERING_SHARE * (setup.vehicle.max_acceleration or 0.0)
        self._wheeled = setup.vehicle.traits.on_ground
        self._hop_time = setup.period + setup.network.delay
        self._given_law, self._has_own_law = law, bool(setup.controller.own_law)
        self.law = self._law_of_ring()
        self._pursuit = Pursuit(setup)
        self.filter = VelocityFilter(setup, wayfinder.surroundings if wayfinder else None)
        self._wayfinder, self._sight_planner = wayfinder, make_sight_planner(setup, wayfinder)
        self.arc = Arc(setup, task)
        self.off_place = 0.0
        """On an arc, how far it is from its place, as a fraction of the even gap."""
        self.phase_rate = 0.0
        """The phase rate that the last velocity gives, rad/s."""
        self.wanted_speed = 0.0
        """The speed about the target that the laws last asked for, m/s."""
        self.off_path = math.inf
        """How far, m, its nominal point was from the circle, or from a bend in that."""
        self.speed_error = 0.0
        """By how much, rad/s, it has lately turned faster than the team should."""
        self.settled = False
        self._obstructed = False
        self._last: Vector | None = None
        self._team_speed = 0.0
        self._margins = Margins(setup)
        self._start: tuple[TargetFrame, Vector, float] | None = None
        """The next frame, and the point and phase from which the last velocity led to it."""

    def change_ring(self) -> None:
        self.law = self._law_of_ring()
        self.rest()

    def rest(self) -> None:
        self.phase_rate = self.wanted_speed = 0.0
        self._last, self.off_path = None, math.inf
        self.law.forget()
        if self._wayfinder is not None:
            self._wayfinder.rest()
        self.settled = self._obstructed = self.filter.active = self.filter.is_forming = False

    def wish(
        self,
        time: float,
        frame: TargetFrame,
        position: Vector,
        nominal: Vector,
        coordinates: Cylindrical,
        census: Census,
        smallest_gap: float,
    ) -> Wish:
        """Return how it would move. The laws act on `nominal`, the filter on `position`."""
        team, period = self._team, self._period
        # The law sees a bent circle as a round one.
        radius, phase, height = coordinates
        if self._task.is_arc:
            self.arc.update(time, frame, team.ring, census.rank == 0)
        else:
            self.arc.state = None
        for_the_view = self._sight_planner and self._for_the_view(time, frame, position, phase)
        bends = [] if for_the_view else self._bends(time, frame, position, phase)
        offset = offset_at(bends, phase) if bends else 0.0
        view = self._view(time, (radius - offset, phase, height), census, frame.velocity)
        if self._has_own_law and self._given_law._sees_neighbors:
            view = with_company(view, team, frame, position)
        asked, self._team_speed = self.law.rates(view), view.angular_speed
        if asked is None:
            return Wish()
        task, surplus = self._task, self.phase_rate - view.angular_speed
        self.speed_error += (surplus - self.speed_error) * self._forgetting
        self.off_path = math.hypot(view.radius - view.wanted_radius, height)
        if self.arc.state is not None:
            error = self.arc.error(phase, team.ring)
            self.off_place = abs(error) / spacing_on(task.arc, task.size)
            asked = (asked[0], view.angular_speed + view.gains.phase * error, asked[2])
        if task.is_changing:
            asked = (asked[0] + task.radius_rate, asked[1], asked[2] + task.height_rate)
        outside = 0.0 if for_the_view else view.radius - view.wanted_radius
        asked = self._pursuit.hasten(asked, frame, outside, view.height)
        if for_the_view:
            asked = (*for_the_view, asked[2])
        elif self._wayfinder is not None and self._wayfinder.bends:
            asked = self._along_room(bends, frame, view, asked)
        elif bends:
            swerve = (offset_at(bends, phase + asked[1] * period) - offset) / period
            asked = (asked[0] + swerve, asked[1], asked[2])
        wanted = self._amended(asked, coordinates[0], smallest_gap)
        rates = self._keeping_up(wanted, frame, coordinates, view)
        next_frame = frame.after(period)
        unfiltered = linearizing_velocity(next_frame, nominal, coordinates, rates, period)
        if following := self._wayfinder and self._wayfinder.following:
            unfiltered = self._in_file(following, time, frame, position)
            self.off_path = math.inf
        if self._wheeled:
            unfiltered = (unfiltered[0], unfiltered[1], 0.0)
        unfiltered = self._pursuit.reachable(unfiltered, self._last, frame, coordinates[1])
        off_circle = math.hypot(coordinates[0] - self._task.radius, height)
        self.filter.is_forming = off_circle > self._safety_radius
        clockwise = self._task.settings.mode == "speed" and self._task.angular_speed < 0.0
        velocity, limited, limits = self.filter.apply(
            unfiltered,
            position,
            frame,
            team.obstacles(time, frame) if self._safety.mode == "full" else (),
            -1.0 if clockwise else 1.0,
            team.target_uncertainty(),
        )
        self.phase_rate, self._last, self._start = rates[1], velocity, (next_frame, nominal, phase)
        if limited or following:
            self.hold_back(velocity)
        self._obstructed = limited or rates != wanted or bool(following or for_the_view)
        steady = not (following or for_the_view or self.filter.is_forming or self.filter.active)
        steady &= not (task.radius_rate or task.height_rate)
        # Settled robots pay each other less heed, and a user's law might leave at any tick.
        steady &= not self._has_own_law
        self.settled = steady and self._keeps_pace(coordinates[0], wanted[1])
        if following or for_the_view or self.filter.active:
            return Wish(velocity, frame.velocity, limits=limits)
        turning = geo.scale(frame.axes[2], self.phase_rate)
        along = geo.scale(frame.forward(phase), self.phase_rate * radius)
        on_circle = None if self.filter.is_forming else along
        return Wish(velocity, frame.velocity, turning, on_circle, None, limits)

    def hold_back(self, velocity: Vector) -> None:
        """Take note that the robot moves at this velocity, and not as the laws asked."""
        if self._start is not None:
            frame, nominal, phase = self._start
            reached = frame.cylindrical(geo.add_scaled(nominal, velocity, self._period))[1]
            self.phase_rate = geo.wrap_angle(reached - phase) / self._period
        self._last, self._obstructed = velocity, True

    def _law_of_ring(self) -> GuardedLaw:
        task, kind = self._task, self._given_law
        if task.ring.name and not task.settings.own_law:
            kind = BUILT_IN[task.settings.law_name]
        return GuardedLaw(kind, task.settings.options or {}, self._has_own_law)

    def _for_the_view(
        self, time: float, frame: TargetFrame, position: Vector, phase: float
    ) -> tuple[float, float] | None:
        """Return the rates of radius and phase that keep its line of sight clear, if any."""
        planner, wayfinder, ring = self._sight_planner, self._wayfinder, self._team.ring
        if planner is None or wayfinder is None or not self._task.settings.radius:
            return None
        orbit = Orbit(frame, self._task.radius, self._team_speed, self._task.size)
        place = self.arc.error(phase, ring) if self.arc.state else (ring.ahead - ring.behind) / 2
        others = self._team.off_formation(time)
        standing = wayfinder.standing(others, orbit, self._margins.separation)
        if rates := planner.rates(time, orbit, position, place, ring, standing):
            wayfinder.rest()
        return rates

    def _bends(self, time: float, frame: TargetFrame, position: Vector, phase: float) -> list[Bend]:
        if not self._task.settings.radius:  # A pole has no way round; the filter keeps it clear.
            return []
        others, wayfinder = self._team.off_formation(time), self._wayfinder
        if wayfinder is None and not others:
            return []
        orbit = Orbit(frame, self._task.radius, self._team_speed, self._task.size)
        if wayfinder is not None:
            wayfinder.update(time, orbit, position, others, self.filter.uncertainty)
            if wayfinder.bends is not None:
                return wayfinder.bends
        actual, walls = frame.cylindrical(position)[1], self.filter.walls
        return bends_round(others, orbit, actual, self._max_speed, self._margins, walls)

    def _along_room(
        self, bends: list[Bend], frame: TargetFrame, view: View, rates: Cylindrical
    ) -> Cylindrical:
        """Return the law's rates, changed to follow the bends round a room's obstacles."""
        radial, turning, vertical = rates
        speed = view.angular_speed
        if not self._task.settings.own_law:
            # The law's own gain may be too slow to reach the path before the obstacle does.
            sweep = Orbit(frame, view.wanted_radius, speed, view.size).sweep
            gain = min(3 * sweep, _STIFFEST, 0.25 / self._period)
            radial += max(0.0, gain - view.gains.radius) * (view.wanted_radius - view.radius)
            # The way was found forward. Behind a robot that has come through a door is a wall.
            if speed and turning / speed < _LEAST_TURNING:
                turning = _LEAST_TURNING * speed
        ahead, behind = (offset_at(bends, view.phase + side * _SMOOTHING) for side in (1, -1))
        return radial + turning * (ahead - behind) / (2 * _SMOOTHING), turning, vertical

    def _in_file(
        self, following: Following, time: float, frame: TargetFrame, position: Vector
    ) -> Vector:
        speed = min(0.9 * self._max_speed, self._cruise_speed() + geo.norm(frame.velocity))
        self.wanted_speed = speed
        level = following.velocity(position, frame, speed, self._team.obstacles(time, frame))
        rise = self._task.settings.gains.height * (frame.centre[2] - position[2])
        return level.real, level.imag, frame.velocity[2] + geo.clamp(rise, -speed, speed)

    def _view(self, time: float, coordinates: Cylindrical, census: Census, drift: Vector) -> View:
        task, ring = self._task, self._team.ring
        radius, phase, height = coordinates
        counted, gap = census.rank < census.size, (ring.ahead + ring.behind) / 2
        forcing = census.mean_forcing if counted else task.forcing
        spacing = math.tau / census.size if counted else gap
        speed = task.allowed(asked := task.asked_speed(spacing, forcing))
        if self.arc.state is not None:
            speed = asked = self.arc.state.rate
        # Each mode is slowed to the link's pace by the setting from which its speed follows.
        window = task.escape_window * (asked / speed if speed else math.inf if asked else 1.0)
        return View(
            time,
            self._period,
            radius,
            phase,
            height,
            ring.behind,
            ring.ahead,
            task.radius,
            speed,
            census.rank,
            census.size if counted else max(census.rank, len(self._team.roster.ring_mates())) + 1,
            counted,
            census.arc,
            task.settings.mode,
            task.settings.gains,
            window,
            task.forcing + (speed - asked),
            census.mean_forcing + (speed - asked),
            census.mean_integrator,
            self._hop_time,
            self._obstructed,
            self._name,
            drift,
        )

    def _amended(self, rates: Cylindrical, radius: float, smallest_gap: float) -> Cylindrical:
        task = self._task
        radial, turning, vertical = rates
        if self._safety.mode == "radial":
            radial = gated_radial_rate(
                radial, radius, smallest_gap, self._safety_radius, self._safety, self._period
            )
        if self._team.is_among_strangers():
            # In a regular polygon every naming fits the sightings, so break the symmetry.
            radial += task.settings.gains.radius * task.radius * 0.3 * self._fingerprint
            turning *= 1 - 0.5 * self._fingerprint
        return radial, turning, vertical

    def _keeping_up(
        self, rates: Cylindrical, frame: TargetFrame, coordinates: Cylindrical, view: View
    ) -> Cylindrical:
        """Apply the speed limit. Following the target has the first call on it."""
        limit = self._max_speed
        if limit == math.inf or frame.velocity == ZERO:
            return self._within_speed_limit(rates, coordinates[0])
        if not self._task.settings.own_law:  # Which need not turn at that speed.
            excess = excess_turning(frame, view.angular_speed, view.wanted_radius, limit)
            rates = (rates[0], rates[1] - excess, rates[2])
        return keep_up(frame, coordinates, self._within_speed_limit(rates, coordinates[0]), limit)

    def _within_speed_limit(self, rates: Cylindrical, radius: float) -> Cylindrical:
        """Share out the speed. Scaling it all would leave a distant robot only circling."""
        if self._cornering and rates[1] * rates[1] * radius > self._cornering:
            # Any faster, and it would slide off the circle while it catches up with its place.
            fastest = max(math.sqrt(self._cornering / radius), 1.25 * abs(self._team_speed))
            rates = (rates[0], geo.clamp(rates[1], -fastest, fastest), rates[2])
        closing, turning = math.hypot(rates[0], rates[2]), abs(rates[1]) * radius
        speed, top_speed = math.sqrt(closing * closing + turning * turning), self._max_speed
        self.wanted_speed = speed if speed < top_speed else top_speed
        if speed <= top_speed and speed <= self._team.nearby.safe_speed:
            return rates
        limit = min(top_speed, max(self._team.nearby.safe_speed, self._cruise_speed()))
        if speed <= limit:
            return rates
        allowed = min(closing, max(RADIAL_SHARE * limit, _leftover(limit, turning)))
        closing_share = allowed / closing if closing else 0.0
        turning_share = min(1.0, _leftover(limit, allowed) / turning) if turning else 1.0
        return rates[0] * closing_share, rates[1] * turning_share, rates[2] * closing_share

    def _cruise_speed(self) -> float:
        """Return a speed, m/s, that suffices for the task, and to which a crowd may slow it."""
        task, ring = self._task, self._team.ring
        gap = (ring.ahead + ring.behind) / 2
        angular_speed = task.team_speed(gap, task.forcing + self.law.integrator)
        return 1.25 * abs(angular_speed) * task.radius + 2 * self._safety_radius

    def _keeps_pace(self, radius: float, phase_rate: float) -> bool:
        predecessor = self._team.ring.predecessor
        slip = 0.0 if predecessor is None else (phase_rate - predecessor.state.phase_rate) * radius
        return abs(slip) < self._safety_radius


def _leftover(limit: float, used: float) -> float:
    return math.sqrt(max(0.0, limit * limit - used * used))
