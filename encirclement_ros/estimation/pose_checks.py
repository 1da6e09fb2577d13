"""What can be held against a pose. Each check returns its objection, or an empty string."""

from __future__ import annotations

import math
from collections import deque
from typing import Final

from encirclement_ros import geometry as geo
from encirclement_ros.estimation import mismatch
from encirclement_ros.estimation.mismatch import HEADING_ALLOWANCE, SIGMAS, Checkpoint
from encirclement_ros.estimation.own_state import OwnState
from encirclement_ros.estimation.reckoning import MotionModel, Reckoned
from encirclement_ros.geometry import Vector
from encirclement_ros.messages import Odometry
from encirclement_ros.settings.vehicle import Vehicle

LARGEST_NOISE: Final = 0.6
"""m."""
_LARGEST_YAW_NOISE: Final = 0.1
"""rad. A heading that keeps flipping must not pass for a noisy one."""
_CHECK_PERIOD: Final = 0.099
_CALM: Final = 20
_CALM_PERIOD: Final = 0.499
"""After so many samples without a surprise, a check this often, s, will do."""
_CHECKPOINTS: Final = 16
_CHECKED: Final = (0, 8, 12, 14)
"""The checkpoints that are compared with: about 16, 8, 4 and 2 periods old."""
_FASTEST_TURN: Final = 4.0
"""rad/s."""
_BLIND_SPEED: Final = 0.75
"""How fast, m/s, a gust or a sharp turn may leave a vehicle drifting without a pose."""
_UNLEARNT_PUSH: Final = 6.0
"""A wrong mass may add this, m/s^2, in the first second of a flight."""


class PoseChecks:
    """A `turn` is a sample's heading less the expected one, rad."""

    def __init__(self, model: MotionModel, vehicle: Vehicle, patience: float, state: OwnState):
        self._model, self._patience, self._state = model, patience, state
        self._flies, self._on_ground = vehicle.traits.flies, vehicle.traits.on_ground
        self._top_speed = vehicle.max_speed or 1.0
        self.checkpoints: deque[Checkpoint] = deque(maxlen=_CHECKPOINTS)
        self.due = -math.inf
        """When `disobedience` next has anything to do."""
        self._resting = False
        self.miss = 0.0
        """How far, m, the estimate was from the commanded place when that objected."""

    def misfit(self, sample: Odometry, reckoned: Reckoned, turn: float, interval: float) -> str:
        """Compare a sample with the estimate. `interval` is the time since the last one, s."""
        model, state = self._model, self._state
        noise, then = state.position_noise.deviation, state.fix.reckoned
        elapsed = reckoned.time - then.time
        if noise > LARGEST_NOISE:
            return f"the pose scatters by over {LARGEST_NOISE:g} m; has its topic two publishers?"
        if self._flies and elapsed > 2 * self._patience:
            distance = math.dist(state.fix.carried_to(reckoned)[0], sample.position)
            excess = distance - SIGMAS * noise - self.drift(reckoned.time)
            # After a gap, the feed is a better bet than dead reckoning that has had no check.
            excess -= _BLIND_SPEED * interval
        else:
            start = self._checkpoint()
            lagging = math.dist(start.velocity, start.fix.velocity) * min(model.lag, elapsed)
            spread = SIGMAS * noise + lagging
            excess = mismatch.excess(
                model, start, reckoned, sample.position, start.velocity, spread
            )
        if excess > 0.0:
            return mismatch.describe_jump(sample.position)
        if self._flies:
            allowed = HEADING_ALLOWANCE + _FASTEST_TURN * min(interval, self._patience)
        else:
            allowed = mismatch.turn_allowance(model, then, reckoned)
        return mismatch.describe_turn(turn) if abs(turn) > allowed + self._yaw_spread else ""

    def stands(self, sample: Odometry, last_believed: Vector) -> bool:
        """Return whether it repeats a position, or all but does so while the robot is under way."""
        moved, fix = math.dist(sample.position, last_believed), self._state.fix
        due = geo.norm(fix.velocity) * min(sample.stamp - fix.reckoned.time, self._patience)
        noise = self._state.position_noise.deviation
        return not moved or (4 * moved < due and due > 6 * noise + 0.002)

    def freeze(self, reckoned: Reckoned, turn: float) -> str:
        """A sample that stands is no news. It will do for as long as the robot should stand."""
        model, fix = self._model, self._state.fix
        moved = math.dist(fix.carried_to(reckoned)[0], fix.position)
        # Without an autopilot to hold it, a vehicle drifts off while it waits for news.
        adrift = model.acceleration and (moved > 0.01 or self._state.position_noise.deviation)
        if adrift or moved > model.distance:
            return mismatch.FROZEN
        if abs(turn) > 2 * HEADING_ALLOWANCE + model.lag * abs(reckoned.turn_rate):
            turning = reckoned.turned - fix.reckoned.turned > HEADING_ALLOWANCE
            return mismatch.FROZEN if turning else mismatch.describe_turn(turn)
        return ""

    def disobedience(self) -> str:
        """Compare the estimate with where the commands have led since each of some checkpoints."""
        model, checkpoints, state = self._model, self.checkpoints, self._state
        now, position = state.fix.reckoned, state.fix.position
        if checkpoints and not self._flies:
            # A slow robot needs longer to show a mismatch, so its checkpoints go by distance.
            then = checkpoints[-1].fix.reckoned
            if now.path - then.path < 0.015 and now.turned - then.turned < 0.1:
                return ""
        self.due, latest = now.time + _CHECK_PERIOD, self._checkpoint()
        if state.position_noise.exact_samples > _CALM and self._obeys_exactly(latest):
            # The first surprise ends this rest, and finds a checkpoint from before it.
            checkpoints.clear()
            checkpoints.append(latest)
            self.due, self._resting = now.time + _CALM_PERIOD, True
            return ""
        for index in _CHECKED if checkpoints else ():
            start = checkpoints[min(index, len(checkpoints) - 1)]
            miss = math.dist(start.fix.carried_to(now)[0], position)
            turn = abs(latest.yaw_offset - start.yaw_offset)
            if miss < model.distance / 2 and turn < HEADING_ALLOWANCE / 2:
                break  # What holds over a long time holds over the shorter ones.
            if mismatch.excess(model, start, now, position, latest.velocity, latest.spread) > 0.0:
                self.miss = miss
                return mismatch.describe_motion(model, start.fix, now, position)
            allowed = mismatch.turn_allowance(model, start.fix.reckoned, now) + self._yaw_spread
            if self._on_ground and turn > allowed:
                return f"{mismatch.DISOBEYS}: its heading does not turn as commanded"
        checkpoints.append(latest)
        return ""

    def wake(self) -> None:
        """Go back to the full rate of checks, because a sample was not just as predicted."""
        if self._resting:
            self.due, self._resting = -math.inf, False

    def _obeys_exactly(self, latest: Checkpoint) -> bool:
        if not self.checkpoints:
            return False
        start, now, position = self.checkpoints[0], latest.fix.reckoned, latest.fix.position
        miss = math.dist(start.fix.carried_to(now)[0], position)
        slack = self._model.veer / 2 * (now.path - start.fix.reckoned.path)
        if self._model.acceleration:
            slack = self._model.distance / 5
        return miss <= slack and abs(latest.yaw_offset - start.yaw_offset) < 0.02

    def breaks(self, before: Odometry, sample: Odometry) -> bool:
        """Return whether the feed is not continuous between two samples."""
        interval, noise = sample.stamp - before.stamp, self._state.position_noise.deviation
        reach = self._model.distance + 1.5 * (SIGMAS * noise + interval * self._top_speed)
        if interval > self._patience or math.dist(before.position, sample.position) > reach:
            return True
        turn = geo.wrap_angle(geo.yaw_of(sample.orientation) - geo.yaw_of(before.orientation))
        allowed = HEADING_ALLOWANCE + self._yaw_spread + _FASTEST_TURN * interval
        return self._model.steers_by_heading and abs(turn) > allowed

    def drift(self, time: float) -> float:
        """Return how far, m, dead reckoning may have gone astray by a time."""
        model, fix = self._model, self._state.fix
        braking = model.distance + model.lag * geo.norm(fix.velocity)
        return braking + (0.1 + 0.25 * min(time - fix.reckoned.time, 5.0) if self._flies else 0.0)

    @property
    def _yaw_spread(self) -> float:
        """Of the difference between two headings, rad."""
        return math.sqrt(2) * SIGMAS * min(self._state.yaw_noise.deviation, _LARGEST_YAW_NOISE)

    def _checkpoint(self) -> Checkpoint:
        state, push = self._state, self._model.acceleration
        if push and state.biased_for < 1.2:
            push += _UNLEARNT_PUSH
        spread, slip = state.deviations
        return Checkpoint(
            state.steady_fix(),
            state.yaw_offset,
            SIGMAS * spread,
            state.fix.velocity,
            3 * slip,
            push,
        )
