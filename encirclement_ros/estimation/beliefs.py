"""What a robot's sensor tells its estimator, and what estimators that fuse tell each other."""

from __future__ import annotations

import math
from typing import NamedTuple

from encirclement_ros import geometry as geo
from encirclement_ros.geometry import Vector
from encirclement_ros.messages import TargetEstimate

LATEST_SIGHTING = 0.8
"""How long, s, after its image a sighting is still of use."""
LEAST_NOISE = {"position": 0.003, "bearing": 0.001}
"""No robot knows its own pose better than this, m or rad."""


class Sighting(NamedTuple):
    stamp: float
    offset: Vector
    """To the target, in the sensor's frame (x ahead, y left, z up), m. A bearing has any length."""


class Observation(NamedTuple):
    """A sighting in the world frame, at a steady time."""

    time: float
    origin: Vector
    offset: Vector
    """From `origin` to the target, m; of unit length in a bearing."""
    is_bearing: bool
    noise: float
    """m, or rad in a bearing."""
    confirmed: bool = True
    is_alone: bool = True
    """False if the sensor has lately reported several things at once."""
    timing: tuple[float, Vector, Vector] | None = None
    """How wrong its time may be, s, and the sensor's velocity and angular velocity about then."""

    @classmethod
    def tracked(cls, sample: TargetEstimate) -> Observation:
        """Return a position from outside tracking as one more observation."""
        noise = max(math.sqrt(sample.covariance[0]), LEAST_NOISE["position"])
        return cls(sample.stamp, sample.position, geo.ZERO, False, noise)

    @property
    def point(self) -> Vector:
        return geo.add(self.origin, self.offset)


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
    lag: float = 0.0
    """The covariance is of this long before the estimate, s: of the newest image behind it."""
