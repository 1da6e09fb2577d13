"""A Crazyflie behind Crazyswarm2, and PX4 and ArduPilot behind MAVROS, as their firmware behaves.

They share no code with the adapters. Each is as unforgiving as the vendor: what would be refused
is refused, and what would drop or strand a vehicle does so, and is listed in `incidents`.
Messages are anything with the vendor's field names, real ROS messages included.
"""

import math
from types import SimpleNamespace as Message

import numpy as np

GRAVITY = np.array([0.0, 0.0, 9.81])


def xyz(vector):
    return np.array([vector.x, vector.y, vector.z], dtype=float)


def named(path, vector):
    return {f"{path}.{axis}": float(value) for axis, value in zip("xyz", vector, strict=True)}


class Vehicle:
    """A point mass under a position loop, in its own east-north-up frame, above flat ground."""

    def __init__(self, position=(0.0, 0.0, 0.0), yaw=0.0):
        self.time = 0.0
        self.position = np.array(position, dtype=float)
        self.velocity = np.zeros(3)
        self.yaw = yaw
        self.ground = self.position[2]
        self.incidents = []
        self.heard = []  # (time, name of the topic or service)
        self.last_setpoint = None
        self.link_up = True
        self.weight = np.zeros(3)  # acceleration that the position loop cannot make up for
        self._due = {}

    @property
    def height(self):
        return self.position[2] - self.ground

    def hear(self, name, message):
        """Take a message or a request. Return the response's fields; None is no response."""
        if not self.link_up:
            return None
        self.heard.append((self.time, name))
        return getattr(self, "_on_" + name.replace("/", "_"))(message) or {}

    def advance(self, duration):
        """Return the (topic, fields) published meanwhile."""
        self.time += duration
        goal = self._supervise(duration)
        if goal is None:
            acceleration = -GRAVITY
        else:
            position, velocity, feed_forward = goal
            acceleration = feed_forward + 6 * (position - self.position)
            acceleration = np.clip(acceleration + 4.5 * (velocity - self.velocity), -6, 6)
            acceleration = acceleration - self.weight
        self.position += (self.velocity + acceleration * duration / 2) * duration
        self.velocity += acceleration * duration
        if self.height <= 0:
            if self.velocity[2] < -1.2:
                self._incident("crashed")
            self.position[2], self.velocity[:] = self.ground, 0.0
        return list(self._telemetry()) if self.link_up else []

    def _incident(self, text):
        if text not in self.incidents:
            self.incidents.append(text)

    def _every(self, topic, period):
        due = self.time >= self._due.get(topic, 0.0)
        if due:
            self._due[topic] = self.time + period - 1e-6
        return due

    def _pose(self, path, error=0.0):
        return {
            **named(f"{path}.position", self.position + error),
            **named(f"{path}.orientation", (0.0, 0.0, math.sin(self.yaw / 2))),
            f"{path}.orientation.w": math.cos(self.yaw / 2),
        }


def still(position):
    return (np.array(position, dtype=float), np.zeros(3), np.zeros(3))


class Crazyflie(Vehicle):
    def __init__(self, *arguments, brushless=False, **options):
        super().__init__(*arguments, **options)
        self.voltage, self.low_power = 4.1, False
        self.auto_arm = self.armed = not brushless
        self.locked = False
        self.blocked_until = 0.0  # while it re-arms itself, the commander rejects a take-off
        self._wanted_yaw = self.yaw
        self._streaming = False  # streamed setpoints outrank the high-level commander
        self._goal, self._goal_at = None, 0.0
        self._plan = None
        self._thrust_at = -math.inf

    @property
    def motors_on(self):
        return self._thrust_at == self.time

    def _on_arm(self, request):
        self.armed = request.arm or self.auto_arm

    def _on_emergency(self, request):
        self.locked = True

    def _on_takeoff(self, request):
        if not self.armed:
            self._incident("take-off while disarmed")
        elif self._plan is None and self.time >= self.blocked_until:
            self._begin("takeoff", request)

    def _on_land(self, request):
        if not (self._plan and self._plan.kind == "land"):
            self._begin("land", request)

    def _on_notify_setpoints_stop(self, request):
        self._streaming = False

    def _on_cmd_full_state(self, message):
        if self._plan and self.time < self._plan.start + self._plan.duration:
            self._incident(f"a setpoint cancelled {self._plan.kind}")
        self.last_setpoint, self._plan, self._streaming = message, None, True
        sent = (xyz(message.pose.position), xyz(message.twist.linear), xyz(message.acc))
        self._goal = tuple((np.round(v * 1000).astype(int).astype(np.int16)) / 1000 for v in sent)
        self._goal_at = self.time
        self._wanted_yaw = 2 * math.atan2(message.pose.orientation.z, message.pose.orientation.w)

    def _begin(self, kind, request):
        duration = request.duration.sec + request.duration.nanosec / 1e9
        rise = np.array([0.0, 0.0, request.height - self.position[2]])
        origin = self.position.copy()
        self._plan = Message(
            kind=kind, start=self.time, duration=duration, origin=origin, rise=rise, yaw=self.yaw
        )

    def _supervise(self, duration):
        if not self._streaming:
            self._goal, self._goal_at = self._planned(), self.time
        age = self.time - self._goal_at
        if age > 0.5:
            self._incident("levelled out after 0.5 s without a setpoint")
        if age > 2.0:
            self.locked = True
        if self.locked or not self.armed or self._goal is None:
            if self.height > 0.15 and not self.locked:
                self._incident("motors stopped in the air")
            return None
        self._thrust_at = self.time
        # A large error of yaw saturates two motors, and the other two cannot carry the vehicle.
        error = math.remainder(self._wanted_yaw - self.yaw, math.tau)
        self.yaw = math.remainder(self.yaw + min(max(error, -4 * duration), 4 * duration), math.tau)
        self.weight[2] = 5.0 if abs(error) > 0.5 else 0.0
        return self._goal

    def _planned(self):
        plan = self._plan
        if plan is None:
            return None
        s = min((self.time - plan.start) / plan.duration, 1.0)
        if s == 1.0 and plan.kind == "land":
            self._plan = None
        self._wanted_yaw = plan.yaw * (1 - 3 * s**2 + 2 * s**3)  # The server always asks for yaw 0.
        position = plan.origin + plan.rise * (3 * s**2 - 2 * s**3)
        velocity = plan.rise * 6 * (s - s**2) / plan.duration
        return position, velocity, plan.rise * (6 - 12 * s) / plan.duration**2 * (s < 1)

    def _telemetry(self):
        if self._every("pose", 0.02):
            yield "pose", self._pose("pose")
        if self._every("status", 1.0):
            flying = self.time - self._thrust_at < 2.0
            ready = (2 | 8 | 16 * flying) if self.armed else 1
            yield (
                "status",
                {
                    "supervisor_info": 4 * self.auto_arm | (64 if self.locked else ready),
                    "battery_voltage": self.voltage,
                    "pm_state": 3 if self.low_power else 0,
                },
            )


class MavrosVehicle(Vehicle):
    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options)
        self.mode = self.PILOT_MODE
        self.armed, self.may_arm = False, True
        self.charge = 0.9
        self.complaint = ""  # why its own checks fail
        self.estimate_error = np.zeros(3)  # its local position, less the true one
        self.parameters, self.parameters_hidden = dict(self.PARAMETERS), False
        self.rates = {32: 1.0, 1: 1.0, 147: 1.0}  # as on a telemetry port
        self._texts = []
        self._goal, self._goal_at = None, -math.inf
        self._hold = self.position.copy()
        self._grounded_for = 0.0

    @property
    def motors_on(self):
        return self.armed

    def switch(self, mode):
        """Change mode as a transmitter or a failsafe does."""
        self.mode, self._hold, self._grounded_for = mode, self.position.copy(), 0.0

    def _on_set_mode(self, request):
        if self.armed and self.mode not in (self.CONTROL_MODE, self.LAND_MODE):
            self._incident(f"control was taken back from {self.mode}")
        if request.base_mode == 0 and self._allows(request.custom_mode):
            self.switch(request.custom_mode)
        return {"mode_sent": True}

    def _on_cmd_arming(self, request):
        able = self.may_arm and not self.complaint and self._can_arm()
        granted = able if request.value else self.height < 0.05
        if granted:
            self.armed = request.value
        else:
            self._texts.append(self.complaint or "Arming denied: safety switch")
        return {"success": bool(granted)}

    def _on_cmd_command(self, request):
        if request.command == 401:
            self._texts += filter(None, [self.complaint])
            return {"success": True}
        forced = (request.command, request.param1, request.param2) == (400, 0.0, 21196.0)
        self.armed &= not forced
        return {"success": forced}

    def _on_set_message_interval(self, request):
        self.rates[request.message_id] = request.message_rate
        return {"success": True}

    def _on_param_get_parameters(self, request):
        values = (
            None if self.parameters_hidden else self.parameters.get(name) for name in request.names
        )
        kinds = {int: (2, "integer_value"), float: (3, "double_value"), type(None): (0, "unset")}
        return {
            "values": [Message(type=kinds[type(v)][0], **{kinds[type(v)][1]: v}) for v in values]
        }

    def _on_setpoint_raw_local(self, message):
        if message.coordinate_frame != 1 or message.type_mask & 7:
            self._incident("a setpoint without a local position")
            return
        self.last_setpoint, self._goal_at = message, self.time
        self._goal = (
            xyz(message.position),
            xyz(message.velocity) * (not message.type_mask & 56),
            xyz(message.acceleration_or_force) * (not message.type_mask & 448),
        )
        if self.armed and self.mode == self.CONTROL_MODE and not message.type_mask & 1024:
            self.yaw = message.yaw

    def _supervise(self, duration):
        if self.mode == self.CONTROL_MODE:
            goal = self._controlled(duration)
        elif self.mode == "AUTO.RTL":
            self._hold[2] = min(self._hold[2] + 1.5 * duration, self.ground + 30)
            goal = still(self._hold)
        elif self.mode == self.LAND_MODE:
            self._hold[2] -= 0.5 * duration
            self._grounded_for += duration * (self.height <= 0)
            self.armed &= self._grounded_for < 1.0
            goal = (self._hold, np.array([0.0, 0.0, -0.5]), np.zeros(3))
        else:
            goal = still(self._hold)
        return goal if self.armed else None

    def _telemetry(self):
        if self._every("state", 1.0):
            state = {"connected": True, "armed": bool(self.armed), "mode": self.mode}
            yield "state", {**state, "system_status": self._system_status()}
        while self._texts:
            yield "statustext/recv", {"severity": 2, "text": self._texts.pop(0)}
        if 1 in self.rates and self._every("sys_status", 1 / self.rates[1]):
            healthy = 0 if self.complaint else 1 << 28
            yield "sys_status", {"sensors_enabled": self.PREARM_ENABLED, "sensors_health": healthy}
        if 147 in self.rates and self._every("battery", 1 / self.rates[147]):
            yield "battery", {"percentage": self.charge, "voltage": 15.8}
        if 32 in self.rates and self._every("odom", 1 / self.rates[32]):
            cosine, sine = math.cos(self.yaw), math.sin(self.yaw)
            east, north, up = self.velocity
            body = (cosine * east + sine * north, cosine * north - sine * east, up)
            fields = {
                **self._pose("pose.pose", self.estimate_error),
                **named("twist.twist.linear", body),
            }
            yield "local_position/odom", fields


class Px4(MavrosVehicle):
    PILOT_MODE, CONTROL_MODE, LAND_MODE = "POSCTL", "OFFBOARD", "AUTO.LAND"
    PARAMETERS = (
        ("COM_OBL_RC_ACT", 0), ("COM_OF_LOSS_T", 1.0), ("MPC_XY_VEL_MAX", 12.0),
        ("MPC_TILTMAX_AIR", 45.0),
    )  # fmt: skip
    PREARM_ENABLED = 0
    _stream_began = math.inf

    def _system_status(self):
        return 4 if self.armed else 3 if self._can_arm() and not self.complaint else 0

    def _on_setpoint_raw_local(self, message):
        if self.time - self._goal_at > 0.5:
            self._stream_began = self.time
        super()._on_setpoint_raw_local(message)

    def _streamed(self):
        return self.time - self._goal_at <= 0.5 and self.time - self._stream_began >= 1.0

    def _allows(self, mode):
        return mode == self.LAND_MODE or (mode == self.CONTROL_MODE and self._streamed())

    def _can_arm(self):
        return self._streamed() if self.mode == self.CONTROL_MODE else self.mode != self.LAND_MODE

    def _controlled(self, duration):
        if self.time - self._goal_at > self.parameters["COM_OF_LOSS_T"]:
            if self.armed:
                self._incident("offboard signal lost")
            # It has no transmitter, so it cannot fall back on the sticks.
            failsafes = {4: self.LAND_MODE, 5: "AUTO.LOITER"}
            failsafe = failsafes.get(self.parameters["COM_OBL_RC_ACT"], "AUTO.RTL")
            self.switch(failsafe if self.armed else self.PILOT_MODE)
        return (self._goal[0] - self.estimate_error, *self._goal[1:])


class ArduPilot(MavrosVehicle):
    PILOT_MODE, CONTROL_MODE, LAND_MODE = "LOITER", "GUIDED", "LAND"
    PARAMETERS = (
        ("GUID_TIMEOUT", 3.0), ("WPNAV_SPEED", 1000.0), ("WPNAV_ACCEL", 250.0),
        ("PSC_JERK_XY", 5.0),
    )  # fmt: skip
    PREARM_ENABLED = 1 << 28

    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options)
        self.rates = {}
        self._takeoff_to = self._shaped = None

    def switch(self, mode):
        super().switch(mode)
        self._goal = self._takeoff_to = self._shaped = None

    def _system_status(self):
        return 4 if self.armed else 3

    def _allows(self, mode):
        return mode in (self.CONTROL_MODE, self.LAND_MODE)

    def _can_arm(self):
        return self.mode != self.LAND_MODE

    def _on_cmd_takeoff(self, request):
        ready = self.armed and self.mode == self.CONTROL_MODE and self.height <= 0
        granted = bool(ready and request.altitude > 0)
        if granted:
            self._takeoff_to = self.ground + request.altitude
        return {"success": granted}

    def _on_setpoint_raw_local(self, message):
        if self.height < 0.1:
            self._incident("a setpoint before the take-off had lifted the vehicle")
            self._takeoff_to = None
            return
        self._takeoff_to = None
        super()._on_setpoint_raw_local(message)

    def _controlled(self, duration):
        if self._takeoff_to is not None:
            self._hold[2] = min(self._hold[2] + 0.5 * duration, self._takeoff_to)
        elif self._goal is not None:
            position, velocity, acceleration = self._goal
            if self.time - self._goal_at > self.parameters["GUID_TIMEOUT"]:
                self._incident("halted for want of a setpoint")
                velocity = acceleration = np.zeros(3)
            # Between setpoints it flies on by the last velocity and acceleration.
            position = position + (velocity + acceleration * duration / 2) * duration
            self._goal = (position, velocity + acceleration * duration, acceleration)
            return self._shape(duration)
        return still(self._hold)

    def _shape(self, duration):
        """GUIDED follows the setpoint with a point of its own, of limited acceleration and jerk."""
        most, jerk = self.parameters["WPNAV_ACCEL"] / 100, self.parameters["PSC_JERK_XY"]
        position, velocity, acceleration = self._shaped or still(self.position)
        goal, gain = self._goal, jerk / most
        behind = goal[0] - self.estimate_error - position - velocity * duration
        closing = limited(behind * gain / 2, math.sqrt(most * math.hypot(*behind)))
        wanted = limited((goal[1] + closing - velocity) * gain, most) + goal[2]
        acceleration = acceleration + limited(wanted - acceleration, jerk * duration)
        position = position + (velocity + acceleration * duration / 2) * duration
        shaped = self._shaped or still(self.position)
        self._shaped = (position, velocity + acceleration * duration, acceleration)
        return shaped


def limited(vector, length):
    return vector * min(1.0, length / (math.hypot(*vector) or 1.0))
