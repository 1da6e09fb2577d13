"""Where a robot that has fallen silent may be, by what it last said."""

from __future__ import annotations

from typing import NamedTuple

from encirclement_ros.geometry import ZERO, Vector, add, limit_norm, subtract

CRAMPED = 3.0
"""A way shorter than this, in separations, has been cut short by something beside it."""

Edge = tuple[Vector, Vector]


class Promise(NamedTuple):
    """A silent robot is on its way from `position` until `clear_at`, and then at `refuge`."""

    position: Vector
    refuge: Vector
    uncertainty: float
    lost_at: float
    clear_at: float
    overrun: Vector = ZERO
    """How far it may go on from `position` before it turns for the refuge."""
    delay: float = 0.0
    """How much later, s, it may arrive, because others stand in its way. The ring does not wait."""
    sweep: Vector = ZERO
    """How far its refuge moved on before it noticed. Others may have heard a later promise."""

    @property
    def stop(self) -> Vector:
        return add(self.position, self.overrun)

    def detour(self, step_off: float) -> list[Edge]:
        """Return the far side of its way: on to its stop, `step_off` m outwards, and back."""
        stop = self.stop
        corner = add(stop, limit_norm(subtract(self.refuge, self.position), step_off))
        return [(self.position, stop), (stop, corner), (corner, self.refuge)]
