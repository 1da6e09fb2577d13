"""Bends the circle round what stands on it, so that the phases stay even and keep turning."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from encirclement_ros import geometry as geo
from encirclement_ros.control.projection import Limit
from encirclement_ros.ring.peer import NearbyRobot
from encirclement_ros.settings.margins import Margins
from encirclement_ros.task.frame import TargetFrame

_SWERVE_SHARE = 0.35
"""The part of a vehicle's acceleration that a bend may take."""
_FORESIGHT = 4.0
"""How long, s, the target is taken to keep its course."""


class Bend(NamedTuple):
    phase: float
    half_width: float
    """rad."""
    offset: float
    """Of its top from the circle, m; outward is positive."""

    def progress(self, phase: float) -> float:
        """Return where a phase is in the bend, which runs from -1 to 1."""
        return geo.wrap_angle(phase - self.phase) / self.half_width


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
        frame = orbit.frame_on_passing(other.position, own_phase)
        place, normal = other.position, frame.axes[2]
        if other.column_top is not None and abs(normal[2]) > 0.5:
            # Take the point of the column that is nearest to the plane.
            crossing = place[2] - frame.cylindrical(place)[2] / normal[2]
            place = (place[0], place[1], min(crossing, max(other.column_top, place[2])))
        distance, phase, height = frame.cylindrical(place)
        if place[2] > margins.parked_height:
            height /= math.hypot(margins.downwash * normal[2], normal[0], normal[1])
        if abs(height) >= margins.separation + other.uncertainty:
            continue
        doubt = max(0.0, other.uncertainty - 0.25 * margins.separation)  # The room has that spare.
        clearance = math.sqrt((room + doubt) ** 2 - height**2)
        inner, outer = distance - clearance, distance + clearance
        if not inner < radius < outer:
            continue
        fits_inside = inner > margins.target_clearance + margins.separation / 2
        too_fast = speed * outer / radius > 0.9 * max_speed
        # A bulge takes under half of the room to a fence, which is there for when things go wrong.
        no_room = too_fast or outer > (radius + fenced) / 2
        # The way of a robot that is leaving leads outwards, and ends at that robot.
        inside = fits_inside and (no_room or other.leaving or distance > radius + clearance / 3)
        offset = (inner if inside else outer) - radius
        length = max(2.3 * clearance, swerve_time(offset, margins) * speed)
        bends.append(Bend(phase, min(math.pi, length / radius), offset))
    return bends


def swerve_time(offset: float, margins: Margins) -> float:
    """Return how long, s, a vehicle takes from the circle to the top of a bend."""
    return math.pi * math.sqrt(abs(offset) / (2 * _SWERVE_SHARE * (margins.braking or math.inf)))


def offset_at(bends: Iterable[Bend], phase: float) -> float:
    """Return how far outside the circle, m, the bent path is at a phase."""
    outward = inward = 0.0
    for bend in bends:
        share = bend.progress(phase)
        if abs(share) < 1.0:
            offset = bend.offset * math.cos(share * math.pi / 2) ** 2
            outward, inward = max(outward, offset), min(inward, offset)
    return outward + inward
