"""Holds one ring's pattern at an angle to another's. docs/theory.md says why it converges.

The locked ring's leader compares its phase with that of any one robot of the other ring. What it
adds to its speed travels round with the census, so that the ring turns as one and keeps its gaps.
"""

from __future__ import annotations

import math
from typing import Final

from encirclement_ros.messages import Census
from encirclement_ros.ring.peer import Peer
from encirclement_ros.task.set_points import Task
from encirclement_ros.task.speed import mode_speed

_DELAY_MARGIN: Final = 0.5
"""The most that the gain may be, times the time that the census takes for a lap."""


def lock_rate(
    task: Task, census: Census, phase: float, anchor: Peer | None, time: float, hop_time: float
) -> float:
    """Return what to add to the angular speed, rad/s. `anchor` is a robot of the other ring."""
    lock = task.ring.lock
    if lock is None or anchor is None or not anchor.state.census.size:
        return 0.0
    theirs, other = anchor.state.census, task.rings[lock.to].settings
    speed, gap = other.angular_speed + theirs.lock_rate, math.tau / theirs.size
    speed = mode_speed(other.mode, speed, other.escape_window, gap, theirs.mean_forcing)
    if not task.rings[lock.to].lock:
        speed = task.pace.limit(speed, other.radius, theirs.size, task.target_speed)
    rate = speed - task.settings.angular_speed
    if census.size:
        # Turning either ring by one of its gaps leaves the pair as it was.
        repeat = math.tau / math.lcm(census.size, theirs.size)
        error = math.remainder(anchor.phase_at(time) + lock.angle - phase, repeat)
        rate += error * min(task.settings.gains.phase / 2, _DELAY_MARGIN / (census.size * hop_time))
    return rate
