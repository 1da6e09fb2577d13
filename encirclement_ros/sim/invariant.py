"""Checks the invariant of docs/safety.md against the bodies' true positions.

It reads the robots' cells as bare numbers, and shares no code with what made them.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from encirclement_ros.geometry import Vector

if TYPE_CHECKING:
    from encirclement_ros.scenario.schema import Event
    from encirclement_ros.sim.robot import SimulatedRobot

_ANGLES = np.linspace(0.0, 2 * np.pi, 16, endpoint=False)
_FACES = np.vstack([np.c_[np.cos(_ANGLES), np.sin(_ANGLES), 0 * _ANGLES], [0, 0, 1], [0, 0, -1]])
_OPPOSITE = (_FACES @ _FACES.T).argmin(axis=1)
_ROUNDING = 1e-6
_WELL_INSIDE = 0.02
"""m."""
_REGAINING_TIME = 1.0
"""From the return of a robot's pose until it has braked, s."""


class InvariantWatch:
    """Granted spaces are disjoint, and each body is inside its own."""

    def __init__(self) -> None:
        self._spaces: dict[str, NDArray[np.float64]] = {}
        """A robot's last entry outlives its software."""
        self._radii: dict[str, float] = {}
        self._excused: set[str] = set()
        self._misled_until: dict[str, float] = {}
        self.drift = 0.0
        """The furthest, m, that a robot has been outside its space for want of a true pose."""

    def note_event(self, event: Event, flies: bool) -> None:
        """Take note of an event that breaks one of the assumptions for its robot."""
        name, fault = event.robot or "", event.fault
        if event.action in ("remove", "forget", "move"):  # Until it stands in a grant again.
            self._spaces.pop(name, None)
            self._excused.add(name)
        elif fault is not None and (flies or fault.kind != "lost"):  # Wheels stay put without one.
            until = event.time + (fault.duration or np.inf) + _REGAINING_TIME
            self._misled_until[name] = max(until, self._misled_until.get(name, until))

    def breach(
        self, time: float, robots: Mapping[str, SimulatedRobot], bodies: Mapping[str, Vector]
    ) -> str:
        """Return how the invariant is broken at this tick, or an empty string."""
        for name, robot in robots.items():
            self._read(name, robot, bodies[name])
        if not (names := list(self._spaces)):
            return ""
        reach = np.array([self._spaces[name] for name in names])
        outside = (np.array([bodies[name] for name in names]) @ _FACES.T - reach).max(axis=1)
        for index, name in enumerate(names):
            if name in self._misled_until:
                self.drift = max(self.drift, float(outside[index]))
                if time > self._misled_until[name] and outside[index] < -_WELL_INSIDE:
                    del self._misled_until[name]
                outside[index] = 0.0
        if outside.max() > _ROUNDING:
            return f"{names[outside.argmax()]} is {outside.max():.3f} m outside its granted space"
        gaps = np.maximum(-reach[:, None] - reach[None, :, _OPPOSITE], 0.0)
        radii = np.array([self._radii[name] for name in names])
        short = radii + radii[:, None] - np.hypot(gaps[..., :16].max(2), gaps[..., 16:].max(2))
        np.fill_diagonal(short, 0.0)
        if short.max() > _ROUNDING:
            one, other = divmod(int(short.argmax()), len(names))
            return f"the spaces of {names[one]} and {names[other]} overlap by {short.max():.3f} m"
        return ""

    def _read(self, name: str, robot: SimulatedRobot, body: Vector) -> None:
        if (space := robot.controller.space) is None:
            return
        granted, claim = space.ledger.granted, space.ledger.claims.get(name)
        if granted is not None:
            if name in self._excused and (_FACES @ body - granted.reach).max() > 0.0:
                return
            self._excused.discard(name)
            self._spaces[name], self._radii[name] = np.array(granted.reach), granted.radius
        elif claim is not None and name in self._spaces:  # It has started again.
            self._spaces[name] = np.minimum(self._spaces[name], claim.cell.reach)
