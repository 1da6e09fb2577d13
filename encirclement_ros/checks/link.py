"""How fast a scenario's rings can turn on its link, and which are asked for more."""

from __future__ import annotations

import math
from collections.abc import Iterator

from encirclement_ros.checks.demands import Demand, demands
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.sim.world import target_is_grounded
from encirclement_ros.task.pace import Pace


def fastest_turns(scenario: Scenario) -> list[str]:
    """Return a line for each ring that the link limits, in its tightest stage."""
    least: dict[str, float] = {}
    for demand, _, fastest in _limits(scenario):
        least[demand.ring] = min(fastest, least.get(demand.ring, math.inf))
    return [
        f"{_name(ring)} can turn at up to {fastest:.2f} rad/s" for ring, fastest in least.items()
    ]


def link_warnings(scenario: Scenario) -> list[tuple[str, str]]:
    """Return the key and the warning for each speed that the link does not allow."""
    warnings: dict[str, str] = {}
    for demand, pace, fastest in _limits(scenario):
        if abs(demand.angular_speed) > fastest or (demand.target_speed and not fastest):
            outcome = f"turns at {fastest:.2f} rad/s, not {abs(demand.angular_speed):.2f}"
            if not fastest and pace.fastest(demand.radius, len(demand.members), 0.0):
                outcome = f"cannot turn, and may lose a target at {demand.target_speed:.2f} m/s"
            warnings.setdefault(
                demand.keys["angular_speed"],
                f"{demand.when}{_name(demand.ring)} {outcome}, so that each robot can stop behind "
                "one that falls silent; widen it or improve the link, or set "
                "`safety.on_split: carry_on`, which keeps the pace without the guarantee",
            )
    return list(warnings.items())


def _limits(scenario: Scenario) -> Iterator[tuple[Demand, Pace, float]]:
    setups = scenario.setups()
    if not (pace := Pace.of(next(iter(setups.values())))).lag:
        return
    for stage in demands(scenario, setups, target_is_grounded(scenario, setups)):
        for demand in stage:
            fastest = pace.fastest(demand.radius, len(demand.members), demand.target_speed)
            if fastest < math.inf:
                yield demand, pace, fastest


def _name(ring: str) -> str:
    return f"the ring {ring}" if ring else "the ring"
