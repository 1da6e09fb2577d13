"""A simulator's side of the `ground_truth` topic."""

from __future__ import annotations

from collections.abc import Mapping

from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from encirclement_ros.geometry import Quaternion
from encirclement_ros.nodes.runtime.endpoints import message_class
from encirclement_ros.report.judge.context import RunContext, ScriptReader
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.snapshot import Snapshot
from encirclement_ros.wire.truth import GROUND_TRUTH, Truth

KEPT = QoSProfile(depth=GROUND_TRUTH.depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class TruthPublisher:
    """The node must be in the team's namespace."""

    def __init__(self, node: Node, scenario: Scenario) -> None:
        kind = message_class(GROUND_TRUTH.type)
        self._message = kind()
        self._publisher = node.create_publisher(kind, GROUND_TRUTH.name, KEPT)
        self._context = RunContext.of(scenario)
        self._script = ScriptReader(self._context.script)

    def publish(
        self, snapshot: Snapshot, stamp: float, orientations: Mapping[str, Quaternion] | None = None
    ) -> None:
        events = self._script.due(snapshot.time)
        truth = Truth.of(
            snapshot, stamp, self._context.body, orientations or {}, events, self._context.own_law
        )
        GROUND_TRUTH.write(truth, self._message)
        self._publisher.publish(self._message)

    def close(self) -> None:
        """Give a recorder a moment to receive the last ticks."""
        self._publisher.wait_for_all_acked(Duration(seconds=2))
