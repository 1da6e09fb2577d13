"""Regular polyhedra as rings on a sphere, and which robot goes to which."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from encirclement_ros.settings.rings import LockSettings, RingSettings


class _Level(NamedTuple):
    name: str
    latitude: float
    """rad."""
    places: int
    twist: float | None = None
    """From the ring named `lower`, rad, if it is locked to that."""


_POLE, _CORNER, _BELT = math.pi / 2, math.asin(1 / math.sqrt(3)), math.atan(0.5)
SHAPES = {
    "tetrahedron": (_Level("top", _POLE, 1), _Level("lower", -math.asin(1 / 3), 3)),
    # On a face rather than a corner, so that no quadrotor flies straight above another.
    "octahedron": (_Level("upper", _CORNER, 3, math.pi / 3), _Level("lower", -_CORNER, 3)),
    "cube": (_Level("upper", _CORNER, 4, 0.0), _Level("lower", -_CORNER, 4)),
    "icosahedron": (
        _Level("top", _POLE, 1),
        _Level("upper", _BELT, 5, math.pi / 5),
        _Level("lower", -_BELT, 5),
        _Level("bottom", -_POLE, 1),
    ),
}
"""From the top down."""


def shape_rings(shape: str) -> tuple[RingSettings, ...]:
    return tuple(
        RingSettings(
            name=name,
            latitude=latitude,
            lock=None if twist is None else LockSettings(to="lower", angle=twist),
        )
        for name, latitude, _, twist in SHAPES[shape]
    )


def share_out(shape: str, chosen: Mapping[str, str], from_top: Sequence[str]) -> dict[str, str]:
    """Give each robot a ring. Those that have `chosen` none take the free places in turn.

    Raises:
        ValueError: if places stay free, or a robot is left over.
    """
    taken = Counter(chosen.values())
    free = [level.name for level in SHAPES[shape] for _ in range(level.places - taken[level.name])]
    if len(free) != len(from_top):
        corners = sum(level.places for level in SHAPES[shape])
        fix = f"add {len(free) - len(from_top)} more, or list `rings` of your own"
        if len(free) < len(from_top):
            fix = f"remove {len(from_top) - len(free)}, or give the spare ones a `ring`"
        raise ValueError(f"the {shape} takes {corners} robots; {fix}")
    return {**chosen, **dict(zip(from_top, free, strict=True))}
