"""Targets that react to the team."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Callable, Sequence

from encirclement_ros import geometry as geo
from encirclement_ros.errors import InputError
from encirclement_ros.geometry import ZERO, Vector
from encirclement_ros.snapshot import Snapshot

Reaction = Callable[[Snapshot], Sequence[float]]
"""Returns the target's velocity, m/s, in the world frame."""

_LOYALTY = 1.1
"""Another gap must be so many times wider, or in an even ring it would turn at every tick."""


def velocity_of(reaction: Reaction, snapshot: Snapshot) -> Vector:
    result = reaction(snapshot)
    try:
        x, y, z = map(float, result)
        if math.isfinite(x + y + z):
            return x, y, z
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"target: at {snapshot.time:g} s it returned {reprlib.repr(result)}; "
        "return a velocity of three finite numbers"
    )


class Evader:
    """Makes for the middle of the widest gap, in the ring's plane."""

    def __init__(self, speed: float) -> None:
        self._speed = speed
        self._after = ""
        """The robot at which its gap begins."""

    def __call__(self, snapshot: Snapshot) -> Vector:
        along, across, _ = geo.axes(snapshot.plane)
        phases = {}
        for name in sorted(snapshot.members & snapshot.positions.keys()):
            offset = geo.subtract(snapshot.positions[name], snapshot.target)
            phases[name] = math.atan2(geo.dot(offset, across), geo.dot(offset, along))
        if not phases:
            return ZERO
        order = sorted(phases, key=phases.__getitem__)
        ends = [*(phases[name] for name in order[1:]), phases[order[0]] + math.tau]
        gaps = {name: end - phases[name] for name, end in zip(order, ends, strict=True)}
        self._after = max(gaps, key=lambda name: gaps[name] * _LOYALTY ** (name == self._after))
        way = phases[self._after] + gaps[self._after] / 2
        direction = geo.add_scaled(geo.scale(along, math.cos(way)), across, math.sin(way))
        return geo.scale(direction, self._speed)
