import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from encirclement_ros import geometry as geo
from encirclement_ros.settings.control import PlaneSettings
from encirclement_ros.task.frame import TargetFrame, linearizing_velocity
from encirclement_ros.task.plane import SLEW_RATE, PlaneMotion

vectors = st.tuples(*[st.floats(-3, 3)] * 3)
frames = st.builds(TargetFrame, vectors, vectors, vectors.map(geo.from_rotation_vector), vectors)


@given(frames, vectors)
def test_cylindrical_coordinates_round_trip(frame, point):
    assert frame.cartesian(*frame.cylindrical(point)) == pytest.approx(point, abs=1e-9)


@given(frames, vectors, vectors)
def test_sampled_law_tends_to_the_papers_with_its_jacobian_in_the_target_frame(frame, point, rates):
    coordinates = radius, phase, _ = frame.cylindrical(point)
    assume(radius > 0.01)
    cos, sin = math.cos(phase), math.sin(phase)
    inverse_jacobian = np.array([[cos, -radius * sin, 0], [sin, radius * cos, 0], [0, 0, 1]])
    carried = np.cross(frame.angular_velocity, np.subtract(point, frame.position))
    expected = frame.velocity + np.transpose(frame.axes) @ inverse_jacobian @ rates + carried
    period = 1e-6
    velocity = linearizing_velocity(frame.after(period), point, coordinates, rates, period)
    assert velocity == pytest.approx(expected, abs=1e-3)


def test_velocity_held_for_a_period_does_not_spiral_outward():
    frame = TargetFrame(geo.ZERO, geo.ZERO, geo.IDENTITY, geo.ZERO)
    point = (2.0, 0.0, 0.0)
    velocity = linearizing_velocity(frame, point, frame.cylindrical(point), (0, 0.8, 0), 0.05)
    assert frame.cylindrical(geo.add_scaled(point, velocity, 0.05)) == pytest.approx((2, 0.04, 0))


@given(vectors)
def test_plane_starts_with_the_normal_asked_for(normal):
    assume(geo.norm(normal) > 1e-3)
    orientation, _ = PlaneMotion(PlaneSettings(normal=normal), 0.0).at(0.0)
    assert geo.axes(orientation)[2] == pytest.approx(geo.unit(normal), abs=1e-6)


def test_plane_slews_to_a_new_normal_instead_of_jumping():
    plane = PlaneMotion(PlaneSettings(), 0.0)
    plane.steer(1.0, (1.0, 0.0, 1.0), None)
    assert math.acos(geo.axes(plane.at(2.0)[0])[2][2]) == pytest.approx(SLEW_RATE)
    orientation, angular_velocity = plane.at(60.0)
    assert geo.axes(orientation)[2] == pytest.approx(geo.unit((1.0, 0.0, 1.0)))
    assert angular_velocity == geo.ZERO
