"""What a scenario's connections start, and which connections are refused."""

import importlib.util
from pathlib import Path

import pytest

from encirclement_ros.checks.guarantees import assess
from encirclement_ros.deploy.hardware_plan import connection_problems, hardware_plan
from encirclement_ros.errors import InputError
from encirclement_ros.resources import bundled_scenarios
from encirclement_ros.scenario.loader import load_scenario, parse_scenario

KHEPERA = "{driver: khepera, port: /dev/rfcomm0}"


def team(first="{}", second="{}", platform="diff_drive", extra=""):
    text = f"""
robots:
  - {{name: r1, platform: {platform}, position: [1, 2, 0], yaw: 0.5, connection: {first}}}
  - {{name: r2, platform: {platform}, position: [-1, 0, 0], connection: {second}}}
{extra}"""
    return parse_scenario(text, Path("lab.yaml")).scenario


def labels(plan):
    return [process.label for process in plan.processes]


def origin(process):
    return [process.parameters.get(f"connection.origin.{key}") for key in ("position", "yaw")]


@pytest.fixture
def vendors_installed(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: object())


def test_a_driver_and_a_pose_source_outlive_the_robots_own_process():
    plan = hardware_plan(team(KHEPERA, "{odom_topic: /tb2/odom}"), namespace="/lab")
    assert labels(plan) == [
        "/lab/r1/khepera_driver",
        "/lab/r1/hardware_robot",
        "/lab/r2/watchdog",
        "/lab/r2/pose_source",
        "/lab/r2/hardware_robot",
    ]
    assert not any(process.parameters["autostart"] for process in plan.processes)
    assert plan.environment == {}


@pytest.mark.parametrize(
    ("connection", "platform", "expected"),
    [
        (KHEPERA, "diff_drive", [[1, 2, 0], 0.5]),
        ("{odom_topic: /tb/odom, origin: {yaw: 3}}", "diff_drive", [[0, 0, 0], 3.0]),
        ("{driver: px4, namespace: /uav1}", "quadrotor", [[1, 2, 0], 0.0]),
        ("{driver: px4, namespace: /uav1, mocap_topic: /m}", "quadrotor", [None, None]),
        ("{driver: crazyswarm2, namespace: /cf1}", "quadrotor", [None, None]),
    ],
)
def test_the_default_origin_suits_the_vehicle(vendors_installed, connection, platform, expected):
    plan = hardware_plan(team(connection, platform=platform), ["r1"])
    assert [origin(process) for process in plan.processes[-2:]] == [expected] * 2


def test_a_quadrotor_that_a_simulation_starts_in_the_air_is_switched_on_on_the_ground():
    scenario = team("{odom_topic: /uav/odom}", platform="quadrotor")
    lifted = scenario.robots[0].copy(update={"position": (1.0, 2.0, 2.0)})
    plan = hardware_plan(scenario.copy(update={"robots": (lifted,)}))
    assert origin(plan.processes[0])[0] == [1, 2, 0]


def test_each_computer_runs_its_own_robot_and_one_of_them_the_target():
    scenario = team(KHEPERA, KHEPERA, extra="target: {connection: {mocap_topic: /mocap/ball}}")
    assert labels(hardware_plan(scenario, ["r1"]))[-1] == "/target/pose_source"
    assert labels(hardware_plan(scenario, ["r2"])) == ["/r2/khepera_driver", "/r2/hardware_robot"]


def test_onboard_sensing_leaves_each_pose_in_its_own_frame():
    scenario = team(
        "{driver: khepera, port: /dev/rfcomm0, scan_topic: /urg1/scan}",
        extra="sensing: onboard\ntarget: {position: [0, 0, 0]}",
    )
    driver, robot = hardware_plan(scenario, ["r1"]).processes
    assert origin(driver) == [None, None]
    assert robot.remappings == (("scan", "/urg1/scan"),)
    assert labels(hardware_plan(scenario, ["target"])) == ["/target/localization"]


@pytest.mark.parametrize(
    ("first", "second", "platform", "expected"),
    [
        ("{driver: khepera}", "{}", "diff_drive", "lab.yaml:3.*needs a port"),
        ("{port: /dev/ttyS1}", "{}", "diff_drive", "set driver to khepera"),
        ("{driver: khepera, port: 'spy:///dev/tty'}", "{}", "diff_drive", "neither a device"),
        ("{driver: khepera, port: 'socket://robot'}", "{}", "diff_drive", "socket://HOST:PORT"),
        ("{driver: mavlink, port: 'udpbcast:a:1'}", "{}", "quadrotor", "as udpin:127.0.0.1:14550"),
        ("{driver: mavlink, port: flight.tlog}", "{}", "quadrotor", "neither a device"),
        ("{driver: px4}", "{}", "quadrotor", "needs the vehicle's namespace"),
        ("{odom_topic: 'tb 1/odom'}", "{}", "diff_drive", "not a ROS name"),
        ("{odom_topic: /a, mocap_topic: /b}", "{}", "diff_drive", "one source"),
        (KHEPERA, KHEPERA, "diff_drive", "r1 uses /dev/rfcomm0 too"),
        (KHEPERA, "{}", "quadrotor", "khepera drives a diff_drive"),
        ("{driver: crazyswarm2, namespace: /r2}", "{}", "quadrotor", "both offer /r2/land"),
        ("{odom_topic: odom}", "{}", "diff_drive", "/r1/odom is already the world-frame pose"),
        ("{mocap_topic: /m}", "{mocap_topic: /m}", "diff_drive", "the mocap_topic of r1"),
        ("{cmd_vel_topic: /r2/cmd_vel}", "{}", "diff_drive", "the cmd_vel_topic of r1"),
        ("{origin: {yaw: 1}}", "{}", "diff_drive", "name its topic in odom_topic"),
        ("{origin: {yaw: 1}, mocap_topic: /m}", "{}", "diff_drive", "remove origin"),
    ],
)
def test_a_connection_that_cannot_work_is_refused_with_the_fix(first, second, platform, expected):
    with pytest.raises(InputError, match=expected):
        hardware_plan(team(first, second, platform))


def test_a_missing_vendor_package_matters_only_to_the_computer_that_needs_it(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    scenario = team("{driver: ardupilot, namespace: /uav1}", platform="quadrotor")
    with pytest.raises(InputError, match=r"needs the Python package mavros_msgs.*apt install"):
        hardware_plan(scenario)
    assert labels(hardware_plan(scenario, ["r2"])) == ["/r2/watchdog", "/r2/hardware_robot"]


def test_an_autopilot_is_given_cautious_figures_unless_the_scenario_has_its_own(vendors_installed):
    first = "{driver: mavlink, port: /dev/ttyUSB0}, vehicle: {tracking_error: 0.1}"
    plan = hardware_plan(team(first, platform="quadrotor"))
    assert labels(plan)[:3] == ["/r1/mavlink_driver", "/r1/pose_source", "/r1/hardware_robot"]
    keys = ("vehicle.max_acceleration", "vehicle.tracking_error")
    assert [[plan.processes[i].parameters[key] for key in keys] for i in (2, 4)] == [
        [2, 0.1],
        [4, 0.04],
    ]


@pytest.mark.parametrize(
    ("extra", "expected"),
    [
        ("world: {datum: {latitude: 1, longitude: 2}}", "world.datum places this vehicle"),
        ("target: {connection: {fix_topic: /fix}}", "a fix needs world.datum"),
    ],
)
def test_a_datum_is_neither_ignored_nor_guessed(extra, expected):
    first = "{driver: px4, namespace: /uav1, origin: {yaw: 1}}"
    with pytest.raises(InputError, match=expected):
        hardware_plan(team(first, platform="quadrotor", extra=extra))


def test_check_goes_by_the_figures_with_which_an_autopilot_is_flown(encircle):
    tight = encircle("check", "hardware_mavlink", "--set", "controller.radius=1.2")
    assert "DOES NOT HOLD: the formation" in tight.stdout


def test_an_unknown_robot_is_refused():
    with pytest.raises(InputError, match="no robot is named 'r3'"):
        hardware_plan(team(), ["r1", "r3"])


@pytest.mark.parametrize("name", [name for name in bundled_scenarios() if "hardware_" in name])
def test_the_examples_have_sound_connections_and_a_safe_start(vendors_installed, name):
    scenario = load_scenario(name)
    assert list(connection_problems(scenario)) == []
    has_three_each = name in ("hardware_turtlebot3", "hardware_mavlink")
    assert len(hardware_plan(scenario).processes) == (10 if has_three_each else 7)
    positions = {robot.name: robot.position for robot in scenario.robots}
    guarantees = assess(scenario.setups(), positions, [scenario.target.position])
    assert guarantees and all(guarantee.holds for guarantee in guarantees)
