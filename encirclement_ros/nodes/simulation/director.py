"""Acts out a scenario's events on the ROS graph, as an operator would. It steers no robot."""

from __future__ import annotations

import functools
from collections import deque
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol

from encirclement_ros.claims.held import held_by_team
from encirclement_ros.deploy.domain import killable_environment
from encirclement_ros.deploy.plan import choose_robots, read_script
from encirclement_ros.deploy.supervisor import Child, Supervisor
from encirclement_ros.errors import InputError
from encirclement_ros.geometry import Vector
from encirclement_ros.messages import (
    Claim,
    ControllerStatus,
    Cuts,
    Orders,
    PeerState,
    TrackerStatus,
)
from encirclement_ros.nodes.operator.link import RosLink
from encirclement_ros.nodes.runtime.host import Host, spin
from encirclement_ros.nodes.runtime.node import HostedNode
from encirclement_ros.nodes.simulation.run_record import RunRecord
from encirclement_ros.operation.operator import Operator
from encirclement_ros.operation.script import Script
from encirclement_ros.scenario.events import OPERATIONS, cuts_after, has_cuts
from encirclement_ros.scenario.loader import load_scenario
from encirclement_ros.scenario.schema import Event, Scenario
from encirclement_ros.snapshot import Snapshot
from encirclement_ros.states import TrackerState
from encirclement_ros.task.orders import changes_in
from encirclement_ros.task.truth import TrueTask
from encirclement_ros.wire import topics

STATUS_MEMORY = 1.5
"""Seconds after its tracker's last status at which a robot stops counting as a member."""
SERVICE_PATIENCE = 10.0
_STARTED = (TrackerState.TAKING_OFF, TrackerState.FOLLOWING)
_SIMULATED_ONLY = ("pose_fault",)


class SimulatedWorld(Protocol):
    time: float
    task: TrueTask

    def due_events(self) -> list[Event]: ...
    def snapshot(self, members: frozenset[str]) -> Snapshot: ...
    def steer_target(self, goal: Vector) -> None: ...


def scenario_option(node: HostedNode) -> Scenario:
    """Declare the parameter `scenario`, and return the scenario that it names."""
    name = node.option("scenario", "", "A scenario file, or the name of a bundled one.")
    if not name:
        raise InputError("scenario: name one, as in --ros-args -p scenario:=demo")
    return load_scenario(name)


class Director:
    """Its node passes on `housekeep`, `begin_shutdown`, `may_exit` and `close`.

    With a world, call `step` before each control tick and `record` after it.
    """

    def __init__(self, node: HostedNode, scenario: Scenario, world: SimulatedWorld | None) -> None:
        self._node, self._world = node, world
        names = node.option("robots", "", "The robots that were started, as r1,r2. Default: all.")
        script = node.option("script", "", "The plan's file of robots that this node starts.")
        self.robots = choose_robots(scenario, names.split(",") if names else None)
        self.down = {robot.name for robot in scenario.robots if not robot.present}
        """The robots whose software is meant to be dead."""
        self.statuses: dict[str, tuple[TrackerStatus, float]] = {}
        """Each tracker's latest status, and when it came."""
        self.on_status: Any = None
        """Called with a robot's name and its status."""
        self._processes = read_script(Path(script)) if script else {}
        self._supervisor = Supervisor(None if world is None else killable_environment())
        self._children: dict[str, list[Child]] = {}
        self._record = None if world is None else RunRecord(node, scenario)

        self._cuts = Cuts()
        self._cut_publisher = node.advertise(topics.CUTS) if has_cuts(scenario.events) else None
        link = RosLink(node, node.team, node.now)
        link.on_orders = self._judge_by
        link.heard()  # From now on. The robots repeat orders whose sender has gone.
        if any(event.action in ("remove", "forget") for event in scenario.events):
            link.last_claims()
        for event in (event for event in scenario.events if event.action in OPERATIONS):
            link.prepare([n for n in self.robots if event.robot in (None, n)], [event.action])
        # Unlike in `sim`, the pre-flight check applies to a scripted `start`.
        warn = node.get_logger().warning
        self._script = Script(Operator(link), SERVICE_PATIENCE, warn, world is not None)
        self._held: dict[str, tuple[Claim, ...]] = {}
        self._goals: dict[str, deque[PeerState]] = {}
        """Each robot's last two states. A goal is for the tick after its stamp."""
        self._period = 1.0 / scenario.rate
        if world is not None:
            node.listen(topics.CONTROLLER_STATUS, self._receive_task)
            # A goal is sent once, so it must be repeated if lost. Any publisher is still heard.
            for reliable in (True, False):
                node.listen(replace(topics.GOAL, reliable=reliable), self._steer_target)
        for robot in scenario.robots:
            receive = functools.partial(self._receive_status, robot.name)
            node.listen(topics.TRACKER_STATUS, receive, robot.name)
            if world is not None and scenario.controller.own_law:
                node.listen(topics.PHASE, self._receive_goal, robot.name)
        for name in self._processes.keys() - self.down:
            self._start(name)

    @property
    def running(self) -> list[str]:
        """The robots of this run whose software is meant to be up."""
        return [name for name in self.robots if name not in self.down]

    @property
    def busy(self) -> bool:
        """Whether a robot has yet to answer an operator's command."""
        if self._script.busy:
            self._script.poll()
        return self._script.busy

    def members(self, now: float) -> frozenset[str]:
        return frozenset(
            name
            for name, (status, heard_at) in self.statuses.items()
            if status.encircles and now - heard_at <= STATUS_MEMORY
        )

    def step(self) -> list[Event]:
        """Act out the world's due events, and return them."""
        assert self._world is not None
        events = self._world.due_events()
        for event in events:
            self.apply(event)
        self.poll()
        return events

    def record(self, orientations: dict[str, Any] | None = None) -> Snapshot:
        assert self._world is not None and self._record is not None
        snapshot = self._world.snapshot(self.members(self._world.time))
        held = held_by_team([held for name, held in self._held.items() if name not in self.down])
        then = snapshot.time - self._period
        states = (min(last, key=lambda s: abs(s.stamp - then)) for last in self._goals.values())
        goals = {state.name: state.goal for state in states if state.goal}
        self._record.add(snapshot._replace(held=held, goals=goals), orientations or {})
        return snapshot

    def apply(self, event: Event) -> None:
        name = event.robot or ""
        if event.action in ("remove", "kill", "restart"):
            self.down.add(name)
            self.statuses.pop(name, None)
            for child in self._children.pop(name, []):
                if child in self._supervisor.children:
                    self._end(child)
        if event.action in ("add", "restart"):
            self.down.discard(name)
            self._start(name)
        elif event.action in ("partition", "heal") and self._cut_publisher is not None:
            self._cuts = cuts_after(event, self._cuts)
            self._cut_publisher.send(self._cuts)
        self._script.apply(event, self.running)

    def poll(self) -> None:
        self._script.poll()

    def housekeep(self) -> None:
        self.poll()
        if self._cut_publisher is not None:  # Again and again, for robots that start later.
            self._cut_publisher.send(self._cuts)
        self._supervisor.reap()
        if self._record is not None:
            self._record.housekeep()

    def begin_shutdown(self) -> None:
        self._supervisor.terminate(self._supervisor.children)

    def may_exit(self) -> bool:
        return not self._supervisor.children

    def close(self, interrupted: bool) -> None:
        self._supervisor.close()
        if self._record is not None:
            self._record.finish(interrupted)

    def _receive_goal(self, state: PeerState, _: float) -> None:
        self._goals.setdefault(state.name, deque(maxlen=2)).append(state)

    def _receive_task(self, status: ControllerStatus, _: float) -> None:
        self._held[status.name] = status.held or ()

    def _end(self, child: Child) -> None:
        if self._world is None:
            # A real robot whose tracker is killed may go on obeying its last command.
            self._supervisor.terminate([child])
        else:
            self._supervisor.kill(child)

    def _start(self, name: str) -> None:
        self._children[name] = [self._supervisor.start(p) for p in self._processes.get(name, [])]

    def _receive_status(self, name: str, status: TrackerStatus, now: float) -> None:
        if name not in self.down:
            self.statuses[name] = (status, now if self._world is None else self._world.time)
            if self.on_status is not None:
                self.on_status(name, status)

    def _judge_by(self, orders: Orders, before: Orders | None) -> None:
        """Judge the team by an operator's orders too."""
        if self._world is not None:
            for changes in changes_in(orders, before):
                self._world.task.change(orders.stamp, changes)

    def _steer_target(self, goal: Vector, _: float) -> None:
        assert self._world is not None and self._record is not None
        # rviz's goal tool points at the ground, where a flying target is not wanted.
        self._world.steer_target((goal[0], goal[1], goal[2] or self._record.target_height))


class DirectorNode(HostedNode):
    """The events of a run with no simulator of ours.

    Their times count from the first robot's start, so that none moves a robot before its operator.
    """

    def __init__(self, host: Host) -> None:
        super().__init__(host, "director")
        scenario = scenario_option(self)
        self._director = Director(self, scenario, None)
        self._events = deque(scenario.events)
        self._began: float | None = None
        self.every(scenario.rate, self._tick)
        if any(event.action == "move" or event.target for event in scenario.events):
            self.get_logger().warning("events cannot move a robot or a target that is outside")
        if any(event.action in _SIMULATED_ONLY for event in scenario.events):
            self.get_logger().warning("a pose_fault needs the built-in simulator")

    def _tick(self, now: float) -> None:
        director = self._director
        if self._began is None:
            if not any(status.state in _STARTED for status, _ in director.statuses.values()):
                return
            self._began = now
        while self._events and self._events[0].time <= now - self._began and not self.host.stopping:
            director.apply(self._events.popleft())
        director.poll()

    def housekeep(self) -> None:
        self._director.housekeep()

    def begin_shutdown(self) -> None:
        self._director.begin_shutdown()

    def may_exit(self) -> bool:
        return self._director.may_exit()

    def close(self) -> None:
        self._director.close(interrupted=False)


def main() -> int:
    return spin(DirectorNode)
