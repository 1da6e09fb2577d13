"""A camera's gimbal, by version 2 of MAVLink's gimbal protocol. The autopilot is its manager."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from encirclement_ros import geometry as geo
from encirclement_ros.drivers.autopilots import dialect
from encirclement_ros.drivers.autopilots.base import Fields
from encirclement_ros.geometry import Quaternion, Vector

STATUS = "GIMBAL_DEVICE_ATTITUDE_STATUS"
_STATUS_ID, _SET_MESSAGE_INTERVAL, _CONFIGURE = 285, 511, 1001
_ROLL_LOCK, _PITCH_LOCK, _YAW_LOCK, _YAW_IN_VEHICLE_FRAME, _YAW_IN_EARTH_FRAME = 4, 8, 16, 32, 64
_UNCHANGED = -1.0
_STATUS_RATE = 20.0
_SETUP_PERIOD = 5.0
"""Between requests for control of it and for its attitude, s."""


class Gimbal:
    """The autopilot's frame, as east, north and up, is turned by `frame_yaw` from the world's."""

    def __init__(self, frame_yaw: float) -> None:
        self._frame_yaw, self._set_up_at = frame_yaw, -math.inf

    def point(self, direction: Vector, own_ids: tuple[int, int], now: float) -> Iterator[Fields]:
        """Yield the messages that make it look in a direction of the world frame."""
        if abs(now - self._set_up_at) > _SETUP_PERIOD:  # PX4 obeys only whoever is in control.
            self._set_up_at = now
            yield dialect.command(_CONFIGURE, *own_ids, _UNCHANGED, _UNCHANGED)
            yield dialect.command(_SET_MESSAGE_INTERVAL, _STATUS_ID, 1e6 / _STATUS_RATE)
        east, north, up = geo.rotate(geo.from_yaw(-self._frame_yaw), direction)
        # In north-east-down, these are a yaw from the north and a pitch upward.
        attitude = geo.looking(math.atan2(east, north), math.atan2(up, math.hypot(east, north)))
        yield {
            "mavpackettype": "GIMBAL_MANAGER_SET_ATTITUDE",
            "flags": _ROLL_LOCK | _PITCH_LOCK | _YAW_LOCK,
            "gimbal_device_id": 0,
            "q": list(attitude),
            **{f"angular_velocity_{axis}": math.nan for axis in "xyz"},
        }

    def attitude(self, status: Any, vehicle: Quaternion) -> Quaternion:
        """Return the camera's in the world frame, given the vehicle's in the autopilot's."""
        w, x, y, z = status.q
        flags, stated = status.flags, status.flags & (_YAW_IN_VEHICLE_FRAME | _YAW_IN_EARTH_FRAME)
        if flags & (_YAW_IN_EARTH_FRAME if stated else _YAW_LOCK):
            looks = dialect.attitude_from_ned((w, x, y, z))
        else:
            looks = geo.multiply(geo.from_yaw(geo.yaw_of(vehicle)), (w, x, -y, -z))
        return geo.multiply(geo.from_yaw(self._frame_yaw), looks)
