"""The part of its view that only a user's law is given, since it is dear to make."""

from __future__ import annotations

from encirclement_ros import geometry as geo
from encirclement_ros.control.laws.law import Neighbor, View
from encirclement_ros.geometry import Vector
from encirclement_ros.ring.membership import Membership
from encirclement_ros.task.frame import TargetFrame


def with_company(view: View, team: Membership, frame: TargetFrame, position: Vector) -> View:
    others = {}
    for peer, place in team.places(view.time, frame):
        radius, _, height = frame.cylindrical(place)
        phase, offset = geo.wrap_angle(peer.phase_at(view.time)), geo.subtract(place, position)
        shared = dict(peer.state.shared or ())
        others[peer] = Neighbor(peer.name, radius, phase, height, offset, shared)
    ahead, behind = team.ring.successor, team.ring.predecessor
    return view._replace(
        neighbors=tuple(sorted(others.values(), key=lambda other: other.name)),
        ahead=others[ahead] if ahead else None,
        behind=others[behind] if behind else None,
    )
