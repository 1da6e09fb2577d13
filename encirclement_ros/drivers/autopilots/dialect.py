"""The MAVLink messages that both the adapter and its driver use, as pymavlink's dictionaries.

MAVLink's frames are north-east-down and forward-right-down. Ours are east-north-up and
forward-left-up. The driver fills in the target's ids.
"""

from __future__ import annotations

import math
from typing import Any

from encirclement_ros import geometry as geo
from encirclement_ros.drivers.autopilots.base import Fields, Setpoint
from encirclement_ros.drivers.autopilots.firmware import FIRMWARES, Firmware
from encirclement_ros.drivers.autopilots.guided import IGNORE_YAW_RATE
from encirclement_ros.geometry import Quaternion, Vector

POSITION_TARGET = "SET_POSITION_TARGET_LOCAL_NED"
_DO_SET_MODE = 176
_CUSTOM_MODE, _ARMED = 1, 128
_LOCAL_NED = 1
_AXES = ("x", "y", "z", "vx", "vy", "vz", "afx", "afy", "afz")


def swap_axes(vector: Vector) -> Vector:
    """From north-east-down to east-north-up, or back."""
    return (vector[1], vector[0], -vector[2])


def attitude_from_ned(attitude: Quaternion) -> Quaternion:
    half = math.sqrt(0.5)
    return geo.multiply(geo.multiply((0.0, half, half, 0.0), attitude), (0.0, -1.0, 0.0, 0.0))


def read_heartbeat(heartbeat: Any) -> tuple[str, bool]:
    """Return the mode's name, and whether the vehicle is armed."""
    modes, number = FIRMWARES[heartbeat.autopilot].modes, heartbeat.custom_mode
    mode = next((name for name in modes if modes[name] == number), f"number {number}")
    return mode, bool(heartbeat.base_mode & _ARMED)


def command(number: int, *parameters: float) -> Fields:
    given = {f"param{i}": value for i, value in enumerate((*parameters, *[0.0] * 7)[:7], 1)}
    return {"mavpackettype": "COMMAND_LONG", "command": number, "confirmation": 0, **given}


def mode_request(firmware: Firmware, mode: str) -> Fields:
    number = firmware.modes[mode]
    # PX4 keeps a main mode and a sub-mode in the upper two bytes, and asks for them apart.
    parts = (number >> 16 & 255, number >> 24) if number >> 16 else (number,)
    return command(_DO_SET_MODE, _CUSTOM_MODE, *parts)


def position_target(setpoint: Setpoint, yaw: float) -> Fields:
    values = (value for vector in setpoint for value in swap_axes(vector))
    return {
        "mavpackettype": POSITION_TARGET,
        "time_boot_ms": 0,
        "coordinate_frame": _LOCAL_NED,
        "type_mask": IGNORE_YAW_RATE,
        **dict(zip(_AXES, values, strict=True)),
        "yaw": geo.wrap_angle(math.pi / 2 - yaw),
        "yaw_rate": 0.0,
    }


def read_position_target(target: Fields) -> tuple[Setpoint, float]:
    x, y, z, u, v, w = (target[axis] for axis in _AXES[:6])
    return Setpoint(swap_axes((x, y, z)), swap_axes((u, v, w))), math.pi / 2 - target["yaw"]
