"""Units, axes, frames and hidden bodies, and the pre-flight check of where a vehicle is."""

import math

import pytest
from flight_bench import STEP, Flight, message_of

from encirclement_ros import geometry as geo
from encirclement_ros.deploy.hardware_plan import connection_problems
from encirclement_ros.drivers.frames import BodyPose, FrameTree, standardised
from encirclement_ros.drivers.placement import placement_problem
from encirclement_ros.drivers.poses import MocapSource, OdometrySource
from encirclement_ros.messages import Level, Odometry
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.settings.connection import Origin
from encirclement_ros.settings.control import Geofence, SafetySettings
from encirclement_ros.settings.vehicle import TrackerSettings
from encirclement_ros.states import Operation, TrackerState
from encirclement_ros.wire.hardware import POSE_FEEDS

BLANK = (0.0, 0.0, 0.0, 0.0)
MOCAP = {"mocap_topic": "/mocap"}
PX4 = {"driver": "px4", "namespace": "/uav1"}


def setup_of(preset, connection, position=(1, 0.8, 0)):
    robot = {"name": "r1", "preset": preset, "position": position, "connection": connection}
    return Scenario(robots=[robot]).setups(simulated=False)["r1"]


@pytest.mark.parametrize(
    ("preset", "connection", "position", "level", "words"),
    [
        ("turtlebot3", MOCAP, (1000, 800, 150), Level.ERROR, "connection.unit to mm"),
        ("crazyflie", MOCAP, (102, 79, 2), Level.ERROR, "connection.unit to cm"),
        ("crazyflie", MOCAP | {"unit": "mm"}, (1e-3, 8e-4, 0), Level.ERROR, "connection.unit to m"),
        ("turtlebot3", MOCAP, (-2000, 300, 150), Level.ERROR, "connection.unit"),
        ("turtlebot3", MOCAP, (1, 0.1, -0.8), Level.ERROR, "connection.up to y"),
        ("turtlebot3", MOCAP, (1, 0.8, 3), Level.ERROR, "3.0 m above"),
        ("crazyflie", PX4, (1, 0.8, -3), Level.ERROR, "connection.origin"),
        ("turtlebot3", {"odom_topic": "/o"}, (4, 0.8, 0), Level.WARN, "zero_first_pose"),
        ("turtlebot3", MOCAP, (-1, 0, 0.2), Level.WARN, "another body"),
    ],
)
def test_preflight_refuses_the_impossible_and_warns_of_the_doubtful(
    preset, connection, position, level, words
):
    problem = placement_problem(setup_of(preset, connection), Odometry(0.0, position), True)
    assert problem.level is level
    assert words in problem.text


def test_preflight_allows_a_marker_on_top_a_listed_height_and_a_robot_that_has_driven():
    assert not placement_problem(setup_of("turtlebot3", MOCAP), Odometry(0, (1.1, 0.7, 0.3)), True)
    assert not placement_problem(setup_of("turtlebot3", MOCAP), Odometry(0, (-3, 0, 0)), False)
    for height in (0.0, 2.0):
        pose = Odometry(0, (1, 0, height))
        assert not placement_problem(setup_of("crazyflie", MOCAP, (1, 0, 2)), pose, True)


def test_a_y_up_pose_in_millimetres_keeps_its_heading():
    quarter_turn_about_y = (math.sqrt(0.5), 0.0, math.sqrt(0.5), 0.0)
    pose = standardised(Odometry(0, (1000, 200, -500), orientation=quarter_turn_about_y), "mm", "y")
    assert pose.position == pytest.approx((1.0, 0.5, 0.2))
    assert pose.orientation == pytest.approx(geo.from_yaw(math.pi / 2))


def test_frames_are_joined_through_a_common_root_and_a_loop_does_no_harm():
    tree, quarter = FrameTree(), geo.from_yaw(math.pi / 2)
    tree.add(BodyPose("mocap", "earth", Odometry(0, (1, 0, 0), orientation=quarter)), True)
    tree.add(BodyPose("world", "earth", Odometry(0, (0, 0, 1))), True)
    tree.add(BodyPose("loop", "loop", Odometry(0, (0, 0, 1))), False)
    pose = Odometry(0, (2, 0, 0))
    assert tree.express(pose, "mocap", "world").position == pytest.approx((1, 2, -1))
    assert tree.express(pose, "loop", "world") is None


def test_crazyswarm2s_poses_are_read_by_name():
    fields = {f"pose.position.{axis}": 1.0 for axis in "xyz"}
    fields |= {f"pose.orientation.{axis}": math.nan for axis in "xyzw"}
    header = {"header.frame_id": "world", "header.stamp.sec": 3, "header.stamp.nanosec": 0}
    message = message_of(header | {"poses": [message_of(fields | {"name": "cf1"})]})
    (seen,) = POSE_FEEDS["motion_capture_tracking_interfaces/msg/NamedPoseArray"].read(message)
    assert (seen.body, seen.frame, *seen.pose[:2]) == ("cf1", "world", 3.0, (1.0, 1.0, 1.0))


@pytest.mark.parametrize(("bodies", "refused"), [(("a", "b"), False), (("a", "a"), True)])
def test_robots_share_a_topic_of_many_bodies_but_not_a_body(bodies, refused):
    robots = [
        {"name": f"r{i}", "position": (i, 0, 0), "connection": {"mocap_topic": "/tf", "body": body}}
        for i, body in enumerate(bodies)
    ]
    assert bool(list(connection_problems(Scenario(robots=robots)))) == refused


@pytest.mark.parametrize("orientation", [BLANK, geo.IDENTITY])
@pytest.mark.parametrize("make", [MocapSource, lambda: OdometrySource(Origin())])
def test_zeros_are_never_passed_on_however_long_they_last(make, orientation):
    source = make()
    assert source.receive(Odometry(1.0, (1.0, 0.5, 0.0)), 1.0)
    for time in range(2, 6):
        assert source.receive(Odometry(time, geo.ZERO, orientation=orientation), time) is None
    assert source.receive(Odometry(6.0, (1.0, 0.5, 0.0)), 6.0)


class FreezingFlight(Flight):
    frozen = None

    @property
    def odometry(self):
        return self.frozen._replace(stamp=self.now) if self.frozen else super().odometry


@pytest.mark.parametrize("jumps", [False, True])
def test_a_landing_that_flies_off_is_cut_unless_the_pose_got_there_by_a_jump(jumps):
    fence = Geofence(min=(-5, -5, -1), max=(2, 5, 9))
    setup = setup_of("crazyflie", PX4).copy(update={"safety": SafetySettings(geofence=fence)})
    flight = FreezingFlight(setup.copy(update={"tracker": TrackerSettings(takeoff_height=5)}))
    flight.run(1.5)
    flight.operate(Operation.START)
    flight.reach(TrackerState.FOLLOWING)
    flight.run(1.0)
    flight.operate(Operation.LAND)
    start = flight.odometry.position
    for step in range(round(7.0 / STEP)):
        time = step * STEP
        x = time**2 / 2 + (10.0 if jumps and time > 0.5 else 0.0)
        flight.frozen = Odometry(0.0, (x, 0.0, start[2]), (time, 0.0, 0.0))
        flight.step()
    assert (flight.tracker.state is TrackerState.EMERGENCY) != jumps


def test_an_autopilot_is_held_on_a_frozen_pose_and_flies_on_when_it_thaws():
    flight = FreezingFlight(setup_of("crazyflie", PX4))
    flight.run(1.5)
    flight.operate(Operation.START)
    flight.reach(TrackerState.FOLLOWING)
    flight.reference = (0.3, 0.0, 0.0)
    flight.run(3.0)
    flight.frozen = flight.odometry
    flight.run(1.5)
    assert "does not follow the commands" in flight.tracker.health().message
    assert math.hypot(*flight.vehicle.velocity) < 0.1
    flight.frozen = None
    flight.run(2.0)
    assert flight.vehicle.velocity[0] == pytest.approx(0.3, abs=0.05)


def test_wheel_odometry_that_begins_askew_warns_and_wheels_on_their_side_are_refused():
    setup, mark = setup_of("turtlebot3", {"odom_topic": "/o"}), (1, 0.8, 0)
    level, text = placement_problem(setup, Odometry(0, mark, orientation=geo.from_yaw(1.2)), True)
    assert level is Level.WARN and "1.20 rad" in text and "connection.origin" in text
    on_its_side = Odometry(0, mark, orientation=geo.from_rotation_vector((math.pi / 2, 0, 0)))
    level, text = placement_problem(setup, on_its_side, True)
    assert level is Level.ERROR and "connection.up" in text
