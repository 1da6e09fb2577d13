"""Which processes join a scenario's real robots, and what would make that unsafe."""

from __future__ import annotations

import dataclasses
import importlib.util
from collections.abc import Collection, Iterator

from encirclement_ros.checks.radio import key_problems
from encirclement_ros.deploy.middleware import loopback_problem
from encirclement_ros.deploy.obstacle_plan import obstacle_processes
from encirclement_ros.deploy.plan import Plan, Process, choose_robots, law_parameters, robot_process
from encirclement_ros.errors import InputError
from encirclement_ros.law_loader import LawFile
from encirclement_ros.scenario.schema import Robot, Scenario
from encirclement_ros.settings.connection import Calibration, Connection, Origin, PoseSource
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.settings.vehicle import Vehicle
from encirclement_ros.wire.topics import TARGETS, join

Problem = tuple[str, str]
"""The key to blame, and a message that includes the fix."""

TARGET = "target"
_TOPIC_KEYS = (
    "odom_topic",
    "mocap_topic",
    "fix_topic",
    "namespace",
    "cmd_vel_topic",
    "battery_topic",
)


def hardware_plan(
    scenario: Scenario,
    robots: Collection[str] | None = None,
    namespace: str = "/",
    law: LawFile | None = None,
) -> Plan:
    """Return the processes for one computer: of the robots named, or of all of them.

    The name `target` stands for the target's pose source, or its laser with onboard sensing.
    """
    for key, message in hardware_problems(scenario, robots, namespace):
        raise InputError(f"{key}: {message}")
    names = _chosen(scenario, robots)
    setups = scenario.setups(simulated=False)
    processes: list[Process] = []
    for robot in scenario.robots:
        if robot.name in names:
            setup = setups[robot.name]
            real: dict[str, object] = {
                "connection": _resolved(robot, setup, namespace),
                "vehicle": robot.as_driven(setup.vehicle),
                "datum": scenario.world.datum,
            }
            calibration = robot.connection.calibration
            if calibration and calibration.laser_pose:
                real["onboard"] = setup.onboard.copy(update={"laser_pose": calibration.laser_pose})
            processes += _robot_processes(setup.copy(update=real), namespace, law)
    if _hosts_target(scenario, names):
        processes += _target_processes(scenario, next(iter(setups.values())), namespace)
        processes += obstacle_processes(scenario, namespace)
    return Plan(tuple(processes))


def hardware_problems(
    scenario: Scenario, robots: Collection[str] | None = None, namespace: str = "/"
) -> Iterator[Problem]:
    """Yield the reasons for which this computer cannot run these robots."""
    names = _chosen(scenario, robots)
    yield from connection_problems(scenario, namespace)
    ports: dict[str, str] = {}
    if scenario.radio is not None:
        yield from key_problems(scenario)
        if importlib.util.find_spec("pymavlink") is None:
            yield "radio", "it needs pymavlink; install it with: python3 -m pip install pymavlink"
        if problem := loopback_problem():
            yield "radio", problem
        ports[scenario.radio.port] = "the radio"
    for index, robot in enumerate(scenario.robots):
        if robot.name not in names:
            continue
        key = f"robots.{index}.connection"
        driver, port = robot.connection.driver, robot.connection.port
        # Robots with computers of their own may well have ports of one name.
        if port and ports.setdefault(port, robot.name) != robot.name:
            yield f"{key}.port", f"{ports[port]} uses {port} too; give each robot its own"
        module, fix = robot.connection.traits.package or ("", "")
        if module and importlib.util.find_spec(module) is None:
            yield f"{key}.driver", f"{driver} needs the Python package {module}; to get it: {fix}"


def connection_problems(scenario: Scenario, namespace: str = "/") -> Iterator[Problem]:
    """Yield what is wrong with the connections, on whichever computer they run."""
    setups = scenario.setups(simulated=False)
    homes = {join(namespace, name): name for name in (*setups, TARGET)}
    owners = {join(home, "odom"): f"the world-frame pose of {name}" for home, name in homes.items()}
    sources: list[tuple[str, str, PoseSource]] = [(TARGET, TARGET, scenario.target.connection)]
    for index, robot in enumerate(scenario.robots):
        key, connection = f"robots.{index}", robot.connection
        sources.append((key, robot.name, connection))
        needed = connection.traits.platform
        if needed not in (None, setups[robot.name].vehicle.platform):
            message = f"{connection.driver} drives a {needed}; give the robot that platform"
            yield f"{key}.connection.driver", message
        if connection.calibration and not _suits(
            connection.calibration, setups[robot.name].vehicle
        ):
            yield (
                f"{key}.connection.calibration",
                "these are not this vehicle's wheels; check its preset, and that they are in m",
            )
        located = scenario.world.datum and connection.traits.fix_topic
        if located and connection.origin and not connection.mocap_topic:
            yield f"{key}.connection.origin", "world.datum places this vehicle; remove origin"
        vendor = _absolute(connection.namespace, join(namespace, robot.name))
        if connection.traits.offers_land and vendor in homes:
            yield (
                f"{key}.connection.namespace",
                f"Crazyswarm2 and the robot would both offer {vendor}/land; "
                "name the robot differently from its Crazyflie, as in r1 and /cf1",
            )
    for index, target in enumerate(scenario.targets):
        sources.append((f"targets.{index}", f"{TARGETS}/{target.name}", target.connection))
    for key, name, source in sources:
        if getattr(source, "fix_topic", None) and not scenario.world.datum:
            yield f"{key}.connection.fix_topic", "a fix needs world.datum; add that"
        yield from _source_problems(f"{key}.connection", source, scenario.sensing == "onboard")
        for topic_key in _TOPIC_KEYS:
            topic = _absolute(getattr(source, topic_key, None), join(namespace, name))
            owner = f"the {topic_key} of {name}"
            if topic and topic_key == "mocap_topic" and _carries_many(topic, source):
                topic = f"the body {source.body_name(name)} on {topic}"
            if topic and owners.setdefault(topic, owner) != owner:
                message = f"{topic} is already {owners[topic]}; give this one another name"
                yield f"{key}.connection.{topic_key}", message


def _suits(calibration: Calibration, vehicle: Vehicle) -> bool:
    ratios = (
        calibration.left_wheel_radius / vehicle.wheel_radius,
        calibration.right_wheel_radius / vehicle.wheel_radius,
        calibration.wheel_base / vehicle.wheel_base,
    )
    return vehicle.traits.differential and all(0.7 < ratio < 1.3 for ratio in ratios)


def _carries_many(topic: str, source: PoseSource) -> bool:
    return bool(source.body) or topic.endswith(("/tf", "/poses"))


def _source_problems(key: str, source: PoseSource, onboard: bool) -> Iterator[Problem]:
    driver = (source if isinstance(source, Connection) else Connection()).traits
    has_own_frame = source.odom_topic or driver.own_frame != "none"
    has_feed = source.odom_topic or source.mocap_topic
    if (source.unit, source.up) != ("m", "z") and not has_feed:
        yield key, "unit and up describe odom_topic or mocap_topic; name one, or remove them"
    if onboard:
        if any(getattr(source, name, None) for name in ("mocap_topic", "fix_topic", "fixed")):
            yield key, "onboard sensing has no world frame; remove mocap_topic, fix_topic and fixed"
    elif source.origin and source.mocap_topic and not driver.adapter:
        yield f"{key}.origin", "motion capture is in the world frame already; remove origin"
    elif source.origin and not has_own_frame:
        yield f"{key}.origin", "an origin places odometry; name its topic in odom_topic"


def _absolute(name: str | None, home: str) -> str | None:
    return name if name is None or name.startswith("/") else join(home, name)


def _resolved(robot: Robot, setup: RobotSetup, namespace: str) -> Connection:
    """Return the robot's connection with its default origin filled in."""
    connection, (x, y, z) = robot.connection, robot.position
    origin = connection.origin
    if setup.sensing == "onboard":
        origin = None
    elif origin is None and not connection.mocap_topic:
        traits, own_frame = setup.vehicle.traits, connection.traits.own_frame
        # Whatever height a simulation starts it at, a real vehicle is switched on on the ground.
        position = (x, y, 0.0 if traits.flies or traits.on_ground else z)
        if own_frame == "east_north_up":
            origin = Origin(position=position, yaw=0.0)
        elif own_frame == "vehicle" or connection.odom_topic:
            origin = Origin(position=position, yaw=robot.yaw)
    vendor = _absolute(connection.namespace, join(namespace, robot.name))
    return connection.copy(update={"origin": origin, "namespace": vendor})


def _robot_processes(setup: RobotSetup, namespace: str, law: LawFile | None) -> Iterator[Process]:
    connection = setup.connection
    if connection.traits.executable:
        yield robot_process(setup, namespace, connection.traits.executable)
    elif not connection.traits.adapter:  # A driver of ours, or an autopilot, has its own.
        yield robot_process(setup, namespace, "watchdog")
    if connection.odom_topic or connection.mocap_topic or connection.traits.pose_topic:
        yield robot_process(setup, namespace, "pose_source")
    process = robot_process(setup, namespace, "hardware_robot", **law_parameters(law))
    yield _with_scan(process, connection)


def _chosen(scenario: Scenario, robots: Collection[str] | None) -> set[str]:
    if robots is None:
        return {*choose_robots(scenario, None), TARGET}
    names = {name.strip() for name in robots}
    return names if names == {TARGET} else names.union(choose_robots(scenario, names - {TARGET}))


def _hosts_target(scenario: Scenario, names: Collection[str]) -> bool:
    if TARGET in names:
        return True
    if scenario.sensing == "onboard":
        return False
    # It goes with the first informed robot, so that a team on many computers has exactly one.
    informed = (name for name, setup in scenario.setups().items() if setup.informed)
    return next(informed, scenario.robots[0].name) in names


def _target_processes(scenario: Scenario, model: RobotSetup, namespace: str) -> Iterator[Process]:
    yield from _feed_processes(scenario, TARGET, model, namespace)
    for target in scenario.targets:
        yield from _feed_processes(scenario, target.name, model, join(namespace, TARGETS))


def _feed_processes(
    scenario: Scenario, name: str, model: RobotSetup, namespace: str
) -> Iterator[Process]:
    target = scenario.all_targets()[name]
    source, onboard = target.connection, scenario.sensing == "onboard"
    origin = source.origin or Origin(position=target.position, yaw=0.0)
    feed = {key: getattr(source, key) for key in PoseSource.__fields__}
    connection = Connection().copy(update=feed | {"origin": None if onboard else origin})
    if source.fixed or source.odom_topic or source.mocap_topic or source.fix_topic:
        setup = RobotSetup(name=name, rate=model.rate, world_frame=model.world_frame)
        setup = setup.copy(update={"connection": connection, "datum": scenario.world.datum})
        options = {"fixed": source.fixed, "fix_topic": source.fix_topic or ""}
        yield robot_process(setup, namespace, "pose_source", **options)
    if onboard:
        setup = model.copy(update={"name": TARGET, "connection": connection})
        yield _with_scan(robot_process(setup, namespace, "localization"), source)


def _with_scan(process: Process, source: PoseSource) -> Process:
    if source.scan_topic == "scan":
        return process
    return dataclasses.replace(process, remappings=(("scan", source.scan_topic),))
