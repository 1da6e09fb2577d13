"""The target's motion from its tracked positions, however noisy they are or agile it is.

Several constant-acceleration filters run side by side, from sluggish to instant, and each is scored
by how well it has lately predicted the next sample. The calmest one that is about as good as the
best gives the answer. So nothing needs to be told the noise. docs/figures.md has the figures.
"""

from __future__ import annotations

import math
from typing import Final

from encirclement_ros import geometry as geo
from encirclement_ros.geometry import ZERO, Vector
from encirclement_ros.messages import Odometry, TargetEstimate

HARDEST_ACCELERATION: Final = 10.0
"""m/s^2."""
JUMP_TIME: Final = 0.3
"""How long, s, samples must agree that the target is somewhere else before that is believed."""
_BANDWIDTHS = (0.4, 1.0, 2.5, 6.0, 15.0, 40.0, 120.0)
"""rad/s."""
_SCORE_TIME: Final = 0.5
_SCORE_SAMPLES: Final = 12
"""A score is a mean over this many seconds or samples, whichever is more."""
_AS_GOOD: Final = 1.25
_HOPELESS: Final = 4.0
"""Ratios of two scores."""
_GATE: Final = 4.0
"""In root-mean-square prediction errors, which are those of all three axes together."""
_SWERVE: Final = 1.0
"""The sudden change of velocity, m/s, that is still taken for a manoeuvre."""
_WARM_UP: Final = 4
"""Samples before there is any measure of the noise."""
_SHORTEST_STEP: Final = 0.01
_LONGEST_STEP: Final = 3.0
"""Samples closer than the first, s, came in a burst. After the second, the filters start afresh."""


class _Model:
    """A critically damped alpha-beta-gamma filter, whose gains suit any interval."""

    __slots__ = ("acceleration", "bandwidth", "position", "score", "velocity")

    def __init__(self, bandwidth: float, position: Vector) -> None:
        self.bandwidth, self.position = bandwidth, position
        self.velocity = self.acceleration = ZERO
        self.score = 0.0
        """The mean squared prediction error, m^2."""

    def miss(self, position: Vector, step: float) -> Vector:
        x, y, z = self.position
        vx, vy, vz = self.velocity
        ax, ay, az = self.acceleration
        half = step / 2
        return (
            position[0] - x - (vx + ax * half) * step,
            position[1] - y - (vy + ay * half) * step,
            position[2] - z - (vz + az * half) * step,
        )

    def update(self, position: Vector, step: float, weight: float) -> None:
        # This runs for every model at every sample, so the vectors are written out.
        x, y, z = self.miss(position, step)
        self.score += weight * (x * x + y * y + z * z - self.score)
        kept = math.exp(-self.bandwidth * step)
        left, new = kept * kept * kept, 1.0 - kept
        beta, gamma = 1.5 * new * new * (1.0 + kept) / step, new * new * new / (step * step)
        vx, vy, vz = self.velocity
        ax, ay, az = self.acceleration
        self.position = (position[0] - left * x, position[1] - left * y, position[2] - left * z)
        self.velocity = (
            vx + ax * step + beta * x,
            vy + ay * step + beta * y,
            vz + az * step + beta * z,
        )
        self.acceleration = (ax + gamma * x, ay + gamma * y, az + gamma * z)


class _Twist(_Model):
    """The sample's own velocity. It is believed only while it predicts better than any filter."""

    __slots__ = ("_change",)

    def __init__(self, sample: Odometry) -> None:
        super().__init__(math.inf, sample.position)
        self.velocity, self._change = sample.velocity, 0.0

    def adopt(self, sample: Odometry, step: float, weight: float) -> None:
        miss = self.miss(sample.position, step)
        change = geo.subtract(sample.velocity, self.velocity)
        size = geo.norm(change)
        self.score += weight * (geo.dot(miss, miss) - self.score)
        # A step shows in one difference and a curve in all. Only the curve will go on.
        borne_out = geo.limit_norm(change, 2 * self._change)
        self.acceleration = geo.scale(borne_out, 1.0 / max(step, _SHORTEST_STEP))
        self.position, self.velocity, self._change = sample.position, sample.velocity, size


class _Bank:
    def __init__(self, sample: Odometry) -> None:
        self.since = self.stamp = self._offered = sample.stamp
        self._models = [_Model(bandwidth, sample.position) for bandwidth in _BANDWIDTHS]
        self._twist = _Twist(sample)
        self._count = 0
        self.chosen: _Model = self._twist

    def update(self, sample: Odometry) -> bool:
        """Take a later sample, unless it does not fit."""
        step, interval = sample.stamp - self.stamp, sample.stamp - self._offered
        self._offered = sample.stamp
        if self._count >= _WARM_UP and not self._fits(sample, step, interval):
            return False
        self.stamp, self._count = sample.stamp, self._count + 1
        weight = max(1.0 / self._count, min(step / _SCORE_TIME, 1.0 / _SCORE_SAMPLES))
        self._twist.adopt(sample, step, weight)
        for model in self._models:
            model.update(sample.position, step, weight)
        self._choose()
        return True

    def _fits(self, sample: Odometry, step: float, interval: float) -> bool:
        # By the interval and not the step, or a wrong position would only have to last.
        interval = max(interval, _SHORTEST_STEP)
        reach = (_SWERVE + HARDEST_ACCELERATION * interval) * interval
        if self.chosen is self._twist:
            reach += math.dist(sample.velocity, self._twist.velocity) * interval
        miss = geo.norm(self.chosen.miss(sample.position, step))
        return miss <= reach + _GATE * math.sqrt(self.chosen.score)

    def _choose(self) -> None:
        models = self._models
        best = min([model.score for model in models])
        if self._twist.score <= best:
            self.chosen = self._twist
        else:
            self.chosen = next(model for model in models if model.score <= _AS_GOOD * best)
        # A calm filter would take minutes to get over a manoeuvre. It starts again from the next.
        for index in range(len(models) - 2, -1, -1):
            calm, quick = models[index], models[index + 1]
            if calm.score > _HOPELESS * quick.score:
                calm.position, calm.velocity = quick.position, quick.velocity
                calm.acceleration, calm.score = quick.acceleration, 2 * quick.score


class TargetFilter:
    """Stamps are steady seconds."""

    def __init__(self) -> None:
        self._bank: _Bank | None = None
        self._rival: _Bank | None = None
        """Follows the samples that are being rejected, in case it is they that are right."""
        self._stamp = -math.inf
        self.rejected = 0

    def update(self, sample: Odometry) -> TargetEstimate | None:
        """Return the motion at the sample's stamp, or None if the sample is old or an outlier."""
        if sample.stamp < self._stamp + 1e-6:
            return None
        self._stamp, bank = sample.stamp, self._bank
        if not geo.is_finite(sample.velocity):
            sample = sample._replace(velocity=ZERO)
        if bank is None or sample.stamp - bank.stamp > _LONGEST_STEP:
            bank = _Bank(sample)
        elif not bank.update(sample):
            if self._rival is None or not self._rival.update(sample):
                self._rival = _Bank(sample)
            if sample.stamp - self._rival.since < JUMP_TIME - 1e-6:
                self.rejected += 1
                return None
            bank = self._rival
        self._bank, self._rival, model = bank, None, bank.chosen
        variance = model.score / 3
        return TargetEstimate(
            sample.stamp,
            model.position,
            model.velocity,
            acceleration=geo.limit_norm(model.acceleration, HARDEST_ACCELERATION),
            covariance=(variance, 0.0, variance, 0.0, 0.0, variance),
        )
