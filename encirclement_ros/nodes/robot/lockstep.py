"""A tracker node that can answer every step of the built-in simulator, which waits for it."""

from __future__ import annotations

from encirclement_ros.nodes.robot.tracker import TrackerNode
from encirclement_ros.nodes.runtime.clocks import INSTANT, SimulatedClock
from encirclement_ros.nodes.runtime.host import Host, spin

REMINDERS_FOR_A_REFERENCE = 10
"""How often the simulator repeats a step before the tracker answers it without a reference."""


class LockstepTrackerNode(TrackerNode):
    """With `lockstep` false, which is the default, it is a plain TrackerNode."""

    def __init__(self, host: Host, namespace: str | None = None) -> None:
        super().__init__(host, namespace)
        self._lockstep: bool = self.option(
            "lockstep", False, "Answer every step of the built-in simulator, which waits for it."
        )
        self._reminders = 0
        if self._lockstep and isinstance(self.clock, SimulatedClock):
            self.clock.on_repeat.append(self._answer_again)

    def housekeep(self) -> None:
        if not self._lockstep:  # Looking at the graph is dear, and the simulator's types are right.
            super().housekeep()

    def _act_at_once(self) -> None:
        if not self._lockstep:
            super()._act_at_once()

    def _pulse(self, now: float) -> None:
        self._reminders = 0
        super()._pulse(now)

    def _is_status_due(self, now: float) -> bool:
        # With no command to give, the status is the answer.
        return (self._lockstep and self._command is None) or super()._is_status_due(now)

    def _answer_again(self) -> None:
        now = self.now()
        self._reminders += 1
        if self._awaits_reference and self._reminders >= REMINDERS_FOR_A_REFERENCE:
            self._tick(now)
        elif abs(now - self._ticked_at) < INSTANT:
            if self._command is not None:
                self.output.send(self._command, now)
            self._statuses.send(self.tracker.status(now))


def main() -> int:
    return spin(LockstepTrackerNode)
