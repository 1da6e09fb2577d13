"""`encircle calibrate`."""

from __future__ import annotations

import argparse
import contextlib
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from encirclement_ros import extras
from encirclement_ros.cli import common
from encirclement_ros.errors import EXIT_FAILED, EXIT_INTERRUPTED, InputError

if TYPE_CHECKING:
    from encirclement_ros.calibration.drive_log import DriveLog, Sources
    from encirclement_ros.settings.robot import RobotSetup


def add_parser(subparsers: Any) -> None:
    summary = "fit a robot's wheel radii, wheel base and laser pose"
    parser = subparsers.add_parser(
        "calibrate",
        help=summary,
        description=f"{summary.capitalize()}, and print them for its `connection`.",
        epilog="Exit status: 0, or 1 if the drive does not tell them.",
    )
    parser.add_argument(
        "scenario", metavar="SCENARIO", help="says what the robot is, and its topics"
    )
    parser.add_argument("--robot", metavar="NAME", help="(default: the scenario's only one)")
    motion = parser.add_mutually_exclusive_group(required=True)
    motion.add_argument("--drive", action="store_true", help="move the robot, for a minute or two")
    motion.add_argument("--bag", metavar="PATH", type=Path, help="read a drive that was recorded")
    parser.add_argument("--odom", metavar="TOPIC", help="the wheels' uncorrected nav_msgs/Odometry")
    sensor = parser.add_mutually_exclusive_group()
    sensor.add_argument("--scan", metavar="TOPIC", help="(default: the robot's scan_topic)")
    sensor.add_argument(
        "--mocap", metavar="TOPIC", help="(default: its mocap_topic, if it has one)"
    )
    parser.set_defaults(handler=calibrate)


def calibrate(args: argparse.Namespace) -> int:
    from encirclement_ros.calibration import advice
    from encirclement_ros.calibration.drive_log import read_drive
    from encirclement_ros.calibration.fit import PoorDriveError, fit_drive

    setup = _setup(args)
    sources = _sources(args, setup)
    known = setup.connection.calibration and setup.connection.calibration.laser_pose
    guess = (known or setup.onboard.laser_pose) if sources.is_laser else (0.0, 0.0, 0.0)
    try:
        log = read_drive(args.bag, setup, sources) if args.bag else _drive(setup, sources)
        if log is None:
            return EXIT_INTERRUPTED
        fit = fit_drive(log, setup.vehicle, guess)
        if shortcoming := advice.shortcoming(fit, setup.vehicle):
            raise PoorDriveError(shortcoming)
    except PoorDriveError as error:
        print(f"{setup.name} was not calibrated: {error}")
        return EXIT_FAILED
    print(f"# For {setup.name}'s connection, from {fit.intervals} intervals; +- is the 95% range.")
    print("\n".join(advice.scenario_lines(fit, sources.is_laser)))
    return 0


def _setup(args: argparse.Namespace) -> RobotSetup:
    from encirclement_ros.scenario.loader import load_scenario
    from encirclement_ros.settings.fields import suggest

    setups = load_scenario(args.scenario).setups(simulated=False)
    name = args.robot or (next(iter(setups)) if len(setups) == 1 else "")
    if name not in setups:
        raise InputError(f"--robot: name one of {args.scenario}'s; {suggest(name, setups)}")
    if not setups[name].vehicle.traits.differential:
        raise InputError(
            f"--robot: {name} has no wheels; give it a wheeled preset, or name another"
        )
    return setups[name]


def _sources(args: argparse.Namespace, setup: RobotSetup) -> Sources:
    from encirclement_ros.calibration.drive_log import Sources

    connection = setup.connection
    own = connection.wheel_odometry_topic if connection.traits.executable else None
    odometry = args.odom or connection.odom_topic or own
    if not odometry and connection.mocap_topic:
        raise InputError(
            f"--odom: {setup.name}'s connection has no odom_topic; name the wheels' own"
        )
    mocap = None if args.scan else args.mocap or connection.mocap_topic
    sensor = mocap or args.scan or connection.scan_topic
    return Sources(_full_name(odometry or "odom", setup), _full_name(sensor, setup), not mocap)


def _full_name(topic: str, setup: RobotSetup) -> str:
    from encirclement_ros.settings.connection import check_ros_name

    try:
        check_ros_name(topic)
    except ValueError as error:
        raise InputError(str(error)) from None
    return topic if topic.startswith("/") else f"/{setup.name}/{topic}"


def _drive(setup: RobotSetup, sources: Sources) -> DriveLog | None:
    """Return None after Ctrl-C."""
    extras.require("rclpy")
    from encirclement_ros.deploy.plan import robot_process
    from encirclement_ros.deploy.supervisor import Supervisor
    from encirclement_ros.nodes.hardware.calibration import CalibrationDrive
    from encirclement_ros.nodes.operator.session import RosSession

    connection = setup.connection
    with (
        contextlib.closing(RosSession("/")) as session,
        contextlib.closing(Supervisor(output=2)) as supervisor,
    ):
        drive = CalibrationDrive(session, setup, sources)
        drive.refuse_if_in_use()
        if connection.traits.executable:
            supervisor.start(robot_process(setup, "/", connection.traits.executable))
        duration, reach = drive.pattern.duration, drive.pattern.reach
        print(f"{setup.name} drives for {duration:.0f} s, within {reach:.2f} m.", file=sys.stderr)
        with common.deferred_interrupt() as interrupt:
            drive.run(_full_name(connection.cmd_vel_topic, setup), interrupt.is_set)
    return None if interrupt.is_set() else drive.log
