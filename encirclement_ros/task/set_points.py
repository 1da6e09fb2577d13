"""What a robot is asked to do right now, as parameters and orders change it."""

from __future__ import annotations

import math

from encirclement_ros.geometry import clamp
from encirclement_ros.messages import Census, Orders
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.task.formation import CIRCLE_KEYS, Formation
from encirclement_ros.task.orders import ring_under_orders, supersedes, under_orders
from encirclement_ros.task.pace import Pace
from encirclement_ros.task.ramp import SetPoint
from encirclement_ros.task.speed import mode_speed


class Task:
    """The settings in force, and set points that ease towards them instead of jumping."""

    def __init__(self, setup: RobotSetup) -> None:
        self._name, self._configured = setup.name, setup.controller
        self._on_ground = setup.vehicle.traits.on_ground
        self.orders: Orders | None = None
        self.forcing = setup.forcing
        self.lock_rate = 0.0
        """What a lock adds to the ring's angular speed, rad/s."""
        self.pace = Pace.of(setup)
        self.size = 1
        """The robots in its ring, as far as it knows."""
        self.target_speed = 0.0
        self._fastest_for, self._fastest = (0.0, 0, 0.0), math.inf
        self._set_points: tuple[SetPoint, ...] = ()
        self._adopt(Formation.of(setup), setup.ring or "")
        self._target_names = setup.target_names
        self.target = "target"
        """The name of the one to follow."""
        self.radius, self.height, self.angular_speed, self.escape_window, *arc = self._wanted()
        self.arc, self.arc_bearing = arc
        self._set_points = tuple(map(SetPoint, self._wanted()))
        self.radius_rate = self.height_rate = 0.0
        """At which a gradual change moves them, m/s."""
        self.is_changing = False
        """Whether a set point has yet to reach its setting."""

    @property
    def subject(self) -> int:
        """That of the estimates of the target to follow."""
        return self._target_names.index(self.target)

    @property
    def time_to_go(self) -> float:
        """Until a gradual change ends, s."""
        return max(point.time_to_go for point in self._set_points)

    def reconfigure(self, setup: RobotSetup) -> None:
        """Take new parameters. Those that did not change leave the orders in force."""
        kept = {
            key: getattr(self._formation.controller, key)
            for key, value in setup.controller
            if key in CIRCLE_KEYS and value == getattr(self._configured, key)
        }
        self._configured, self.forcing = setup.controller, setup.forcing
        controller = setup.controller.copy(update=kept)
        self._adopt(self._formation._replace(controller=controller), self.ring.name)

    def obey(self, orders: Orders) -> bool:
        """Adopt orders if they are news, and return whether they were."""
        if not supersedes(orders, self.orders):
            return False
        self.orders, ring = orders, ring_under_orders(self._name, self.ring.name, orders)
        formation = under_orders(self._formation, orders)
        self._adopt(formation, ring if ring in self.rings else self.ring.name, orders.over or 0.0)
        if orders.target in self._target_names:
            self.target = orders.target
        return True

    def ease(self, duration: float) -> None:
        """Move the set points on by a duration, s."""
        radius, height, speed, window, arc, bearing = points = self._set_points
        self.is_changing = sum(point.advance(duration) for point in points) > 0
        self.radius, self.radius_rate = radius.value, radius.rate
        self.height, self.height_rate = height.value, height.rate
        self.angular_speed, self.escape_window = speed.value, window.value
        self.arc, self.arc_bearing = arc.value, bearing.value

    def slot_speed(self, census: Census) -> float | None:
        """Return the slots' angular speed, rad/s, or None if there are no slots to steer to."""
        if self.settings.spacing != "slots" or not census.size:
            return None
        return self.team_speed(math.tau / census.size, census.mean_forcing)

    def team_speed(self, gap: float, mean_forcing: float) -> float:
        """Return the angular speed, rad/s, at which the set points turn robots `gap` rad apart."""
        return self.allowed(self.asked_speed(gap, mean_forcing))

    def allowed(self, angular_speed: float) -> float:
        """Return as much of an angular speed, rad/s, as the link allows."""
        if self.ring.lock or not self.pace.lag:
            return angular_speed
        ring = (self.radius, self.size, self.target_speed)
        if ring != self._fastest_for:
            self._fastest_for, self._fastest = ring, self.pace.fastest(*ring)
        return clamp(angular_speed, -self._fastest, self._fastest)

    def asked_speed(self, gap: float, mean_forcing: float) -> float:
        """Return the same, whether or not the link allows it."""
        mode, window = self.settings.mode, self.escape_window
        return mode_speed(mode, self.angular_speed + self.lock_rate, window, gap, mean_forcing)

    def _adopt(self, formation: Formation, ring: str, over: float = 0.0) -> None:
        self._formation, self.rings = formation, formation.tasks()
        self.ring = self.rings[ring]
        self.other_rings = [other for other in self.rings.values() if other is not self.ring]
        self.settings = self.ring.settings
        self.is_arc = self.settings.is_arc
        for point, wanted in zip(self._set_points, self._wanted(), strict=False):
            point.aim(wanted, over)
        self.is_changing = True

    def _wanted(self) -> tuple[float, ...]:
        settings, height = self.settings, 0.0 if self._on_ground else self.ring.height
        speeds = settings.angular_speed, settings.escape_window
        return settings.radius, height, *speeds, settings.arc or math.tau, settings.arc_bearing
