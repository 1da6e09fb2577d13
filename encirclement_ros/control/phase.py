"""The phase laws: the paper's Controllers 1, 2 and 3 (sections 3.1 to 3.3), and slots."""

from __future__ import annotations

import math

from encirclement_ros.messages import Census
from encirclement_ros.task.set_points import Task


class PhaseLaw:
    """Turns the gaps to the two ring neighbours into a phase rate."""

    def __init__(self, period: float, hop_time: float) -> None:
        self._period = period
        self._hop_time = hop_time
        self.integrator = 0.0
        """Controller 3's omega_i, rad/s."""

    def rate(
        self, task: Task, behind: float, ahead: float, census: Census, obstructed: bool
    ) -> float:
        """Return the phase rate, rad/s, given the gaps (rad) behind and ahead of the robot."""
        settings = task.settings
        gain = settings.gains.phase
        slot_speed = task.slot_speed(census)
        if slot_speed is not None and census.rank < census.size:
            self.integrator = census.mean_forcing - task.forcing
            return slot_speed + gain * (math.tau * census.rank / census.size - census.arc)

        error = (ahead - behind) / 2
        if settings.mode == "speed":
            return task.angular_speed + gain * error
        if settings.mode == "escape_window":
            return (ahead + behind) / 2 / task.escape_window + gain * error
        if not obstructed:
            self.integrator += settings.gains.speed * error * self._period
        elif census.size:
            # A robot that cannot obey would only wind its integrator up, and a frozen one could
            # keep it pressed against a neighbour. So it eases to the value it must end at.
            final = census.mean_forcing - task.forcing
            self.integrator += min(1.0, gain * self._period) * (final - self.integrator)
        self._restore_zero_sum(census)
        return self.integrator + gain * error + task.forcing

    def _restore_zero_sum(self, census: Census) -> None:
        """Drain the integrators' mean, without which the team misses its mean forcing.

        Lost messages, speed limits and departures all shift it. Every robot drains the same
        amount, so the spacing dynamics stay the paper's. The mean is up to two laps old, which
        bounds the rate.
        """
        if census.size:
            drain_rate = min(0.5, 0.2 / (census.size * self._hop_time))
            self.integrator -= drain_rate * census.mean_integrator * self._period
