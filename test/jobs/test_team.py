"""`Team` in the fast simulator, judged by the trace of true positions that it leaves."""

import json
import math
import runpy
import sys

import numpy as np
import pytest
import yaml
from team_support import on_circle

import encirclement_ros
from encirclement_ros import InputError, Team, TeamError
from encirclement_ros.report.storage.trace import read_trace
from encirclement_ros.scenario.loader import load_scenario


@pytest.fixture
def team_of(tmp_path):
    def make(count=3, **keys):
        content = {"robots": on_circle(count, max_speed=3), **keys}
        (tmp_path / "job.yaml").write_text(yaml.safe_dump(json.loads(json.dumps(content))))
        return Team(tmp_path / "job.yaml", out=tmp_path / "run")

    return make


@pytest.fixture
def trace(tmp_path):
    return lambda: list(read_trace(tmp_path / "run" / "trace.csv"))


def test_the_shot_list_ends_on_the_pads(repository, tmp_path, trace, monkeypatch, capsys):
    example = repository / "examples" / "shot_list.py"
    assert len(example.read_text().splitlines()) < 20
    monkeypatch.setattr(sys, "argv", ["shot_list.py"])
    monkeypatch.setattr(encirclement_ros, "Team", lambda name: Team(name, out=tmp_path / "run"))
    runpy.run_path(str(example))
    assert capsys.readouterr().out.count("circles second") == 3

    summary = json.loads((tmp_path / "run" / "summary.json").read_text())
    assert summary["reasons"] == [] and summary["least_target_distance"] > 0.5
    snapshots = trace()
    for robot in load_scenario("two_targets").robots:
        assert math.dist(snapshots[-1].positions[robot.name], robot.position) < 0.2
    circling = next(now for now in reversed(snapshots) if now.members)
    for x, y, z in circling.positions.values():
        assert (math.hypot(x - 14, y - 5), z) == pytest.approx((5.0, 3.5), abs=0.15)

    rising = [now for now in snapshots if now.height and "second" in now.other_targets]
    paths = np.array([list(now.positions.values()) for now in rising])
    accelerations = np.linalg.norm(np.diff(paths[::2], 2, axis=0), axis=2) / 0.1**2
    assert 0.4 < accelerations.max() < 1.0 + 3 * 0.25**2


def test_nothing_moves_until_start_and_a_raised_error_stops_the_team(team_of, trace):
    with pytest.raises(ZeroDivisionError), team_of() as team:
        team.sleep(1)
        assert team.time == pytest.approx(1.0)
        assert {robot.state for robot in team.status().values()} == {"idle"}
        assert team.start() == dict.fromkeys(("r1", "r2", "r3"), "following")
        team.sleep(3)
        raise ZeroDivisionError
    snapshots = trace()
    assert snapshots[0].positions == snapshots[20].positions != snapshots[70].positions
    assert snapshots[-2].positions == snapshots[-1].positions and not snapshots[-1].members
    with pytest.raises(InputError, match="closed"):
        team.start()


def test_wait_formed_waits_for_the_circle_that_was_ordered_last(team_of):
    with team_of() as team:
        team.start()
        team.wait_formed()
        began = team.time
        assert set(team.set(radius=np.float64(2.04), height=1, over=8)) == {"r1", "r2", "r3"}
        for robot in team.wait_formed().values():
            assert robot.orders == 1 and robot.position[2] == pytest.approx(3.0, abs=0.02)
        assert 8.9 < team.time - began < 9.5


def test_a_robot_that_is_cut_off_is_named_until_it_is_forgotten(team_of):
    events = [
        {"time": 4, "action": "partition", "robots": ["r3"]},
        {"time": 30, "action": "kill", "robot": "r3"},
    ]
    with team_of(events=events, network={"carries_orders": True}) as team:
        team.start()
        team.sleep(4)
        with pytest.raises(TeamError, match="r3: did not answer") as missed:
            team.set(radius=3)
        assert set(missed.value.accepted) == {"r1", "r2"}
        with pytest.raises(TeamError, match="forming within 3 s failed: r3: "):
            team.wait_formed(timeout=3)
        team.sleep(31 - team.time)
        with pytest.raises(InputError, match="r1 is still heard"):
            team.forget("r1")
        assert set(team.forget("r3")) == {"r1", "r2"} == set(team.wait_formed())


def test_a_refused_start_moves_nobody_and_gives_the_reason(team_of):
    with team_of(safety={"geofence": {"min": [-9, -9, 0], "max": [1.5, 9, 4]}}) as team:
        with pytest.raises(TeamError, match="pre-flight check failed: r1: it is outside the geo"):
            team.start(timeout=1)
        assert {robot.state for robot in team.status().values()} == {"idle"}


@pytest.mark.parametrize(
    ("call", "error"),
    [
        (lambda team: team.set(radus=3), "did you mean 'radius'"),
        (lambda team: team.set(radius="3"), "radius: '3' is no number"),
        (lambda team: team.set(radius=-1), "out of range"),
        (lambda team: team.set(normal=(0, 1)), "give three numbers"),
        (lambda team: team.set(over=3), "nothing to change"),
        (lambda team: team.set(radius=3, over=-1), "over: give a time"),
        (lambda team: team.set(angular_speed=9), "above its limit of 3"),
        (lambda team: team.follow("secnd"), "knows no target 'secnd'"),
        (lambda team: team.take("r9"), "no robot is named 'r9'"),
        (lambda team: team.sleep(math.nan), "no number"),
    ],
)
def test_bad_input_changes_nothing(team_of, call, error):
    with team_of(targets=[{"name": "second"}]) as team:
        with pytest.raises(InputError, match=error):
            call(team)
        assert {robot.orders for robot in team.status().values()} == {0}


def test_a_robot_that_is_taken_is_kept_clear_and_the_ring_closes_behind_it(team_of, trace):
    with team_of(4) as team:
        with pytest.raises(TeamError, match="r1: it is idle"):
            team.take("r1")
        team.start()
        team.take("r1")
        team.steer("r1", (-2, 0, 0), duration=3)  # Through the target, and across the ring.
        rest = team.wait_formed()
        assert rest["r1"].state == "steered by hand" and rest["r1"].position[0] < -3
        assert rest["r2"].predecessor == "r4"
        team.give("r1")
        assert {robot.state for robot in team.wait_formed().values()} == {"encircling"}
    for now in trace():
        others = [now.target, *(now.positions[name] for name in ("r2", "r3", "r4"))]
        assert min(math.dist(now.positions["r1"], other) for other in others) > 0.5


def test_home_names_a_robot_whose_place_is_taken(team_of):
    events = [
        {"time": 2, "action": "stop", "robot": "r2"},
        {"time": 2, "action": "move", "robot": "r2", "position": [2, 0, 2]},
    ]
    with team_of(2, events=events) as team:
        team.start()
        team.sleep(3)
        with pytest.raises(TeamError, match="home failed: r1: it is at rest, but could not get"):
            team.home("r1")


def test_an_emergency_is_latched(team_of):
    with team_of() as team:
        team.start()
        assert set(team.emergency().values()) == {"emergency"}
        with pytest.raises(TeamError, match="latched"):
            team.home()
