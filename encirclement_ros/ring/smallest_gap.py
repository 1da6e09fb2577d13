"""A decentralised lower bound on the ring's smallest gap, from which sigma follows (section 4.4).

This is min-consensus in windows. The paper's window is a fixed number of ticks, which needs a
bound on the team's size and a lossless network. Here the census leader opens a window, and closes
it when it has come back round the ring. Each robot contributes the least that its own gap has been
since the window before, so all contributions cover one common instant: the opening. The result is
thus at most the smallest gap at that instant, which under Controller 1 never shrinks.
"""

from __future__ import annotations

from encirclement_ros.messages import GapWindow, PeerState


class SmallestGap:
    def __init__(self, name: str) -> None:
        self._name = name
        self._leading = False
        self._least_before = self._least_since = 0.0
        self.window = GapWindow()

    def update(self, gap: float, predecessor: PeerState | None, leading: bool) -> None:
        """Take this robot's gap, rad; pass 0 while the ring is not yet agreed."""
        number, running, result = self.window
        if predecessor is None:
            running = result = gap
        elif not leading:
            heard = predecessor.gap_window
            if heard.number != number:
                self._least_before, self._least_since = self._least_since, gap
            self._least_since = min(self._least_since, gap)
            number, result = heard.number, heard.result
            running = min(heard.running, self._least_before, self._least_since)
        elif not self._leading:
            number, running, result = number + 1, 0.0, 0.0
            self._least_before = self._least_since = 0.0
        elif predecessor.census.leader == self._name and predecessor.gap_window.number == number:
            number, running, result = number + 1, gap, predecessor.gap_window.running
        self._leading = leading and predecessor is not None
        self.window = GapWindow(number, running, min(result, gap))
