"""PASS means that nothing bad happened, and `check` does not promise what `sim` will not keep."""

import json
import re
from pathlib import Path

import pytest
from team_support import Run, on_circle

from encirclement_ros.cli import main
from encirclement_ros.report.judge.context import RunContext
from encirclement_ros.report.judge.judge import Judge, Note
from encirclement_ros.report.storage.folder import new_run_directory
from encirclement_ros.scenario.loader import load_scenario

CASES = Path(__file__).parent / "cases"


def judged(scenario=None, **keys):
    run = Run(scenario, **keys)
    judge = Judge(RunContext.of(run.scenario))
    for snapshot in run.snapshots:
        judge.observe(snapshot)
    for notice in run.notices:
        judge.note(Note(*notice))
    return judge.summary()


@pytest.mark.parametrize(
    ("name", "headline"),
    [
        ("actor_hit", r"the target hit d1, .* at 8\.\d+ s"),
        ("target_walks_through_robot", r"the target hit r1, .*; r1 died"),
        ("fence_crossed", r"r1 was 5\d\.\d cm over the geofence at 12\.\d+ s"),
    ],
)
def test_a_run_fails_by_who_when_and_how_far(name, headline):
    summary = judged(load_scenario(CASES / f"{name}.yaml", ["duration=16"]))
    assert summary.verdict == "fail" and re.match(headline, summary.headline)
    assert json.loads(summary.to_json())["trespasses"][0]["robot"] in summary.headline


@pytest.mark.parametrize(
    ("clearance", "aside", "verdict"),
    [(1.5, 1.0, "fail"), (None, 1.0, "pass"), (None, 0.1, "fail"), (0, 0.1, "pass")],
)
def test_a_clearance_counts_only_as_it_is_stated(clearance, aside, verdict):
    # The target passes r2, which has been stopped, between two ticks.
    summary = judged(
        robots=[
            {"name": "r1", "position": (0, 40, 2)},
            {"name": "r2", "position": (5.4, aside, 2)},
        ],
        controller={"radius": 40, "angular_speed": 0},
        safety={"target_clearance": clearance},
        target={"velocity": (16, 0, 0)},
        duration=8,
        events=[{"time": 0, "action": "stop", "robot": "r2"}],
    )
    assert summary.verdict == verdict, summary.reasons


def test_a_take_off_and_a_landing_through_the_fences_floor_are_no_fault():
    robots = [{"name": "r1", "platform": "quadrotor", "position": (1.3, 0, 0)}]
    fence = {"min": (-4, -4, 0.6), "max": (4, 4, 4)}
    summary = judged(
        robots=robots,
        target={"position": (0, 0, 1.2)},
        safety={"geofence": fence, "target_clearance": 0.5},
        duration=18,
        events=[{"time": 12, "action": "land"}],
    )
    assert summary.reasons == []


@pytest.mark.parametrize(("dead", "verdict"), [(3, "fail"), (1, "pass")])
def test_the_headline_names_the_dead_and_a_team_that_has_died_fails(dead, verdict):
    names = [f"r{n + 1}" for n in range(dead)]
    events = [{"time": 5, "action": "kill", "robot": name} for name in names]
    events += [{"time": 6, "action": "remove", "robot": "r1"}] * (dead == 1)
    summary = judged(robots=on_circle(3, informed=True), duration=14, events=events)
    assert summary.verdict == verdict and summary.headline.endswith(f"{', '.join(names)} died")


def test_a_team_that_a_failsafe_has_brought_down_fails():
    lost = {"time": 4, "action": "pose_fault", "robot": "r1", "fault": {"kind": "lost"}}
    summary = judged(
        robots=on_circle(1, platform="quadrotor"),
        tracker={"land_after": 0.5},
        duration=6,
        events=[lost],
    )
    assert "nobody was left encircling once r1 had dropped out" in summary.reasons


@pytest.mark.parametrize(
    ("stated", "status"), [("{}", 0), ("{rms_tolerance: 0.05}", 1), ("{position_tolerance: 1}", 1)]
)
def test_stated_tolerances_count_under_a_users_law(tmp_path, stated, status):
    law = tmp_path / "law.py"
    law.write_text(
        "from encirclement_ros import Law\n"
        "class Leaves(Law):\n    def rates(self, view):\n        return 1.0, 0.1, 0.0\n"
    )
    (tmp_path / "team.yaml").write_text("duration: 10\nrobots: [{name: r1, position: [3, 0, 2]}]")
    arguments = ["sim", str(tmp_path / "team.yaml"), "--law", f"{law}:Leaves"]
    output = ["--out", str(tmp_path / "run"), "--no-report"]
    assert main([*arguments, "--set", f"verdict={stated}", *output]) == status


def test_each_figure_of_a_collision_has_its_own_time():
    (reason, *_) = judged(load_scenario("paper_4_collision", ["duration=2"])).reasons
    assert re.search(r"at 0\.40 s: r2 and r3 44\.5 cm apart at 0\.5\d s", reason)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("no_lap_inside_fence", "DOES NOT HOLD: a way round the target"),
        ("swap_informed_battery", "from 28 s no robot reads the target"),
        ("rise_loses_target", "from 8 s, no sensor sees the target"),
    ],
)
def test_check_says_what_will_go_wrong(name, words, capsys):
    assert main(["check", str(CASES / f"{name}.yaml")]) == 0
    assert words in "".join(capsys.readouterr())


def test_start_and_the_robots_say_that_there_is_no_way_round():
    run = Run(load_scenario(CASES / "no_lap_inside_fence.yaml", ["duration=6"]))
    assert any("no way round the target" in text for _, _, text in run.notices)
    assert "no way round" in run.simulation.robots["r1"].controller.start_problem()


def test_a_users_map_is_never_overwritten(tmp_path):
    (tmp_path / "lab").mkdir()
    (tmp_path / "lab/world_map.pgm").write_text("mine")
    assert new_run_directory(tmp_path / "lab", "demo").name == "lab-2"


def test_a_team_that_is_too_large_to_run_is_refused(tmp_path, capsys):
    robots = [{"name": f"r{n}", "position": [n, 0, 2]} for n in range(2001)]
    (tmp_path / "crowd.yaml").write_text(json.dumps({"robots": robots}))
    assert main(["check", str(tmp_path / "crowd.yaml")]) == 2
    assert "list at most 2,000" in capsys.readouterr().err


def test_a_start_inside_the_targets_clearance_is_no_fault():
    robots = [{"name": "r1", "position": (0.1, 0, 2)}]
    assert judged(robots=robots, safety={"target_clearance": 1.0}, duration=8).reasons == []
