"""Rigid motions of the plane, and sightings as seen through them."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence

from encirclement_ros.localization.messages import Sightings


class Transform2D:
    """Takes points from another robot's odometry frame to ours."""

    __slots__ = ("rotation", "translation")

    def __init__(self, rotation: complex = 1.0, translation: complex = 0.0) -> None:
        self.rotation, self.translation = rotation, translation

    def apply(self, point: complex) -> complex:
        return self.rotation * point + self.translation

    def undo(self, point: complex) -> complex:
        return (point - self.translation) / self.rotation

    def inverse(self) -> Transform2D:
        return Transform2D(1.0 / self.rotation, self.undo(0.0j))

    def after(self, first: Transform2D) -> Transform2D:
        """Return the frame that applies `first`, then this one."""
        return Transform2D(self.rotation * first.rotation, self.apply(first.translation))

    def nudged(self, pivot: complex, shift: complex, angle: float) -> Transform2D:
        """Return this frame turned by an angle (rad) about one of our points, then shifted."""
        turn = cmath.rect(1.0, angle)
        return Transform2D(self.rotation * turn, pivot + shift + (self.translation - pivot) * turn)


def fit_frame(theirs: Sequence[complex], ours: Sequence[complex]) -> Transform2D:
    """Return the least-squares frame for two or more pairs of points."""
    their_mean, our_mean = sum(theirs) / len(theirs), sum(ours) / len(ours)
    correlation = sum(
        (our - our_mean) * (their - their_mean).conjugate()
        for their, our in zip(theirs, ours, strict=True)
    )
    rotation = cmath.rect(1.0, cmath.phase(correlation))
    return Transform2D(rotation, our_mean - rotation * their_mean)


def position_at(sightings: Sightings, time: float) -> complex:
    """Return the sender's position in its own frame, extrapolated to a nearby time."""
    age = time - sightings.stamp
    return sightings.position + sightings.velocity * age if age else sightings.position


def sees_empty(sightings: Sightings, frame: Transform2D, point: complex) -> bool:
    """Return whether the sender's beams passed right through a body centred on our `point`."""
    origin, first_angle, sector_angle, clearances = sightings.free_space
    offset = (point - frame.translation) / frame.rotation - origin
    sweep = (cmath.phase(offset) - first_angle) % math.copysign(math.tau, sector_angle)
    sector = int(sweep / sector_angle)
    return sector < len(clearances) and clearances[sector] > abs(offset)
