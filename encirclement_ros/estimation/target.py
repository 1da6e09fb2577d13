"""Each robot's estimate of the target frame, of which only a few robots are informed."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Final

from encirclement_ros import geometry as geo
from encirclement_ros.estimation.beliefs import Observation, Sighting, TargetBelief
from encirclement_ros.estimation.jumps import JumpGate
from encirclement_ros.estimation.target_filter import TargetFilter
from encirclement_ros.geometry import ZERO
from encirclement_ros.messages import (
    GimbalAttitude,
    Health,
    Level,
    Links,
    Odometry,
    Orders,
    TargetEstimate,
    Tracks,
)
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.task.frame import coast
from encirclement_ros.task.orders import plane_change, supersedes
from encirclement_ros.task.plane import PlaneMotion
from encirclement_ros.timing import Timeline, stale_after

if TYPE_CHECKING:
    from encirclement_ros.estimation.fusion import Fusion
    from encirclement_ros.estimation.sight import Sight

NEIGHBOR_MEMORY: Final = 1.0
"""How long, s, a neighbour's last estimate counts."""
SENIORITY: Final = 10
"""The lead in sequence numbers that shows an estimate to come from a longer-running source."""
_UNFORESEEN: Final = 2.0
"""The acceleration, m/s^2, by which the doubt about a relayed sample grows with its age."""
_PLANES_DIFFER: Final = 0.02
"""rad."""
_DISSENT: Final = 20
"""So many rejected sightings in a row are no chance."""


def extrapolate(estimate: TargetEstimate, time: float) -> TargetEstimate:
    duration, age, covariance = time - estimate.stamp, estimate.sample_age, estimate.covariance
    position, velocity, acceleration = coast(
        estimate.position, estimate.velocity, estimate.acceleration, duration
    )
    if covariance and duration > 0.0:
        growth = _UNFORESEEN * duration * (abs(age) + duration / 2.0)
        deviation = math.sqrt(abs(covariance[0])) + growth
        variance = deviation * deviation
        covariance = (variance, 0.0, variance, 0.0, 0.0, variance)
    turning = estimate.angular_velocity
    return TargetEstimate(
        time,
        position,
        velocity,
        geo.turn(estimate.orientation, turning, duration),
        turning,
        age + duration,
        estimate.sequence,
        acceleration,
        covariance,
    )


def is_sound(estimate: TargetEstimate) -> bool:
    x, y, z = estimate.position
    u, v, w = estimate.velocity
    a, b, c = estimate.acceleration
    p, q, r = estimate.angular_velocity
    s, i, j, k = estimate.orientation
    total = x + y + z + u + v + w + p + q + r + a + b + c + estimate.sample_age
    return -math.inf < total < math.inf and 0.998 < s * s + i * i + j * j + k * k < 1.002


def average_step(own: TargetEstimate, others: list[TargetEstimate], share: float) -> TargetEstimate:
    """Move an estimate a share of the way to its neighbours' mean, all being for one instant.

    This is the paper's consensus tracking (section 3.4). Extrapolating each estimate by its own
    velocities supplies the feed-forward; differentiating numerically diverges on larger rings.
    """
    position, velocity, angular_velocity = own.position, own.velocity, own.angular_velocity
    rotation, back, weight = ZERO, geo.inverse(own.orientation), share / len(others)
    for other in others:
        position = geo.add_scaled(position, geo.subtract(other.position, own.position), weight)
        velocity = geo.add_scaled(velocity, geo.subtract(other.velocity, own.velocity), weight)
        angular_velocity = geo.add_scaled(
            angular_velocity, geo.subtract(other.angular_velocity, own.angular_velocity), weight
        )
        if other.orientation != own.orientation:
            towards = geo.to_rotation_vector(geo.multiply(other.orientation, back))
            rotation = geo.add_scaled(rotation, towards, weight)
    return TargetEstimate(
        own.stamp,
        position,
        velocity,
        geo.turn(own.orientation, rotation, 1.0),
        angular_velocity,
        min(own.sample_age, *(other.sample_age for other in others)),
    )


def _in_plane(motion: TargetEstimate, plane: PlaneMotion) -> TargetEstimate:
    orientation, turning = plane.at(motion.stamp)
    if orientation == motion.orientation and turning == motion.angular_velocity:
        return motion
    return TargetEstimate._make((*motion[:3], orientation, turning, *motion[5:]))


def _sample_time(estimate: TargetEstimate) -> float:
    return estimate.stamp - estimate.sample_age


class TargetEstimator:
    """Stamps held inside are on the steady timeline; those returned are on the host's clock."""

    def __init__(self, setup: RobotSetup, start_time: float | None = None) -> None:
        """`start_time` is when the plane had its configured normal; None means the first tick."""
        self._setup = setup
        self._onboard = setup.sensing == "onboard"
        self._timeline = Timeline(setup.network.delay, setup.network.jitter, setup.period)
        self._stale_after = stale_after(setup.period)
        self._memory = max(NEIGHBOR_MEMORY, self._stale_after) + setup.network.delay
        self._plane = None if start_time is None else PlaneMotion(setup.plane, start_time)
        self._orders: Orders | None = None
        # Onboard tracks come filtered, and the paper's consensus takes a sample as it is.
        plain = self._onboard or (setup.estimator.mode == "consensus" and not setup.fuses)
        self._filter = None if plain else TargetFilter()
        self._jumps = JumpGate(setup.estimator.target_top_speed)
        self._sight: Sight | None = None
        self._fusion: Fusion | None = None
        if setup.fuses:
            from encirclement_ros.estimation import fusion, sight  # numpy is slow to load.

            self._fusion = fusion.Fusion()
            self._sight = sight.Sight(setup) if setup.sensor else None
        self._sample: TargetEstimate | None = None
        self._sample_arrival = -math.inf
        self._sample_is_new = False
        self._heard: dict[str, TargetEstimate] = {}
        self._estimate: TargetEstimate | None = None
        self._sequence = 0
        self._news_time = -math.inf
        self._abandoned_sample_time = -math.inf
        self._quiet_until = -math.inf
        self._time = 0.0
        self.target = "target"
        """The name of the one that it estimates."""
        self._subject = 0
        self.links: tuple[str, ...] = ()
        """The robots whose estimates this one wants to receive."""
        self.belief: TargetBelief | None = None
        """In a team that fuses, what the last tick has to tell the neighbours."""

    @property
    def estimate(self) -> TargetEstimate | None:
        """That of the last tick, on the steady timeline."""
        return self._estimate

    @property
    def _coast_time(self) -> float:
        return 0.0 if self._onboard else self._setup.estimator.coast_time

    def receive_any_target(self, name: str, odometry: Odometry, now: float) -> None:
        if name == self.target:
            self.receive_target(odometry, now)

    def receive_target(self, odometry: Odometry, now: float) -> None:
        if not geo.is_finite_motion(odometry.position, ZERO if self._filter else odometry.velocity):
            return
        stamp = self._timeline.sent_at(odometry.stamp, now, "the target", on_board=True)
        if not (self._onboard or self._jumps.admits(stamp, odometry.position)):
            return
        motion = (stamp, odometry.position, odometry.velocity)
        sample = self._filter.update(Odometry(*motion)) if self._filter else TargetEstimate(*motion)
        if sample is not None:
            # Fusion has a filter of its own, for which one sample must not tell of the last.
            self._sample = sample._replace(position=odometry.position) if self._fusion else sample
            self._sample_arrival, self._sample_is_new = self._timeline.steady(now), True

    def receive_odometry(self, odometry: Odometry, now: float) -> None:
        """Take the robot's own pose, which only a robot with a sensor needs."""
        if self._sight is not None:
            stamp = self._timeline.sent_at(odometry.stamp, now, "the odometry", on_board=True)
            self._sight.poses.receive_pose(odometry._replace(stamp=stamp))

    def receive_gimbal(self, attitude: GimbalAttitude, now: float) -> None:
        if self._sight is not None:
            stamp = self._timeline.sent_at(attitude.stamp, now, "the gimbal", on_board=True)
            self._sight.poses.receive_gimbal(stamp, attitude.orientation)

    def receive_sighting(self, sighting: Sighting, now: float) -> None:
        if self._sight is not None:
            self._sight.receive(sighting, now, self._timeline.steady(now))

    def receive_belief(self, name: str, belief: TargetBelief, now: float) -> None:
        if self._fusion is None or name not in self.links:
            return
        if belief.line is not None:
            sent = self._timeline.sent_at(belief.stamp, now, name)
            self._fusion.hear_line(name, belief.line, sent)
        if belief.estimate is None:
            return
        before = self._heard.get(name)
        self.receive_estimate(name, belief.estimate, now)
        if (estimate := self._heard.get(name)) is not None and estimate is not before:
            self._fusion.hear(name, belief, estimate)
            self._match_plane(name, estimate)

    def receive_tracks(self, tracks: Tracks, now: float) -> None:
        if tracks.target is None:
            # The robot has lost its bearings, perhaps by being carried: coasting would be a guess.
            self._sample = self._estimate = None
        else:
            target = tracks.target
            self.receive_target(Odometry(tracks.stamp, target.position, target.velocity), now)

    def receive_links(self, links: Links, now: float) -> None:
        if links.names != self.links and not self._onboard:
            self.links = links.names
            self._heard = {name: self._heard[name] for name in self.links if name in self._heard}
        if links.orders is not None and supersedes(links.orders, self._orders):
            self._obey(links.orders, now)

    def receive_estimate(self, name: str, estimate: TargetEstimate, now: float) -> None:
        if name not in self.links or estimate.subject != self._subject or not is_sound(estimate):
            return
        sent = self._timeline.sent_at(estimate.stamp, now, name)
        if sent != estimate.stamp:
            estimate = estimate._replace(stamp=sent)
        if estimate.sequence <= self._sequence and self._estimate is None:
            # Neighbours that still coast on the sample given up here must not revive it. A much
            # newer one with a low number comes from an informed robot that has restarted.
            if _sample_time(estimate) < self._abandoned_sample_time + NEIGHBOR_MEMORY:
                return
            self._sequence = estimate.sequence - 1
        if estimate.sequence > self._sequence:
            keeps_plane = self._setup.informed or self._fusion is not None
            if keeps_plane and estimate.sequence > self._sequence + SENIORITY:
                self._join_plane(estimate)
            self._sequence, self._news_time = estimate.sequence, self._timeline.steady(now)
        previous = self._heard.get(name)
        if previous is None or previous.stamp <= sent:
            self._heard[name] = estimate

    def reconfigure(self, setup: RobotSetup, now: float) -> None:
        before, after = self._setup.plane, setup.plane
        if after != before:
            time = self._timeline.steady(now)
            self._plane_from(time).steer(
                time,
                None if after.normal == before.normal else after.normal,
                None
                if after.angular_velocity == before.angular_velocity
                else after.angular_velocity,
            )
        self._setup = setup

    def tick(self, now: float) -> TargetEstimate | None:
        """Return the estimate for now, or None while there is nothing to vouch for."""
        self._time = time = self._timeline.steady(now)
        plane = self._plane_from(time)
        if self._fusion is not None:
            estimate = None if time < self._quiet_until else self._fuse(self._fusion, plane, time)
        elif self._sample is not None and time - self._sample_arrival <= self._stale_after:
            if time < self._quiet_until:
                return None
            estimate = self._measure(self._sample, plane, time)
        else:
            estimate = self._infer(time)
        silence = time - self._news_time
        if estimate is not None and silence > self._stale_after and silence > self._coast_time:
            self._abandoned_sample_time, estimate = _sample_time(estimate), None
            self._heard.clear()
            if self._fusion is not None:
                self._fusion.forget()
        self._estimate = estimate
        label = (now, self._sequence, self._subject)
        if estimate is not None and label != (estimate.stamp, estimate.sequence, estimate.subject):
            estimate = TargetEstimate(
                now, *estimate[1:6], self._sequence, *estimate[7:9], self._subject
            )
        if self._fusion is not None:
            self.belief = self._fusion.belief(now, time, estimate)
        return None if self._sight and self._sight.fault else estimate

    def health(self) -> Health:
        values = {"links": ", ".join(self.links), "informed": str(self._setup.informed)}
        if self._estimate is not None:
            values["target sample age (s)"] = f"{self._estimate.sample_age:.2f}"
        if rejected := sum(part.rejected for part in (self._filter, self._fusion) if part):
            values["outliers"] = str(rejected)
        if self._sight is not None:
            values["stamp error (s)"] = f"{self._sight.stamp_error.mean:.2f}"
        return Health(*self.condition(), values)

    def condition(self) -> tuple[Level, str]:
        """Return its health without the figures."""
        silence = self._time - self._news_time
        if fault := self._jumps.problem or (self._sight and self._sight.fault):
            return Level.ERROR, fault
        if self._sight and (problem := self._sight_problem(self._sight)):
            return Level.WARN, problem
        if self._estimate is None and silence == math.inf:
            what = "the target's pose" if self._setup.informed else "an estimate of the target"
            return Level.WARN, f"has never received {what}"
        if self._estimate is None:
            return Level.ERROR, "has lost the target"
        if silence > NEIGHBOR_MEMORY:
            return Level.WARN, "has no news of the target; coasting"
        if problem := self._timeline.problem:
            return Level.WARN, problem
        return Level.OK, "tracking the target"

    def _sight_problem(self, sight: Sight) -> str:
        assert self._fusion is not None
        if sight.lacks_pose:
            what = "gimbal/attitude" if self._setup.sensor and self._setup.sensor.gimbal else "pose"
            return f"its sensor reports the target, but it has no {what} to place that by"
        if self._time - sight.confirmed_at > NEIGHBOR_MEMORY:
            return "" if self._estimate or self._sequence else "nobody has seen the target yet"
        if self._estimate is None:
            return "sees the target, but needs a second robot's bearing to place it"
        rejecting = self._fusion.rejected_in_a_row > _DISSENT
        return "its sightings do not fit the team's; check its sensor's mounting" * rejecting

    def _fuse(self, fusion: Fusion, plane: PlaneMotion, time: float) -> TargetEstimate | None:
        observations = self._sight.take(fusion.expected) if self._sight else []
        if self._sample is not None and self._sample_is_new:
            self._sample_is_new = False
            observations.append(Observation.tracked(self._sample))
        fitted_at = fusion.fitted_at
        motion = fusion.step(time, observations)
        if fusion.fitted_at != fitted_at:
            self._sequence, self._news_time = self._sequence + 1, time
        return motion and _in_plane(motion, plane)

    def _match_plane(self, name: str, estimate: TargetEstimate) -> None:
        """In fusion each keeps the plane itself, and one that turns depends on when it began."""
        if name < self._setup.name and estimate.angular_velocity != ZERO:
            own = self._plane_from(estimate.stamp).at(estimate.stamp)[0]
            apart = geo.to_rotation_vector(geo.multiply(estimate.orientation, geo.inverse(own)))
            if geo.norm(apart) > _PLANES_DIFFER:
                self._join_plane(estimate)

    def _measure(self, sample: TargetEstimate, plane: PlaneMotion, time: float) -> TargetEstimate:
        if self._sample_is_new:
            self._sample_is_new, self._news_time = False, self._sample_arrival
            self._sequence += 1
        return _in_plane(sample if time == sample.stamp else extrapolate(sample, time), plane)

    def _infer(self, time: float) -> TargetEstimate | None:
        own, settings, oldest = self._estimate, self._setup.estimator, time - self._memory
        heard = [estimate for estimate in self._heard.values() if estimate.stamp >= oldest]
        if own is not None and heard and settings.mode == "consensus":
            others = [extrapolate(estimate, time) for estimate in heard]
            return average_step(extrapolate(own, time), others, settings.gain * self._setup.period)
        # A first estimate is adopted whole in either mode, so no robot ever chases a default.
        if own is not None:
            heard.append(own)
        if not heard:
            return None
        newest = heard[0]
        for other in heard[1:]:
            if other.stamp - other.sample_age > newest.stamp - newest.sample_age:
                newest = other
        return extrapolate(newest, time)

    def _plane_from(self, time: float) -> PlaneMotion:
        if self._plane is None:
            self._plane = PlaneMotion(self._setup.plane, time)
            if self._setup.plane.angular_velocity != ZERO:
                # A running team has turned its plane on; hear of that before speaking.
                self._quiet_until = time + NEIGHBOR_MEMORY
        return self._plane

    def _obey(self, orders: Orders, now: float) -> None:
        normal, turning = plane_change(self._orders, orders)
        self._orders = orders
        if self._jumps.problem:
            self._jumps.reset()
        if orders.target != self.target and orders.target in self._setup.target_names:
            self._change_target(orders.target)
        if normal is None and turning is None:
            return
        # Dating a change from its issue keeps several informed robots' planes together.
        time, transit = self._timeline.steady(now), now - orders.stamp
        since = time - transit if 0 < transit < 1 else time
        self._plane_from(time).steer(since, normal, turning, orders.over)

    def _change_target(self, name: str) -> None:
        """Nothing that is known of the last one says anything of this."""
        self.target, self._subject = name, self._setup.target_names.index(name)
        self._sample = self._estimate = None
        self._filter = self._filter and TargetFilter()
        self._abandoned_sample_time = -math.inf
        self._jumps.reset()
        self._heard.clear()
        if self._fusion is not None:
            self._fusion.forget()

    def _join_plane(self, senior: TargetEstimate) -> None:
        plane = self._plane_from(senior.stamp)
        plane.adopt(senior.stamp, senior.orientation)
        self._quiet_until = -math.inf
        if self._orders is not None and plane.at(senior.stamp)[1] == ZERO:
            plane.steer(senior.stamp, self._orders.normal, None)
