"""Whether a robot that is about to join and each of the others hear each other.

The middleware connects robots pair by pair, some seconds apart. Two that are not yet connected each
take the other for dead or absent, and would circle through each other. So beacons list whom their
senders hear, and a robot compares those lists with its own.
"""

from __future__ import annotations

from encirclement_ros.messages import Standing
from encirclement_ros.ring.presence import GREETING_TIME
from encirclement_ros.ring.roster import CAPACITY, Roster

_COUNTING_OR_CUT_OFF = (Standing.PAUSED, Standing.WITHDRAWN)
"""The count settles who hears these."""


def names_heard(roster: Roster, uptime: float) -> tuple[str, ...] | None:
    """Return the list for a beacon, or None if a name might be missing for no fault."""
    return tuple(roster.peers) if uptime >= GREETING_TIME and _is_complete(roster) else None


def missing_link(name: str, roster: Roster) -> str:
    """Return a link that the robot of this name lacks, in words, or an empty string."""
    if not _is_complete(roster):
        return ""
    for peer in roster.peers.values():
        if peer.hears is None or peer.state.standing in _COUNTING_OR_CUT_OFF:
            continue
        # One that is no member stands still, and makes this check itself before it moves.
        if name not in peer.hears and peer.state.standing is not Standing.OUT:
            return f"{peer.name} does not hear it"
        if unheard := set(peer.hears).difference(roster.peers, (name,)):
            return f"it does not hear {min(unheard)}, though {peer.name} does"
    return ""


def _is_complete(roster: Roster) -> bool:
    return not roster.is_partial and len(roster.peers) <= CAPACITY
