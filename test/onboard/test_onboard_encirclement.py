"""The whole stack on onboard sensing, with MuJoCo's wheels. benchmarks/onboard.py has the rest."""

import math

import pytest

from benchmarks.onboard import run_orbit
from encirclement_ros.report.judge.context import RunContext
from encirclement_ros.report.judge.judge import Judge
from encirclement_ros.scenario.loader import load_scenario
from encirclement_ros.sim import laser
from encirclement_ros.sim.runner import Simulation

pytest.importorskip("mujoco")

QUICK = ("controller.gains={radius: 0.6, phase: 0.6}", "controller.angular_speed=0.15")


def stages(length):
    """The paper's first experiment with each stage `length` seconds long, and quicker gains."""
    scenario = load_scenario("onboard_stages", QUICK)
    events = [event.copy(update={"time": event.time / 120 * length}) for event in scenario.events]
    return scenario.copy(update={"events": tuple(events), "duration": 5.0 * length})


def judged(scenario):
    simulation, judge = Simulation(scenario), Judge(RunContext.of(scenario))
    for snapshot in simulation.snapshots():
        judge.observe(snapshot)
    return simulation, judge.summary()


def test_every_stage_of_the_first_experiment_reaches_its_formation():
    _, summary = judged(stages(16))
    assert summary.collision_count == 0
    assert [stage.robots for stage in summary.stages if stage.held] == [3, 4, 4, 3, 2]


def test_team_encircles_a_moving_target():
    _, summary = judged(load_scenario("onboard_moving", (*QUICK, "duration=20")))
    assert summary.verdict == "pass", summary.text()


def test_tracks_are_accurate_with_lost_messages_and_decoys():
    found = run_orbit(20.0)
    assert found.rms_error < 0.02 and found.swaps == 0
    assert found.coverage > 0.99 and found.decoys_in_view > 0.5


def test_moving_the_odometry_origins_changes_nothing(monkeypatch):
    # Rounding to millimetres would blow the last bit of a float up into a different range.
    monkeypatch.setattr(laser, "RESOLUTION", 1e-12)
    scenario = stages(4)
    origins = {
        "r1": (12.0, -7.0, 2.0),
        "r2": (-3.0, 40.0, -1.1),
        "r3": (0.5, 0.5, 3.1),
        "r4": (-20.0, -9.0, 0.7),
        "target": (6.0, 6.0, -2.5),
    }
    plain, moved = Simulation(scenario), Simulation(scenario)
    moved.rig.sensors.origins.update(origins)
    for one, other in zip(plain.snapshots(), moved.snapshots(), strict=True):
        assert one.positions.keys() == other.positions.keys()
        # The runs do round differently, and the transients amplify that from 1e-16 m.
        tolerance = 1e-9 if one.time < 4.0 else 1e-3
        for name, position in one.positions.items():
            assert math.dist(position, other.positions[name]) < tolerance, (one.time, name)
    assert math.dist(one.positions["r1"], scenario.robots[0].position) > 0.3
    assert math.dist(plain.rig.odometry("r1").position, moved.rig.odometry("r1").position) > 10


def test_robot_holds_still_until_it_is_localised():
    facing_a_wall = ("robots.0.position=[0.2, 1.5, 0]", "robots.0.yaw=1.6", "events=[]")
    scenario = load_scenario("onboard_stages", (*QUICK, *facing_a_wall, "duration=6"))
    simulation = Simulation(scenario)
    *_, last = simulation.snapshots()
    assert last.positions["r1"][:2] == pytest.approx((0.2, 1.5), abs=1e-3)
    assert math.dist(last.positions["r3"], scenario.robots[2].position) > 0.2
    assert any(name == "r1" and "not localised" in text for _, name, text in simulation.notices())


def test_team_that_starts_as_a_regular_polygon_learns_who_is_who():
    overrides = [*QUICK, "duration=25", "target.velocity=[0, 0, 0]", "world.obstacles=[]"]
    for index, phase in enumerate((0.0, math.tau / 3, -math.tau / 3)):
        overrides += [
            f"robots.{index}.position=[{0.8 * math.cos(phase)}, {0.8 * math.sin(phase)}, 0]",
            f"robots.{index}.yaw={phase + math.pi}",
        ]
    simulation, summary = judged(load_scenario("onboard_moving", overrides))
    assert summary.verdict == "pass", summary.text()
    assert [len(tracks.robots) for tracks in simulation.rig.tracks.values()] == [2, 2, 2]
