"""The interface between a control law and the rest of the stack. docs/laws.md is its manual."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from encirclement_ros.settings.control import Gains


class View(NamedTuple):
    """What a robot knows at one tick. Places are cylindrical, about the target and its plane."""

    time: float
    """On the robot's clock, s."""
    period: float
    """Until the next tick, s."""
    radius: float
    """m."""
    phase: float
    """rad, from -pi to pi."""
    height: float
    """Above the plane, m."""
    gap_behind: float
    gap_ahead: float
    """To the two ring neighbours, rad. A lone robot's are a whole turn."""
    wanted_radius: float
    """m."""
    angular_speed: float
    """What `mode` asks of this robot, rad/s."""
    rank: int
    """Its place round the ring, from 0 at the robot with the least name."""
    size: int
    """Robots in the ring; until they are `counted`, those that this one knows of."""
    counted: bool
    arc: float
    """From the robot of rank 0 forward to this one, rad."""
    mode: str
    gains: Gains
    escape_window: float
    """s."""
    forcing: float
    mean_forcing: float
    mean_integrator: float
    """rad/s. The means are over the ring, and valid once it is `counted`."""
    hop_time: float
    """How long news takes from one robot to the next, s."""
    obstructed: bool
    """Whether a speed limit or the safety filter changed the last rates."""


class Law:
    """Subclass this and write `rates`. Each robot makes a new one whenever it joins the ring."""

    integrator = 0.0
    """A number of the law's own, whose mean over the ring comes back as `mean_integrator`."""

    def __init__(self, options: Mapping[str, Any]) -> None:
        self.options = options
        """The scenario's `controller.options`."""

    def rates(self, view: View) -> tuple[float, float, float]:
        """Return the rates of radius (m/s), phase (rad/s) and height (m/s)."""
        raise NotImplementedError
