"""Brings a feed's pose into metres, with z up, in the world frame."""

from __future__ import annotations

import math
from typing import NamedTuple

from encirclement_ros import geometry as geo
from encirclement_ros.geometry import IDENTITY, ZERO, Vector
from encirclement_ros.messages import Odometry

METRES_PER_UNIT = {"m": 1.0, "cm": 0.01, "mm": 0.001}
_DEEPEST_TREE = 32


class BodyPose(NamedTuple):
    """A pose as a feed gives it. A name that the message does not have is empty."""

    body: str
    frame: str
    pose: Odometry


def y_up_to_z_up(vector: Vector) -> Vector:
    return (vector[0], -vector[2], vector[1])


def standardised(pose: Odometry, unit: str, up: str) -> Odometry:
    """Return it in metres with z up. The body's own axes are renamed like the world's."""
    stamp, position, velocity, orientation, rates = pose
    position, velocity = (geo.scale(each, METRES_PER_UNIT[unit]) for each in (position, velocity))
    if up == "y":
        position, velocity, rates = map(y_up_to_z_up, (position, velocity, rates))
        orientation = (orientation[0], *y_up_to_z_up(orientation[1:]))
    return Odometry(stamp, position, velocity, orientation, rates)


def compose(outer: Odometry, inner: Odometry) -> Odometry:
    """Return `inner`, which is given in the frame at `outer`, in the frame that holds that."""
    turn = outer.orientation
    return inner._replace(
        position=geo.add(outer.position, geo.rotate(turn, inner.position)),
        velocity=geo.rotate(turn, inner.velocity),
        orientation=geo.multiply(turn, inner.orientation),
    )


class FrameTree:
    """The newest transforms of /tf and /tf_static. tf2_ros is not on every robot."""

    def __init__(self) -> None:
        self._links: dict[str, BodyPose] = {}
        self._static: set[str] = set()

    def add(self, link: BodyPose, static: bool) -> None:
        length = math.hypot(*link.pose.orientation)
        if geo.is_finite(link.pose.position) and 0.5 < length < 2.0:
            w, x, y, z = (part / length for part in link.pose.orientation)
            self._links[link.body] = link._replace(
                pose=link.pose._replace(orientation=(w, x, y, z))
            )
            (self._static.add if static else self._static.discard)(link.body)

    def carrier(self, body: str) -> tuple[str, Odometry]:
        """Return the moving frame that a body is fixed to, and its pose there. Mostly, itself."""
        return self._climb(body, static_only=True)

    def express(self, pose: Odometry, frame: str, world: str) -> Odometry | None:
        """Return a pose of one frame in another, or None if no transforms join the two."""
        (root, above), (world_root, world_pose) = self._climb(frame), self._climb(world)
        if root != world_root:
            return None
        back = geo.inverse(world_pose.orientation)
        below = Odometry(0.0, geo.rotate(back, geo.scale(world_pose.position, -1.0)), ZERO, back)
        return compose(below, compose(above, pose))

    def _climb(self, frame: str, static_only: bool = False) -> tuple[str, Odometry]:
        pose = Odometry(0.0, ZERO, ZERO, IDENTITY)
        for _ in range(_DEEPEST_TREE):
            if frame not in (self._static if static_only else self._links):
                break
            _, frame, link = self._links[frame]
            pose = compose(link, pose)
        return frame, pose
