"""`encircle calibrate`, on the benchmark's Khepera, whose wheels and laser are built wrong."""

import math

import numpy as np
import pytest
import yaml
from test_hardware_plan import team

from benchmarks.calibration import KHEPERA, LASER, PATTERN, ROOM, Khepera, misses, record
from encirclement_ros.calibration.advice import shortcoming
from encirclement_ros.calibration.fit import PoorDriveError, fit_drive
from encirclement_ros.cli import main
from encirclement_ros.commands import BaseCommand
from encirclement_ros.deploy.hardware_plan import hardware_plan
from encirclement_ros.drivers.wheels import WheelCorrection
from encirclement_ros.errors import InputError
from encirclement_ros.extras import require
from encirclement_ros.settings.connection import Calibration
from encirclement_ros.settings.world import Obstacle

SCENARIO = """
robots:
  - {name: r1, preset: khepera3, position: [1, 0, 0],
     connection: {driver: khepera, port: /dev/null, mocap_topic: /mocap/r1}}
"""


def test_a_laser_tells_the_wheels_and_its_own_pose():
    robot = Khepera(7)
    fit = fit_drive(record(robot, ROOM, duration=PATTERN.duration / 3), KHEPERA, LASER)
    share, distance, degrees = misses(robot, fit)
    assert share < 0.003 and distance < 0.002 and degrees < 0.3
    assert shortcoming(fit, KHEPERA) == ""


def test_markers_may_face_any_way_and_a_robot_may_be_nudged():
    robot = Khepera(8)
    robot.mount_yaw = 3.0

    def nudged(time):
        if time == 20.0:
            robot.true = (robot.true[0] + 0.03, robot.true[1] + 0.2)
        return PATTERN.command(time)

    share, distance, degrees = misses(
        robot, fit_drive(record(robot, None, nudged, PATTERN.duration / 3), KHEPERA, LASER)
    )
    assert share < 0.003 and distance < 0.002 and degrees < 0.3


@pytest.mark.parametrize(
    ("command", "untold"),
    [((0.05, 0.0), "the wheel base"), ((0.0, 0.5), "the wheels' radii"), ((0.05, 0.2), "radii")],
)
def test_one_kind_of_motion_is_said_to_be_too_poor(command, untold):
    log = record(Khepera(9), None, lambda _: BaseCommand(*command), 20.0)
    assert untold in shortcoming(fit_drive(log, KHEPERA, LASER), KHEPERA)


def test_standing_still_or_a_bare_corridor_tells_nothing():
    with pytest.raises(PoorDriveError, match="hardly moved"):
        fit_drive(record(Khepera(9), None, lambda _: BaseCommand(0.0, 0.0), 5.0), KHEPERA, LASER)
    corridor = [Obstacle(shape="box", position=(0, y), size=(40, 0.05)) for y in (-1, 1)]
    with pytest.raises(PoorDriveError, match="walls that face two ways"):
        fit_drive(record(Khepera(9), corridor, duration=12.0), KHEPERA, LASER)


def test_a_calibrated_robot_drives_as_told_and_knows_where_it_is():
    robot = Khepera(3)
    robot.left, robot.right = 0.98 * KHEPERA.wheel_radius, 1.02 * KHEPERA.wheel_radius
    true = Calibration(
        left_wheel_radius=robot.left, right_wheel_radius=robot.right, wheel_base=robot.base
    )
    correction = WheelCorrection(KHEPERA, true)
    while robot.time < 10.0:
        pose = correction.odometry(robot.odometry())
        robot.drive(correction.command(BaseCommand(0.1, 0.1)))
    assert robot.true[0] == pytest.approx(complex(math.sin(1), 1 - math.cos(1)), abs=0.03)
    assert complex(*pose.position[:2]) == pytest.approx(robot.true[0], abs=0.03)
    assert abs(complex(*robot.odometry().position[:2]) - robot.true[0]) > 0.1


def write_bag(path, log):
    types = require("rosbags.typesys").get_typestore(require("rosbags.typesys").Stores.ROS2_JAZZY)

    def made(kind, *fields):
        return types.types[kind.replace("/", "/msg/")](*fields)

    def parts(pose):
        stamp = made("builtin_interfaces/Time", *divmod(round(pose.stamp * 1e9), 10**9))
        w, x, y, z = pose.orientation
        place = (
            made("geometry_msgs/Point", *pose.position),
            made("geometry_msgs/Quaternion", x, y, z, w),
        )
        return made("std_msgs/Header", stamp, ""), made("geometry_msgs/Pose", *place)

    still = made("geometry_msgs/Twist", *[made("geometry_msgs/Vector3", 0.0, 0.0, 0.0)] * 2)
    twist = made("geometry_msgs/TwistWithCovariance", still, np.zeros(36))
    with require("rosbags.rosbag2").Writer(path, version=8) as bag:
        wheels = bag.add_connection("/r1/wheel_odom", "nav_msgs/msg/Odometry", typestore=types)
        markers = bag.add_connection("/mocap/r1", "geometry_msgs/msg/PoseStamped", typestore=types)
        for odometry, captured in zip(log.odometry, log.poses, strict=True):
            header, pose = parts(odometry)
            pose = made("geometry_msgs/PoseWithCovariance", pose, np.zeros(36))
            # Motion capture has a clock of its own.
            seen = parts(captured._replace(stamp=captured.stamp + 1000))
            for connection, message in (
                (wheels, made("nav_msgs/Odometry", header, "", pose, twist)),
                (markers, made("geometry_msgs/PoseStamped", *seen)),
            ):
                data = types.serialize_cdr(message, connection.msgtype)
                bag.write(connection, round(odometry.stamp * 1e9), data)


def test_a_bag_gives_lines_that_the_scenario_takes(tmp_path, capsys):
    robot = Khepera(11)
    write_bag(tmp_path / "bag", record(robot, None, duration=PATTERN.duration / 3))
    (tmp_path / "lab.yaml").write_text(SCENARIO)
    command = ["calibrate", str(tmp_path / "lab.yaml"), "--bag", str(tmp_path / "bag")]
    assert main(command) == 0
    found = Calibration(**yaml.safe_load(capsys.readouterr().out)["calibration"])
    assert found.left_wheel_radius == pytest.approx(robot.left, rel=0.003)
    assert main([*command, "--odom", "/r1/wheel_odo"]) == 2
    assert "name it with --odom; did you mean '/r1/wheel_odom'?" in capsys.readouterr().err


def test_a_robots_own_laser_pose_is_used_and_millimetres_are_refused():
    lines = "left_wheel_radius: 0.02, right_wheel_radius: 0.021, laser_pose: [0.03, 0, 0.1]"
    plan = hardware_plan(team(f"{{calibration: {{{lines}, wheel_base: 0.09}}}}"))
    poses = [process.parameters["onboard.laser_pose"] for process in plan.processes[1::2]]
    assert poses == [[0.03, 0, 0.1], [0, 0, 0]]
    with pytest.raises(InputError, match="not this vehicle's wheels"):
        hardware_plan(team(f"{{calibration: {{{lines}, wheel_base: 9}}}}"))
