"""What a robot's sensor tells its estimator, and what estimators that fuse tell each other."""

from __future__ import annotations

from typing import NamedTuple

from encirclement_ros.geometry import Vector
from encirclement_ros.messages import TargetEstimate


class Sighting(NamedTuple):
    stamp: float
    offset: Vector
    """To the target, in the sensor's frame (x ahead, y left, z up), m. A bearing has any length."""


class SightLine(NamedTuple):
    """A bearing in the world frame."""

    origin: Vector
    direction: Vector
    """Of unit length."""
    noise: float
    """rad."""
    age: float = 0.0
    """At the stamp of the message that holds it, s."""


class TargetBelief(NamedTuple):
    """One robot's share in the fusion, on its `target_belief` topic."""

    stamp: float
    estimate: TargetEstimate | None = None
    covariance: tuple[float, ...] = ()
    """Of the estimate's position, velocity and acceleration: the lower triangle, row by row."""
    agility: float = 0.0
    """The spectral density of jerk that the sender has learnt to allow the target, m^2/s^5."""
    line: SightLine | None = None
    """Until there is an estimate: a bearing that another robot can cross with its own."""
