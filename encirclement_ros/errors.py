"""The errors that the user can put right, as opposed to faults in this program."""

from __future__ import annotations

EXIT_FAILED = 1
EXIT_BAD_INPUT = 2
EXIT_INTERRUPTED = 130


class InputError(Exception):
    """Bad input. The message is one line that says where the fault is and how to fix it."""


class TeamError(Exception):
    """Robots refused a command, did not answer it, or did not carry it out in time."""

    def __init__(
        self, action: str, reasons: dict[str, str], accepted: dict[str, str] | None = None
    ) -> None:
        super().__init__(action, reasons, accepted)
        self.action = action
        self.reasons = reasons
        """By the name of each robot that failed. Empty if no robot was found at all."""
        self.accepted = accepted or {}
        """What each of the others answered."""

    def __str__(self) -> str:
        reasons = "; ".join(f"{name}: {reason}" for name, reason in self.reasons.items())
        nobody = "no robot was found; check ROS_DOMAIN_ID and the namespace"
        return f"{self.action} failed: {reasons or nobody}"
