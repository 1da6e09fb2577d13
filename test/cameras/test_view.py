"""Lines of sight, what is done to keep them, arcs, gimbals and the search."""

import cmath
import json
import math
import random
from pathlib import Path

import numpy as np
import pytest
from team_support import Run, on_circle

from benchmarks import cameras
from encirclement_ros import InputError, Team, load_scenario
from encirclement_ros import geometry as geo
from encirclement_ros.drivers.mavlink.gimbal import Gimbal
from encirclement_ros.occlusion import Occluders
from encirclement_ros.report.judge.context import RunContext
from encirclement_ros.report.judge.judge import Judge
from encirclement_ros.report.storage.trace import read_trace
from encirclement_ros.room import Room, Solid, as_rows

CASES = Path(__file__).parent / "cases"
PILLAR = {"shape": "cylinder", "radius": 0.2, "height": 6}


def summary_of(run):
    judge = Judge(RunContext.of(run.scenario))
    for snapshot in run.snapshots:
        judge.observe(snapshot)
    return judge.summary()


def phases(snapshot):
    return sorted(
        cmath.phase(geo.level(p) - geo.level(snapshot.target)) for p in snapshot.positions.values()
    )


def test_a_line_is_hidden_exactly_where_a_point_on_it_is_inside_a_solid():
    draw, hidden = random.Random(0), 0
    for _ in range(300):
        sizes = (
            (0, 0, 0, draw.uniform(0.2, 1))
            if draw.random() < 0.5
            else (1.2, 0.3, draw.uniform(0, 6), 0)
        )
        solid = Solid(draw.uniform(-1, 1), draw.uniform(-1, 1), *sizes, draw.uniform(1, 3))
        eye, target = ((side * 4, draw.uniform(-3, 3), draw.uniform(0, 4)) for side in (-1, 1))
        x, y, z = np.linspace(eye, target, 4000).T
        local = (x + 1j * y - complex(solid.x, solid.y)) * np.exp(-1j * solid.yaw)
        inside = (abs(local) < solid.radius) | (
            (abs(local.real) < sizes[0]) & (abs(local.imag) < sizes[1])
        )
        expected = bool((inside & (z < solid.top)).any())
        assert Occluders(Room(as_rows([solid]))).hide(eye, target, ()) == expected
        hidden += expected
    assert 50 < hidden < 250


def test_nobody_sees_through_a_wall():
    run = Run(load_scenario(CASES / "sees_through_wall.yaml"))
    assert summary_of(run).verdict == "fail" and summary_of(run).in_view.all == 0.0
    assert "nobody has seen" in run.simulation.robots["d1"].estimator.health().message


def test_a_robot_hides_the_target_from_the_one_behind_it():
    robots = [
        {"name": f"r{n}", "position": (2 * n, 0, 2), "sensor": {"kind": "position"}} for n in (1, 2)
    ]
    run = Run(robots=robots, duration=1, events=[{"time": 0, "action": "stop"}])
    seen_by = [robot.estimator._sight.confirmed_at > 0 for robot in run.simulation.robots.values()]
    assert seen_by == [True, False]


def test_keep_in_view_clears_the_lines_of_sight_and_then_returns_to_the_even_circle():
    world = {"obstacles": [PILLAR | {"position": place} for place in ((6, 2.4), (8, -2.0))]}
    keys = {"robots": on_circle(4, 3.5), "world": world, "duration": 22}
    keys |= {"target": {"velocity": (1, 0, 0)}, "verdict": {"least_in_view": 0.98}}
    circle = {"radius": 3.5, "angular_speed": 0.2}
    plain, keeping = (
        Run(**keys, controller=circle | {"keep_in_view": on}, watch_claims=True)
        for on in (False, True)
    )
    assert (
        "in view" in summary_of(plain).reasons[0] and "saw it least" in summary_of(plain).reasons[0]
    )
    assert summary_of(keeping).verdict == "pass" and not keeping.simulation.breach
    keeping.assert_formed(distance=0.02, share=0.03)


def test_drones_keep_a_walker_in_view_in_a_forest():
    walk = cameras.walk(cameras.forest(3, 9.0, True, True).copy(update={"duration": 25}))
    assert walk.in_view > 0.85 and not walk.contacts


def test_an_arc_follows_a_corner_without_cutting_it():
    back, least = cameras.corner(0.0, 1)
    assert 2.0 < back < 8.0 and least > 3.0


def test_an_arc_stays_when_the_target_stands_and_takes_in_a_robot_that_restarts():
    stop = {"time": 8, "action": "set", "target": {"velocity": (0, 0, 0)}}
    events = [stop, {"time": 10, "action": "restart", "robot": "r1"}]
    circle = {"radius": 3, "arc": 1.5, "arc_bearing": 0.5}
    run = Run(
        robots=on_circle(4, 3.0),
        controller=circle,
        target={"velocity": (0, 1, 0)},
        events=events,
        duration=20,
    )
    assert phases(run.at()) == pytest.approx(
        [math.pi / 2 + 0.5 * n - 0.25 for n in range(4)], abs=0.02
    )
    assert summary_of(run).verdict == "pass"


def test_a_script_orders_an_arc_turns_it_and_returns_to_the_circle(tmp_path):
    path = tmp_path / "team.yaml"
    content = {
        "robots": on_circle(3, 3.0, max_speed=3),
        "controller": {"radius": 3, "angular_speed": 0.4},
    }
    path.write_text(json.dumps(content | {"target": {"velocity": [0.5, 0, 0]}}))
    with Team(path, out=tmp_path / "run") as team:
        team.start()
        with pytest.raises(InputError, match="do not fit"):
            team.set(arc=0.1)
        marks = []
        for changes in ({"arc": 2.0}, {"arc_bearing": 1.5, "over": 3}, {"arc": math.tau}):
            team.set(**changes)
            team.wait_formed()
            marks.append(round(team.time * 20) - 1)
    snapshots = list(read_trace(tmp_path / "run/trace.csv"))
    assert phases(snapshots[marks[0]]) == pytest.approx([-1, 0, 1], abs=0.05)
    assert phases(snapshots[marks[1]]) == pytest.approx([0.5, 1.5, 2.5], abs=0.05)
    assert [snapshots[mark].arc for mark in marks] == [(2, 0), (2, 1.5), None]
    assert json.loads((tmp_path / "run/summary.json").read_text())["verdict"] == "pass"


def test_an_arc_at_the_wrong_bearing_fails():
    run = Run(
        robots=on_circle(3), controller={"arc": 2.0}, target={"velocity": (0.5, 0, 0)}, duration=8
    )
    run.snapshots = [snapshot._replace(arc=(2.0, 0.3)) for snapshot in run.snapshots]
    assert "bearing error 0.300 rad" in summary_of(run).reasons[0]


def test_a_gimbal_keeps_the_target_in_a_rising_shot(repository):
    gimbals = [f"robots.{index}.sensor.gimbal=true" for index in range(3)]
    run = Run(load_scenario(repository / "test/report/cases/rise_loses_target.yaml", gimbals))
    assert summary_of(run).verdict == "pass" and summary_of(run).in_view.all == 1.0


def test_a_gimbal_is_told_in_north_east_down_and_read_back_in_the_world():
    gimbal, direction = Gimbal(frame_yaw=0.5), geo.rotate(geo.from_yaw(0.5), (1.0, 0.0, -1.0))
    configure, _, order = gimbal.point(direction, (7, 191), 0.0)
    assert [configure[key] for key in ("command", "param1", "param2")] == [1001, 7, 191]
    assert geo.axes(tuple(order["q"]))[0] == pytest.approx((0, 0.5**0.5, 0.5**0.5))
    in_earth = type("Status", (), {"q": order["q"], "flags": 64})
    to_the_right = type("Status", (), {"q": order["q"], "flags": 32 | 16})
    for status in (in_earth, to_the_right):
        looks = geo.axes(gimbal.attitude(status, geo.from_yaw(math.pi / 2)))[0]
        assert looks == pytest.approx(geo.unit(direction))


def lost_behind_a_jump(search_time, jump, **keys):
    sensor = {"kind": "bearing", "field_of_view": 1.2, "range": 9}
    events = [{"time": 4, "action": "set", "target": {"position": jump, "velocity": (0, 0, 0)}}]
    controller = {
        "radius": 3,
        "angular_speed": 0.2,
        "heading": "target",
        "search_time": search_time,
    }
    robots = [
        r | {"yaw": math.pi + math.tau * n / 3}
        for n, r in enumerate(on_circle(3, 3.0, sensor=sensor))
    ]
    return Run(
        robots=robots,
        controller=controller,
        target={"velocity": (1, 0, 0)},
        events=events,
        duration=30,
        **keys,
    )


def test_a_search_finds_a_target_that_a_team_which_holds_does_not():
    lost_behind_a_jump(20, (14, 6, 2)).assert_formed(distance=0.1, share=0.15)
    assert math.dist(lost_behind_a_jump(0, (14, 6, 2)).at().positions["r1"], (14, 6, 2)) > 6


def test_a_search_keeps_inside_the_geofence_and_ends():
    fence = {"geofence": {"min": (-9, -9, 0), "max": (12, 9, 5)}}
    run = lost_behind_a_jump(15, (90, 90, 2), safety=fence)
    assert any("searching for the target" in text for _, _, text in run.notices)
    assert 11 < max(p[0] for snapshot in run.snapshots for p in snapshot.positions.values()) < 12
    assert run.path_length("r1", 15, 20) > 1.0 and run.path_length("r1", 23) == 0.0
