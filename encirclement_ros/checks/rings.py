"""Rings that cannot be flown together, each with the nearest values that can."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence

from encirclement_ros import geometry as geo
from encirclement_ros.checks.demands import Demand
from encirclement_ros.settings.margins import Margins
from encirclement_ros.settings.robot import RobotSetup

Problem = tuple[str, str]
_PHASES = [step * math.tau / 24 for step in range(24)]
_STEP = 0.01
"""To which a suggested value is rounded, m."""


def membership_problems(demand: Demand, setups: Mapping[str, RobotSetup]) -> Iterator[Problem]:
    names = [name for name in setups if name in demand.robots]
    on_wheels = [setups[name].vehicle.traits.on_ground for name in names]
    if any(on_wheels) and not all(on_wheels):
        odd = list(setups).index(names[on_wheels.index(not on_wheels[0])])
        yield (
            demand.keys.get("members", f"robots.{odd}.{'ring' if demand.ring else 'platform'}"),
            "robots on wheels cannot share a ring with others: give them all one platform, "
            "or list `rings` and give each kind its own",
        )
    if not demand.radius and len(demand.members) > 1:
        yield (
            demand.keys.get("members", demand.keys["ring"]),
            f"{demand.when}the pole {demand.ring} holds one robot, and has {len(demand.members)}; "
            "give it a radius, or move the others to another ring",
        )


def crossing_problems(stage: Sequence[Demand], setups: Mapping[str, RobotSetup]) -> list[Problem]:
    """Take the demands of all rings in one stage. The closest pair comes first."""
    found = []
    for fixed, other in itertools.combinations((d for d in stage if d.robots), 2):
        kinds = {setups[name].vehicle: setups[name] for name in fixed.robots | other.robots}
        margins = [Margins(setup) for setup in kinds.values()]
        separation, downwash = max(m.separation for m in margins), min(m.downwash for m in margins)
        if fixed.keys["ring"].startswith("events"):  # Blame the one that was changed.
            fixed, other = other, fixed
        if message := crossing(fixed, other, separation, downwash):
            apart = math.hypot(
                other.radius - fixed.radius, (other.height - fixed.height) / downwash
            )
            found.append((apart, other.keys["ring"], message))
    return [(key, message) for _, key, message in sorted(found)]


def crossing(fixed: Demand, other: Demand, separation: float, downwash: float) -> str:
    """Say how to change the `other` ring, if robots on the two would be too close."""

    def is_clear(across: float, above: float, stretch: float = downwash) -> bool:
        for first, second, normal in map(geo.axes, fixed.planes):
            for phase in _PHASES:
                outward = math.cos(phase) * first[2] + math.sin(phase) * second[2]
                rise = across * outward + above * normal[2]
                if across**2 + above**2 - rise**2 * (1 - stretch**-2) <= separation**2:
                    return False
        return True

    across, above = other.radius - fixed.radius, other.height - fixed.height
    if is_clear(across, above):
        return ""
    fault = "lie in each other's downwash" if is_clear(across, above, 1.0) else "cross"
    opening = (
        f"{other.when}the rings {fixed.ring} and {other.ring} {fault}: they are "
        f"{math.hypot(across, above):.2f} m apart; the nearest feasible"
    )
    if other.sphere and (across or above):
        sphere = other.sphere
        radius = _first(sphere, 1, lambda r: is_clear(across * r / sphere, above * r / sphere))
        return f"{opening} controller.radius is {radius:g} m"
    height = _first(other.height, above, lambda h: is_clear(across, h - fixed.height))
    radius = _first(other.radius, across, lambda r: is_clear(r - fixed.radius, above))
    if radius < separation:
        radius = _first(fixed.radius, 1, lambda r: is_clear(r - fixed.radius, above))
    fixes = [f"height of {other.ring} is {height:g} m"] * (not other.on_ground)
    return f"{opening} {', or its '.join([*fixes, f'radius {radius:g} m'])}"


def _first(start: float, direction: float, works: Callable[[float], bool]) -> float:
    """Return the round value that works and is nearest to a start that does not, on one side."""
    step, origin = math.copysign(_STEP, direction), round(start, 2)
    low, high = 0, 1
    while not works(origin + high * step):
        low, high = high, 2 * high
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if works(origin + middle * step) else (middle, high)
    return round(origin + high * step, 2)
