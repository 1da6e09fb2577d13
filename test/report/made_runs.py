"""Runs whose every position is known in closed form."""

import math

from encirclement_ros.geometry import IDENTITY
from encirclement_ros.report.judge.context import RunContext
from encirclement_ros.report.judge.judge import Judge
from encirclement_ros.report.storage.recorder import Recorder
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.snapshot import Snapshot

TARGET = (1.0, -2.0, 3.0)


def roster(count, platform="point", **sections):
    robots = [
        {"name": f"r{number + 1}", "platform": platform, "position": (number + 5.0, 0.0, 0.0)}
        for number in range(count)
    ]
    return Scenario(robots=robots, **{"safety": {"radius": 0.25}, **sections})


def ring(time, count, radius=2.0, speed=0.8):
    """A perfect formation."""
    positions = {}
    for number in range(count):
        phase = speed * time + math.tau * number / count
        offset = (radius * math.cos(phase), radius * math.sin(phase), 0.0)
        positions[f"r{number + 1}"] = tuple(a + b for a, b in zip(TARGET, offset, strict=True))
    return Snapshot(time, positions, frozenset(positions), TARGET, IDENTITY, radius, speed)


def orbit(count, start=0.0, end=3.0, rate=20, **task):
    for tick in range(round(start * rate), round(end * rate) + 1):
        yield ring(tick / rate, count, **task)


def judged(snapshots, scenario):
    judge = Judge(RunContext.of(scenario))
    for snapshot in snapshots:
        judge.observe(snapshot)
    return judge.summary()


def recorded(directory, snapshots, scenario, report=False):
    recorder = Recorder(directory, scenario, report)
    for snapshot in snapshots:
        recorder.record(snapshot)
    return recorder.finish()


def assert_agree(ours, theirs, tolerance=1e-5, where="summary"):
    """Compare two summary.json contents."""
    if isinstance(ours, dict):
        assert ours.keys() == theirs.keys(), where
        for key in ours:
            assert_agree(ours[key], theirs[key], tolerance, f"{where}.{key}")
    elif isinstance(ours, list):
        assert len(ours) == len(theirs), where
        for index, pair in enumerate(zip(ours, theirs, strict=True)):
            assert_agree(*pair, tolerance, f"{where}.{index}")
    elif isinstance(ours, float):
        assert abs(ours - theirs) <= tolerance, f"{where}: {ours} against {theirs}"
    else:
        assert ours == theirs, f"{where}: {ours} against {theirs}"
