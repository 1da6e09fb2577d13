"""The Crazyswarm2, PX4 and ArduPilot adapters against emulators of the vendors' rules."""

import math

import autopilot_emulators as emulators
import pytest
from autopilot_emulators import xyz
from flight_bench import STEP, VEHICLES, Flight, message_of

from encirclement_ros.messages import Level
from encirclement_ros.settings.connection import Connection
from encirclement_ros.settings.presets import PRESETS
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.states import Operation, TrackerState

every_adapter = pytest.mark.parametrize("driver", VEHICLES)
both_autopilots = pytest.mark.parametrize("driver", ["px4", "ardupilot"])


def on_the_ground(driver, vehicle=None, frame=((0.0, 0.0, 0.0), 0.0), **connection):
    connection = Connection(driver=driver, namespace="/vehicle", **connection)
    flight = Flight(
        RobotSetup(name="r1", vehicle=PRESETS["crazyflie"], connection=connection), vehicle, frame
    )
    flight.run(1.5)
    return flight


def in_the_air(driver, *arguments, **options):
    flight = on_the_ground(driver, *arguments, **options)
    assert flight.operate(Operation.START) == (True, "taking off")
    flight.reach(TrackerState.FOLLOWING)
    flight.run(1.5 + STEP * (round(flight.now / STEP) % 2))  # Until a reference is due.
    return flight


def assert_lands_safely(flight):
    flight.reach(TrackerState.LANDED)
    flight.run(3.0)
    assert flight.vehicle.height == 0.0
    assert not flight.vehicle.motors_on
    assert flight.vehicle.incidents == []


def requests(flight, since=0.0):
    """Return what it was sent, but for questions."""
    questions = ("set_message_interval", "param/get_parameters")
    return [name for time, name in flight.vehicle.heard if time > since and name not in questions]


@every_adapter
def test_nothing_is_sent_before_start(driver):
    flight = on_the_ground(driver)
    flight.reference = (1.0, 0.0, 1.0)
    flight.run(3.0)
    assert flight.operate(Operation.LAND) == (True, "idle")
    flight.run(1.0)
    assert requests(flight) == []


@pytest.mark.parametrize(
    ("driver", "expected"),
    [
        ("crazyswarm2", ["takeoff", "cmd_full_state", "notify_setpoints_stop", "land"]),
        ("px4", ["setpoint_raw/local", "set_mode", "cmd/arming"]),
        ("ardupilot", ["set_mode", "cmd/arming", "cmd/takeoff", "setpoint_raw/local"]),
    ],
)
def test_two_flights_in_a_row_keep_the_vendors_order(driver, expected):
    flight = on_the_ground(driver)
    for _ in range(2):
        began = flight.now
        assert flight.operate(Operation.START)[0]
        flight.reach(TrackerState.FOLLOWING)
        flight.run(2.0)
        assert flight.vehicle.height == pytest.approx(1.0, abs=0.02)
        assert flight.operate(Operation.LAND) == (True, "landing")
        assert_lands_safely(flight)
        assert list(dict.fromkeys(requests(flight, began))) == expected


@every_adapter
def test_setpoints_are_in_metres_and_radians_in_the_vehicles_own_frame(driver):
    """The vehicle's frame is at (5, 1, 0.5), and its x axis is the world's y axis."""
    origin = {"position": (5.0, 1.0, 0.5), "yaw": math.pi / 2}
    vehicle = VEHICLES[driver](position=(1.0, 2.0, 0.0), yaw=0.3)
    flight = in_the_air(driver, vehicle, tuple(origin.values()), origin=origin)
    flight.run(1.0)
    assert flight.odometry.position == pytest.approx((3.0, 2.0, 1.5), abs=0.02)
    for tick in range(40):
        flight.reference = (0.5 * (tick + 0.5) * 0.05, 0.0, 0.2)
        flight.run(0.05)

    sent = vehicle.last_setpoint
    if driver == "crazyswarm2":
        position, velocity, acceleration = sent.pose.position, sent.twist.linear, sent.acc
        quaternion = (sent.pose.orientation.w, sent.pose.orientation.z)
        assert quaternion == pytest.approx((math.cos(0.15), math.sin(0.15)))
    else:
        position, velocity, acceleration = sent.position, sent.velocity, sent.acceleration_or_force
        assert (sent.coordinate_frame, sent.type_mask) == (1, 2048)
        assert sent.yaw == pytest.approx(0.3)
    assert xyz(position) == pytest.approx((1.0, 1.0, 1.4), abs=0.05)
    assert xyz(velocity) == pytest.approx((0.0, -1.0, 0.2), abs=0.03)
    drag = 0.3 if driver == "px4" else 0.0  # 1/s. PX4 is also told the push against the air.
    assert xyz(acceleration) == pytest.approx((0.0, -0.5 - drag, 0.2 * drag), abs=0.03)
    assert flight.odometry.position == pytest.approx((4.0, 2.0, 1.9), abs=0.08)


@every_adapter
def test_stop_hovers_and_start_carries_on(driver):
    flight = in_the_air(driver)
    flight.reference = (0.5, 0.0, 0.0)
    flight.run(2.0)
    assert flight.operate(Operation.STOP) == (True, "stopped")
    flight.vehicle.voltage = 3.5  # As a healthy Crazyflie's battery reads under load.
    flight.run(10.0)
    assert flight.odometry.velocity == pytest.approx((0.0, 0.0, 0.0), abs=0.01)
    assert flight.odometry.position == pytest.approx((1.0, 0.0, 1.0), abs=0.15)
    assert flight.operate(Operation.START) == (True, "following")
    flight.run(3.0)
    assert flight.odometry.velocity == pytest.approx((0.5, 0.0, 0.0), abs=0.02)
    assert flight.vehicle.incidents == []


@every_adapter
@pytest.mark.parametrize("delay", [0.0, 0.5, 1.3, 1.6, 2.6, 3.5, 4.5])
def test_land_is_safe_at_any_moment_of_the_take_off(driver, delay):
    flight = on_the_ground(driver)
    flight.operate(Operation.START)
    flight.run(delay)
    assert flight.operate(Operation.LAND)[0]
    assert_lands_safely(flight)


@every_adapter
def test_stop_during_the_climb_ends_in_a_hover(driver):
    flight = on_the_ground(driver)
    flight.reference = (1.0, 0.0, 0.0)
    flight.operate(Operation.START)
    flight.run_until(lambda: flight.vehicle.height > 0.2)
    flight.operate(Operation.STOP)
    flight.run(8.0)
    assert flight.tracker.state is TrackerState.STOPPED
    assert flight.odometry.position == pytest.approx((0.0, 0.0, 1.0), abs=0.02)


@every_adapter
@pytest.mark.parametrize("lost", ["seen_by_mocap", "reference"])
def test_a_lost_pose_or_reference_brings_a_hover_and_then_a_landing(driver, lost):
    flight = in_the_air(driver)
    flight.reference = (0.5, 0.0, 0.0)
    flight.run(2.0)
    setattr(flight, lost, None)
    flight.run(0.4)
    assert "stale" in flight.tracker.health().message
    flight.run(4.5)
    assert flight.odometry.velocity == pytest.approx((0.0, 0.0, 0.0), abs=0.01)
    assert flight.vehicle.height == pytest.approx(1.0, abs=0.01)
    assert_lands_safely(flight)
    assert "flight aborted" in flight.tracker.health().message


@every_adapter
def test_a_lost_landing_request_is_repeated(driver):
    flight = in_the_air(driver)
    flight.lose_next = {"land", "set_mode"}
    flight.operate(Operation.LAND)
    flight.reach(TrackerState.LANDED)
    assert not flight.vehicle.motors_on
    assert "crashed" not in flight.vehicle.incidents
    assert not flight.lose_next >= {"land", "set_mode"}


@every_adapter
def test_emergency_cuts_the_motors_even_if_the_first_request_is_lost(driver):
    flight = in_the_air(driver)
    flight.lose_next = {"emergency", "cmd/command"}
    assert flight.operate(Operation.EMERGENCY)[0]
    flight.run(0.7 if driver == "crazyswarm2" else 5.2)  # MAVROS is busy with the first for 5 s.
    assert not flight.vehicle.motors_on
    flight.run(3.0)
    assert "latched" in flight.operate(Operation.START)[1]


@every_adapter
def test_an_emergency_that_cannot_be_delivered_is_not_reported_as_done(driver):
    flight = in_the_air(driver)
    flight.server_up = False
    accepted, outcome = flight.operate(Operation.EMERGENCY)
    assert not accepted
    assert "may still be running" in outcome


@both_autopilots
@pytest.mark.parametrize("moment", ["climbing", "following", "landing"])
@pytest.mark.parametrize("mode", ["STABILIZED", "RTL"])
def test_control_is_not_taken_back_from_a_pilot(driver, moment, mode):
    flight = on_the_ground(driver)
    flight.operate(Operation.START)
    flight.run_until(lambda: flight.vehicle.height > 0.3)
    if moment != "climbing":
        flight.reach(TrackerState.FOLLOWING)
    if moment == "landing":
        flight.operate(Operation.LAND)
        flight.run(0.2)
    flight.vehicle.switch(mode)
    flight.run(1.1)
    assert flight.tracker.state is TrackerState.RELEASED
    assert mode in flight.tracker.health().message
    released_at = flight.now
    # Nor does it resume if the mode returns.
    for returned in (mode, flight.vehicle.CONTROL_MODE):
        assert flight.vehicle.incidents == []
        flight.vehicle.switch(returned)
        flight.run(1.5)
        assert not any(flight.operate(operation)[0] for operation in Operation)
    assert requests(flight, released_at) == []


@both_autopilots
def test_the_autopilots_own_failsafe_landing_is_left_alone(driver):
    flight = in_the_air(driver)
    flight.vehicle.switch(flight.vehicle.LAND_MODE)
    flight.run(1.1)
    assert flight.tracker.state is TrackerState.RELEASED


@both_autopilots
def test_a_vehicle_that_a_pilot_armed_is_never_touched(driver):
    flight = on_the_ground(driver)
    flight.vehicle.armed = True
    flight.run(1.1)
    assert not any(flight.operate(operation)[0] for operation in Operation)
    flight.run(1.0)
    assert requests(flight) == []


@both_autopilots
def test_a_refusal_to_arm_is_reported_and_can_be_retried(driver):
    flight = on_the_ground(driver)
    flight.vehicle.may_arm = False
    flight.operate(Operation.START)
    flight.reach(TrackerState.LANDED)
    assert "refused to arm" in flight.tracker.health().message
    flight.vehicle.may_arm = True
    assert flight.operate(Operation.START)[0]
    flight.reach(TrackerState.FOLLOWING)
    assert flight.tracker.health().level is Level.OK


@pytest.mark.parametrize(
    ("driver", "outcome"), [("px4", TrackerState.RELEASED), ("ardupilot", TrackerState.LANDED)]
)
def test_after_a_lost_link_it_lands_only_if_no_failsafe_took_over(driver, outcome):
    flight = in_the_air(driver)
    flight.vehicle.link_up = False
    flight.run(6.0)
    disconnected = {"connected": False, "armed": False, "mode": ""}
    flight.tracker.receive_telemetry("state", message_of(disconnected), flight.now)
    flight.run(STEP)
    assert flight.tracker.state is TrackerState.LANDING
    flight.vehicle.link_up = True
    flight.reach(outcome)
    assert not any("taken back" in incident for incident in flight.vehicle.incidents)


@pytest.mark.parametrize(
    ("driver", "consequence"),
    [("crazyswarm2", "crashed"), ("px4", "offboard signal lost"), ("ardupilot", "halted for")],
)
def test_the_emulators_punish_a_killed_tracker_as_the_vendors_do(driver, consequence):
    flight = in_the_air(driver)
    flight.tracker = None
    flight.run(4.0)
    assert any(consequence in incident for incident in flight.vehicle.incidents)


@pytest.mark.parametrize("driver", ["crazyswarm2", "ardupilot"])
def test_a_restarted_tracker_can_land_what_its_predecessor_left_hovering(driver):
    flight = on_the_ground(driver)
    flight.operate(Operation.START)
    flight.run_until(lambda: flight.vehicle.height > 0.3)
    flight.restart_tracker()
    flight.run(4.0)
    assert not flight.operate(Operation.START)[0]
    assert flight.operate(Operation.LAND) == (True, "landing")
    assert_lands_safely(flight)


@every_adapter
@pytest.mark.parametrize(
    ("spoil", "expected"),
    [
        (lambda flight: vars(flight.vehicle).update(voltage=3.5, charge=0.1), "battery is low"),
        (lambda flight: setattr(flight, "seen_by_mocap", False), "pose is stale"),
        (lambda flight: setattr(flight, "server_up", False), "nothing offers /vehicle/"),
        (lambda flight: setattr(flight.vehicle, "link_up", False), "/vehicle/stat"),
        (lambda flight: setattr(flight, "frame", ((0.0, 0.4, 0.0), 0.0)), "0.40 m from its pose"),
    ],
)
def test_start_is_refused_with_the_reason(driver, spoil, expected):
    flight = on_the_ground(driver)
    spoil(flight)
    flight.run(3.5)
    accepted, reason = flight.operate(Operation.START)
    assert not accepted
    assert expected in reason
    flight.run(2.0)
    assert requests(flight) == []


@every_adapter
def test_frames_that_differ_in_heading_end_in_a_landing_not_a_flyaway(driver):
    flight = in_the_air(driver, frame=((0.0, 0.0, 0.0), math.pi / 2))
    flight.reference = (0.5, 0.0, 0.0)
    assert_lands_safely(flight)
    assert "disagree" in flight.tracker.health().message
    assert math.hypot(*flight.odometry.position) < 1.0


def test_a_brushless_crazyflie_is_armed_first_and_disarmed_last():
    flight = in_the_air("crazyswarm2", emulators.Crazyflie(brushless=True))
    flight.operate(Operation.LAND)
    assert_lands_safely(flight)
    assert requests(flight)[0] == requests(flight)[-1] == "arm"
    assert not flight.vehicle.armed


def test_a_crazyflie_that_falls_silent_while_landing_is_not_disarmed():
    flight = in_the_air("crazyswarm2", emulators.Crazyflie(brushless=True))
    flight.operate(Operation.LAND)
    flight.run(0.5)
    flight.tracker.tick(flight.now + 60.0)
    flight.tracker = None
    flight.run(5.0)
    assert requests(flight)[-1] == "land"
    assert flight.vehicle.incidents == []


@every_adapter
def test_a_slow_server_does_not_prevent_a_landing(driver):
    flight = in_the_air(driver)
    flight.delay = 0.2
    flight.operate(Operation.LAND)
    assert_lands_safely(flight)


def test_a_crazyflie_stopped_from_elsewhere_is_let_go():
    flight = in_the_air("crazyswarm2")
    flight.vehicle.locked = True
    flight.run(1.1)
    assert flight.tracker.state is TrackerState.RELEASED


def test_a_crazyflie_lands_on_an_empty_battery():
    flight = in_the_air("crazyswarm2")
    flight.vehicle.low_power = True
    assert_lands_safely(flight)


def test_a_crazyflie_lands_before_its_setpoint_would_wrap():
    flight = in_the_air("crazyswarm2", emulators.Crazyflie(position=(31.0, 0.0, 0.0)))
    flight.reference = (0.5, 0.0, 0.0)
    assert_lands_safely(flight)
    assert flight.odometry.position[0] == pytest.approx(32.0, abs=0.2)
