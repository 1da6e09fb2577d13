"""Turns the payloads that one computer hears into the messages that its nodes expect."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from encirclement_ros import geometry as geo
from encirclement_ros.estimation.beliefs import TargetBelief
from encirclement_ros.messages import (
    Beacon,
    Claim,
    ClaimMessage,
    Odometry,
    Orders,
    PeerState,
    TargetEstimate,
    TrackerStatus,
)
from encirclement_ros.radio.coding import items, reports
from encirclement_ros.radio.coding.directory import Directory
from encirclement_ros.radio.coding.schema import team_packing
from encirclement_ros.task.orders import supersedes


class Delivery(NamedTuple):
    topic: str
    """Its name, under the robot's namespace unless it is one that the team shares."""
    robot: str
    """Whom it is from, or for `teleop` whom it is for. An operator has no name."""
    value: Any


@dataclass
class _Teammate:
    state: PeerState | None = None
    instance: int = 0
    copy: items.ScenarioCopy | None = None
    words: items.Words | None = None


@dataclass
class Requests:
    """When the others last showed that they want something of this computer's robots."""

    reports: float = -math.inf
    orders: float = -math.inf
    words: dict[str, float] = field(default_factory=dict)


class Listener:
    """Times are on this computer's clock."""

    def __init__(self, directory: Directory) -> None:
        self.directory, self.packing = directory, team_packing(directory)
        self.orders: Orders | None = None
        """The newest that it knows of."""
        self.requests = Requests()
        self.lacks_words: set[str] = set()
        self.lacks_orders: set[str] = set()
        """The robots that hold orders which it has not heard yet."""
        self._team = {name: _Teammate() for name in directory.robots}
        self._claims: dict[str, Claim] = {}

    def note_orders(self, orders: Orders | None) -> bool:
        """Return whether they were news."""
        is_news = orders is not None and supersedes(orders, self.orders)
        if is_news:
            self.orders = orders
        return is_news

    def hear(self, sender: str, payload: bytes, sent_at: float) -> list[Delivery]:
        """`sender` is empty for an operator. Raises ValueError if the payload is not understood."""
        heard = self.packing.unpack(payload, sent_at)
        deliveries = [each for item in heard for each in self._from_anyone(item, sender, sent_at)]
        if sender in self._team:
            relayed = next((item for item in heard if isinstance(item, Claim)), None)
            for item in heard:
                deliveries += self._from_robot(item, sender, sent_at, relayed)
        return deliveries

    def _from_anyone(self, item: Any, sender: str, time: float) -> Iterator[Delivery]:
        if isinstance(item, items.FeedPose):
            yield Delivery(item.topic, sender, Odometry(*item[1:]))
        elif isinstance(item, items.Steering):
            yield Delivery("teleop", *item)
        elif isinstance(item, Orders) and self.note_orders(item):
            yield Delivery("orders", sender, item)
        elif isinstance(item, items.Greeting):
            self.requests.reports = time
            self.requests.words.update(dict.fromkeys(item.lacks, time))
            self._compare_orders(item.orders, time)

    def _from_robot(
        self, item: Any, name: str, time: float, relayed: Claim | None
    ) -> Iterator[Delivery]:
        teammate = self._team[name]
        if isinstance(item, items.Pose):
            yield Delivery("odom", name, Odometry(*item[:3], geo.from_yaw(item.yaw)))
        elif isinstance(item, items.Activity):
            yield Delivery("tracker_status", name, TrackerStatus(time, item.state, duty=item.duty))
        elif isinstance(item, PeerState):
            teammate.state = item._replace(name=name, instance=teammate.instance)
            yield Delivery("phase", name, teammate.state)
        elif isinstance(item, ClaimMessage) and item.claim.name == name:
            for claim in filter(None, (item.claim, relayed)):
                self._claims[claim.name] = max(claim, self._claims.get(claim.name, claim))
            yield Delivery("claim", name, item._replace(relayed=relayed))
        elif isinstance(item, TargetEstimate):
            yield Delivery("target_estimate", name, item)
        elif isinstance(item, TargetBelief):
            yield Delivery("target_belief", name, item)
            if item.estimate is not None:  # For observers.
                yield Delivery("target_estimate", name, item.estimate)
        elif isinstance(item, items.Announcement) and teammate.state is not None:
            yield Delivery("beacon", name, self._beacon(item, teammate, teammate.state, time))
        elif isinstance(item, items.ScenarioCopy):
            teammate.copy = item
        elif isinstance(item, items.Words):
            teammate.words = item
        elif isinstance(item, items.Figures):
            yield from self._report(item, name, teammate.words)

    def _beacon(
        self, said: items.Announcement, teammate: _Teammate, state: PeerState, time: float
    ) -> Beacon:
        teammate.instance, copy = said.instance, teammate.copy
        is_known = self._compare_orders(said.orders, time)
        lacks = said.orders[0] > items.tag_of(self.orders)[0]
        (self.lacks_orders.add if lacks else self.lacks_orders.discard)(state.name)
        return Beacon(
            state._replace(instance=said.instance),
            said.period,
            said.uptime,
            said.silent,
            self.orders if is_known else None,
            said.hears,
            said.relief,
            said.digest,
            copy.settings if copy and copy.digest == said.digest else None,
        )

    def _compare_orders(self, theirs: items.OrdersTag, time: float) -> bool:
        """Return whether they are the newest that it knows. If not, they may want those."""
        own = items.tag_of(self.orders)
        if theirs != own and theirs[0] <= own[0]:
            self.requests.orders = time
        return theirs == own

    def _report(
        self, figures: items.Figures, name: str, words: items.Words | None
    ) -> Iterator[Delivery]:
        if words is None or words.checksum != figures.checksum:
            self.lacks_words.add(name)
            return
        self.lacks_words.discard(name)
        yield Delivery("diagnostics", name, reports.join(words, figures))
        if words.task is not None:
            held = tuple(self._claims[each] for each in words.held if each in self._claims)
            task = words.task._replace(name=name, held=held or None)
            yield Delivery("controller_status", name, task)
