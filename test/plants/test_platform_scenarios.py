"""Whole teams on physics, judged on true positions. benchmarks/platforms.py has every case."""

import pytest

from benchmarks.platforms import CASES, GAP_LIMIT, measure
from encirclement_ros.report.judge.context import RunContext
from encirclement_ros.report.judge.judge import Judge
from encirclement_ros.scenario.loader import load_scenario
from encirclement_ros.sim.runner import Simulation
from encirclement_ros.states import TrackerState

pytest.importorskip("mujoco")


@pytest.mark.parametrize(
    "case",
    [CASES[index] for index in (0, 1, 4, 7, 8)],
    ids=lambda case: f"{case.label}, {case.windows[0].label}",
)
def test_team_holds_the_papers_formation(case):
    for window, (radius, height, gap) in zip(case.windows, measure(case), strict=True):
        assert max(radius, height) <= window.limit, window.label
        assert gap <= GAP_LIMIT, window.label


def test_demo_goes_from_the_ground_through_the_formation_to_the_ground():
    scenario = load_scenario("demo")
    simulation, judge = Simulation(scenario), Judge(RunContext.of(scenario))
    heights = []
    for snapshot in simulation.snapshots():
        judge.observe(snapshot)
        heights.append(max(z for _, _, z in snapshot.positions.values()))
    summary = judge.summary()
    assert summary.verdict == "pass"
    assert [stage.held for stage in summary.stages if stage.robots] == [True] * 4
    assert max(heights[0], heights[-1]) < 0.06
    assert {robot.tracker.state for robot in simulation.robots.values()} == {TrackerState.LANDED}
    assert simulation.notices() == []
