"""One robot's controller: it keeps its place in the ring and says how to move."""

from __future__ import annotations

import math
import zlib
from typing import TYPE_CHECKING, NamedTuple

from encirclement_ros import geometry as geo
from encirclement_ros.control.heading import Heading
from encirclement_ros.control.health import error_values, place_problem, team_values
from encirclement_ros.control.inputs import Inputs
from encirclement_ros.control.law import Law
from encirclement_ros.control.manoeuvres import Manoeuvres
from encirclement_ros.control.motion import Motion
from encirclement_ros.control.paper_laws import BUILT_IN
from encirclement_ros.geometry import ZERO, Vector
from encirclement_ros.messages import (
    Beacon,
    Census,
    Clearance,
    Health,
    Level,
    Links,
    Odometry,
    Orders,
    PeerState,
    Problem,
    TargetEstimate,
    TrackerStatus,
    Tracks,
    VelocityReference,
)
from encirclement_ros.ring.census import next_census
from encirclement_ros.ring.contact import names_heard
from encirclement_ros.ring.lock import lock_rate
from encirclement_ros.ring.membership import Membership
from encirclement_ros.ring.smallest_gap import SmallestGap
from encirclement_ros.settings.control import ControllerSettings
from encirclement_ros.settings.margins import Margins
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.task.formation import RingTask
from encirclement_ros.task.frame import Cylindrical, TargetFrame
from encirclement_ros.task.set_points import Task
from encirclement_ros.timing import Timeline

if TYPE_CHECKING:
    from encirclement_ros.control.wayfinder import Wayfinder
    from encirclement_ros.room import Room

LONGEST_WAIT = 1.0
"""How long, s, a robot that is ready waits for the others to be."""
LINKS_PERIOD = 1.0
NAMESAKE_MEMORY = 3.0
TIE_BREAK = 1e-6
"""The largest offset, rad, that a robot adds to its phase so that no two are ever equal."""


class ControllerOutput(NamedTuple):
    """What to publish after a tick. None means nothing."""

    reference: VelocityReference | None
    state: PeerState | None
    beacon: Beacon | None
    links: Links | None
    clearance: Clearance | None


class Controller:
    def __init__(
        self,
        setup: RobotSetup,
        instance: int,
        law: type[Law] | None = None,
        room: Room | None = None,
    ) -> None:
        """`instance` is a random number that tells this controller from a namesake.

        `room` holds the standing obstacles and the map of `setup.room`, which the host reads.
        """
        self._setup, self._name, self._instance = setup, setup.name, instance
        self._period = setup.period
        self._margins = Margins(setup)
        self._timeline = Timeline(setup.network.delay, setup.network.jitter, setup.period)
        self._inputs = Inputs(setup, self._timeline)
        self._task = Task(setup)
        self._team = Membership(setup, self._timeline)
        self._team.join(self._task.ring)
        self._fingerprint = zlib.crc32(setup.name.encode()) / 2**32
        law = law or BUILT_IN[setup.controller.law_name]
        self._wayfinder = wayfinder = _wayfinder(setup, room)
        self._motion = Motion(setup, self._task, self._team, law, self._fingerprint, wayfinder)
        self._heading = Heading(setup.period)
        self._manoeuvres = Manoeuvres(setup, self._task, self._team, self._motion.filter)
        self._census = Census()
        self._smallest_gap = SmallestGap(setup.name)
        self._time = self._born = self._ready_since = self._waiting_since = math.inf
        self._moving = self._law_may_retry = False
        self._hold: Problem | None = Problem(Level.WARN, "it has never received a pose")
        self._namesake_until = -math.inf
        self._links = Links(())
        self._links_due = -math.inf

    @property
    def watched(self) -> frozenset[str]:
        """The robots whose state this one wants at every tick."""
        return self._team.watched

    @property
    def silent(self) -> frozenset[str]:
        """The robots that have stopped talking, whose odometry this one wants instead."""
        return self._team.silent.names

    @property
    def orders(self) -> Orders | None:
        return self._task.orders

    @property
    def settings(self) -> ControllerSettings:
        """The settings in force: the parameters, as amended by orders."""
        return self._task.settings

    @property
    def ring(self) -> RingTask:
        return self._task.ring

    @property
    def law_error(self) -> str:
        return self._motion.law.error

    @property
    def smallest_gap(self) -> float:
        """A lower bound on the ring's smallest gap, rad, in the radial safety mode."""
        return self._smallest_gap.window.result

    def receive_odometry(self, odometry: Odometry, now: float) -> None:
        self._inputs.receive_odometry(odometry, now)

    def receive_estimate(self, estimate: TargetEstimate, now: float) -> None:
        self._inputs.receive_estimate(estimate, now)

    def receive_status(self, status: TrackerStatus, now: float) -> None:
        self._inputs.receive_status(status, now)

    def receive_peer(self, state: PeerState, now: float) -> None:
        if state.name != self._name:
            self._team.receive_peer(state, now)

    def receive_peer_odometry(self, name: str, odometry: Odometry, now: float) -> None:
        self._team.receive_peer_odometry(name, odometry, now)

    def receive_tracks(self, tracks: Tracks, now: float) -> None:
        stamp = self._timeline.sent_at(tracks.stamp, now, "the localisation", on_board=True)
        self._team.receive_tracks(tracks._replace(stamp=stamp))
        if self._wayfinder is not None:
            self._wayfinder.surroundings.see(tracks.surfaces)

    def receive_obstacle(self, name: str, odometry: Odometry, now: float) -> None:
        if self._wayfinder is not None:
            sent_at = self._timeline.sent_at(odometry.stamp, now, name)
            time = self._timeline.steady(now)
            self._wayfinder.surroundings.receive_pose(name, odometry, sent_at, time)

    def receive_beacon(self, beacon: Beacon, now: float) -> None:
        if beacon.state.name != self._name:
            self._team.receive_beacon(beacon, now)
            if beacon.orders is not None:
                self.receive_orders(beacon.orders, now)
        elif beacon.state.instance != self._instance:
            time = self._timeline.steady(now)
            # Just after a restart, it is only this robot's former self, still in transit.
            if time - self._born > LONGEST_WAIT + self._margins.news_age:
                self._namesake_until = time + NAMESAKE_MEMORY * beacon.period

    def receive_orders(self, orders: Orders, now: float) -> None:
        before = self._task.ring
        if self._task.obey(orders):
            self._team.presence.hurry()
            self._team.join(self._task.ring)
        ring = self._task.ring
        if (ring.name, ring.settings.law_name) != (before.name, before.settings.law_name):
            self._motion.change_ring()

    def reconfigure(self, setup: RobotSetup, now: float) -> None:
        self._setup = setup
        self._task.reconfigure(setup)

    def tick(self, now: float) -> ControllerOutput:
        self._time = time = self._timeline.steady(now)
        self._born = min(self._born, time)
        inputs, team, motion, manoeuvres = self._inputs, self._team, self._motion, self._manoeuvres
        position, frame = inputs.position(time), inputs.frame(time, self._task.height)
        if tracker_problem := inputs.tracker_problem(time):
            self._law_may_retry = bool(motion.law.error)
        elif self._law_may_retry:  # It has been started again.
            motion.law.error, self._law_may_retry = "", False
        motion.filter.uncertainty = inputs.uncertainty
        manoeuvres.begin_tick(time, inputs.tracker_state(time))
        if self._wayfinder is not None:
            self._wayfinder.surroundings.advance(time)
        self._hold = (
            self._data_problem()
            or self._law_problem()
            or tracker_problem
            or manoeuvres.problem
            or manoeuvres.link_problem
        )
        self._task.ease(self._period if self._moving else math.inf)

        velocity, phase, yaw_rate = ZERO, None, 0.0
        if position is None or frame is None or self._hold:
            self._stand_by(time, frame, position)
            if position is not None and inputs.odometry is not None:
                escort = ZERO
                if frame is not None and manoeuvres.problem:
                    escort = motion.escort(frame, geo.add(position, inputs.nominal_offset(time)))
                moving_at = inputs.odometry.velocity
                velocity = manoeuvres.velocity(time, frame, position, moving_at, escort)
        else:
            nominal = geo.add(position, inputs.nominal_offset(time))
            coordinates = self._coordinates(frame, nominal)
            phase = coordinates[1] + TIE_BREAK * self._fingerprint
            if time < self._ready_since:
                self._ready_since = time
                team.survey_soon()
            team.update(time, frame, position, phase, motion.wanted_speed, motion.settled)
            self._count(time, phase)
            if self._moving or self._ring_is_agreed(time):
                velocity = motion.velocity(
                    time, frame, position, nominal, coordinates, self._census, self.smallest_gap
                )
                if motion.filter.active:
                    team.presence.hurry()  # Whoever is in the way may have lost the last beacon.
                if not self._moving:
                    self._moving = True
                    team.survey_soon()
            else:
                velocity = manoeuvres.wait(time, frame, position)
        if position is not None and frame is not None and not tracker_problem:
            # Also while it holds, or its camera would lose the target.
            yaw_rate = self._yaw_rate(frame, position, velocity)
        else:
            self._heading.rest()
        state = None
        if inputs.odometry is not None:
            last = inputs.odometry.position
            manoeuvres.end_tick(time, frame, position, last, self._moving, motion.settled)
            state = self._state(now, inputs.odometry, position, velocity, phase)
            if self._margins.retreats:
                team.silence.note_self(time, state, frame)
        motion.filter.note_announced(state.velocity if state else ZERO)
        return ControllerOutput(
            None if self._has_waited_too_long(time) else VelocityReference(now, velocity, yaw_rate),
            state,
            state and self._beacon(state, time, frame),
            self._links_if_due(time),
            manoeuvres.clearance(time, now),
        )

    def start_problem(self) -> str:
        """Return why this robot should not be started now, or an empty string."""
        position = self._inputs.position(self._time)
        if (problem := self._data_problem()) or position is None:
            return problem.text if problem else ""
        return place_problem(self._setup, position, self._team.roster.peers.values(), self._time)

    def health(self) -> Health:
        inputs, time = self._inputs, self._time
        values = {
            "state": "encircling" if self._moving else "holding",
            **team_values(self._team, self._census.size),
            "safety filter": "active" if self._motion.filter.active else "idle",
            **inputs.ages(time),
        }
        position, frame = inputs.position(time), inputs.frame(time, self._task.height)
        if self._moving and position is not None and frame is not None:
            values |= error_values(self._team, frame, position, self._task.radius)
        return Health(*self.condition(), values)

    def condition(self) -> tuple[Level, str]:
        """Return its health without the figures."""
        manoeuvres = self._manoeuvres
        hold = manoeuvres.take_off_problem(self._time) or self._hold or manoeuvres.quorum_problem()
        if hold:
            return hold.level, f"holds: {hold.text}"
        if problem := self._timeline.problem:
            return Level.WARN, problem
        if following := self._wayfinder and self._wayfinder.following:
            if following.is_cut_off:
                return Level.WARN, "it finds no way to the target"
            return Level.OK, "following in file"
        return Level.OK, "encircling" if self._moving else "joining the ring"

    def _data_problem(self) -> Problem | None:
        if self._time < self._namesake_until:
            advice = "rename or stop one of them"
            return Problem(Level.ERROR, f"another robot is also named '{self._name}'; {advice}")
        problem = self._inputs.data_problem(self._time)
        if not problem and self._wayfinder is not None:
            problem = self._wayfinder.surroundings.problem
        return Problem(Level.WARN, problem) if problem else None

    def _law_problem(self) -> Problem | None:
        return Problem(Level.ERROR, self.law_error) if self.law_error else None

    def _has_waited_too_long(self, time: float) -> bool:
        """Return whether to stop sending references, upon which a quadrotor's tracker lands."""
        if not self._hold or self._inputs.tracker_problem(time):
            self._waiting_since = math.inf
            return False
        self._waiting_since = min(self._waiting_since, time)
        setup, waited = self._setup, time - self._waiting_since
        return setup.vehicle.traits.flies and waited > setup.safety.hover_time

    def _stand_by(self, time: float, frame: TargetFrame | None, position: Vector | None) -> None:
        if self._ready_since <= time:
            self._team.survey_soon()
        self._moving, self._ready_since, self._census = False, math.inf, Census()
        self._smallest_gap = SmallestGap(self._name)
        self._motion.rest()
        odometry = self._inputs.odometry
        speed = geo.norm(odometry.velocity) if odometry and position else 0.0
        self._team.update(time, frame, position or ZERO, None, speed, False)

    def _yaw_rate(self, frame: TargetFrame, position: Vector, velocity: Vector) -> float:
        settings, odometry = self._task.settings, self._inputs.odometry
        if settings.heading == "hold" or odometry is None:
            return 0.0
        yaw, to_target = geo.yaw_of(odometry.orientation), geo.subtract(frame.position, position)
        return self._heading.yaw_rate(settings, yaw, to_target, velocity)

    def _coordinates(self, frame: TargetFrame, point: Vector) -> Cylindrical:
        radius, phase, height = frame.cylindrical(point)
        if radius < 1e-9:  # On the axis any phase is true; each robot picks a different one.
            phase = math.tau * self._fingerprint
        return radius, phase, height

    def _ring_is_agreed(self, time: float) -> bool:
        """Return whether the ring is agreed, which all robots find at the same tick.

        A robot that set off alone could pass one that is still waiting for its first estimate.
        """
        if self._manoeuvres.quorum_problem() or not self._team.is_known_to_ring(time):
            return False
        round_trip = 2 * self._margins.news_age + 0.1
        if time - self._ready_since >= LONGEST_WAIT + round_trip:
            return True
        peers, silent = self._team.roster.peers.values(), self._team.silent
        if not (peers or silent.names) or silent.any_unplaced or not all(p.in_ring for p in peers):
            return False
        last_joined = max([self._ready_since, *(peer.joined_at for peer in peers)])
        return time - last_joined >= round_trip - 1e-6

    def _count(self, time: float, phase: float) -> None:
        ring, task = self._team.ring, self._task
        heard, gap = None, ring.behind
        if ring.predecessor is not None:
            heard = ring.predecessor.state
            slot_speed = task.slot_speed(heard.census)
            if slot_speed is not None:  # The predecessor has moved along the slots since it spoke.
                gap += (heard.phase_rate - slot_speed) * (time - ring.predecessor.sent_at)
        integrator = self._motion.law.integrator
        self._census = next_census(
            heard and heard.census, gap, self._name, task.forcing, integrator
        )
        if task.ring.lock and self._census.rank == 0:
            hop_time = self._period + self._setup.network.delay
            rate = lock_rate(task, self._census, phase, self._team.anchor, time, hop_time)
            self._census = self._census._replace(lock_rate=rate)
        task.lock_rate = self._census.lock_rate if task.ring.lock else 0.0
        if self._setup.safety.mode == "radial":
            agreed_gap = ring.behind if self._moving else 0.0
            self._smallest_gap.update(agreed_gap, heard, self._census.rank == 0)

    def _state(
        self,
        now: float,
        odometry: Odometry,
        position: Vector | None,
        velocity: Vector,
        phase: float | None,
    ) -> PeerState:
        if position is None:
            position = odometry.position
        elif self._setup.vehicle.response_time:
            velocity = odometry.velocity  # Others may rely on what it does, not on what it wants.
        ring, motion, manoeuvres = self._team.ring, self._motion, self._manoeuvres
        return PeerState(
            now,
            self._name,
            self._instance,
            position,
            velocity,
            phase is not None,
            motion.settled,
            phase or 0.0,
            motion.phase_rate,
            ring.predecessor.name if ring.predecessor else "",
            ring.successor.name if ring.successor else "",
            self._census,
            self._smallest_gap.window,
            motion.filter.uncertainty,
            manoeuvres.column_top,
            manoeuvres.standing,
            self._setup.informed,
            manoeuvres.refuge.point,
            manoeuvres.refuge.travel_time,
            self._team.silence.cut_age(self._time),
            self._inputs.reported,
            self._team.roster.ring,
        )

    def _beacon(self, state: PeerState, time: float, frame: TargetFrame | None) -> Beacon | None:
        presence, uptime = self._team.presence, time - self._born
        if not presence.is_due(state, time, uptime, frame):
            return None
        silent = self._team.silent.witnessed(state.position, time)
        hears = names_heard(self._team.roster, uptime)
        return Beacon(state, presence.period, uptime, silent, self._task.orders, hears)

    def _links_if_due(self, time: float) -> Links | None:
        names, orders = self._team.roster.links(), self._task.orders
        if time < self._links_due and (names, orders) == self._links:
            return None
        self._links, self._links_due = Links(names, orders), time + LINKS_PERIOD
        return self._links


def _wayfinder(setup: RobotSetup, room: Room | None) -> Wayfinder | None:
    has_room = room or setup.room.moving or setup.safety.geofence or setup.sensing == "onboard"
    if setup.safety.mode != "full" or not has_room:
        return None
    # Only now, since scipy and shapely cost every robot's process time and memory.
    from encirclement_ros.control.surroundings import Surroundings
    from encirclement_ros.control.wayfinder import Wayfinder

    return Wayfinder(setup, Surroundings(setup, room))
