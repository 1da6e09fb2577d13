import re

import pytest

from encirclement_ros.checks.limits import platform_problems
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.settings.presets import PRESETS, resolve_vehicle
from encirclement_ros.settings.vehicle import VehicleOverrides

SLOW = {"radius": 0.5, "angular_speed": 0.06}


def problems(preset, robot=None, **scenario):
    robots = [
        {"name": f"r{number}", "preset": preset, "position": (3, number, 2), **(robot or {})}
        for number in range(3)
    ]
    return dict(platform_problems(Scenario(robots=robots, **scenario)))


def number_after(words, message):
    return float(re.search(rf"{words} (-?[\d.]+)", message)[1])


@pytest.mark.parametrize("preset", PRESETS)
def test_every_preset_can_fly_or_drive_a_gentle_orbit(preset):
    assert problems(preset, controller=SLOW) == {}


def test_overrides_change_only_what_they_name():
    vehicle = resolve_vehicle(None, "crazyflie", VehicleOverrides(mass=0.04), max_speed=1.0)
    assert vehicle == PRESETS["crazyflie"].copy(update={"mass": 0.04, "max_speed": 1.0})
    with pytest.raises(ValueError, match="choose from khepera3, khepera4, turtlebot3"):
        resolve_vehicle("diff_drive", "crazyflie")


@pytest.mark.parametrize(
    ("preset", "radius", "speed", "scenario", "limit"),
    [
        ("paper_quadrotor", 4.0, 2.0, {}, "m/s, above"),
        ("paper_quadrotor", 0.8, -3.5, {}, "a tilt of"),
        ("paper_quadrotor", 1.0, 2.2, {}, "m/s^2"),
        ("crazyflie", 2.0, 0.8, {"target": {"velocity": (0.5, 0, 0)}}, "m/s, above"),
        ("khepera3", 2.0, 0.8, {}, "m/s, above"),
        ("turtlebot3", 0.5, 0.42, {}, "outer wheel"),
    ],
)
def test_advised_speed_and_radius_are_feasible_and_nearly_the_limit(
    preset, radius, speed, scenario, limit
):
    def check(radius, speed):
        return problems(preset, controller={"radius": radius, "angular_speed": speed}, **scenario)

    message = check(radius, speed)["controller.angular_speed"]
    assert limit in message
    advised = number_after("angular speed is", message)
    assert not check(radius, advised)
    assert check(radius, advised * 1.02)
    advised = number_after("radius of", message)
    assert not check(advised, speed)
    assert check(advised * 1.02, speed)


def test_advised_escape_window_is_feasible():
    controller = {"mode": "escape_window", "escape_window": 0.5}
    message = problems("paper_quadrotor", controller=controller)["controller.escape_window"]
    controller["escape_window"] = number_after("window is", message)
    assert not problems("paper_quadrotor", controller=controller)


def test_target_that_outruns_the_team_is_refused():
    target = {"waypoints": [(9, 0, 0)], "speed": 0.5}
    message = problems("khepera3", controller=SLOW, target=target)["target.speed"]
    assert number_after("target is", message) == pytest.approx(0.265, abs=0.002)


def test_ring_that_will_dip_into_the_ground_is_refused():
    turn = [{"time": 5, "action": "set", "plane": {"angular_velocity": (0, 0.15, 0)}}]
    message = problems("paper_quadrotor", events=turn)["target.position"]
    assert message.startswith("from 5 s")
    assert number_after("height of", message) == 2.25
    assert not problems("paper_quadrotor", events=turn, target={"position": (0, 0, 2.25)})
    assert not problems("paper_quadrotor", events=turn, duration=10)
    assert not problems("point", events=turn)


def test_sinking_target_is_refused_if_the_run_lasts_until_the_ground():
    target = {"velocity": (0, 0, -0.1)}
    assert "target.position" in problems("paper_quadrotor", target=target, duration=30)
    assert not problems("paper_quadrotor", target=target, duration=10)


def test_wheels_cannot_follow_a_tilted_plane():
    found = problems("khepera3", controller=SLOW, plane={"normal": (0, 1, 1)})
    assert found["plane.normal"].endswith("[0, 0, 1]")
    turn = [{"time": 5, "action": "set", "plane": {"angular_velocity": (0.01, 0, 0)}}]
    assert "events.0.plane.angular_velocity" in problems("khepera3", controller=SLOW, events=turn)
    assert not problems("khepera3", controller=SLOW, plane={"normal": (0, 0, -1)})


@pytest.mark.parametrize(
    ("preset", "robot", "scenario", "key"),
    [
        ("khepera3", {"max_speed": 1.0}, {}, "robots.0.max_speed"),
        ("crazyflie", {"vehicle": {"max_tilt": 0.1}}, {}, "robots.0.vehicle.max_acceleration"),
        ("crazyflie", {"position": (3, 0, -5)}, {}, "robots.0.position"),
        ("point", {"max_speed": 1e-300}, {}, "controller.angular_speed"),
        ("crazyflie", {}, {"tracker": {"rate": 20}}, "tracker.rate"),
        ("crazyflie", {}, {"tracker": {"rate": 200, "velocity_gain": 30}}, "tracker.velocity_gain"),
        ("crazyflie", {}, {"world": {"wind": (30, 0, 0)}}, "world.wind"),
        ("point", {}, {"target": {"preset": "khepera3", "velocity": (1, 0, 0)}}, "target.velocity"),
    ],
)
def test_figures_that_contradict_each_other_are_refused(preset, robot, scenario, key):
    assert "nearest feasible" in problems(preset, robot, controller=SLOW, **scenario)[key]


def test_wheels_cannot_share_a_ring_with_quadrotors():
    robots = [
        {"name": "r1", "platform": "quadrotor", "position": (3, 0, 2)},
        {"name": "r2", "platform": "diff_drive", "position": (0, 3, 0)},
    ]
    assert [key for key, _ in platform_problems(Scenario(robots=robots))] == ["robots.1.platform"]
