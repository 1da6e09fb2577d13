"""The pose that a robot acts on: its feed, filtered, for as long as that follows the commands.

A sample must fit the estimate, and the estimate must follow from where it was a while ago. A feed
that fails is doubted. The estimate then goes on by the commands alone, until a probe agrees.
"""

from __future__ import annotations

import math
from enum import Enum
from typing import Final

from encirclement_ros import geometry as geo
from encirclement_ros.estimation import mismatch
from encirclement_ros.estimation.own_state import Fix, OwnState
from encirclement_ros.estimation.pose_checks import LARGEST_NOISE, PoseChecks
from encirclement_ros.estimation.probe import Probe
from encirclement_ros.estimation.reckoning import MotionModel, Reckoned, Reckoning
from encirclement_ros.geometry import IDENTITY, ZERO, Quaternion, Vector
from encirclement_ros.messages import Odometry
from encirclement_ros.settings.vehicle import Vehicle

_WARM_UP: Final = 10
"""Samples before the noise is known well enough to judge by."""
_LOOK_BACK: Final = 3.0
"""Commands are kept for so many times its patience. No sample is used that is twice as late."""
_PROMPT: Final = 0.06
_GLITCH: Final = 0.06
_BRAKING_TIME: Final = 0.7
"""s."""
_AIDING_RATE: Final = 5.0
"""1/s."""
_AIDING_REACH: Final = 1.0
"""A feed further off, m, may show the braking by chance: another body's, or on a shared axis."""


class Scrutiny(Enum):
    NONE = "something else moves the robot, or nothing does"
    JUMPS = "the ground may hold it up"
    FULL = "it should move as commanded"


class TrustedPose:
    """Times are steady seconds, and vectors are in the world frame."""

    def __init__(self, model: MotionModel, vehicle: Vehicle, patience: float, rate: float) -> None:
        """`patience` is how long, s, the estimate serves without a sample that fits.

        It is commanded at a `rate`, Hz.
        """
        self._model, self._vehicle, self._patience = model, vehicle, patience
        self._flies = vehicle.traits.flies
        self._memory = math.ceil(_LOOK_BACK * patience * rate) + 1
        self._reckoning = Reckoning(self._memory)
        self.filter = OwnState(model, 2 if vehicle.traits.on_ground else 3)
        self._checks = PoseChecks(model, vehicle, patience, self.filter)
        self.scrutiny = Scrutiny.NONE
        self.sample: Odometry | None = None
        """The newest, believed or not."""
        self.orientation: Quaternion = IDENTITY
        self._position = ZERO
        """Both of the newest sample that was believed."""
        self.trusted_at = self.commanded_at = -math.inf
        self.objection = ""
        """What is wrong with the newest sample, or what began the doubt."""
        self._objected_at = math.inf
        self._misfits: list[tuple[float, Vector, tuple[Vector, Vector]]] = []
        """Since then: stamps, positions, and the reckoned states. They show the braking begin."""
        self.epoch = 0
        """Grows whenever the estimate leaps: at a doubt, and at a fresh start."""
        self.jumped = False
        """Whether the feed got to where it is by a jump that no motion has borne out since."""
        self._probe: Probe | None = None
        self._braked_at, self._knows_velocity = math.inf, False
        self._repeating, self._unplaced = False, True
        self._launch = self.filter.fix

    @property
    def doubted(self) -> bool:
        return self._probe is not None

    def is_contradicted(self, time: float) -> bool:
        """Return whether the samples have not fitted for longer than a few bad frames last."""
        return bool(self.objection) and time - self._objected_at > _GLITCH

    def at(self, time: float) -> tuple[Vector, Vector]:
        """Return the position and the velocity."""
        fix = self.filter.fix
        if time == fix.reckoned.time:
            return fix.position, fix.velocity
        if time - self.commanded_at > self._patience:
            self._skip_to(time)
        return self.filter.fix.carried_to(self._reckoning.at(time))

    def yaw(self, time: float) -> float:
        return self._reckoning.at(time).yaw + self.filter.yaw_offset

    def is_raw(self, time: float) -> bool:
        """Return whether the newest sample, as it is, is as good as the estimate."""
        state = self.filter
        return state.exact and not self.objection and time - state.fix.reckoned.time < _PROMPT

    def uncertainty(self, time: float) -> float:
        """Return the distance, m, to add to every clearance."""
        spread, checks = 3 * self.filter.deviations[0], self._checks
        if time - self.trusted_at > self._patience and self.scrutiny is not Scrutiny.NONE:
            probe, noise = self._probe, self.filter.position_noise.deviation
            reach = probe.reach(noise) if probe else self._model.probe_length
            return spread + max(checks.miss, checks.drift(time) / 4) + reach
        # The margins allow for this much already.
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
            self.jumped &= self.doubted
        self._reckoning.command(time, velocity, acceleration, turn)
        self.scrutiny, self.commanded_at = Scrutiny.FULL, time

    def rest(self, time: float) -> None:
        """Say that it is not commanded: it may be carried, or flown by its autopilot."""
        if self.scrutiny is not Scrutiny.NONE:
            self.command(time, None if self._model.acceleration else ZERO)
            self.scrutiny = Scrutiny.NONE
        if time - self.trusted_at > self._patience:
            position, velocity = self.at(time)
            if velocity != ZERO:
                self.filter.fix = Fix(self._reckoning.at(time), position, ZERO)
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
            self._roll_back(launch, state.yaw_offset, mismatch.FROZEN, time)

    def forget(self) -> None:
        """Believe the next sample, wherever it is: the robot is known to have been moved."""
        self._unplaced = True

    def believe_again(self, time: float) -> None:
        """Take the feed's word, as an operator does who starts the robot anew."""
        if self._probe is not None and self.sample is not None:
            self._restart(self.sample, self._reckoning.at(self.sample.stamp), time)

    def receive(self, sample: Odometry, arrival: float) -> None:
        """Take a finite sample that is no older than the last."""
        if arrival - self.commanded_at > self._patience:
            self._skip_to(arrival)
        before, self.sample = self.sample or sample, sample
        state, checks, reckoned = self.filter, self._checks, self._reckoning.at(sample.stamp)
        was_repeating, self._repeating = self._repeating, sample.position == before.position
        turn = state.heading_error(sample, reckoned) if self._model.steers_by_heading else 0.0
        watched = self.scrutiny is Scrutiny.FULL and state.samples >= _WARM_UP
        if self._unplaced and (sample.position != ZERO or self._position == ZERO):
            state.learn_noise(sample, reckoned)
            self._restart(sample, reckoned, arrival)
        elif (probe := self._probe) is not None:
            if not self._repeating:
                state.learn_noise(sample, reckoned)
            # A robot on the ground repeats itself whenever it rests between probes.
            thawed = was_repeating and not self._repeating and (self._flies or not watched)
            if thawed or checks.breaks(before, sample):
                self._meet_changed_feed(probe, sample, reckoned, arrival, turn)
            if self.doubted:
                self._watch_probe(probe, sample, reckoned, arrival, turn)
        elif not self._repeating and state.take_if_exact(sample, reckoned, turn):
            self._accept(sample, arrival, turn)
        elif watched and checks.stands(sample, self._position):
            self._bear_repeat(sample, reckoned, arrival, turn)
        else:
            checks.wake()
            state.learn_noise(sample, reckoned)
            self._weigh(sample, reckoned, arrival, turn, sample.stamp - before.stamp)
        if not watched:
            checks.checkpoints.clear()
        elif state.fix.reckoned.time >= checks.due and not self.objection:
            self._check_motion(arrival)

    def _skip_to(self, time: float) -> None:
        """After a stall, or a leap of the clock, nobody knows how long the last command held."""
        if self.scrutiny is not Scrutiny.NONE:
            state, last = self.filter, self._reckoning.at(self.commanded_at)
            self._reckoning = Reckoning(self._memory, time)
            state.yaw_offset += last.yaw
            position, velocity = state.fix.carried_to(last)
            state.fix = Fix(Reckoned(time), position, velocity, state.fix.bias)
            self._launch = Fix(state.fix.reckoned, state.fix.position, ZERO)
            self.commanded_at, self._unplaced = time, not self.doubted
            self._checks.checkpoints.clear()

    def _weigh(
        self, sample: Odometry, reckoned: Reckoned, arrival: float, turn: float, interval: float
    ) -> None:
        objection = ""
        if self.filter.samples >= _WARM_UP:
            objection = self._checks.misfit(sample, reckoned, turn, interval)
        if not objection:
            self.filter.correct(sample, reckoned)
            self._accept(sample, arrival, turn)
        elif objection == mismatch.AT_ORIGIN and (self._flies or self.scrutiny is Scrutiny.NONE):
            self._note(objection, arrival)  # As good as no sample: there is nothing to probe.
        elif self.scrutiny is Scrutiny.NONE:
            self._restart(sample, reckoned, arrival)
        else:
            self._note(objection, arrival)
            self._misfits.append(
                (sample.stamp, sample.position, self.filter.fix.carried_to(reckoned))
            )
            self._object(objection, arrival, jumped=True)

    def _bear_repeat(
        self, sample: Odometry, reckoned: Reckoned, arrival: float, turn: float
    ) -> None:
        self.filter.fix = self.filter.steady_fix()
        if objection := self._checks.freeze(reckoned, turn):
            self._object(objection, arrival)
            return
        if sample.orientation != self.orientation:  # That is news: it turns on the spot.
            self.filter.yaw_offset += turn
        self.trusted_at, self.objection, self.orientation = arrival, "", sample.orientation

    def _check_motion(self, arrival: float) -> None:
        if objection := self._checks.disobedience():
            # The fault may have misled the filter for some time before it showed.
            oldest = self._checks.checkpoints[0]
            self._roll_back(oldest.fix, oldest.yaw_offset, objection, arrival)

    def _roll_back(self, fix: Fix, yaw_offset: float, objection: str, time: float) -> None:
        state, self.trusted_at = self.filter, -math.inf
        state.fix, state.usual_bias, state.yaw_offset = fix, fix.bias, yaw_offset
        self._object(objection, time)

    def _meet_changed_feed(
        self, probe: Probe, sample: Odometry, reckoned: Reckoned, arrival: float, turn: float
    ) -> None:
        probe.start_over(arrival)
        self.jumped, self._knows_velocity = True, False
        # A flying vehicle cannot wait for a probe, and need not if the feed returns to it.
        returned = self._flies and not self._checks.misfit(sample, reckoned, turn, 0.0)
        if returned or (self.scrutiny is Scrutiny.NONE and sample.position != ZERO):
            self._restart(sample, reckoned, arrival)

    def _watch_probe(
        self, probe: Probe, sample: Odometry, reckoned: Reckoned, arrival: float, turn: float
    ) -> None:
        state, noise = self.filter, self.filter.position_noise.deviation
        position, velocity = state.fix.carried_to(reckoned)
        # Braking is a probe too, of the believed heading. A feed that shows it knows the velocity,
        # if not the place or the heading.
        braking = self._braked_at < math.inf
        probe.observe(sample.stamp, sample.position, (position, velocity), 0.0 if braking else turn)
        if probe.succeeded(sample.stamp, noise) and noise <= LARGEST_NOISE:
            self._restart(sample, reckoned, arrival)
            return
        if sample.stamp > self._braked_at:
            self._braked_at, response = math.inf, probe.response(noise)
            self._knows_velocity = response.agrees(1.4) or (self.jumped and response.is_unrefuted)
        self._knows_velocity &= math.dist(sample.position, position) < _AIDING_REACH
        if self._knows_velocity and state.twist_agrees and not self._repeating:
            share = min(1.0, _AIDING_RATE * (reckoned.time - state.fix.reckoned.time))
            velocity = geo.add_scaled(velocity, geo.subtract(sample.velocity, velocity), share)
            state.fix = Fix(reckoned, position, velocity, state.fix.bias)

    def _note(self, objection: str, arrival: float) -> None:
        if not self.objection:
            self._objected_at, self._misfits = arrival, []
        self.objection = objection

    def _object(self, objection: str, arrival: float, jumped: bool = False) -> None:
        self._note(objection, arrival)
        if arrival - self.trusted_at > self._patience:
            self._probe, self.jumped = Probe(self._model, self._vehicle.max_speed, arrival), jumped
            self._braked_at = math.inf
            if self._model.acceleration:
                self._braked_at = self._objected_at + _BRAKING_TIME
                for misfit in self._misfits:
                    self._probe.observe(*misfit, 0.0)
            self._knows_velocity, self.epoch = False, self.epoch + 1

    def _accept(self, sample: Odometry, arrival: float, turn: float) -> None:
        self.trusted_at, self.objection = arrival, ""
        self._position, self.orientation = sample.position, sample.orientation
        self.filter.yaw_offset += turn

    def _restart(self, sample: Odometry, reckoned: Reckoned, arrival: float) -> None:
        self.filter.restart(sample, reckoned)
        self._checks.checkpoints.clear()
        self._probe, self.jumped, self._checks.miss = None, self.scrutiny is Scrutiny.NONE, 0.0
        self._unplaced, self.epoch = False, self.epoch + 1
        turn = geo.yaw_of(sample.orientation) - reckoned.yaw - self.filter.yaw_offset
        self._accept(sample, arrival, turn)
