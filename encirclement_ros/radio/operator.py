"""An operator's way to a team over its radio. It needs no ROS."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from encirclement_ros.messages import Orders, Stick, TargetEstimate
from encirclement_ros.operation.link import Reply
from encirclement_ros.operation.live import LiveLink, LiveSession
from encirclement_ros.radio.access import RadioAccess
from encirclement_ros.radio.calls import Caller
from encirclement_ros.radio.link.transceiver import CALLS, GREETING, NEWS

if TYPE_CHECKING:
    from encirclement_ros.operation.status import TeamStatus
    from encirclement_ros.radio.listener import Delivery
    from encirclement_ros.radio.station import Station
    from encirclement_ros.scenario.schema import Scenario
    from encirclement_ros.settings.robot import RobotSetup

_SEARCH_TIME, _LONGEST_SEARCH = 1.5, 4.0
"""Seconds in which every robot in range is heard, and in which its reports come too."""
_POLL_PERIOD = 0.002


class RadioLink(LiveLink):
    """Call `poll` often. A bare command never loads the scenario."""

    def __init__(self, access: RadioAccess, load: Callable[[], Scenario]) -> None:
        super().__init__()
        self._access, self._load, self._caller = access, load, Caller()
        self._radio = access.open()
        self._radio.send("", GREETING, b"")
        self._searching_since = self.clock()
        self._station: Station | None = None
        self._setups: dict[str, RobotSetup] = {}
        self._status: TeamStatus | None = None
        self._reported: set[str] = set()

    def poll(self) -> None:
        for sender, channel, payload, age in self._radio.receive():
            if channel == CALLS:
                with contextlib.suppress(ValueError):
                    self._caller.hear(payload)
            elif channel == NEWS and self._station is not None:
                for delivery in self._station.hear(sender, payload, time.time() - age):
                    self._receive(delivery, self._station)
        for payload in self._caller.payloads():
            self._radio.send("", CALLS, payload)
        if self._station is not None:
            self._station.speak(time.time())

    def close(self) -> None:
        self._radio.port.close()

    def team_time(self) -> float:
        return time.time()

    def is_searching(self) -> bool:
        awaited = self._status is not None and self.robots_in_view() - self._reported
        return self.clock() - self._searching_since < (_LONGEST_SEARCH if awaited else _SEARCH_TIME)

    def robots_in_view(self) -> set[str]:
        return set(self._radio.in_range)

    def why_nobody(self) -> str:
        radio = self._radio
        if radio.refused.get("wrong key"):
            return f"only frames with another key were heard; check {self._access.key_file}"
        unheard = f"no robot was heard on {self._access.port}; check that the team is switched on"
        return radio.port.problem or radio.complaint or unheard

    def call(self, robot: str, service: str) -> Callable[[], Reply | None]:
        poll = self._caller.call(robot, service, self.clock)
        # Until it has heard a robot, it has no echo by which that one could believe it.
        return lambda: poll() if self._radio.in_range else None

    def ask_setup(self, robot: str) -> Callable[[], RobotSetup | None]:
        """The scenario's. Robots whose copies differ refuse to start."""
        self._tune_in()
        return lambda: self._setups.get(robot)

    def target(self) -> TargetEstimate | None:
        self._tune_in()
        return self._target

    def send_orders(self, orders: Orders) -> None:
        station = self._tune_in()
        station.listener.note_orders(orders)
        station.speakers[""].say(orders, time.time())

    def steer(self, robot: str, stick: Stick) -> None:
        self._tune_in().speakers[""].say_stick(robot, stick)

    def status(self) -> TeamStatus:
        if self._status is None:
            from encirclement_ros.operation.status import TeamStatus

            self._tune_in()
            self._status = TeamStatus()
        return self._status

    def _listen_to_beacons(self) -> None:
        self._tune_in()

    def _listen_to_claims(self) -> float:
        self._tune_in()
        return self._searching_since

    def _tune_in(self) -> Station:
        if self._station is None:
            from encirclement_ros.radio.station import Station

            scenario = self._load()
            self._setups = scenario.setups(simulated=False)
            for robot in scenario.robots:
                setup = self._setups[robot.name]
                vehicle = robot.as_driven(setup.vehicle)
                self._setups[robot.name] = setup.copy(update={"vehicle": vehicle})
            self._station, self._searching_since = Station(self._radio, scenario, ()), self.clock()
        return self._station

    def _receive(self, delivery: Delivery, station: Station) -> None:
        topic, robot = delivery.topic, delivery.robot
        value: Any = delivery.value
        # Orders must never be made from older ones than a robot holds.
        if topic == "beacon" and robot not in station.listener.lacks_orders:
            self._receive_beacon(value)
        elif topic == "claim":
            self._receive_claim(value)
        elif topic == "orders":
            self._adopt(value)
        elif topic == "target_estimate":
            self._target = value
        elif topic == "diagnostics" and self._status is not None:
            self._reported.add(robot)
            for node, health in value.items():
                self._status.receive(robot, node, health, self.clock())


class RadioSession(LiveSession):
    link: RadioLink

    def spin(self, duration: float) -> None:
        until = time.monotonic() + duration
        self.link.poll()
        while time.monotonic() < until:
            time.sleep(_POLL_PERIOD)
            self.link.poll()

    def close(self) -> None:
        super().close()
        self.link.close()
