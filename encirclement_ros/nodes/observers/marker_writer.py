"""Shapes as rviz markers."""

from __future__ import annotations

import itertools
from collections import deque

from geometry_msgs.msg import Point
from visualization_msgs.msg import Marker, MarkerArray

from encirclement_ros.report.views.markers import Shape
from encirclement_ros.report.views.palette import to_rgb
from encirclement_ros.wire.conversions import write_quaternion, write_vector

LIFETIME = 2
"""Seconds after which rviz drops a marker by itself, should the monitor die."""
_DELETIONS = 15
"""How often a deletion is sent: a viewer that is busy skips messages."""
_TYPES = {
    "sphere": Marker.SPHERE,
    "cylinder": Marker.CYLINDER,
    "box": Marker.CUBE,
    "lines": Marker.LINE_LIST,
    "arrow": Marker.ARROW,
    "text": Marker.TEXT_VIEW_FACING,
}


class MarkerWriter:
    """Keeps one message for each shape, because making one costs more than sending it."""

    def __init__(self, frame: str) -> None:
        self._frame = frame
        self._markers: dict[tuple[str, str], tuple[Shape, Marker]] = {}
        self._deleted: deque[list[Marker]] = deque(maxlen=_DELETIONS)
        self._ids = itertools.count()

    def write(self, shapes: list[Shape]) -> MarkerArray:
        """Return the shapes, and a deletion for each that has lately gone."""
        before, self._markers = self._markers, {}
        for shape in shapes:
            previous, marker = before.pop(shape[:2], None) or (None, self._new(shape))
            if shape is not previous:  # A map gives hundreds that never change.
                _fill(marker, shape, previous)
            self._markers[shape[:2]] = (shape, marker)
        for _, marker in before.values():
            marker.action = Marker.DELETE
        self._deleted.append([marker for _, marker in before.values()])
        drawn = (marker for _, marker in self._markers.values())
        return MarkerArray(markers=[*drawn, *itertools.chain(*self._deleted)])

    def _new(self, shape: Shape) -> Marker:
        # The stamp stays zero, "the latest", so it does not matter which clock rviz is on.
        marker = Marker(ns=shape.layer, id=next(self._ids) % 2**31)
        marker.header.frame_id = self._frame
        marker.lifetime.sec = LIFETIME
        return marker


def _fill(marker: Marker, shape: Shape, previous: Shape | None) -> None:
    size, colour = shape.size, marker.color
    marker.type, marker.text = _TYPES[shape.kind], shape.text
    write_vector(shape.position, marker.pose.position)
    write_quaternion(shape.orientation, marker.pose.orientation)
    colour.r, colour.g, colour.b, colour.a = (*to_rgb(shape.colour), shape.opacity)
    scale = {
        "sphere": (2 * size, 2 * size, 2 * size),
        "cylinder": (2 * size, 2 * size, shape.height),
        "box": (2 * shape.half_length, 2 * size, shape.height),
        "lines": (size, 0.0, 0.0),
        "arrow": (size, 4 * size, 5 * size),
        "text": (0.35 * size, 0.0, size),  # rviz takes x for the width of a space.
    }[shape.kind]
    write_vector(scale, marker.scale)
    if previous is None or shape.points != previous.points:
        points = marker.points[: len(shape.points)]
        points += [Point() for _ in range(len(shape.points) - len(points))]
        for value, point in zip(shape.points, points, strict=True):
            write_vector(value, point)
        marker.points = points
