"""The task as it truly stands, by which a run is judged."""

from __future__ import annotations

from encirclement_ros.geometry import Vector
from encirclement_ros.messages import Orders
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.snapshot import Snapshot
from encirclement_ros.task.orders import under_orders
from encirclement_ros.task.plane import PlaneMotion
from encirclement_ros.task.speed import implied_angular_speed


class TrueTask:
    def __init__(self, setups: dict[str, RobotSetup]) -> None:
        first = next(iter(setups.values()))
        self._controller = first.controller
        self._forcing = {name: setup.forcing for name, setup in setups.items()}
        self._plane = PlaneMotion(first.plane, 0.0)
        self._orders = Orders(version=-1, stamp=0.0)

    def apply_orders(self, orders: Orders) -> None:
        """Take over the team's newest orders. Older ones, and repeats, are ignored."""
        previous = self._orders
        if orders.version < previous.version or orders == previous:
            return
        self._orders = orders
        self._controller = under_orders(self._controller, orders)
        # Orders are cumulative, and an old normal would drag a turning plane back to it.
        normal = orders.normal if orders.normal != previous.normal else None
        turning = orders.angular_velocity
        if turning == previous.angular_velocity:
            turning = None
        if normal is not None or turning is not None:
            self._plane.steer(orders.stamp, normal, turning)

    def snapshot(
        self,
        time: float,
        positions: dict[str, Vector],
        members: frozenset[str],
        target: Vector,
        contacts: tuple[tuple[str, str], ...] = (),
    ) -> Snapshot:
        """Return true positions together with what is asked of the team at that time."""
        if not members <= positions.keys():
            members = members.intersection(positions)
        plane, radius = self._plane.at(time)[0], self._controller.radius
        speed = implied_angular_speed(self._controller, [self._forcing[name] for name in members])
        return Snapshot(time, positions, members, target, plane, radius, speed, contacts)
