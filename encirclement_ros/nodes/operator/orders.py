"""Gives a running team new orders, once every robot that answers is able to carry them out."""

from __future__ import annotations

import contextlib
import os
import time
from collections.abc import Callable, Iterator
from typing import Any

import rclpy
from rcl_interfaces.srv import GetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import parameter_value_to_python
from rclpy.signals import SignalHandlerOptions

from encirclement_ros.checks.orders import refuse_orders
from encirclement_ros.claims.ledger import end_of_epoch
from encirclement_ros.errors import InputError
from encirclement_ros.messages import Beacon, ClaimMessage, Forget, Orders, TargetEstimate
from encirclement_ros.nodes.operator.services import RepeatedCall
from encirclement_ros.nodes.robot.controller import ControllerNode
from encirclement_ros.nodes.runtime.endpoints import DISCOVERY_TIME, TopicPublisher, subscribe
from encirclement_ros.settings.fields import quote, suggest
from encirclement_ros.settings.parameters import Parameters, parameter_fields, parse_setup
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.task.orders import amend, supersedes
from encirclement_ros.wire import topics

REPEAT_PERIOD = 0.25


def give_orders(team: str, changes: Parameters, timeout: float) -> tuple[list[str], list[str]]:
    """Return the robots that confirmed the change, and those that did not.

    `changes` go by the names that `amend` takes.

    Raises:
        InputError: if a robot cannot do it. Nothing has changed then.
    """
    with _orderer(team, timeout) as orderer:
        return orderer.give(changes)


def forget_robot(team: str, robot: str, timeout: float) -> tuple[list[str], list[str]]:
    """Free a silent robot's space. Return the robots that confirmed it, and those that did not.

    Raises:
        InputError: if the robot still speaks, or the team does not know it.
    """
    with _orderer(team, timeout) as orderer:
        return orderer.forget(robot)


@contextlib.contextmanager
def _orderer(team: str, timeout: float) -> Iterator[_Orderer]:
    context = rclpy.Context()
    rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
    node = Node(f"_encircle_set_{os.getpid()}", context=context, start_parameter_services=False)
    try:
        yield _Orderer(node, team, timeout)
    finally:
        node.destroy_node()
        context.try_shutdown()


class _Orderer:
    def __init__(self, node: Node, team: str, timeout: float) -> None:
        self._node, self._team, self._timeout = node, team, timeout
        self._executor = SingleThreadedExecutor(context=node.context)
        self._executor.add_node(node)
        self._beacons: dict[str, Beacon] = {}
        self._clients: dict[str, Any] = {}
        self._latest: Orders | None = None
        self._target: TargetEstimate | None = None
        self._team_time = 0.0
        self._publisher = TopicPublisher(node, topics.ORDERS, topics.ORDERS.path(team))
        subscribe(node, topics.BEACON, topics.BEACON.path(team), self._receive_beacon)

    def give(self, changes: Parameters) -> tuple[list[str], list[str]]:
        if not (names := self._discover()):
            return [], []
        setups = self._ask_setups(names)
        if not setups:
            return [], names
        orders = amend(self._latest, self._team_time, **changes)
        encircling = {name for name, beacon in self._beacons.items() if beacon.state.in_ring}
        refuse_orders(setups, changes, self._latest, orders, self._target, encircling)
        return self._deliver(orders, names)

    def forget(self, robot: str) -> tuple[list[str], list[str]]:
        numbers: dict[str, int] = {}
        speakers: set[str] = set()

        def note(message: ClaimMessage) -> None:
            speakers.add(message.claim.name)
            for name, number, _ in message.answers:
                numbers[name] = max(number, numbers.get(name, 0))

        subscribe(self._node, topics.CLAIM, topics.CLAIM.path(self._team), note)
        if not (names := self._discover()):
            return [], []
        if robot in speakers or robot in names:
            raise InputError(f"{robot} is still heard; take it away and switch it off first")
        numbers = dict((self._latest and self._latest.forgotten) or ()) | numbers
        if robot not in numbers:
            silent = numbers.keys() - speakers
            fix = suggest(robot, silent) if silent else "`encircle status` shows whose is held"
            raise InputError(f"no space is held for {quote(robot)}; {fix}")
        forget = Forget(robot, end_of_epoch(numbers[robot]))
        return self._deliver(amend(self._latest, self._team_time, forget=forget), names)

    def _discover(self) -> list[str]:
        discovered_at = time.monotonic() + min(DISCOVERY_TIME, self._timeout)
        self._wait(lambda: time.monotonic() > discovered_at and self._knows_team())
        return sorted(self._beacons)

    def _deliver(self, orders: Orders, names: list[str]) -> tuple[list[str], list[str]]:
        unheard = sorted(self._mentioned() - set(names))

        def obeys(name: str) -> bool:
            theirs = self._beacons[name].orders
            return theirs is not None and theirs.version >= orders.version

        def is_done() -> bool:
            # A simulator listens too, and gets no gossip.
            publisher = self._publisher.handle
            known = self._node.count_subscribers(publisher.topic_name)
            return all(map(obeys, names)) and publisher.get_subscription_count() >= known

        self._publisher.send(orders)
        repeat = self._node.create_timer(REPEAT_PERIOD, lambda: self._publisher.send(orders))
        self._wait(is_done)
        repeat.cancel()
        self._publisher.send(orders)
        with contextlib.suppress(RuntimeError):
            self._publisher.handle.wait_for_all_acked(rclpy.duration.Duration(seconds=1))
        silent = [name for name in names if not obeys(name)]
        return [name for name in names if obeys(name)], silent + unheard

    def _mentioned(self) -> set[str]:
        """Neighbours alone would leave out other rings, but a large team lists no more."""
        return {
            name
            for beacon in self._beacons.values()
            for name in (beacon.state.predecessor, beacon.state.successor, *(beacon.hears or ()))
        } - {""}

    def _knows_team(self) -> bool:
        return bool(self._beacons) and self._mentioned() <= self._beacons.keys()

    def _ask_setups(self, names: list[str]) -> list[RobotSetup]:
        keys = [k for k in parameter_fields() if k.partition(".")[0] in ControllerNode.SECTIONS]
        request = GetParameters.Request(names=keys)
        calls = {name: RepeatedCall(self._clients[name], request) for name in names}
        replies: dict[str, Any] = {}

        def have_all() -> bool:
            replies.update({name: call.poll() for name, call in calls.items()})
            return all(replies.values())

        self._wait(have_all)
        setups = []
        for name, reply in replies.items():
            if reply and len(reply.values) == len(keys):
                values = zip(keys, map(parameter_value_to_python, reply.values), strict=True)
                setups.append(parse_setup(name, {k: v for k, v in values if v is not None}))
        return setups

    def _wait(self, condition: Callable[[], bool]) -> None:
        deadline = time.monotonic() + self._timeout
        while not condition() and time.monotonic() < deadline:
            self._executor.spin_once(timeout_sec=0.05)

    def _receive_beacon(self, beacon: Beacon) -> None:
        name = beacon.state.name
        if not (name.isascii() and name.isidentifier()):
            return
        if name not in self._beacons:
            service = topics.join(self._team, name, "controller/get_parameters")
            self._clients[name] = self._node.create_client(GetParameters, service)
            if len(self._clients) <= 2:
                path = topics.TARGET_ESTIMATE.path(self._team, name)
                subscribe(self._node, topics.TARGET_ESTIMATE, path, self._receive_estimate)
        self._beacons[name], self._team_time = beacon, beacon.state.stamp
        if beacon.orders is not None and supersedes(beacon.orders, self._latest):
            self._latest = beacon.orders

    def _receive_estimate(self, estimate: TargetEstimate) -> None:
        self._target, self._team_time = estimate, estimate.stamp
