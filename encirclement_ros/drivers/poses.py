"""Turns what a vehicle or a motion-capture system reports into world-frame odometry."""

from __future__ import annotations

import math

from encirclement_ros.estimation.scatter import Scatter
from encirclement_ros.geometry import (
    IDENTITY,
    ZERO,
    Quaternion,
    Vector,
    add,
    add_scaled,
    from_yaw,
    inverse,
    is_finite,
    multiply,
    norm,
    rotate,
    scale,
    subtract,
    to_rotation_vector,
    turn,
    yaw_of,
)
from encirclement_ros.messages import Odometry
from encirclement_ros.settings.connection import Origin
from encirclement_ros.timing import STALE_AFTER, Timeline

_SMOOTHING = 0.04
"""Time constant of the estimated velocities, s."""
_JUMP = 0.25
"""Distance from the predicted position, m, beyond which a sample is not motion."""
_HARDEST_ACCELERATION = 20.0
"""m/s^2."""
_HIDDEN = "the feed has lost the body"


class OdomFrame:
    """A vehicle's own frame, level, placed in the world."""

    def __init__(self, origin: Origin | None) -> None:
        origin = origin or Origin()
        self.position, self._rotation = origin.position, from_yaw(origin.yaw)

    def zero_at(self, odometry: Odometry) -> None:
        """Turn and move the frame so that this pose is where the frame's zero was."""
        self._rotation = multiply(self._rotation, from_yaw(-yaw_of(odometry.orientation)))
        self.position = subtract(self.position, rotate(self._rotation, odometry.position))

    def to_world(self, odometry: Odometry) -> Odometry:
        return odometry._replace(
            position=self.point_to_world(odometry.position),
            velocity=rotate(self._rotation, odometry.velocity),
            orientation=multiply(self._rotation, odometry.orientation),
        )

    def point_to_world(self, point: Vector) -> Vector:
        return add(self.position, self.vector_to_world(point))

    def vector_to_world(self, vector: Vector) -> Vector:
        return rotate(self._rotation, vector)

    def point_from_world(self, point: Vector) -> Vector:
        return self.vector_from_world(subtract(point, self.position))

    def vector_from_world(self, vector: Vector) -> Vector:
        return rotate(inverse(self._rotation), vector)


class OdometrySource:
    """Odometry in the vehicle's own frame."""

    def __init__(self, origin: Origin | None, zero_first_pose: bool = False) -> None:
        self.problem = ""
        self._frame, self._zero_first_pose = OdomFrame(origin), zero_first_pose
        self._last: Odometry | None = None
        # Without an origin the frame is shared with others, or is nobody's concern.
        self._depends_on_origin = origin is not None
        self._restarted = False

    def receive(self, odometry: Odometry, now: float) -> Odometry | None:
        """Return the pose in the world, or None with the reason in `problem`."""
        if not is_finite((*odometry.position, *odometry.velocity, *odometry.orientation)):
            self.problem = "the odometry holds NaN"
            return None
        if is_hidden(odometry):
            self.problem = _HIDDEN
            return None
        jumped = self._depends_on_origin and self._jumped_to_zero(odometry)
        # Exact zeros may be a gap in the feed. Odometry that counts on from them is not.
        self._restarted |= jumped and odometry.position != ZERO
        if self._restarted or jumped:
            self.problem = (
                "the odometry restarted from zero, so its origin no longer holds; "
                "switch the vehicle on at its start position, and launch again"
            )
            return None
        if self._last is None and self._zero_first_pose:
            self._frame.zero_at(odometry)
        self.problem, self._last = "", odometry
        return self._frame.to_world(odometry)

    def _jumped_to_zero(self, odometry: Odometry) -> bool:
        if self._last is None or math.hypot(*odometry.position[:2]) > 0.05:
            return False
        gap = min(abs(odometry.stamp - self._last.stamp), 1.0)
        reach = _JUMP + norm(self._last.velocity) * gap
        return math.dist(odometry.position, self._last.position) > reach


class MocapSource:
    """Poses without velocities. Single-marker tracking gives no orientation either."""

    def __init__(self, origin: Origin | None = None, needs_heading: bool = False) -> None:
        self.problem = ""
        self._frame = OdomFrame(origin)
        self._needs_heading = needs_heading
        self._timeline = Timeline()
        self._last: Odometry | None = None
        self._last_stamp = math.nan
        self._oriented_at = -math.inf
        self._noise = Scatter(3, 0.001)
        self.unoriented: Odometry | None = None
        """The newest pose, if it was withheld only for want of a heading."""

    def receive(self, pose: Odometry, now: float) -> Odometry | None:
        """Return the pose with its velocities, stamped on this host's clock, or None."""
        self.unoriented = None
        if is_hidden(pose, self._last) or not is_finite(pose.position):
            self.problem = _HIDDEN
            return None
        # A system that has lost a body may repeat its last frame. A zero stamp is merely unset.
        if pose.stamp == self._last_stamp != 0.0:
            return None
        self._last_stamp = pose.stamp
        time = self._timeline.sent_at(pose.stamp, now, "motion capture")
        self._noise.add(time, pose.position)
        orientation = _normalized(pose.orientation)
        if self._last is None or abs(time - self._last.stamp) > STALE_AFTER:
            self._last = Odometry(time, pose.position, ZERO, orientation or IDENTITY)
        elif not self._follow(self._last, time, pose.position, orientation):
            return None
        stamp = now - (self._timeline.steady(now) - time)
        world = self._frame.to_world(self._last._replace(stamp=stamp))
        if orientation is not None:
            self._oriented_at = time
        elif self._needs_heading and time - self._oriented_at > STALE_AFTER / 2:
            self.problem = (
                "motion capture gives no orientation, and this robot needs its heading; "
                "track it as a rigid body of three or more markers"
            )
            self.unoriented = world._replace(orientation=(math.nan,) * 4)
            return None
        self.problem = ""
        return world

    def _follow(
        self, last: Odometry, time: float, position: Vector, orientation: Quaternion | None
    ) -> bool:
        step = max(time - last.stamp, 0.0)
        surprise = subtract(position, add_scaled(last.position, last.velocity, step))
        # A swapped marker is skipped. If the body stays there, it is found again once `last` is
        # stale, by which time the robot has stopped.
        reach = _JUMP + min(_HARDEST_ACCELERATION * step**2 / 2, _JUMP)
        if norm(surprise) > reach + 10 * self._noise.deviation:
            self.problem = "the pose from motion capture jumped"
            return False
        # Dividing by more than the step keeps samples that arrive in a burst harmless.
        gain = 1.0 / (step + _SMOOTHING)
        rates = last.body_rates
        if orientation is None:
            rates = scale(rates, _SMOOTHING * gain)
            orientation = turn(last.orientation, rotate(last.orientation, rates), step)
        elif last.stamp == self._oriented_at:
            turned = to_rotation_vector(multiply(inverse(last.orientation), orientation))
            rates = add_scaled(rates, add_scaled(turned, rates, -step), gain)
        velocity = add_scaled(last.velocity, surprise, gain)
        self._last = Odometry(time, position, velocity, orientation, rates)
        return True


def is_hidden(pose: Odometry, last_seen: Odometry | None = None) -> bool:
    """Return whether it is all zeros, or has dropped to them: so do many feeds send a lost body."""
    dropped = last_seen is not None and norm(last_seen.position) > _JUMP / 5
    return pose.position == ZERO and (dropped or not any(pose.orientation))


def _normalized(orientation: Quaternion) -> Quaternion | None:
    length = math.hypot(*orientation)
    if not 0.5 < length < 2.0:
        return None
    w, x, y, z = orientation
    return (w / length, x / length, y / length, z / length)
