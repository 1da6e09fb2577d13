"""What is doubtful about a target's recording, though it can be replayed."""

from __future__ import annotations

import math
from collections.abc import Iterator
from statistics import fmean
from typing import TYPE_CHECKING

from encirclement_ros import geometry as geo
from encirclement_ros.geometry import Vector
from encirclement_ros.sim.recordings import read_recording
from encirclement_ros.sim.recordings.samples import Recording
from encirclement_ros.sim.world import target_is_grounded

if TYPE_CHECKING:
    from encirclement_ros.scenario.schema import Scenario

_FAST = 8.0
"""m/s."""
_FAR = 20.0
"""In radii of the circle."""
_HIGH = 20.0
"""m above or below the robots."""
_BURIED = 0.25
"""m below the ground. An estimate of a vehicle at rest drifts by less."""


def recording_warnings(scenario: Scenario) -> Iterator[tuple[str, str]]:
    """Yield pairs of key and message."""
    if scenario.target.csv:
        recording = read_recording(scenario.target, scenario.world.datum)
        doubts = (unit_doubt(scenario), _depth_doubt(scenario, recording))
        for warning in (*recording.warnings, *filter(None, doubts)):
            yield "target.csv", warning


def unit_doubt(scenario: Scenario) -> str:
    """Return why a recording may be in another unit or have another origin, or an empty string."""
    recording = read_recording(scenario.target, scenario.world.datum)
    start, far = recording.points[0], _FAR * scenario.controller.radius
    distance = min(math.dist(start, robot.position) for robot in scenario.robots)
    is_far = min(distance, geo.norm(start)) > far
    away = f"starts {distance:,.0f} m from the nearest robot"
    # Map coordinates such as UTM's would be far away even if they were millimetres.
    if is_far and (recording.unit_is_known or distance / 1000 > far):
        return f"the target {away}; {_offset_advice(scenario, start)}"
    if recording.unit_is_known:
        return ""
    advice = "set target.unit to mm, cm or m"
    if (speed := _top_speed(recording)) > _FAST:
        return f"read in metres, the target moves at {speed:.0f} m/s; {advice}"
    if is_far:
        return f"read in metres, the target {away}; {advice}, or {_offset_advice(scenario, start)}"
    return ""


def _offset_advice(scenario: Scenario, start: Vector) -> str:
    middle = [fmean(robot.position[axis] for robot in scenario.robots) for axis in range(3)]
    x, y, z = (there - here for there, here in zip(middle, start, strict=True))
    # A height is kept, unless it too counts from elsewhere, such as the sea.
    shift = (x, y, z if abs(z) > _HIGH else 0.0)
    offset = ", ".join(f"{each:.1f}" for each in geo.add(scenario.target.offset, shift))
    return f"set target.offset to [{offset}] to start it among the robots"


def _depth_doubt(scenario: Scenario, recording: Recording) -> str:
    depth = -min(z for _, _, z in recording.points)
    if depth <= _BURIED or target_is_grounded(scenario, scenario.setups()):
        return ""
    return (
        f"the target goes {depth:.1f} m below the ground; set target.axes to ned if its z points "
        "down, target.up if y is up, or else raise it with target.offset"
    )


def _top_speed(recording: Recording) -> float:
    """Over legs of a second or so, or noise would pass for speed."""
    times, points = recording.times, recording.points
    since, fastest = 0, 0.0
    for index in range(1, len(times)):
        if (leg := times[index] - times[since]) >= min(1.0, times[-1]):
            since, fastest = index, max(fastest, math.dist(points[index], points[since]) / leg)
    return fastest
