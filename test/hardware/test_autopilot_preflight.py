"""What an autopilot does by itself, who else is on its link, and what it means by "unknown"."""

import hashlib
import math
import select
import socket
from types import SimpleNamespace as Message

import autopilot_emulators as emulators
import pytest
from flight_bench import Flight, message_of
from mavlink_bench import DATUM, MavlinkFlight, common
from test_mavlink import AS_DRIVEN, both_firmwares, standing, take_off

from encirclement_ros.drivers.autopilots.own_fence import own_fence_problem
from encirclement_ros.drivers.mavlink.port import Port
from encirclement_ros.drivers.mavlink.session import VehicleSession
from encirclement_ros.errors import InputError
from encirclement_ros.geometry import IDENTITY, ZERO
from encirclement_ros.messages import Battery, Level
from encirclement_ros.settings.connection import Connection
from encirclement_ros.settings.control import SafetySettings
from encirclement_ros.settings.datum import Datum
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.states import Operation, TrackerState
from encirclement_ros.task.frame import TargetFrame
from encirclement_ros.tracking.battery import BatteryCheck
from encirclement_ros.wire.hardware import FIX

ARM = {"mavpackettype": "COMMAND_LONG", "command": 400, "confirmation": 0} | {
    f"param{number}": float(number == 1) for number in range(1, 8)
}


def setup_with(**keys):
    connection = Connection(**{"driver": "mavlink", "port": "/x", "system_id": 1} | keys)
    return RobotSetup(name="r1", vehicle=AS_DRIVEN, connection=connection)


def heartbeat(codec):
    codec.seq = (codec.seq + 1) % 256
    return codec.heartbeat_encode(2, 3, 1, 0, 3).pack(codec)


def test_twins_on_one_udp_port_are_refused_and_only_one_is_ever_commanded():
    with (
        socket.socket(type=socket.SOCK_DGRAM) as first,
        socket.socket(type=socket.SOCK_DGRAM) as second,
    ):
        with socket.socket(type=socket.SOCK_DGRAM) as free:
            free.bind(("127.0.0.1", 0))
            address = free.getsockname()
        port = Port(f"udpin:127.0.0.1:{address[1]}", 115200)
        session, codec = VehicleSession(setup_with(), port.write), common.MAVLink(None, 1, 1)
        port.read(0.0)
        for now in range(3):
            for twin in (first, second):
                twin.sendto(heartbeat(codec), address)
                session.receive(port.read(now), now)
                port.peer = session.peer
        session.send(ARM, 3.0)
        assert "two vehicles on /x have the system id 1" in session.problem(3.0)
        assert select.select([first, second], [], [], 1.0)[0] == [first]
        port.close()


@pytest.mark.parametrize(("others_count", "is_refused"), [(100, True), (None, False)])
def test_twins_behind_a_router_are_told_by_their_counts_but_a_restart_is_none(
    others_count, is_refused
):
    session = VehicleSession(setup_with(), lambda _: None)
    ours, other = common.MAVLink(None, 1, 1), common.MAVLink(None, 1, 1)
    ours.seq, other.seq = 40, others_count
    for now in range(4):
        ours.seq *= now != 2 or is_refused
        session.receive([heartbeat(codec) for codec in (ours, other)[: 1 + is_refused]], now)
    assert ("two vehicles" in session.problem(3.0)) == is_refused


def test_the_drivers_objection_refuses_a_start():
    flight = standing(emulators.ArduPilot())
    flight.session.problem = lambda _: "two vehicles"
    flight.run(0.1)
    assert flight.operate(Operation.START) == (False, "two vehicles")


@both_firmwares
def test_streams_that_a_ground_station_has_slowed_are_asked_for_again_in_flight(kind):
    flight = take_off(standing(kind()))
    flight.vehicle.rates = dict.fromkeys(flight.vehicle.rates, 2.0)
    flight.run(2.0)
    flight.reference = (1.0, 0.0, 0.0)
    flight.run(6.0)
    assert flight.vehicle.rates[32] == 25 and flight.tracker.state is TrackerState.FOLLOWING
    assert flight.vehicle.position[0] > 4.0


FENCE = {"FENCE_ENABLE": 1.0, "FENCE_TYPE": 7.0, "FENCE_ACTION": 1.0, "FENCE_RADIUS": 30.0}


@pytest.mark.parametrize(
    ("kind", "parameters", "level", "words"),
    [
        (emulators.ArduPilot, FENCE | {"FENCE_RADIUS": 10.0}, Level.ERROR, "raise it to 12"),
        (emulators.ArduPilot, FENCE | {"FENCE_ALT_MAX": 5.0}, Level.ERROR, "FENCE_ALT_MAX is 5 m"),
        (emulators.ArduPilot, FENCE | {"FENCE_RADIUS": 15.0}, Level.WARN, "geofence reaches"),
        (emulators.ArduPilot, FENCE, None, ""),
        (emulators.ArduPilot, FENCE | {"FENCE_RADIUS": 10.0, "FENCE_ACTION": 0.0}, None, ""),
        (emulators.Px4, {"GF_ACTION": 2, "GF_MAX_HOR_DIST": 10.0}, Level.ERROR, "GF_MAX_HOR_DIST"),
        (emulators.Px4, {"GF_ACTION": 2, "GF_MAX_HOR_DIST": 0.0}, None, ""),
    ],
)
def test_the_circle_and_the_geofence_are_held_against_its_own_fence(kind, parameters, level, words):
    vehicle = kind()
    vehicle.parameters |= parameters
    flight = standing(vehicle)
    safety = SafetySettings(geofence={"min": (-15, -15, 0), "max": (15, 15, 9)})
    circle = (TargetFrame((3.0, 0.0, 5.0), ZERO, IDENTITY, ZERO), 8.0)
    setup = flight.setup.copy(update={"safety": safety})
    problem = own_fence_problem(flight.tracker.autopilot.fence, setup, ZERO, circle)
    assert (problem and problem.level) == level and words in (problem.text if problem else "")


def test_ardupilot_hears_its_ground_station_from_us_and_its_failsafe_is_checked():
    vehicle = emulators.ArduPilot()
    vehicle.parameters |= {"SYSID_MYGCS": 250.0, "FS_GCS_ENABLE": 0.0}
    flight = standing(vehicle, wait=3.5)
    beats = {m.get_srcSystem() for m in flight.radio.heard if m.get_type() == "HEARTBEAT"}
    assert beats == {1, 250}
    assert any("FS_GCS_ENABLE is 0" in text for text in flight.tracker.warnings())


@pytest.mark.parametrize(
    ("h_acc", "eph", "accuracy"),
    [(0, 9999, 0.0), (0, 65535, 0.0), (2**32 - 1, 65535, 0.0), (0, 120, 1.2), (300, 65535, 0.3)],
)
def test_an_unknown_accuracy_is_no_number(h_acc, eph, accuracy):
    session, codec = VehicleSession(setup_with(), lambda _: None), common.MAVLink(None, 1, 1)
    messages = [
        codec.gps_raw_int_encode(0, 3, 0, 0, 0, eph, 0, 0, 0, 12, h_acc=h_acc),
        codec.global_position_int_encode(0, 470000000, 80000000, 0, 0, 0, 0, 0, 0),
    ]
    news = session.receive([heartbeat(codec), *(each.pack(codec) for each in messages)], 0.0)
    assert news.fix.accuracy == accuracy


def test_a_fix_of_zeros_is_no_fix():
    fields = {"latitude": 0.0, "longitude": 0.0, "altitude": 0.0, "status.status": 0}
    fields |= {"header.stamp.sec": 1, "header.stamp.nanosec": 0, "position_covariance_type": 0}
    message = message_of(fields | {"position_covariance": [0.0] * 9})
    assert math.isnan(FIX.read(message).latitude)
    message.latitude = 1e-3
    assert FIX.read(message).latitude == 1e-3


def test_the_lowest_of_mavross_batteries_counts():
    connection = Connection(driver="px4", namespace="/uav")
    flight = Flight(RobotSetup(name="r1", vehicle=AS_DRIVEN, connection=connection))
    flight.run(3.0)
    for location, charge in (("id0", 0.05), ("id1", 0.9)):
        battery = Message(location=location, percentage=charge, voltage=15.0)
        flight.tracker.receive_telemetry("battery", battery, flight.now)
    assert "the battery is low: 5%" in flight.operate(Operation.START)[1]


@pytest.mark.parametrize(
    ("voltage", "cells", "charge"),
    [(16.8, None, 1.0), (15.3, None, 0.5), (22.1, None, 0.1), (21.0, 5, 1.0), (14.0, 0, 1.0)],
)
def test_a_pack_that_reads_full_is_judged_by_its_voltage(voltage, cells, charge):
    check = BatteryCheck(setup_with(battery_cells=cells).connection)
    check.receive(Battery(1.0, voltage), 0.0, at_rest=True)
    assert bool(check.problem(0.0)) == (charge < 0.25)
    check.receive(Battery(0.95, voltage - 1.0), 1.0)
    assert check.latest.charge == pytest.approx(charge - 0.05)


@pytest.mark.parametrize(
    ("passphrase", "words"),
    [(None, "give its key in"), ("wrong", "check connection.signing_key_file"), ("right", "")],
)
def test_a_vehicle_that_wants_signatures_gets_them_or_is_named(tmp_path, passphrase, words):
    (path := tmp_path / "vehicle.key").write_text(f"{passphrase}\n")
    setup = setup_with(signing_key_file=passphrase and str(path))
    flight = MavlinkFlight(setup.copy(update={"datum": Datum(**DATUM)}), emulators.ArduPilot())
    signing = flight.radio._codec.signing
    signing.secret_key, signing.sign_outgoing = hashlib.sha256(b"right").digest(), True
    flight.run(7.0)
    started, outcome = flight.operate(Operation.START)
    assert started == (not words) and words in outcome


def test_a_missing_signing_key_is_named(tmp_path):
    with pytest.raises(InputError, match=r"none.key: connection.signing_key_file"):
        VehicleSession(setup_with(signing_key_file=str(tmp_path / "none.key")), lambda _: None)


def test_crazyswarm2s_own_simulator_is_named():
    connection = Connection(driver="crazyswarm2", namespace="/cf1")
    flight = Flight(RobotSetup(name="r1", vehicle=AS_DRIVEN, connection=connection))
    flight.offers = lambda service: service != "arm"
    assert "Crazyswarm2's sim back end" in flight.operate(Operation.START)[1]
