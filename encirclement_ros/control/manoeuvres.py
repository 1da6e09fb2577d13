"""What a robot does when it is not encircling: take off, land, pause, or leave the circle."""

from __future__ import annotations

import math

from encirclement_ros.control.refuge import Refuge
from encirclement_ros.control.safety import SafetyFilter
from encirclement_ros.control.vertical import VerticalFlight
from encirclement_ros.geometry import ZERO, Vector, dot, norm
from encirclement_ros.messages import Clearance, Level, Problem, Standing, TrackerState
from encirclement_ros.ring.contact import missing_link
from encirclement_ros.ring.membership import Membership
from encirclement_ros.settings.margins import Margins
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.task.frame import TargetFrame
from encirclement_ros.task.set_points import Task

CLEARANCE_PERIOD = 0.4
"""Between refusals, s, while the vehicle is neither taking off nor landing."""
_STARTED = (TrackerState.TAKING_OFF, TrackerState.FOLLOWING)
_VERTICAL = (TrackerState.TAKING_OFF, TrackerState.LANDING)
_ALOFT = (TrackerState.FOLLOWING, TrackerState.STOPPED, *_VERTICAL)
_PAUSED = Problem(Level.WARN, "a robot has fallen silent; counting who is left")
_CLEARING = Problem(Level.WARN, "waiting for a silent robot to leave the circle")
_USUAL_WAIT = 2.0
_STRAIGHT = math.cos(0.3)
_BLOCKED = Problem(Level.WARN, "a robot or the target is above it; it takes off once that has gone")
_ADVICE = "it joins when they are heard. If they are gone, stop it and start it again"
_WITHDRAWN = Problem(Level.ERROR, f"it is cut off from most of the team; {_ADVICE}")
_NO_QUORUM = Problem(Level.WARN, f"it has not heard most of the team; {_ADVICE}")
_LINK_ADVICE = "it joins once they are connected"


class Manoeuvres:
    """Call `begin_tick`, then `velocity` unless the robot encircles, then `end_tick`."""

    def __init__(
        self, setup: RobotSetup, task: Task, team: Membership, safety: SafetyFilter
    ) -> None:
        self._name, self._task = setup.name, task
        self._team, self._filter, self._margins = team, safety, Margins(setup)
        self._autostart = setup.autostart
        self._reserves = setup.vehicle.traits.flies and setup.safety.mode == "full"
        self.refuge = Refuge(setup, safety.walls, safety.surroundings)
        self._vertical = VerticalFlight(setup, safety.walls, safety.surroundings)
        self._tracker: TrackerState | None = None
        self._has_encircled = self._was_in_formation = False
        self._lost_target = False
        """Since it last encircled. The robot that finds the target again may be a new one."""
        self._since = self._clearance_due = -math.inf
        self.problem: Problem | None = None
        """Why the team's silence keeps this robot off the circle."""
        self.link_problem: Problem | None = None
        """Why it may not join a team that it hears."""
        self.standing = Standing.OUT
        self.column_top: float | None = None

    def begin_tick(self, time: float, tracker: TrackerState | None) -> None:
        team, before = self._team, self._tracker
        if tracker is not before:
            self._tracker, self._since, self._clearance_due = tracker, time, -math.inf
            self._vertical.reset()
            by_itself = before is None or (self._autostart and before is TrackerState.IDLE)
            if tracker in _STARTED and before not in _STARTED and not by_itself:
                team.silence.overrule()
        team.watch_for_split(time)
        if not team.split.is_whole:
            self.problem = _PAUSED if team.split.state is Standing.PAUSED else _WITHDRAWN
        elif team.silent.names and time < team.silent.clear_at:
            self.problem = _CLEARING
        else:
            self.problem = None
        joins = team.avoids_peers and (self._lost_target or not self._has_encircled)
        link = missing_link(self._name, team.roster) if joins else ""
        self.link_problem = Problem(Level.WARN, f"{link}; {_LINK_ADVICE}") if link else None

    def take_off_problem(self, time: float) -> Problem | None:
        """Return why a take-off has not been cleared, once that is taking longer than usual."""
        waits = self._reserves and self._tracker is TrackerState.TAKING_OFF
        if not waits or self._vertical.granted or time < self._since + _USUAL_WAIT:
            return None
        return self.problem or self._joining_problem() or _BLOCKED

    def quorum_problem(self) -> Problem | None:
        return None if self._team.silence.has_quorum() else _NO_QUORUM

    def _joining_problem(self) -> Problem | None:
        return self.quorum_problem() or self.link_problem

    def velocity(
        self,
        time: float,
        frame: TargetFrame | None,
        position: Vector,
        velocity: Vector,
        escort: Vector,
    ) -> Vector:
        """Return the velocity reference, given the robot's own position and velocity.

        `escort` is the velocity that would keep it at its phase on the circle.
        """
        team, tracker, split = self._team, self._tracker, self._team.split
        lands = self._reserves and tracker is TrackerState.LANDING
        takes_off = self._reserves and tracker is TrackerState.TAKING_OFF
        if not (lands or takes_off or (self.problem and tracker is TrackerState.FOLLOWING)):
            return self.wait(time, frame, position)
        nearby, target = team.obstacles(time, frame), frame.position if frame else None
        if takes_off:
            may_begin = not (self.problem or self._joining_problem())
            self._vertical.take_off(time, position, target, nearby, may_begin)
            return ZERO
        withdrawn, along = split.state is Standing.WITHDRAWN, None
        if lands and withdrawn and (self._vertical.granted or self.refuge.is_reached(position)):
            split.votes = split.is_bound = False  # Its promise is kept, so it is free to come down.
        if leaves := withdrawn and split.is_bound:
            wanted, frame = self.refuge.velocity(position), None
            nearby = nearby + team.silent.overruns(time, self.refuge.is_cramped)
        elif lands and (withdrawn or not self.problem or self._vertical.granted):
            others, doubt = team.off_formation(time), self._filter.uncertainty
            wanted = self._vertical.land(time, position, velocity, target, nearby, others, doubt)
            if self._vertical.granted:
                return ZERO
        elif (
            self._was_in_formation
            and not lands
            and (split.is_whole or team.silence.is_sure_to_win(time))
        ):
            wanted, nearby = escort, nearby + team.silent.swept(time)
            # The target may carry it into a leaver's way. Turning avoids that on the circle.
            along = frame.forward(frame.cylindrical(position)[1]) if frame else None
        else:
            wanted = ZERO
            for other in split.deaf(time - self._margins.longest_silence):
                nearby = nearby + self.refuge.exit_of(other)
        if self.problem and not (lands and wanted != ZERO):
            # A silent robot does not come down while the team sorts itself out.
            nearby = [r if r.extent is None else r._replace(column_top=None) for r in nearby]
        safe = self._filter.apply(wanted, position, frame, nearby, 1.0, along=along).velocity
        if leaves and self.refuge.is_cramped and _strays(safe, wanted):
            # The others keep clear of its way for good, but not of wherever a detour might lead.
            return self._filter.apply(ZERO, position, frame, nearby, 1.0).velocity
        return safe

    def wait(self, time: float, frame: TargetFrame | None, position: Vector) -> Vector:
        """Return the velocity with which to stand still, except for what does not give way."""
        if self._tracker is not TrackerState.FOLLOWING:
            return ZERO
        nearby = self._team.obstacles(time, frame)
        surroundings = self._filter.surroundings
        if not (any(other.leaving for other in nearby) or (surroundings and surroundings.movers)):
            return ZERO
        return self._filter.apply(ZERO, position, frame, nearby, 1.0).velocity

    def end_tick(
        self,
        time: float,
        frame: TargetFrame | None,
        position: Vector | None,
        last_position: Vector,
        encircling: bool,
        settled: bool,
    ) -> None:
        """Work out what to tell the team. `position` is None while the pose is not trusted."""
        team, tracker, split = self._team, self._tracker, self._team.split
        started = position is not None and (encircling or tracker in _STARTED)
        if encircling or frame is None:
            self._lost_target = frame is None and not split.twin  # A twin counts on it to turn.
        if encircling:
            split.must_rejoin, self._has_encircled, self._was_in_formation = False, True, settled
        elif not started or split.state is Standing.WITHDRAWN:
            # It promises no new way out until it is back: nobody may hear of that in time.
            self._has_encircled = self._was_in_formation = False
        if not split.is_whole:
            self.standing = split.state if split.votes else Standing.WITHDRAWN
        elif started and (encircling or not self._joining_problem()):
            self.standing = Standing.MEMBER
        else:
            lands = tracker is TrackerState.LANDING and position is not None
            self.standing = Standing.LANDING if lands else Standing.OUT
        self.column_top = self._vertical.column_top
        if position is None and self._reserves and tracker in _ALOFT:
            self.column_top = last_position[2]  # It may come down blind.
        if not self._margins.retreats:
            return
        can_move = position is not None and (started or tracker is TrackerState.LANDING)
        if position is not None and can_move and split.is_bound:
            self.refuge.keep(time, split.promised_at, position)
        elif (
            position is not None
            and self._has_encircled
            and self.standing is Standing.MEMBER
            and not split.must_rejoin
        ):
            self.refuge.follow(time, position, frame, self._task, team.off_formation(time), settled)
        else:
            self.refuge.stay(time, self._vertical.place or position or last_position)

    def clearance(self, time: float, now: float) -> Clearance | None:
        if not self._reserves or (time < self._clearance_due and self._tracker not in _VERTICAL):
            return None
        self._clearance_due = time + CLEARANCE_PERIOD
        return Clearance(now, self._vertical.granted, self._vertical.climb)


def _strays(velocity: Vector, wanted: Vector) -> bool:
    return dot(velocity, wanted) < _STRAIGHT * norm(velocity) * norm(wanted)
