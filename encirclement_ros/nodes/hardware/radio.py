"""The radio node: all that passes between this computer's ROS graph and the rest of the team."""

from __future__ import annotations

import contextlib
import math
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from std_srvs.srv import Trigger

from encirclement_ros.deploy.plan import choose_robots
from encirclement_ros.errors import InputError
from encirclement_ros.messages import Beacon, Health, Level, Odometry, Orders, Stick, TrackerStatus
from encirclement_ros.nodes.runtime.endpoints import TopicPublisher
from encirclement_ros.nodes.runtime.host import Host, spin
from encirclement_ros.nodes.runtime.node import HostedNode
from encirclement_ros.nodes.runtime.rehearsal import sender_of
from encirclement_ros.operation.link import Reply
from encirclement_ros.radio.access import RadioAccess
from encirclement_ros.radio.calls import SERVICES, Answerer
from encirclement_ros.radio.coding.reports import COUNTS
from encirclement_ros.radio.link.transceiver import CALLS, NEWS
from encirclement_ros.radio.listener import Delivery
from encirclement_ros.radio.station import Station
from encirclement_ros.scenario.loader import load_scenario
from encirclement_ros.states import TrackerState
from encirclement_ros.task.orders import supersedes
from encirclement_ros.wire import topics
from encirclement_ros.wire.conversions import write_time
from encirclement_ros.wire.diagnostics import robot_reports
from encirclement_ros.wire.sensing import TARGET_BELIEF
from encirclement_ros.wire.topics import Topic

_POLL_RATE = 100.0
_LONGEST_LANDING = 65.0
"""s."""
_OF_THE_TEAM: tuple[Topic[Any], ...] = (topics.BEACON, topics.CLAIM, topics.ORDERS)
_NAMING_THE_SENDER: tuple[Topic[Any], ...] = (topics.BEACON, topics.CLAIM, topics.CONTROLLER_STATUS)
_AT_WORK = (TrackerState.TAKING_OFF, TrackerState.FOLLOWING, TrackerState.STOPPED)


class RadioNode(HostedNode):
    """With no robots of its own it is a ground station's, and brings the whole team's topics."""

    def __init__(self, host: Host) -> None:
        super().__init__(host, "radio")
        path = self.option("scenario", "", "A scenario file that has a `radio`.")
        names = self.option("robots", "", "Those that run on this computer, as r1,r2.")
        scenario = load_scenario(path) if path else None
        if scenario is None or (access := RadioAccess.of(scenario, path)) is None:
            raise InputError("scenario: name one that has a `radio`")
        self._own = choose_robots(scenario, names.split(",")) if names else []
        if self._own:
            self.team, self.robot = self.team.rpartition("/")[0] or "/", self._own[0]
        self._radio = access.open()
        self._station = Station(self._radio, scenario, self._own)
        self._answerer = Answerer(self._own, self._serve)
        self._triggers = {
            (name, service): self.create_client(Trigger, topics.join(self.team, name, service))
            for name in self._own
            for service in SERVICES
        }
        self._outlets: dict[tuple[str, str], TopicPublisher[Any]] = {}
        self._passed_on: deque[float] = deque(maxlen=256)
        """The stamps of the feeds' poses that came by radio, and so must not go out again."""
        self._needed_until = self._leave_by = -math.inf
        self._reports = self.create_publisher(DiagnosticArray, topics.DIAGNOSTICS.path(), 32)

        setups = scenario.setups()
        shared = TARGET_BELIEF if setups[scenario.robots[0].name].fuses else topics.TARGET_ESTIMATE
        of_each: tuple[Topic[Any], ...] = (topics.ODOM, topics.PHASE, topics.TRACKER_STATUS, shared)
        for name in setups.keys() - self._own:
            for topic in {*of_each, *([] if self._own else [topics.TARGET_ESTIMATE])}:
                self._outlets[topic.name, name] = self.advertise(topic, name)
        for topic in _OF_THE_TEAM:
            self._outlets[topic.name, ""] = self.advertise(topic)
        if self._own:
            self._speak_for_robots(of_each)
        else:
            self._speak_for_operator(list(setups))
        readers = {name for name, setup in setups.items() if setup.informed or setup.targets}
        is_known = readers <= set(self._own) or (scenario.target.connection.fixed and not names)
        for feed in self._station.listener.directory.feeds:
            topic = topics.TARGET_ODOM.renamed(feed)
            self._outlets[feed, ""] = self.advertise(topic)
            if not (is_known and feed == topics.TARGET_ODOM.name):
                self.listen(topic, partial(self._say_feed, feed))
        self.every(_POLL_RATE, self._poll)

    def _speak_for_robots(self, of_each: tuple[Topic[Any], ...]) -> None:
        for name in self._own:
            self._outlets[topics.TELEOP.name, name] = self.advertise(topics.TELEOP, name)
            for topic in of_each:
                self.listen(topic, partial(self._say, name), name)
        for shared in _NAMING_THE_SENDER:
            self.listen(shared, lambda value, now: self._say(sender_of(value), value, now))
        self.listen(topics.DIAGNOSTICS, self._say_reports)

    def _speak_for_operator(self, robots: list[str]) -> None:
        self._outlets[topics.CONTROLLER_STATUS.name, ""] = self.advertise(topics.CONTROLLER_STATUS)
        self.listen(topics.ORDERS, self._say_orders)
        for name in robots:
            self.listen(topics.TELEOP, partial(self._say_stick, name), name)

    def _say(self, robot: str, message: Any, now: float) -> None:
        if robot not in self._own:
            return
        self._station.speakers[robot].say(message, now)
        if isinstance(message, TrackerStatus):
            if message.state in (*_AT_WORK, TrackerState.LANDING):
                self._needed_until = time.monotonic() + 1.0
        elif isinstance(message, Beacon):
            newest = self._station.listener.orders
            if newest and supersedes(newest, message.orders):  # It started after they came.
                self._outlets[topics.ORDERS.name, ""].send(newest)

    def _say_orders(self, orders: Orders, now: float) -> None:
        if self._station.listener.note_orders(orders):
            self._station.speakers[""].say(orders, now)

    def _say_stick(self, robot: str, stick: Stick, _: float) -> None:
        self._station.speakers[""].say_stick(robot, stick)

    def _say_feed(self, feed: str, pose: Odometry, _: float) -> None:
        if not any(abs(pose.stamp - stamp) < 1e-6 for stamp in self._passed_on):
            self._station.speakers[self.robot].say_feed(feed, pose)

    def _say_reports(self, message: Any, now: float) -> None:
        for robot, node, health in robot_reports(message, self.team):
            if robot in self._own:
                self._station.speakers[robot].say_health(node, health, now)

    def _poll(self, now: float) -> None:
        for sender, channel, payload, age in self._radio.receive():
            if channel == CALLS:
                with contextlib.suppress(ValueError):
                    self._answerer.hear(payload)
            elif channel == NEWS:
                for delivery in self._station.hear(sender, payload, time.time() - age):
                    self._publish(delivery)
        for payload in self._answerer.payloads():
            self._radio.send(self.robot, CALLS, payload)
        self._station.speak(now)

    def _publish(self, delivery: Delivery) -> None:
        topic, robot, value = delivery
        if topic in self._station.listener.directory.feeds:
            self._passed_on.append(value.stamp)
        if outlet := self._outlets.get((topic, robot)) or self._outlets.get((topic, "")):
            outlet.send(value)
        elif topic == topics.DIAGNOSTICS.name and not self._own:
            report = DiagnosticArray()
            write_time(self.now(), report.header.stamp)
            report.status = [
                DiagnosticStatus(
                    level=bytes([level]),
                    name=f"{robot}: {node}",
                    message=message,
                    hardware_id=topics.join(self.team, robot),
                    values=[KeyValue(key=key, value=text) for key, text in values.items()],
                )
                for node, (level, message, values) in value.items()
            ]
            self._reports.publish(report)

    def _serve(self, robot: str, service: str, on_reply: Callable[[Reply], None]) -> bool:
        client = self._triggers[robot, service]
        if is_ready := bool(client.service_is_ready()):
            client.call_async(Trigger.Request()).add_done_callback(
                lambda done: on_reply(Reply(done.result().success, done.result().message))
            )
        return is_ready

    def health(self) -> Health:
        radio = self._radio
        values = {reason: str(radio.refused.get(reason, 0)) for reason in COUNTS}
        if radio.port.problem:
            return Health(Level.ERROR, radio.port.problem, values)
        if radio.complaint:
            return Health(Level.WARN, radio.complaint, values)
        return Health(Level.OK, "on the air", values)

    def begin_shutdown(self) -> None:
        self._leave_by = time.monotonic() + _LONGEST_LANDING

    def may_exit(self) -> bool:
        """One Ctrl-C also begins a landing, for which the robot needs the team's grants."""
        return time.monotonic() > min(self._needed_until, self._leave_by)

    def close(self) -> None:
        self._radio.port.close()


def main() -> int:
    return spin(RadioNode)
