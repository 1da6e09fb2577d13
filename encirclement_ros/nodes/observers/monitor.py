"""The monitor node: markers, TF, error signals and diagnostics. The team never depends on it."""

from __future__ import annotations

import math
import time
from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import TransformStamped, Vector3Stamped
from sensor_msgs.msg import JointState
from visualization_msgs.msg import MarkerArray

from encirclement_ros.checks import orders
from encirclement_ros.deploy.session import CONSOLE_KEY
from encirclement_ros.errors import InputError
from encirclement_ros.messages import Level
from encirclement_ros.nodes.observers.aggregator import Aggregator
from encirclement_ros.nodes.observers.listener import Sample, TeamListener
from encirclement_ros.nodes.observers.marker_writer import MarkerWriter
from encirclement_ros.nodes.operator.link import RosLink
from encirclement_ros.nodes.runtime.host import Host, say, spin
from encirclement_ros.nodes.runtime.node import HostedNode
from encirclement_ros.operation.desk import PATIENCE, Desk
from encirclement_ros.operation.link import TeamLink
from encirclement_ros.operation.operator import Answers, Errand, Operator
from encirclement_ros.radio.access import RadioAccess
from encirclement_ros.radio.operator import RadioLink
from encirclement_ros.report.judge import metrics, observer
from encirclement_ros.report.judge.context import RunContext
from encirclement_ros.report.views import panel
from encirclement_ros.report.views.console import Console
from encirclement_ros.report.views.markers import Scene
from encirclement_ros.scenario.loader import load_scenario
from encirclement_ros.snapshot import Snapshot
from encirclement_ros.states import Operation
from encirclement_ros.wire import conversions, topics
from encirclement_ros.wire.topics import DIAGNOSTICS
from encirclement_ros.wire.truth import GROUND_TRUTH

RATE = 15.0
SIGNALS = ("radius_error", "phase_error", "speed_error", "height_error")
_GONE_AFTER = 3.0
"""Seconds of wall time without a snapshot, after which the team has gone."""


class MonitorNode(HostedNode):
    def __init__(self, host: Host, namespace: str | None = None) -> None:
        super().__init__(host, "monitor", namespace)
        scenario = self.option("scenario", "", "A scenario, for robots that have yet to report.")
        view = self.option("view", False, "Serve the live view, to this machine only.")
        port = self.option("view_port", 8080, "The live view takes the first free port from here.")
        use_tf = self.option("tf", True, "Publish the robots' and the target's frames on /tf.")
        self._wall_stamps = self.option(
            "wall_stamps", False, "Stamp the error signals with the wall clock, as rqt_plot needs."
        )
        directory = self.option("directory", "", "The run's folder, whose verdict ends the view.")
        self._directory = Path(directory) if directory else None
        if not 0 < port < 65536:
            raise InputError(f"view_port: {port} is no port; give one from 1 to 65535")
        self._scenario = load_scenario(scenario) if scenario else None
        by_radio = self.option("radio", False, "The console commands by the scenario's radio.")
        self._access = self._scenario and by_radio and RadioAccess.of(self._scenario, scenario)
        self._desk: Desk | None = None
        self._view = None
        if view:
            from encirclement_ros.report.views.live_view import LiveView

            self._view = LiveView(port)
            say(f"Live view: {self._view.url}")
            say(f"{CONSOLE_KEY}{self._view.console.key}")

        self._markers = self.create_publisher(MarkerArray, "monitor/markers", 5)
        self._tree = self.create_publisher(DiagnosticArray, "/diagnostics_agg", 5)
        self._signals = {
            name: self.create_publisher(Vector3Stamped, f"monitor/{name}", 20)
            for name in (*SIGNALS, "least_distance")
        }
        self._in_view = self.create_publisher(JointState, "monitor/in_view", 5)
        self._robot_signals: dict[str, Any] = {}
        self._tf: Any = self._make_tf_publisher() if use_tf else None
        self._marker_writer, self._aggregator = MarkerWriter(self.world_frame), Aggregator()
        self._observer: observer.Observer | None = None
        self._latest: Snapshot | None = None
        self._rings: list[metrics.MeasuredRing] = []
        self._heard_at = self._looked_at = -math.inf
        self._arrival = 0.0
        """Wall time, s, of the message that the observer is reading."""
        roster = [robot.name for robot in self._scenario.robots] if self._scenario else []
        self._listener = TeamListener(self, roster, from_start=False)
        host.wall_clock.every(self, 1.0 / RATE, lambda now: host.attempt(self._tick, now))

    def report_health(self) -> None:
        """The monitor is no part of the team, and adds nothing to its diagnostics."""

    def housekeep(self) -> None:
        now, listener = time.monotonic(), self._listener
        if now - self._looked_at > 0.9:
            self._looked_at = now
            tree = self._aggregator.tree(now)
            conversions.write_time(self.now(), tree.header.stamp)
            self._tree.publish(tree)
        elif self._observer is not None:
            return
        listener.discover()
        if listener.team is None:
            return
        if self._observer is None:
            context = RunContext.of(self._scenario) if self._scenario else RunContext()
            self._observer = observer.Observer(
                listener.team, self._scenario, context, self._observe
            )
            self._scene = Scene(self._observer)
        obstacles = observer.moving_things(self._scenario)
        wanted = (
            observer.WITH_TRUTH if listener.has_truth else (*observer.WITHOUT_TRUTH, *obstacles)
        )
        # Only where odometry has frames of its own is it needed beside the truth.
        own_frames = listener.has_truth and listener.offers(topics.TRACKS)
        listener.listen(
            [*wanted, topics.VELOCITY_REFERENCE, *([topics.ODOM] if own_frames else [])]
        )

    def close(self) -> None:
        self._markers.publish(self._marker_writer.write([]))
        self._listener.close()
        if self._view:
            self._view.conclude(panel.ending(self._directory) or [("The view has ended", "", 0)])
            self._view.close()

    def _make_tf_publisher(self) -> Any:
        try:
            from tf2_msgs.msg import TFMessage
        except ImportError:
            self.get_logger().debug("tf2_msgs is not installed, so there is no TF")
            return None
        return self.create_publisher(TFMessage, "/tf", 100)

    def _tick(self, wall_time: float) -> None:
        watcher, heard_at = self._observer, self._heard_at
        if watcher is None:
            return
        if self._view:
            self._serve_console(self._view.console, watcher.team)
        for sample in _without_outdated(self._listener.drain()):
            message, self._arrival = sample.message(), sample.arrival * 1e-9
            watcher.receive(sample.source, message, self._arrival)
            if sample.source.topic is DIAGNOSTICS:
                self._aggregator.receive(message, watcher.team, time.monotonic())
        self._arrival = wall_time
        watcher.advance(wall_time)
        if time.monotonic() - self._heard_at > _GONE_AFTER:
            self._latest = None
        snapshot, view = self._latest, self._view
        if snapshot and self._tf and self._heard_at != heard_at:
            self._publish_frames(snapshot, watcher)
        if snapshot and view:
            view.aim(snapshot, watcher.context.grounded >= snapshot.positions.keys())
            view.console.circle = (snapshot.radius, snapshot.angular_speed)
        to_rviz, to_view = self._markers.get_subscription_count(), view and view.watched
        shapes = self._scene.shapes(snapshot) if snapshot and (to_rviz or to_view) else []
        if to_rviz:
            self._markers.publish(self._marker_writer.write(shapes))
        if view and to_view:
            view.show(shapes, self._rows(snapshot, watcher.context))

    def _observe(self, snapshot: Snapshot) -> None:
        assert self._observer is not None
        context = self._observer.context
        stamp = self._arrival if self._wall_stamps else self._observer.stamp
        self._scene.observe(snapshot)
        rings = metrics.rings_of(snapshot, context.grounded)
        elapsed = snapshot.time - self._latest.time if self._latest else 0.0
        signals = metrics.team_signals(rings, metrics.all_places(self._rings), elapsed)
        self._latest, self._rings, self._heard_at = snapshot, rings, time.monotonic()
        for index, name in enumerate(SIGNALS):
            if values := [row[index] for row in signals.values() if math.isfinite(row[index])]:
                self._send(name, stamp, (min(values), sum(values) / len(values), max(values)))
        if len(snapshot.positions) > 1:
            least, limit = (
                metrics.least_distance(snapshot.positions),
                panel.diameter(snapshot, context),
            )
            self._send("least_distance", stamp, (least, limit, least - limit))
        self._send_each_robot(signals, stamp)
        view = self._scene.view
        if view and self._in_view.get_subscription_count() and (shares := view.shares):
            named = {"all": shares.all, **shares.robots}
            message = JointState(name=list(named), position=list(named.values()))
            conversions.write_time(stamp, message.header.stamp)
            self._in_view.publish(message)

    def _send(self, name: str, stamp: float, values: tuple[float, float, float]) -> None:
        if self._signals[name].get_subscription_count():
            message = Vector3Stamped()
            conversions.write_time(stamp, message.header.stamp)
            conversions.write_vector(values, message.vector)
            self._signals[name].publish(message)

    def _send_each_robot(self, signals: dict[str, metrics.Signals], stamp: float) -> None:
        for name, row in signals.items():
            if name not in self._robot_signals:
                path = f"monitor/errors/{name}"
                self._robot_signals[name] = self.create_publisher(JointState, path, 20)
            if self._robot_signals[name].get_subscription_count() and math.isfinite(sum(row)):
                message = JointState(name=SIGNALS, position=row)
                conversions.write_time(stamp, message.header.stamp)
                self._robot_signals[name].publish(message)

    def _publish_frames(self, snapshot: Snapshot, watcher: observer.Observer) -> None:
        poses = {conversions.TARGET_FRAME: (snapshot.target, snapshot.plane)} | {
            f"{name}/{conversions.BODY_FRAME}": (position, watcher.robots[name].orientation)
            for name, position in snapshot.positions.items()
        }
        message = self._tf.msg_type()
        for frame, (position, orientation) in poses.items():
            # tf2 refuses a leading slash.
            link = TransformStamped(child_frame_id=topics.join(watcher.team, frame).lstrip("/"))
            link.header.frame_id = self.world_frame
            conversions.write_time(watcher.stamp, link.header.stamp)
            conversions.write_vector(position, link.transform.translation)
            conversions.write_quaternion(orientation, link.transform.rotation)
            message.transforms.append(link)
        self._tf.publish(message)

    def _rows(self, snapshot: Snapshot | None, context: RunContext) -> list[panel.Row]:
        if snapshot is None:
            return panel.ending(self._directory) or [("Waiting for a team", "", Level.OK)]
        commands = self._desk.commands.values() if self._desk else ()
        return panel.team(snapshot, self._rings, self._scene, context) + panel.outcomes(commands)

    def _serve_console(self, console: Console, team: str) -> None:
        """It speaks to the team only once someone has given the key."""
        if self._desk is None and console.is_unlocked:
            self._desk = Desk(Operator(self._link_to(team)), ())
            self._desk.operator.link.heard()
        if (desk := self._desk) is None:
            return
        for press in console.presses():
            if isinstance(press, Operation):
                desk.command(press)
            else:
                desk.begin("set", _change(desk.operator, press))
        desk.poll()
        if isinstance(desk.operator.link, RadioLink):
            desk.operator.link.poll()

    def _link_to(self, team: str) -> TeamLink:
        if self._access and (scenario := self._scenario):
            return RadioLink(self._access, lambda: scenario)
        return RosLink(self, team)


def _change(operator: Operator, given: dict[str, float]) -> Errand[Answers]:
    return (yield from orders.change(operator, orders.valid_changes(given), PATIENCE))


def _without_outdated(samples: list[Sample]) -> list[Sample]:
    """Drop what a later message of the same topic replaces: decoding is the dear part."""
    newest = {sample.source.path: sample for sample in samples}
    return [
        sample
        for sample in samples
        if sample is newest[sample.source.path]
        or sample.source.topic in (GROUND_TRUTH, DIAGNOSTICS, topics.CONTROLLER_STATUS)
    ]


def main() -> int:
    return spin(MonitorNode)
