"""Robots that were started from different copies of a scenario refuse to start, and say why."""

import pytest
from team_support import on_circle

from encirclement_ros.messages import Odometry
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.sim.network import Network
from encirclement_ros.sim.robot import SimulatedRobot

TEAM = {"robots": on_circle(3, informed=True), "controller": {"radius": 2, "angular_speed": 0.4}}


def problems(other_copy, by_hand=False):
    """Return what r1 and r3 have against a start, when r3 has another copy."""
    ours, theirs = Scenario(**TEAM), Scenario(**TEAM | other_copy)
    third = theirs.setups(simulated=by_hand)["r3"].copy(update={"autostart": False})
    setups = ours.setups(simulated=False) | {"r3": third}
    network = Network(ours.network, 0.05, 0)
    robots = [SimulatedRobot(setup, network, index) for index, setup in enumerate(setups.values())]
    for now in (tick / 20 for tick in range(50)):
        network.begin_tick()
        for robot, listed in zip(robots, ours.robots, strict=True):
            network.deliver(robot.name, now)
            robot.control(Odometry(now, listed.position), Odometry(now, (0, 0, 2)), now)
    return robots[0].controller.start_problem(), robots[2].controller.start_problem()


def test_both_sides_name_the_keys_and_their_values():
    first, third = problems({"controller": {"radius": 3, "angular_speed": 0.8}})
    assert "differs from r3's: controller.angular_speed is 0.4 here and the default there" in first
    assert "from r1's" in third and "controller.radius is 3.0 here and the default there" in third


@pytest.mark.parametrize(
    ("copy", "key"),
    [
        ({"safety": {"geofence": {"min": (-9, -9, 0), "max": (9, 9, 9)}}}, "safety.geofence.max"),
        ({"robots": [*TEAM["robots"], {"name": "r4", "position": (5, 5, 2)}]}, "robots.r4.name"),
        ({"events": [{"time": 99, "action": "land"}]}, "events"),
    ],
)
def test_any_key_that_the_team_shares_counts(copy, key):
    assert all(f"{key} is" in problem for problem in problems(copy))


def test_what_is_each_computers_own_may_differ_and_a_robot_may_have_no_scenario():
    robots = on_circle(3, informed=True, connection={"odom_topic": "/base/odom"})
    assert problems({"robots": robots, "duration": 5, "seed": 3, "rate": 20}) == ("", "")
    assert problems({"controller": {"radius": 3}}, by_hand=True) == ("", "")
