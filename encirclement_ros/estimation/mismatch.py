"""Whether a pose is where the commands have led since an earlier one, and if not, what it does."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

from encirclement_ros import geometry as geo
from encirclement_ros.estimation.own_state import Fix
from encirclement_ros.estimation.reckoning import MotionModel, Reckoned
from encirclement_ros.geometry import Vector

DISOBEYS = "the pose does not follow the commands"
FROZEN = f"{DISOBEYS}: it stands still; the feed is frozen, or the robot is stuck or lifted"
AT_ORIGIN = "the pose has dropped to 0, 0, 0, as from a feed that has lost the body"
SIGMAS = 5.0
HEADING_ALLOWANCE = 0.35
"""rad."""
_TIMING = 0.05
"""How wrong a stamp may be, s."""


class Checkpoint(NamedTuple):
    """A trusted state, from which later ones must follow."""

    fix: Fix
    yaw_offset: float
    """The heading less the sum of the commanded turns, rad, not wrapped."""
    spread: float
    """How wrong its position may be, m."""
    velocity: Vector
    """As it was estimated. That of `fix` is the commanded one, unless the model is inertial."""
    slip: float
    """How wrong that may be, m/s."""
    push: float
    """The unknown acceleration that is allowed for, m/s^2."""


def excess(
    model: MotionModel,
    start: Checkpoint,
    now: Reckoned,
    position: Vector,
    velocity: Vector,
    spread: float,
) -> float:
    """Return by how much, m, a position that is good to `spread` is too far from the expected."""
    expected, due = start.fix.carried_to(now)
    then, miss = start.fix.reckoned, geo.subtract(position, expected)
    elapsed = now.time - then.time
    allowed = model.distance + math.hypot(start.spread, spread) + _TIMING * geo.norm(due)
    if model.acceleration:
        # Downwash and a sagging battery act on the height.
        miss = (miss[0], miss[1], miss[2] / 2)
        return geo.norm(miss) - allowed - (start.slip + start.push * elapsed / 2) * elapsed
    # A slow vehicle may not have made a change yet, but none makes the opposite one.
    change = geo.subtract(now.velocity, then.velocity)
    miss = _excused(miss, change, -min(model.lag, elapsed / 2), model.lag)
    # It may also still be catching up with a change from before the checkpoint.
    miss = _excused(miss, geo.subtract(velocity, start.velocity), -model.lag, 0.0)
    miss = _excused(miss, geo.subtract(now.position, then.position), -model.share, model.share)
    return geo.norm(miss) - allowed - model.veer * (now.path - then.path) - model.speed * elapsed


def _excused(miss: Vector, way: Vector, least: float, most: float) -> Vector:
    """Return what is left of a miss after the best multiple of `way` between two bounds."""
    square = geo.dot(way, way)
    if not square:
        return miss
    return geo.add_scaled(miss, way, -geo.clamp(geo.dot(miss, way) / square, least, most))


def turn_allowance(model: MotionModel, then: Reckoned, now: Reckoned) -> float:
    """Return how far, rad, a wheeled robot's heading may stray from the commanded turns."""
    late = min(model.lag, now.time - then.time) * max(abs(now.turn_rate), abs(then.turn_rate))
    return HEADING_ALLOWANCE + (model.share + model.veer) * (now.turned - then.turned) + late


def describe_motion(model: MotionModel, start: Fix, now: Reckoned, position: Vector) -> str:
    """Name the likely cause of a motion that is not the commanded one."""
    base = start.position
    if model.acceleration:
        base = geo.add_scaled(base, start.velocity, now.time - start.reckoned.time)
    asked, seen = geo.subtract(start.carried_to(now)[0], base), geo.subtract(position, base)
    if geo.norm(asked) < model.distance / 2:
        return f"{DISOBEYS}: it moves by itself; the feed drifts, or the robot is pushed or carried"
    ratio = geo.norm(seen) / geo.norm(asked)
    if ratio < 0.3:
        return FROZEN
    if ratio > 2.5:
        return f"{DISOBEYS}: it moves too far; the robot is carried, or connection.unit is wrong"
    angle = cmath.phase(complex(*seen[:2]) * complex(*asked[:2]).conjugate())
    if abs(angle) > 0.4 and math.hypot(*seen[:2]) > abs(seen[2]):
        return (
            f"{DISOBEYS}: it moves {_degrees(angle)} off their direction; "
            "check the body's heading in motion capture, and connection.up"
        )
    return f"{DISOBEYS}; check connection.unit and connection.up, and that nothing pushes it"


def describe_jump(position: Vector) -> str:
    if position == geo.ZERO:
        return AT_ORIGIN
    return "the pose jumped; the feed has taken another body for it, or the robot was carried"


def describe_turn(angle: float) -> str:
    return (
        f"{DISOBEYS}: its heading is {_degrees(angle)} off; "
        "motion capture may have flipped a symmetric body"
    )


def _degrees(angle: float) -> str:
    """Round coarsely, so that noise does not change the words and have them logged again."""
    return f"about {15 * round(abs(math.degrees(geo.wrap_angle(angle))) / 15)} degrees"
