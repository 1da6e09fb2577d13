"""Batteries run low, and spares take over, with no central node."""

import math

import pytest
from team_support import Run

from benchmarks.relief import watch_kept
from encirclement_ros.ring.endurance import Endurance
from encirclement_ros.scenario.loader import load_scenario

PADS = [(-3, -5, 0), (-1, -5, 0), (1, -5, 0), (3, -5, 0), (5, -5, 0)]


def points(working, spares, endurance, **keys):
    robots = [
        {"name": f"r{i + 1}", "position": pad, "max_speed": 3, "spare": i >= working}
        | {"vehicle": {"endurance": endurance}, "informed": i in (0, working)}
        for i, pad in enumerate(PADS[: working + spares])
    ]
    return {"robots": robots, "rate": 10, "controller": {"angular_speed": 0.4}, **keys}


def test_the_bundled_watch_is_kept_for_three_batteries_by_points():
    """benchmarks.relief flies it with its quadrotors, which takes five times as long."""
    scenario = load_scenario("relief", ["robots.*.platform=point", "robots.*.max_speed=3"])
    assert scenario.duration > 3 * scenario.robots[0].vehicle.endurance
    watch = watch_kept(scenario)
    assert watch.fewest >= 2 and watch.full_share > 0.85
    assert watch.least_charge > 0.2 and watch.verdict == "pass"


def test_a_quadrotor_with_no_spare_is_home_before_its_battery_makes_it_land():
    vehicle = {"platform": "quadrotor", "vehicle": {"endurance": 50}}
    run = Run(robots=[{"name": "r1", "position": (6, 0, 0), **vehicle}], duration=62, rate=10)
    assert run.at(10).members and math.dist(run.at().positions["r1"], (6, 0, 0)) < 0.2
    assert run.path_length("r1", 38) < 0.01, "it must stay down with its new battery"
    assert [text for *_, text in run.notices] == [
        "tracker: left the ring: the battery is running low"
    ]


def test_a_gauge_that_drops_at_first_and_then_rests_sends_nobody_home():
    endurance = Endurance(None)
    charges = [max(0.5, 1 - time / 60) - 0.2 for time in range(200)]
    assert min(endurance.time_left(t, charge, False) for t, charge in enumerate(charges)) > 70


def test_an_empty_battery_drops_a_quadrotor():
    robot = {
        "name": "r1",
        "platform": "quadrotor",
        "position": (2, 0, 9),
        "vehicle": {"endurance": 2},
    }
    run = Run(robots=[robot], target={"position": (0, 0, 9)}, duration=4.5)
    assert run.at(2).positions["r1"][2] > 8 and run.at().positions["r1"][2] < 0.3
    assert ("r1", "ground") in run.at(3).contacts, "the verdict must hear of it"


def test_enough_spares_wait_until_the_batteries_are_low_and_each_takes_one_place():
    run = Run(duration=75, **points(2, 2, 100))
    assert run.at(30).members == {"r1", "r2"} and run.at().members == {"r3", "r4"}
    assert min(len(now.members) for now in run.between(1)) == 2


@pytest.mark.parametrize("action", ["kill", "land", "take"])
def test_a_spare_launches_for_nothing_but_a_battery(action):
    events = [{"time": 5, "action": action, "robot": "r2"}]
    assert Run(duration=15, events=events, **points(3, 1, 3000)).path_length("r4", 0) == 0.0


def test_a_spare_that_was_stopped_stays_where_it_is_and_a_late_one_fills_the_empty_place():
    events = [{"time": t, "action": a, "robot": "r2"} for t, a in ((1, "stop"), (50, "start"))]
    run = Run(duration=62, events=events, world={"battery_change": 999}, **points(1, 1, 60))
    assert run.path_length("r2", 0, 50) == 0.0 and not run.at(50).members
    run.assert_formed(count=1, distance=0.05)
    assert run.at().members == {"r2"}


def test_the_informed_robot_is_switched_off_for_its_battery_and_comes_back_as_a_spare():
    events = [
        {"time": 62, "action": "kill", "robot": "r1"},
        {"time": 66, "action": "restart", "robot": "r1"},
    ]
    keys = points(2, 1, 150, events=events, target={"velocity": (0.02, 0, 0)}, autostart=False)
    events += [{"time": 0.5, "action": "start"}, {"time": 69, "action": "start", "robot": "r1"}]
    keys["robots"][0]["position"] = (-3, -9, 0)  # Further from home, so it is relieved first.
    run = Run(duration=100, **keys)
    assert run.at(61).members == run.at(75).members == {"r2", "r3"}
    assert run.at().members == {"r1", "r3"}
    assert not [text for *_, text in run.notices if "lost the target" in text]
