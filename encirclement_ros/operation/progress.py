"""Whether a team has done what it was told, by the robots' own reports."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Collection

from encirclement_ros.messages import Level
from encirclement_ros.operation.operator import Errand, Operator
from encirclement_ros.operation.status import RobotRow, TeamStatus
from encirclement_ros.settings.platforms import platform_traits
from encirclement_ros.settings.verdict import VerdictSettings

Obstacles = dict[str, str]
"""Why each robot has not done it yet."""
Look = Callable[[TeamStatus, list[RobotRow]], Obstacles]

_LOOK_PERIOD = 0.1
_UNHEARD = ("unheard", "silent")
_AT_REST = ("idle", "landed", "emergency", "standing by")
_EXCUSED = (*_AT_REST, "stopped", "landing", "going home", "steered by hand")
"""A robot in one of these states is no part of the ring, unless a fault put it there."""


def until(
    operator: Operator,
    look: Look,
    names: Callable[[], Collection[str]],
    timeout: float,
    hold: float = 0.0,
) -> Errand[Obstacles]:
    """Wait until `look` has found nothing amiss for `hold` seconds. Return its last word.

    At least two reports of each robot must pass, and both must have come since this call. The first
    may have been on its way since before the last command; the second cannot have been.
    """
    link = operator.link
    deadline, since, held_at = link.team_time() + timeout, link.clock(), math.inf
    while True:
        status, now, wanted = link.status(), link.clock(), names()
        status.expect(wanted)
        rows = [row for row in status.rows(now) if row.name in wanted]
        found = look(status, rows)
        late = [row.name for row in rows if status.reported_at(row.name, now) <= since]
        if found:
            since, held_at = now, math.inf
        elif rows and not late and not link.is_searching():
            if link.team_time() >= held_at:
                return {}
            since, held_at = now, min(held_at, link.team_time() + hold)
        if link.team_time() >= deadline:
            return found or dict.fromkeys(
                late or wanted or ["the team"], "has not confirmed it yet"
            )
        yield from operator.wait(lambda: False, _LOOK_PERIOD)


def not_down(status: TeamStatus, rows: list[RobotRow]) -> Obstacles:
    def is_down(row: RobotRow) -> bool:
        flies = platform_traits(status.values(row.name, "controller").get("platform", "quadrotor"))
        return row.state in _AT_REST or (row.state == "stopped" and not flies.flies)

    return {row.name: _describe(row) for row in rows if not is_down(row)}


def not_home(status: TeamStatus, names: Collection[str]) -> Obstacles:
    away = (name for name in names if status.values(name, "controller").get("at home") != "True")
    return dict.fromkeys(away, "it is at rest, but could not get to where it started")


def not_formed(
    status: TeamStatus, rows: list[RobotRow], orders: int, limits: VerdictSettings
) -> Obstacles:
    """`orders` is the version that all must have."""
    ring = [row for row in rows if row.state not in _EXCUSED or row.level is Level.ERROR]
    if not ring:
        return {row.name: f"{_describe(row)}, and no robot encircles" for row in rows}
    values = {row.name: status.values(row.name, "controller") for row in ring}
    sizes = Counter(own.get("ring") for own in values.values())
    reasons = {
        row.name: _misfit(
            row, values[row.name], orders, sizes[values[row.name].get("ring")], limits
        )
        for row in ring
    }
    # The robots that are merely in the wrong place may be so because of another.
    causes = {row.name for row in ring if row.state != "encircling"}
    return {name: why for name, why in reasons.items() if why and (name in causes or not causes)}


def _misfit(
    row: RobotRow, values: dict[str, str], orders: int, size: int, limits: VerdictSettings
) -> str:
    if row.state != "encircling" or "off its path (m)" not in values:
        return _describe(row)
    if (row.orders or 0) < orders:
        return f"it has not got order {orders}"
    if float(values["changing (s)"]):
        return f"its circle is still changing, for {values['changing (s)']} s"
    position, gap, speed = platform_traits(values["platform"]).tolerances
    position = limits.position_tolerance or max(position, 0.01 * float(values["radius"]))
    if (off_path := float(values["off its path (m)"])) == math.inf:
        return row.complaint or "it has no room to circle"
    if off_path > position:
        return f"it is {off_path:.2f} m from its circle, and may be {position:.2f} m"
    error = abs(float(values["gap ahead (rad)"]) * size / math.tau - 1.0)
    if "off its place" in values:  # An arc has not come to rest while its middle still turns.
        error = max(float(values["off its place"]), abs(float(values["phase rate (rad/s)"])) / 2)
    if error > (gap := limits.gap_tolerance or gap):
        return f"its gap to {row.successor} is {error:.0%} off, and may be {gap:.0%}"
    speed = limits.speed_tolerance or max(speed * abs(float(values["phase rate (rad/s)"])), 0.01)
    if (error := abs(float(values["speed error (rad/s)"]))) > speed:
        return f"its angular speed is {error:.3f} rad/s off, and may be {speed:.3f} rad/s"
    return ""


def _describe(row: RobotRow) -> str:
    if row.state in _UNHEARD:
        return row.complaint
    return f"it is {row.state.replace('_', ' ')}" + f" ({row.complaint})" * bool(row.complaint)
