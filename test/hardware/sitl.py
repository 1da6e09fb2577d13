"""PX4's and ArduPilot's own simulators, started from binaries that the environment names.

Each vehicle has two links. The stack gets one, through a relay that can be cut. The other is the
test's own: it reads the simulator's true position, and plays the pilot.
"""

import math
import os
import select
import signal
import socket
import struct
import subprocess
import threading
import time
from pathlib import Path

import pytest
from mavlink_bench import DATUM, METRES_EAST, METRES_NORTH, common

HOST = "127.0.0.1"


def binary(variable):
    if not os.environ.get(variable):
        pytest.skip(f"needs a SITL binary in {variable}")
    if [name for _, name in socket.if_nameindex()] != ["lo"]:
        pytest.skip(
            "SITL listens on every interface; see docs/hardware_autopilots.md to isolate it"
        )
    return Path(os.environ[variable]).resolve()


class Sitl:
    def __init__(self, index, folder, place, heading, twin=None, parameters=None):
        """`place` is in the world frame, and `heading` in degrees from north.

        It has the system id of its `twin`, if it has one, and sends to the same port.
        """
        self.index, self.link_up = index, True
        self.system_id = twin.system_id if twin else index + 1
        self._stack = twin._stack if twin else (HOST, 15000 + index)
        self.port = f"udpin:{HOST}:{self._stack[1]}"
        self.connection = {"driver": "mavlink", "port": self.port}
        self.track = []
        """True (time, position, velocity), on the monotonic clock and in the world frame."""
        self.armed, self.mode = False, None
        self.latest, self._parameters = {}, parameters or {}
        self._codec = common.MAVLink(None, 255, 190)
        self._codec.robust_parsing = True
        self._radio, self._own = self._bind(14540 + index), self._bind(19410 + index)
        self._to_stack = self._bind(0)
        self._peers = {}
        home = (
            DATUM["latitude"] + place[1] / METRES_NORTH,
            DATUM["longitude"] + place[0] / METRES_EAST,
            DATUM["altitude"] + place[2],
        )
        folder.mkdir()
        command, environment = self._command(folder, home, heading)
        with (folder / "sitl.log").open("wb") as log:
            self._process = subprocess.Popen(
                list(map(str, command)),
                cwd=folder,
                env=os.environ | environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        self._closing = False
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    @property
    def position(self):
        return self.track[-1][1]

    @property
    def speed(self):
        return math.hypot(*self.track[-1][2][:2])

    def since(self, start):
        return [position for time, position, _ in self.track if time >= start]

    def behind_mavros(self, program):
        """Connect through MAVROS from now on, and return the command that starts it."""
        namespace = f"/uav{self.system_id}"
        self.connection = {"driver": self.MAVROS_DRIVER, "namespace": namespace}
        settings = (f"fcu_url:=udp://{HOST}:{self._stack[1]}@", f"tgt_system:={self.system_id}")
        flags = (word for setting in settings for word in ("-p", setting))
        return [program, "--ros-args", "-r", f"__ns:={namespace}", *flags]

    def command(self, number, *parameters):
        seven = (*parameters, *[0] * 7)[:7]
        self._send(self._codec.command_long_encode(self.system_id, 1, number, 0, *seven))

    def set_parameter(self, name, value):
        self._send(self._codec.param_set_encode(self.system_id, 1, name.encode(), value, 9))

    def set_px4_integer(self, name, value):
        """PX4 takes an integer's bytes in the place of the float's."""
        (disguised,) = struct.unpack("<f", struct.pack("<i", value))
        self._send(self._codec.param_set_encode(self.system_id, 1, name.encode(), disguised, 6))

    def slow_streams(self):
        """Ask on the stack's link for 2 Hz of position and attitude, as a ground station would."""
        for message in (31, 32):
            slow = self._codec.command_long_encode(
                self.system_id, 1, 511, 0, message, 5e5, *[0] * 5
            )
            self._radio.sendto(slow.pack(self._codec), self._peers[self._radio])

    def close(self):
        self._closing = True
        self._thread.join()
        os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()
        for each in (self._radio, self._own, self._to_stack):
            each.close()

    @staticmethod
    def _bind(port):
        bound = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        bound.bind((HOST, port))
        return bound

    def _send(self, message):
        if self._own in self._peers:
            self._own.sendto(message.pack(self._codec), self._peers[self._own])

    def _serve(self):
        asked_at = -math.inf
        while not self._closing:
            for ready in select.select([self._radio, self._own, self._to_stack], [], [], 0.1)[0]:
                data, self._peers[ready] = ready.recvfrom(65536)
                if ready is self._own:
                    for message in self._codec.parse_buffer(data) or ():
                        self._hear(message)
                elif self.link_up and ready is self._radio:
                    self._to_stack.sendto(data, self._stack)
                elif self.link_up:
                    self._radio.sendto(data, self._peers[self._radio])
            if time.monotonic() - asked_at > 0.5:
                asked_at = time.monotonic()
                self._keep_up()

    def _hear(self, message):
        self.latest[message.get_type()] = message
        if message.get_type() == "HEARTBEAT" and message.get_srcComponent() == 1:
            self.armed, self.mode = bool(message.base_mode & 128), message.custom_mode
        elif message.get_type() == self.TRUTH:
            latitude, longitude, altitude, velocity = self._truth(message)
            position = (
                (longitude / 1e7 - DATUM["longitude"]) * METRES_EAST,
                (latitude / 1e7 - DATUM["latitude"]) * METRES_NORTH,
                altitude - DATUM["altitude"],
            )
            self.track.append((time.monotonic(), position, velocity))


class ArduCopter(Sitl):
    VARIABLE, TRUTH = "ENCIRCLE_ARDUCOPTER", "SIM_STATE"
    MAVROS_DRIVER = "ardupilot"
    VEHICLE = None
    _throttle = 0

    def _command(self, folder, home, heading):
        program = binary(self.VARIABLE)
        # The frame and the simulated sensors' calibration, without which it cannot arm.
        frame = program.parents[3] / "Tools/autotest/default_params/copter.parm"
        frame = os.environ.get("ENCIRCLE_ARDUCOPTER_DEFAULTS", frame)
        (folder / "own.parm").write_text("".join(f"{k} {v}\n" for k, v in self._parameters.items()))
        return [
            *(program, "--model", "+", "--defaults", f"{frame},own.parm", "--speedup", 1),
            *("-I", self.index, "--sysid", self.system_id),
            *("--home", ",".join(map(str, (*home, heading)))),
            *("--serial0", f"udpclient:{HOST}:{14540 + self.index}"),
            *("--serial1", f"udpclient:{HOST}:{19410 + self.index}"),
        ], {}

    def _keep_up(self):
        if not self.track:
            self.command(511, 108, 50_000)
        if self._throttle:
            sticks = (1500, 1500, self._throttle, 1500, 0, 0, 0, 0)
            self._send(self._codec.rc_channels_override_encode(self.system_id, 1, *sticks))

    def _truth(self, message):
        return message.lat_int, message.lon_int, message.alt, (message.ve, message.vn, -message.vd)

    def take_over(self):
        """Centre the sticks, and switch to LOITER."""
        self._throttle = 1500
        self._keep_up()
        self.command(176, 1, 5)

    def drain_battery(self, percent):
        self.command(42651, 1, percent)


class Px4(Sitl):
    VARIABLE, TRUTH = "ENCIRCLE_PX4", "HIL_STATE_QUATERNION"
    MAVROS_DRIVER = "px4"
    VEHICLE = {"drag": 1.0}  # noqa: RUF012
    """SIH_KDV over SIH_MASS."""

    def _command(self, folder, home, heading):
        program = binary(self.VARIABLE)
        place = {
            f"PX4_HOME_{key}": str(value)
            for key, value in zip(("LAT", "LON", "ALT"), home, strict=True)
        }
        command = [program, "-i", self.index, "-d", "-w", folder, program.parents[1] / "etc"]
        # The simulated IMU is five to nine times noisier than the estimator expects by default.
        parameters = {"MAV_SYS_ID": self.system_id, "EKF2_GYR_NOISE": 0.1, "EKF2_ACC_NOISE": 1.0}
        given = {f"PX4_PARAM_{name}": str(value) for name, value in parameters.items()}
        return command, {"PX4_SIM_MODEL": "sihsim_quadx", **place, **given}

    def _keep_up(self):
        if len(self.track) < 100:
            self.command(511, 93, -1)  # 200 motor commands a second, for a viewer.

    def _truth(self, message):
        velocity = (message.vy / 100, message.vx / 100, -message.vz / 100)
        return message.lat, message.lon, message.alt / 1000, velocity

    def take_over(self):
        """Switch to Hold, as from a ground station."""
        self.command(176, 1, 4, 3)

    def drain_battery(self, percent):
        self.set_parameter("SIM_BAT_MIN_PCT", percent)
