"""Orders: changes of task that spread through the team by gossip."""

from __future__ import annotations

import math
from typing import Any, Final

from encirclement_ros.geometry import ZERO, Vector, is_finite, norm
from encirclement_ros.messages import Forget, Move, Orders, RingOrders
from encirclement_ros.task.formation import CIRCLE_KEYS, RING_KEYS, Formation

ORDERED: Final = {
    "controller.radius": "radius",
    "controller.height": "height",
    "controller.angular_speed": "angular_speed",
    "controller.escape_window": "escape_window",
    "controller.arc": "arc",
    "controller.arc_bearing": "arc_bearing",
    "plane.normal": "normal",
    "plane.angular_velocity": "angular_velocity",
}
"""The settings that orders change, with their field in Orders."""


def ordered_parameters(orders: Orders) -> dict[str, Any]:
    """Return what the orders change, by the setting's dotted key."""
    values = {key: getattr(orders, field) for key, field in ORDERED.items()}
    return {key: value for key, value in values.items() if value is not None}


def under_orders(formation: Formation, orders: Orders) -> Formation:
    formation = formation.changed(orders._asdict())
    for one in orders.rings or ():
        formation = formation.changed(one._asdict(), one.ring)
    return formation


def ring_under_orders(robot: str, ring: str, orders: Orders | None) -> str:
    """Return the ring of a robot that was in `ring` before any orders."""
    return dict((orders and orders.moves) or ()).get(robot, ring)


def amend(previous: Orders | None, stamp: float, **changes: Any) -> Orders:
    """Return the next version. It repeats earlier changes, so a late joiner needs only this one.

    With a `ring` among the changes, RING_KEYS apply to that ring, and a `robot` moves to it.
    `forget` is a Forget, which joins the earlier ones.
    """
    orders = previous or Orders(0, stamp)
    changes = {key: value for key, value in changes.items() if value is not None}
    if changes.keys() & {*CIRCLE_KEYS, "normal"}:
        changes.setdefault("over", None)
    if forget := changes.pop("forget", None):
        numbers = dict(sorted([*(orders.forgotten or ()), forget]))
        changes["forgotten"] = tuple(Forget(*each) for each in numbers.items())
    if ring := changes.pop("ring", None):
        if robot := changes.pop("robot", None):
            moves = dict(orders.moves or ()) | {robot: ring}
            changes["moves"] = tuple(Move(*move) for move in moves.items())
        if own := {key: changes.pop(key) for key in RING_KEYS if key in changes}:
            rings = {one.ring: one for one in orders.rings or ()}
            rings[ring] = rings.get(ring, RingOrders(ring))._replace(**own)
            changes["rings"] = tuple(rings.values())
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


def changes_in(orders: Orders, before: Orders | None) -> list[dict[str, Any]]:
    """Return what the orders ask for, by the names that `amend` takes."""
    normal, turning = plane_change(before, orders)
    news = orders._replace(normal=normal, angular_velocity=turning)._asdict()
    shared = {key: news[key] for key in (*ORDERED.values(), "over", "target")}
    of_rings: list[RingOrders | Move] = [*(orders.rings or ()), *(orders.moves or ())]
    return [
        {key: value for key, value in each.items() if value is not None}
        for each in (shared, *(one._asdict() for one in of_rings))
    ]


def supersedes(orders: Orders, current: Orders | None) -> bool:
    """Return whether these orders are sound and newer than the current ones."""
    if current is not None and (orders.version, orders.stamp) <= (current.version, current.stamp):
        return False
    parts: list[Orders | RingOrders] = [orders, *(orders.rings or ())]
    sizes = [value for part in parts for value in (part.radius, part.escape_window)]
    heights = [part.height or 0.0 for part in parts]
    return (
        all(value is None or 0.0 < value < math.inf for value in (*sizes, orders.arc))
        and is_finite(
            (
                orders.stamp,
                orders.arc_bearing or 0.0,
                *heights,
                *(part.angular_speed or 0.0 for part in parts),
            )
        )
        and 0.0 <= (orders.over or 0.0) < math.inf
        and is_finite(orders.angular_velocity or ZERO)
        and (orders.normal is None or 0.0 < norm(orders.normal) < math.inf)
    )
