"""Several rings round one target."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, Literal

from encirclement_ros.settings.base import Field, Section, pydantic, same_as
from encirclement_ros.settings.control import ControllerSettings, Gains
from encirclement_ros.settings.fields import KeyedError, quote, suggest

MAX_RINGS = 32
RING_NAME = r"^[A-Za-z][A-Za-z0-9_]{0,63}$"


class LockSettings(Section):
    to: str = Field(
        ..., description="The ring whose speed it takes, and whose pattern it keeps to."
    )
    angle: float = Field(0.0, ge=-10, le=10, description="Ahead of that ring's pattern, rad.")


class RingSettings(Section):
    """A key that is None comes from `controller`."""

    name: str = Field(
        ...,
        regex=RING_NAME,
        allowed="up to 64 letters, digits and underscores, starting with a letter, as in 'ring_2'",
        description="Letters, digits and underscores.",
    )
    radius: float | None = Field(
        None, ge=0, le=1e4, description="m. A ring of radius 0 is a pole, and holds one robot."
    )
    height: float | None = Field(
        None,
        ge=-1e4,
        le=1e4,
        description="From the target, along the normal, m. Wheels ignore it.",
    )
    latitude: float | None = Field(
        None,
        ge=-1.5708,
        le=1.5708,
        description="Gives the radius, and the default height, of a ring on a sphere of "
        "`controller.radius` round the target; rad above the plane.",
    )
    lock: LockSettings | None = Field(None, description="Keeps it in step with another ring.")
    mode: Literal["speed", "escape_window", "consensus"] | None = same_as(
        ControllerSettings, "mode"
    )
    angular_speed: float | None = same_as(ControllerSettings, "angular_speed")
    escape_window: float | None = same_as(ControllerSettings, "escape_window")
    spacing: Literal["neighbors", "slots"] | None = same_as(ControllerSettings, "spacing")
    heading: Literal["hold", "target", "travel"] | None = same_as(ControllerSettings, "heading")
    max_yaw_rate: float | None = same_as(ControllerSettings, "max_yaw_rate")
    gains: Gains | None = Field(
        None, description="Those that it leaves out come from `controller`."
    )

    @pydantic.root_validator(skip_on_failure=True)
    def _placed_once(cls, values: dict[str, Any]) -> dict[str, Any]:
        if values["latitude"] is not None and values["radius"] is not None:
            raise KeyedError(("radius",), "follows from latitude; remove one of the two")
        return values

    @property
    def is_on_sphere(self) -> bool:
        return self.latitude is not None and self.radius is None and self.height is None

    def place(self, sphere: float, centre: float) -> tuple[float, float]:
        """Return its radius and height, m, given the radius and the height of `controller`."""
        latitude = self.latitude or 0.0
        radius = sphere * math.cos(latitude) if math.cos(latitude) > 1e-3 else 0.0
        return (
            radius if self.radius is None else self.radius,
            centre + sphere * math.sin(latitude) if self.height is None else self.height,
        )


def check_rings(rings: Sequence[RingSettings]) -> None:
    """Raise a KeyedError, below the list, for a repeated name or a lock that leads nowhere."""
    if len(rings) > MAX_RINGS:
        raise ValueError(f"{len(rings)} rings are more than the limit of {MAX_RINGS}; list fewer")
    locks: dict[str, LockSettings | None] = {}
    for index, ring in enumerate(rings):
        if ring.name in locks:
            raise KeyedError((index, "name"), f"{ring.name!r} is repeated; give each ring its own")
        locks[ring.name] = ring.lock
    for index, ring in enumerate(rings):
        if ring.lock and ring.lock.to not in locks:
            raise KeyedError((index, "lock", "to"), unknown_ring(ring.lock.to, list(locks)))
    for index, ring in enumerate(rings):
        lock = ring.lock
        for _ in rings:
            lock = lock and locks[lock.to]
        if lock:
            raise KeyedError((index, "lock"), "these locks go round in a loop; remove one of them")


def unknown_ring(name: str, known: Sequence[str]) -> str:
    if not any(known):
        return f"no ring is named {quote(name)}; the scenario has neither `rings` nor a `shape`"
    return f"no ring is named {quote(name)}; {suggest(name, known)}"
