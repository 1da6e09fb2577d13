"""Gathers what one robot, or one operator, has to say, and gives it out a frame at a time."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from encirclement_ros import geometry as geo
from encirclement_ros.messages import (
    Beacon,
    Claim,
    ClaimMessage,
    ControllerStatus,
    Health,
    Odometry,
    Orders,
    Stick,
    TrackerStatus,
)
from encirclement_ros.radio.coding import items, reports
from encirclement_ros.radio.coding.bits import Baseline
from encirclement_ros.radio.listener import Listener
from encirclement_ros.timing import STALE_AFTER

REPORT_PERIOD = 0.5
"""Between an operator's greetings, a robot's reports to one, and repeats of orders, s."""
_COPY_PERIOD = 3.0
_OPERATOR_MEMORY = 3.0
_NODE_MEMORY = 2.0
"""A node reports once a second, so one that has not for this long, s, has stopped."""
_RELAY_EVERY = 3
"""Frames. A silent robot's claim is relayed in every one."""


class Speaker:
    """Only the newest message of each kind is sent. To the others, the rest were lost."""

    def __init__(self, name: str, listener: Listener, rate: float) -> None:
        """`name` is empty for an operator. `listener` is that of the same computer."""
        self.name, self._listener, self._period = name, listener, 1.0 / rate
        self._news: dict[object, Any] = {}
        self._reports: dict[str, tuple[float, Health]] = {}
        self._task: ControllerStatus | None = None
        self._checksum = -1
        self._relays: dict[str, tuple[float, Claim]] = {}
        """The next to be relayed comes first. Each has the time at which it was new."""
        self._frames = 0
        self._due = -math.inf
        self._done_at: dict[str, float] = {}

    def say(self, message: Any, now: float) -> None:
        """Take a message that the robot's nodes have published for the team."""
        if isinstance(message, Odometry):
            yaw = geo.yaw_of(message.orientation)
            message = items.Pose(*message[:3], yaw if math.isfinite(yaw) else 0.0)
        elif isinstance(message, TrackerStatus):
            message = items.Activity(message.state, message.duty)
        elif isinstance(message, Beacon):
            message = self._announcement(message, now)
        elif isinstance(message, ClaimMessage):
            self._note_relayed(message, now)
        elif isinstance(message, ControllerStatus):
            self._task = message
            return
        self._news[type(message)] = message

    def say_feed(self, topic: str, pose: Odometry) -> None:
        velocity = pose.velocity if geo.is_finite(pose.velocity) else geo.ZERO
        self._news[topic] = items.FeedPose(topic, pose.stamp, pose.position, velocity)

    def say_stick(self, robot: str, stick: Stick) -> None:
        self._news[items.Steering, robot] = items.Steering(robot, stick)

    def say_health(self, node: str, health: Health, now: float) -> None:
        self._reports[node] = (now, health)

    def payloads(self, now: float) -> list[bytes]:
        """Return what to send now, which is nothing between two frames."""
        if self._due - self._period - 1e-6 <= now < self._due - 1e-6:
            return []
        is_on_time = abs(now - self._due) < self._period
        self._due = (self._due if is_on_time else now) + self._period
        self._frames += 1
        news, self._news = self._news, {}
        pose, origin = news.get(items.Pose), Baseline(now)
        if pose is not None and geo.is_finite_motion(pose.position, pose.velocity):
            origin = Baseline(now, pose.position, pose.velocity)
        # A beacon is put together from the state that came before it.
        needed = sorted(news.values(), key=lambda item: isinstance(item, items.Announcement))
        relayed = self._relayed(now) if ClaimMessage in news else ()
        needed += self._answers(now)
        return self._listener.packing.pack(needed, origin, relayed)

    def _is_time(self, what: str, period: float, now: float) -> bool:
        is_time = abs(now - self._done_at.get(what, -math.inf)) >= period - self._period / 2
        if is_time:
            self._done_at[what] = now
        return is_time

    def _announcement(self, beacon: Beacon, now: float) -> items.Announcement:
        state, period, uptime, silent, orders, hears, relief, digest, settings = beacon
        if self._listener.note_orders(orders):
            self._news[Orders] = orders
        if settings is not None and self._is_time("copy", _COPY_PERIOD, now):
            self._news[items.ScenarioCopy] = items.ScenarioCopy(digest, settings)
        tag = items.tag_of(orders)
        return items.Announcement(
            state.instance, period, uptime, silent, tag, hears, relief, digest
        )

    def _note_relayed(self, message: ClaimMessage, now: float) -> None:
        if (claim := message.relayed) and claim != self._relays.get(claim.name, (0, None))[1]:
            self._relays[claim.name] = (now, claim)
        if len(self._relays) >= len(message.answers):  # One has been forgotten.
            members = {answer.name for answer in message.answers}
            self._relays = {name: kept for name, kept in self._relays.items() if name in members}

    def _relayed(self, now: float) -> tuple[Claim, ...]:
        # The ledger relays one robot at each tick, so news of each comes only so often.
        silence = STALE_AFTER + self._period * (len(self._relays) + 1)
        for name, (new_at, claim) in self._relays.items():
            if now - new_at > silence or self._frames % _RELAY_EVERY == 0:
                self._relays[name] = self._relays.pop(name)
                return (claim,)
        return ()

    def _answers(self, now: float) -> Iterator[Any]:
        listener, requests = self._listener, self._listener.requests
        is_asked = abs(now - requests.orders) < REPORT_PERIOD
        if is_asked and listener.orders and self._is_time("orders", REPORT_PERIOD, now):
            yield listener.orders
        if not self.name:
            if self._is_time("greeting", REPORT_PERIOD, now):
                yield items.Greeting(items.tag_of(listener.orders), tuple(listener.lacks_words))
        elif abs(now - requests.reports) < _OPERATOR_MEMORY and self._is_time(
            "report", REPORT_PERIOD, now
        ):
            fresh = {n: h for n, (at, h) in self._reports.items() if abs(now - at) < _NODE_MEMORY}
            words, figures = reports.split(fresh, self._task if "controller" in fresh else None)
            if requests.words.pop(self.name, None) or words.checksum != self._checksum:
                self._checksum = words.checksum
                yield words
            yield figures
