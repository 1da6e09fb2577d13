"""One robot's share in fusing the team's sightings: a Kalman filter with covariance intersection.

At each tick the robot intersects its own belief with its neighbours', and then adds what it has
seen itself. Intersection (Julier and Uhlmann, 1997) is a weighted mean of information, so a
sighting that comes back round the ring counts no more than it did. The state is the target's
position, velocity and acceleration in the world frame, and times are steady seconds.

A belief stays at the time of its newest image, and only the output is predicted to the present.
A filter that is kept at the present cannot correct itself quickly by late images, and oscillates.
For the same reason, a robot with a slow detector lets newer beliefs wait for its own images.
"""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from encirclement_ros import geometry as geo
from encirclement_ros.estimation.beliefs import (
    LATEST_SIGHTING,
    Observation,
    SightLine,
    TargetBelief,
)
from encirclement_ros.estimation.target_filter import HARDEST_ACCELERATION
from encirclement_ros.geometry import Vector
from encirclement_ros.messages import TargetEstimate
from encirclement_ros.task.frame import coast

Array = NDArray[np.floating]

UNSEEN = 0.5
"""After this long, s, with no sighting that fits, the target coasts and may be found elsewhere."""
_GATE = 25.0
"""The largest squared Mahalanobis distance at which two things are the same target."""
_VAGUEST = 0.25
"""A bearing is news only if the position is then known to this fraction of the distance."""
_LEAST_PARALLAX = 8.0
"""Two bearings cross if they differ by this many standard deviations."""
_FIRST_SPEED, _FIRST_ACCELERATION = 1.0, 0.5
"""Standard deviations of a target that has just been found, m/s and m/s^2."""
_LEAST_AGILITY, _FIRST_AGILITY, _MOST_AGILITY = 1e-4, 0.3, 1e3
"""m^2/s^5."""
_LEARNING_RATE = 0.25
_EASING = 1.2
"""How much quicker than the filter itself the steadied estimate is."""
_STRAY = 1.5
"""Among lookalikes, a hidden target is sought only within this speed, m/s, of its course."""
_DRIFT_SAMPLES = 4
_NOISE_SAMPLES = 40
_EYE = np.eye(3)
_TRIANGLE = np.tril_indices(9)


class _Gaussian(NamedTuple):
    time: float
    mean: Array
    covariance: Array
    agility: float
    seen_at: float
    """When the newest sighting behind it came."""

    def at(self, time: float, coasting: bool = False) -> _Gaussian:
        step = round(time - self.time, 9)
        if step == 0.0:
            return self
        motion, noise = _model(step, coasting or step > UNSEEN)
        covariance = motion @ self.covariance @ motion.T + self.agility * noise
        return _Gaussian(time, motion @ self.mean, covariance, self.agility, self.seen_at)

    @property
    def spread(self) -> float:
        """The position's total variance, m^2."""
        return float(self.covariance[0, 0] + self.covariance[1, 1] + self.covariance[2, 2])

    def motion(self) -> TargetEstimate:
        x, y, z, vx, vy, vz, ax, ay, az = self.mean.tolist()
        return TargetEstimate(
            self.time,
            (x, y, z),
            (vx, vy, vz),
            sample_age=self.time - self.seen_at,
            acceleration=geo.limit_norm((ax, ay, az), HARDEST_ACCELERATION),
            covariance=tuple(self.covariance[_TRIANGLE][:6].tolist()),
        )

    def agrees_with(self, other: _Gaussian) -> bool:
        gap = self.mean[:3] - other.mean[:3]
        both = self.covariance[:3, :3] + other.covariance[:3, :3]
        return bool(gap @ np.linalg.solve(both, gap) < _GATE)


class Fusion:
    def __init__(self) -> None:
        self._own: _Gaussian | None = None
        self._present: _Gaussian | None = None
        """All that it knows, predicted to the last step."""
        self._steady: _Gaussian | None = None
        """What the robot steers by. It is never shared or fed back."""
        self._heard: dict[str, list[_Gaussian]] = {}
        """Each neighbour's beliefs that are not yet fused, oldest first."""
        self._latency = 0.0
        """Of the last observation, s."""
        self._lines: dict[str, tuple[float, SightLine]] = {}
        """Each robot's latest bearing with its time; this one's under the empty name."""
        self._drift = np.zeros(3)
        """The recent mean of the misses, in standard deviations."""
        self._last_miss: Array = np.zeros(3)
        self._noise_factor = 1.0
        """The sensor's learnt variance over its stated one."""
        self.fitted_at = -math.inf
        """When one of this robot's own sightings last told the team something."""
        self.rejected = self.rejected_in_a_row = 0

    def hear(self, name: str, belief: TargetBelief, estimate: TargetEstimate) -> None:
        """Take a neighbour's belief. `estimate` is the one in it, on the steady timeline."""
        if len(belief.covariance) != len(_TRIANGLE[0]) or not geo.is_finite(belief.covariance):
            return
        covariance = np.empty((9, 9))
        covariance[_TRIANGLE] = covariance.T[_TRIANGLE] = belief.covariance
        try:
            np.linalg.cholesky(covariance)
        except np.linalg.LinAlgError:
            return
        mean = np.array(estimate.position + estimate.velocity + estimate.acceleration)
        lag = geo.clamp(belief.lag, 0.0, LATEST_SIGHTING)
        mean = np.linalg.solve(_model(round(lag, 9), True)[0], mean)
        agility = geo.clamp(belief.agility, _LEAST_AGILITY, _MOST_AGILITY)
        seen_at = estimate.stamp - estimate.sample_age
        heard = _Gaussian(estimate.stamp - lag, mean, covariance, agility, seen_at)
        self._heard.setdefault(name, []).append(heard)

    def hear_line(self, name: str, line: SightLine, sent: float) -> None:
        if abs(geo.norm(line.direction) - 1.0) < 1e-3 and line.noise > 0.0 <= line.age:
            self._lines[name] = (sent - line.age, line)

    def forget(self) -> None:
        self._own = self._present = self._steady = None
        self._heard.clear()

    def expected(self, time: float) -> Vector | None:
        """Return where the target should be at a time, as far as it knows."""
        belief = self._present or next((each[-1] for each in self._heard.values()), None)
        if belief is None:
            return None
        x, y, z = (belief.mean[:3] + (time - belief.time) * belief.mean[3:6]).tolist()
        return x, y, z

    def step(self, time: float, observations: list[Observation]) -> TargetEstimate | None:
        """Return the target's motion at a time, given this robot's new observations."""
        if observations:
            self._latency = min(time - seen.time for seen in observations)
        if beliefs := self._due(time):
            oldest = time - LATEST_SIGHTING
            newest = min(time, max(oldest, *(belief.time for belief in beliefs)))
            self._own = _intersect([belief.at(newest, newest == oldest) for belief in beliefs])
        for seen in observations:
            self._observe(seen, time)
        known = [*(each[-1] for each in self._heard.values()), *([self._own] if self._own else [])]
        self._present = _intersect([each.at(time, True) for each in known]) if known else None
        self._steady = self._present and _steadied(self._steady, self._present)
        return self._steady and self._steady.motion()

    def belief(self, stamp: float, time: float, estimate: TargetEstimate | None) -> TargetBelief:
        """Return what to tell the neighbours, at a steady time that the host calls `stamp`."""
        lines = self._fresh_lines(time)
        line = lines.get("") or min(lines.values(), key=lambda line: line.age, default=None)
        if estimate is None or (own := self._own) is None:
            return TargetBelief(stamp, line=line)
        covariance = tuple(own.covariance[_TRIANGLE].tolist())
        _, position, velocity, *_, acceleration, _, _ = own.at(time, True).motion()
        estimate = estimate._replace(
            position=position, velocity=velocity, acceleration=acceleration, covariance=()
        )
        return TargetBelief(stamp, estimate, covariance, own.agility, line, time - own.time)

    def _due(self, time: float) -> list[_Gaussian]:
        """Take each neighbour's last belief that is no newer than its own next image can be."""
        own, due = self._own, []
        limit = max(own.time, time - self._latency) if own else math.inf
        for name, beliefs in list(self._heard.items()):
            due += [belief for belief in beliefs if belief.time <= limit][-1:]
            self._heard[name] = [belief for belief in beliefs if belief.time > limit]
            if not self._heard[name]:
                del self._heard[name]
        return [*due, own] if own else due

    def _fresh_lines(self, time: float) -> dict[str, SightLine]:
        oldest = time - UNSEEN - LATEST_SIGHTING
        self._lines = {name: held for name, held in self._lines.items() if held[0] >= oldest}
        return {
            name: line._replace(age=max(0.0, time - seen_at))
            for name, (seen_at, line) in self._lines.items()
        }

    def _observe(self, seen: Observation, time: float) -> None:
        own = self._own
        tracked = own is not None and time - own.seen_at <= UNSEEN
        if not (tracked or seen.confirmed) or (own and _is_another(seen, own, time)):
            return
        if own is not None and (tracked or not seen.is_bearing) and self._update(own, seen, time):
            self.rejected_in_a_row = 0
            return
        if tracked:
            self.rejected += 1
            self.rejected_in_a_row += 1
            return
        if seen.is_bearing:
            self._lines[""] = (seen.time, SightLine(seen.origin, seen.offset, seen.noise))
            found = _cross(self._fresh_lines(time))
        else:
            found = np.array(seen.point), seen.noise**2 * _EYE
        if found is not None:
            self._own = _first_belief(*found, seen.time)._replace(seen_at=time)
            self.fitted_at = time
            self._lines.clear()

    def _update(self, own: _Gaussian, seen: Observation, time: float) -> bool:
        """Correct the belief by an observation, unless that does not fit it."""
        before, own = own, own.at(max(own.time, seen.time))
        back = _model(round(seen.time - own.time, 9), False)[0][:3]
        offset, measured = back @ own.mean - seen.origin, np.array(seen.offset)
        distance = math.sqrt(offset @ offset)
        variance = self._noise_factor * seen.noise**2
        if seen.is_bearing:
            ahead = float(measured @ offset)
            if ahead <= 0.1 * distance:
                return False
            # The miss across the predicted line of sight, m. Along that line it says nothing.
            miss = measured * (distance**2 / ahead) - offset
            back = back - np.outer(offset, offset @ back) / distance**2
            variance *= distance**2 + own.spread
        else:
            miss = measured - offset
        spread = own.covariance @ back.T
        # The target has had time to swerve since the image.
        noise = (variance + own.agility * max(own.time - seen.time, 0.0) ** 5 / 20) * _EYE
        if seen.timing is not None:
            doubt, velocity, turning = seen.timing
            sweep = geo.add(velocity, geo.cross(turning, tuple(offset.tolist()))) - own.mean[3:6]
            noise = noise + doubt**2 * sweep[:, None] * sweep
        weights = np.linalg.inv(back @ spread + noise)
        surprise = float(miss @ weights @ miss)
        if surprise < _GATE or (seen.confirmed and seen.is_alone):
            own = self._learn(own, seen, miss / math.sqrt(variance), weights * variance)
        if surprise >= _GATE:
            self._own = before._replace(agility=own.agility)
            return False
        gain = spread @ weights
        covariance = own.covariance - gain @ spread.T
        own = own._replace(mean=own.mean + gain @ miss, covariance=(covariance + covariance.T) / 2)
        if not seen.is_bearing or own.spread < (_VAGUEST * distance) ** 2:
            own, self.fitted_at = own._replace(seen_at=time), time
        self._own = own
        return True

    def _learn(self, own: _Gaussian, seen: Observation, miss: Array, weights: Array) -> _Gaussian:
        """Adapt to manoeuvres and to noise, from a miss in the sensor's standard deviations.

        Misses that keep their direction show a filter that lags, and misses that alternate show
        one that follows the noise. At the best gain they do neither.
        """
        axes = 2 if seen.is_bearing else 3
        miss = miss / max(1.0, math.sqrt(miss @ miss) / 5)
        # Unweighted, the larger misses of an agile filter would raise its agility without end.
        lag = geo.clamp(float(miss @ weights @ self._drift) / axes, -2.0, 4.0)
        self._drift += (miss - self._drift) / _DRIFT_SAMPLES
        # The difference of two misses leaves a lag out, and so measures the noise.
        change, self._last_miss = miss - self._last_miss, miss
        noise = float(change @ weights @ change) / (2 * axes)
        self._noise_factor = max(1.0, self._noise_factor * (1 + (noise - 1) / _NOISE_SAMPLES))
        agility = own.agility * math.exp(_LEARNING_RATE * lag)
        return own._replace(agility=geo.clamp(agility, _LEAST_AGILITY, _MOST_AGILITY))


@functools.lru_cache(maxsize=64)
def _model(step: float, coasting: bool) -> tuple[Array, Array]:
    """Return the state's transition over a step, s, and the covariance that unit agility adds."""
    motion = np.array([[1.0, step, step**2 / 2], [0.0, 1.0, step], [0.0, 0.0, 1.0]])
    if coasting:
        motion = np.array(coast((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0), step))
    t = max(step, 0.0)
    noise = np.array(
        [[t**5 / 20, t**4 / 8, t**3 / 6], [t**4 / 8, t**3 / 3, t**2 / 2], [t**3 / 6, t**2 / 2, t]]
    )
    return _for_each_axis(motion), _for_each_axis(noise)


def _for_each_axis(matrix: Array) -> Array:
    """Return the Kronecker product with the identity, which `np.kron` is slow to make."""
    return (matrix[:, None, :, None] * _EYE[:, None, :]).reshape(9, 9)


def _is_another(seen: Observation, belief: _Gaussian, time: float) -> bool:
    """Return whether one of several lookalikes is too far off to be the target."""
    if seen.is_alone:
        return False
    offset = belief.mean[:3] + (seen.time - belief.time) * belief.mean[3:6] - seen.origin
    scale = math.sqrt(offset @ offset) if seen.is_bearing else 1.0
    miss = math.dist(offset.tolist(), geo.scale(seen.offset, scale))
    return miss > 5 * scale * seen.noise + _STRAY * max(time - belief.seen_at, UNSEEN)


def _intersect(beliefs: list[_Gaussian]) -> _Gaussian:
    """Fuse beliefs for one time, whatever they share. The latest sighting settles a conflict."""
    newest = max(beliefs, key=lambda belief: (belief.seen_at, -belief.spread))
    beliefs = [other for other in beliefs if other is newest or newest.agrees_with(other)]
    if len(beliefs) == 1:
        return newest
    shares = np.array([1.0 / belief.spread for belief in beliefs])
    shares /= shares.sum()
    information = shares[:, None, None] * np.linalg.inv([each.covariance for each in beliefs])
    covariance = np.linalg.inv(information.sum(axis=0))
    gaps = np.array([belief.mean for belief in beliefs]) - newest.mean
    mean = newest.mean + covariance @ np.einsum("nij,nj->i", information, gaps)
    agility = math.exp(shares @ np.log([belief.agility for belief in beliefs]))
    return _Gaussian(newest.time, mean, (covariance + covariance.T) / 2, agility, newest.seen_at)


def _steadied(before: _Gaussian | None, belief: _Gaussian) -> _Gaussian:
    """Ease towards a belief. Each sighting jolts it, and a quadrotor would rock with every jolt."""
    if before is None:
        return belief
    step = belief.time - before.time
    expected = before.at(belief.time, belief.time - belief.seen_at > UNSEEN)._replace(
        covariance=belief.covariance
    )
    if not belief.agrees_with(expected):
        return belief
    bandwidth = math.sqrt(belief.covariance[3:6, 3:6].trace() / belief.spread)
    lag = (expected.mean - belief.mean) * math.exp(-_EASING * bandwidth * step)
    return belief._replace(
        mean=belief.mean + lag, covariance=belief.covariance + np.outer(lag, lag)
    )


def _first_belief(position: Array, spread: Array, time: float) -> _Gaussian:
    covariance = _for_each_axis(np.diag([0.0, _FIRST_SPEED**2, _FIRST_ACCELERATION**2]))
    covariance[:3, :3] = spread
    return _Gaussian(
        time, np.concatenate([position, np.zeros(6)]), covariance, _FIRST_AGILITY, time
    )


def _cross(lines: dict[str, SightLine]) -> tuple[Array, Array] | None:
    """Return where the own bearing meets the best placed other, with the covariance."""
    if (own := lines.pop("", None)) is None:
        return None
    for other in sorted(
        lines.values(), key=lambda line: abs(geo.dot(line.direction, own.direction))
    ):
        normal, base = (
            geo.cross(own.direction, other.direction),
            geo.subtract(other.origin, own.origin),
        )
        sine = geo.norm(normal)
        if sine < min(0.5, _LEAST_PARALLAX * max(own.noise, other.noise) / 2):
            break
        # Each line's distance from its origin to where the two pass closest.
        reach = [
            geo.dot(geo.cross(base, line.direction), normal) / sine**2 for line in (other, own)
        ]
        # The target has moved since the bearings were taken.
        widths = [
            math.hypot(line.noise * distance, _FIRST_SPEED * line.age)
            for line, distance in zip((own, other), reach, strict=True)
        ]
        # A robot's own bearing, come back from a neighbour, meets its next one close to the robot.
        apart = geo.norm(base) > 0.1 + 3.0 * other.age
        if (
            min(reach) <= 0.0
            or not apart
            or abs(geo.dot(base, normal)) > 4 * sine * math.hypot(*widths)
        ):
            continue
        information, pull = np.zeros((3, 3)), np.zeros(3)
        for line, width in zip((own, other), widths, strict=True):
            across = (_EYE - np.outer(line.direction, line.direction)) / width**2
            information, pull = (
                information + across,
                pull + across @ np.subtract(line.origin, own.origin),
            )
        covariance = np.linalg.inv(information)
        return own.origin + covariance @ pull, covariance
    return None
