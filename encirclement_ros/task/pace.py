"""How fast a ring can turn on its link, given that the robot ahead may stop anywhere."""

from __future__ import annotations

import math
from typing import Final, NamedTuple

from encirclement_ros.settings.margins import Margins
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.timing import STALE_AFTER

_GAP_SHARE: Final = 0.9
"""A ring that uses all of the gap between two robots turns unevenly."""
HOPS: Final = 3.0
"""The robot ahead gives space up, the one behind claims it, and the voters answer."""
_BAD_LUCK: Final = 2.0
"""Loss is allowed for at this many times the mean wait that it causes."""
_OUTLASTING_SHARE: Final = 0.05
"""The part of the time for which a link may be in a burst that is longer than is allowed for."""
_SWERVING_TIME: Final = STALE_AFTER / 2
"""`Margins.stray` is at most the speed times this, s."""


class Pace(NamedTuple):
    """The same for every robot of a team. The default sets no limit."""

    lag: float = 0.0
    """For so long, s, a robot travels into space that the one ahead has left, before it brakes."""
    braking: float = 0.0
    """m/s^2; 0 if it stops at once."""
    spacing: float = 0.0
    """The least distance between centres, m."""

    @classmethod
    def of(cls, setup: RobotSetup) -> Pace:
        if not setup.uses_claims:
            return cls()
        team, network = setup.claims, setup.network
        worst = {
            "response_time": team.slowest_response,
            "max_acceleration": team.weakest_braking,
            "tracking_error": team.widest_tracking_error,
        }
        vehicle = setup.vehicle.copy(update={k: v for k, v in worst.items() if v is not None})
        margins = Margins(setup.copy(update={"vehicle": vehicle}))
        # A message is acted on at the first tick after it arrives.
        hop = setup.period * max(1, math.ceil(margins.transit_time * setup.rate - 1e-9))
        retries = network.loss / max(1.0 - network.loss, 0.01)
        burst = network.burst * math.log(max(1.0, network.loss / _OUTLASTING_SHARE))
        lag = margins.time_to_stop(0.0) + HOPS * (hop + _BAD_LUCK * retries * setup.period) + burst
        return cls(lag, margins.braking or 0.0, margins.separation)

    def fastest(self, radius: float, size: int, target_speed: float) -> float:
        """Return the angular speed, rad/s, that so many robots can keep up on a circle, m.

        On one side of the ring, the target's speed, m/s, adds to theirs.
        """
        if not self.lag or size < 2 or radius <= 0.0:
            return math.inf
        gap = _GAP_SHARE * max(0.0, 2 * radius * math.sin(math.pi / size) - self.spacing)
        speed = self._speed_within(gap, self.lag) - target_speed
        if self.braking:  # In a large ring they fly in file, so the room to swerve comes off too.
            in_file = self._speed_within(gap, self.lag + _SWERVING_TIME) - target_speed
            speed = min(speed, in_file / math.cos(math.pi / size))
        return max(0.0, speed) / radius

    def _speed_within(self, gap: float, lag: float) -> float:
        """Return the speed, m/s, from which a robot stops within a gap, m, after a lag, s."""
        braking = 2 * gap / self.braking if self.braking else 0.0
        return 2 * gap / (lag + math.sqrt(lag * lag + braking))

    def limit(self, angular_speed: float, radius: float, size: int, target_speed: float) -> float:
        fastest = self.fastest(radius, size, target_speed)
        return (
            angular_speed
            if abs(angular_speed) <= fastest
            else math.copysign(fastest, angular_speed)
        )
