"""How fast a scenario's rings can turn on its link, and which are asked for more."""

from __future__ import annotations

import math
from collections.abc import Iterator

from encirclement_ros.checks.demands import Demand, demands
from encirclement_ros.checks.guarantees import Guarantee
from encirclement_ros.claims.planner import OUTAGE
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.sim.world import target_is_grounded
from encirclement_ros.task.pace import Pace

_RARE = 1e-3
"""The share of runs that may end in a long burst of loss without a word from `check`."""


def fastest_turns(scenario: Scenario) -> list[str]:
    """Return a line for each ring that the link limits, in its tightest stage."""
    least: dict[str, float] = {}
    for demand, _, fastest in _limits(scenario):
        least[demand.ring] = min(fastest, least.get(demand.ring, math.inf))
    return [
        f"{_name(ring)} can turn at up to {fastest:.2f} rad/s" for ring, fastest in least.items()
    ]


def steady_pace(scenario: Scenario) -> list[Guarantee]:
    """Bursts have no greatest length, so on such a link a ring can be safe but not steady."""
    network, count = scenario.network, len(scenario.robots)
    if not (network.loss and network.burst and count > 1):
        return []
    bridged = OUTAGE + network.burst
    links = 2 * count * network.loss * math.exp(-bridged / network.burst)
    holds = links * (1.0 + scenario.verdict.hold_time / network.burst) < _RARE
    detail = f"it flies through bursts of {bridged:g} s, and " + (
        "longer ones are rare"
        if holds
        else "falters in longer ones. That is safe, but fails a run that ends just then"
    )
    return [Guarantee("a steady pace", holds, detail)]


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
