"""What a controller tells an operator: why it should not be started, and how it is doing."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

from encirclement_ros.claims.held import held_text
from encirclement_ros.claims.space import Space
from encirclement_ros.control.inputs import Inputs
from encirclement_ros.control.routes.detour import Orbit, largest_doubt
from encirclement_ros.control.steering.motion import Motion
from encirclement_ros.geometry import ZERO, Quaternion, Vector, is_at_rest
from encirclement_ros.messages import Claim, ControllerStatus, Level, Problem
from encirclement_ros.ring.membership import Membership
from encirclement_ros.ring.peer import Peer
from encirclement_ros.settings.control import ControllerSettings
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.task.frame import TargetFrame
from encirclement_ros.task.set_points import Task

if TYPE_CHECKING:
    from encirclement_ros.control.routes.wayfinder import Wayfinder


def place_problem(setup: RobotSetup, position: Vector, peers: Iterable[Peer], time: float) -> str:
    """Return why a robot should not be started where it stands, or an empty string."""
    least = 2 * setup.safety_radius
    for peer in peers if setup.sensing == "global" else ():
        if (distance := math.dist(peer.position_at(time, None), position)) <= least:
            return f"it is {distance:.2f} m from {peer.name}; move them over {least:g} m apart"
    fence = setup.safety.geofence
    if fence and not all(fence.min[axis] <= position[axis] <= fence.max[axis] for axis in (0, 1)):
        return "it is outside the geofence"
    return ""


def fence_problem(setup: RobotSetup, frame: TargetFrame | None, radius: float, speed: float) -> str:
    """Return a refusal if the geofence leaves no lap, of a radius (m) and speed (rad/s)."""
    if frame is None or not (setup.safety.geofence and setup.safety.mode == "full" and radius):
        return ""
    x, y, z = (round(each, 1) for each in frame.centre)  # So that noise does not undo the cache.
    w, i, j, k = (round(each, 2) for each in frame.orientation)
    hashable = setup.copy(update={"controller": ControllerSettings()})  # Without a law's options.
    if not is_at_rest(frame.velocity) or _has_lap(hashable, (x, y, z), (w, i, j, k), radius, speed):
        return ""
    return "there is no way round the target inside the geofence; move it, or widen the fence"


@functools.lru_cache(maxsize=32)
def _has_lap(
    setup: RobotSetup, centre: Vector, plane: Quaternion, radius: float, speed: float
) -> bool:
    # Only now, since scipy and shapely cost every robot's process time and memory.
    from encirclement_ros.control.routes.surroundings import Surroundings
    from encirclement_ros.control.routes.wayfinder import Wayfinder

    orbit = Orbit(TargetFrame(centre, ZERO, plane, ZERO), radius, speed, 2)
    return Wayfinder(setup, Surroundings(setup, None)).has_lap(orbit)


def doubt_problem(inputs: Inputs, team: Membership, radius: float) -> str:
    """Return why doubt about its own or a teammate's position bars a circle of a radius, m."""
    most, own = largest_doubt(radius), inputs.odometry
    if inputs.uncertainty > most:
        return f"its position is uncertain by over {most:g} m; check its receiver's accuracy"
    for other in team.nearby.off_formation:
        if own and other.uncertainty > max(most, math.dist(other.position, own.position)):
            return "a teammate's position is so uncertain that it may be here"
    return ""


def space_problem(space: Space | None, time: float) -> Problem | None:
    """Return why a robot can go nowhere, if the team has long granted it nothing."""
    if space is None or not space.is_stalled:
        return None
    if silent := space.silent(time):
        return Problem(Level.WARN, f"it is granted no space while {held_text(silent)}")
    return Problem(
        Level.WARN, "it is granted no space; the team does not hear it, or it is crowded"
    )


def route_condition(wayfinder: Wayfinder) -> tuple[Level, str]:
    """Return how a robot is doing that has no room to circle."""
    if wayfinder.following and wayfinder.following.is_cut_off:
        return Level.WARN, "it finds no way to the target"
    if wayfinder.is_stuck:
        return Level.WARN, "there is no way round the target, so it waits in file"
    return Level.OK, "following in file"


def task_status(setup: RobotSetup, task: Task, held: tuple[Claim, ...]) -> ControllerStatus:
    settings, ring = task.settings, task.ring
    return ControllerStatus(
        setup.name,
        setup.vehicle.platform,
        setup.safety_radius,
        settings.mode,
        settings.radius,
        settings.angular_speed,
        settings.escape_window,
        setup.forcing,
        settings.own_law,
        ring=ring.name or None,
        height=ring.height,
        lock_to=ring.lock.to if ring.lock else None,
        lock_angle=ring.lock.angle if ring.lock else None,
        pace=task.pace if task.pace.lag else None,
        held=held or None,
        orders=task.orders.version if task.orders else 0,
        target=task.target,
        arc=settings.arc,
        arc_bearing=settings.arc and settings.arc_bearing,
    )


def task_values(status: ControllerStatus) -> dict[str, str]:
    hidden = ("name", "own_law", "controllers_heard", "pace", "held")
    return {k: str(v) for k, v in status._asdict().items() if v is not None and k not in hidden}


def team_values(team: Membership, ring_size: int) -> dict[str, str]:
    ring = team.ring
    return {
        "predecessor": ring.predecessor.name if ring.predecessor else "",
        "successor": ring.successor.name if ring.successor else "",
        "robots in ring": str(ring_size or "not yet counted"),
        "watched": ", ".join(sorted(team.watched)),
        "silent": ", ".join(sorted(team.silent.names)),
    }


def error_values(
    team: Membership, frame: TargetFrame, position: Vector, task: Task, motion: Motion
) -> dict[str, str]:
    radius, _, height = frame.cylindrical(position)
    return {
        "radius error (m)": f"{radius - task.radius:.3f}",
        "height error (m)": f"{height:.3f}",
        "phase error (rad)": f"{(team.ring.behind - team.ring.ahead) / 2:.3f}",
        "gap ahead (rad)": f"{team.ring.ahead:.4f}",
        "off its path (m)": f"{motion.off_path:.4f}",
        "speed error (rad/s)": f"{motion.speed_error:.4f}",
        "phase rate (rad/s)": f"{motion.phase_rate:.4f}",
        "changing (s)": f"{task.time_to_go:.1f}",
    } | ({"off its place": f"{motion.off_place:.4f}"} if motion.arc.state else {})
