"""Teams among obstacles, by their true positions. benchmarks/rooms.py has the campaigns."""

import math

import pytest
from room_support import block, distance, door, least_clearance, map_with_post, pillar
from team_support import Run, on_circle, robot_at

from encirclement_ros.report.judge.metrics import formation_errors
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.sim.runner import Simulation

RADIUS = 0.25
POST = block(1.2, 1.2, 1.6, 1.6)


def assert_turns_evenly(run, since):
    assert max(formation_errors(snapshot)[2] for snapshot in run.between(since)) < 0.05
    for time in range(since + 1, int(run.scenario.duration) + 1):
        assert run.speeds(time, 1.0) == pytest.approx([0.8] * 3, rel=0.05)


def said(run, name):
    return run.simulation.robots[name].controller.health().message


@pytest.mark.parametrize("told_by", ["obstacles", "map"])
def test_the_circle_bends_round_a_post_and_keeps_turning(tmp_path, told_by):
    world = (
        {"obstacles": [POST]} if told_by == "obstacles" else {"map": str(map_with_post(tmp_path))}
    )
    run = Run(robots=on_circle(3), duration=5, world=world)
    assert least_clearance(run, [POST]) > RADIUS
    assert_turns_evenly(run, since=1)


@pytest.mark.parametrize("keys", [{"safety": {"mode": "none"}}, {"height": 1.0}])
def test_without_safety_or_over_a_low_post_the_circle_stays_round(keys):
    post = POST | {"height": keys.get("height", 5.0)}
    safety = keys.get("safety", {})
    run = Run(robots=on_circle(3), duration=2, world={"obstacles": [post]}, safety=safety)
    assert least_clearance(run, [post]) == 0
    run.assert_formed()


def test_a_tilted_ring_stays_round_over_a_table_that_is_taller_than_its_low_side():
    robots = [{"name": "r1", "position": (-(2**0.5), 0, 2 + 2**0.5)}]
    table = block(-2, -1, -1, 1, height=1.0)
    run = Run(
        robots=robots, duration=2.5, plane={"normal": (1, 0, 1)}, world={"obstacles": [table]}
    )
    run.assert_formed()


def test_the_circle_runs_along_a_fence_that_cuts_it():
    robots = [robot_at(f"r{i}", 2.0, math.tau * (i + 0.5) / 3) for i in range(3)]
    fence = {"min": (-9, -9, 0), "max": (1.3, 9, 9)}
    run = Run(robots=robots, duration=5, safety={"geofence": fence})
    assert 1.0 < max(p[0] for s in run.between(2) for p in s.positions.values()) < 1.3
    assert_turns_evenly(run, since=2)


def test_a_fence_that_does_not_cut_the_circle_changes_nothing():
    fence = {"min": (-2.4, -2.4, 0), "max": (2.4, 2.4, 4)}
    free, fenced = (
        Run(robots=on_circle(3), duration=2, safety=s) for s in ({}, {"geofence": fence})
    )
    assert fenced.snapshots == free.snapshots


def test_the_team_follows_through_a_door_in_file_and_forms_again():
    walls, states = door(3.0, 6 * RADIUS), set()
    run = Run(
        robots=on_circle(3),
        duration=16,
        rate=10,
        target={"waypoints": [(6.5, 0, 2)], "speed": 0.6},
        world={"obstacles": walls},
        each_tick=lambda simulation, _: states.add(
            simulation.robots["r1"].controller.health().message
        ),
    )
    assert "following in file" in states
    assert least_clearance(run, walls) > RADIUS and run.least_distance() > 2 * RADIUS
    run.assert_formed(distance=0.05, share=0.05)


def test_a_robot_in_a_dead_end_finds_the_way_round():
    pocket = [block(3, -1.5, 3.1, 1.5), block(3, 1.5, 5, 1.6), block(3, -1.6, 5, -1.5)]
    run = Run(robots=[robot_at("r1", 3.6, 0.0)], duration=9, rate=10, world={"obstacles": pocket})
    assert least_clearance(run, pocket) > RADIUS
    run.assert_formed(distance=0.05)


def test_a_robot_in_file_does_not_wait_for_ever_behind_one_on_the_circle():
    robots = [robot_at("r1", 2.0, 0.0), robot_at("r2", 4.0, 0.0)]
    run = Run(
        robots=robots,
        duration=5,
        rate=10,
        controller={"angular_speed": 0.0, "gains": {"phase": 0.001}},
        world={"obstacles": door(3.5, 6 * RADIUS)},
    )
    assert said(run, "r2") == "encircling"


def test_a_robot_that_is_walled_in_says_so():
    walls = [block(3, -1, 3.1, 1), block(5, -1, 5.1, 1), block(3, 1, 5, 1.1), block(3, -1.1, 5, -1)]
    run = Run(robots=[robot_at("r1", 4.0, 0.0)], duration=3, rate=5, world={"obstacles": walls})
    assert said(run, "r1") == "it finds no way to the target"
    assert least_clearance(run, walls) > RADIUS


@pytest.mark.parametrize(("mode", "touched"), [("full", False), ("none", True)])
def test_quadrotors_dodge_a_person_who_walks_at_them(mode, touched):
    person = pillar(5, 0.05, 0.3, height=1.9, waypoints=[(1, 0.05)])
    run = Run(
        robots=on_circle(2, platform="quadrotor"),
        duration=4,
        controller={"angular_speed": 0.0},
        safety={"mode": mode},
        world={"obstacles": [person]},
    )
    gaps = (math.dist(s.positions["r1"][:2], s.obstacles["obstacle_0"][:2]) for s in run.snapshots)
    assert (min(gaps) < 0.3 + RADIUS) == touched


def test_robots_hold_while_a_moving_obstacle_is_unheard_and_never_learn_its_path():
    person = pillar(6, 6, name="ada", waypoints=[(7, 7)])
    scenario = Scenario(robots=on_circle(2), duration=1.5, world={"obstacles": [person]})
    assert scenario.setups()["r1"].room.moving[0].waypoints == ()

    def lose_it(simulation, snapshot):
        if snapshot.time == 0.5:
            simulation.world.obstacle_odometry = dict

    run = Run(scenario, lose_it)
    assert said(run, "r1") == "holds: the pose of obstacle ada is stale"
    assert run.path_length("r1", 0, 0.8) > 0.1 and run.path_length("r1", 1.0) == 0


def test_a_robot_that_is_cut_off_beside_a_wall_is_passed_on_the_inside():
    keys = {"duration": 20, "world": {"obstacles": [block(2.9, -9, 3.0, 9)]}}
    cut = {"time": 6.5, "action": "partition", "robots": ["r1"]}
    run = Run(robots=on_circle(3, informed=True), events=[cut], watch_claims=True, **keys)
    assert run.simulation.breach == "" and run.at().positions["r1"][0] > 1.0
    assert max(x for now in run.snapshots for x, _, _ in now.positions.values()) < 2.9 - RADIUS
    assert min(run.path_length(name, 10) for name in ("r2", "r3")) > math.tau * 2


def test_a_quadrotor_lands_beside_the_table_that_it_flew_over():
    table = block(1.5, -0.5, 2.5, 0.5, height=0.8)
    run = Run(
        robots=on_circle(1, platform="quadrotor"),
        duration=9,
        controller={"angular_speed": 0.0},
        world={"obstacles": [table]},
        events=[{"time": 1.5, "action": "land"}],
    )
    assert distance(run.at(1.5).positions["r1"], table) == 0
    assert run.at().positions["r1"][2] < 0.1 and distance(run.at().positions["r1"], table) > RADIUS


def test_a_khepera_passes_a_pillar_that_only_its_laser_tells_of():
    post = pillar(0.0, 0.5, 0.04, height=0.3)
    scenario = Scenario(
        sensing="onboard",
        duration=13,
        controller={"radius": 0.5, "angular_speed": 0.25, "gains": {"radius": 0.4, "phase": 0.5}},
        target={"position": (0, 0, 0)},
        robots=[{"name": "r1", "preset": "khepera3", "position": (0.5, 0, 0), "yaw": 2.5}],
        world={"obstacles": [post]},
    )
    assert scenario.setups()["r1"].room.obstacles is None
    places = [snapshot.positions["r1"] for snapshot in Simulation(scenario).snapshots()]
    assert min(distance(place, post) for place in places) > 0.1
    assert places[-1][0] < -0.4
