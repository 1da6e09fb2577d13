"""What a robot is asked to do right now, as parameters and orders change it."""

from __future__ import annotations

import math

from encirclement_ros.messages import Census, Orders
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.task.orders import ORDERED, supersedes, under_orders
from encirclement_ros.task.speed import mode_speed

EASING_TIME = 0.5
"""Time constant, s, with which a set point follows a change."""


class Task:
    """The settings in force, and set points that ease towards them instead of jumping."""

    def __init__(self, setup: RobotSetup) -> None:
        self.settings = self._configured = setup.controller
        self.orders: Orders | None = None
        self.forcing = setup.forcing
        self.radius = self.settings.radius
        self.angular_speed = self.settings.angular_speed
        self.escape_window = self.settings.escape_window

    def reconfigure(self, setup: RobotSetup) -> None:
        """Take new parameters. Those that did not change leave the orders in force."""
        kept = {
            key: getattr(self.settings, key)
            for key, value in setup.controller
            if key in ORDERED.values() and value == getattr(self._configured, key)
        }
        self._configured, self.forcing = setup.controller, setup.forcing
        self.settings = setup.controller.copy(update=kept)

    def obey(self, orders: Orders) -> bool:
        """Adopt orders if they are news, and return whether they were."""
        if not supersedes(orders, self.orders):
            return False
        self.orders = orders
        self.settings = under_orders(self.settings, orders)
        return True

    def ease(self, duration: float) -> None:
        """Move the set points on by a duration, s."""
        settings, share = self.settings, 1.0 - math.exp(-duration / EASING_TIME)
        self.radius += (settings.radius - self.radius) * share
        self.angular_speed += (settings.angular_speed - self.angular_speed) * share
        self.escape_window += (settings.escape_window - self.escape_window) * share

    def slot_speed(self, census: Census) -> float | None:
        """Return the slots' angular speed, rad/s, or None if there are no slots to steer to."""
        if self.settings.spacing != "slots" or not census.size:
            return None
        return self.team_speed(math.tau / census.size, census.mean_forcing)

    def team_speed(self, gap: float, mean_forcing: float) -> float:
        """Return the angular speed, rad/s, at which the set points turn robots `gap` rad apart."""
        return mode_speed(
            self.settings.mode, self.angular_speed, self.escape_window, gap, mean_forcing
        )
