"""What a tracker tells its vehicle. Units are SI."""

from __future__ import annotations

from typing import NamedTuple

from encirclement_ros.geometry import Vector


class VelocityCommand(NamedTuple):
    """For a point robot, or a multicopter whose autopilot closes the velocity loop."""

    velocity: Vector
    """World frame."""
    yaw_rate: float = 0.0


class BaseCommand(NamedTuple):
    """For a differential-drive base."""

    linear: float
    angular: float


class AttitudeCommand(NamedTuple):
    """For a quadrotor's attitude loop. Zero thrust stops the rotors."""

    roll: float
    pitch: float
    """Z-Y-X Euler angles at the vehicle's current yaw."""
    yaw: float
    """The heading to hold."""
    thrust: float
    """Of all four rotors together, N."""


Command = VelocityCommand | BaseCommand | AttitudeCommand
