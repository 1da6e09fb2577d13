"""One robot's controller: it keeps its place in the ring and says how to move."""

from __future__ import annotations

import math
import zlib
from typing import TYPE_CHECKING, Final, NamedTuple

from encirclement_ros import geometry as geo
from encirclement_ros.claims.held import held_text
from encirclement_ros.claims.ledger import Memory
from encirclement_ros.claims.planner import Wish
from encirclement_ros.claims.space import Space
from encirclement_ros.control.announcer import Announcer
from encirclement_ros.control.behaviours.encircling import LONGEST_WAIT, Encircling
from encirclement_ros.control.behaviours.excursions import Excursions
from encirclement_ros.control.behaviours.manoeuvres import Manoeuvres
from encirclement_ros.control.behaviours.watching import Watching
from encirclement_ros.control.duties import Duties
from encirclement_ros.control.health import (
    doubt_problem,
    error_values,
    fence_problem,
    place_problem,
    route_condition,
    space_problem,
    task_status,
    task_values,
    team_values,
)
from encirclement_ros.control.inputs import Inputs
from encirclement_ros.control.laws.law import Law
from encirclement_ros.control.laws.paper import BUILT_IN
from encirclement_ros.control.other_targets import OtherTargets
from encirclement_ros.control.routes.planners import make_wayfinder
from encirclement_ros.control.steering.motion import Motion
from encirclement_ros.geometry import ZERO, Vector
from encirclement_ros.messages import (
    Beacon,
    Claim,
    ClaimMessage,
    Clearance,
    ControllerStatus,
    DutyRequest,
    Gaze,
    Health,
    Level,
    Links,
    Odometry,
    Orders,
    PeerState,
    Problem,
    Stick,
    TargetEstimate,
    TrackerStatus,
    Tracks,
    VelocityReference,
)
from encirclement_ros.ring.copies import CopyCheck
from encirclement_ros.ring.membership import Membership
from encirclement_ros.settings.control import ControllerSettings
from encirclement_ros.settings.margins import Margins
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.states import Duty, TrackerState
from encirclement_ros.task.formation import RingTask
from encirclement_ros.task.frame import TargetFrame
from encirclement_ros.task.set_points import Task
from encirclement_ros.timing import Timeline

if TYPE_CHECKING:
    from encirclement_ros.room import Room

NAMESAKE_MEMORY: Final = 3.0
_STAND: Final = Wish()


class ControllerOutput(NamedTuple):
    """What to publish after a tick. None means nothing."""

    reference: VelocityReference | None
    state: PeerState | None
    beacon: Beacon | None
    links: Links | None
    clearance: Clearance | None
    claim: ClaimMessage | None = None
    duty: DutyRequest | None = None
    gaze: Gaze | None = None


class Controller:
    def __init__(
        self,
        setup: RobotSetup,
        instance: int,
        law: type[Law] | None = None,
        room: Room | None = None,
        memory: Memory | None = None,
    ) -> None:
        """`instance` is a random number that tells this controller from a namesake.

        `room` holds the standing obstacles and the map of `setup.room`, which the host reads.
        `memory` is what `space.ledger.memory` was when this robot last spoke, if it ever has.
        """
        self._setup, self._name, self._instance = setup, setup.name, instance
        self._period = setup.period
        self._margins = Margins(setup)
        self._timeline = Timeline(setup.network.delay, setup.network.jitter, setup.period)
        self._inputs = Inputs(setup, self._timeline)
        self._task = Task(setup)
        self.space = Space(setup, memory) if setup.uses_claims else None
        self._team = Membership(setup, self._timeline, self.space)
        self._team.join(self._task.ring)
        fingerprint = zlib.crc32(setup.name.encode()) / 2**32
        law = law or BUILT_IN[setup.controller.law_name]
        self._wayfinder = wayfinder = make_wayfinder(setup, room)
        self._motion = Motion(setup, self._task, self._team, law, fingerprint, wayfinder)
        self._watching = Watching(setup, self._task)
        self._manoeuvres = Manoeuvres(setup, self._team, self._motion.filter, self.space)
        self._encircling = Encircling(setup, self._task, self._team, self._motion, fingerprint)
        safety, is_restart = self._motion.filter, memory is not None and setup.autostart
        self._excursions = Excursions(setup, self._team, safety, is_restart)
        self._duties = Duties(setup, self._excursions, self._team.beacons)
        self._other_targets, self._copies = OtherTargets(setup), CopyCheck(setup)
        self._time = self._born = self._waiting_since = math.inf
        self._law_may_retry = False
        self._hold: Problem | None = Problem(Level.WARN, "it has never received a pose")
        self._namesake_until = -math.inf
        parts = (self._team, self._encircling, self._motion, self._duties, self._copies)
        self._announcer = Announcer(setup.name, instance, *parts)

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
    def held(self) -> tuple[Claim, ...]:
        """The last claims of the robots that have fallen silent."""
        return self.space.last_claims(self._time) if self.space else ()

    @property
    def law_error(self) -> str:
        return self._motion.law.error

    @property
    def law_exception(self) -> BaseException | None:
        return self._motion.law.exception

    @property
    def smallest_gap(self) -> float:
        """A lower bound on the ring's smallest gap, rad, in the radial safety mode."""
        return self._encircling.smallest_gap.window.result

    def receive_odometry(self, odometry: Odometry, now: float) -> None:
        self._inputs.receive_odometry(odometry, now)

    def receive_estimate(self, estimate: TargetEstimate, now: float) -> None:
        if estimate.subject == self._task.subject:
            self._inputs.receive_estimate(estimate, now)

    def receive_other_target(self, name: str, odometry: Odometry, now: float) -> None:
        """Take the pose of any target, in a team that has several."""
        time = self._timeline.steady(now)
        self._other_targets.receive(name, time, odometry.position, odometry.velocity)

    def receive_stick(self, stick: Stick, now: float) -> None:
        self._excursions.manual.receive(stick, self._timeline.steady(now))

    def receive_status(self, status: TrackerStatus, now: float) -> None:
        self._inputs.receive_status(status, now)

    def receive_peer(self, state: PeerState, now: float) -> None:
        if state.name != self._name:
            self._team.receive_peer(state, now)

    def receive_claim(self, message: ClaimMessage, now: float) -> None:
        if self.space is not None:
            self.space.receive(message)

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
            if beacon.relief is not None:
                self._duties.relief.hear(beacon, self._team.roster.ring, self._timeline.steady(now))
            if self._copies.digest is not None:
                self._copies.hear(beacon, self._timeline.steady(now))
            if beacon.orders is not None:
                self.receive_orders(beacon.orders, now)
        elif beacon.state.instance != self._instance:
            time = self._timeline.steady(now)
            # Just after a restart, it is only this robot's former self, still in transit.
            if time - self._born > LONGEST_WAIT + self._margins.message_age:
                self._namesake_until = time + NAMESAKE_MEMORY * beacon.period

    def receive_orders(self, orders: Orders, now: float) -> None:
        before, target = self._task.ring, self._task.target
        if self._task.obey(orders):
            self._team.beacons.send_soon()
            self._team.join(self._task.ring)
            for robot, number in orders.forgotten or ():
                if self.space is not None:
                    self.space.ledger.forget(robot, number)
        ring = self._task.ring
        if (ring.name, ring.settings.law_name) != (before.name, before.settings.law_name):
            self._motion.change_ring()
        if self._task.target != target:
            self._leave_target(target, self._timeline.steady(now))

    def _leave_target(self, name: str, time: float) -> None:
        position, frame = self._inputs.position(time), self._inputs.frame(time, self._task.height)
        arm = None
        if frame is not None:
            self._other_targets.receive(name, time, frame.position, frame.velocity)
            if position is not None and self._encircling.is_moving:
                arm = geo.subtract(position, frame.centre)
        self._excursions.transfer(time, arm)
        self._inputs.forget_estimate()
        self._watching.give_up()

    def reconfigure(self, setup: RobotSetup, now: float) -> None:
        self._setup = setup
        self._task.reconfigure(setup)

    def tick(self, now: float) -> ControllerOutput:
        self._time = time = self._timeline.steady(now)
        if time < self._born:
            self._born = time
        inputs, motion, space = self._inputs, self._motion, self.space
        position, frame = inputs.position(time), inputs.frame(time, self._task.height)
        frame = self._watching.frame(time, frame, inputs.sample_age)
        tracker_problem = self._begin_tick(time, position)
        wish, encircling, odometry = _STAND, self._encircling, inputs.odometry
        excursions, is_away = self._excursions, not self._hold and self._excursions.is_under_way
        if position is not None and frame is not None and not (self._hold or is_away):
            wish = encircling.wish(time, frame, position, inputs.nominal_offset(time))
        else:
            speed = geo.norm(odometry.velocity) if odometry and position else 0.0
            encircling.stand_by(time, frame, position, speed)
        velocity, yaw_rate = ZERO, 0.0
        if position is not None and odometry is not None:
            if is_away:
                wish = excursions.wish(time, frame, position, inputs.nominal_offset(time), odometry)
            elif not encircling.is_moving:
                wish = self._manoeuvres.wish(time, frame, position, odometry.velocity)
            velocity = wish.velocity
            if space is not None:  # Last, so that nothing can take the robot out of its space.
                velocity = space.confine(wish, position, odometry, inputs.uncertainty)
            if encircling.is_moving and velocity != wish.velocity:
                motion.hold_back(velocity)
        if excursions.duty is Duty.MANUAL:
            yaw_rate = excursions.manual.yaw_rate * is_away
        else:  # Also while it holds, or its camera would lose the target.
            watched = None if tracker_problem else frame
            yaw_rate = self._watching.yaw_rate(watched, position, odometry, velocity)
        state = odometry and self._state(now, odometry, position, velocity)
        motion.filter.note_announced(state.velocity if state else ZERO)
        announcer, orders = self._announcer, self._task.orders
        return ControllerOutput(
            None if self._has_waited_too_long(time) else VelocityReference(now, velocity, yaw_rate),
            state,
            state and announcer.beacon(state, time, time - self._born, frame, orders),
            announcer.links(time, orders),
            self._manoeuvres.clearance(time, now),
            space.speak(time, now, position) if space else None,
            self._duty_request(time, position, frame),
            self._watching.gaze(now, frame, position),
        )

    def _begin_tick(self, time: float, position: Vector | None) -> Problem | None:
        """Decide whether to hold. Return why the tracker would not follow, if it would not."""
        inputs, motion, space = self._inputs, self._motion, self.space
        if tracker_problem := inputs.tracker_problem(time):
            self._law_may_retry = bool(motion.law.error)
        elif self._law_may_retry:  # It has been started again.
            motion.law.error, self._law_may_retry = "", False
        motion.filter.uncertainty, status = inputs.uncertainty, inputs.tracker_status(time)
        tracker, excursions = status and status.state, self._excursions
        self._manoeuvres.begin_tick(time, tracker)
        excursions.begin_tick(None if tracker_problem else status.duty if status else Duty.RING)
        if position is not None:
            excursions.home.note(position, tracker not in (None, TrackerState.IDLE))
        if self._setup.targets and position is not None:
            others = self._other_targets.at(time, self._task.target, position[2])
            motion.filter.other_targets = others
        if space is not None:
            space.begin_tick(time, not tracker_problem or tracker is TrackerState.TAKING_OFF)
        if self._wayfinder is not None:
            self._wayfinder.surroundings.advance(time)
        law_fails = motion.law.error and not excursions.is_under_way
        self._hold = (
            self._data_problem(excursions.needs_target(time) and not self._watching.is_searching)
            or (Problem(Level.ERROR, self.law_error) if law_fails else None)
            or tracker_problem
            or space_problem(space, time)
        )
        if self._task.is_changing:
            self._task.ease(self._period if self._encircling.is_moving else math.inf)
        return tracker_problem

    def start_problem(self) -> str:
        """Return why this robot should not be started now, or an empty string."""
        position, problem = self._inputs.position(self._time), self._data_problem()
        if (status := self._inputs.tracker_status(self._time)) and status.may_retry:
            position, problem = self._inputs.reported, None
        if problem or position is None:
            return problem.text if problem else ""
        setup, task, peers = self._setup, self._task, self._team.roster.peers.values()
        frame = self._inputs.frame(self._time, task.height)
        return (
            self._copies.problem(self._time)
            or place_problem(setup, position, peers, self._time)
            or fence_problem(setup, frame, task.radius, task.angular_speed)
        )

    def task_status(self) -> ControllerStatus:
        return task_status(self._setup, self._task, self.held)

    def health(self) -> Health:
        inputs, time, excursions, task = self._inputs, self._time, self._excursions, self._task
        state = excursions.activity if excursions.is_under_way and not self._hold else "holding"
        values = {
            "state": "encircling" if self._encircling.is_moving else state,
            **task_values(self.task_status()),
            **team_values(self._team, self._encircling.census.size),
            "safety filter": "active" if self._motion.filter.active else "idle",
            **inputs.ages(time),
        }
        position, frame = inputs.position(time), inputs.frame(time, self._task.height)
        if position is not None:
            values["position (m)"] = " ".join(f"{each:.3f}" for each in position)
            values["at home"] = str(excursions.home.is_near(position))
        if self._encircling.is_moving and position is not None and frame is not None:
            values |= error_values(self._team, frame, position, task, self._motion)
        return Health(*self.condition(), values)

    def condition(self) -> tuple[Level, str]:
        """Return its health without the figures."""
        time, hold = self._time, self._hold
        if take_off := self._manoeuvres.take_off_problem(time):
            hold = space_problem(self.space, time) or take_off
        if hold:
            return hold.level, f"holds: {hold.text}"
        if problem := self._timeline.problem:
            return Level.WARN, problem
        if held := self.held:
            return Level.WARN, held_text([claim.name for claim in held])
        if self._excursions.is_under_way:
            return Level.OK, self._excursions.activity
        if self._watching.is_searching:
            return Level.WARN, "searching for the target"
        if self._wayfinder and self._wayfinder.following:
            return route_condition(self._wayfinder)
        return Level.OK, "encircling" if self._encircling.is_moving else "joining the ring"

    def _data_problem(self, needs_target: bool = True) -> Problem | None:
        if self._time < self._namesake_until:
            advice = "rename or stop one of them"
            return Problem(Level.ERROR, f"another robot is also named '{self._name}'; {advice}")
        problem = self._inputs.data_problem(self._time, needs_target)
        problem = problem or doubt_problem(self._inputs, self._team, self._task.radius)
        if not problem and self._wayfinder is not None:
            problem = self._wayfinder.surroundings.problem
        return Problem(Level.WARN, problem) if problem else None

    def _has_waited_too_long(self, time: float) -> bool:
        """Return whether to stop sending references, upon which a quadrotor's tracker lands."""
        if not self._hold or self._inputs.tracker_problem(time):
            self._waiting_since = math.inf
            return False
        self._waiting_since = min(self._waiting_since, time)
        setup, waited = self._setup, time - self._waiting_since
        return setup.vehicle.traits.flies and waited > setup.safety.hover_time

    def _duty_request(
        self, time: float, position: Vector | None, frame: TargetFrame | None
    ) -> DutyRequest | None:
        status = self._inputs.tracker_status(time)
        if status is None or position is None or not self._duties.is_due(time, status):
            return None
        circles = frame is not None and self._excursions.duty is not Duty.MANUAL
        circle = (frame.centre, self._task.radius) if frame and circles else (position, 0.0)
        is_on_circle = self._motion.off_path < self._setup.safety_radius / 2
        is_fit = status.duty is Duty.STANDBY and not self.start_problem()
        return self._duties.request(time, status, circle, is_on_circle, is_fit)

    def _state(
        self, now: float, odometry: Odometry, position: Vector | None, velocity: Vector
    ) -> PeerState:
        column_top = self._manoeuvres.column_top(position is None, odometry.position)
        if position is None:
            position = odometry.position
        elif self._setup.vehicle.response_time:
            velocity = odometry.velocity  # Others may rely on what it does, not on what it wants.
        return self._announcer.state(now, position, velocity, column_top, self._inputs.reported)
