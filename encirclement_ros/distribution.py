"""Refuses a ROS that is too old for the nodes."""

from __future__ import annotations

import os

from encirclement_ros.errors import InputError

_OLDEST = "jazzy"
"""ROS 2 names its distributions in the order of the alphabet."""
_ROS_1 = ("kinetic", "lunar", "melodic", "noetic")


def check_distribution() -> None:
    """Before Jazzy, rclpy lacks what the nodes call; Humble also ignores the discovery range."""
    name = os.environ.get("ROS_DISTRO", "").lower()
    if name and (name < _OLDEST or name in _ROS_1):
        raise InputError(
            f"ROS_DISTRO is {name!r}, but the nodes need ROS 2 Jazzy or Kilted; source one of "
            "those in a fresh shell. `encircle sim` works without ROS"
        )
