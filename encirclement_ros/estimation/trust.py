"""The pose that a robot acts on: its feed, filtered, for as long as that follows the commands.

A sample must fit the estimate, and the estimate must follow from where it was up to a second ago.
A feed that fails is doubted. The estimate then goes on by the commands alone, until a probe agrees.
"""

from __future__ import annotations

import math
from collections import deque
from enum import Enum

from encirclement_ros import geometry as geo
from encirclement_ros.estimation import mismatch
from encirclement_ros.estimation.mismatch import HEADING_ALLOWANCE, SIGMAS, Checkpoint
from encirclement_ros.estimation.own_state import Fix, OwnState
from encirclement_ros.estimation.probe import Probe
from encirclement_ros.estimation.reckoning import MotionModel, Reckoned, Reckoning
from encirclement_ros.estimation.scatter import Scatter
from encirclement_ros.geometry import IDENTITY, ZERO, Quaternion, Vector
from encirclement_ros.messages import Odometry
from encirclement_ros.settings.vehicle import Vehicle

_CHECK_PERIOD = 0.099
_CHECKPOINTS = 16
_CHECKED = (0, 8, 12, 14)
"""The checkpoints that are compared with: about 16, 8, 4 and 2 periods old."""
_WARM_UP = 10
"""Samples before the noise is known well enough to judge by."""
_LARGEST_NOISE = 0.6
"""m."""
_FASTEST_TURN = 4.0
"""Of a flying vehicle, rad/s."""
_UNLEARNT_PUSH = 6.0
"""A wrong mass may add this, m/s^2, in the first second of a flight."""
_BRAKING_TIME = 0.7
"""s."""


class Scrutiny(Enum):
    NONE = "something else moves the robot, or nothing does"
    JUMPS = "the ground may hold it up"
    FULL = "it should move as commanded"


class TrustedPose:
    """Times are steady seconds, and vectors are in the world frame."""

    def __init__(self, model: MotionModel, vehicle: Vehicle, patience: float) -> None:
        """`patience` is how long, s, the estimate serves without a sample that fits."""
        self._model, self._vehicle, self._patience = model, vehicle, patience
        self._flies, self._on_ground = vehicle.traits.flies, vehicle.traits.on_ground
        self._reckoning = Reckoning()
        self.filter = OwnState(model, 2 if self._on_ground else 3)
        self.scrutiny = Scrutiny.NONE
        self.sample: Odometry | None = None
        """The newest, believed or not."""
        self.orientation: Quaternion = IDENTITY
        """Of the newest sample that was believed."""
        self.trusted_at = self.commanded_at = -math.inf
        self.objection = ""
        """What is wrong with the newest sample."""
        self.epoch = 0
        """Grows whenever the estimate leaps: at a doubt, and at a fresh start."""
        self._probe: Probe | None = None
        self.jumped = False
        """Whether the doubted feed got to where it is by a jump."""
        self._yaw_offset, self._yaw_noise = 0.0, Scatter(1, 0.005)
        self._checkpoints: deque[Checkpoint] = deque(maxlen=_CHECKPOINTS)
        self._driven_since = self._braked_at = math.inf
        self._repeating, self._unplaced = False, True
        self._miss = 0.0
        self._believed_position = ZERO
        self._launch = self.filter.fix

    @property
    def doubted(self) -> bool:
        return self._probe is not None

    def at(self, time: float) -> tuple[Vector, Vector]:
        """Return the position and the velocity."""
        if time - self.commanded_at > self._patience:
            self._skip_to(time)
        return self.filter.fix.carried_to(self._reckoning.at(time))

    def yaw(self, time: float) -> float:
        return self._reckoning.at(time).yaw + self._yaw_offset

    def is_raw(self, time: float) -> bool:
        """Return whether the newest sample, as it is, is as good as the estimate."""
        state = self.filter
        return state.exact and not self.objection and time - state.fix.reckoned.time < 0.06

    def uncertainty(self, time: float) -> float:
        """Return the distance, m, to add to every clearance."""
        spread = 3 * self.filter.deviations[0]
        if time - self.trusted_at > self._patience and self.scrutiny is not Scrutiny.NONE:
            return spread + max(self._miss, self._drift(time) / 2) + self._model.probe_length
        return max(0.0, spread - 0.02 * self._vehicle.radius - self._vehicle.tracking_error / 2)

    def command(
        self, time: float, velocity: Vector | None, acceleration: Vector = ZERO, turn: float = 0.0
    ) -> None:
        """Say how the robot should move from now on: see `Reckoning.command`."""
        if time - self.commanded_at > self._patience:
            self._skip_to(time)
        if time - self.trusted_at > self._patience:
            self.filter.fix = self.filter.steady_fix()
        if self.scrutiny is Scrutiny.NONE:
            self._launch = Fix(self._reckoning.at(time), self.at(time)[0], ZERO)
        self._reckoning.command(time, velocity, acceleration, turn)
        self.scrutiny, self.commanded_at = Scrutiny.FULL, time

    def rest(self, time: float) -> None:
        """Say that it is not commanded: it may be carried, or flown by its autopilot."""
        inertial = bool(self._model.acceleration)
        if self.scrutiny is not Scrutiny.NONE:
            self.command(time, None if inertial else ZERO)
            self.scrutiny, self._driven_since = Scrutiny.NONE, math.inf
        if time - self.trusted_at > self._patience and self.filter.fix.velocity != ZERO:
            self.filter.fix = Fix(self._reckoning.at(time), self.at(time)[0], ZERO)
        self.filter.forget_bias()

    def probe_speed(self, time: float) -> float:
        """Return the speed, m/s, at which a robot that holds should probe its doubted pose."""
        probe = self._probe
        return probe.speed(time, self.filter.position_noise.deviation) if probe else 0.0

    def check_lift_off(self, time: float, climb: float) -> None:
        """Doubt a pose that is still on the ground when the commands have climbed so far, m.

        The filter would take that for weight, and ask for ever more thrust.
        """
        launch, state = self._launch, self.filter
        if self.scrutiny is not Scrutiny.FULL or state.fix.reckoned.time <= launch.reckoned.time:
            return
        asked = launch.carried_to(state.fix.reckoned)[0][2] - launch.position[2]
        risen = state.fix.position[2] - launch.position[2] + 4 * state.position_noise.deviation
        if asked > climb and risen < climb / 20:
            self._roll_back(launch, self._yaw_offset, mismatch.FROZEN, time)

    def forget(self) -> None:
        """Believe the next sample, wherever it is: the robot is known to have been moved."""
        self._unplaced = True

    def believe_again(self, time: float) -> None:
        """Take the feed's word, as an operator does who starts the robot anew."""
        if self._probe is not None and self.sample is not None:
            self._restart(self.sample, self._reckoning.at(self.sample.stamp), time)

    def receive(self, sample: Odometry, arrival: float) -> None:
        """Take a finite sample that is newer than the last."""
        if arrival - self.commanded_at > self._patience:
            self._skip_to(arrival)
        before, self.sample = self.sample, sample
        state, reckoned = self.filter, self._reckoning.at(sample.stamp)
        was_repeating = self._repeating
        self._repeating = before is not None and sample.position == before.position
        turn = self._turn(sample, reckoned) if self._model.steers_by_heading else 0.0
        watched = self.scrutiny is Scrutiny.FULL and state.samples >= _WARM_UP
        if before is None or self._unplaced:
            state.learn_noise(sample, reckoned)
            self._restart(sample, reckoned, arrival)
        elif self._probe is not None:
            if not self._repeating:
                state.learn_noise(sample, reckoned)
            # A robot on the ground repeats itself whenever it rests between probes.
            thawed = was_repeating and not self._repeating and (self._flies or not watched)
            changed = thawed or self._breaks(before, sample)
            self._reconsider(self._probe, sample, reckoned, arrival, turn, changed)
        elif watched and self._stands(sample):
            self._bear_repeat(sample, reckoned, arrival, turn)
        elif abs(turn) < HEADING_ALLOWANCE and state.take_if_exact(sample, reckoned):
            self._accept(sample, arrival, turn)
        else:
            state.learn_noise(sample, reckoned)
            self._weigh(sample, reckoned, arrival, turn, sample.stamp - before.stamp)
        if watched and not self.objection:
            self._check_motion(arrival)
        elif not watched:
            self._checkpoints.clear()

    def _skip_to(self, time: float) -> None:
        """After a stall, or a leap of the clock, nobody knows how long the last command held."""
        if self.scrutiny is not Scrutiny.NONE:
            state, last = self.filter, self._reckoning.at(self.commanded_at)
            self._reckoning, self._yaw_offset = Reckoning(time), self._yaw_offset + last.yaw
            state.fix = Fix(Reckoned(time), *state.fix.carried_to(last), state.fix.bias)
            self.commanded_at, self._unplaced = time, not self.doubted
            self._checkpoints.clear()

    def _turn(self, sample: Odometry, reckoned: Reckoned) -> float:
        """Return a sample's heading less the expected one, rad."""
        turn = geo.wrap_angle(geo.yaw_of(sample.orientation) - reckoned.yaw - self._yaw_offset)
        if abs(turn) < 0.005 and not self._yaw_noise.deviation:
            self._yaw_noise.add_exact()
        elif not self._repeating:
            self._yaw_noise.add(sample.stamp, (self._yaw_offset + turn, 0.0, 0.0))
        return turn if turn == turn else 0.0

    def _weigh(
        self, sample: Odometry, reckoned: Reckoned, arrival: float, turn: float, interval: float
    ) -> None:
        objection = ""
        if self.filter.samples >= _WARM_UP:
            objection = self._misfit(sample, reckoned, turn, interval)
        if not objection:
            self.filter.correct(sample, reckoned)
            self._accept(sample, arrival, turn)
        elif objection == mismatch.AT_ORIGIN and (self._flies or self.scrutiny is Scrutiny.NONE):
            self.objection = objection  # As good as no sample: there is nothing to probe.
        elif self.scrutiny is Scrutiny.NONE:
            self._restart(sample, reckoned, arrival)
        else:
            self._object(objection, arrival, jumped=True)

    def _misfit(self, sample: Odometry, reckoned: Reckoned, turn: float, interval: float) -> str:
        noise, then = self.filter.position_noise.deviation, self.filter.fix.reckoned
        if noise > _LARGEST_NOISE:
            return f"the pose scatters by over {_LARGEST_NOISE:g} m; has its topic two publishers?"
        if self._flies and reckoned.time - then.time > 2 * self._patience:
            distance = math.dist(self.filter.fix.carried_to(reckoned)[0], sample.position)
            too_far = distance - SIGMAS * noise - self._drift(reckoned.time)
        else:
            start = self._checkpoint()
            spread = SIGMAS * noise + math.dist(start.velocity, start.fix.velocity) * min(
                self._model.lag, reckoned.time - then.time
            )
            too_far = mismatch.excess(
                self._model, start, reckoned, sample.position, start.velocity, spread
            )
        if too_far > 0.0:
            return mismatch.describe_jump(sample.position)
        if self._flies:
            allowed = HEADING_ALLOWANCE + _FASTEST_TURN * min(interval, self._patience)
        else:
            allowed = mismatch.turn_allowance(self._model, then, reckoned)
        if abs(turn) > allowed + 1.5 * SIGMAS * self._yaw_noise.deviation:
            return mismatch.describe_turn(turn)
        return ""

    def _stands(self, sample: Odometry) -> bool:
        """Return whether it repeats the last believed position, or all but does so in mid-course."""
        moved, fix = math.dist(sample.position, self._believed_position), self.filter.fix
        due = geo.norm(fix.velocity) * min(sample.stamp - fix.reckoned.time, self._patience)
        noise = self.filter.position_noise.deviation
        return not moved or (4 * moved < due and due > 6 * noise + 0.002)

    def _bear_repeat(
        self, sample: Odometry, reckoned: Reckoned, arrival: float, turn: float
    ) -> None:
        """The same position again is no news. It will do while the robot should be standing."""
        state, model = self.filter, self._model
        state.fix = fix = state.steady_fix()
        moved = math.dist(fix.carried_to(reckoned)[0], fix.position)
        if model.acceleration and (moved > 0.01 or state.position_noise.deviation):
            self._object(mismatch.FROZEN, arrival)  # No autopilot would hold it still.
        elif moved > model.distance:
            self._object(mismatch.FROZEN, arrival)
        elif abs(turn) > 2 * HEADING_ALLOWANCE + model.lag * abs(reckoned.turn_rate):
            turning = reckoned.turned - fix.reckoned.turned > HEADING_ALLOWANCE
            self._object(mismatch.FROZEN if turning else mismatch.describe_turn(turn), arrival)
        else:
            # A heading that does change is news: the robot turns on the spot.
            self._yaw_offset += 0.0 if sample.orientation == self.orientation else turn
            self.trusted_at, self.objection, self.orientation = arrival, "", sample.orientation

    def _check_motion(self, arrival: float) -> None:
        checkpoints, fix = self._checkpoints, self.filter.fix
        now = fix.reckoned
        if checkpoints:
            then = checkpoints[-1].fix.reckoned
            if now.time - then.time < _CHECK_PERIOD:
                return
            # A slow robot needs longer to show a mismatch, so its checkpoints go by distance.
            if not self._flies and now.path - then.path < 0.015 and now.turned - then.turned < 0.1:
                return
        self._driven_since = min(self._driven_since, now.time)
        latest = self._checkpoint()
        for index in _CHECKED if checkpoints else ():
            start = checkpoints[min(index, len(checkpoints) - 1)]
            miss = math.dist(start.fix.carried_to(now)[0], fix.position)
            if miss < self._model.distance / 2 and abs(latest.yaw_offset - start.yaw_offset) < 0.2:
                break  # What holds over a long time holds over the shorter ones.
            if objection := self._disobedience(start, latest):
                self._miss = miss
                # The fault may have misled the filter for some time before it showed.
                self._roll_back(checkpoints[0].fix, checkpoints[0].yaw_offset, objection, arrival)
                return
        checkpoints.append(latest)

    def _roll_back(self, fix: Fix, yaw_offset: float, objection: str, time: float) -> None:
        self.filter.fix, self.filter.usual_bias, self._yaw_offset = fix, fix.bias, yaw_offset
        self.trusted_at = -math.inf
        self._object(objection, time)

    def _disobedience(self, start: Checkpoint, latest: Checkpoint) -> str:
        model, now, position = self._model, latest.fix.reckoned, latest.fix.position
        if mismatch.excess(model, start, now, position, latest.velocity, latest.spread) > 0.0:
            return mismatch.describe_motion(model, start.fix, now, position)
        turn = abs(latest.yaw_offset - start.yaw_offset) - 1.5 * SIGMAS * self._yaw_noise.deviation
        if self._on_ground and turn > mismatch.turn_allowance(model, start.fix.reckoned, now):
            return f"{mismatch.DISOBEYS}: its heading does not turn as commanded"
        return ""

    def _checkpoint(self) -> Checkpoint:
        state, push = self.filter, self._model.acceleration
        fix, (spread, slip) = state.steady_fix(), state.deviations
        if push and fix.reckoned.time - self._driven_since < 1.0:
            push += _UNLEARNT_PUSH
        return Checkpoint(
            fix, self._yaw_offset, SIGMAS * spread, state.fix.velocity, 3 * slip, push
        )

    def _breaks(self, before: Odometry, sample: Odometry) -> bool:
        """Return whether the feed is not continuous between two samples."""
        interval, noise = sample.stamp - before.stamp, self.filter.position_noise.deviation
        reach = self._model.distance + 1.5 * (SIGMAS * noise + interval * self._top_speed)
        if interval > self._patience or math.dist(before.position, sample.position) > reach:
            return True
        turn = geo.wrap_angle(geo.yaw_of(sample.orientation) - geo.yaw_of(before.orientation))
        allowed = HEADING_ALLOWANCE + 1.5 * SIGMAS * self._yaw_noise.deviation
        return self._model.steers_by_heading and abs(turn) > allowed + _FASTEST_TURN * interval

    @property
    def _top_speed(self) -> float:
        return self._vehicle.max_speed or 1.0

    def _reconsider(
        self,
        probe: Probe,
        sample: Odometry,
        reckoned: Reckoned,
        arrival: float,
        turn: float,
        changed: bool,
    ) -> None:
        state, noise = self.filter, self.filter.position_noise.deviation
        if changed:
            probe.start_over(arrival)
            self.jumped = True
            # A flying vehicle cannot wait for a probe, and need not if the feed returns to it.
            returned = self._flies and not self._misfit(sample, reckoned, turn, 0.0)
            if returned or (self.scrutiny is Scrutiny.NONE and sample.position != ZERO):
                self._restart(sample, reckoned, arrival)
                return
        position, velocity = state.fix.carried_to(reckoned)
        probe.observe(sample.stamp, sample.position, (position, velocity), turn)
        if probe.succeeded(sample.stamp, noise) and noise <= _LARGEST_NOISE:
            self._restart(sample, reckoned, arrival)
        elif sample.stamp > self._braked_at:
            # Braking is a probe too. A feed that shows it knows the velocity, if not the place.
            self._braked_at, response = math.inf, probe.response(noise)
            if response.agrees(1.4):
                level = probe.expected_velocity + response.drift
                velocity = (level.real, level.imag, velocity[2])
                state.fix = Fix(reckoned, position, velocity, state.fix.bias)

    def _drift(self, time: float) -> float:
        """Return how far, m, dead reckoning may have gone astray."""
        model, fix = self._model, self.filter.fix
        braking = model.distance + model.lag * geo.norm(fix.velocity)
        return braking + (0.1 + 0.25 * min(time - fix.reckoned.time, 5.0) if self._flies else 0.0)

    def _object(self, objection: str, arrival: float, jumped: bool = False) -> None:
        self.objection = objection
        if arrival - self.trusted_at > self._patience:
            self._probe, self.jumped = Probe(self._model, self._vehicle.max_speed, arrival), jumped
            self.epoch += 1
            self._braked_at = arrival + _BRAKING_TIME if self._model.acceleration else math.inf

    def _accept(self, sample: Odometry, arrival: float, turn: float) -> None:
        self.trusted_at, self.objection, self.orientation = arrival, "", sample.orientation
        self._believed_position, self._yaw_offset = sample.position, self._yaw_offset + turn

    def _restart(self, sample: Odometry, reckoned: Reckoned, arrival: float) -> None:
        self.filter.restart(sample, reckoned)
        self._checkpoints.clear()
        self._probe, self.jumped, self._miss = None, False, 0.0
        self._unplaced, self.epoch = False, self.epoch + 1
        turn = geo.yaw_of(sample.orientation) - reckoned.yaw - self._yaw_offset
        self._accept(sample, arrival, turn if turn == turn else 0.0)
