"""A Kalman filter of a robot's own position and velocity, and of the push that it is under.

It predicts by the sums of the commands, which can be looked up for any recent time. So a sample
counts at its stamp however late it comes, and the estimate is carried from there to the present.
The three axes have the same model and noise, and so share one covariance.
"""

from __future__ import annotations

import math
from typing import Final

from encirclement_ros import geometry as geo
from encirclement_ros.estimation.reckoning import MotionModel, Reckoned
from encirclement_ros.estimation.scatter import Scatter
from encirclement_ros.geometry import ZERO, Vector
from encirclement_ros.messages import Odometry

_EXACT_POSITION: Final = 5e-4
_EXACT_VELOCITY: Final = 0.01
_EXACT_YAW: Final = 0.005
"""Noise under these, m, m/s and rad, is not worth filtering."""
_SMALL_TURN: Final = 0.3
"""rad."""
_FIRST_SAMPLES: Final = 4
"""So many are taken as they are, because their noise is not known yet."""
_STEP: Final = 0.02
"""A surprise over this, m, that the noise cannot explain shifts the position and nothing else."""
_WILD_VELOCITY: Final = 0.15
"""A twist that leaps by more, m/s, and beyond its noise, waits for the positions to agree."""
_TWIST_MEMORY: Final = 0.5
_BIAS_MEMORY: Final = 2.0
"""Time constants, s."""
_LARGEST_BIAS: Final = 6.0
"""m/s^2."""
_CERTAIN = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


class Fix:
    """The state at the time of a sample, world frame."""

    __slots__ = ("bias", "position", "reckoned", "velocity")

    def __init__(
        self, reckoned: Reckoned, position: Vector, velocity: Vector, bias: Vector = ZERO
    ) -> None:
        self.reckoned, self.position, self.velocity = reckoned, position, velocity
        self.bias = bias
        """The acceleration that the commands do not explain: wind, or a wrong mass."""

    def carried_to(self, later: Reckoned) -> tuple[Vector, Vector]:
        """Return the position and the velocity that the commands since then lead to."""
        then, position, velocity = self.reckoned, self.position, self.velocity
        step = later.time - then.time
        if step == 0.0:
            return position, velocity
        x, y, z = position
        x0, y0, z0 = then.position
        x1, y1, z1 = later.position
        u, v, w = velocity
        u0, v0, w0 = then.velocity
        u1, v1, w1 = later.velocity
        u, v, w = u - u0, v - v0, w - w0
        a, b, c = self.bias
        half = step * step / 2.0
        return (
            (
                x + (x1 - x0) + u * step + a * half,
                y + (y1 - y0) + v * step + b * half,
                z + (z1 - z0) + w * step + c * half,
            ),
            (u1 + u + a * step, v1 + v + b * step, w1 + w + c * step),
        )


class OwnState:
    def __init__(self, model: MotionModel, axes: int) -> None:
        self._model = model
        self.fix = Fix(Reckoned(0.0), ZERO, ZERO)
        self.usual_bias = ZERO
        """The bias over the last seconds."""
        self.samples = 0
        self.position_noise = Scatter(axes, _EXACT_POSITION)
        self._velocity_noise = Scatter(axes, _EXACT_VELOCITY)
        self.yaw_offset = 0.0
        """The heading less the sum of the commanded turns, rad, not wrapped."""
        self.yaw_noise, self._yaw_heard = Scatter(1, _EXACT_YAW), 0.0
        self.exact = True
        """Whether the feed has no noise, and a twist that agrees with its positions."""
        self._covariance = _CERTAIN
        self._heard: Odometry | None = None
        self._twist_error, self._twist_doubt = ZERO, 0.0
        self.biased_for = 0.0
        """How long the bias has been learnt for, s."""
        self.unmodelled_for = 0.0
        """For so long, s, the bias is the model's own error, which is not worth remembering."""

    @property
    def deviations(self) -> tuple[float, float]:
        """The standard deviations of the position (m) and the velocity (m/s) on each axis."""
        return math.sqrt(self._covariance[0]), math.sqrt(self._covariance[3])

    @property
    def twist_agrees(self) -> bool:
        """Whether the feed's velocities add up to its positions."""
        return not self._twist_doubt

    def steady_fix(self) -> Fix:
        """Return the fix without its passing errors, which dead reckoning would pile up."""
        fix = self.fix
        if self._model.acceleration:
            return Fix(fix.reckoned, fix.position, fix.velocity, self.usual_bias)
        return Fix(fix.reckoned, fix.position, fix.reckoned.velocity)

    def forget_bias(self) -> None:
        if self.biased_for:
            self.fix = Fix(self.fix.reckoned, self.fix.position, self.fix.velocity)
            self.usual_bias, self.biased_for = ZERO, 0.0

    def heading_error(self, sample: Odometry, reckoned: Reckoned) -> float:
        """Return a sample's heading less the expected one, rad, and learn the noise in that."""
        turn = geo.wrap_angle(geo.yaw_of(sample.orientation) - reckoned.yaw - self.yaw_offset)
        if abs(turn) > _EXACT_YAW or self.yaw_noise.deviation:
            self._yaw_heard += geo.wrap_angle(self.yaw_offset + turn - self._yaw_heard)
            self.yaw_noise.add(sample.stamp, (self._yaw_heard, 0.0, 0.0))
        else:
            self.yaw_noise.exact_samples += 1
        return turn

    def take_if_exact(self, sample: Odometry, reckoned: Reckoned, turn: float) -> bool:
        """Take a sample of a noiseless feed that is just as predicted; return whether it was.

        This is `correct` in the limit of no noise, at a fraction of its cost.
        """
        if not self.exact or self.samples < _FIRST_SAMPLES or abs(turn) > _SMALL_TURN:
            return False
        fix, seen_position, seen_velocity = self.fix, sample.position, sample.velocity
        (x0, y0, z0), (u0, v0, w0) = fix.carried_to(reckoned)
        x, y, z = seen_position
        u, v, w = seen_velocity
        x, y, z, u, v, w = x - x0, y - y0, z - z0, u - u0, v - v0, w - w0
        if (
            x * x + y * y + z * z > _EXACT_POSITION * _EXACT_POSITION
            or u * u + v * v + w * w > _EXACT_VELOCITY * _EXACT_VELOCITY
        ):
            return False
        if gain := self._model.bias_bandwidth:
            a, b, c = fix.bias
            bias = (a + gain * u, b + gain * v, c + gain * w)
            self._remember(bias, reckoned.time - fix.reckoned.time)
        else:
            bias = ZERO
        self.position_noise.exact_samples += 1
        self._velocity_noise.exact_samples += 1
        self.fix = Fix(reckoned, seen_position, seen_velocity, bias)
        self._covariance, self._heard, self.samples = _CERTAIN, sample, self.samples + 1
        return True

    def learn_noise(self, sample: Odometry, reckoned: Reckoned) -> None:
        """Listen to any sample, also one that is not believed: else new noise would never be."""
        time, before, self._heard = sample.stamp, self._heard, sample
        self.position_noise.add(time, geo.subtract(sample.position, reckoned.position))
        self._velocity_noise.add(time, geo.subtract(sample.velocity, reckoned.velocity))
        noise = self.position_noise.deviation
        if before is not None and 0.0 < (step := time - before.stamp) < _TWIST_MEMORY:
            # A twist that is left at zero, or is in another frame, is smooth but wrong.
            moved = geo.subtract(sample.position, before.position)
            excess = geo.add_scaled(moved, geo.add(before.velocity, sample.velocity), -step / 2)
            excess = geo.limit_norm(excess, 8 * noise + 3.0 * step)
            fading = geo.scale(self._twist_error, 1.0 - step / _TWIST_MEMORY)
            self._twist_error = geo.add(fading, excess)
            unexplained = geo.norm(self._twist_error) - 5 * noise - _STEP / 2
            self._twist_doubt = max(0.0, unexplained) / _TWIST_MEMORY
        self.exact = not (noise or self._velocity_noise.deviation or self._twist_doubt)

    def restart(self, sample: Odometry, reckoned: Reckoned) -> None:
        """Start afresh from a sample, keeping what has been learnt."""
        position_variance, velocity_variance = self._sample_variances()
        bias_variance = self._model.wander * self._model.bias_bandwidth
        self._covariance = (position_variance, 0.0, 0.0, velocity_variance, 0.0, bias_variance)
        self.fix = Fix(reckoned, sample.position, sample.velocity, self.usual_bias)
        self.samples += 1

    def correct(self, sample: Odometry, reckoned: Reckoned) -> None:
        if self.samples < _FIRST_SAMPLES:
            self.restart(sample, reckoned)
            return
        position, velocity = self.fix.carried_to(reckoned)
        bias = self.fix.bias
        pp, pv, pb, vv, vb, bb = self._predicted(reckoned.time - self.fix.reckoned.time)
        position_variance, velocity_variance = self._sample_variances()

        surprise = geo.subtract(sample.position, position)
        size = geo.norm(surprise)
        if size > _STEP and size * size > 36 * (pp + position_variance):
            pp += size * size
        total = pp + position_variance
        p, v, b = pp / total, pv / total, pb / total
        position, velocity, bias = _corrected(position, velocity, bias, surprise, (p, v, b))
        vv, vb, bb = vv - v * pv, vb - v * pb, bb - b * pb
        pp, pv, pb = pp - p * pp, pv - p * pv, pb - p * pb

        surprise = geo.subtract(sample.velocity, velocity)
        size = geo.norm(surprise)
        total = max(vv, 0.0) + velocity_variance
        if size > _WILD_VELOCITY and size * size > 36 * total:
            total += size * size
        p, v, b = pv / total, vv / total, vb / total
        position, velocity, bias = _corrected(position, velocity, bias, surprise, (p, v, b))
        pp, pb, bb = pp - p * pv, pb - p * vb, bb - b * vb
        pv, vv, vb = pv - v * pv, vv - v * vv, vb - v * vb

        self._covariance = (max(pp, 0.0), pv, pb, max(vv, 0.0), vb, max(bb, 0.0))
        bias = geo.limit_norm(bias, _LARGEST_BIAS)
        if self._model.bias_bandwidth:
            self._remember(bias, reckoned.time - self.fix.reckoned.time)
        self.fix, self.samples = Fix(reckoned, position, velocity, bias), self.samples + 1

    def _remember(self, bias: Vector, step: float) -> None:
        self.unmodelled_for -= step
        if self.unmodelled_for > 0.0 and self.biased_for > _BIAS_MEMORY:
            return
        self.biased_for += step
        memory = self.biased_for / 4.0 + 1e-3
        memory = memory if memory < _BIAS_MEMORY else _BIAS_MEMORY
        share = step / memory if step < memory else 1.0
        a, b, c = bias
        x, y, z = self.usual_bias
        self.usual_bias = (x + (a - x) * share, y + (b - y) * share, z + (c - z) * share)

    def _sample_variances(self) -> tuple[float, float]:
        velocity = math.hypot(self._velocity_noise.deviation, 5 * self._twist_doubt, 1e-3)
        return max(self.position_noise.deviation, _EXACT_POSITION / 2) ** 2, velocity**2

    def _predicted(self, step: float) -> tuple[float, float, float, float, float, float]:
        """Return the upper triangle of F P F' + Q for position, velocity and bias."""
        pp, pv, pb, vv, vb, bb = self._covariance
        half, wander = step * step / 2, self._model.wander * step
        bb = bb or self._model.wander * self._model.bias_bandwidth
        moved_pv, moved_pb = pv + step * vv + half * vb, pb + step * vb + half * bb
        moved_vb = vb + step * bb
        return (
            pp + step * (pv + moved_pv) + half * (pb + moved_pb) + wander * step * step / 3,
            moved_pv + step * moved_pb + wander * step / 2,
            moved_pb,
            vv + step * (vb + moved_vb) + wander,
            moved_vb,
            bb + wander * self._model.bias_bandwidth**2,
        )


def _corrected(
    position: Vector, velocity: Vector, bias: Vector, surprise: Vector, gains: Vector
) -> tuple[Vector, Vector, Vector]:
    return (
        geo.add_scaled(position, surprise, gains[0]),
        geo.add_scaled(velocity, surprise, gains[1]),
        geo.add_scaled(bias, surprise, gains[2]),
    )
