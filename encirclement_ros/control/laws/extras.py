"""What a user's law says besides its rates: the numbers that it shares, and its goal."""

from __future__ import annotations

import inspect
import math
import reprlib

from encirclement_ros import geometry as geo
from encirclement_ros.control.laws.law import LONGEST_KEY, MOST_SHARED, Law, View
from encirclement_ros.messages import LawGoal, SharedNumber


def shared_by(law: Law) -> tuple[SharedNumber, ...] | None:
    """Raises ValueError. A `share` that is no dict is the law's own affair."""
    if not isinstance(share := law.share, dict) or not share:
        return None
    if len(share) > MOST_SHARED:
        raise ValueError(f"self.share has {len(share)} numbers; keep at most {MOST_SHARED}")
    for key, value in share.items():
        is_name = isinstance(key, str) and key.isascii() and key.isidentifier()
        if not is_name or len(key) > LONGEST_KEY:
            fix = f"use a name of up to {LONGEST_KEY} letters, digits and underscores"
            raise ValueError(f"self.share has the key {reprlib.repr(key)}; {fix}")
        if not _is_number(value):
            raise ValueError(f"self.share[{key!r}] is {reprlib.repr(value)}; give a finite number")
    return tuple(SharedNumber(key, float(value)) for key, value in share.items())


def has_goal(law: Law) -> bool:
    """A law may also use the name for something of its own."""
    is_own = inspect.ismethod(law.goal) and law.goal.__func__ is not Law.goal
    return is_own and len(inspect.signature(law.goal).parameters) == 1


def goal_of(law: Law, view: View, turning: float) -> LawGoal | None:
    """Return where it means to be at the next tick, which is when it is judged by that."""
    phase = geo.wrap_angle(view.phase + turning * view.period)
    goal = law.goal(view._replace(time=view.time + view.period, phase=phase))
    if goal is None:
        return None
    if not (hasattr(goal, "__len__") and len(goal) == 2 and all(map(_is_number, goal))):
        raise ValueError(f"goal returned {reprlib.repr(goal)}; return a radius and a height")
    return LawGoal(float(goal[0]), float(goal[1]))


def _is_number(value: object) -> bool:
    try:
        return math.isfinite(value)  # type: ignore[arg-type]
    except (TypeError, OverflowError):
        return False
