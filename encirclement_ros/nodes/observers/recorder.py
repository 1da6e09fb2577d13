"""The recorder node: a run's bag and, where no simulator writes them, its trace and report."""

from __future__ import annotations

import math
import time
from pathlib import Path
from typing import Any

from encirclement_ros.errors import EXIT_FAILED
from encirclement_ros.nodes.observers.listener import TeamListener
from encirclement_ros.nodes.runtime.host import Host, say, spin
from encirclement_ros.nodes.runtime.node import HostedNode
from encirclement_ros.report.judge.observer import (
    WITH_TRUTH,
    WITHOUT_TRUTH,
    Observer,
    moving_things,
)
from encirclement_ros.report.storage import folder
from encirclement_ros.report.storage.bag import BagWriter
from encirclement_ros.report.storage.recorder import Recorder
from encirclement_ros.report.storage.rolling import RollingBags
from encirclement_ros.report.storage.scenario_copy import keep_scenario
from encirclement_ros.scenario.loader import load_scenario
from encirclement_ros.settings.connection import Connection
from encirclement_ros.snapshot import Snapshot
from encirclement_ros.wire import topics
from encirclement_ros.wire.topics import DIAGNOSTICS, Topic
from encirclement_ros.wire.truth import GROUND_TRUTH

FLUSH_PERIOD = 1.0
"""The most of a bag that a kill can lose, s."""
_ALWAYS: tuple[Topic[Any], ...] = (
    *(GROUND_TRUTH, DIAGNOSTICS, topics.CLOCK, topics.TARGET_ODOM, topics.ORDERS, topics.GOAL),
    *(topics.ODOM, topics.VELOCITY_REFERENCE),
)
# A simulation can be run again to see more. A flight cannot.
_WITH_REAL_ROBOTS = (
    *_ALWAYS,
    *(topics.PHASE, topics.CMD_VEL, topics.CMD_VEL_UNSTAMPED),
)


class RecorderNode(HostedNode):
    def __init__(self, host: Host, namespace: str | None = None) -> None:
        super().__init__(host, "recorder", namespace)
        directory = self.option("directory", "", "The run's folder. Default: a new one in runs/.")
        scenario = self.option("scenario", "", "The scenario of the run, if there is one.")
        bag = self.option("bag", True, "Write the team's topics to bag/.")
        trace = self.option("trace", False, "Write the trace and the summary, from odometry.")
        report = self.option("report", True, "With trace, also draw report.html.")
        keep = self.option("keep", 0, "If set, bags roll over, and only so many MB are kept.")
        self._scenario = load_scenario(scenario) if scenario else None
        self._directory = Path(directory) if directory else folder.new_run_directory(None, scenario)
        self._bag: BagWriter | RollingBags | None = None
        if bag and keep > 0:
            self._bag = RollingBags(self._directory, keep * 1_000_000, self._scenario)
        elif bag:
            self._bag = BagWriter(self._directory / folder.BAG)
        self._recorder = Recorder(self._directory, self._scenario, report) if trace else None
        if self._scenario and not directory and not trace:
            keep_scenario(self._directory, self._scenario)
        self._duration = (self._scenario.duration if self._scenario else None) or math.inf
        # Real robots wait for their operator for as long as it takes.
        robots = self._scenario.robots if self._scenario else ()
        wired = any(robot.connection != Connection() for robot in robots)
        self._ends_at = math.inf if wired else self._duration
        self._without_truth = (*WITHOUT_TRUTH, *moving_things(self._scenario))
        self._team_started = False
        self._observer: Observer | None = None
        self._finished = False
        self._started_at = self._heard_at = time.monotonic()
        self._heard_until = 0.0
        self._flushed_at = self._looked_at = -math.inf
        self._listener = TeamListener(self, [robot.name for robot in robots], from_start=True)
        if not directory:
            self.get_logger().info(f"recording to {self._directory}")

    def report_health(self) -> None:
        """The recorder is no part of the team, and adds nothing to its diagnostics."""

    def housekeep(self) -> None:
        now = time.monotonic()
        # Often at first, when every topic is new; later only a late joiner is to be found.
        if now - self._started_at < 15.0 or now - self._looked_at > 2.0:
            self._looked_at = now
            self._look()
        self._drain()
        if self._bag and now - self._flushed_at >= FLUSH_PERIOD:
            self._flushed_at = now
            self._bag.flush()
        # With no pose coming there is no tick to end on, and the run must still end.
        if self._recorder and self._heard_until + now - self._heard_at > self._ends_at + 5.0:
            self._finish()

    def close(self) -> None:
        try:
            self._look()
            self._drain()
            self._listener.close()
        finally:
            if self._bag:
                self._bag.close()
        if self._recorder:
            summary = self._recorder.finish(not self._finished and math.isfinite(self._duration))
            say(summary.text())
            if self._finished and summary.verdict == "fail":
                self.host.status = self.host.status or EXIT_FAILED

    def _look(self) -> None:
        listener, recorder = self._listener, self._recorder
        listener.discover()
        if listener.team is None:
            return
        if self._bag:
            listener.listen(
                _ALWAYS if listener.has_truth else (*_WITH_REAL_ROBOTS, *self._without_truth)
            )
        else:
            listener.listen(WITH_TRUTH if listener.has_truth else self._without_truth)
        if recorder and self._observer is None:
            self._observer = Observer(
                listener.team,
                self._scenario,
                recorder.context,
                self._record,
                lambda note: recorder.note(*note),
            )

    def _drain(self) -> None:
        observed = {
            topic.name
            for topic in (WITH_TRUTH if self._listener.has_truth else self._without_truth)
        }
        for sample in self._listener.drain():
            arrival, source, data = sample
            if self._bag:
                self._bag.write(source.path, source.topic.type, arrival, data)
            if self._observer and source.topic.name in observed:
                self._observer.receive(source, sample.message(), arrival * 1e-9)

    def _record(self, snapshot: Snapshot) -> None:
        assert self._recorder is not None and self._observer is not None
        # Time starts again if a simulator's ground truth takes over from odometry.
        if not self._finished and snapshot.time >= self._heard_until:
            self._recorder.record(snapshot)
            self._heard_at, self._heard_until = time.monotonic(), snapshot.time
            if not self._team_started and (snapshot.members or self._observer.any_started):
                self._team_started, self._ends_at = True, snapshot.time + self._duration
            if snapshot.time >= self._ends_at - 1e-6:
                self._finish()

    def _finish(self) -> None:
        self._finished = True
        self.host.stop()


def main() -> int:
    return spin(RecorderNode)
