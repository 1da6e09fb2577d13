import itertools
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from encirclement_ros import geometry as geo
from encirclement_ros.tracking.nominal import NominalPoint, ReferencePath

PERIOD, STEP = 0.05, 0.05 / 3


def circle(time):
    return (2 * math.cos(0.8 * time), 2 * math.sin(0.8 * time), 0.0)


def chord(time):
    return geo.scale(geo.subtract(circle(time + PERIOD), circle(time)), 1 / PERIOD)


def test_path_runs_along_the_circle_between_references():
    path = ReferencePath(PERIOD)
    path.reset(0.0, circle(0.0))
    for tick in range(200):
        path.follow(tick * PERIOD, chord(tick * PERIOD))
    for time in (9.95, 9.975, 10.0):
        position, velocity, acceleration = path.at(time)
        assert math.dist(position, circle(time)) < 1e-4
        assert geo.norm(velocity) == pytest.approx(1.6, abs=0.003)
        assert geo.norm(acceleration) == pytest.approx(1.28, abs=0.003)


def test_step_in_the_references_is_not_fed_forward_as_acceleration():
    path = ReferencePath(PERIOD)
    for tick, speed in enumerate((1.0, 1.0, 1.0, 3.0)):
        path.follow(tick * PERIOD, (speed, 0.0, 0.0))
    assert geo.norm(path.at(3 * PERIOD)[2]) < 0.5


@pytest.mark.parametrize("speeds", [(0.5, 1.7), (1.7, 0.5)])
def test_references_that_chatter_leave_its_speed_between_them(speeds):
    nominal = NominalPoint(PERIOD, 3.0, 4.0)
    nominal.reset(0.0, geo.ZERO, (2.5, 0.0, 0.0))
    for tick in range(240):
        if tick % 3 == 0:
            nominal.follow(tick * STEP, (speeds[tick % 2], 0.0, 0.0))
        nominal.advance(tick * STEP, STEP)
    assert 0.5 < nominal.velocity[0] < 1.7


@pytest.mark.parametrize("late_by", [0, 1, 2])
def test_nominal_point_has_no_lag_on_a_circle_even_if_references_are_late(late_by):
    nominal = NominalPoint(PERIOD, 3.0, 4.0)
    nominal.reset(0.0, circle(0.0))
    offsets = []
    for tick in range(1200):
        if tick % 3 == late_by:
            stamp = (tick - late_by) * STEP
            nominal.follow(stamp, chord(stamp))
        nominal.advance(tick * STEP, STEP)
        on_path = nominal.path.at(tick * STEP)[0]
        offsets.append(geo.subtract(on_path, circle(tick * STEP)))
        assert tick < 400 or math.dist(nominal.position, on_path) < 0.01
    # It gave way once while it gathered speed; a lag would make that offset go round with it.
    assert max(math.dist(offset, offsets[-1]) for offset in offsets[400:]) < 0.001


@settings(max_examples=25, deadline=None)
@given(st.lists(st.tuples(*[st.floats(-3, 3)] * 3), min_size=2, max_size=8), st.integers(1, 12))
def test_nominal_point_keeps_its_limits_whatever_the_references(references, held):
    nominal = NominalPoint(PERIOD, 3.0, 4.0)
    accelerations = [geo.ZERO]
    for tick in range(3 * held * len(references)):
        if tick % 3 == 0:
            nominal.follow(tick * STEP, geo.limit_norm(references[tick // (3 * held)], 3.0))
        nominal.advance(tick * STEP, STEP)
        accelerations.append(nominal.acceleration)
        assert geo.norm(nominal.velocity) < 3.1
    assert max(map(geo.norm, accelerations)) <= 4.0 + 1e-9
    assert max(math.dist(a, b) for a, b in itertools.pairwise(accelerations)) <= 40 * STEP + 1e-9


def test_nominal_point_waits_for_a_vehicle_that_is_held_back():
    nominal = NominalPoint(PERIOD, 3.0, 4.0)
    for tick in range(600):
        before = nominal.position
        nominal.follow(tick * STEP, (1.0, 0.0, 0.0))
        nominal.advance(tick * STEP, STEP)
        nominal.reanchor(geo.ZERO, geo.ZERO, 0.04, STEP)
        assert math.dist(before, nominal.position) < 1.1 * STEP
    assert nominal.position[0] < 0.3
