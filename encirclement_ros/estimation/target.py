"""Each robot's estimate of the target frame, of which only a few robots are informed."""

from __future__ import annotations

import math

from encirclement_ros import geometry as geo
from encirclement_ros.geometry import ZERO
from encirclement_ros.messages import Health, Level, Links, Odometry, Orders, TargetEstimate, Tracks
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.task.orders import plane_change, supersedes
from encirclement_ros.task.plane import PlaneMotion
from encirclement_ros.timing import Timeline, stale_after

NEIGHBOR_MEMORY = 1.0
"""How long, s, a neighbour's last estimate counts."""
SENIORITY = 10
"""The lead in sequence numbers that shows an estimate to come from a longer-running source."""


def extrapolate(estimate: TargetEstimate, time: float) -> TargetEstimate:
    stamp, position, velocity, orientation, angular_velocity, sample_age, sequence = estimate[:7]
    duration = time - stamp
    return TargetEstimate(
        time,
        geo.add_scaled(position, velocity, duration),
        velocity,
        geo.turn(orientation, angular_velocity, duration),
        angular_velocity,
        sample_age + duration,
        sequence,
    )


def is_sound(estimate: TargetEstimate) -> bool:
    return (
        geo.is_finite(estimate.position + estimate.velocity + estimate.angular_velocity)
        and abs(math.hypot(*estimate.orientation) - 1.0) < 1e-3
        and math.isfinite(estimate.sample_age)
    )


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
        self._plane = None if start_time is None else PlaneMotion(setup.plane, start_time)
        self._orders: Orders | None = None
        self._sample: Odometry | None = None
        self._sample_arrival = -math.inf
        self._sample_is_new = False
        self._heard: dict[str, TargetEstimate] = {}
        self._estimate: TargetEstimate | None = None
        self._sequence = 0
        self._news_time = -math.inf
        self._abandoned_sample_time = -math.inf
        self._quiet_until = -math.inf
        self._time = 0.0
        self.links: tuple[str, ...] = ()
        """The robots whose estimates this one wants to receive."""

    def receive_target(self, odometry: Odometry, now: float) -> None:
        if geo.is_finite(odometry.position + odometry.velocity):
            stamp = self._timeline.sent_at(odometry.stamp, now, "the target", on_board=True)
            self._sample = Odometry(stamp, odometry.position, odometry.velocity)
            self._sample_arrival, self._sample_is_new = self._timeline.steady(now), True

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
        if name not in self.links or not is_sound(estimate):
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
            if self._setup.informed and estimate.sequence > self._sequence + SENIORITY:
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
        if self._sample is not None and time - self._sample_arrival <= self._stale_after:
            if time < self._quiet_until:
                return None
            estimate: TargetEstimate | None = self._measure(self._sample, plane, time)
        else:
            estimate = self._infer(time)
        coast_time = 0.0 if self._onboard else self._setup.estimator.coast_time
        if estimate is not None and time - self._news_time > max(coast_time, self._stale_after):
            self._abandoned_sample_time, estimate = _sample_time(estimate), None
            self._heard.clear()
        self._estimate = estimate
        return None if estimate is None else TargetEstimate(now, *estimate[1:6], self._sequence)

    def health(self) -> Health:
        silence = self._time - self._news_time
        values = {"links": ", ".join(self.links), "informed": str(self._setup.informed)}
        if self._estimate is not None:
            values["target sample age (s)"] = f"{self._estimate.sample_age:.2f}"
        if self._estimate is None and silence == math.inf:
            what = "the target's pose" if self._setup.informed else "an estimate of the target"
            return Health(Level.WARN, f"has never received {what}", values)
        if self._estimate is None:
            return Health(Level.ERROR, "has lost the target", values)
        if silence > NEIGHBOR_MEMORY:
            return Health(Level.WARN, "has no news of the target; coasting", values)
        if problem := self._timeline.problem:
            return Health(Level.WARN, problem, values)
        return Health(Level.OK, "tracking the target", values)

    def _measure(self, sample: Odometry, plane: PlaneMotion, time: float) -> TargetEstimate:
        if self._sample_is_new:
            self._sample_is_new, self._news_time = False, self._sample_arrival
            self._sequence += 1
        age = time - sample.stamp
        position = geo.add_scaled(sample.position, sample.velocity, age)
        return TargetEstimate(time, position, sample.velocity, *plane.at(time), age)

    def _infer(self, time: float) -> TargetEstimate | None:
        own, settings = self._estimate, self._setup.estimator
        oldest = time - max(NEIGHBOR_MEMORY, self._stale_after) - self._setup.network.delay
        heard = [estimate for estimate in self._heard.values() if estimate.stamp >= oldest]
        if own is not None and heard and settings.mode == "consensus":
            others = [extrapolate(estimate, time) for estimate in heard]
            return average_step(extrapolate(own, time), others, settings.gain * self._setup.period)
        # A first estimate is adopted whole in either mode, so no robot ever chases a default.
        if own is not None:
            heard.append(own)
        return extrapolate(max(heard, key=_sample_time), time) if heard else None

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
        if normal is None and turning is None:
            return
        # Dating a change from its issue keeps several informed robots' planes together.
        time, transit = self._timeline.steady(now), now - orders.stamp
        self._plane_from(time).steer(time - transit if 0 < transit < 1 else time, normal, turning)

    def _join_plane(self, senior: TargetEstimate) -> None:
        plane = self._plane_from(senior.stamp)
        plane.adopt(senior.stamp, senior.orientation)
        self._quiet_until = -math.inf
        if self._orders is not None and plane.at(senior.stamp)[1] == ZERO:
            plane.steer(senior.stamp, self._orders.normal, None)
