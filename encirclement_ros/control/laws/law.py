"""The interface between a control law and the rest of the stack. See docs/experiments.md."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import Any, NamedTuple

from encirclement_ros.geometry import ZERO, Vector
from encirclement_ros.settings.control import Gains

MOST_SHARED, LONGEST_KEY = 8, 16
"""The numbers in a law's `share`, and the letters in the key of each."""


class Neighbor(NamedTuple):
    """Another robot, as this one has last heard of it."""

    name: str
    radius: float
    phase: float
    height: float
    offset: Vector
    """From this robot to it, world frame, m."""
    shared: dict[str, float]
    """Its law's `share`. Empty until something arrives."""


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
    """To its neighbour in the ring, rad. A lone robot's is a whole turn."""
    gap_ahead: float
    """The same."""
    wanted_radius: float
    """m."""
    angular_speed: float
    """What `mode` asks of this robot, rad/s."""
    rank: int
    """Its place round the ring, from 0 at the robot with the least name."""
    size: int
    """Robots in the ring; until they are `counted`, those that this one knows of."""
    counted: bool
    """False while the ring is being counted."""
    arc: float
    """From the robot of rank 0 forward to this one, rad."""
    mode: str
    """The scenario's, as are `gains`, `escape_window` and `forcing`."""
    gains: Gains
    escape_window: float
    """s."""
    forcing: float
    mean_forcing: float
    """Over the ring, rad/s. Valid once it is `counted`."""
    mean_integrator: float
    """The same, of each law's `integrator`."""
    hop_time: float
    """How long news takes from one robot to the next, s."""
    obstructed: bool
    """Whether a speed limit or the safety filter changed the last rates. Do not integrate."""
    name: str = ""
    target_velocity: Vector = ZERO
    """As estimated, world frame, m/s."""
    neighbors: tuple[Neighbor, ...] = ()
    """Those that it hears at every tick: its two in the ring, and any that are near."""
    ahead: Neighbor | None = None
    """Like `behind`, its neighbour in the ring. None for a lone robot."""
    behind: Neighbor | None = None


class Law:
    """Subclass this and write `rates`. Each robot makes a new one whenever it joins the ring."""

    integrator = 0.0
    """A number of the law's own, whose mean over the ring comes back as `mean_integrator`."""
    _sees_neighbors = True
    """A policy has no use for them, and its environment steps a tenth faster without."""

    def __init__(self, options: Mapping[str, Any]) -> None:
        self.options = options
        """The scenario's `controller.options`."""

    @functools.cached_property
    def share(self) -> dict[str, float]:
        """Numbers that travel to the neighbours at every tick."""
        return {}

    def goal(self, view: View) -> tuple[float, float] | None:
        """Return the radius and the height, m, at which it means to be. It is judged by them."""
        return None

    def rates(self, view: View) -> tuple[float, float, float]:
        """Return the rates of radius (m/s), phase (rad/s) and height (m/s)."""
        raise NotImplementedError
