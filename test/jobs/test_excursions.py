"""Going home, changing target, being steered, and changing gradually, as events."""

import math

import pytest
from team_support import Run, on_circle

from encirclement_ros import geometry as geo
from encirclement_ros.messages import Stick
from encirclement_ros.report.judge.context import RunContext
from encirclement_ros.report.judge.judge import Judge
from encirclement_ros.scenario.schema import Scenario

WALL = {"shape": "box", "position": (6, 0), "size": (0.3, 9), "height": 9}
SECOND = [{"name": "second", "position": (12, 0, 2)}]


def summary(run):
    judge = Judge(RunContext.of(run.scenario))
    for snapshot in run.snapshots:
        judge.observe(snapshot)
    return judge.summary()


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"estimator": {"mode": "consensus"}},
        {"estimator": {"mode": "fusion"}},
        {"network": {"loss": 0.2, "delay": 0.05, "carries_orders": True}},
        {"world": {"obstacles": [WALL]}},
    ],
    ids=["relay", "consensus", "fusion", "poor link", "wall"],
)
def test_the_team_travels_to_another_target_clear_of_both(keys):
    events = [{"time": 2, "action": "follow", "body": "second"}]
    run = Run(robots=on_circle(4, max_speed=3), targets=SECOND, events=events, duration=28, **keys)
    assert run.at().target == (12, 0, 2)
    run.assert_formed(distance=0.03, share=0.05)
    assert summary(run).verdict == "pass" and summary(run).least_target_distance > 0.5


def test_the_verdict_minds_a_target_that_is_not_followed():
    crossing = [{"name": "runner", "position": (5, 0, 2), "velocity": (-1, 0, 0)}]
    keys = {"robots": on_circle(1), "controller": {"angular_speed": 0}, "duration": 12}
    careless = Run(targets=crossing, safety={"mode": "none"}, **keys)
    assert "the target hit r1" in summary(careless).headline
    assert summary(Run(targets=crossing, **keys)).least_target_distance > 0.45


def test_robots_go_home_round_a_wall_although_the_target_is_lost():
    events = [
        {"time": 1, "action": "follow", "body": "second"},
        {"time": 22, "action": "pose_fault", "robot": "target", "fault": {"kind": "lost"}},
        {"time": 27, "action": "home"},
    ]
    robots = on_circle(3, max_speed=3)
    run = Run(
        robots=robots, targets=SECOND, events=events, world={"obstacles": [WALL]}, duration=55
    )
    assert all(x > 9 for x, _, _ in run.at(27).positions.values()) and not run.at().members
    assert all(math.dist(run.at().positions[r["name"]], r["position"]) < 0.06 for r in robots)
    assert not summary(run).collisions


def test_wheels_park_on_their_marks_round_those_that_have_parked():
    marks = [(-0.25, -0.8), (0.0, -0.8), (0.25, -0.8), (0.0, -1.1)]
    robots = [
        {"name": f"r{index}", "preset": "khepera3", "position": (*mark, 0)}
        for index, mark in enumerate(marks)
    ]
    events = [{"time": 12, "action": "home", "robot": f"r{index}"} for index in range(3)]
    events.append({"time": 26, "action": "home"})
    circle = {"radius": 0.5, "angular_speed": 0.2, "gains": {"radius": 0.5, "phase": 1.0}}
    run = Run(robots=robots, controller=circle, events=events, duration=48, watch_claims=True)
    assert run.at(26).positions["r3"][1] > -0.6 and not run.simulation.breach
    assert all(math.dist(run.at().positions[r["name"]], r["position"]) < 0.03 for r in robots)


def test_a_quadrotor_that_has_landed_does_not_take_off_to_go_home():
    robots = [{"name": "r1", "platform": "quadrotor", "position": (3, 0, 0)}]
    events = [{"time": 4, "action": "land"}, {"time": 12, "action": "home"}]
    assert Run(robots=robots, events=events, duration=14).path_length("r1", 12) < 0.001


@pytest.mark.parametrize("stick", [None, Stick((math.nan, 0, 0))], ids=["silent", "NaN"])
def test_a_robot_is_steered_in_its_own_frame_and_holds_when_the_input_fails(stick):
    def steer(simulation, snapshot):
        given = Stick((1.0, 0.0, 0.0)) if 2 <= snapshot.time < 4 else stick
        if given is not None:
            simulation.robots["r1"].controller.receive_stick(given, snapshot.time)

    robots = [{"name": "r1", "position": (3, 0, 2), "yaw": math.pi / 2}]
    events = [{"time": 0.5, "action": "take", "robot": "r1"}]
    run = Run(robots=robots, events=events, each_tick=steer, duration=6)
    moved = geo.subtract(run.at(4).positions["r1"], run.at(2).positions["r1"])
    assert moved == pytest.approx((0.0, 2.0, 0.0), abs=0.1)
    assert run.path_length("r1", 0.6, 2) == run.path_length("r1", 4.6) == 0.0


def test_wheels_that_are_steered_turn_on_the_spot_and_drive_an_arc():
    robots = [{"name": "r1", "preset": "turtlebot3", "position": (3, 0, 0)}]
    events = [
        {"time": 0.2, "action": "take", "robot": "r1", "turn": 0.5},
        {"time": 3, "action": "take", "robot": "r1", "turn": -0.4, "velocity": (0.15, 0, 0)},
    ]
    run = Run(robots=robots, controller={"angular_speed": 0.05}, events=events, duration=7)

    def turned(start, end):
        return geo.wrap_angle(run.at(end).yaws["r1"] - run.at(start).yaws["r1"])

    assert (turned(1, 3), turned(5, 7)) == pytest.approx((1.0, -0.8), abs=0.1)
    assert run.path_length("r1", 1, 3) < 0.01
    assert run.path_length("r1", 5, 7) == pytest.approx(0.3, abs=0.03)


def test_a_gradual_change_takes_its_time_and_outlasts_another_order():
    tilt = {"normal": (0, math.sin(0.3), math.cos(0.3))}
    events = [
        {"time": 2, "action": "set", "controller": {"radius": 4}, "plane": tilt, "over": 10},
        {"time": 4, "action": "set", "controller": {"angular_speed": 0.2}},
    ]
    run = Run(robots=on_circle(2), events=events, duration=12)
    radii = [math.dist(run.at(time).positions["r1"], run.at().target) for time in (2, 7, 12)]
    assert radii == pytest.approx([2.0, 3.0, 4.0], abs=0.03)
    assert math.acos(geo.axes(run.at(7).plane)[2][2]) == pytest.approx(0.15, abs=0.01)


def test_the_height_lifts_a_plain_ring_and_every_ring_without_its_own():
    run = Run(robots=on_circle(3), controller={"height": 1.5}, duration=8)
    assert [z for *_, z in run.at().positions.values()] == pytest.approx([3.5] * 3, abs=0.01)
    assert summary(run).verdict == "pass"
    robots = [{**robot, "ring": ring} for robot, ring in zip(on_circle(2), "ab", strict=True)]
    rings = [{"name": "a"}, {"name": "b", "height": -1}]
    run = Run(robots=robots, rings=rings, controller={"height": 1.5}, duration=8)
    assert [z for *_, z in run.at().positions.values()] == pytest.approx([3.5, 1.0], abs=0.01)


@pytest.mark.parametrize(
    ("keys", "error"),
    [
        ({"events": [{"time": 1, "action": "follow", "body": "x"}]}, "no target is named 'x'"),
        ({"targets": [{"name": "target"}]}, "is taken"),
        ({"events": [{"time": 1, "action": "take"}]}, "needs the key 'robot'"),
        (
            {
                "events": [
                    {"time": 1, "action": "set", "target": {"velocity": (1, 0, 0)}, "over": 2}
                ]
            },
            "change gradually",
        ),
    ],
)
def test_an_event_that_cannot_be_meant_is_refused(keys, error):
    with pytest.raises(ValueError, match=error):
        Scenario(robots=on_circle(1), **keys)
