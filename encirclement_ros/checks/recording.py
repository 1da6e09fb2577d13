"""What is doubtful about a target's recording, though it can be replayed."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from encirclement_ros import geometry as geo
from encirclement_ros.sim.recordings import read_recording
from encirclement_ros.sim.recordings.samples import Recording

if TYPE_CHECKING:
    from encirclement_ros.scenario.schema import Scenario

_FAST = 8.0
"""m/s."""
_FAR = 20.0
"""In radii of the circle."""


def recording_warnings(scenario: Scenario) -> Iterator[tuple[str, str]]:
    """Yield pairs of key and message."""
    if scenario.target.csv:
        for warning in read_recording(scenario.target).warnings:
            yield "target.csv", warning
        if doubt := unit_doubt(scenario):
            yield "target.csv", doubt


def unit_doubt(scenario: Scenario) -> str:
    """Return why a recording that states no unit may not be in metres, or an empty string."""
    recording = read_recording(scenario.target)
    if recording.unit_is_known:
        return ""
    start = recording.points[0]
    distance = min(math.dist(start, robot.position) for robot in scenario.robots)
    if (speed := _top_speed(recording)) > _FAST:
        sign = f"moves at {speed:.0f} m/s"
    elif min(distance, geo.norm(start)) > _FAR * scenario.controller.radius:
        sign = f"starts {distance:.0f} m from the nearest robot"
    else:
        return ""
    return f"read in metres, the target {sign}; set target.unit to mm, cm or m"


def _top_speed(recording: Recording) -> float:
    """Over legs of a second or so, or noise would pass for speed."""
    times, points = recording.times, recording.points
    since, fastest = 0, 0.0
    for index in range(1, len(times)):
        if (leg := times[index] - times[since]) >= min(1.0, times[-1]):
            since, fastest = index, max(fastest, math.dist(points[index], points[since]) / leg)
    return fastest
