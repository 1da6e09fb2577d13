"""The verdict, the trace and the views of a run with several rings."""

import json
import math

import pytest

from encirclement_ros.cli import main
from encirclement_ros.geometry import IDENTITY
from encirclement_ros.report.judge.context import RunContext
from encirclement_ros.report.judge.judge import Judge
from encirclement_ros.report.judge.observer import Observer
from encirclement_ros.report.storage.reading import read_run
from encirclement_ros.report.views.markers import Scene
from encirclement_ros.snapshot import Snapshot, TrueRing
from encirclement_ros.wire.records import Codec
from encirclement_ros.wire.truth import Truth

LOW = TrueRing("low", ("a0", "a1", "a2"), 2.0, -1.0, 0.5)
HIGH = TrueRing("high", ("b0", "b1", "b2"), 1.0, 1.0, 0.5, "low", 0.4)
POLE = TrueRing("pole", ("c0",), 0.0, 2.0, 0.0)


def made(time, ahead=0.4, wide=0.0):
    positions = {"c0": (1e-4 * math.cos(40 * time), 1e-4 * math.sin(40 * time), 2.0)}
    for ring, turn, radius in ((LOW, 0.0, 2.0), (HIGH, ahead, 1.0 + wide)):
        for index, name in enumerate(ring.robots):
            phase = 0.5 * time + turn + math.tau * index / 3
            positions[name] = (radius * math.cos(phase), radius * math.sin(phase), ring.height)
    snapshot = Snapshot(time, positions, frozenset(positions), (0.0, 0.0, 0.0), IDENTITY, 2.2, 0.5)
    return snapshot._replace(rings=(POLE, HIGH, LOW))


@pytest.mark.parametrize(
    ("flaw", "reason"),
    [
        ({}, None),
        ({"ahead": 0.4 + math.tau / 3}, None),
        ({"ahead": 0.7}, "high: lock error 14.3%"),
        ({"wide": 0.2}, "high: radius error 20.0 cm"),
    ],
)
def test_the_verdict_names_the_ring_that_is_wrong(flaw, reason):
    judge = Judge(RunContext())
    for tick in range(60):
        judge.observe(made(tick / 20, **flaw))
    summary = judge.summary()
    assert [reason in each for each in summary.reasons] == ([True] if reason else [])
    rings = json.loads(summary.to_json())["formation"]["rings"]
    assert {name: ring["held"] for name, ring in rings.items()} == {
        "pole": True,
        "high": not reason,
        "low": True,
    }


def test_a_trace_alone_gives_the_same_figures_and_the_page_shows_each_ring(tmp_path):
    move = "events=[{time: 8, action: set, ring: upper, robot: r7}]"
    main(["sim", "icosahedron", "--set", "duration=12", "--set", move, "--out", str(tmp_path)])
    stored = json.loads((tmp_path / "summary.json").read_text())["formation"]["rings"]
    page = (tmp_path / "report.html").read_text()
    (tmp_path / "scenario.yaml").unlink()
    again = read_run(tmp_path).summary.final.rings
    assert list(again) == list(stored) == ["top", "upper", "lower", "bottom"]
    assert [again[name].robots for name in again] == [1, 6, 4, 1]
    for name, ring in again.items():
        assert ring.gap_error == pytest.approx(stored[name]["gap_error"], abs=1e-5)
        assert f"ring {name}" in page


def test_ground_truth_carries_the_rings_and_the_scene_draws_each():
    context, codec = RunContext(), Codec(Truth)
    truth = Truth.of(made(0.0), 0.0, context.body, {}, [])
    snapshot = codec.decode(*codec.encode(truth), 0.0).snapshot()
    assert snapshot.rings == (POLE, HIGH, LOW)
    shapes = Scene(Observer("/", None, context, print)).shapes(snapshot)
    circles = {shape.key: shape for shape in shapes if shape.layer == "circle"}
    assert {name: shape.position[2] for name, shape in circles.items()} == {
        "pole": 2.0,
        "high": 1.0,
        "low": -1.0,
    }
    assert math.hypot(*circles["high"].points[0]) == pytest.approx(1.0)
