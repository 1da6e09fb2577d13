"""A robot's sightings of the target, placed in the world by its pose at the time."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

from encirclement_ros import geometry as geo
from encirclement_ros.estimation.beliefs import Sighting
from encirclement_ros.geometry import Quaternion, Vector
from encirclement_ros.messages import Odometry, TargetEstimate
from encirclement_ros.settings.sensor import SensorSettings
from encirclement_ros.timing import STALE_AFTER

_POSE_MEMORY = 1.0
"""s."""
_LEAST_NOISE = {"position": 0.003, "bearing": 0.001}
"""No robot knows its own pose better than this, m or rad."""
_WITNESSES, _RECENT = 2, 5
"""A sighting is confirmed by this many of the last few, which a false detection rarely is."""
_FASTEST = {"position": 3.0, "bearing": 0.6}
"""How fast confirming sightings may drift apart, m/s or rad/s."""
_CONFIRMING_TIME = 0.4
"""How far apart they may be, s, if the sensor is fast enough."""


class Observation(NamedTuple):
    """In the world frame, at a steady time."""

    time: float
    origin: Vector
    offset: Vector
    """From `origin` to the target, m; of unit length in a bearing."""
    is_bearing: bool
    noise: float
    """m, or rad in a bearing."""
    confirmed: bool = True

    @property
    def point(self) -> Vector:
        return geo.add(self.origin, self.offset)


def tracked(sample: TargetEstimate) -> Observation:
    """Return a position from outside tracking as one more observation."""
    noise = max(math.sqrt(sample.covariance[0]), _LEAST_NOISE["position"])
    return Observation(sample.stamp, sample.position, geo.ZERO, False, noise)


class Sight:
    """Stamps are steady seconds."""

    def __init__(self, sensor: SensorSettings, period: float) -> None:
        self._sensor, self._mounting = sensor, sensor.orientation
        self._is_bearing = sensor.kind == "bearing"
        self._noise = max(sensor.deviation, _LEAST_NOISE[sensor.kind])
        interval = max(period, 1.0 / (sensor.rate or math.inf))
        self._confirming_time = max(_CONFIRMING_TIME, 3.5 * interval)
        self._poses: deque[Odometry] = deque()
        self._waiting: deque[Sighting] = deque(maxlen=32)
        self._recent: deque[Observation] = deque(maxlen=_RECENT)
        self._seen_at = self.confirmed_at = -math.inf
        self.lacks_pose = False
        """Whether the last sighting had to be dropped for want of one."""

    def receive_pose(self, pose: Odometry) -> None:
        poses = self._poses
        sound = geo.is_finite(pose.position + pose.velocity + pose.orientation + pose.body_rates)
        if sound and (not poses or pose.stamp > poses[-1].stamp):
            poses.append(pose)
            while poses[0].stamp < pose.stamp - _POSE_MEMORY:
                poses.popleft()

    def receive(self, sighting: Sighting) -> None:
        """Detectors that see nothing may send zeros or NaN, and that is no sighting."""
        if 1e-9 < geo.norm(sighting.offset) < 1e7:
            self._waiting.append(sighting)

    def take(self) -> list[Observation]:
        """Return the sightings since the last call. By now their poses have had time to come."""
        observations = []
        while self._waiting:
            time, offset = self._waiting.popleft()
            pose = self._pose_at(time)
            self.lacks_pose = pose is None
            if pose is not None and time != self._seen_at:
                self._seen_at = time
                observations.append(self._place(time, offset, *pose))
        return observations

    def _pose_at(self, time: float) -> tuple[Vector, Quaternion] | None:
        pose = min(self._poses, key=lambda pose: abs(pose.stamp - time), default=None)
        if pose is None or abs(time - pose.stamp) > STALE_AFTER:
            return None
        ahead, turning = time - pose.stamp, geo.rotate(pose.orientation, pose.body_rates)
        position = geo.add_scaled(pose.position, pose.velocity, ahead)
        return position, geo.turn(pose.orientation, turning, ahead)

    def _place(
        self, time: float, offset: Vector, position: Vector, attitude: Quaternion
    ) -> Observation:
        origin = geo.add(position, geo.rotate(attitude, self._sensor.position))
        offset = geo.rotate(attitude, geo.rotate(self._mounting, offset))
        if self._is_bearing:
            offset = geo.unit(offset)
        seen = Observation(time, origin, offset, self._is_bearing, self._noise)
        witnesses = sum(self._agree(seen, earlier) for earlier in self._recent)
        self._recent.append(seen)
        if witnesses < _WITNESSES:
            return seen._replace(confirmed=False)
        self.confirmed_at = time
        return seen

    def _agree(self, one: Observation, other: Observation) -> bool:
        elapsed = abs(one.time - other.time)
        ends = (one.offset, other.offset) if self._is_bearing else (one.point, other.point)
        reach = 5 * self._noise + _FASTEST[self._sensor.kind] * elapsed
        return elapsed <= self._confirming_time and math.dist(*ends) <= reach
