"""Scanners as people mount them, and as their drivers report bad beams."""

import math

import numpy as np
import pytest
from onboard_support import Stage, body, box
from team_support import Run

from encirclement_ros.localization.beams import standardised
from encirclement_ros.localization.messages import Scan
from encirclement_ros.localization.surfaces import Company, Surfaces
from encirclement_ros.settings.onboard import OnboardSettings

pytest.importorskip("mujoco")

ALONE = Company([], [], [], True)
ROOM = [box(0, side, 3.0, 0.1) for side in (-1.2, 1.2)] + [box(1.3, 0, 0.1, 2.4)]


def scan_of(ranges, range_min=0.02):
    return Scan(0.0, -1.0, 0.01, range_min, 5.0, np.full(201, ranges, dtype=float))


def remembered(second, **keys):
    """Return how many points of a wall at 0.3 m are left after a scan of such ranges."""
    settings = OnboardSettings(**keys)
    surfaces = Surfaces(0.07, settings)
    for time, ranges in enumerate((0.3, second)):
        points = surfaces.update(
            standardised(scan_of(ranges), settings, 0.07), 0j, 0.0, time, ALONE
        )
    return len([point for point in points if abs(math.atan2(point[1], point[0])) < 0.9])


@pytest.mark.parametrize(("bad", "key"), [(math.nan, "not_a_number"), (0.0, "zero")])
def test_a_bad_beam_is_no_news_unless_a_key_says_that_it_hit_nothing(bad, key):
    assert remembered(bad) == remembered(0.3) > 5
    assert remembered(bad, laser_no_echo=key) == remembered(math.inf) == 0


def test_what_is_too_close_to_measure_is_an_obstacle():
    scan = standardised(scan_of(-math.inf, range_min=0.15), OnboardSettings(), 0.07)
    points = Surfaces(0.07, OnboardSettings()).update(scan, 0j, 0.0, 0.0, ALONE)
    assert len(points) > 3 and max(math.hypot(*point) for point in points) < 0.16


def test_blind_sectors_are_no_news():
    settings = OnboardSettings(laser_blind_sectors=[(0.505, -0.505)])
    assert np.isfinite(standardised(scan_of(1.0), settings, 0.07).ranges).sum() == 101


def test_a_scanner_that_is_said_to_hang_upside_down_sees_the_room_the_right_way_round():
    bodies, crate = {"r1": body(0, 0), "target": body(0.5, -0.4, 2.5)}, box(0.6, 0.5, 0.3, 0.3)
    stage = Stage(bodies, [crate], laser_upside_down=True)
    stage.run(1.0)
    points = [stage.in_world("r1", point) for point in stage.rig.tracks["r1"].surfaces]
    assert len(points) >= 8 and max(abs(point - (0.6 + 0.5j)) for point in points) < 0.27


def circling(fault, duration=8):
    return Run(
        sensing="onboard",
        duration=duration,
        controller={"radius": 0.5, "angular_speed": 0.25, "gains": {"radius": 0.4, "phase": 0.5}},
        target={"position": (0, 0, 0)},
        robots=[{"name": "r1", "preset": "turtlebot3", "position": (0.6, 0, 0), "yaw": 2.5}],
        world={"obstacles": ROOM},
        events=[{"time": 0, "action": "pose_fault", "robot": "r1", "fault": fault}],
    )


@pytest.mark.parametrize(
    ("fault", "fix"),
    [
        ({"kind": "scan_turn", "size": 0.8}, "laser_pose to about 0.79"),
        ({"kind": "scan_flip"}, "laser_upside_down to true"),
    ],
    ids=["turned", "upside down"],
)
def test_a_robot_whose_scan_does_not_move_as_its_wheels_do_stops_and_names_the_mounting(fault, fix):
    run = circling(fault)
    assert any(fix in text for _, _, text in run.notices), run.notices
    assert run.path_length("r1", 0) < 0.4 and run.path_length("r1", 6) < 0.001


def test_a_robots_own_posts_are_ignored_and_raise_no_alarm():
    run = circling({"kind": "scan_posts", "size": 0.07})
    assert run.path_length("r1", 0) > 0.6
    assert not [text for _, _, text in run.notices if "scan" in text]
