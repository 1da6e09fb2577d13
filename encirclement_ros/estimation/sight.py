"""A robot's sightings of the target, placed in the world by its pose at the time."""

from __future__ import annotations

import itertools
import math
from collections import deque
from collections.abc import Callable
from typing import Final

from encirclement_ros import geometry as geo
from encirclement_ros.estimation import stamp_error
from encirclement_ros.estimation.beliefs import LATEST_SIGHTING, LEAST_NOISE, Observation, Sighting
from encirclement_ros.estimation.lookalikes import Lookalikes
from encirclement_ros.estimation.sensor_poses import SensorPoses
from encirclement_ros.geometry import Quaternion, Vector
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.timing import STALE_AFTER

_WITNESSES: Final = 2
_RECENT: Final = 5
"""A sighting is confirmed by this many of the last few, which a false detection rarely is."""
_FASTEST: Final = {"position": 3.0, "bearing": 0.6}
"""How fast confirming sightings may drift apart, m/s or rad/s."""
_CONFIRMING_TIME: Final = 0.4
"""How far apart they may be, s, if the sensor is fast enough."""
_WELL_TIMED: Final = 0.01
"""s."""
_PERSISTENT: Final = 10
"""So many sightings in a row show a fault."""
_CONFUSION: Final = 8.0
"""Things this many standard deviations apart cannot be taken for each other."""
_OPTICAL: Final = (
    "its sensor reports the target straight above, as a camera's axes would if read as the body's; "
    "set sensor.axes to optical, or to body if it is so"
)


class Sight:
    """Times are steady seconds."""

    def __init__(self, setup: RobotSetup) -> None:
        assert setup.sensor is not None
        self._sensor = sensor = setup.sensor
        self._is_bearing = sensor.kind == "bearing"
        self._noise = max(sensor.deviation, LEAST_NOISE[sensor.kind])
        interval = max(setup.period, 1.0 / (sensor.rate or math.inf))
        self._confirming_time = max(_CONFIRMING_TIME, 3.5 * interval)
        is_camera = setup.may_turn or sensor.gimbal or (sensor.field_of_view or math.tau) < 1.5
        self._may_be_optical = is_camera and sensor.axes is None
        self.poses = SensorPoses(sensor, 2 * stamp_error.LARGEST)
        self.stamp_error = stamp_error.StampError(self._noise, self._is_bearing)
        self._waiting: deque[tuple[float, Vector, float]] = deque(maxlen=256)
        self._recent: deque[Observation] = deque(maxlen=_RECENT)
        self._last: Sighting | None = None
        self._too_late = self._overhead = 0
        self._age = 0.0
        self._lookalikes, self._radius = Lookalikes(), setup.controller.radius
        self.confirmed_at = -math.inf
        self.lacks_pose = False
        """Whether the last sighting had to be dropped for want of one."""

    @property
    def fault(self) -> str:
        """Why its sightings cannot be flown by, or an empty string."""
        if self._too_late >= _PERSISTENT:
            return (
                f"its detections come about {self._age:.1f} s after their images, and "
                f"{LATEST_SIGHTING:g} s is the most; speed up the detector, or mend its stamps"
            )
        return _OPTICAL if self._overhead >= _PERSISTENT else ""

    def receive(self, sighting: Sighting, now: float, time: float) -> None:
        """`now` is on the host's clock. Some detectors send zeros or NaN for nothing."""
        if 1e-9 < geo.norm(sighting.offset) < 1e7 and sighting != self._last:
            self._last, transit = sighting, now - sighting.stamp
            # A stamp on another clock says nothing, and the error that is learnt is then the lag.
            is_ours = -STALE_AFTER <= transit <= stamp_error.LARGEST
            self._waiting.append((time - transit if is_ours else time, sighting.offset, time))

    def take(self, expected: Callable[[float], Vector | None]) -> list[Observation]:
        """Return one observation of each image since the last call, given the target's course."""
        observations = []
        waiting = list(self._waiting)
        self._waiting.clear()
        for stamp, group in itertools.groupby(waiting, key=lambda each: round(each[0], 4)):
            _, offsets, arrivals = zip(*group, strict=True)
            time = min(stamp - self.stamp_error.mean, arrivals[0])
            pose = self.poses.at(time)
            self.lacks_pose = pose is None
            if pose is None:
                continue
            if (offset := self._the_one(time, offsets, *pose[:2], expected(time))) is None:
                continue
            if self.stamp_error.is_due(stamp):
                self.stamp_error.learn(stamp, offset, self.poses)
            seen = self._confirmed(self._place(time, offset, *pose), arrivals[0])
            if not seen.is_alone:
                seen = self._doubted(seen)
            if self._is_usable(seen, offset, arrivals[0] - time):
                observations.append(seen)
        return observations

    def _the_one(
        self,
        time: float,
        offsets: tuple[Vector, ...],
        origin: Vector,
        looks: Quaternion,
        expected: Vector | None,
    ) -> Vector | None:
        """Until it has been found, the target is expected straight ahead, at the ring's radius."""
        if len(offsets) == 1 and not self._lookalikes.are_about(time):
            return offsets[0]
        expected = expected or geo.add(origin, geo.rotate(looks, (self._radius, 0.0, 0.0)))
        things = [geo.rotate(looks, offset) for offset in offsets]
        if self._is_bearing:
            things = [geo.unit(thing) for thing in things]
            expected = geo.unit(geo.subtract(expected, origin))
        else:
            things = [geo.add(origin, thing) for thing in things]
        index = self._lookalikes.pick(time, things, expected)
        return None if index is None else offsets[index]

    def _place(
        self, time: float, offset: Vector, origin: Vector, looks: Quaternion, velocity: Vector
    ) -> Observation:
        offset = geo.rotate(looks, geo.unit(offset) if self._is_bearing else offset)
        seen = Observation(time, origin, offset, self._is_bearing, self._noise)
        if (doubt := self.stamp_error.deviation) < _WELL_TIMED:
            return seen
        early, late = (self.poses.at(time + side * doubt) for side in (-1, 1))
        turn = geo.multiply(late[1] if late else looks, geo.inverse(early[1] if early else looks))
        turning = geo.scale(geo.to_rotation_vector(turn), 1.0 / (2 * doubt))
        return Observation._make((*seen[:-1], (doubt, velocity, turning)))

    def _confirmed(self, seen: Observation, arrival: float) -> Observation:
        witnesses = sum(self._agree(seen, earlier) for earlier in self._recent)
        self._recent.append(seen)
        if is_confirmed := witnesses >= _WITNESSES:
            self.confirmed_at = arrival
        is_alone = not self._lookalikes.are_about(seen.time)
        return (
            seen
            if is_confirmed and is_alone
            else seen._replace(confirmed=is_confirmed, is_alone=is_alone)
        )

    def _doubted(self, seen: Observation) -> Observation:
        """Where two things line up, teammates that see them apart should have the say."""
        thing, reach = seen.offset if self._is_bearing else seen.point, _CONFUSION * self._noise
        is_confusing = self._lookalikes.is_confusing(seen.time, thing, reach)
        return seen._replace(noise=reach) if is_confusing else seen

    def _agree(self, one: Observation, other: Observation) -> bool:
        elapsed = abs(one.time - other.time)
        ends = (one.offset, other.offset) if self._is_bearing else (one.point, other.point)
        reach = 5 * self._noise + _FASTEST[self._sensor.kind] * elapsed
        return 0.0 < elapsed <= self._confirming_time and geo.distance(ends[0], ends[1]) <= reach

    def _is_usable(self, seen: Observation, offset: Vector, age: float) -> bool:
        is_late, is_overhead = age > LATEST_SIGHTING, offset[2] > math.hypot(*offset[:2])
        if self._too_late < _PERSISTENT:  # The words stand, so that they are logged once.
            self._age = age
        self._too_late = _counted(self._too_late, is_late)
        # One that has ever seen the target ahead has the right axes.
        self._may_be_optical &= is_overhead or not seen.confirmed
        self._overhead = _counted(self._overhead, is_overhead) if self._may_be_optical else 0
        return not (is_late or (is_overhead and self._may_be_optical))


def _counted(count: int, is_wrong: bool) -> int:
    return min(count + 1, 2 * _PERSISTENT) if is_wrong else max(count - 1, 0)
