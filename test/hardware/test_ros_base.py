"""Any ROS base: its own topics, a pose by odometry or motion capture, and the team's commands."""

import math
import re
import time

import pytest
from hardware_checks import operate, operate_until
from ros_support import graph  # noqa: F401

from encirclement_ros.deploy.hardware_plan import hardware_plan
from encirclement_ros.geometry import from_yaw, yaw_of
from encirclement_ros.messages import Battery, Odometry
from encirclement_ros.scenario.loader import load_scenario
from encirclement_ros.wire import topics
from encirclement_ros.wire.hardware import BATTERY, POSE

STOP = ((0.0, 0.0, 0.0), 0.0)
SCENARIO = """
controller: {radius: 0.7, angular_speed: 0.15}
target: {position: [0, 0, 0], connection: {mocap_topic: /mocap/ball/pose}}
robots:
  - name: r1
    preset: turtlebot3
    position: [1, 0, 0]
    yaw: 1.5707963
    connection: {odom_topic: /tb1/odom, cmd_vel_topic: /tb1/cmd_vel, cmd_vel_type: Twist,
                 battery_topic: /tb1/battery_state}
  - name: r2
    preset: turtlebot3
    position: [-1, 0, 0]
    connection: {mocap_topic: /mocap/tb2/pose, cmd_vel_topic: /tb2/cmd_vel}
"""


def test_bases_are_checked_started_and_stopped_on_their_own_topics(graph):  # noqa: F811
    path = graph.folder / "bases.yaml"
    path.write_text(SCENARIO)
    children = graph.start_plan(hardware_plan(load_scenario(path), namespace="/lab"))
    team = ("--namespace", "/lab")
    reports = graph.diagnostics()
    # Both bases listen for Twist, and only r1's connection says so.
    commands = graph.listen(topics.CMD_VEL_UNSTAMPED, "tb1")
    graph.listen(topics.CMD_VEL_UNSTAMPED, "tb2")
    poses = graph.listen(topics.ODOM, "r1", "/lab")
    odometry, battery = graph.advertise(topics.ODOM, "tb1"), graph.advertise(BATTERY, "tb1")
    mocap = {body: graph.advertise(POSE, body, "/mocap") for body in ("ball", "tb2")}
    bodies = {"ball": ((0.0, 0.0, 0.0), (math.nan,) * 4)}

    def publish():
        odometry.send(Odometry(time.time(), (0.2, 0.0, 0.0)))
        battery.send(Battery(85.0, 12.1))
        for body, (position, orientation) in bodies.items():
            mocap[body].send(Odometry(time.time(), position, orientation=orientation))

    def check_of(name):
        values = reports[f"{name}: tracker"].values if f"{name}: tracker" in reports else []
        return {pair.key: pair.value for pair in values}.get("preflight", "")

    graph.node.create_timer(0.04, publish)
    graph.wait(lambda: check_of("r1") == "passes", "r1's pre-flight check")
    assert poses[-1].position == pytest.approx((1.0, 0.2, 0.0), abs=1e-6)
    assert yaw_of(poses[-1].orientation) == pytest.approx(math.pi / 2)
    status, output = operate_until(
        graph, "r2: REFUSED: it has never received a pose", "start", path, *team
    )
    assert status == 1 and "Nothing was started" in output

    bodies["tb2"] = ((1.0, 0.3, 0.0), from_yaw(0.0))
    graph.wait(lambda: "m from r2" in check_of("r1"), "the unsafe start to be seen")
    assert not graph.trigger("/lab/r1/start").success
    assert commands == []

    bodies["tb2"] = ((-1.0, 0.0, 0.0), from_yaw(0.0))
    graph.wait(lambda: check_of("r1") == "passes", "a safe start")
    graph.wait(lambda: re.search("WARN.*cmd_vel_type to Twist$", graph.log, re.M), "a warning")
    assert operate_until(graph, "r1: following\nr2: following", "start", path, *team)[0] == 0
    graph.wait(lambda: commands and commands[-1][1:] != STOP, "a command to move")

    robot = children["/lab/r1/hardware_robot"].handle
    robot.terminate()
    assert graph.finish(robot) == 0
    graph.wait(lambda: commands[-1][1:] == STOP, "a last command to stop")
    # Its pose source gives it away, with no scenario to say who should be there.
    expected = "r1: DID NOT ANSWER\nr2: emergency"
    status, output = operate_until(graph, expected, "emergency", *team, "--timeout", 4)
    assert status == 1 and "emergency failed for r1." in output
    assert "Traceback" not in graph.log


def test_a_broken_scenario_does_not_hold_up_a_stop_and_an_empty_network_is_no_success(graph):  # noqa: F811
    status, output = operate(graph, "land", "absent.yaml", "--timeout", 0.2)
    assert status == 1
    assert "absent.yaml: no such file" in output and "no robot was found" in output


@pytest.mark.parametrize(
    "arguments",
    [("absent.yaml",), ("--robots", "r1,,r2"), ("--timeout", "nan"), ("--namespace", "a b")],
)
def test_a_bad_argument_is_one_line(encircle, arguments):
    result = encircle("start", *arguments)
    assert result.returncode == 2
    assert result.stderr.count("\n") == 1 and arguments[-1] in result.stderr
