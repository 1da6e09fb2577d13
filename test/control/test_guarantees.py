import re

from team_support import Run, on_circle, robot_at

from encirclement_ros.checks.guarantees import assess
from encirclement_ros.scenario.loader import load_scenario
from encirclement_ros.scenario.schema import Scenario


def broken(scenario):
    positions = {robot.name: robot.position for robot in scenario.robots}
    guarantees = assess(scenario.setups(), positions, scenario.target.position)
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


def test_the_radius_advised_for_a_crowded_circle_is_left_untouched():
    keys = {"network": {"delay": 0.1}, "duration": 8}
    (advice,) = broken(Scenario(robots=on_circle(20), **keys)).values()
    radius = float(re.search(r"controller.radius to ([\d.]+)", advice)[1])
    scenario = Scenario(robots=on_circle(20, radius), controller={"radius": radius}, **keys)
    assert broken(scenario) == {}
    speeds = Run(scenario).speeds()
    assert max(abs(speed - 0.8) for speed in speeds) < 0.008
