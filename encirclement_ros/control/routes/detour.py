"""Bends the circle round what stands on it, so that the phases stay even and keep turning."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Final, NamedTuple

from encirclement_ros import geometry as geo
from encirclement_ros.cell import BOTTOM, TOP
from encirclement_ros.projection import Limit
from encirclement_ros.ring.peer import NearbyRobot
from encirclement_ros.settings.margins import Margins
from encirclement_ros.task.frame import TargetFrame

_SWERVE_SHARE: Final = 0.35
"""The part of a vehicle's acceleration that a bend may take."""
_FORESIGHT: Final = 4.0
"""How long, s, the target is taken to keep its course."""


class Bend(NamedTuple):
    phase: float
    half_width: float
    """rad."""
    offset: float
    """Of its top from the circle, m; outward is positive."""
    flat: float = 0.0
    """Half the width of its top, rad, which `half_width` does not include."""


class Orbit(NamedTuple):
    frame: TargetFrame
    radius: float
    """m."""
    angular_speed: float
    """rad/s."""
    team_size: int

    @property
    def sweep(self) -> float:
        """How fast things that stand pass the robot at the most, rad/s."""
        return abs(self.angular_speed) + geo.norm(self.frame.velocity) / self.radius

    def frame_on_passing(self, place: geo.Vector, own_phase: float) -> TargetFrame:
        """Return the frame of the moment at which a robot passes, or passed, a place.

        Judged by where it is now, a place that drifts across the circle would push the robot ahead
        of it.
        """
        frame = self.frame
        if self.angular_speed and frame.velocity != geo.ZERO:
            for _ in range(3):  # The place's phase changes meanwhile.
                ahead = geo.wrap_angle(frame.cylindrical(place)[1] - own_phase) / self.angular_speed
                frame = self.frame.after(geo.clamp(ahead, -_FORESIGHT, _FORESIGHT))
        return frame


def largest_doubt(radius: float) -> float:
    """Return the uncertainty, m, beyond which a robot cannot be said to be on a circle, m."""
    return max(radius / 2, 1.0)


def bends_round(
    others: Iterable[NearbyRobot],
    orbit: Orbit,
    own_phase: float,
    max_speed: float,
    margins: Margins,
    walls: Sequence[Limit] = (),
) -> list[Bend]:
    """Return the bends in the way of a robot at a phase, rad, with a speed limit, m/s.

    `walls` are outward normals, with how far along each a robot may go.
    """
    bends = []
    radius, speed = orbit.radius, abs(orbit.angular_speed) * orbit.radius
    room = 1.3 * margins.separation + 0.6 * margins.stopping_distance(speed)
    sides = (reach - geo.dot(wall, orbit.frame.centre) for wall, reach in walls if not wall[2])
    fenced = min(sides, default=math.inf)
    for other in others:
        if not other.still and other.column_top is None:
            continue
        if other.uncertainty > largest_doubt(radius):  # The way round would be a flight into doubt.
            continue
        frame = orbit.frame_on_passing(other.position, own_phase)
        reached = list(_reached(other, frame, room, margins))
        if not reached:
            continue
        inner = min(distance - clearance for distance, _, clearance in reached)
        outer = max(distance + clearance for distance, _, clearance in reached)
        if not inner < radius < outer:
            continue
        fits_inside = inner > margins.target_clearance + margins.separation / 2
        too_fast = speed * outer / radius > 0.9 * max_speed
        # A bulge takes under half of the room to a fence, which is there for when things go wrong.
        no_room = too_fast or outer > (radius + fenced) / 2
        inside = fits_inside and (no_room or radius - inner < (outer - radius) / 2)
        offset = (inner if inside else outer) - radius
        length = max(2.3 * max(each[2] for each in reached), swerve_time(offset, margins) * speed)
        turns = [geo.wrap_angle(phase - reached[0][1]) for _, phase, _ in reached]
        middle, flat = reached[0][1] + (max(turns) + min(turns)) / 2, (max(turns) - min(turns)) / 2
        bends.append(Bend(middle, min(math.pi, length / radius), offset, flat))
    return bends


def height_from_plane(other: NearbyRobot, frame: TargetFrame) -> float:
    """Return the least distance, m, at which a robot may be from the ring's plane."""
    return min(abs(frame.cylindrical(place)[2]) for place in _places(other, frame))


def _places(other: NearbyRobot, frame: TargetFrame) -> list[geo.Vector]:
    """Return where a robot may be that is nearest to the plane: one point, or a cell's outline."""
    x, y, low = other.position
    corners, high = [(x, y)], low
    if other.cell is not None:
        corners, low, high = other.cell.outline(), -other.cell.reach[BOTTOM], other.cell.reach[TOP]
    elif other.column_top is not None:
        low, high = -math.inf, max(other.column_top, high)
    east, north, up = frame.centre
    nx, ny, nz = frame.axes[2]
    if abs(nz) <= 0.5:
        return [
            (x, y, z) for x, y in corners for z in {max(low, 0.0), geo.clamp(up, low, high), high}
        ]
    return [
        (x, y, geo.clamp(up - (nx * (x - east) + ny * (y - north)) / nz, low, high))
        for x, y in corners
    ]


def _reached(
    other: NearbyRobot, frame: TargetFrame, room: float, margins: Margins
) -> Iterator[tuple[float, float, float]]:
    """Yield the radius and phase of each of its places near the plane, and the clearance there."""
    normal = frame.axes[2]
    room += max(0.0, other.uncertainty - 0.25 * margins.separation)  # The room has that spare.
    for place in _places(other, frame):
        distance, phase, height = frame.cylindrical(place)
        if place[2] > margins.parked_height:
            height /= math.hypot(margins.downwash * normal[2], normal[0], normal[1])
        if abs(height) < margins.separation + other.uncertainty:
            yield distance, phase, math.sqrt(room**2 - height**2)


def swerve_time(offset: float, margins: Margins) -> float:
    """Return how long, s, a vehicle takes from the circle to the top of a bend."""
    return math.pi * math.sqrt(abs(offset) / (2 * _SWERVE_SHARE * (margins.braking or math.inf)))


def offset_at(bends: Iterable[Bend], phase: float) -> float:
    """Return how far outside the circle, m, the bent path is at a phase."""
    outward = inward = 0.0
    for bend in bends:
        share = max(0.0, abs(geo.wrap_angle(phase - bend.phase)) - bend.flat) / bend.half_width
        if share < 1.0:
            offset = bend.offset * math.cos(share * math.pi / 2) ** 2
            outward, inward = max(outward, offset), min(inward, offset)
    return outward + inward
