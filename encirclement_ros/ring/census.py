"""Rank, count and means, passed round the ring in messages of constant size.

The robot with the least name leads. Each robot adds itself to its predecessor's running sums; the
leader reads the totals off its own predecessor, and they travel on with the next lap. Nothing is
remembered beyond the latest message, so any wrong state washes out.
"""

from __future__ import annotations

import math

from encirclement_ros.messages import Census

LONGEST_ARC = 2 * math.tau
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
    leader, rank, arc, forcing_sum, integrator_sum = heard[:5]
    if leader and leader < name and arc + gap < LONGEST_ARC:
        forcing_sum, integrator_sum = forcing_sum + forcing, integrator_sum + integrator
        return Census(leader, rank + 1, arc + gap, forcing_sum, integrator_sum, *heard[5:])
    if leader == name:
        count = rank + 1
        return Census(
            name, 0, 0.0, forcing, integrator, count, forcing_sum / count, integrator_sum / count
        )
    return Census(name, 0, 0.0, forcing, integrator)
