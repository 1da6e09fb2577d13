"""The states of a tracker, and the commands and requests that move it between them."""

from __future__ import annotations

from enum import Enum


class Operation(str, Enum):
    START = "start"
    STOP = "stop"
    LAND = "land"
    EMERGENCY = "emergency"
    HOME = "home"
    TAKE = "take"
    GIVE = "give"


class Duty(str, Enum):
    """What a robot that has been started is to do."""

    RING = "ring"
    MANUAL = "manual"
    """An operator steers it."""
    HOME = "home"
    RECHARGE = "recharge"
    """It leaves the ring for its battery's sake."""
    STANDBY = "standby"
    """It waits at home until a robot needs relief."""


class Request(str, Enum):
    NONE = "none"
    LAUNCH = "launch"
    RETURN = "return"
    PARK = "park"


class TrackerState(str, Enum):
    IDLE = "idle"
    TAKING_OFF = "taking_off"
    FOLLOWING = "following"
    """Started and airborne if it flies: it obeys references, and holds while there are none."""
    STOPPED = "stopped"
    LANDING = "landing"
    LANDED = "landed"
    EMERGENCY = "emergency"
    RELEASED = "released"
    """A pilot or the autopilot has taken control."""


def is_parked(state: TrackerState, duty: Duty) -> bool:
    """Return whether a robot is out of the way. One that was merely stopped keeps its place."""
    if state is TrackerState.STOPPED:
        return duty is Duty.HOME or duty is Duty.STANDBY
    return state is TrackerState.IDLE or state is TrackerState.LANDED
