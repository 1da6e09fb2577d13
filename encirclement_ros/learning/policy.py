"""What a policy sees and does. The environment and the robots share this."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from encirclement_ros import geometry as geo
from encirclement_ros.control.laws.law import Law, View

OBSERVED = 8
LARGEST_ACTION = 2.0
"""m/s for the radius and the height, and rad/s for the phase."""


def observe(view: View) -> NDArray[np.float32]:
    """Return the eight numbers of an observation, in SI units.

    They are the errors of radius, phase and height; the angular speed and the radius that are asked
    for; the mean of its two gaps; and the target's velocity, outward and forward along the circle.
    """
    (u, v, _), cosine, sine = view.target_velocity, math.cos(view.phase), math.sin(view.phase)
    errors = (view.radius - view.wanted_radius, (view.gap_behind - view.gap_ahead) / 2, view.height)
    task = (view.angular_speed, view.wanted_radius, (view.gap_behind + view.gap_ahead) / 2)
    return np.array([*errors, *task, u * cosine + v * sine, v * cosine - u * sine], np.float32)


def as_rates(action: Any) -> tuple[float, float, float]:
    radial, turning, vertical = (
        geo.clamp(rate, -LARGEST_ACTION, LARGEST_ACTION) if math.isfinite(rate) else rate
        for rate in map(float, action)
    )
    return radial, turning, vertical


class PolicyLaw(Law):
    """Subclass this and write `act`. As in the environment, an action applies a tick later."""

    _next = (0.0, 0.0, 0.0)

    def act(self, observation: NDArray[np.float32]) -> Any:
        """Return the rates of radius (m/s), phase (rad/s) and height (m/s)."""
        raise NotImplementedError

    def rates(self, view: View) -> tuple[float, float, float]:
        rates, self._next = self._next, as_rates(self.act(observe(view)))
        return rates
