"""The operator of a simulated run, whose words reach every robot or travel over the network."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from encirclement_ros.messages import Operation, Orders
from encirclement_ros.settings.control import NetworkSettings
from encirclement_ros.sim.network import Network
from encirclement_ros.sim.robot import SimulatedRobot
from encirclement_ros.task.orders import amend

PATIENCE = 2.0
"""How long, s, a command is sent again to a robot that has not had it."""


class _Errand(NamedTuple):
    arrival: float
    names: list[str]
    deliver: Callable[[SimulatedRobot, float], object]


class SimulatedOperator:
    def __init__(
        self, settings: NetworkSettings, network: Network, robots: dict[str, SimulatedRobot]
    ) -> None:
        """`robots` are those whose software runs, and change during the run."""
        self._settings, self._network, self._robots = settings, network, robots
        self._orders: Orders | None = None
        self._errands: list[_Errand] = []

    def order(self, now: float, **changes: Any) -> None:
        """Give an order, which the robots also pass on to each other."""
        self._orders = orders = amend(self._orders, now, **changes)
        self._send(now, None, lambda robot, time: robot.controller.receive_orders(orders, time))

    def operate(self, now: float, operation: Operation, name: str | None) -> None:
        self._send(now, name, lambda robot, time: robot.tracker.operate(operation, time))

    def tick(self, now: float) -> None:
        for arrival, names, deliver in self._errands:
            for name in list(names) if now >= arrival - 1e-9 else ():
                if name in self._robots and self._network.reaches(name):
                    names.remove(name)
                    deliver(self._robots[name], now)
        if self._errands:
            self._errands = [e for e in self._errands if e.names and now < e.arrival + PATIENCE]

    def _send(
        self, now: float, only: str | None, deliver: Callable[[SimulatedRobot, float], object]
    ) -> None:
        names = [name for name in self._robots if only in (None, name)]
        if self._settings.carries_orders:
            self._errands.append(_Errand(now + self._settings.delay, names, deliver))
            return
        for name in names:
            deliver(self._robots[name], now)
