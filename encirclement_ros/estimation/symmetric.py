"""Symmetric 3 x 3 matrices as plain tuples: at this size, numpy's overhead outweighs the maths."""

from __future__ import annotations

from encirclement_ros import geometry as geo
from encirclement_ros.geometry import Vector

Symmetric = tuple[float, float, float, float, float, float]
"""The lower triangle, row by row: xx, yx, yy, zx, zy, zz."""


def corner(rows: list[list[float]]) -> Symmetric:
    """Return the first three rows and columns of a matrix."""
    first, second, third = rows[0], rows[1], rows[2]
    return first[0], second[0], second[1], third[0], third[1], third[2]


def as_rows(m: Symmetric) -> tuple[Vector, Vector, Vector]:
    return (m[0], m[1], m[3]), (m[1], m[2], m[4]), (m[3], m[4], m[5])


def add(a: Symmetric, b: Symmetric) -> Symmetric:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3], a[4] + b[4], a[5] + b[5]


def spread_along(way: Vector, everywhere: float = 0.0) -> Symmetric:
    """Return a vector's outer product, plus a multiple of the identity."""
    x, y, z = way
    return x * x + everywhere, x * y, y * y + everywhere, x * z, y * z, z * z + everywhere


def inverse(m: Symmetric) -> Symmetric:
    xx, yx, yy, zx, zy, zz = m
    a, b, c = yy * zz - zy * zy, zx * zy - yx * zz, yx * zy - zx * yy
    k = 1.0 / (xx * a + yx * b + zx * c or 1e-300)
    d, e, f = xx * zz - zx * zx, yx * zx - xx * zy, xx * yy - yx * yx
    return a * k, b * k, d * k, c * k, e * k, f * k


def product(left: Vector, m: Symmetric, right: Vector) -> float:
    first, second, third = as_rows(m)
    return geo.dot(left, (geo.dot(first, right), geo.dot(second, right), geo.dot(third, right)))
