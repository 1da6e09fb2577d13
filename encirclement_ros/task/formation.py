"""What each ring of a team is asked to do. A team with no `rings` has one, whose name is empty."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any, Final, NamedTuple

from encirclement_ros.settings.control import ControllerSettings
from encirclement_ros.settings.rings import LockSettings, RingSettings
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.task.pace import Pace
from encirclement_ros.task.speed import SPEED_KEYS, implied_angular_speed

RING_KEYS: Final = ("radius", "height", "angular_speed", "escape_window")
"""What an order can change of one ring."""
CIRCLE_KEYS: Final = (*RING_KEYS, "arc", "arc_bearing")
"""And of the whole team's."""


class RingTask(NamedTuple):
    name: str
    settings: ControllerSettings
    """With a radius of 0 for a pole."""
    height: float = 0.0
    """From the target, along the normal, m."""
    lock: LockSettings | None = None


class Formation(NamedTuple):
    controller: ControllerSettings
    rings: tuple[RingSettings, ...] = ()

    @classmethod
    def of(cls, setup: RobotSetup) -> Formation:
        return cls(setup.controller, setup.rings or ())

    def changed(self, changes: Mapping[str, Any], ring: str | None = None) -> Formation:
        """Apply the changes that concern the circle, to one ring or else to `controller`."""
        keys = RING_KEYS if ring else CIRCLE_KEYS
        update = {key: changes[key] for key in keys if changes.get(key) is not None}
        if not ring:
            return self._replace(controller=self.controller.copy(update=update))
        rings = (one.copy(update=update) if one.name == ring else one for one in self.rings)
        return self._replace(rings=tuple(rings))

    def tasks(self) -> dict[str, RingTask]:
        if not self.rings:
            return {"": RingTask("", self.controller, self.controller.height)}
        by_name = {ring.name: ring for ring in self.rings}
        return {ring.name: self._task(ring, by_name) for ring in self.rings}

    def idle_keys(self, keys: Collection[str], ring: str | None) -> dict[str, str]:
        """Return those of RING_KEYS that would have no effect there, with why and what to do."""
        tasks, idle = self.tasks(), {}
        named = [one for one in self.rings if ring in (None, one.name)]
        for key in set(keys) & set(RING_KEYS):
            takers = [one for one in named if ring or getattr(one, key) is None]
            affected = [tasks[one.name] for one in takers] if self.rings else [tasks[""]]
            free = [task for task in affected if task.settings.radius and not task.lock]
            if not affected:
                idle[key] = "as every ring has its own; name the ring"
            elif key in ("radius", "height"):
                continue
            elif not free:
                idle[key] = "on a pole or a locked ring; name the ring that sets the speed"
            elif all(SPEED_KEYS[task.settings.mode] != f"controller.{key}" for task in free):
                mode = free[0].settings.mode
                idle[key] = (
                    f"in the {mode} mode; its speed follows from {SPEED_KEYS[mode]}, so set that"
                )
        return idle

    def _task(self, ring: RingSettings, by_name: dict[str, RingSettings]) -> RingTask:
        team = self.controller
        keys = {k: v for k, v in ring if v is not None and k in ControllerSettings.__fields__}
        keys["radius"], keys["height"] = ring.place(team.radius, team.height)
        keys["law"] = team.own_law or None  # A built-in law's name would overrule the ring's mode.
        if ring.gains:
            keys["gains"] = team.gains.copy(update=ring.gains.dict(exclude_unset=True))
        if ring.lock:
            speed = self._task(by_name[ring.lock.to], by_name).settings.angular_speed
            keys |= {"mode": "speed", "angular_speed": speed}
        if not keys["radius"]:
            keys |= {"mode": "speed", "angular_speed": 0.0}
        lock = ring.lock if keys["radius"] else None
        return RingTask(ring.name, team.copy(update=keys), keys["height"], lock)


def ring_speed(
    name: str,
    tasks: Mapping[str, RingTask],
    forcings: Mapping[str, Collection[float]],
    pace: Pace,
    target_speed: float,
) -> float:
    """Return the speed, rad/s, at which a ring ends up turning, given each ring's forcings."""
    task, members = tasks[name], forcings.get(name, ())
    if task.settings.is_arc:
        return 0.0
    if task.lock and forcings.get(task.lock.to):
        return ring_speed(task.lock.to, tasks, forcings, pace, target_speed)
    asked = implied_angular_speed(task.settings, members)
    return (
        asked if task.lock else pace.limit(asked, task.settings.radius, len(members), target_speed)
    )
