"""A robot's two ring neighbours: whoever is next in phase, either way, right now.

The paper fixes the order at the start. Going by the present order gives the same ring for as long
as that order is kept, and mends it after an overtaking, so the gaps always sum to one turn.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Final

from encirclement_ros.ring.peer import Peer

JUMP: Final = 0.3
"""A change of gap within one tick, rad, that means an overtaking or a robot carried elsewhere."""


class Ring:
    def __init__(self) -> None:
        self.predecessor: Peer | None = None
        self.successor: Peer | None = None
        self.behind = math.tau
        """The gap from the predecessor, rad: the paper's delta. A lone robot's is a whole turn."""
        self.ahead = math.tau
        self.contenders: tuple[Peer, ...] = ()
        """The robots that seem nearest, to be listened to so that the truth comes out."""

    def choose(self, peers: Iterable[Peer], phase: float, time: float, steady: bool) -> None:
        """Choose the nearest robot on each side.

        A phase extrapolated from a beacon can be well off. So while the present neighbours are
        there and `steady`, only a robot heard at every tick can take their place.
        """
        ahead = {peer: (peer.phase_at(time) - phase) % math.tau for peer in peers}
        present = (self.predecessor, self.successor)
        if not ahead:
            self.predecessor = self.successor = None
            self.behind, self.ahead, self.contenders = math.tau, math.tau, ()
            return
        order = sorted(ahead, key=ahead.__getitem__)
        self.contenders = (order[-1], order[0])
        if steady and all(peer in ahead for peer in present):
            order = [peer for peer in order if peer.is_streaming or peer in present]
        self.predecessor, self.successor = order[-1], order[0]
        self.behind, self.ahead = math.tau - ahead[order[-1]], ahead[order[0]]

    def measure(self, phase: float, time: float) -> bool:
        """Update the gaps, and return whether the same neighbours can still be trusted."""
        if self.predecessor is None or self.successor is None:
            return True
        behind = (phase - self.predecessor.phase_at(time)) % math.tau
        ahead = (self.successor.phase_at(time) - phase) % math.tau
        steady = abs(behind - self.behind) < JUMP and abs(ahead - self.ahead) < JUMP
        self.behind, self.ahead = behind, ahead
        return steady

    def is_acknowledged(self, name: str) -> bool:
        """Return whether both neighbours name this robot as theirs."""
        if self.predecessor is None or self.successor is None:
            return True
        return self.predecessor.state.successor == name == self.successor.state.predecessor
