"""Which orders a running team accepts: those that every one of its robots can carry out."""

from __future__ import annotations

import math
import numbers
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from encirclement_ros.checks import tuning
from encirclement_ros.checks.arcs import arc_problems
from encirclement_ros.claims.ledger import end_of_epoch
from encirclement_ros.errors import InputError
from encirclement_ros.geometry import Vector
from encirclement_ros.messages import Claim, Forget, Orders, TargetEstimate
from encirclement_ros.operation.operator import Answers, Errand, Operator
from encirclement_ros.scenario.events import LONGEST_CHANGE
from encirclement_ros.settings.fields import quote, suggest
from encirclement_ros.settings.parameters import parse_setup
from encirclement_ros.settings.rings import unknown_ring
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.task.formation import CIRCLE_KEYS, RING_KEYS, Formation
from encirclement_ros.task.orders import ORDERED, ordered_parameters

_ESTIMATE_TIME = 1.0
"""For so long, s, an order waits to learn where the target is. It may well be lost."""


def number(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{name}: {value!r} is no number; give one, as in {name}=1.5")
    return float(value)


def vector(name: str, value: Any) -> Vector:
    try:
        x, y, z = (number(name, each) for each in value)
    except (InputError, TypeError, ValueError):
        raise InputError(f"{name}: {value!r} is no vector; give three numbers") from None
    return x, y, z


def valid_changes(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return what `set` is given as `amend` takes it, or raise InputError."""
    keys, changes = {field: key for key, field in ORDERED.items()}, dict[str, Any]()
    for name, value in given.items():
        if name not in (known := (*keys, "over", "ring", "robot")):
            raise InputError(f"{quote(name)} cannot be set for the team; {suggest(name, known)}")
        if value is not None and name in ("ring", "robot"):
            changes[name] = str(value)
        elif value is not None:
            is_vector = keys.get(name, "").startswith("plane.")
            changes[name] = (vector if is_vector else number)(name, value)
    parse_setup("robot", {key: changes[name] for name, key in keys.items() if name in changes})
    if "robot" in changes and "ring" not in changes:
        raise InputError("--robot: needs a ring; add --ring NAME")
    if "ring" in changes and changes.keys() & {"arc", "arc_bearing"}:
        raise InputError("--ring: an arc is the whole team's; leave it out")
    if not changes.keys() & {*keys, "robot"}:
        raise InputError("nothing to change; give KEY=VALUE, as in radius=1.5")
    if not 0.0 <= changes.get("over", 0.0) <= LONGEST_CHANGE:
        raise InputError(f"over: give a time from 0 to {LONGEST_CHANGE:g} s")
    if "over" in changes and not changes.keys() & {*CIRCLE_KEYS, "normal"}:
        raise InputError("over: only the circle and the normal change gradually; leave it out")
    return changes


def requested_changes(given: Mapping[str, Any], held: Sequence[Claim]) -> dict[str, Any]:
    """The same for a robot's `order` service, which also takes `follow` or `forget` alone."""
    if given.keys() == {"follow"}:
        return {"target": str(given["follow"])}
    if given.keys() == {"forget"}:
        name, silent = str(given["forget"]), {claim.name: claim.number for claim in held}
        if name not in silent:
            raise InputError(f"forget: no space is held for {quote(name)}; take it away first")
        return {"forget": Forget(name, end_of_epoch(silent[name]))}
    return valid_changes(given)


def change(operator: Operator, changes: Mapping[str, Any], timeout: float) -> Errand[Answers]:
    """Give orders that every robot which answers can carry out, or else raise InputError."""
    link = operator.link
    names = yield from operator.find_team(timeout)
    calls, setups = {name: link.ask_setup(name) for name in names}, dict[str, RobotSetup]()

    def have_all() -> bool:
        for name in calls.keys() - setups.keys():
            if setup := calls[name]():
                setups[name] = setup
        return len(setups) == len(calls)

    link.target()
    yield from operator.wait(have_all, timeout)
    if not setups:
        return dict.fromkeys(names)
    yield from operator.wait(link.target, _ESTIMATE_TIME)
    encircling = {name for name, heard in link.heard().items() if heard.in_ring}
    team, orders = [setups[name] for name in sorted(setups)], operator.next_orders(changes)
    refuse_orders(team, changes, link.latest, orders, link.target(), encircling)
    return (yield from operator.order(changes, names, timeout))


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
    so_far = ordered_parameters(latest) if latest else {}
    team = {s.name: tuning.with_ring_orders(tuning.changed(s, so_far), latest) for s in setups}
    if robot is not None and robot not in team:
        raise InputError(f"--robot: no robot {quote(robot)} answers; {suggest(robot, team)}")
    own_keys = RING_KEYS if ring else ()
    shared = {key: changes[f] for key, f in ORDERED.items() if f in changes and f not in own_keys}
    moved = dict(orders.moves or ())
    ring_of = {name: moved.get(name, setup.ring) for name, setup in team.items()}
    sizes = Counter(ring_of[name] for name in team if name in encircling or not encircling)
    for name, before in team.items():
        formation, known = Formation.of(before), before.target_names
        if (wanted := changes.get("target", known[0])) not in known:
            raise InputError(f"{name} knows no target {quote(wanted)}; {suggest(wanted, known)}")
        if changes.get("height") and all(s.vehicle.traits.on_ground for s in setups):
            raise InputError("height: robots on wheels stay on the ground; leave it out")
        if ring is not None and ring not in (rings := [one.name for one in formation.rings]):
            raise InputError(f"--ring: {unknown_ring(ring, rings)}")
        for key, reason in formation.idle_keys(changes, ring).items():
            raise InputError(f"controller.{key}: has no effect on {name} {reason}")
        after = tuning.changed(before, shared).copy(update={"ring": ring_of[name]})
        after = tuning.with_ring_orders(after, orders)
        for _, message in arc_problems(after, max(1, sizes[after.ring])):
            raise InputError(f"arc: {message}")
        if name == robot:
            _refuse_move(after, [s for n, s in team.items() if ring_of[n] == ring and n != robot])
        tuning.refuse_change(before, after, target, max(1, sizes[after.ring]))


def _refuse_move(setup: RobotSetup, others: list[RobotSetup]) -> None:
    opening = f"{setup.name} cannot join {setup.ring}"
    if any(o.vehicle.traits.on_ground != setup.vehicle.traits.on_ground for o in others):
        raise InputError(f"{opening}: wheels share no ring with others; choose one of its own kind")
    if others and not tuning.own_ring(setup).settings.radius:
        raise InputError(f"{opening}: a pole holds one robot; move {others[0].name} away first")
