"""Cells against plain geometry, and the guard against a plain model of braking."""

import math
import random

import pytest

from encirclement_ros.cell import Cell, larger, reach_of
from encirclement_ros.claims.guard import Guard
from encirclement_ros.claims.planner import Wish
from encirclement_ros.messages import Odometry
from encirclement_ros.scenario.schema import Scenario


def draw(chance, size):
    return tuple(chance.uniform(-size, size) for _ in range(3))


def hull(points, radius=0.25):
    reach = reach_of(points[0])
    for point in points:
        reach = larger(reach, reach_of(point))
    return Cell(tuple(reach), radius)


def test_bodies_anywhere_in_two_clear_cells_do_not_touch():
    chance, clear = random.Random(0), 0
    for _ in range(2000):
        shift = draw(chance, 1.5)
        ours = [draw(chance, 0.5) for _ in range(3)]
        theirs = [tuple(map(sum, zip(draw(chance, 0.5), shift, strict=True))) for _ in range(3)]
        if hull(ours).is_clear_of_all([hull(theirs)]):
            clear += 1
            assert hull(theirs).is_clear_of_all([hull(ours)])
            assert min(math.dist(a, b) for a in ours for b in theirs) >= 0.5
    assert 500 < clear < 1900


def test_robots_that_start_two_percent_apart_are_clear_in_every_direction():
    chance, here = random.Random(1), Cell.around((0, 0, 0), 0.0, 0.25)
    for _ in range(500):
        offset = draw(chance, 1.0)
        there = tuple(0.51 * x / math.hypot(*offset) for x in offset)
        assert here.is_clear_of_all([Cell.around(there, 0.0, 0.25)])


def test_an_intersection_holds_just_what_both_hold():
    chance = random.Random(2)
    for _ in range(300):
        one, other = (hull([draw(chance, 1.0) for _ in range(4)]) for _ in range(2))
        both, point = one.intersection(other), draw(chance, 0.5)
        assert bool(both and both.holds(point)) == (one.holds(point) and other.holds(point))


@pytest.mark.parametrize("preset", ["point", "paper_quadrotor", "turtlebot3"])
def test_whatever_it_wishes_a_robot_that_dies_stops_inside_its_space(preset):
    robot = {"name": "r1", "preset": preset, "position": (0, 0, 0)}
    setup, chance = Scenario(robots=[robot]).setups()["r1"], random.Random(preset)
    vehicle, cut = setup.vehicle, 0
    for _ in range(300):
        x, y, z = draw(chance, (vehicle.max_speed or 5.0) / 2)
        wanted = (x, y, 0.0 if vehicle.traits.on_ground else z)
        size = 2 * vehicle.radius
        granted = hull([draw(chance, size) for _ in range(2)] + [(0, 0, 0)])
        granted = granted._replace(reach=tuple(reach + size / 4 for reach in granted.reach))
        pose = Odometry(0.0, (0.0, 0.0, 0.0))
        velocity = Guard(setup).confine(Wish(wanted), granted, pose.position, pose, 0.0)
        speed = math.hypot(*velocity)
        time = 0.3 + vehicle.response_time + speed / (2 * (vehicle.max_acceleration or math.inf))
        assert granted.holds(tuple(time * each for each in velocity))
        cut += velocity != wanted
    assert 30 < cut < 300


def test_a_vehicle_keeps_room_to_swerve_beside_it_and_none_behind():
    robot = {"name": "r1", "platform": "quadrotor", "position": (0, 0, 0)}
    guard = Guard(Scenario(robots=[robot]).setups()["r1"])
    pose = Odometry(0.0, (0.0, 0.0, 0.0), (1.0, 0.0, 0.0))
    guard.confine(Wish(pose.velocity), Cell.around(pose.position, 9, 0.25), pose.position, pose, 0)
    kept = Cell(tuple(guard.needed()), 0.25)
    assert kept.holds((0.05, 0.15, 0.0)) and kept.holds((0.05, -0.15, 0.0))
    assert kept.holds((-0.04, 0.0, 0.0)) and not kept.holds((-0.05, 0.0, 0.0))
