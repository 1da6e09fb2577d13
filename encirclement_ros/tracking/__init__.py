"""Trackers turn velocity references into what a vehicle accepts, and stop it when data fails."""

from __future__ import annotations

from encirclement_ros.references import resolve
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.tracking.base import Tracker, tracker_rate

__all__ = ["Tracker", "make_tracker", "tracker_rate"]


def make_tracker(setup: RobotSetup, velocity_output: bool = False) -> Tracker:
    """Return the robot's tracker.

    `velocity_output` is for a quadrotor whose autopilot takes velocities rather than attitudes.
    """
    traits = setup.vehicle.traits
    tracker: Tracker = resolve((velocity_output and traits.velocity_tracker) or traits.tracker)(
        setup
    )
    return tracker
