"""How far one snapshot is from the formation, and how close its robots are to each other."""

from __future__ import annotations

import cmath
import itertools
import math
from collections.abc import Container, Iterable, Mapping
from typing import Final, NamedTuple

from encirclement_ros import geometry as geo
from encirclement_ros.geometry import Vector
from encirclement_ros.snapshot import Snapshot

SMALL_TEAM: Final = 48
"""Up to this many robots, trying every pair is cheaper than building a tree."""


class Place(NamedTuple):
    """A robot's cylindrical coordinates in the target frame. Places sort round the ring."""

    phase: float
    """rad, in [-pi, pi]."""
    name: str
    radius: float
    height: float


class Signals(NamedTuple):
    """The paper's four error signals for one robot."""

    radius: float
    """m, positive outside the circle."""
    phase: float
    """rad ahead of the point midway between its two neighbours."""
    angular_speed: float
    """rad/s above the speed asked for; NaN until the robot has been seen twice."""
    height: float
    """m above the plane."""


class MeasuredRing(NamedTuple):
    name: str
    snapshot: Snapshot
    """This ring alone, as if it were a plain one."""
    places: list[Place]
    lock_error: float | None = None
    """How far its pattern is from the angle of its lock, as a fraction of its even gap."""
    bearing_error: float | None = None
    """Of an arc's middle, rad."""
    gives_way: bool = False
    """Whether its robots may leave their places, to keep the target in view."""


def rings_of(snapshot: Snapshot, grounded: Container[str] = ()) -> list[MeasuredRing]:
    if not (snapshot.rings or snapshot.height):
        return [MeasuredRing("", snapshot, ring_of(snapshot, grounded))]
    rings = {
        name: MeasuredRing(name, alone, ring_of(alone, grounded))
        for name, alone in snapshot.by_ring().items()
    }
    for ring in snapshot.rings:
        own, other = rings[ring.name], rings.get(ring.lock_to)
        if own.places and other and other.places:
            error = _lock_error(own.places, other.places, ring.lock_angle)
            rings[ring.name] = own._replace(lock_error=error)
    return list(rings.values())


def _lock_error(own: list[Place], other: list[Place], angle: float) -> float:
    def pattern(ring: list[Place]) -> float:
        return cmath.phase(sum(cmath.rect(1.0, len(ring) * p.phase) for p in ring)) / len(ring)

    if not math.isfinite(sum(place.phase for place in (*own, *other))):
        return math.inf
    turns = (pattern(own) - pattern(other) - angle) / math.tau
    repeats = math.lcm(len(own), len(other))
    return abs(turns - round(turns * repeats) / repeats) * len(own)


def ring_of(snapshot: Snapshot, grounded: Container[str] = ()) -> list[Place]:
    """Return the members' places in order of phase. Grounded robots have no height to hold.

    One that has a goal of its own is placed as far from the circle as it is from that.
    """
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = geo.axes(snapshot.plane)
    target_x, target_y, target_z = snapshot.target
    members, goals = snapshot.members, snapshot.goals
    ring = []
    for name, (x, y, z) in snapshot.positions.items():
        if name in members:
            x, y, z = x - target_x, y - target_y, 0.0 if name in grounded else z - target_z
            along, across = x * xx + y * xy + z * xz, x * yx + y * yy + z * yz
            height = x * zx + y * zy + z * zz
            phase = math.atan2(across, along) if snapshot.radius else 0.0  # A pole has none.
            radius = math.sqrt(along * along + across * across)
            if goal := goals and goals.get(name):
                radius, height = radius - goal[0] + snapshot.radius, height - goal[1]
            ring.append(Place(phase, name, radius, height))
    ring.sort()
    return ring


def gaps_of(ring: list[Place]) -> list[float]:
    """Return the angle, rad, from each place forward to the next. The gaps sum to 2 pi."""
    if not ring:
        return []
    gaps = [ahead.phase - place.phase for place, ahead in itertools.pairwise(ring)]
    gaps.append(ring[0].phase + math.tau - ring[-1].phase)
    return gaps


def gaps_on(ring: list[Place], arc: tuple[float, float] | None) -> tuple[list[float], float]:
    """Return the gaps and the even gap, rad. The widest is outside an arc, and counts as even."""
    gaps, even = gaps_of(ring), math.tau / max(len(ring), 1)
    if arc is not None and len(ring) > 1:
        gaps[gaps.index(max(gaps))] = even = min(even, arc[0] / (len(ring) - 1))
    return gaps, even


def worst_errors(
    ring: list[Place], radius: float, arc: tuple[float, float] | None = None
) -> tuple[float, float, float]:
    """Return the worst radius error (m), height (m) and gap error (fraction of the even gap)."""
    if not ring:
        return 0.0, 0.0, 0.0
    worst_radius = worst_height = worst_gap = 0.0
    for place in ring:
        outside, above = abs(place.radius - radius), abs(place.height)
        if not outside + above < math.inf:
            return math.inf, math.inf, math.inf
        worst_radius = outside if outside > worst_radius else worst_radius
        worst_height = above if above > worst_height else worst_height
    gaps, even = gaps_on(ring, arc)
    for gap in gaps:
        if abs(gap - even) > worst_gap:
            worst_gap = abs(gap - even)
    return worst_radius, worst_height, worst_gap / even


def formation_errors(
    snapshot: Snapshot, grounded: Container[str] = ()
) -> tuple[float, float, float]:
    """Return the members' worst radius (m), height (m) and gap (fraction) errors; 0 with none."""
    rings = rings_of(snapshot, grounded)
    errors = [worst_errors(ring.places, ring.snapshot.radius, snapshot.arc) for ring in rings]
    radius, height, gap = map(max, zip(*errors, strict=True))
    return radius, height, gap


def team_signals(
    rings: list[MeasuredRing], earlier: list[Place], elapsed: float
) -> dict[str, Signals]:
    """Return `error_signals` for every ring. `earlier` holds the places of them all."""
    signals = {}
    for ring in rings:
        signals.update(error_signals(ring.snapshot, ring.places, earlier, elapsed))
    return signals


def all_places(rings: list[MeasuredRing]) -> list[Place]:
    return [place for ring in rings for place in ring.places]


def error_signals(
    snapshot: Snapshot, ring: list[Place], earlier: list[Place], elapsed: float
) -> dict[str, Signals]:
    """Return each member's signals, given the ring now and as it was `elapsed` seconds before."""
    before = {place.name: place.phase for place in earlier} if elapsed > 0.0 else {}
    gaps, _ = gaps_on(ring, snapshot.arc)
    signals = {}
    for index, (phase, name, radius, height) in enumerate(ring):
        # Wrapping the surplus, and not the turn, stays right at more than half a lap a sample.
        surplus = phase - before.get(name, math.nan) - snapshot.angular_speed * elapsed
        signals[name] = Signals(
            radius - snapshot.radius,
            (gaps[index - 1] - gaps[index]) / 2,
            geo.wrap_angle(surplus) / elapsed if before else math.nan,
            height,
        )
    return signals


def least_distance(positions: Mapping[str, Vector] | Iterable[Vector]) -> float:
    """Return the distance, m, between the two closest robots; infinity with fewer than two."""
    points = list(positions.values() if isinstance(positions, Mapping) else positions)
    if len(points) <= SMALL_TEAM:
        pairs = itertools.combinations(points, 2)
        return min(itertools.starmap(math.dist, pairs), default=math.inf)
    from scipy.spatial import KDTree  # Slow to import, and small teams never need it.

    tree = KDTree(points)
    return float(tree.query(tree.data, k=2)[0][:, 1].min())


def pairs_within(positions: Mapping[str, Vector], reach: float) -> list[tuple[str, str]]:
    """Return the pairs of robots that are at most `reach` metres apart."""
    if len(positions) <= SMALL_TEAM:
        pairs = itertools.combinations(positions, 2)
        return [(a, b) for a, b in pairs if math.dist(positions[a], positions[b]) <= reach]
    from scipy.spatial import KDTree

    names = list(positions)
    found = KDTree(list(positions.values())).query_pairs(reach)
    return [(names[first], names[second]) for first, second in sorted(found)]
