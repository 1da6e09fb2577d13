"""Odometry with an origin, motion capture, and the battery check."""

import math
import random

import pytest

from encirclement_ros.drivers.poses import MocapSource, OdometrySource
from encirclement_ros.geometry import from_yaw, is_finite, yaw_of
from encirclement_ros.messages import Battery, Odometry
from encirclement_ros.settings.connection import Connection, Origin
from encirclement_ros.tracking.battery import BatteryCheck

NO_ORIENTATION = (math.nan,) * 4


def on_circle(time, orientation=None, stamp=None):
    """A body at 0.5 m/s on a circle of 1 m, facing forwards."""
    angle = 0.5 * time
    heading = orientation or from_yaw(angle + math.pi / 2)
    position = (math.cos(angle), math.sin(angle), 1.0)
    return Odometry(time if stamp is None else stamp, position, orientation=heading)


def velocity_error(odometry, time):
    return math.dist(odometry.velocity, (-0.5 * math.sin(time / 2), 0.5 * math.cos(time / 2), 0.0))


def test_odometry_is_placed_by_its_origin():
    source = OdometrySource(Origin(position=(1.0, 2.0, 0.0), yaw=math.pi / 2))
    world = source.receive(Odometry(5.0, (0.5, 0.0, 0.0), (0.1, 0.0, 0.0), from_yaw(0.2)), 5.0)
    assert world.position == pytest.approx((1.0, 2.5, 0.0))
    assert world.velocity == pytest.approx((0.0, 0.1, 0.0))
    assert yaw_of(world.orientation) == pytest.approx(math.pi / 2 + 0.2)


def test_odometry_that_restarts_from_zero_is_withheld_for_good():
    source = OdometrySource(Origin())
    assert source.receive(Odometry(1.0, (1.0, 0.5, 0.0)), 1.0)
    assert source.receive(Odometry(30.0, (0.0, 0.0, 0.0)), 30.0) is None
    assert source.receive(Odometry(30.1, (0.0, 0.0, 0.0)), 30.1) is None
    assert "restarted from zero" in source.problem


def test_driving_through_the_origin_is_no_restart():
    source = OdometrySource(Origin())
    for tick in range(-5, 5):
        assert source.receive(Odometry(tick / 10, (0.3 * tick, 0.0, 0.0), (3.0, 0.0, 0.0)), tick)


@pytest.mark.parametrize("orientation", [None, NO_ORIENTATION, (0.0,) * 4])
@pytest.mark.parametrize("rate", [10, 120])
def test_mocap_velocity_is_estimated_with_or_without_orientation(orientation, rate):
    source, noise = MocapSource(), random.Random(0)
    for tick in range(1, 2 * rate):
        time = tick / rate
        pose = on_circle(time, orientation)
        position = tuple(value + noise.gauss(0, 0.0003) for value in pose.position)
        odometry = source.receive(pose._replace(position=position), time + 0.005)
        assert is_finite((*odometry.velocity, *odometry.orientation, *odometry.body_rates))
        assert odometry.stamp == pytest.approx(time)
        if time > 0.5:
            assert velocity_error(odometry, time) < 0.04
    assert odometry.body_rates[2] == pytest.approx(0.0 if orientation else 0.5, abs=0.01)


@pytest.mark.parametrize("stamp", [lambda time: 0.0, lambda time: time - 3600])
def test_mocap_with_a_wrong_clock_is_timed_by_arrival(stamp):
    source = MocapSource()
    for tick in range(100):
        time = 5000 + tick / 100
        odometry = source.receive(on_circle(time, stamp=stamp(time)), time)
    assert odometry.stamp == time
    assert velocity_error(odometry, time) < 0.02


def test_a_wheeled_robot_coasts_through_a_brief_loss_of_heading_but_not_a_long_one():
    source = MocapSource(needs_heading=True)
    for tick in range(1, 101):
        source.receive(on_circle(tick / 100), tick / 100)
    odometry = source.receive(on_circle(1.05, NO_ORIENTATION), 1.05)
    assert yaw_of(odometry.orientation) == pytest.approx(0.525 + math.pi / 2, abs=0.02)
    assert source.receive(on_circle(1.2, NO_ORIENTATION), 1.2) is None
    assert "needs its heading" in source.problem
    assert source.receive(on_circle(1.21), 1.21)


@pytest.mark.parametrize("position", [(0.0, 0.0, 0.0), (math.nan, 0.0, 0.0)])
def test_one_wild_frame_is_skipped(position):
    source = MocapSource()
    for tick in range(1, 101):
        source.receive(on_circle(tick / 100), tick / 100)
    assert source.receive(Odometry(1.01, position), 1.01) is None
    assert velocity_error(source.receive(on_circle(1.02), 1.02), 1.02) < 0.02


def test_a_body_that_was_carried_elsewhere_is_found_again_at_rest():
    source = MocapSource()
    source.receive(Odometry(1.0, (0.0, 0.0, 0.0)), 1.0)
    found = [
        source.receive(Odometry(1 + i / 50, (2.0, 0.0, 0.0)), 1 + i / 50) for i in range(1, 20)
    ]
    assert found[0] is None
    assert found[-1][1:3] == ((2.0, 0.0, 0.0), (0.0, 0.0, 0.0))


def test_a_repeated_frame_does_not_keep_a_lost_body_alive():
    source = MocapSource()
    assert source.receive(on_circle(1.0), 1.0)
    assert source.receive(on_circle(1.0), 1.5) is None


@pytest.mark.parametrize(
    ("battery", "age", "settings", "expected"),
    [
        (Battery(0.8), 1.0, {}, ""),
        (Battery(0.1), 1.0, {}, "low: 10%"),
        (Battery(10.0), 1.0, {}, "low: 10%"),
        (Battery(0.8, 10.5), 1.0, {"min_voltage": 11.0}, "low: 10.50 V"),
        (Battery(-0.01, 12.0), 1.0, {}, "not reported"),
        (Battery(-0.01, 12.0), 1.0, {"min_voltage": 11.0}, ""),
        (Battery(0.8), 60.0, {}, "not reported"),
        (Battery(), 1.0, {"min_battery": 0.0}, ""),
    ],
)
def test_a_low_or_unknown_battery_is_a_reason_not_to_start(battery, age, settings, expected):
    check = BatteryCheck(Connection(battery_topic="/battery", **settings))
    check.receive(battery, 0.0)
    assert expected in check.problem(age)
    assert bool(expected) == bool(check.problem(age))
