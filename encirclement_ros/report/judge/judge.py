"""Judges a run as its snapshots come, in memory that does not grow with its length."""

from __future__ import annotations

from collections import deque
from typing import Final, NamedTuple

from encirclement_ros.report.judge.arcs import ArcWatch
from encirclement_ros.report.judge.attendance import Attendance
from encirclement_ros.report.judge.clearance import ClearanceWatch
from encirclement_ros.report.judge.collisions import CollisionWatch
from encirclement_ros.report.judge.context import RunContext
from encirclement_ros.report.judge.escape import EscapeWatch
from encirclement_ros.report.judge.history import History
from encirclement_ros.report.judge.metrics import rings_of
from encirclement_ros.report.judge.stage_watch import StageWatch
from encirclement_ros.report.judge.summary import Summary
from encirclement_ros.report.judge.trespass import TrespassWatch
from encirclement_ros.report.judge.view import ViewWatch
from encirclement_ros.snapshot import HeldSpace, Snapshot

_NOTES_AT_EACH_END: Final = 150
_HELD_CHANGES: Final = 500


class Note(NamedTuple):
    """Something that a robot said about itself."""

    time: float
    robot: str
    text: str


class Judge:
    def __init__(self, context: RunContext, *, history: bool = False) -> None:
        """With `history`, also keep what a report needs."""
        self.context = context
        self.history = History() if history else None
        self.note_count = 0
        self._first_notes: list[Note] = []
        self._last_notes: deque[Note] = deque(maxlen=_NOTES_AT_EACH_END)
        self._collisions = CollisionWatch(context)
        self._clearance = ClearanceWatch(context) if context.scenery or context.fence else None
        self._stages = StageWatch(context)
        self._attendance = Attendance(context)
        self._trespasses = TrespassWatch(context)
        self._view = ViewWatch(context) if context.minds_the_view else None
        self._arcs = ArcWatch()
        self._escape = EscapeWatch() if context.target_reacts else None
        self._has_goals = False
        self._time = 0.0
        self.held: deque[tuple[float, tuple[HeldSpace, ...]]] = deque([(0.0, ())], _HELD_CHANGES)
        """The time of each change in the held space, and what was held from then on."""

    def observe(self, snapshot: Snapshot) -> None:
        self._time = snapshot.time
        if snapshot.held != self.held[-1][1]:
            self.held.append((snapshot.time, snapshot.held))
        self._attendance.observe(snapshot)
        judged = rings = rings_of(snapshot, self.context.grounded)
        if snapshot.arc is not None:
            judged = self._arcs.measured(snapshot, rings)
        if self._clearance is not None and self.context.in_world_frame:
            judged = [self._clearance.excused(ring) for ring in judged]
            if touching := self._clearance.contacts(snapshot):
                snapshot = snapshot._replace(contacts=(*snapshot.contacts, *touching))
        collisions = self._collisions.collision_count
        least = self._collisions.observe(snapshot)
        self._stages.observe(snapshot, judged)
        self._trespasses.observe(snapshot, self._collisions.placed)
        self._has_goals |= bool(snapshot.goals)
        if self._escape is not None:
            self._escape.observe(snapshot)
        if self._view is not None:
            self._view.observe(snapshot)
        if self.history:
            if self._collisions.placed:
                self.history.forget(self._collisions.placed)
            fault: object = None
            if self._collisions.collision_count > collisions:
                fault = collisions
            elif (trespass := self._trespasses.latest) and trespass.time == snapshot.time:
                fault = (trespass.kind, trespass.robot)
            blind = self._view.blind if self._view else None
            self.history.observe(snapshot, rings, least, blind, fault)

    def note(self, note: Note) -> None:
        self.note_count += 1
        self._attendance.hear_from(*note)
        room = len(self._first_notes) < _NOTES_AT_EACH_END
        (self._first_notes if room else self._last_notes).append(note)

    @property
    def notes(self) -> list[Note]:
        """The first and the last of the `note_count` notes."""
        return [*self._first_notes, *self._last_notes]

    def summary(self, *, interrupted: bool = False) -> Summary:
        watch, pair = self._collisions, self._collisions.least_pair
        limit = sum(self.context.body(name).safety_radius for name in pair or ())
        present = self._attendance.present
        return Summary(
            duration=self._time,
            interrupted=interrupted,
            robots=len(present),
            stages=self._stages.stages(),
            collision_count=watch.collision_count,
            collisions=list(watch.collisions),
            close_starts=list(watch.close_starts),
            least_distance=watch.least if pair else None,
            least_distance_time=watch.least_time if pair else None,
            least_distance_robots=pair,
            least_distance_limit=limit if pair else None,
            least_target_distance=self._trespasses.least_target_distance if present else None,
            own_law=self.context.own_law,
            absentees=self._attendance.absentees(self._time),
            trespasses=self._trespasses.found,
            deaths=self._attendance.deaths(self._time),
            last_to_drop_out=self._attendance.last_to_drop_out(self._time),
            limits=self.context.verdict,
            held_for=[space.robot for space in self.held[-1][1]],
            least_clearance=self._clearance.least if self._clearance else None,
            in_view=self._view.shares if self._view else None,
            escape=self._escape.outcome if self._escape else None,
            has_goals=self._has_goals,
        )
