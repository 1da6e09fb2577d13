"""An operator's link to a simulated team: perfect, or over the robots' own network."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from encirclement_ros.claims.ledger import EPOCH, Memory
from encirclement_ros.messages import Orders, Stick, TargetEstimate
from encirclement_ros.operation.link import Reply, RobotNews, TeamLink
from encirclement_ros.operation.status import TeamStatus
from encirclement_ros.settings.control import NetworkSettings
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.sim.network import OPERATOR, Network
from encirclement_ros.sim.robot import SimulatedRobot
from encirclement_ros.sim.world import World
from encirclement_ros.states import Operation


class SimulatedLink(TeamLink):
    """Call `tick` before each of the robots' ticks."""

    def __init__(
        self,
        settings: NetworkSettings,
        network: Network,
        world: World,
        robots: Mapping[str, SimulatedRobot],
        memories: Mapping[str, Memory | None],
    ) -> None:
        """`robots` are those whose software runs, and `memories` the disks of the others."""
        self._network, self._world, self._robots, self._memories = network, world, robots, memories
        self._is_perfect = not settings.carries_orders
        self._delay = 0.0 if self._is_perfect else settings.delay
        self._in_transit: list[tuple[float, Orders]] = []
        self._status = TeamStatus()

    def tick(self) -> None:
        now = self._world.time
        while self._in_transit and self._in_transit[0][0] <= now + 1e-9:
            _, orders = self._in_transit.pop(0)
            for name, robot in self._robots.items():
                if self._gets_through(OPERATOR, name):
                    robot.controller.receive_orders(orders, now)

    def clock(self) -> float:
        return self._world.time

    team_time = clock

    def is_searching(self) -> bool:
        return False

    def robots_in_view(self) -> set[str]:
        return set(self._robots)

    def call(self, robot: str, service: str) -> Callable[[], Reply | None]:
        arrival, reply = self._world.time + self._delay, None

        def poll() -> Reply | None:
            nonlocal reply
            if self._world.time < arrival - 1e-9 or robot not in self._robots:
                return None
            if reply is None and self._gets_through(OPERATOR, robot):
                reply = self._serve(self._robots[robot], service)
            return reply if reply and self._gets_through(robot, OPERATOR) else None

        return poll

    def ask_setup(self, robot: str) -> Callable[[], RobotSetup | None]:
        return lambda: self._robots[robot].tracker.setup if robot in self.heard() else None

    def heard(self) -> dict[str, RobotNews]:
        return {
            name: RobotNews(
                robot.controller.orders, robot.tracker.encircles, frozenset(self._robots)
            )
            for name, robot in self._robots.items()
            if self._gets_through(name, OPERATOR)
        }

    def target(self) -> TargetEstimate | None:
        return next(filter(None, (r.estimator.estimate for r in self._robots.values())), None)

    def send_orders(self, orders: Orders) -> None:
        self._in_transit.append((self._world.time + self._delay, orders))
        self.tick()

    def note_changes(self, changes: Mapping[str, Any]) -> None:
        self._world.task.change(self._world.time, changes)

    def steer(self, robot: str, stick: Stick) -> None:
        if robot in self._robots and self._gets_through(OPERATOR, robot):
            self._robots[robot].controller.receive_stick(stick, self._world.time)

    def last_claims(self) -> dict[str, int]:
        disks = {**self._memories, **{name: robot.memory for name, robot in self._robots.items()}}
        return {name: (disk.epoch if disk else 1) * EPOCH - 1 for name, disk in disks.items()}

    def is_speaking(self, robot: str) -> bool:
        return robot in self._robots

    def status(self) -> TeamStatus:
        for name in self.heard():
            for node, health in self._robots[name].reports().items():
                self._status.receive(name, node, health, self._world.time)
        return self._status

    def _gets_through(self, sender: str, receiver: str) -> bool:
        return self._is_perfect or self._network.carries(sender, receiver)

    def _serve(self, robot: SimulatedRobot, service: str) -> Reply:
        if service == "preflight":
            problem = robot.start_problem(self._world.time)
            return Reply(not problem, problem)
        return Reply(*robot.tracker.operate(Operation(service), self._world.time))
