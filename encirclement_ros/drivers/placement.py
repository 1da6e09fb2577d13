"""The pose's part of the pre-flight check: can the vehicle be where its feed says?"""

from __future__ import annotations

import math

from encirclement_ros import geometry as geo
from encirclement_ros.drivers.frames import METRES_PER_UNIT, y_up_to_z_up
from encirclement_ros.geometry import Vector
from encirclement_ros.messages import Level, Odometry, Problem
from encirclement_ros.settings.datum import Datum
from encirclement_ros.settings.robot import RobotSetup

_NEAR = 0.5
_FAR = 50.0
"""From its `position`, m: over the first is a warning, and over the second a refusal."""
_ASKEW = 0.15
"""From its `yaw`, rad."""
_HIGHEST_WHEELS = 1.0
_HIGHEST_STANDING = 1.5
"""m. A marker may sit on a mast, and a barometer drifts."""


def placement_problem(setup: RobotSetup, pose: Odometry, on_mark: bool) -> Problem | None:
    """Return an ERROR for what cannot be right, or a WARN for what is only doubtful.

    `on_mark` says that it has not moved yet, and so should be at its `position`.
    """
    if setup.sensing == "onboard":
        return None
    traits, position = setup.vehicle.traits, pose.position
    mark = setup.listed_position if on_mark else None
    if setup.datum and setup.connection.traits.fix_topic and not setup.connection.mocap_topic:
        return _global_problem(setup.datum, position, mark)
    if mark is not None and (fix := _misreading(setup, position, mark)):
        return Problem(Level.ERROR, f"{_away(position, mark)}; {fix}")
    if mark is not None and _distance(setup, position, mark) > _FAR:
        keys = "connection.origin" if setup.connection.origin else "its position"
        return Problem(Level.ERROR, f"{_away(position, mark)}; check connection.unit, and {keys}")
    if _height_is_impossible(setup, position[2]):
        side = "above" if position[2] > 0 else "below"
        return Problem(
            Level.ERROR,
            f"it stands on the ground, but its pose is {abs(position[2]):.1f} m {side} it; check "
            "connection.up, connection.unit, and the z of connection.origin or of the feed's frame",
        )
    if (traits.on_ground or traits.flies) and geo.axes(pose.orientation)[2][2] < 0.7:
        advice = "check connection.up, and the body's axes in motion capture"
        # Wheels steer by their heading, which such a pose does not give.
        level = Level.ERROR if traits.on_ground else Level.WARN
        return Problem(level, f"its pose lies on its side or its back; {advice}")
    if mark is not None and _distance(setup, position, mark) > _NEAR:
        return Problem(Level.WARN, f"{_away(position, mark)}; {_advice(setup)}")
    heading, listed = geo.yaw_of(pose.orientation), setup.listed_yaw
    is_askew = listed is not None and abs(geo.wrap_angle(heading - listed)) > _ASKEW
    if on_mark and is_askew and setup.connection.odom_topic:
        turned = f"its heading is {heading:.2f} rad, but its yaw is listed as {listed:.2f}"
        return Problem(Level.WARN, f"{turned}; {_advice(setup)}")
    return None


def _global_problem(datum: Datum, position: Vector, mark: Vector | None) -> Problem | None:
    """Its global position places it, so it need not be on its mark."""
    if mark is not None and math.dist(position[:2], mark[:2]) > _FAR:
        return Problem(Level.ERROR, f"{_away(position, mark)}; check that, and world.datum")
    if abs(position[2]) <= _HIGHEST_STANDING:
        return None
    if datum.altitude is None:
        return Problem(Level.ERROR, f"it stands on the ground, but at z = {position[2]:.1f} m")
    return Problem(
        Level.ERROR,
        f"it puts the ground {datum.altitude + position[2]:.1f} m above sea level, and "
        f"world.datum.altitude is {datum.altitude:g}; correct that, or on level ground remove it",
    )


def _distance(setup: RobotSetup, position: Vector, mark: Vector) -> float:
    """Whatever height a simulation starts a vehicle at, a real one may stand on the ground."""
    traits, distance = setup.vehicle.traits, math.dist(position, mark)
    if traits.flies or traits.on_ground:
        height = max(0.0, abs(position[2]) - setup.vehicle.height)
        return min(distance, math.hypot(math.dist(position[:2], mark[:2]), height))
    return distance


def _misreading(setup: RobotSetup, position: Vector, mark: Vector) -> str:
    """Return the setting under which the pose would be on its mark, if there is one."""
    connection, distance = setup.connection, _distance(setup, position, mark)
    if distance <= _NEAR:
        return ""
    fits = min(_NEAR, distance / 4, geo.norm(mark) / 2)
    for unit, metres in METRES_PER_UNIT.items():
        factor = metres / METRES_PER_UNIT[connection.unit]
        if _distance(setup, geo.scale(position, factor), mark) < fits:
            return f"it would be there in another unit, so set connection.unit to {unit}"
    x, y, z = position
    up, turned = ("y", y_up_to_z_up(position)) if connection.up == "z" else ("z", (x, z, -y))
    if _distance(setup, turned, mark) < fits:
        return f"it would be there with another axis up, so set connection.up to {up}"
    return ""


def _height_is_impossible(setup: RobotSetup, height: float) -> bool:
    if setup.vehicle.traits.on_ground:
        return abs(height) > _HIGHEST_WHEELS + setup.vehicle.height
    if not setup.vehicle.traits.flies or abs(height) <= _HIGHEST_STANDING:
        return False
    if setup.connection.traits.adapter or height < 0.0:
        return True
    # Only an autopilot knows that it stands. Behind cmd_vel it may hover where it is listed.
    listed = setup.listed_position
    return listed is not None and abs(height - listed[2]) > _HIGHEST_STANDING


def _away(position: Vector, mark: Vector) -> str:
    here, there = (", ".join(f"{value:.2f}" for value in each) for each in (position, mark))
    return f"its pose is ({here}), but its position is listed as ({there})"


def _advice(setup: RobotSetup) -> str:
    if setup.connection.odom_topic:
        return (
            "if it stands on that mark, its odometry did not begin at zero: "
            "correct connection.origin, or set connection.zero_first_pose to true"
        )
    if setup.connection.origin and not setup.connection.mocap_topic:
        return "if it stands on that mark, correct connection.origin"
    return "if it stands on that mark, the feed follows another body or has another origin"
