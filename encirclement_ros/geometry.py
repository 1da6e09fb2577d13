"""Vectors and rotations as plain tuples: at this size, numpy's overhead outweighs the maths."""

from __future__ import annotations

import math

Vector = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]
"""A unit quaternion ordered w, x, y, z, as in transforms3d. ROS orders it x, y, z, w."""

ZERO: Vector = (0.0, 0.0, 0.0)
UP: Vector = (0.0, 0.0, 1.0)
IDENTITY: Quaternion = (1.0, 0.0, 0.0, 0.0)


def add(a: Vector, b: Vector) -> Vector:
    return (a[0] + b[0], a[1] + b[1], a[2] + b[2])


def subtract(a: Vector, b: Vector) -> Vector:
    return (a[0] - b[0], a[1] - b[1], a[2] - b[2])


def scale(a: Vector, factor: float) -> Vector:
    return (a[0] * factor, a[1] * factor, a[2] * factor)


def add_scaled(a: Vector, b: Vector, factor: float) -> Vector:
    """Return a + factor * b."""
    return (a[0] + b[0] * factor, a[1] + b[1] * factor, a[2] + b[2] * factor)


def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: Vector, b: Vector) -> Vector:
    return (a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0])


def norm(a: Vector) -> float:
    x, y, z = a
    return math.sqrt(x * x + y * y + z * z)


def distance(a: Vector, b: Vector) -> float:
    """Compiled, this is many times quicker than `math.dist`."""
    x, y, z = a[0] - b[0], a[1] - b[1], a[2] - b[2]
    return math.sqrt(x * x + y * y + z * z)


def unit(a: Vector) -> Vector:
    x, y, z = a
    factor = 1.0 / (math.sqrt(x * x + y * y + z * z) or math.hypot(x, y, z))
    return (x * factor, y * factor, z * factor)


def limit_norm(a: Vector, limit: float) -> Vector:
    x, y, z = a
    length = math.sqrt(x * x + y * y + z * z)
    return a if length <= limit else scale(a, limit / length)


def level(a: Vector) -> complex:
    """Return x + iy."""
    return complex(a[0], a[1])


def clamp(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value


def is_at_rest(velocity: Vector) -> bool:
    return norm(velocity) < 0.05


def is_finite(values: tuple[float, ...]) -> bool:
    return math.isfinite(sum(values))


def is_finite_motion(position: Vector, velocity: Vector) -> bool:
    x, y, z = position
    u, v, w = velocity
    return -math.inf < x + y + z + u + v + w < math.inf


def wrap_angle(angle: float) -> float:
    """Return the same angle in [-pi, pi), rad."""
    return (angle + math.pi) % math.tau - math.pi


def multiply(a: Quaternion, b: Quaternion) -> Quaternion:
    """Return the rotation b followed by a."""
    aw, ax, ay, az = a
    bw, bx, by, bz = b
    return (
        aw * bw - ax * bx - ay * by - az * bz,
        aw * bx + ax * bw + ay * bz - az * by,
        aw * by - ax * bz + ay * bw + az * bx,
        aw * bz + ax * by - ay * bx + az * bw,
    )


def inverse(q: Quaternion) -> Quaternion:
    return (q[0], -q[1], -q[2], -q[3])


def axes(q: Quaternion) -> tuple[Vector, Vector, Vector]:
    """Return the rotated x, y and z axes: the columns of the rotation matrix."""
    w, x, y, z = q
    return (
        (1.0 - 2.0 * (y * y + z * z), 2.0 * (x * y + w * z), 2.0 * (x * z - w * y)),
        (2.0 * (x * y - w * z), 1.0 - 2.0 * (x * x + z * z), 2.0 * (y * z + w * x)),
        (2.0 * (x * z + w * y), 2.0 * (y * z - w * x), 1.0 - 2.0 * (x * x + y * y)),
    )


def z_axis(q: Quaternion) -> Vector:
    w, x, y, z = q
    return (2.0 * (x * z + w * y), 2.0 * (y * z - w * x), 1.0 - 2.0 * (x * x + y * y))


def rotate(q: Quaternion, v: Vector) -> Vector:
    axis = (q[1], q[2], q[3])
    twice = scale(cross(axis, v), 2.0)
    return add(add_scaled(v, twice, q[0]), cross(axis, twice))


def from_rotation_vector(rotation: Vector) -> Quaternion:
    angle = norm(rotation)
    if angle == 0.0:
        return IDENTITY
    factor = math.sin(angle / 2) / angle
    return (math.cos(angle / 2), rotation[0] * factor, rotation[1] * factor, rotation[2] * factor)


def to_rotation_vector(q: Quaternion) -> Vector:
    """Return the shortest axis-times-angle vector, which is the same for q and -q."""
    sine = math.hypot(q[1], q[2], q[3])
    if sine == 0.0:
        return ZERO
    factor = math.copysign(2 * math.atan2(sine, abs(q[0])) / sine, q[0])
    return (q[1] * factor, q[2] * factor, q[3] * factor)


def turn(q: Quaternion, angular_velocity: Vector, duration: float) -> Quaternion:
    """Return q after turning at a world-frame angular velocity (rad/s) for a duration (s)."""
    if duration == 0.0 or angular_velocity == ZERO:
        return q
    x, y, z = angular_velocity
    w, x, y, z = multiply(from_rotation_vector((x * duration, y * duration, z * duration)), q)
    length = math.sqrt(w * w + x * x + y * y + z * z)
    return (w / length, x / length, y / length, z / length)


def rotation_between(start: Vector, end: Vector) -> Vector:
    """Return the shortest rotation vector that takes one unit vector to another."""
    axis = cross(start, end)
    sine, cosine = norm(axis), dot(start, end)
    if sine > 1e-12:
        return scale(axis, math.atan2(sine, cosine) / sine)
    if cosine > 0.0:
        return ZERO
    other = (0.0, 1.0, 0.0) if abs(start[1]) < 0.9 else UP
    return scale(unit(cross(other, start)), math.pi)


def from_yaw(yaw: float) -> Quaternion:
    return (math.cos(yaw / 2), 0.0, 0.0, math.sin(yaw / 2))


def looking(yaw: float, pitch: float) -> Quaternion:
    """Return a turn about z, and then about the new y: with z up, a positive pitch looks down."""
    return multiply(from_yaw(yaw), (math.cos(pitch / 2), 0.0, math.sin(pitch / 2), 0.0))


def yaw_of(q: Quaternion) -> float:
    w, x, y, z = q
    return math.atan2(2.0 * (w * z + x * y), 1.0 - 2.0 * (y * y + z * z))
