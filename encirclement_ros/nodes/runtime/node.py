"""What all our nodes share: time, topics, parameters and diagnostics."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Any, ClassVar

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rcl_interfaces.msg import SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.subscription import Subscription

from encirclement_ros.messages import Beacon, Health, Level
from encirclement_ros.nodes.runtime import endpoints
from encirclement_ros.nodes.runtime.clocks import SimulatedClock, Tick, WallClock
from encirclement_ros.nodes.runtime.endpoints import PeerSubscriptions, TopicPublisher
from encirclement_ros.nodes.runtime.host import HOUSEKEEPING_PERIOD, Host
from encirclement_ros.nodes.runtime.parameters import SetupParameters, declare_option
from encirclement_ros.nodes.runtime.rehearsal import CutFilter
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.wire import topics
from encirclement_ros.wire.conversions import WORLD_FRAME, write_time
from encirclement_ros.wire.topics import Topic, Value

DIAGNOSTICS_PERIOD = 1.0
START = 2.0
CLOCK_PATIENCE = 30.0
"""Seconds that a simulator may take to start before a missing /clock is a warning."""


class HostedNode(Node):
    """A node that takes its time from `now`, not from `get_clock`."""

    def __init__(self, host: Host, node_name: str, namespace: str | None = None) -> None:
        # Every topic has a standard type, so nobody needs a service that describes them.
        spare_service = Parameter("start_type_description_service", value=False)
        super().__init__(node_name, namespace=namespace, parameter_overrides=[spare_service])
        self.host = host
        host.nodes.append(self)
        self.team: str = self.get_namespace()
        """The namespace that holds the robots' namespaces."""
        self.robot = ""
        self.world_frame: str = self.option(
            "world_frame", WORLD_FRAME, "The world frame's name in ROS headers."
        )
        self.clock: WallClock | SimulatedClock = host.wall_clock
        if self.get_parameter("use_sim_time").value:
            for subscription in list(self.subscriptions):
                self.destroy_subscription(subscription)
            self.clock = host.simulated_clock(self)
        self.add_on_set_parameters_callback(_refuse_other_clock)
        self._diagnostics = self.create_publisher(DiagnosticArray, topics.DIAGNOSTICS.path(), 1)
        self._status = DiagnosticStatus(hardware_id=self.get_namespace())
        self._report = DiagnosticArray(status=[self._status])
        self._pairs: dict[str, KeyValue] = {}
        self._logged = (Level.OK, "")
        self._running_since: float | None = None
        self._reported_at = -math.inf
        self._created_at = time.monotonic()

    def now(self) -> float:
        """Return the simulated time or the system's, s, as use_sim_time says."""
        return self.clock.now()

    def every(self, rate: float, tick: Tick) -> None:
        """Call `tick(now)` at a rate, Hz."""
        self.clock.every(self, 1.0 / rate, lambda now: self.host.attempt(tick, now))

    def option(self, name: str, default: Any, description: str) -> Any:
        """Declare a read-only parameter, and return its value."""
        return declare_option(self, name, default, description)

    def path(self, topic: Topic[Any], robot: str | None = None) -> str:
        if topic.scope == "robot" and robot is None:
            return topic.name
        return topic.path(self.team, robot or "")

    def advertise(self, topic: Topic[Value], robot: str | None = None) -> TopicPublisher[Value]:
        return TopicPublisher(self, topic, self.path(topic, robot), self.world_frame)

    def listen(
        self,
        topic: Topic[Value],
        handler: Callable[[Value, float], object],
        robot: str | None = None,
    ) -> Subscription:
        """Call `handler(value, now)` for each message: of this robot, or of the one named."""
        arrival, attempt = self.clock.arrival, self.host.attempt

        def deliver(value: Value) -> None:
            stamped = value.state if isinstance(value, Beacon) else value
            attempt(handler, value, arrival(getattr(stamped, "stamp", None)))

        return endpoints.subscribe(self, topic, self.path(topic, robot), deliver)

    def peers(
        self, topic: Topic[Value], handler: Callable[[str, Value, float], object]
    ) -> PeerSubscriptions[Value]:
        """Return subscriptions that call `handler(name, value, now)` for the robots followed."""
        arrival, attempt = self.clock.arrival, self.host.attempt

        def deliver(name: str, value: Value) -> None:
            attempt(handler, name, value, arrival(getattr(value, "stamp", None)))

        return PeerSubscriptions(self, topic, self.team, deliver)

    def health(self) -> Health | None:
        """Return what to log when it changes, and to publish as diagnostics."""
        return None

    def housekeep(self) -> None:
        """Called four times a second of wall time, also while a simulated clock stands."""

    def begin_shutdown(self) -> None:
        """Called once after a signal. The node goes on spinning until all `may_exit`."""

    def may_exit(self) -> bool:
        return True

    def close(self) -> None:
        """Called after the last callback, while publishers still work."""

    def report_health(self) -> None:
        health = self.health() if self.clock.started else self.health_without_clock()
        if health is None:
            return
        wall = time.monotonic()
        if self.clock.started and self._running_since is None:
            self._running_since = self.now()
        # Every node starts without its inputs. That is worth a warning only if it lasts.
        starting = self._running_since is not None and 0 <= self.now() - self._running_since < START
        entry = (Level.OK if starting else health.level, health.message)
        if entry != self._logged:
            self._logged = entry
            self._log(*entry)
        elif wall - self._reported_at < DIAGNOSTICS_PERIOD - HOUSEKEEPING_PERIOD / 2:
            return
        self._reported_at = wall
        status = self._status
        status.name = f"{self.robot}: {self.get_name()}" if self.robot else self.get_name()
        status.level, status.message = bytes([health.level]), health.message
        status.values = [self._pair(key, value) for key, value in health.values.items()]
        write_time(self.now(), self._report.header.stamp)
        self._diagnostics.publish(self._report)

    def _pair(self, key: str, value: str) -> KeyValue:
        if key not in self._pairs:
            self._pairs[key] = KeyValue(key=key)
        self._pairs[key].value = value
        return self._pairs[key]

    def health_without_clock(self) -> Health:
        if time.monotonic() - self._created_at < CLOCK_PATIENCE:
            return Health(Level.OK, "waiting for /clock", {})
        return Health(Level.WARN, "no /clock; start a simulator, or unset use_sim_time", {})

    def _log(self, level: Level, message: str) -> None:
        # rclpy ties a severity to a line of code, so each needs its own.
        if level == Level.OK:
            self.get_logger().info(message)
        elif level == Level.WARN:
            self.get_logger().warning(message)
        else:
            self.get_logger().error(message)


def _refuse_other_clock(parameters: list[Parameter]) -> SetParametersResult:
    if any(parameter.name == "use_sim_time" for parameter in parameters):
        return SetParametersResult(successful=False, reason="restart the node to change its clock")
    return SetParametersResult(successful=True)


class RobotNode(HostedNode):
    """One of a robot's nodes. The last part of its namespace is the robot's name."""

    SECTIONS: ClassVar[tuple[str, ...]] = ()
    """The fields of RobotSetup that this node declares as parameters."""
    LIVE: ClassVar[tuple[str, ...]] = ()
    """Those of them whose live fields may be set while it runs."""

    def __init__(self, host: Host, node_name: str, namespace: str | None = None) -> None:
        super().__init__(host, node_name, namespace)
        team, _, robot = self.get_namespace().rpartition("/")
        self.team, self.robot = team or "/", robot or "robot"
        self.parameters = SetupParameters(
            self,
            self.robot,
            self.SECTIONS,
            self.LIVE,
            self.check,
            lambda setup: self.reconfigure(setup, self.now()),
        )
        self._ticks = 0
        self._counted_since = (self.now(), 0)
        self._loop_rate = 0.0
        self._cuts: CutFilter | None = None

    @property
    def setup(self) -> RobotSetup:
        return self.parameters.setup

    def listen_to_team(
        self, topic: Topic[Value], handler: Callable[[Value, float], object]
    ) -> Subscription:
        """Like `listen`, for a topic that the other robots write to."""
        cuts = self._heeded_cuts()
        return self.listen(topic, cuts.by_content(handler) if cuts else handler)

    def peers(
        self, topic: Topic[Value], handler: Callable[[str, Value, float], object]
    ) -> PeerSubscriptions[Value]:
        cuts = self._heeded_cuts()
        return super().peers(topic, cuts.by_name(handler) if cuts else handler)

    def _heeded_cuts(self) -> CutFilter | None:
        if self._cuts is None and self.setup.network.obey_cuts:
            self._cuts = CutFilter(self.robot)
            self.listen(topics.CUTS, self._cuts.receive)
        return self._cuts

    def check(self, setup: RobotSetup) -> None:
        """Raise InputError to refuse a change of parameters."""

    def reconfigure(self, setup: RobotSetup, now: float) -> None:
        """Put a change of parameters into force."""

    def count_tick(self, now: float) -> None:
        self._ticks += 1
        since, ticks = self._counted_since
        if not 0.0 <= now - since < 2.0 or self._ticks == 1:
            if now > since and ticks:
                self._loop_rate = (self._ticks - ticks) / (now - since)
            self._counted_since = (now, self._ticks)

    def with_loop_rate(self, health: Health, **values: str) -> Health:
        rate = {"loop_rate": f"{self._loop_rate:.1f}"}
        return health._replace(values=health.values | values | rate)
