"""The nominal point: the ideal robot that the encirclement laws steer, and a vehicle follows.

Positions, velocities and accelerations are in the world frame, and times are steady seconds.
"""

from __future__ import annotations

import math
from typing import Final

from encirclement_ros import geometry as geo
from encirclement_ros.geometry import ZERO, Vector

_ACCELERATION_GROWTH: Final = 6.0
"""How fast the references' own acceleration is believed to grow, m/s^3."""
_VELOCITY_GAIN: Final = 7.0
_POSITION_GAIN: Final = 12.25
"""With the gain above, a critically damped pair that pulls the smooth point along the path. It is
as stiff as an attitude loop can follow without overshoot."""
_LEAD_PER_PERIOD: Final = 0.3
"""How far the exact path may run from the smooth point, m per second of control period. A curve
is seen a period late, which takes some room; any more would be made up for by overshooting."""
_LONGEST_STEP: Final = 0.026
_REANCHOR_RATE: Final = 4.0
"""1/s."""


class ReferencePath:
    """The exact integral of the references.

    Each reference is a chord: the mean velocity over one control period. The path passes through
    both ends of the chord on a parabola, so on a circle it has no lag and cuts no corner. A
    reference that arrives late still counts from its stamp.
    """

    def __init__(self, period: float) -> None:
        self._period = period
        self.reset(0.0, ZERO)

    def reset(self, time: float, position: Vector, velocity: Vector = ZERO) -> None:
        """Start afresh on a straight line."""
        self._since, self._origin, self._chord = time, position, velocity
        self._acceleration = ZERO
        self._last_change = ZERO
        self._following = False

    def follow(self, time: float, velocity: Vector) -> None:
        """Take the reference for the control period that starts at `time`."""
        elapsed = time - self._since
        self._origin = self.at(time)[0]
        if self._following and elapsed > 0.0:
            change = geo.scale(
                geo.subtract(velocity, self._chord), 1.0 / max(elapsed, self._period / 2)
            )
            # A step shows in one difference and a curve in all of them. Feeding a step forward
            # would only overshoot it, so a difference counts as far as the one before bears it out.
            # References that chatter bear nothing out, or they would use up what braking needs.
            size = geo.norm(change)
            borne_out = max(0.0, geo.dot(self._last_change, change) / size) if size else 0.0
            believable = borne_out + _ACCELERATION_GROWTH * self._period
            self._acceleration = geo.limit_norm(change, believable)
            self._last_change = geo.limit_norm(change, 2 * believable)
        if velocity == ZERO:
            self._acceleration = ZERO
        self._since, self._chord, self._following = time, velocity, True

    def shift(self, offset: Vector) -> None:
        self._origin = geo.add(self._origin, offset)

    def at(self, time: float) -> tuple[Vector, Vector, Vector]:
        """Return position, velocity and acceleration."""
        elapsed, period = time - self._since, self._period
        curved = elapsed if elapsed < 2.0 * period else 2.0 * period
        bend, gain = curved * (curved - period) / 2.0, curved - period / 2.0
        # This runs several times in every tick of every robot, so the vectors are written out.
        x, y, z = self._origin
        u, v, w = self._chord
        a, b, c = self._acceleration
        return (
            (x + u * elapsed + a * bend, y + v * elapsed + b * bend, z + w * elapsed + c * bend),
            (u + a * gain, v + b * gain, w + c * gain),
            self._acceleration,
        )


class NominalPoint:
    """A trajectory that a vehicle can fly: the references' path, within its limits.

    `position`, `velocity` and `acceleration` are continuous whatever the references do. While the
    references are smooth they stay within millimetres of the exact path. When a limit holds them
    back, the path is re-anchored, so no debt builds up for the vehicle to pay off later.
    """

    def __init__(
        self, period: float, max_speed: float | None, max_acceleration: float | None
    ) -> None:
        self.path = ReferencePath(period)
        self._longest_lead = _LEAD_PER_PERIOD * max(period, 0.05)
        self._max_speed = max_speed or math.inf
        self._max_acceleration = max_acceleration or math.inf
        self.rise_time = 0.1
        """From no acceleration to the limit, s."""
        self.reset(0.0, ZERO)

    def reset(self, time: float, position: Vector, velocity: Vector = ZERO) -> None:
        """Start from the vehicle's own state, and come to rest unless told otherwise."""
        self.position, self.velocity, self.acceleration = position, velocity, ZERO
        self.path.reset(time, position)
        self._time = time

    def follow(self, time: float, velocity: Vector) -> None:
        """Take the reference for the control period that starts at `time`."""
        self.path.follow(time, velocity)

    def drive(self, velocity: Vector) -> None:
        """Leave the references and head at a velocity: zero to hold, vertical to climb or land."""
        self.path.reset(self._time, self.position, velocity)

    def advance(self, time: float, step: float) -> None:
        """Move on by `step` seconds, to `time`."""
        if 0.0 < step <= _LONGEST_STEP:
            self._step(time, step)
        else:
            count = math.ceil(step / _LONGEST_STEP)
            for remaining in range(count - 1, -1, -1):
                self._step(time - remaining * step / count, step / count)
        self._time = time

    def reanchor(self, position: Vector, velocity: Vector, slack: float, step: float) -> None:
        """Drift towards a vehicle that is more than `slack` metres away: continuous replanning."""
        if (distance := math.dist(position, self.position)) > slack:
            behind = geo.subtract(position, self.position)
            share = (1.0 - slack / distance) * min(1.0, _REANCHOR_RATE * step)
            self.shift(geo.scale(behind, share))
            slower = geo.subtract(velocity, self.velocity)
            self.velocity = geo.add_scaled(self.velocity, slower, share)

    def shift(self, offset: Vector) -> None:
        self.position = geo.add(self.position, offset)
        self.path.shift(offset)

    def _step(self, time: float, step: float) -> None:
        x, y, z = self.position
        u0, v0, w0 = self.velocity
        a, b, c = self.acceleration
        u, v, w, half = u0 + a * step, v0 + b * step, w0 + c * step, step / 2.0
        x, y, z = x + (u0 + u) * half, y + (v0 + v) * half, z + (w0 + w) * half
        self.position, self.velocity = (x, y, z), (u, v, w)

        (path_x, path_y, path_z), (path_u, path_v, path_w), wanted = self.path.at(time)
        lead_x, lead_y, lead_z = path_x - x, path_y - y, path_z - z
        distance = math.sqrt(lead_x * lead_x + lead_y * lead_y + lead_z * lead_z)
        pull = _POSITION_GAIN / _VELOCITY_GAIN
        if distance > self._longest_lead:
            kept = self._longest_lead / distance
            self.path.shift(geo.scale((lead_x, lead_y, lead_z), kept - 1.0))
            pull *= kept
        aim_u, aim_v, aim_w = path_u + lead_x * pull, path_v + lead_y * pull, path_w + lead_z * pull
        if aim_u * aim_u + aim_v * aim_v + aim_w * aim_w > self._max_speed * self._max_speed:
            aim_u, aim_v, aim_w = geo.limit_norm((aim_u, aim_v, aim_w), self._max_speed)
        x = wanted[0] + (aim_u - u) * _VELOCITY_GAIN
        y = wanted[1] + (aim_v - v) * _VELOCITY_GAIN
        z = wanted[2] + (aim_w - w) * _VELOCITY_GAIN
        if x * x + y * y + z * z > (most := self._max_acceleration) * most:
            x, y, z = geo.limit_norm(self._brake_first((x, y, z)), most)
        x, y, z = geo.limit_norm((x - a, y - b, z - c), most * step / self.rise_time)
        self.acceleration = (a + x, b + y, c + z)

    def _brake_first(self, wanted: Vector) -> Vector:
        """Give slowing down the first call on the acceleration, and turning what is left.

        A reference that swerves is avoiding something ahead. Sharing the limit between the two
        would carry the vehicle further towards it than a plain stop does.
        """
        limit, speed = self._max_acceleration, geo.norm(self.velocity)
        if speed == 0.0:
            return wanted
        forward = geo.scale(self.velocity, 1.0 / speed)
        along = geo.dot(wanted, forward)
        if along >= 0.0:
            return wanted
        aside = geo.add_scaled(wanted, forward, -along)
        braking = min(-along, limit)
        spare = math.sqrt(limit * limit - braking * braking)
        return geo.add_scaled(geo.limit_norm(aside, spare), forward, -braking)
