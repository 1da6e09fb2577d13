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

import math
from typing import Final

import numpy as np

from encirclement_ros import geometry as geo
from encirclement_ros.estimation import gaussian, symmetric
from encirclement_ros.estimation.beliefs import (
    LATEST_SIGHTING,
    Observation,
    SightLine,
    TargetBelief,
)
from encirclement_ros.estimation.gaussian import GATE, UNSEEN, Array, Gaussian, Motion, intersect
from encirclement_ros.estimation.symmetric import Symmetric
from encirclement_ros.estimation.target_filter import HARDEST_ACCELERATION
from encirclement_ros.geometry import ZERO, Vector
from encirclement_ros.messages import TargetEstimate

_VAGUEST: Final = 0.25
"""A bearing is news only if the position is then known to this fraction of the distance."""
_LEAST_PARALLAX: Final = 8.0
"""Two bearings cross if they differ by this many standard deviations."""
_FIRST_SPEED: Final = 1.0
_FIRST_ACCELERATION: Final = 0.5
"""Standard deviations of a target that has just been found, m/s and m/s^2."""
_LEAST_AGILITY: Final = 1e-4
_FIRST_AGILITY: Final = 0.3
_MOST_AGILITY: Final = 1e3
"""m^2/s^5."""
_LEARNING_RATE: Final = 0.25
_EASING: Final = 1.2
"""How much quicker than the filter itself the steadied estimate is."""
_STRAY: Final = 1.5
"""Among lookalikes, a hidden target is sought only within this speed, m/s, of its course."""
_DRIFT_SAMPLES: Final = 4
_NOISE_SAMPLES: Final = 40
_EYE: Final = np.eye(3)


class Fusion:
    def __init__(self) -> None:
        self._own: Gaussian | None = None
        self._present: Gaussian | None = None
        """All that it knows, predicted to the last step."""
        self._steady: tuple[float, Motion] | None = None
        """What the robot steered by, and when. It is never shared or fed back."""
        self._heard: dict[str, list[Gaussian]] = {}
        """Each neighbour's beliefs that are not yet fused, oldest first."""
        self._latency = 0.0
        """Of the last observation, s."""
        self._lines: dict[str, tuple[float, SightLine]] = {}
        """Each robot's latest bearing with its time; this one's under the empty name."""
        self._drift = ZERO
        """The recent mean of the misses, in standard deviations."""
        self._last_miss = ZERO
        self._noise_factor = 1.0
        """The sensor's learnt variance over its stated one."""
        self.fitted_at = -math.inf
        """When one of this robot's own sightings last told the team something."""
        self.rejected = self.rejected_in_a_row = 0

    def hear(self, name: str, belief: TargetBelief, estimate: TargetEstimate) -> None:
        """Take a neighbour's belief. `estimate` is the one in it, on the steady timeline."""
        if (covariance := gaussian.from_triangle(belief.covariance)) is None:
            return
        lag = geo.clamp(belief.lag, 0.0, LATEST_SIGHTING)
        motion = (estimate.position, estimate.velocity, estimate.acceleration)
        motion = gaussian.before_coasting(motion, lag) if lag else motion
        agility = geo.clamp(belief.agility, _LEAST_AGILITY, _MOST_AGILITY)
        seen_at = estimate.stamp - estimate.sample_age
        heard = Gaussian(estimate.stamp - lag, motion, covariance, agility, seen_at)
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
        return None if belief is None else belief.course(time)

    def step(self, time: float, observations: list[Observation]) -> TargetEstimate | None:
        """Return the target's motion at a time, given this robot's new observations."""
        if observations:
            self._latency = min(time - seen.time for seen in observations)
        if beliefs := self._due(time):
            oldest = time - LATEST_SIGHTING
            newest = min(time, max(oldest, *(belief.time for belief in beliefs)))
            self._own = intersect([belief.at(newest, newest == oldest) for belief in beliefs])
        for seen in observations:
            self._observe(seen, time)
        known = [*(each[-1] for each in self._heard.values()), *([self._own] if self._own else [])]
        self._present = intersect([each.at(time, True) for each in known]) if known else None
        if self._present is None:
            self._steady = None
            return None
        return self._steadied(self._present)

    def belief(self, stamp: float, time: float, estimate: TargetEstimate | None) -> TargetBelief:
        """Return what to tell the neighbours, at a steady time that the host calls `stamp`."""
        line = None
        if self._lines and (lines := self._fresh_lines(time)):
            line = lines.get("") or min(lines.values(), key=lambda line: line.age)
        if estimate is None or (own := self._own) is None:
            return TargetBelief(stamp, line=line)
        position, velocity, acceleration = gaussian.carried(own.motion, time - own.time, True)
        acceleration = geo.limit_norm(acceleration, HARDEST_ACCELERATION)
        estimate = TargetEstimate._make(
            (estimate.stamp, position, velocity, *estimate[3:7], acceleration, (), estimate.subject)
        )
        return TargetBelief(stamp, estimate, own.triangle(), own.agility, line, time - own.time)

    def _steadied(self, belief: Gaussian) -> TargetEstimate:
        """Ease towards a belief. Each sighting jolts it, and a quadrotor would rock with each."""
        position, velocity, acceleration = belief.motion
        place = belief.place
        unseen = belief.time - belief.seen_at
        if self._steady is not None:
            step = belief.time - self._steady[0]
            expected = gaussian.carried(self._steady[1], step, unseen > UNSEEN)
            if belief.agrees_with(expected[0], place):
                variances = belief.covariance.diagonal().tolist()
                bandwidth = math.sqrt(sum(variances[3:6]) / belief.spread)
                kept = math.exp(-_EASING * bandwidth * step)
                lag = geo.scale(geo.subtract(expected[0], position), kept)
                position = geo.add(position, lag)
                place = symmetric.add(place, symmetric.spread_along(lag))
                velocity = geo.add_scaled(velocity, geo.subtract(expected[1], velocity), kept)
                acceleration = geo.add_scaled(
                    acceleration, geo.subtract(expected[2], acceleration), kept
                )
        self._steady = (belief.time, (position, velocity, acceleration))
        acceleration = geo.limit_norm(acceleration, HARDEST_ACCELERATION)
        return TargetEstimate(
            belief.time,
            position,
            velocity,
            sample_age=unseen,
            acceleration=acceleration,
            covariance=place,
        )

    def _due(self, time: float) -> list[Gaussian]:
        """Take each neighbour's last belief that is no newer than its own next image can be."""
        own, due = self._own, list[Gaussian]()
        limit = max(own.time, time - self._latency) if own else math.inf
        heard, self._heard = self._heard, {}
        for name, beliefs in heard.items():
            due += [belief for belief in beliefs if belief.time <= limit][-1:]
            if later := [belief for belief in beliefs if belief.time > limit]:
                self._heard[name] = later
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
            self._own = _first_belief(found[0], found[1], seen.time, time)
            self.fitted_at = time
            self._lines.clear()

    def _update(self, own: Gaussian, seen: Observation, time: float) -> bool:
        """Correct the belief by an observation, unless that does not fit it."""
        before, own = own, own.at(max(own.time, seen.time))
        ago, measured = own.time - seen.time, seen.offset
        back = gaussian.position_after(-ago)
        offset = geo.subtract(gaussian.carried(own.motion, -ago, False)[0], seen.origin)
        square, variance = geo.dot(offset, offset), self._noise_factor * seen.noise * seen.noise
        if seen.is_bearing:
            ahead = geo.dot(measured, offset)
            if ahead <= 0.1 * math.sqrt(square):
                return False
            # The miss across the predicted line of sight, m. Along that line it says nothing.
            measured = geo.scale(measured, square / ahead)
            along = np.array(symmetric.as_rows(symmetric.spread_along(geo.unit(offset))))
            back = back - along.dot(back)
            variance *= square + own.spread
        miss, sweep = geo.subtract(measured, offset), ZERO
        if seen.timing is not None:
            doubt, velocity, turning = seen.timing
            sweep = geo.subtract(geo.add(velocity, geo.cross(turning, offset)), own.motion[1])
            sweep = geo.scale(sweep, doubt)
        # The target has had time to swerve since the image.
        noise = symmetric.spread_along(sweep, variance + own.agility * ago**5 / 20.0)
        spread = own.covariance.dot(back.T)
        weights = symmetric.inverse(
            symmetric.add(symmetric.corner(back.dot(spread).tolist()), noise)
        )
        fits, agility = symmetric.product(miss, weights, miss) < GATE, own.agility
        if fits or (seen.confirmed and seen.is_alone):
            agility = self._learn(agility, seen, miss, weights, variance)
        if not fits:
            self._own = before.with_agility(agility)
            return False
        gain = spread.dot(symmetric.as_rows(weights))
        covariance = gaussian.symmetrised(own.covariance - gain.dot(spread.T))
        motion = gaussian.shifted(own.motion, gain.dot(miss).tolist())
        self._own = own = Gaussian(own.time, motion, covariance, agility, own.seen_at)
        if not seen.is_bearing or own.spread < _VAGUEST * _VAGUEST * square:
            own.seen_at = self.fitted_at = time
        return True

    def _learn(
        self, agility: float, seen: Observation, miss: Vector, weights: Symmetric, variance: float
    ) -> float:
        """Adapt to noise and return the new agility, from a miss and the sensor's variance, m^2.

        Misses that keep their direction show a filter that lags, and misses that alternate show
        one that follows the noise. At the best gain they do neither.
        """
        per_axis = variance / (2.0 if seen.is_bearing else 3.0)
        miss = geo.limit_norm(geo.scale(miss, 1.0 / math.sqrt(variance)), 5.0)
        # Unweighted, the larger misses of an agile filter would raise its agility without end.
        lag = geo.clamp(symmetric.product(miss, weights, self._drift) * per_axis, -2.0, 4.0)
        self._drift = geo.add_scaled(
            self._drift, geo.subtract(miss, self._drift), 1.0 / _DRIFT_SAMPLES
        )
        # The difference of two misses leaves a lag out, and so measures the noise.
        change, self._last_miss = geo.subtract(miss, self._last_miss), miss
        noise = symmetric.product(change, weights, change) * per_axis / 2.0
        self._noise_factor = max(1.0, self._noise_factor * (1.0 + (noise - 1.0) / _NOISE_SAMPLES))
        return geo.clamp(agility * math.exp(_LEARNING_RATE * lag), _LEAST_AGILITY, _MOST_AGILITY)


def _is_another(seen: Observation, belief: Gaussian, time: float) -> bool:
    """Return whether one of several lookalikes is too far off to be the target."""
    if seen.is_alone:
        return False
    offset = geo.subtract(belief.course(seen.time), seen.origin)
    scale = geo.norm(offset) if seen.is_bearing else 1.0
    miss = geo.distance(offset, geo.scale(seen.offset, scale))
    return miss > 5 * scale * seen.noise + _STRAY * max(time - belief.seen_at, UNSEEN)


def _first_belief(position: Array, spread: Array, time: float, seen_at: float) -> Gaussian:
    covariance = gaussian.for_each_axis(np.diag([0.0, _FIRST_SPEED**2, _FIRST_ACCELERATION**2]))
    covariance[:3, :3] = spread
    x, y, z = position.tolist()
    return Gaussian(time, ((x, y, z), ZERO, ZERO), covariance, _FIRST_AGILITY, seen_at)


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
