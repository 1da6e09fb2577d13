"""An emulated PX4 or ArduPilot that speaks MAVLink, joined to our driver's parts without ROS."""

import json
import math
import struct
from types import SimpleNamespace as Message

import autopilot_emulators as emulators
import pytest
from flight_bench import STEP, Flight, message_of

from encirclement_ros.drivers.mavlink.session import VehicleSession
from encirclement_ros.drivers.own_frame import AutopilotSource
from encirclement_ros.messages import VelocityReference

common = pytest.importorskip("pymavlink.dialects.v20.common", reason="needs pymavlink")

DATUM = {"latitude": 47.3977, "longitude": 8.5456, "altitude": 488.0}
METRES_NORTH, METRES_EAST = 111_187.1, 75_495.6
"""Of one degree at the datum's latitude and altitude, on WGS 84."""
PX4_MODES = {
    "POSCTL": (3, 0), "AUTO.LOITER": (4, 3), "AUTO.RTL": (4, 5), "AUTO.LAND": (4, 6),
    "OFFBOARD": (6, 0),
}  # fmt: skip
ARDUPILOT_MODES = {"GUIDED": (4, 0), "LOITER": (5, 0), "LAND": (9, 0)}


class MavlinkVehicle:
    """Its `vehicle` has its zero at `place` in the world."""

    def __init__(self, vehicle, system=1, place=(0.0, 0.0, 0.0)):
        self.vehicle, self.system, self.place = vehicle, system, place
        self.accuracy, self.has_fix = 0.02, True
        self.heard = []
        self._px4 = isinstance(vehicle, emulators.Px4)
        self._modes = PX4_MODES if self._px4 else ARDUPILOT_MODES
        self._codec = common.MAVLink(None, system, 1)
        self._codec.robust_parsing = True
        self._replies = []
        self._ground_station_at = -math.inf

    def hear(self, data):
        for message in self._codec.parse_buffer(data) or ():
            self.heard.append(message)
            kind = message.get_type()
            if kind == "HEARTBEAT" and message.type == 6:
                self._ground_station_at = self.vehicle.time
            elif getattr(message, "target_system", None) in (0, self.system):
                getattr(self, f"_on_{kind.lower()}")(message)

    def advance(self, duration):
        """Return the bytes that it sends meanwhile."""
        messages, self._replies = self._replies, []
        for topic, fields in self.vehicle.advance(duration):
            messages += self._telemetry(topic, message_of(fields))
        return b"".join(message.pack(self._codec) for message in messages)

    def _on_command_long(self, message):
        if message.command == 176:
            asked = (message.param2, message.param3)
            mode = next(name for name, numbers in self._modes.items() if numbers == asked)
            request = "set_mode", Message(base_mode=0, custom_mode=mode)
        elif message.command == 511:
            rate = 1e6 / message.param2
            request = "set_message_interval", Message(message_id=message.param1, message_rate=rate)
        elif message.command == 22:
            request = "cmd/takeoff", Message(altitude=message.param7)
        elif (message.command, message.param2) == (400, 0):
            request = "cmd/arming", Message(value=bool(message.param1))
        else:
            request = "cmd/command", message
        if (response := self.vehicle.hear(*request)) is not None:
            result = 0 if response.get("success", True) else 4
            self._replies.append(self._codec.command_ack_encode(message.command, result))

    def _on_param_request_read(self, message):
        value, kind = self.vehicle.parameters.get(message.param_id), 9
        if isinstance(value, int):
            value, kind = struct.unpack("<f", struct.pack("<i", value))[0], 6
        if value is not None:
            reply = self._codec.param_value_encode(message.param_id.encode(), value, kind, 1, 0)
            self._replies.append(reply)

    def _on_set_position_target_local_ned(self, m):
        target = Message(
            coordinate_frame=m.coordinate_frame,
            type_mask=m.type_mask,
            position=Message(x=m.y, y=m.x, z=-m.z),
            velocity=Message(x=m.vy, y=m.vx, z=-m.vz),
            acceleration_or_force=Message(x=m.afy, y=m.afx, z=-m.afz),
            yaw=math.radians(90 - math.degrees(m.yaw)),
        )
        self.vehicle.hear("setpoint_raw/local", target)

    def _telemetry(self, topic, message):
        codec, vehicle, boot = self._codec, self.vehicle, round(self.vehicle.time * 1000)
        if topic == "state":
            main, sub = self._modes[message.mode]
            firmware, mode = (12, main << 16 | sub << 24) if self._px4 else (3, main)
            yield codec.heartbeat_encode(
                2, firmware, 1 | 128 * message.armed, mode, message.system_status
            )
            if 24 in vehicle.rates:
                fix, accuracy = 3 if self.has_fix else 1, round(self.accuracy * 1000)
                yield codec.gps_raw_int_encode(0, fix, 0, 0, 0, 70, 110, 0, 0, 12, h_acc=accuracy)
        elif topic == "sys_status":
            sensors = (0, message.sensors_enabled, message.sensors_health)
            yield codec.sys_status_encode(
                *sensors, 0, 15800, 0, round(vehicle.charge * 100), *[0] * 6
            )
        elif topic == "statustext/recv":
            if not self._px4 or vehicle.time - self._ground_station_at < 2.5:
                text = message.text.encode()
                for piece in range(len(text) // 50 + 1):
                    yield codec.statustext_encode(
                        message.severity, text[50 * piece :][:50], 7, piece
                    )
        elif topic == "local_position/odom":
            (east, north, up), (u, v, w) = (
                vehicle.position + vehicle.estimate_error,
                vehicle.velocity,
            )
            heading = math.pi / 2 - vehicle.yaw
            attitude = (math.cos(heading / 2), 0, 0, math.sin(heading / 2))
            yield codec.attitude_quaternion_encode(boot, *attitude, 0, 0, 0)
            yield codec.local_position_ned_encode(boot, north, east, -up, v, u, -w)
            if 33 in vehicle.rates and vehicle._every("global", 1 / vehicle.rates[33]):
                latitude = DATUM["latitude"] + (north + self.place[1]) / METRES_NORTH
                longitude = DATUM["longitude"] + (east + self.place[0]) / METRES_EAST
                altitude = DATUM["altitude"] + up + self.place[2]
                where = (round(latitude * 1e7), round(longitude * 1e7), round(altitude * 1000))
                yield codec.global_position_int_encode(boot, *where, 0, 0, 0, 0, 0)


class MavlinkFlight(Flight):
    """The tracker's pose is the autopilot's own, as `mavlink_driver` and `pose_source` give it."""

    def __init__(self, setup, vehicle, place=(0.0, 0.0, 0.0)):
        self.radio = MavlinkVehicle(vehicle, place=place)
        self.others = []
        self.spoil = lambda data: data
        self.session = VehicleSession(setup, self._transmit)
        self.source = AutopilotSource(setup.connection, setup.datum)
        self.pose = None
        super().__init__(setup, vehicle, (place, 0.0))

    def _transmit(self, frame):
        for radio in (self.radio, *self.others):
            radio.hear(self.spoil(frame))

    def publish(self, topic, fields):
        self.session.send(json.loads(fields["data"]), self.now)

    def step(self):
        data = b"".join(self.spoil(radio.advance(STEP)) for radio in (*self.others, self.radio))
        news, tracker, now = self.session.receive([data], self.now), self.tracker, self.now
        self.session.tick(now)
        pose = news.odometry and self.source.receive(news.odometry, now)
        self.pose = pose or self.pose
        if news.fix:
            self.source.receive_fix(news.fix, now)
        if tracker is None:
            return
        self.source.receive_standing(tracker.stands(now), now)
        tracker.receive_telemetry("problem", Message(data=self.session.problem(now)), now)
        tracker.receive_telemetry("from", Message(data=json.dumps(news.messages)), now)
        if news.odometry:
            turn = dict(zip("wxyz", news.odometry.orientation, strict=True))
            fields = emulators.named("pose.pose.position", news.odometry.position)
            fields["pose.pose.orientation"] = Message(**turn)
            tracker.receive_telemetry("local_position/odom", message_of(fields), now)
        if pose:
            tracker.autopilot.place(self.source.placement, now)
            tracker.receive_odometry(pose, now)
        if round(now / STEP) % 2 == 0:
            tracker.receive_reference(VelocityReference(now, self.reference), now)
        tracker.tick(now)
