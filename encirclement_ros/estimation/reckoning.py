"""Where a robot's commands alone would have taken it, and how far a real one strays from that."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

from encirclement_ros.geometry import ZERO, Vector


class MotionModel(NamedTuple):
    """How closely one kind of vehicle obeys. Anything beyond these allowances is a fault."""

    distance: float
    """A mismatch that never counts, m."""
    share: float = 0.0
    """The part of the commanded path that it may slip or overshoot."""
    veer: float = 0.15
    """The part of it by which it may stray in any direction."""
    lag: float = 0.0
    """How much later or sooner than expected its velocity may change, s."""
    speed: float = 0.0
    """How fast it may drift, m/s."""
    acceleration: float = 0.0
    """An unknown push that it may suffer, m/s^2. If not 0, it is commanded by acceleration."""
    wander: float = 0.1
    """The filter's process noise: the variance that its velocity gains in a second, m^2/s^3."""
    bias_bandwidth: float = 0.0
    """How fast a steady push is learnt, rad/s."""
    steers_by_heading: bool = False
    """Its commands are in its own frame, so a wrong heading sends it the wrong way."""
    probe_length: float = 0.03
    probe_duration: float = 0.5
    probe_delay: float = 0.1
    """How far a probe goes (m), how long it takes (s), and the wait before the first (s)."""


class Reckoned:
    """Sums of the commands up to a time, world frame. Only their differences mean anything."""

    __slots__ = ("path", "position", "time", "turn_rate", "turned", "velocity", "yaw")

    def __init__(
        self,
        time: float,
        position: Vector = ZERO,
        velocity: Vector = ZERO,
        yaw: float = 0.0,
        turn_rate: float = 0.0,
        path: float = 0.0,
        turned: float = 0.0,
    ) -> None:
        self.time, self.position, self.velocity = time, position, velocity
        self.yaw, self.turn_rate = yaw, turn_rate
        self.path, self.turned = path, turned
        """The distance (m) and the angle (rad) covered, whichever the direction."""


_Command = tuple[Reckoned, Vector, Vector, float]
"""The sums before it, and its velocity, acceleration and turn rate."""


class Reckoning:
    def __init__(self, memory: int, time: float = 0.0) -> None:
        """It keeps so many commands, for samples that come late."""
        self._latest = Reckoned(time)
        self._in_force: _Command = (self._latest, ZERO, ZERO, 0.0)
        self._commands = deque([self._in_force], maxlen=memory)

    def command(
        self, time: float, velocity: Vector | None, acceleration: Vector, turn_rate: float
    ) -> None:
        """Note what holds from `time` on. A velocity of None carries on from the present one."""
        sums = self.at(time)
        self._in_force = (sums, velocity or sums.velocity, acceleration, turn_rate)
        self._commands.append(self._in_force)

    def at(self, time: float) -> Reckoned:
        """Return the sums just before any command that is given at `time`."""
        if time == self._latest.time:
            return self._latest
        command = self._in_force
        if command[0].time >= time - 1e-9:
            for command in reversed(self._commands):
                if command[0].time < time - 1e-9:
                    break
        # This runs at every tick of every robot, so the vectors are written out.
        then, (u, v, w), (a, b, c), rate = command
        x, y, z = then.position
        step = time - then.time
        path = then.path + math.sqrt(u * u + v * v + w * w) * step
        x, y, z = x + u * step, y + v * step, z + w * step
        if a or b or c:
            half = step * step / 2.0
            x, y, z = x + a * half, y + b * half, z + c * half
            u, v, w = u + a * step, v + b * step, w + c * step
        yaw, turned = then.yaw + rate * step, then.turned + abs(rate) * step
        self._latest = Reckoned(time, (x, y, z), (u, v, w), yaw, rate, path, turned)
        return self._latest
