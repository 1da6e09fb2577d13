"""Time as a robot can trust it: its own clock may jump, and its neighbours' may be wrong."""

from __future__ import annotations

import math
from typing import Final

STALE_AFTER: Final = 0.3
"""Age, s, at which a pose, an estimate or a reference stops being acted on."""


def stale_after(period: float) -> float:
    """Return the age, s, at which data that comes every `period` seconds is stale."""
    return max(STALE_AFTER, 1.5 * period)


class Timeline:
    """Maps a host's clock to one that never runs backwards, and foreign stamps on to that."""

    def __init__(
        self, expected_delay: float = 0.0, jitter: float = 0.0, period: float = 0.0
    ) -> None:
        """All are in seconds. A message may also wait for one `period` of its receiver."""
        self._expected_delay = expected_delay
        self._longest_delay = stale_after(period) + expected_delay + jitter
        self._latest = -math.inf
        self._shift = 0.0
        self._problem = self._culprit = ""
        self._problem_until, self._size = -math.inf, 0.0

    def steady(self, now: float) -> float:
        """Return the steady time for a reading of the host's clock."""
        time = now + self._shift
        if time < self._latest:
            # Callbacks that race a tick read the clock slightly out of order; that is no jump.
            if self._latest - time > STALE_AFTER:
                self._report(f"this clock jumped back by {self._latest - time:.1f} s")
                self._shift += self._latest - time
            return self._latest
        self._latest = time
        return time

    def sent_at(self, stamp: float, now: float, sender: str, *, on_board: bool = False) -> float:
        """Return the steady time that a message arriving now describes.

        A stamp is believed only if it could be a transit time. Otherwise the clocks disagree, and
        the message is taken to have had the expected delay, or none if it came from on board.
        """
        arrival, transit = now + self._shift, now - stamp
        if arrival != self._latest:
            arrival = self.steady(now)
        # A simulated clock arrives by message too, so a stamp can lead it by a step.
        if -0.11 <= transit <= self._longest_delay:
            return arrival - transit
        delay = 0.0 if on_board else self._expected_delay
        lead = delay - transit
        # One late message must not hide a clock that is far off.
        if not self.problem or abs(lead) > 2 * self._size:
            self._report(f"the clock of {sender} {_describe_offset(lead)}", sender, abs(lead))
        elif sender == self._culprit:  # The same words, so that it is logged once.
            self._report(self._problem, sender, self._size)
        return arrival - delay

    @property
    def problem(self) -> str:
        """What has lately been wrong with the clocks, or an empty string."""
        return self._problem if self._latest < self._problem_until else ""

    def _report(self, problem: str, culprit: str = "", size: float = math.inf) -> None:
        """`size` is how far the culprit's clock is off, s."""
        self._problem, self._culprit, self._size = problem, culprit, size
        self._problem_until = self._latest + 5.0


def _describe_offset(lead: float) -> str:
    if not abs(lead) < 1e6:
        return "counts from another origin: set use_sim_time alike on every node"
    return f"is {abs(lead):.1f} s {'ahead' if lead > 0 else 'behind'}; using arrival times"


def arrival_of(sent: int | None, received: int | None, last_look: int, this_look: int) -> int:
    """Return when a queued message came, from the middleware's stamps. All are ns of wall time.

    Cyclone DDS stamps a message as received when it is taken. The sender's stamp is then the best
    guess, as far as it lies between the two looks at the queue.
    """
    if received and received < this_look:
        return received
    return min(max(sent or this_look, last_look), this_look)
