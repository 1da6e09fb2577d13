import cmath
import math

import numpy as np
import pytest
from onboard_support import RADIUS, WALLS, Stage, body, box

from encirclement_ros import geometry as geo


def scan_of(bodies, obstacles=(), **options):
    return Stage({"target": body(-9, 0), **bodies}, obstacles, **options).rig.sensors.scans()["r1"]


def range_at(scan, angle):
    beam = round((angle - scan.angle_min) / scan.angle_increment)
    return np.median(scan.ranges[beam - 1 : beam + 2])


def test_scan_has_the_beams_of_a_urg_04lx():
    scan = scan_of({"r1": body(0, 0)}, WALLS)
    assert len(scan.ranges) == 682
    assert scan.angle_min == pytest.approx(-2.0862, abs=1e-4)
    assert scan.angle_min + 681 * scan.angle_increment == pytest.approx(2.0923, abs=1e-4)
    assert (scan.range_min, scan.range_max) == (0.02, 5.6)


def test_scans_come_ten_times_a_second():
    stage, due = Stage({"r1": body(0, 0), "target": body(1, 0)}), []
    for tick in range(40):
        stage.time = tick / 40
        due += [scan.stamp for name, scan in stage.rig.sensors.scans().items() if name == "r1"]
    assert due == pytest.approx([tenth / 10 for tenth in range(10)])


def test_beams_stop_at_the_nearest_thing_and_pass_over_low_ones():
    bodies = {
        "r1": body(0, 0, math.pi / 2),
        "r2": body(0, 0.5),
        "r3": body(0, 1),
        "r4": body(-1, 0),
    }
    scan = scan_of(bodies, [*WALLS, box(1, 0, 0.2, 0.2, height=0.05)], range_noise=0)
    assert range_at(scan, 0) == pytest.approx(0.5 - RADIUS, abs=0.002)
    assert range_at(scan, math.pi / 2) == pytest.approx(1 - RADIUS, abs=0.002)
    assert range_at(scan, -math.pi / 2) == pytest.approx(1.975, abs=0.002)


def test_noise_is_a_centimetre_up_to_a_metre_and_then_one_percent():
    for distance, deviation in ((0.5, 0.01), (3.0, 0.03)):
        scan = scan_of({"r1": body(0, 0)}, [box(distance + 0.05, 0, 0.1, 9)])
        angles = scan.angle_min + scan.angle_increment * np.arange(682)
        ahead = (np.abs(angles) < 0.4) & (scan.ranges > scan.range_min)
        errors = (scan.ranges - distance / np.cos(angles))[ahead]
        assert errors.std() == pytest.approx(deviation, rel=0.2)


def test_bad_beams_have_error_codes_and_no_echo_is_infinite():
    scan = scan_of({"r1": body(0, 0)}, [box(5, 0, 0.1, 4)])
    assert range_at(scan, 1.5) == math.inf
    codes = np.rint(1000 * scan.ranges[scan.ranges < scan.range_min])
    assert len(codes) > 20 and set(codes) <= {1, 2, 7, 8, 9, 18, 19}


def drive(stage, duration):
    for _ in range(round(duration * 10)):
        stage.move()
        odometry = stage.rig.odometry("r1")
    return odometry


def test_odometry_starts_at_zero_wherever_the_robot_is_and_then_drifts():
    misses = []
    for seed in range(8):
        stage = Stage({"r1": body(3, -2, 1.0, speed=0.1), "target": body(0, 0)}, seed=seed)
        first = stage.rig.odometry("r1")
        assert (first.position, geo.yaw_of(first.orientation)) == (geo.ZERO, 0.0)
        misses.append(math.dist(drive(stage, 20).position, (2, 0, 0)))
    assert 0.01 < np.mean(misses) < 0.1


def test_odometry_without_drift_is_the_path_from_the_start():
    stage = Stage({"r1": body(3, -2, 1.0, 0.1, 0.2), "target": body(0, 0)}, odometry_drift=0)
    stage.rig.odometry("r1")
    odometry = drive(stage, 5)
    assert complex(*odometry.position[:2]) == pytest.approx(
        0.5j - cmath.rect(0.5, 1) * 1j, abs=1e-4
    )
    assert complex(*odometry.velocity[:2]) == pytest.approx(cmath.rect(0.1, 1))


def test_odometry_does_not_notice_being_carried():
    stage = Stage({"r1": body(1, 0), "target": body(0, 0)})
    drive(stage, 1)
    stage.bodies["r1"] = body(-1, 1, 2.0)
    odometry = drive(stage, 1)
    assert (odometry.position, geo.yaw_of(odometry.orientation)) == (geo.ZERO, 0.0)
