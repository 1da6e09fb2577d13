"""What a simulator tells of the truth: to the graph, to the run's folder and to the terminal."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.qos import QoSProfile, ReliabilityPolicy

from encirclement_ros.deploy.session import PROGRESS
from encirclement_ros.geometry import Quaternion, yaw_of
from encirclement_ros.nodes.runtime.host import say
from encirclement_ros.nodes.runtime.node import HostedNode
from encirclement_ros.nodes.simulation.truth import TruthPublisher
from encirclement_ros.report.storage.recorder import Recorder
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.snapshot import Snapshot
from encirclement_ros.wire import topics

_OK = b"\x00"
_START = 2.0
"""Seconds in which the robots' complaints about missing inputs are part of starting up."""


class RunRecord:
    def __init__(self, node: HostedNode, scenario: Scenario) -> None:
        directory = node.option("directory", "", "Folder for the trace, summary and report.")
        report = node.option("report", True, "Draw report.html at the end.")
        self._progress = node.option("progress", False, "Print the time, for a progress bar.")
        self._recorder = Recorder(Path(directory), scenario, report) if directory else None
        self._truth = TruthPublisher(node, scenario)
        self._robots = {topics.join(node.team, r.name): r.name for r in scenario.robots}
        self._complaints: dict[str, str] = {}
        self._time = 0.0
        self.target_height = scenario.target.position[2]
        if self._recorder is not None:
            depth = 6 * len(self._robots)
            quality = QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)
            node.create_subscription(
                DiagnosticArray, topics.DIAGNOSTICS.path(), self._note, quality
            )

    def add(self, snapshot: Snapshot, orientations: dict[str, Quaternion]) -> None:
        self._time, self.target_height = snapshot.time, snapshot.target[2]
        self._truth.publish(snapshot, snapshot.time, orientations)
        if self._recorder is not None:
            yaws = {name: yaw_of(attitude) for name, attitude in orientations.items()}
            self._recorder.record(snapshot._replace(yaws=yaws))

    def housekeep(self) -> None:
        if self._progress:
            say(f"{PROGRESS}{self._time:.2f}")

    def finish(self, interrupted: bool) -> None:
        self._truth.close()
        if self._recorder is not None:
            say(self._recorder.finish(interrupted=interrupted).text())

    def _note(self, report: Any) -> None:
        """Keep each complaint of a robot, and its end."""
        assert self._recorder is not None
        for status in report.status:
            robot = self._robots.get(status.hardware_id)
            complaint = "" if status.level == _OK or self._time < _START else status.message
            if robot is not None and complaint != self._complaints.get(status.name, ""):
                self._complaints[status.name] = complaint
                self._recorder.note(self._time, robot, status.message)
