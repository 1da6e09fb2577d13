"""What the real firmware was seen to do, which the emulators now do too."""

import math

import autopilot_emulators as emulators
import pytest
from flight_bench import Flight
from test_autopilot_team import Team
from test_autopilots import both_autopilots, in_the_air, on_the_ground, requests

from encirclement_ros.messages import Level
from encirclement_ros.settings.connection import Connection
from encirclement_ros.settings.margins import Margins
from encirclement_ros.settings.presets import PRESETS
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.states import Operation, TrackerState


@pytest.mark.parametrize(("timeout", "least", "most"), [(3.0, 4.0, 6.0), (0.5, 0.7, 1.5)])
def test_ardupilot_flies_on_without_setpoints_and_the_check_says_so(timeout, least, most):
    vehicle = emulators.ArduPilot()
    vehicle.parameters["GUID_TIMEOUT"] = timeout
    flight = in_the_air("ardupilot", vehicle)
    assert any("GUID_TIMEOUT is 3 s" in text for text in flight.tracker.warnings()) == (timeout > 1)
    flight.reference = (1.5, 0.0, 0.0)
    flight.run(5.0)
    flight.tracker, start = None, vehicle.position[0]
    flight.run(6.0)
    assert least < vehicle.position[0] - start < most


@pytest.mark.parametrize(("action", "climbs"), [(0, True), (5, False)])
def test_px4_goes_home_without_setpoints_and_the_check_says_so(action, climbs):
    vehicle = emulators.Px4()
    vehicle.parameters["COM_OBL_RC_ACT"] = action
    flight = in_the_air("px4", vehicle)
    assert any("COM_OBL_RC_ACT" in text for text in flight.tracker.warnings()) == climbs
    flight.tracker = None
    flight.run(3.0)
    assert (vehicle.height > 2.0) == climbs


def test_a_slow_autopilot_stops_within_the_margin_that_its_parameters_add():
    vehicle = emulators.ArduPilot()
    vehicle.parameters["WPNAV_ACCEL"] = 100.0
    flight = in_the_air("ardupilot", vehicle)
    assert "at 0.8 m/s^2" in flight.tracker.warnings()[-1]
    flight.reference = (2.0, 0.0, 0.0)
    flight.run(6.0)
    wider, start = flight.tracker.status(flight.now).uncertainty, vehicle.position[0]
    flight.reference = (0.0, 0.0, 0.0)
    flight.run(4.0)
    promised = 2.0 * 0.1 + 2.0**2 / (2 * 3.0) + 0.04
    assert promised < vehicle.position[0] - start < promised + wider + 0.1


@pytest.mark.parametrize("cautious", [True, False])
def test_ardupilot_keeps_the_promise_behind_the_fence_only_with_the_drivers_figures(cautious):
    connection, figures = (
        Connection(driver="ardupilot", namespace="/uav"),
        PRESETS["paper_quadrotor"],
    )
    figures = figures.copy(update=dict(connection.traits.vehicle) if cautious else {})
    setup = RobotSetup(name="r1", vehicle=figures, connection=connection)
    flight = Flight(setup)
    flight.vehicle.parameters_hidden = True
    flight.run(1.5)
    assert "could not read GUID_TIMEOUT, WPNAV_SPEED" in flight.tracker.warnings()[0]
    flight.operate(Operation.START)
    flight.reach(TrackerState.FOLLOWING)
    flight.reference = (2.0, 0.0, 0.0)
    flight.run(5.0)
    flight.reference, start = (0.0, 0.0, 0.0), flight.vehicle.position[0]
    flight.run_until(lambda: flight.vehicle.velocity[0] < 0.0)
    promised = Margins(setup).stopping_distance(2.0) + figures.tracking_error
    assert (flight.vehicle.position[0] - start < promised) == cautious


def test_the_warning_about_tracking_gives_the_figure_and_clears():
    flight = in_the_air("ardupilot")
    flight.reference = (1.5, 0.0, 0.0)
    flight.run_until(lambda: flight.tracker.health().level is Level.WARN)
    assert (
        "m from its setpoint; raise vehicle.tracking_error (0.04 m)"
        in flight.tracker.health().message
    )
    flight.run_until(lambda: flight.tracker.health().level is Level.OK)
    assert float(flight.tracker.health().values["furthest from its setpoint (m)"]) > 0.1


@both_autopilots
def test_the_check_asks_the_autopilot_and_a_refused_arm_is_repeated(driver):
    flight = on_the_ground(driver)
    flight.vehicle.complaint = "PreArm: no heading reference"
    flight.run(4.0)
    assert '"PreArm: no heading reference"' in flight.operate(Operation.START)[1]
    flight.vehicle.complaint, flight.vehicle.may_arm = "", False
    flight.run(1.1)
    assert flight.operate(Operation.START)[0]
    flight.run_until(lambda: "cmd/arming" in requests(flight))
    flight.vehicle.may_arm = True
    flight.reach(TrackerState.FOLLOWING)


def test_px4_is_asked_for_its_position_more_often_than_once_a_second():
    assert on_the_ground("px4").vehicle.rates[32] >= 20


def test_no_cut_waits_in_mavros_for_a_pilot_who_has_taken_over():
    flight = in_the_air("ardupilot")
    flight.lose_next = {"cmd/command"}
    flight.operate(Operation.EMERGENCY)
    flight.run(2.0)
    flight.vehicle.switch("LOITER")
    flight.run(6.0)
    assert flight.vehicle.armed


@pytest.mark.parametrize("heading", [-2.0, 3.1])
def test_a_crazyflie_turns_back_to_its_heading_without_a_dip(heading):
    flight = on_the_ground("crazyswarm2", emulators.Crazyflie(yaw=heading))
    flight.operate(Operation.START)
    flight.reach(TrackerState.FOLLOWING)
    assert flight.vehicle.yaw == pytest.approx(0.0, abs=0.01)
    while abs(flight.vehicle.yaw - heading) > 0.01:
        flight.step()
        assert flight.vehicle.height > 0.97 and flight.now < 15


def test_a_crazyflie_is_asked_until_it_arms_and_takes_off():
    vehicle = emulators.Crazyflie(brushless=True)
    flight = on_the_ground("crazyswarm2", vehicle)
    flight.operate(Operation.START)
    flight.run_until(lambda: vehicle.armed)
    vehicle.armed, vehicle.blocked_until = False, math.inf
    flight.run_until(lambda: "takeoff" in requests(flight))
    vehicle.blocked_until = flight.now + 0.2
    flight.reach(TrackerState.FOLLOWING)
    assert vehicle.incidents == []


def test_a_vehicle_with_a_low_battery_lands_and_the_ring_closes():
    team = Team("px4")
    team.run(1.5)
    assert all(flight.operate(Operation.START)[0] for flight in team.flights)
    team.run(6.0)
    flat = team.flights[0]
    flat.vehicle.charge = 0.1
    team.run(1.5)
    assert flat.tracker.state is TrackerState.FOLLOWING, "one low reading is not enough"
    team.run(9.0)
    assert flat.tracker.state is TrackerState.LANDED
    assert "the battery is low: 10%" in flat.tracker.health().message
    assert math.dist(*team.positions[1:]) == pytest.approx(1.6, abs=0.03)
    assert team.least_distance > 0.3
