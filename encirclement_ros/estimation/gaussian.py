"""A belief about the target's position, velocity and acceleration, in the world frame.

Only the 9 x 9 covariance is left to numpy. Times are steady seconds.
"""

from __future__ import annotations

import functools
import math
from typing import Any, Final

import numpy as np
from numpy.typing import NDArray

from encirclement_ros import geometry as geo
from encirclement_ros.estimation import symmetric
from encirclement_ros.estimation.symmetric import Symmetric
from encirclement_ros.geometry import ZERO, Vector
from encirclement_ros.task.frame import MANOEUVRE_TIME, coast

Array = NDArray[Any]
Motion = tuple[Vector, Vector, Vector]
"""A position, a velocity and an acceleration."""

UNSEEN: Final = 0.5
"""After this long, s, with no sighting that fits, the target coasts and may be found elsewhere."""
GATE: Final = 25.0
"""The largest squared Mahalanobis distance at which two things are the same target."""
_TRIANGLE: Final = np.flatnonzero(np.tri(9))
"""The places of the lower triangle in a covariance."""
_SQUARE: Final = np.array(
    [[max(i, j) * (max(i, j) + 1) // 2 + min(i, j) for j in range(9)] for i in range(9)]
)
"""The places of a covariance in its lower triangle."""


class Gaussian:
    __slots__ = ("agility", "covariance", "motion", "place", "seen_at", "spread", "time")

    def __init__(
        self, time: float, motion: Motion, covariance: Array, agility: float, seen_at: float
    ) -> None:
        self.time, self.motion, self.covariance, self.agility = time, motion, covariance, agility
        self.seen_at = seen_at
        """When the newest sighting behind it came."""
        self.place = place = symmetric.corner(covariance[:3, :3].tolist())
        """The position's covariance, m^2."""
        self.spread = place[0] + place[2] + place[5]

    def at(self, time: float, coasting: bool = False) -> Gaussian:
        if not (nanoseconds := round((time - self.time) * 1e9)):
            return self
        step = nanoseconds / 1e9
        change, noise = _model(step, coasting or step > UNSEEN)
        covariance = change.dot(self.covariance).dot(change.T) + self.agility * noise
        motion = carried(self.motion, step, coasting)
        return Gaussian(time, motion, covariance, self.agility, self.seen_at)

    def with_agility(self, agility: float) -> Gaussian:
        return Gaussian(self.time, self.motion, self.covariance, agility, self.seen_at)

    def course(self, time: float) -> Vector:
        """Return where its present velocity takes it by a time."""
        return geo.add_scaled(self.motion[0], self.motion[1], time - self.time)

    def agrees_with(self, position: Vector, place: Symmetric) -> bool:
        gap = geo.subtract(self.motion[0], position)
        return (
            symmetric.product(gap, symmetric.inverse(symmetric.add(self.place, place)), gap) < GATE
        )

    def triangle(self) -> tuple[float, ...]:
        """Return the covariance as a `TargetBelief` has it."""
        return tuple(self.covariance.take(_TRIANGLE).tolist())


def from_triangle(triangle: tuple[float, ...]) -> Array | None:
    """Return the covariance in a `TargetBelief`, or None if it cannot be one."""
    if len(triangle) != len(_TRIANGLE) or not geo.is_finite(triangle):
        return None
    covariance = np.fromiter(triangle, float, len(triangle)).take(_SQUARE)
    try:
        np.linalg.cholesky(covariance)
    except np.linalg.LinAlgError:
        return None
    return covariance


def carried(motion: Motion, step: float, coasting: bool) -> Motion:
    position, velocity, acceleration = motion
    if coasting or step > UNSEEN:
        return coast(position, velocity, acceleration, step)
    mean_velocity = geo.add_scaled(velocity, acceleration, step / 2.0)
    return (
        geo.add_scaled(position, mean_velocity, step),
        geo.add_scaled(velocity, acceleration, step),
        acceleration,
    )


def before_coasting(motion: Motion, duration: float) -> Motion:
    """Return the motion that coasts to this one in a duration, s."""
    acceleration = geo.scale(motion[2], math.exp(duration / MANOEUVRE_TIME))
    moved, gained, _ = coast(ZERO, ZERO, acceleration, duration)
    velocity = geo.subtract(motion[1], gained)
    return (
        geo.add_scaled(geo.subtract(motion[0], moved), velocity, -duration),
        velocity,
        acceleration,
    )


def shifted(motion: Motion, change: list[float]) -> Motion:
    """`change` is in the order of the covariance."""
    return (
        geo.add(motion[0], (change[0], change[1], change[2])),
        geo.add(motion[1], (change[3], change[4], change[5])),
        geo.add(motion[2], (change[6], change[7], change[8])),
    )


def position_after(step: float) -> Array:
    """Return the 3 x 9 matrix that gives the position a step, s, later or earlier."""
    return _model(round(step * 1e9) / 1e9, False)[0][:3]


def intersect(beliefs: list[Gaussian]) -> Gaussian:
    """Fuse beliefs for one time, whatever they share. The latest sighting settles a conflict."""
    newest = beliefs[0]
    for other in beliefs[1:]:
        if (other.seen_at, newest.spread) > (newest.seen_at, other.spread):
            newest = other
    beliefs = [b for b in beliefs if b is newest or newest.agrees_with(b.motion[0], b.place)]
    if len(beliefs) == 1:
        return newest
    total = sum(1.0 / belief.spread for belief in beliefs)
    shares = [1.0 / belief.spread / total for belief in beliefs]
    gaps: list[float] = []
    log_agility = 0.0
    for share, belief in zip(shares, beliefs, strict=True):
        for part, newest_part in zip(belief.motion, newest.motion, strict=True):
            gaps += geo.scale(geo.subtract(part, newest_part), share)
        log_agility += share * math.log(belief.agility)
    information = np.linalg.inv(np.array([belief.covariance for belief in beliefs]))
    covariance = np.linalg.inv(np.dot(shares, information.reshape(-1, 81)).reshape(9, 9))
    motion = shifted(
        newest.motion, covariance.dot(np.dot(gaps, information.reshape(-1, 9))).tolist()
    )
    agility = math.exp(log_agility)
    return Gaussian(newest.time, motion, symmetrised(covariance), agility, newest.seen_at)


def symmetrised(covariance: Array) -> Array:
    return (covariance + covariance.T) * 0.5


@functools.lru_cache(maxsize=64)
def _model(step: float, coasting: bool) -> tuple[Array, Array]:
    """Return the state's transition over a step, s, and the covariance that unit agility adds."""
    change = np.array([[1.0, step, step**2 / 2], [0.0, 1.0, step], [0.0, 0.0, 1.0]])
    if coasting:
        change = np.array(coast((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0), step))
    t = max(step, 0.0)
    noise = np.array(
        [[t**5 / 20, t**4 / 8, t**3 / 6], [t**4 / 8, t**3 / 3, t**2 / 2], [t**3 / 6, t**2 / 2, t]]
    )
    return for_each_axis(change), for_each_axis(noise)


def for_each_axis(matrix: Array) -> Array:
    """Return the Kronecker product with the identity, which `np.kron` is slow to make."""
    return (matrix[:, None, :, None] * np.eye(3)[:, None, :]).reshape(9, 9)
