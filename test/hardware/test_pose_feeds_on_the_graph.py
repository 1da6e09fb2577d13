"""Wrong and awkward pose feeds, through the real nodes, against bases with no watchdog."""

import importlib
import math
import time

import pytest
from hardware_checks import operate_until
from ros_support import graph  # noqa: F401

from encirclement_ros.deploy.hardware_plan import hardware_plan
from encirclement_ros.scenario.loader import load_scenario
from encirclement_ros.wire import topics

lab_module = importlib.import_module("pose_lab")  # After ros_support, which skips without ROS.
Lab, Base = lab_module.Lab, lab_module.Base
HIDDEN = ((0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 0.0))
WHEELS = "controller: {radius: 0.7, angular_speed: 0.2}\n"
FIXED = "target: {position: [0, 0, 0], connection: {fixed: true}}\n"


def turtle(name, position, yaw, connection):
    return (
        f"  - {{name: {name}, preset: turtlebot3, position: {list(position)}, yaw: {yaw},\n"
        f"     connection: {{{connection}}}}}\n"
    )


def write(graph, text):  # noqa: F811
    (path := graph.folder / "lab.yaml").write_text(text)
    return path


def launch(graph, text):  # noqa: F811
    path = write(graph, text)
    graph.start_plan(hardware_plan(load_scenario(path)))
    return path, graph.diagnostics()


def says(reports, name, text):
    status = reports.get(name)
    words = [status.message, *(pair.value for pair in status.values)] if status else []
    return any(text in each for each in words)


def test_preflight_names_the_key_and_a_robot_without_a_pose_is_announced(graph):  # noqa: F811
    path, reports = launch(
        graph,
        WHEELS + FIXED + "robots:\n"
        + turtle("r1", (0.7, 0, 0), 0, "mocap_topic: /mocap/one")
        + turtle("r2", (-0.7, 0, 0), 0, "odom_topic: /tb2/odom")
        + turtle("r3", (0, 0.7, 0), 0, "mocap_topic: /mocap/three"),
    )  # fmt: skip
    lab, beacons = Lab(graph), graph.listen(topics.BEACON)
    in_millimetres = lab.feed("/mocap/one", Base((700, 0, 90)), frame="map")
    lab.feed("/tb2/odom", Base((3, 0, 0)), lab_module.Odometry, frame="odom")

    def announced_at(position):
        states = [beacon.state for beacon in beacons if beacon.state.name == "r3"]
        return states and math.dist(states[-1].position, position) < 1e-6

    graph.wait(lambda: says(reports, "r1: tracker", "set connection.unit to mm"), "a refusal")
    assert not graph.trigger("/r1/start").success
    graph.wait(lambda: announced_at((0, 0.7, 0)), "r3 at its listed position")
    lab.feed("/mocap/three", Base((0, 0.9, 0)), spoil=lambda pose: (pose[0], HIDDEN[1]))
    graph.wait(lambda: announced_at((0, 0.9, 0)), "r3, which has no heading, where it is")
    assert not graph.trigger("/r3/start").success

    in_millimetres.spoil = lambda pose: ((0.7, 0.0, 0.09), pose[1])
    graph.wait(lambda: all(says(reports, f"{r}: tracker", "passes") for r in ("r1", "r2")))
    status, output = operate_until(graph, "r2: following", "start", path, "--robots", "r1,r2")
    first, second = (line for line in output.splitlines() if "warning" in line)
    assert status == 0
    assert "'map'" in first and "world.frame" in first
    assert "connection.origin" in second and "zero_first_pose" in second


def test_bursts_and_other_units_and_axes_give_a_steady_orbit_that_passes(graph):  # noqa: F811
    path = write(
        graph,
        WHEELS + FIXED + "duration: 11\nautostart: true\nrobots:\n"
        + turtle("r1", (0.7, 0, 0), math.pi / 2, "odom_topic: /tb1/odom, zero_first_pose: true")
        + turtle("r2", (-0.7, 0, 0), -math.pi / 2, "mocap_topic: /mocap/two, unit: mm, up: y"),
    )  # fmt: skip
    lab = Lab(graph)
    one, two = lab.base("r1", (3, 0, 0), 1.0), lab.base("r2", (-0.7, 0, 0), -math.pi / 2)

    def y_up_millimetres(pose):
        (x, y, z), (_, _, turn, w) = pose
        return (1000 * x, 1000 * z, -1000 * y), (0.0, turn, 0.0, w)

    lab.feed("/tb1/odom", one, lab_module.Odometry, every=3, burst=0.19)
    kind = lab_module.TransformStamped
    lab.feed("/mocap/two", two, kind, y_up_millimetres, burst=0.09, stamp_on_arrival=True)
    run = graph.encircle("run", path, "--backend", "external", "--no-report", "--out", "run")
    graph.wait(lambda: min(one.travel, two.travel) > 0.3, "both to be under way")
    speeds = lab.watch(2.0, lambda: (one.speed, two.speed))
    assert all(speed == pytest.approx(0.14, abs=0.03) for pair in speeds for speed in pair)
    assert graph.finish(run) == 0, graph.log
    assert "PASS" in graph.log
    assert math.hypot(*two.position) == pytest.approx(0.7, abs=0.02)


def test_wheels_stop_on_a_turned_or_frozen_pose_and_resume_after_a_probe(graph):  # noqa: F811
    _, reports = launch(
        graph,
        WHEELS + FIXED + "autostart: true\nrobots:\n"
        + turtle("r1", (0.7, 0, 0), 0, "mocap_topic: /mocap/one")
        + turtle("r2", (-0.7, 0, 0), 0, "mocap_topic: /mocap/two"),
    )  # fmt: skip
    lab = Lab(graph)
    one, two = lab.base("r1", (0.7, 0, 0), math.pi / 2), lab.base("r2", (-0.7, 0, 0), math.pi / 2)
    feed = lab.feed("/mocap/one", one, lab_module.PoseWithCovarianceStamped)
    lab.feed("/mocap/two", two, spoil=lambda pose: (pose[0], (0, 0, pose[1][3], -pose[1][2])))
    graph.wait(lambda: says(reports, "r2: tracker", "about 180 degrees"), "the turned pose")
    assert math.dist(two.position, (-0.7, 0, 0)) < 0.15

    graph.wait(lambda: one.speed > 0.1, "r1 to be under way")
    last, travel = one.pose(), one.travel
    feed.spoil = lambda _: last
    graph.wait(lambda: says(reports, "r1: tracker", "does not follow the commands"), "the freeze")
    graph.wait(lambda: one.speed < 0.001, "r1 to stand")
    assert one.travel - travel < 0.15
    feed.spoil = lambda pose: pose
    graph.wait(lambda: one.speed > 0.1, "r1 to resume")
    assert math.dist(two.position, (-0.7, 0, 0)) < 0.2


def test_a_quadrotor_hovers_while_it_or_the_target_is_sent_as_zeros(graph):  # noqa: F811
    _, reports = launch(
        graph,
        "controller: {radius: 1.0, angular_speed: 0.5}\nautostart: true\n"
        "estimator: {coast_time: 0.5}\n"
        "target: {position: [2, 0, 1], connection: {mocap_topic: /mocap/ball}}\n"
        "robots: [{name: r1, preset: crazyflie, position: [3, 0, 1], "
        "connection: {mocap_topic: /mocap/one}}]",
    )
    lab = Lab(graph)
    drone = lab.base("r1", (3, 0, 1), flies=True)
    own, ball = lab.feed("/mocap/one", drone), lab.feed("/mocap/ball", Base((2, 0, 1)))

    def off_the_ring():
        x, y, z = drone.position
        return math.hypot(math.hypot(x - 2, y) - 1, z - 1)

    for feed, fault, node, words in (
        (own, lambda _: HIDDEN, "r1: pose_source", "lost the body"),
        (ball, lambda _: HIDDEN, "r1: controller", "holds"),
        (own, None, "r1: tracker", "does not follow the commands"),
    ):
        graph.wait(lambda: says(reports, "r1: controller", "encircling") and drone.speed > 0.4)
        last, began = drone.pose(), time.monotonic()
        feed.spoil = fault or (lambda _, last=last: last)
        errors = lab.watch(1.5, off_the_ring)
        graph.wait(lambda: says(reports, node, words) and drone.speed < 0.1, words)  # noqa: B023
        assert max(*errors, off_the_ring()) < 0.25
        assert time.monotonic() - began < 3.5
        feed.spoil = lambda pose: pose


def test_a_named_body_on_tf_is_brought_into_the_world_frame(graph):  # noqa: F811
    tf2 = pytest.importorskip("tf2_msgs.msg", reason="needs tf2_msgs")
    qos = importlib.import_module("rclpy.qos")
    path = write(
        graph,
        "world: {frame: lab}\n"
        "target: {connection: {mocap_topic: /tf, body: ball}}\n"
        "robots: [{name: r1, position: [0, 0, 1], connection: {mocap_topic: /tf}}]",
    )
    for process in hardware_plan(load_scenario(path)).processes:
        if process.executable == "pose_source":
            graph.start(process)
    reports, poses = graph.diagnostics(), []
    graph.node.create_subscription(lab_module.Odometry, "/target/odom", poses.append, 1)

    def links(*rows):
        message = tf2.TFMessage()
        for parent, child, pose in rows:
            link = lab_module.message_of(lab_module.TransformStamped, pose)
            link.header.stamp = graph.node.get_clock().now().to_msg()
            link.header.frame_id, link.child_frame_id = parent, child
            message.transforms.append(link)
        return message

    latched = qos.QoSProfile(depth=1, durability=qos.DurabilityPolicy.TRANSIENT_LOCAL)
    static = graph.node.create_publisher(tf2.TFMessage, "/tf_static", latched)
    static.publish(links(("lab", "mocap", Base((1, 0, 0), math.pi / 2).pose())))
    moving = graph.node.create_publisher(tf2.TFMessage, "/tf", 10)
    rows = ("mocap", "ball", Base((2, 0, 1)).pose()), ("mocap", "R1", Base((5, 5, 5)).pose())
    graph.node.create_timer(0.05, lambda: moving.publish(links(*rows)))

    graph.wait(lambda: poses and abs(poses[-1].pose.pose.position.y - 2) < 1e-6, "the ball")
    assert poses[-1].pose.pose.position.x == pytest.approx(1.0)
    assert poses[-1].header.frame_id == "lab"
    graph.wait(lambda: says(reports, "r1: pose_source", "no body 'r1'; set connection.body"))
