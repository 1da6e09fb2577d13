"""Acts out a scenario's events on the ROS graph, as an operator would. It steers no robot."""

from __future__ import annotations

import functools
import time
from collections import deque
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Protocol

from std_srvs.srv import Trigger

from encirclement_ros.claims.held import held_by_team
from encirclement_ros.claims.ledger import end_of_epoch
from encirclement_ros.deploy.domain import killable_environment
from encirclement_ros.deploy.plan import choose_robots, read_script
from encirclement_ros.deploy.supervisor import Child, Supervisor
from encirclement_ros.errors import InputError
from encirclement_ros.geometry import Vector
from encirclement_ros.messages import (
    Claim,
    ClaimMessage,
    ControllerStatus,
    Cuts,
    Forget,
    Orders,
    TrackerState,
    TrackerStatus,
)
from encirclement_ros.nodes.runtime.host import Host, spin
from encirclement_ros.nodes.runtime.node import HostedNode
from encirclement_ros.nodes.simulation.run_record import RunRecord
from encirclement_ros.scenario.events import cuts_after, has_cuts
from encirclement_ros.scenario.loader import load_scenario
from encirclement_ros.scenario.schema import Event, Scenario
from encirclement_ros.snapshot import Snapshot
from encirclement_ros.task.orders import (
    ORDERED,
    amend,
    ordered_parameters,
    plane_change,
    supersedes,
)
from encirclement_ros.task.truth import TrueTask
from encirclement_ros.wire import topics

STATUS_MEMORY = 1.5
"""Seconds after its tracker's last status at which a robot stops counting as a member."""
SERVICE_PATIENCE = 10.0
_STARTED = (TrackerState.TAKING_OFF, TrackerState.FOLLOWING)
_SIMULATED_ONLY = ("pose_fault",)
_FORGETTING = ("remove", "forget")
_OPERATIONS = ("start", "stop", "land")


class SimulatedWorld(Protocol):
    time: float
    task: TrueTask

    def due_events(self) -> list[Event]: ...
    def snapshot(self, members: frozenset[str]) -> Snapshot: ...
    def steer_target(self, goal: Vector) -> None: ...


@dataclass
class _Call:
    robot: str
    operation: str
    deadline: float
    future: Any = None
    refused: bool = False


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
        self._orders: Orders | None = None
        self._calls: deque[_Call] = deque()
        self._script = read_script(Path(script)) if script else {}
        self._supervisor = Supervisor(None if world is None else killable_environment())
        self._children: dict[str, list[Child]] = {}
        self._record = None if world is None else RunRecord(node, scenario)

        self._cuts = Cuts()
        self._cut_publisher = node.advertise(topics.CUTS) if has_cuts(scenario.events) else None
        self._order_publisher = node.advertise(topics.ORDERS)
        node.listen(topics.ORDERS, lambda orders, _: self._adopt(orders))
        # The sender may be gone before it has discovered this node, but the robots repeat it.
        node.listen(topics.BEACON, lambda beacon, _: self._adopt(beacon.orders))
        self._held: dict[str, tuple[Claim, ...]] = {}
        self._last_claims: dict[str, int] = {}
        if any(event.action in _FORGETTING for event in scenario.events):
            node.listen(topics.CLAIM, self._receive_claim)
        if world is not None:
            node.listen(topics.CONTROLLER_STATUS, self._receive_task)
            # A goal is sent once, so it must be repeated if lost. Any publisher is still heard.
            for reliable in (True, False):
                node.listen(replace(topics.GOAL, reliable=reliable), self._steer_target)
        for robot in scenario.robots:
            receive = functools.partial(self._receive_status, robot.name)
            node.listen(topics.TRACKER_STATUS, receive, robot.name)
        self._clients: dict[tuple[str, str], Any] = {
            (name, action): node.create_client(Trigger, topics.join(node.team, name, action))
            for name, action in {
                (name, event.action)
                for event in scenario.events
                if event.action in _OPERATIONS
                for name in self._addressed(event)
            }
        }
        for name in self._script.keys() - self.down:
            self._start(name)

    @property
    def running(self) -> list[str]:
        """The robots of this run whose software is meant to be up."""
        return [name for name in self.robots if name not in self.down]

    @property
    def busy(self) -> bool:
        """Whether a robot has yet to answer an operator's command."""
        return any(not call.refused for call in self._calls)

    def members(self, now: float) -> frozenset[str]:
        return frozenset(
            name
            for name, (status, heard_at) in self.statuses.items()
            if status.state is TrackerState.FOLLOWING and now - heard_at <= STATUS_MEMORY
        )

    def step(self) -> list[Event]:
        """Act out the world's due events, and return them."""
        assert self._world is not None
        events = self._world.due_events()
        for event in events:
            self.apply(event, self._world.time)
        return events

    def record(self, orientations: dict[str, Any] | None = None) -> None:
        assert self._world is not None and self._record is not None
        snapshot = self._world.snapshot(self.members(self._world.time))
        held = held_by_team([held for name, held in self._held.items() if name not in self.down])
        self._record.add(snapshot._replace(held=held), orientations or {})

    def apply(self, event: Event, now: float) -> None:
        name = event.robot or ""
        if event.action in ("remove", "kill", "restart"):
            self.down.add(name)
            self.statuses.pop(name, None)
            for child in self._children.pop(name, []):
                if child in self._supervisor.children:
                    self._end(child)
        if event.action in _FORGETTING:
            self._order(now, forget=Forget(name, end_of_epoch(self._last_claims.get(name, 0))))
        elif event.action in ("add", "restart"):
            self.down.discard(name)
            self._start(name)
        elif event.action in _OPERATIONS:
            deadline = time.monotonic() + SERVICE_PATIENCE
            robots = [robot for robot in self._addressed(event) if robot not in self.down]
            self._calls = deque(c for c in self._calls if not (c.refused and c.robot in robots))
            self._calls.extend(_Call(robot, event.action, deadline) for robot in robots)
            self._make_calls()
        elif event.action in ("partition", "heal") and self._cut_publisher is not None:
            self._cuts = cuts_after(event, self._cuts)
            self._cut_publisher.send(self._cuts)
        elif changes := event.task_changes:
            self._order(now, **changes)

    def housekeep(self) -> None:
        self._make_calls()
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

    def _order(self, now: float, **changes: Any) -> None:
        self._orders = amend(self._orders, now, **changes)
        self._order_publisher.send(self._orders)

    def _receive_task(self, status: ControllerStatus, _: float) -> None:
        self._held[status.name] = status.held or ()

    def _receive_claim(self, message: ClaimMessage, _: float) -> None:
        name, number, _cell = message.claim
        self._last_claims[name] = max(number, self._last_claims.get(name, 0))

    def _end(self, child: Child) -> None:
        if self._world is None:
            # A real robot whose tracker is killed may go on obeying its last command.
            self._supervisor.terminate([child])
        else:
            self._supervisor.kill(child)

    def _addressed(self, event: Event) -> list[str]:
        return [name for name in self.robots if event.robot in (None, name)]

    def _start(self, name: str) -> None:
        self._children[name] = [self._supervisor.start(p) for p in self._script.get(name, [])]

    def _make_calls(self, _: object = None) -> None:
        """Make each robot's calls one at a time, so that they arrive in the scenario's order."""
        waiting: set[str] = set()
        for call in list(self._calls):
            if call.robot not in waiting and not self._is_settled(call):
                waiting.add(call.robot)
            elif call.robot not in waiting:
                self._calls.remove(call)

    def _is_settled(self, call: _Call) -> bool:
        client = self._clients[call.robot, call.operation]
        if call.future is None and client.service_is_ready():
            call.future = client.call_async(Trigger.Request())
            call.future.add_done_callback(self._make_calls)
        if call.future is not None and call.future.done():
            reply = call.future.result()
            may_retry = self._world is not None and time.monotonic() < call.deadline
            if not reply.success and call.operation == "start" and may_retry:
                # Unlike in `sim`, the pre-flight check applies, and it may need the clock to run.
                call.future, call.refused = None, True
                return False
            problem = "" if reply.success else f"refused to {call.operation}: {reply.message}"
        elif time.monotonic() > call.deadline:
            problem = f"did not answer `{call.operation}`"
        else:
            return False
        if problem:
            self._node.get_logger().warning(f"{call.robot} {problem}")
        return True

    def _receive_status(self, name: str, status: TrackerStatus, now: float) -> None:
        if name not in self.down:
            self.statuses[name] = (status, now if self._world is None else self._world.time)
            if self.on_status is not None:
                self.on_status(name, status)

    def _adopt(self, orders: Orders | None) -> None:
        """Judge the team by an operator's orders too."""
        if orders is None or not supersedes(orders, self._orders):
            return
        normal, turning = plane_change(self._orders, orders)
        self._orders, news = orders, orders._replace(normal=normal, angular_velocity=turning)
        if self._world is not None:
            changes = {ORDERED[key]: value for key, value in ordered_parameters(news).items()}
            of_rings = [one._asdict() for one in orders.rings or ()]
            for each in (changes, *of_rings, *(move._asdict() for move in orders.moves or ())):
                self._world.task.change(orders.stamp, each)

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
            director.apply(self._events.popleft(), now)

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
