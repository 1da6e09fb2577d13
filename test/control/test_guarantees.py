import re

import pytest
from team_support import Run, on_circle, robot_at

from encirclement_ros.checks.guarantees import assess
from encirclement_ros.checks.link import fastest_turns, link_warnings
from encirclement_ros.scenario.loader import load_scenario
from encirclement_ros.scenario.schema import Scenario

ROOM = "the formation is reached and left untouched"


def broken(scenario):
    positions = {robot.name: robot.position for robot in scenario.robots}
    guarantees = assess(scenario.setups(), positions, [scenario.target.position])
    return {each.name: each.detail for each in guarantees if not each.holds}


def test_the_fourth_simulation_meets_the_papers_conditions():
    assert broken(load_scenario("paper_4_avoidance")) == {}
    assert "full" in broken(load_scenario("paper_4_collision"))["no collision"]


def test_equal_radii_and_a_near_start_break_the_papers_conditions():
    robots = [robot_at("a", 0.6, 0), robot_at("b", 3, 1), robot_at("c", 3, 2)]
    found = broken(Scenario(robots=robots, safety={"mode": "radial"}))
    assert "start a over" in found.pop("condition (b), a distant start")
    assert "b and c" in found.pop("condition (c), distinct radii")
    assert found == {}


def test_a_close_start_is_named():
    robots = [robot_at("a", 3, 0), robot_at("b", 3.3, 0)]
    assert "a and b start 0.30 m apart" in broken(Scenario(robots=robots))["no collision"]


def test_the_radius_advised_for_a_crowded_circle_without_claims_is_left_untouched():
    keys = {"network": {"delay": 0.1}, "duration": 8, "safety": {"on_split": "carry_on"}}
    advice = broken(Scenario(robots=on_circle(20), **keys))[ROOM]
    radius = float(re.search(r"controller.radius to ([\d.]+)", advice)[1])
    scenario = Scenario(robots=on_circle(20, radius), controller={"radius": radius}, **keys)
    assert ROOM not in broken(scenario)
    speeds = Run(scenario).speeds()
    assert max(abs(speed - 0.8) for speed in speeds) < 0.008


def test_the_speed_that_check_gives_for_a_link_is_the_one_that_is_flown():
    scenario = Scenario(robots=on_circle(12), network={"delay": 0.1}, duration=12)
    (line,), ((key, warning),) = fastest_turns(scenario), link_warnings(scenario)
    assert key == "controller.angular_speed" and "`safety.on_split: carry_on`" in warning
    fastest = float(re.search(r"up to ([\d.]+) rad/s", line)[1])
    assert Run(scenario).speeds() == pytest.approx([fastest] * 12, abs=0.01)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"safety": {"obstacle_memory": 5}}, "after 5 s, even if it is still there"),
        ({"safety": {"on_split": "carry_on"}}, "only those that hear each other"),
        ({"robots": on_circle(33, 9.0), "controller": {"radius": 9}}, "up to 32 robots"),
    ],
)
def test_check_says_what_ends_the_guarantee(keys, words):
    scenario = Scenario(**{"robots": on_circle(3)} | keys)
    assert words in broken(scenario)["no collision, whatever falls silent"]
