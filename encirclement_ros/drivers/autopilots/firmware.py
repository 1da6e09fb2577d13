"""What sets PX4 and ArduPilot apart, whichever way they are reached."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from encirclement_ros.drivers.autopilots.base import FlightLimits, OwnFence
from encirclement_ros.settings.vehicle import GRAVITY

Values = Mapping[str, float]
"""The autopilot's parameters, by name."""


class Firmware(NamedTuple):
    name: str
    control_mode: str
    land_mode: str
    """Modes go by the names that MAVROS gives them."""
    modes: Mapping[str, int]
    """HEARTBEAT's `custom_mode`, by name."""
    priming_time: float
    """How long setpoints must flow before the control mode is asked for, s."""
    takes_off_by_command: bool
    """If so, a setpoint would cancel the take-off. If not, setpoints fly it."""
    judges_mode: bool
    """Its heartbeat says if it can arm in its present mode. If not, SYS_STATUS says if it can."""
    packs_integers: bool
    """An integer parameter travels as its bytes in a float, and not as its value."""
    parameters: tuple[tuple[str, ...], ...]
    """Those that matter, each with the names that it has had."""
    limits: Callable[[Values], FlightLimits]
    warnings: Callable[[Values, float], Iterator[str]]
    """Given the vehicle's top speed, m/s."""
    fence: Callable[[Values], OwnFence]
    optional_parameters: tuple[str, ...]
    """Of features that a build may leave out."""

    @property
    def parameter_names(self) -> list[str]:
        return [name for names in (*self.parameters, self.optional_parameters) for name in names]


def _px4_limits(values: Values) -> FlightLimits:
    # Offboard setpoints bypass MPC_ACC_HOR. Half the tilt is left for wind and for corrections.
    tilt = math.radians(min(values.get("MPC_TILTMAX_AIR", 89.0), 89.0))
    return FlightLimits(values.get("MPC_XY_VEL_MAX", math.inf), GRAVITY * math.tan(tilt) / 2)


def _px4_warnings(values: Values, speed: float) -> Iterator[str]:
    action = values.get("COM_OBL_RC_ACT")
    if action not in (None, 4, 5):
        outcome = {3: "returns home, climbing first", 6: "falls", 7: "falls"}.get(
            int(action or 0), "goes to the sticks, or with no transmitter climbs and returns home"
        )
        yield (
            f"COM_OBL_RC_ACT is {action:g}: if setpoints stop, PX4 {outcome}; "
            "set it to 4 (Land) or 5 (Hold)"
        )
    yield from _long_timeout(values, "COM_OF_LOSS_T", speed)


def _px4_fence(values: Values) -> OwnFence:
    if values.get("GF_ACTION", 0) < 2:  # None, or a warning.
        return OwnFence()
    names = ("GF_MAX_HOR_DIST", "GF_MAX_VER_DIST")
    return OwnFence(values.get(names[0]) or math.inf, values.get(names[1]) or math.inf, *names)


def _ardupilot_fence(values: Values) -> OwnFence:
    is_on = values.get("FENCE_ENABLE") or values.get("FENCE_AUTOENABLE")
    kinds = int(values.get("FENCE_TYPE", 7)) if is_on and values.get("FENCE_ACTION", 1) else 0
    radius = values.get("FENCE_RADIUS", math.inf) if kinds & 2 else math.inf
    height = values.get("FENCE_ALT_MAX", math.inf) if kinds & 1 else math.inf
    return OwnFence(radius, height, "FENCE_RADIUS", "FENCE_ALT_MAX")


def _ardupilot_warnings(values: Values, speed: float) -> Iterator[str]:
    yield from _long_timeout(values, "GUID_TIMEOUT", speed)
    if (action := values.get("FS_GCS_ENABLE")) not in (None, 5):
        outcome = "hovers until its battery is flat" if action in (0, 7) else "flies home"
        yield f"FS_GCS_ENABLE is {action:g}: if the link is lost, it {outcome}; set it to 5 (Land)"
    if values.get("FENCE_ENABLE") and values.get("FENCE_TOTAL"):
        yield "its polygon fence is not read; check that the geofence lies inside it"


def _ardupilot_limits(values: Values) -> FlightLimits:
    speed = values.get("WP_SPD", values.get("WPNAV_SPEED", math.inf) / 100)
    # GUIDED shapes every setpoint to these limits, and needs some room to catch up.
    acceleration = 0.8 * values.get("WP_ACC", values.get("WPNAV_ACCEL", math.inf) / 100)
    return FlightLimits(speed, acceleration, values.get("PSC_NE_JERK", values.get("PSC_JERK_XY")))


def _long_timeout(values: Values, name: str, speed: float) -> Iterator[str]:
    if (timeout := values.get(name, 0.0)) > 1.0:
        yield (
            f"{name} is {timeout:g} s: if setpoints stop, it flies on for that long, "
            f"{timeout * speed:.0f} m or more at top speed; set it to 0.5"
        )


def _px4_mode(main: int, sub: int = 0) -> int:
    return main << 16 | sub << 24


PX4 = Firmware(
    "PX4",
    control_mode="OFFBOARD",
    land_mode="AUTO.LAND",
    modes={
        "MANUAL": _px4_mode(1),
        "ALTCTL": _px4_mode(2),
        "POSCTL": _px4_mode(3),
        "AUTO.TAKEOFF": _px4_mode(4, 2),
        "AUTO.LOITER": _px4_mode(4, 3),
        "AUTO.MISSION": _px4_mode(4, 4),
        "AUTO.RTL": _px4_mode(4, 5),
        "AUTO.LAND": _px4_mode(4, 6),
        "ACRO": _px4_mode(5),
        "OFFBOARD": _px4_mode(6),
        "STABILIZED": _px4_mode(7),
    },
    priming_time=1.2,
    takes_off_by_command=False,
    judges_mode=True,
    packs_integers=True,
    parameters=(("COM_OBL_RC_ACT",), ("COM_OF_LOSS_T",), ("MPC_XY_VEL_MAX",), ("MPC_TILTMAX_AIR",)),
    limits=_px4_limits,
    warnings=_px4_warnings,
    fence=_px4_fence,
    optional_parameters=("GF_ACTION", "GF_MAX_HOR_DIST", "GF_MAX_VER_DIST"),
)
ARDUPILOT = Firmware(
    "ArduPilot",
    control_mode="GUIDED",
    land_mode="LAND",
    modes={
        "STABILIZE": 0,
        "ACRO": 1,
        "ALT_HOLD": 2,
        "AUTO": 3,
        "GUIDED": 4,
        "LOITER": 5,
        "RTL": 6,
        "LAND": 9,
        "POSHOLD": 16,
        "BRAKE": 17,
        "SMART_RTL": 21,
    },
    priming_time=0.0,
    takes_off_by_command=True,
    judges_mode=False,
    packs_integers=False,
    # Release 4.7 renamed three, and gave them metres for centimetres.
    parameters=(
        ("GUID_TIMEOUT",),
        ("WPNAV_SPEED", "WP_SPD"),
        ("WPNAV_ACCEL", "WP_ACC"),
        ("PSC_JERK_XY", "PSC_NE_JERK"),
    ),
    limits=_ardupilot_limits,
    warnings=_ardupilot_warnings,
    fence=_ardupilot_fence,
    optional_parameters=(
        *("FENCE_ENABLE", "FENCE_AUTOENABLE", "FENCE_TYPE", "FENCE_ACTION", "FENCE_TOTAL"),
        *("FENCE_RADIUS", "FENCE_ALT_MAX", "FS_GCS_ENABLE", "SYSID_MYGCS", "MAV_GCS_SYSID"),
    ),
)
FIRMWARES = {3: ARDUPILOT, 12: PX4}
"""By HEARTBEAT's `autopilot`."""
