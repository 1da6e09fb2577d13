"""Our rotations on plain tuples, against transforms3d."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from transforms3d import axangles, euler, quaternions

from encirclement_ros import geometry as geo

coordinates = st.floats(-3, 3).map(lambda value: round(value, 6))
vectors = st.tuples(coordinates, coordinates, coordinates)
rotations = vectors.map(lambda angles: tuple(euler.euler2quat(*angles)))


def matrix(quaternion):
    return pytest.approx(quaternions.quat2mat(quaternion), abs=1e-9)


def matrix_of_vector(rotation):
    angle = np.linalg.norm(rotation)
    return axangles.axangle2mat(rotation, angle) if angle > 1e-12 else np.eye(3)


@given(rotations, vectors)
def test_rotating_a_vector_and_the_axes(q, point):
    assert geo.rotate(q, point) == pytest.approx(quaternions.rotate_vector(point, q), abs=1e-9)
    assert np.transpose(geo.axes(q)) == matrix(q)


@given(rotations, rotations)
def test_product_and_inverse(a, b):
    assert geo.multiply(a, b) == pytest.approx(quaternions.qmult(a, b), abs=1e-9)
    assert geo.inverse(a) == pytest.approx(quaternions.qinverse(a), abs=1e-9)


@given(vectors)
def test_rotation_vector_gives_its_rotation(rotation):
    assert matrix_of_vector(rotation) == matrix(geo.from_rotation_vector(rotation))


@given(rotations, st.sampled_from([1, -1]))
def test_either_sign_of_a_quaternion_gives_the_short_rotation_vector(q, sign):
    rotation = geo.to_rotation_vector(tuple(sign * part for part in q))
    assert matrix_of_vector(rotation) == matrix(q)
    assert geo.norm(rotation) <= np.pi + 1e-9


@given(rotations, vectors, coordinates)
def test_turning_is_about_the_worlds_axes(q, rate, duration):
    expected = matrix_of_vector(np.multiply(rate, duration)) @ quaternions.quat2mat(q)
    assert expected == matrix(geo.turn(q, rate, duration))


@given(vectors, vectors, st.booleans())
def test_rotation_between_takes_one_direction_to_the_other(start, end, opposite):
    assume(geo.norm(start) > 0.01 and geo.norm(end) > 0.01)
    start = geo.unit(start)
    end = geo.scale(start, -1.0) if opposite else geo.unit(end)
    turned = matrix_of_vector(geo.rotation_between(start, end)) @ start
    assert turned == pytest.approx(end, abs=1e-7)


@given(coordinates, st.floats(-1.5, 1.5), coordinates)
def test_yaw_is_the_z_y_x_euler_angle(roll, pitch, yaw):
    assert geo.yaw_of(tuple(euler.euler2quat(roll, pitch, yaw))) == pytest.approx(yaw, abs=1e-9)
    assert euler.euler2mat(0, 0, yaw) == matrix(geo.from_yaw(yaw))
