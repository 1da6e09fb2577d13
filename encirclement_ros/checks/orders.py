"""Which orders a running team accepts: those that every one of its robots can carry out."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from encirclement_ros.checks import tuning
from encirclement_ros.errors import InputError
from encirclement_ros.messages import Orders, TargetEstimate
from encirclement_ros.settings.fields import quote, suggest
from encirclement_ros.settings.rings import unknown_ring
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.task.formation import RING_KEYS, Formation
from encirclement_ros.task.orders import ORDERED


def refuse_orders(
    setups: Sequence[RobotSetup],
    changes: Mapping[str, Any],
    latest: Orders | None,
    orders: Orders,
    target: TargetEstimate | None,
    encircling: Collection[str],
) -> None:
    """Raise InputError unless all can obey the `orders` that `changes` make of the `latest`."""
    ring, robot = changes.get("ring"), changes.get("robot")
    team = {setup.name: tuning.with_ring_orders(setup, latest) for setup in setups}
    if robot is not None and robot not in team:
        raise InputError(f"--robot: no robot {quote(robot)} answers; {suggest(robot, team)}")
    own_keys = RING_KEYS if ring else ()
    shared = {key: changes[f] for key, f in ORDERED.items() if f in changes and f not in own_keys}
    ring_of = {name: ring if name == robot else setup.ring for name, setup in team.items()}
    sizes = Counter(ring_of[name] for name in team if name in encircling or not encircling)
    for name, before in team.items():
        formation = Formation.of(before)
        if ring is not None and ring not in (rings := [one.name for one in formation.rings]):
            raise InputError(f"--ring: {unknown_ring(ring, rings)}")
        for key, reason in formation.idle_keys(changes, ring).items():
            raise InputError(f"controller.{key}: has no effect on {name} {reason}")
        after = tuning.changed(before, shared).copy(update={"ring": ring_of[name]})
        after = tuning.with_ring_orders(after, orders)
        if name == robot:
            _refuse_move(after, [s for n, s in team.items() if ring_of[n] == ring and n != robot])
        tuning.refuse_change(before, after, target, max(1, sizes[after.ring]))


def _refuse_move(setup: RobotSetup, others: list[RobotSetup]) -> None:
    opening = f"{setup.name} cannot join {setup.ring}"
    if any(o.vehicle.traits.on_ground != setup.vehicle.traits.on_ground for o in others):
        raise InputError(f"{opening}: wheels share no ring with others; choose one of its own kind")
    if others and not tuning.own_ring(setup).settings.radius:
        raise InputError(f"{opening}: a pole holds one robot; move {others[0].name} away first")
