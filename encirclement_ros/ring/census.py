"""Rank, count and means, passed round the ring in messages of constant size.

The robot with the least name leads. Each robot adds itself to its predecessor's running sums; the
leader reads the totals off its own predecessor, and they travel on with the next lap. Nothing is
remembered beyond the latest message, so any wrong state washes out.
"""

from __future__ import annotations

import math
from typing import Final

from encirclement_ros.messages import Census

LONGEST_ARC: Final = 2 * math.tau
"""A claim that has travelled this far without meeting its leader has none, and is dropped."""


def next_census(
    heard: Census | None,
    gap: float,
    name: str,
    forcing: float,
    integrator: float,
) -> Census:
    """Return a robot's census from its predecessor's, which is `gap` radians behind."""
    if heard is None:
        return Census(name, 0, 0.0, forcing, integrator, 1, forcing, integrator)
    leader, rank, arc = heard.leader, heard.rank + 1, heard.arc + gap
    forcing_sum, integrator_sum = heard.forcing_sum, heard.integrator_sum
    if leader and leader < name and arc < LONGEST_ARC:
        return Census(
            leader,
            rank,
            arc,
            forcing_sum + forcing,
            integrator_sum + integrator,
            heard.size,
            heard.mean_forcing,
            heard.mean_integrator,
            heard.lock_rate,
        )
    if leader == name:
        return Census(
            name, 0, 0.0, forcing, integrator, rank, forcing_sum / rank, integrator_sum / rank
        )
    return Census(name, 0, 0.0, forcing, integrator)
