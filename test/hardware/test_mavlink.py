"""`driver: mavlink`, and flying outdoors, against emulators that speak MAVLink."""

import math
import os
import random
import select
import socket
import tty

import autopilot_emulators as emulators
import pytest
from mavlink_bench import DATUM, MavlinkFlight, MavlinkVehicle

from encirclement_ros.drivers import geodesy
from encirclement_ros.drivers.mavlink.port import Port
from encirclement_ros.drivers.placement import placement_problem
from encirclement_ros.settings.connection import Connection
from encirclement_ros.settings.datum import Datum
from encirclement_ros.settings.presets import PRESETS
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.states import Operation, TrackerState

both_firmwares = pytest.mark.parametrize("kind", [emulators.Px4, emulators.ArduPilot])
AS_DRIVEN = PRESETS["paper_quadrotor"].copy(
    update=dict(Connection(driver="mavlink", port="/x").traits.vehicle)
)


def standing(vehicle, datum=None, place=(0.0, 0.0, 0.0), system_id=1, wait=2.2):
    connection = Connection(driver="mavlink", port="udpin:127.0.0.1:9", system_id=system_id)
    setup = RobotSetup(name="r1", vehicle=AS_DRIVEN, connection=connection, datum=datum)
    flight = MavlinkFlight(setup, vehicle, place)
    flight.run(wait)
    return flight


def take_off(flight):
    assert flight.operate(Operation.START) == (True, "taking off")
    flight.reach(TrackerState.FOLLOWING)
    return flight


@both_firmwares
def test_a_misplaced_vehicle_flies_in_the_world_frame_over_a_damaged_link(kind):
    flight = standing(kind(yaw=2.0), Datum(**DATUM), place=(30.0, -20.0, 0.5))
    chance = random.Random(1)

    def spoil(data):
        """Lose or garble a fifth of the packets, and add noise to another tenth."""
        roll, at = chance.random(), chance.randrange(len(data) + 1)
        if roll < 0.2:
            return b"" if roll < 0.1 else data[:at] + chance.randbytes(1) + data[at + 1 :]
        return data + chance.randbytes(8) if roll < 0.3 else data

    flight.spoil = spoil
    take_off(flight).reference = (1.0, 0.5, 0.0)
    flight.run(5.0)
    assert flight.session.damaged > 20
    assert flight.odometry.velocity == pytest.approx((1.0, 0.5, 0.0), abs=0.15)
    flight.run_until(lambda: flight.now - flight.pose.stamp < 0.01)
    assert flight.pose.position == pytest.approx(flight.odometry.position, abs=0.05)
    assert flight.odometry.position[2] == pytest.approx(1.5, abs=0.05)
    assert math.remainder(flight.vehicle.yaw - 2.0, math.tau) == pytest.approx(0.0, abs=1e-3)
    flight.operate(Operation.LAND)
    flight.reach(TrackerState.LANDED)
    assert (flight.vehicle.armed, flight.vehicle.incidents) == (False, [])


def test_a_link_that_falls_behind_is_not_taken_for_a_wrong_position():
    flight = take_off(standing(emulators.Px4()))
    flight.reference = (2.5, 0.0, 0.0)
    flight.run(2.0)
    queue, advance = [b""] * 11, flight.radio.advance
    flight.radio.advance = lambda step: queue.append(advance(step)) or queue.pop(0)
    flight.run(2.0)
    assert flight.tracker.state is TrackerState.FOLLOWING


def test_it_listens_and_speaks_only_to_its_own_system():
    flight = standing(emulators.ArduPilot(), wait=0)
    stranger = MavlinkVehicle(emulators.Px4(position=(50.0, 0.0, 0.0)), system=2)
    flight.others.append(stranger)
    flight.run(2.2)
    take_off(flight).operate(Operation.EMERGENCY)
    assert flight.pose.position[0] == 0.0
    assert not flight.vehicle.armed and stranger.vehicle.heard == []


@pytest.mark.parametrize(
    ("system_id", "expected"),
    [(None, "carries the systems 1, 2; set connection.system_id"), (3, "carries system 1, 2;")],
)
def test_it_does_not_guess_which_vehicle_is_meant(system_id, expected):
    flight = standing(emulators.Px4(), system_id=system_id, wait=0)
    flight.others.append(MavlinkVehicle(emulators.Px4(), system=2))
    flight.run(3.5)
    assert expected in flight.operate(Operation.START)[1]
    flight.operate(Operation.EMERGENCY)
    assert flight.vehicle.heard == flight.others[0].vehicle.heard == []


@both_firmwares
def test_the_only_vehicle_is_found_and_its_own_reason_for_not_arming_is_shown(kind):
    vehicle = kind()
    vehicle.complaint = "Preflight Fail: the compass is in need of a calibration"
    flight = standing(vehicle, system_id=None, wait=7.5)
    assert f'not ready to arm: "{vehicle.complaint}"' in flight.operate(Operation.START)[1]


def test_parameters_are_read_and_never_written():
    flight = standing(emulators.Px4(), wait=0)
    flight.vehicle.parameters["COM_OBL_RC_ACT"] = 3
    flight.run(0.2)
    assert [text[:20] for text in flight.tracker.warnings()] == ["COM_OBL_RC_ACT is 3:"]
    with pytest.raises(ValueError, match="PARAM_SET is not relayed"):
        flight.session.send({"mavpackettype": "PARAM_SET"}, flight.now)


@both_firmwares
def test_the_driver_stops_and_lands_a_vehicle_whose_tracker_has_died(kind):
    flight = take_off(standing(kind()))
    flight.reference = (1.5, 0.0, 0.0)
    flight.run(4.0)
    flight.tracker, start, highest = None, flight.vehicle.position.copy(), 0.0
    while flight.vehicle.armed:
        flight.step()
        highest = max(highest, flight.vehicle.height)
        assert flight.now < 30
    assert 0.5 < flight.vehicle.position[0] - start[0] < 1.5 and highest < 1.05
    assert flight.vehicle.incidents == []


def test_the_driver_lets_go_when_a_pilot_takes_over_from_it():
    flight = take_off(standing(emulators.ArduPilot()))
    flight.run(0.2)
    flight.tracker = None
    flight.run(0.5)
    flight.vehicle.switch("LOITER")
    flight.run(1.1)
    flight.vehicle.switch("GUIDED")
    flight.vehicle.heard.clear()
    flight.run(5.0)
    assert flight.vehicle.heard == []


@pytest.mark.parametrize("datum", [None, Datum(latitude=47.3977, longitude=8.5456)])
def test_heights_count_from_the_ground_whatever_the_estimator_says(datum):
    vehicle = emulators.Px4()
    vehicle.estimate_error[2] = 5.5
    flight = take_off(standing(vehicle, datum))
    flight.run(1.5)
    assert flight.pose.position[2] == pytest.approx(vehicle.height, abs=0.02)
    assert vehicle.height == pytest.approx(1.0, abs=0.05)


def test_a_datum_at_the_wrong_altitude_is_refused_with_the_right_one():
    flight = standing(emulators.Px4(), Datum(**DATUM | {"altitude": 480.0}))
    problem = placement_problem(flight.setup, flight.pose, on_mark=True)
    assert "ground 488.0 m above sea level, and world.datum.altitude is 480" in problem.text


def test_the_fix_is_awaited_and_its_accuracy_widens_the_margins():
    flight = standing(emulators.Px4(), Datum(**DATUM), wait=0)
    flight.radio.has_fix, flight.radio.accuracy = False, 1.5
    flight.run(2.2)
    assert not flight.operate(Operation.START)[0] and "no fix" in flight.source.problem
    flight.radio.has_fix = True
    flight.run(1.5)
    assert flight.tracker.status(flight.now).uncertainty == pytest.approx(1.5, abs=0.05)


@both_firmwares
def test_an_estimators_reset_is_worked_off_slowly_under_a_wider_margin(kind):
    flight = take_off(standing(kind(), Datum(**DATUM)))
    flight.run(1.0)
    flight.vehicle.estimate_error += (1.6, 0.0, 1.2)
    flight.run(0.3)
    assert flight.tracker.status(flight.now).uncertainty == pytest.approx(2.0, abs=0.1)
    for _ in range(120):
        flight.step()
        assert math.hypot(*flight.vehicle.velocity) < 0.3
        assert flight.pose.position == pytest.approx((0.0, 0.0, 1.0), abs=0.15)
    assert flight.tracker.health().message == "following"
    assert flight.tracker.status(flight.now).uncertainty == pytest.approx(1.7, abs=0.1)


def test_a_fix_is_placed_as_on_the_ellipsoid():
    """A degree on the equator is 111,319.5 m east and 110,574.3 m north."""
    datum = Datum(latitude=0.0, longitude=180.0, altitude=0.0)
    fix = geodesy.GlobalPosition(0.0, -0.01, -179.99, 55.0)
    assert geodesy.east_north(datum, fix) == pytest.approx((1113.195, -1105.743), abs=0.002)
    assert geodesy.height_of(datum, fix) is None
    assert geodesy.height_of(datum.copy(update={"geoid_separation": 21.0}), fix) == 34.0


def read_until_it_comes(port, now):
    """The kernel hands bytes over on loopback within a few tries."""
    return next(chunks for _ in range(100_000) if (chunks := port.read(now)))


def test_a_tcp_link_is_opened_again_after_its_peer_has_gone():
    with socket.create_server(("127.0.0.1", 0)) as server:
        port = Port(f"tcp:127.0.0.1:{server.getsockname()[1]}", 115200)
        for now in (0.0, 2.0):
            port.read(now)
            with server.accept()[0] as peer:
                peer.send(b"up")
                assert (read_until_it_comes(port, now), port.problem) == ([b"up"], "")
                port.write(b"down")
                assert peer.recv(9) == b"down"
            next(_ for _ in range(100_000) if port.read(now) or port.problem)
            assert "the other end has closed it" in port.problem


def test_a_serial_port_may_be_plugged_in_late_and_pulled_out(tmp_path):
    pytest.importorskip("serial", reason="needs pyserial")
    port = Port(str(tmp_path / "radio"), 57600)
    assert port.read(0.0) == [] and "No such file or directory; check connection" in port.problem
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    (tmp_path / "radio").symlink_to(os.ttyname(theirs))
    port.read(2.0)
    os.write(ours, b"up")
    assert read_until_it_comes(port, 2.0) == [b"up"]
    port.write(b"down")
    assert select.select([ours], [], [], 5)[0] and os.read(ours, 9) == b"down"
    os.close(ours)
    os.close(theirs)
    assert port.read(2.0) == [] and "cannot use" in port.problem
