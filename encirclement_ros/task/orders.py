"""Orders: changes of task that spread through the team by gossip."""

from __future__ import annotations

import math
from typing import Any

from encirclement_ros.geometry import ZERO, Vector, is_finite, norm
from encirclement_ros.messages import Orders
from encirclement_ros.settings.control import ControllerSettings

ORDERED = {
    "controller.radius": "radius",
    "controller.angular_speed": "angular_speed",
    "controller.escape_window": "escape_window",
    "plane.normal": "normal",
    "plane.angular_velocity": "angular_velocity",
}
"""The settings that orders change, with their field in Orders."""


def ordered_parameters(orders: Orders) -> dict[str, Any]:
    """Return what the orders change, by the setting's dotted key."""
    values = {key: getattr(orders, field) for key, field in ORDERED.items()}
    return {key: value for key, value in values.items() if value is not None}


def under_orders(settings: ControllerSettings, orders: Orders) -> ControllerSettings:
    keys = (key for key in ordered_parameters(orders) if key.startswith("controller."))
    return settings.copy(update={ORDERED[key]: getattr(orders, ORDERED[key]) for key in keys})


def amend(previous: Orders | None, stamp: float, **changes: Any) -> Orders:
    """Return the next version. It repeats earlier changes, so a late joiner needs only this one."""
    orders = previous or Orders(0, stamp)
    changes = {key: value for key, value in changes.items() if value is not None}
    if tuple(changes.get("angular_velocity", ZERO)) != ZERO and "normal" not in changes:
        changes["normal"] = None  # The plane is about to leave the normal ordered before.
    elif "normal" in changes:
        changes["normal_version"] = orders.version + 1
    return orders._replace(version=orders.version + 1, stamp=stamp, **changes)


def plane_change(before: Orders | None, orders: Orders) -> tuple[Vector | None, Vector | None]:
    """Return the normal and the angular velocity that are news; None for each that is not.

    Orders repeat all earlier ones, and an old normal must not drag a turning plane back to it.
    """
    before = before or Orders(0, 0.0)
    is_old = (orders.normal, orders.normal_version) == (before.normal, before.normal_version)
    turning = orders.angular_velocity
    return (
        None if is_old else orders.normal,
        None if turning == before.angular_velocity else turning,
    )


def supersedes(orders: Orders, current: Orders | None) -> bool:
    """Return whether these orders are sound and newer than the current ones."""
    if current is not None and (orders.version, orders.stamp) <= (current.version, current.stamp):
        return False
    positive = [value for value in (orders.radius, orders.escape_window) if value is not None]
    return (
        all(0.0 < value < math.inf for value in positive)
        and is_finite((orders.stamp, orders.angular_speed or 0.0))
        and is_finite(orders.angular_velocity or ZERO)
        and (orders.normal is None or 0.0 < norm(orders.normal) < math.inf)
    )
