"""The paper's Controllers 1, 2 and 3, and slots. They see no more than anyone's law does."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from encirclement_ros.control.laws.law import Law, View


class Controller1(Law):
    """A given angular speed (section 3.1). The others differ from it in the phase rate alone."""

    def rates(self, view: View) -> tuple[float, float, float]:
        gains = view.gains
        radial = gains.radius * (view.wanted_radius - view.radius)
        return radial, self.phase_rate(view), -gains.height * view.height

    def phase_rate(self, view: View) -> float:
        return view.angular_speed + view.gains.phase * _phase_error(view)


class Controller2(Controller1):
    """A given escape window (section 3.2), for which no robot needs the team's size."""

    def phase_rate(self, view: View) -> float:
        speed = (view.gap_ahead + view.gap_behind) / 2 / view.escape_window
        return speed + view.gains.phase * _phase_error(view)


class Controller3(Controller1):
    """Consensus on the mean forcing (section 3.3). `integrator` is the paper's omega_i, rad/s."""

    def phase_rate(self, view: View) -> float:
        gain, error = view.gains.phase, _phase_error(view)
        if not view.obstructed:
            self.integrator += view.gains.speed * error * view.period
        elif view.counted:
            # A robot that cannot obey would only wind its integrator up, and a frozen one could
            # keep it pressed against a neighbour. So it eases to the value it must end at.
            final = view.mean_forcing - view.forcing
            self.integrator += min(1.0, gain * view.period) * (final - self.integrator)
        if view.counted:
            self._restore_zero_sum(view)
        return self.integrator + gain * error + view.forcing

    def _restore_zero_sum(self, view: View) -> None:
        """Drain the integrators' mean, without which the team misses its mean forcing.

        Lost messages, speed limits and departures all shift it. Every robot drains the same
        amount, so the spacing dynamics stay the paper's. The mean is up to two laps old, which
        bounds the rate.
        """
        drain_rate = min(0.5, 0.2 / (view.size * view.hop_time))
        self.integrator -= drain_rate * view.mean_integrator * view.period


class Slots(Controller1):
    """Steers to the place that its rank gives it, and by its neighbours until it has a rank."""

    def __init__(self, options: Mapping[str, Any]) -> None:
        super().__init__(options)
        self._by_neighbors = {mode: law(options) for mode, law in BY_MODE.items()}

    def phase_rate(self, view: View) -> float:
        by_neighbors = self._by_neighbors[view.mode]
        if view.counted:
            by_neighbors.integrator = view.mean_forcing - view.forcing
            slot = math.tau * view.rank / view.size
            rate = view.angular_speed + view.gains.phase * (slot - view.arc)
        else:
            rate = by_neighbors.phase_rate(view)
        self.integrator = by_neighbors.integrator
        return rate


BY_MODE = {"speed": Controller1, "escape_window": Controller2, "consensus": Controller3}
BUILT_IN = {**BY_MODE, "slots": Slots}
"""By their names in `controller.law`."""


def _phase_error(view: View) -> float:
    """Return how far, rad, the point midway between the two neighbours is ahead."""
    return (view.gap_ahead - view.gap_behind) / 2
