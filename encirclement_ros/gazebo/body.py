"""One model in Gazebo, as the bridge lets us see it and command it."""

from __future__ import annotations

import math
from collections import deque
from typing import Any, Protocol

from encirclement_ros import geometry as geo
from encirclement_ros.errors import InputError
from encirclement_ros.gazebo import bridge
from encirclement_ros.gazebo.bridge import Channel
from encirclement_ros.gazebo.layout import GazeboLayout, Placement
from encirclement_ros.geometry import ZERO, Quaternion, Vector
from encirclement_ros.messages import Odometry
from encirclement_ros.states import TrackerState
from encirclement_ros.timing import stale_after
from encirclement_ros.tracking import tracker_rate
from encirclement_ros.wire.conversions import to_body

_JUMP_SPEED = 1.0
"""A body that moves this much faster, m/s, than twice its last speed has been carried."""
_JUMP_TURN_RATE = 20.0
"""rad/s."""
_CUE_REPEAT = 0.25
_CUE_PATIENCE = 5.0
"""How often an unanswered cue is repeated, and for how long, s."""


class Sender(Protocol):
    def __call__(self, channel: Channel, name: str, value: Any, /) -> None:
        """Send a value to Gazebo, on a channel of the body that is named."""


class PoseDifferentiator:
    """Odometry at each tick, from Gazebo's poses alone.

    Gazebo's own twist is a mean over ten steps. It lags, and for the ten steps after a spawn or a
    jump it holds that jump divided by the time step: a thousand metres a second.
    """

    def __init__(self, tick_rate: float, position: Vector, orientation: Quaternion) -> None:
        self.state = Odometry(0.0, position, ZERO, orientation)
        self.newest_tick = 0
        self._tick_rate = tick_rate
        self._poses: deque[tuple[int, Vector, Quaternion]] = deque()
        self._measured = self.state
        self._jumped = False

    def receive(self, tick: int, position: Vector, orientation: Quaternion) -> None:
        if tick > self.newest_tick:
            self.newest_tick = tick
            self._poses.append((tick, position, orientation))

    def advance(self, tick: int) -> None:
        """Move `state` on to a tick. One whose pose was lost is bridged at constant velocity."""
        while self._poses and self._poses[0][0] <= tick:
            self._measure(*self._poses.popleft())
        measured, time = self._measured, tick / self._tick_rate
        position = geo.add_scaled(measured.position, measured.velocity, time - measured.stamp)
        self.state = Odometry(time, position, *measured[2:])

    def _measure(self, tick: int, position: Vector, orientation: Quaternion) -> None:
        last, time = self._measured, tick / self._tick_rate
        rate = 1.0 / (time - last.stamp)
        velocity = geo.scale(geo.subtract(position, last.position), rate)
        turn = geo.to_rotation_vector(geo.multiply(geo.inverse(last.orientation), orientation))
        body_rates = geo.scale(turn, rate)
        sudden = (
            geo.norm(velocity) > 2 * geo.norm(last.velocity) + _JUMP_SPEED
            or geo.norm(body_rates) > _JUMP_TURN_RATE
        )
        # Twice in a row is no jump: it really moves that fast.
        self._jumped = sudden and not self._jumped
        if self._jumped:
            velocity, body_rates = last.velocity, last.body_rates
        self._measured = Odometry(time, position, velocity, orientation, body_rates)


class GazeboBody:
    """Keeps the watchdog that Gazebo lacks: there, the last command holds for ever."""

    def __init__(self, layout: GazeboLayout, name: str, send: Sender) -> None:
        self.name, self._layout, self._send = name, layout, send
        setup, start = layout.setups[name], layout.starts[name]
        self.true_motion = PoseDifferentiator(
            layout.tick_rate, start.position, geo.from_yaw(start.yaw)
        )
        self.wheel_motion = (
            PoseDifferentiator(layout.tick_rate, ZERO, geo.IDENTITY) if layout.onboard else None
        )
        self.state = self.true_motion.state
        """The true state at the present tick."""
        self._vehicle, self._traits = setup.vehicle, setup.vehicle.traits
        self._timeout = stale_after(1.0 / tracker_rate(setup))
        self._deadline = math.inf
        self._rotors_enabled = True
        self._grounded = False
        self._anchor: Vector | None = None
        """Where a quadrotor without commands hovers."""
        self._jump: _Jump | None = None

    def advance(self, tick: int) -> None:
        self.true_motion.advance(tick)
        if self.wheel_motion is not None:
            self.wheel_motion.advance(tick)
        self.state = self.true_motion.state
        if self._traits.on_ground:
            # Contact lets it sink by a hair, which is no error of height.
            x, y, z = self.state.position
            self.state = self.state._replace(position=(x, y, z if z > 1e-3 else 0.0))
        if self._jump is not None:
            self._follow_jump(self._jump)
        if self.state.stamp >= self._deadline:
            self.halt()
        elif self._anchor is not None:
            self._hover(self._anchor)

    def command(self, velocity: Vector, yaw_rate: float) -> None:
        """Pass on a body-frame twist, m/s and rad/s. One that is not finite counts as none."""
        if geo.is_finite((*velocity, yaw_rate)) and not self._grounded:
            self._enable_rotors(True)
            self._drive(velocity, yaw_rate)
            self._deadline, self._anchor = self.state.stamp + self._timeout, None

    def halt(self) -> None:
        """Stop or hover, as a base or an autopilot does when its commands end."""
        self._deadline = math.inf
        self._drive(ZERO, 0.0)
        _, position, velocity, _, _ = self.state
        hovers = self._layout.is_airborne(self.name, position) and not self._grounded
        self._enable_rotors(hovers)
        resting_place = geo.add_scaled(position, velocity, self._vehicle.velocity_lag)
        self._anchor = resting_place if hovers else None

    def follow_tracker(self, state: TrackerState) -> None:
        """Stop the rotors after a landing or in an emergency, which no twist can ask for."""
        if self._traits.flies and state is not TrackerState.IDLE:
            self._grounded = state in (TrackerState.LANDED, TrackerState.EMERGENCY)
            if self._grounded:
                self.halt()

    def place(self, placement: Placement, cue: str) -> None:
        """Have Gazebo put it elsewhere. It counts as there for the tick or two that this takes."""
        time, position = self.state.stamp, placement.position
        halfway = math.dist(self.true_motion.state.position, position) / 2
        self._jump = _Jump(placement, cue, max(0.05, halfway), time)
        self.state = Odometry(time, position, ZERO, geo.from_yaw(placement.yaw))
        self._send(bridge.CUE, "", cue)
        self.halt()

    def _drive(self, velocity: Vector, yaw_rate: float) -> None:
        if self._traits.flies:
            # Gazebo's velocity loop has no integrator, so the rotors' drag would hold it back.
            boost = 1.0 + self._vehicle.drag * self._vehicle.velocity_lag
            velocity = (velocity[0] * boost, velocity[1] * boost, velocity[2])
        self._send(bridge.CMD_VEL, self.name, (0.0, velocity, yaw_rate))

    def _hover(self, anchor: Vector) -> None:
        """Hold a position, where a zero velocity would drift with the wind."""
        _, position, velocity, orientation, _ = self.state
        lag = self._vehicle.velocity_lag
        error = geo.subtract(anchor, geo.add_scaled(position, velocity, lag))
        wanted = geo.limit_norm(geo.scale(error, 1.0 / lag), self._vehicle.max_speed or math.inf)
        self._drive(to_body(orientation, wanted), 0.0)

    def _follow_jump(self, jump: _Jump) -> None:
        time, placement = self.state.stamp, jump.placement
        if math.dist(self.state.position, placement.position) <= jump.tolerance:
            self._jump = None
            return
        if time - jump.asked_at > _CUE_PATIENCE:
            raise InputError(
                f"Gazebo did not move {self.name} when asked; "
                "check that it runs the world that was generated for this scenario"
            )
        if time - jump.repeated_at > _CUE_REPEAT:
            jump.repeated_at = time
            self._send(bridge.CUE, "", jump.cue)
        self.state = Odometry(time, placement.position, ZERO, geo.from_yaw(placement.yaw))

    def _enable_rotors(self, enabled: bool) -> None:
        if self._traits.flies and enabled != self._rotors_enabled:
            self._rotors_enabled = enabled
            self._send(bridge.ROTORS, self.name, enabled)


class _Jump:
    """A placement that Gazebo's poses do not show yet."""

    def __init__(self, placement: Placement, cue: str, tolerance: float, time: float) -> None:
        self.placement, self.cue, self.tolerance = placement, cue, tolerance
        self.asked_at = self.repeated_at = time
