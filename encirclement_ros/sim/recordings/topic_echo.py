"""`ros2 topic echo --csv` prints a message's fields in order, with no header."""

from __future__ import annotations

import re

_STAMP = ["sec", "nanosec", "frame_id"]
_POSE = ["x", "y", "z", "qx", "qy", "qz", "qw"]
_COVARIANCE = ["covariance"] * 36
_CHILD = "child_frame_id"
_HEADERS = (
    [*_STAMP, *_POSE[:3]],  # PointStamped
    [*_STAMP, *_POSE],  # PoseStamped
    [*_STAMP, *_POSE, *_COVARIANCE],  # PoseWithCovarianceStamped
    [*_STAMP, _CHILD, *_POSE],  # TransformStamped
    [*_STAMP, _CHILD, *_POSE, *_COVARIANCE, *["twist"] * 6, *_COVARIANCE],  # Odometry
    # NavSatFix
    [*_STAMP, "status.status", "service", "latitude", "longitude", "altitude", *_COVARIANCE[:10]],
)
_NUMBER = re.compile(r"-?(\d+(\.\d*)?(e[-+]?\d+)?|nan|inf)", re.IGNORECASE)
UNKNOWN_MESSAGE = (
    "looks like `ros2 topic echo --csv` of a message that is not read; echo the whole of a "
    "PoseStamped, Odometry, PointStamped, TransformStamped or NavSatFix, or record a bag"
)


def is_echo(cells: list[str]) -> bool:
    """Return whether a row starts with a std_msgs/Header."""
    return (
        len(cells) > len(_STAMP)
        and all(cell.isdecimal() for cell in cells[:2])
        and len(cells[1]) <= 9
        and not _NUMBER.fullmatch(cells[2])
    )


def echo_header(cells: list[str]) -> list[str] | None:
    """Return the headings of a row, if it is a message with a position. Their lengths differ."""
    for header in _HEADERS:
        if len(cells) == len(header) and is_echo(cells):
            numbers = cells[len(_STAMP) + (_CHILD in header) :]
            named = _CHILD not in header or not _NUMBER.fullmatch(cells[3])
            return header if named and all(map(_NUMBER.fullmatch, numbers)) else None
    return None
