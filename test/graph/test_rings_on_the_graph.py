"""Several rings with real nodes: air over ground, and orders that name a ring."""

import json
import math
import subprocess

import pytest
from formation_support import Watch, scenario_of, team

from encirclement_ros.deploy.plan import simulation_plan
from encirclement_ros.report.storage.reading import read_run


def test_crazyflies_and_turtlebots_hold_their_rings(graph):
    pytest.importorskip("mujoco")
    arguments = ("--set", "duration=16", "--out", "results", "--no-report", "--speed", 10)
    assert graph.finish(graph.encircle("run", "air_and_ground", *arguments)) == 0, graph.log
    summary = json.loads((graph.folder / "results" / "summary.json").read_text())
    rings = summary["formation"]["rings"]
    assert {name: ring["robots"] for name, ring in rings.items()} == {"air": 3, "ground": 3}
    assert max(max(r["radius_error"], r["height_error"]) for r in rings.values()) <= 0.03
    assert read_run(graph.folder / "results").summary.verdict == "pass"


def test_set_changes_one_ring_and_moves_a_robot_to_it(graph):
    names = ["r1", "r2", "r3"]
    content = team(*names, rings=[{"name": "low"}, {"name": "high", "height": 1.5, "radius": 2}])
    content["robots"][2]["ring"] = "high"
    graph.start_plan(simulation_plan(scenario_of(content), graph.folder, speed=4.0))
    watch = Watch(graph, names)
    watch.wait_for_formation(names[:2])

    def encircle_set(*arguments):
        handle = graph.encircle(
            "set", *arguments, "--timeout", 60, stderr=subprocess.PIPE, text=True
        )
        with handle.stderr:
            return graph.finish(handle), handle.stderr.read()

    refusal = graph.set_parameter("/r3/controller", "controller.radius", 1.0)
    assert not refusal.successful and "encircle set --ring high" in refusal.reason
    status, complaint = encircle_set("--ring", "high", "height=0.1")
    assert status == 2 and "cross" in complaint
    assert encircle_set("--ring", "high", "--robot", "r1", "radius=1.2") == (0, "")
    watch.wait_for_formation(["r1", "r3"], radius=1.2, target=(0.0, 0.0, 3.5))
    assert math.hypot(*watch.poses["r2"][-1].position[:2]) == pytest.approx(2.0, abs=0.02)
    graph.wait(lambda: graph.get_parameter("/r1/controller", "ring") == "high", "its parameter")
