"""A user's law: how it is found, what it gets for nothing, and what its mistakes cannot do."""

import json
import math

import pytest
from team_support import on_circle

from encirclement_ros import InputError, Law, Simulation, load_scenario
from encirclement_ros.cli import main
from encirclement_ros.report.judge.context import RunContext
from encirclement_ros.report.judge.judge import Judge
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.settings.parameters import parse_setup, setup_parameters

TEAM = """
duration: 6
robots:
  - {name: r1, position: [2, 0, 2], forcing: 1}
  - {name: r2, position: [0, 2, 2]}
  - {name: r3, position: [-2, 0, 2]}
"""
FAULTY = """from encirclement_ros import Law
class Faulty(Law):
    def rates(self, view):
        if view.time < 3 or view.forcing != 1:
            turning = 0.5
        else:
            turning = {mistake}
        return 0, turning, 0
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "team.yaml").write_text(TEAM)
    return tmp_path


@pytest.fixture
def example(repository):
    return f"{repository}/examples/breathing.py:Breathing"


class Huddle(Law):
    """Sends everyone to one point of the circle, after a spell of even orbit."""

    def rates(self, view):
        if view.time < self.options["from"]:
            turning = view.angular_speed + view.gap_ahead - view.gap_behind
            return view.wanted_radius - view.radius, turning, -view.height
        gain = self.options["gain"]
        radial = self.options["at"] * view.wanted_radius - view.radius
        return gain * radial, -gain * view.phase, -gain * view.height


@pytest.mark.parametrize(
    ("name", "gain", "at"),
    [
        ("points", 2, 1),
        ("points", 15, 1),
        ("points", 15, 0),
        ("demo", 3, 1),
        ("khepera_four", 3, 1),
    ],
)
def test_law_that_steers_everyone_to_one_point_causes_no_collision(name, gain, at):
    options = {"from": 6, "gain": gain, "at": at}
    if name == "points":
        controller = {"radius": 4.0, "angular_speed": 0.3, "options": options}
        scenario = Scenario(robots=on_circle(14, 4.0), controller=controller, duration=12)
    else:
        duration = 16 if name == "demo" else 25
        scenario = load_scenario(name, [f"duration={duration}", f"controller.options={options}"])
    judge = Judge(RunContext.of(scenario))
    for snapshot in Simulation(scenario, Huddle).snapshots():
        judge.observe(snapshot)
    summary = judge.summary()
    assert summary.collision_count == 0
    assert summary.least_distance < 1.5 * summary.least_distance_limit  # They did try.


def test_the_manual_shows_the_example_as_it_is(repository):
    code = (repository / "examples/breathing.py").read_text().partition("\n\n")[2]
    assert code in (repository / "docs/experiments.md").read_text()


def test_the_same_law_collides_without_the_filter():
    controller = {"options": {"from": 0, "gain": 2, "at": 1}}
    keys = {"controller": controller, "safety": {"mode": "none"}, "duration": 6}
    *_, last = Simulation(Scenario(robots=on_circle(3), **keys), Huddle).snapshots()
    assert math.dist(last.positions["r1"], last.positions["r2"]) < 0.01


def test_example_breathes_by_its_option_passes_and_is_reported_without_its_code(folder, example):
    depth = "controller.options.depth=1"
    assert main(["sim", "team.yaml", "--law", example, "--set", depth, "--out", "run"]) == 0
    summary = json.loads((folder / "run/summary.json").read_text())
    assert (summary["verdict"], summary["law"]) == ("pass", "Breathing")
    assert summary["formation"]["radius_error"] == pytest.approx(math.sqrt(0.5), abs=0.03)
    assert not any(b"breathing.py" in path.read_bytes() for path in (folder / "run").iterdir())
    assert main(["report", "run"]) == 0
    assert main(["sim", "run/scenario.yaml"]) == 2


@pytest.mark.parametrize(
    ("mistake", "named"),
    [
        ("1 / 0", "faulty.py:7: ZeroDivisionError"),
        ("view.speeed", "faulty.py:7: AttributeError"),
        ("__import__('sys').exit()", "faulty.py:7: SystemExit"),
        ("float('nan')", "faulty.py:8: it returned (0, nan, 0)"),
        ("1e300", "faulty.py:8: it returned"),
        ("None", "faulty.py:8: it returned (0, None, 0)"),
    ],
)
def test_mistake_holds_that_robot_alone_and_names_the_line(folder, capsys, mistake, named):
    (folder / "faulty.py").write_text(FAULTY.format(mistake=mistake))
    main(["sim", "team.yaml", "--law", "faulty.py:Faulty", "--out", "run", "--no-report"])
    assert f"r1: the law Faulty failed: {named}" in capsys.readouterr().err
    assert named in (folder / "run/notes.csv").read_text()


def test_failed_law_is_not_asked_until_its_robot_is_started_again():
    class Once(Law):
        def rates(self, view):
            return 0, 0.5 / (abs(view.time - 2) > 0.01), 0

    events = [{"time": 4, "action": "stop"}, {"time": 5, "action": "start"}]
    scenario = Scenario(robots=on_circle(1), events=events, duration=8)
    path = [snapshot.positions["r1"] for snapshot in Simulation(scenario, Once).snapshots()]
    assert path[20] != path[41] == path[100] != path[-1]


def test_view_counts_the_phase_from_the_worlds_x_axis_and_ranks_the_ring():
    seen = {}

    class Still(Law):
        def rates(self, view):
            seen[view.rank] = view
            return 0, 0, 0

    list(Simulation(Scenario(robots=on_circle(4, 3.0), duration=3), Still).snapshots())
    assert (seen[1].phase, seen[1].radius) == pytest.approx((math.pi / 2, 3.0), abs=1e-5)
    assert (seen[3].size, seen[3].wanted_radius, seen[3].angular_speed) == (4, 2.0, 0.8)


def test_installed_law_is_found_by_its_entry_point(folder, monkeypatch, capsys):
    record = folder / "lab_laws-1.0.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Name: lab_laws\nVersion: 1.0\n")
    (record / "entry_points.txt").write_text("[encirclement_ros.laws]\nlab = lab_laws:Faulty\n")
    (folder / "lab_laws.py").write_text(FAULTY.format(mistake=0.5))
    monkeypatch.syspath_prepend(folder)
    assert main(["sim", "team.yaml", "--set", "controller.law=lab", "--no-report"]) == 0
    assert "under the law lab" in capsys.readouterr().out


@pytest.mark.parametrize("law", ["speed", "escape_window", "consensus", "slots"])
def test_built_in_law_by_name_is_the_one_that_mode_and_spacing_choose(folder, law):
    key = "spacing" if law == "slots" else "mode"
    named, chosen = (
        list(Simulation(load_scenario("team.yaml", [f"controller.{each}={law}"])).snapshots())
        for each in ("law", key)
    )
    assert named == chosen


@pytest.mark.parametrize(
    ("source", "law", "message"),
    [
        ("", "mine", "is not FILE.py:Class"),
        ("", "absent.py:A", "absent.py: the law cannot be read"),
        ("x = 1\ndef (", "mine.py:A", "mine.py:2: SyntaxError"),
        ("import nothing_such", "mine.py:A", "mine.py:1: ModuleNotFoundError"),
        (FAULTY.format(mistake=0), "mine.py:Fauty", "did you mean 'Faulty'"),
        ("class A: pass", "mine.py:A", "subclass of encirclement_ros.Law"),
    ],
)
def test_unusable_file_gets_one_line_and_leaves_nothing(folder, capsys, source, law, message):
    (folder / "mine.py").write_text(source)
    assert main(["sim", "team.yaml", "--law", law]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not (folder / "runs").exists()


@pytest.mark.parametrize("name", ["mine.py:A", "os:system", "../mine"])
def test_scenario_cannot_name_code(folder, name):
    with pytest.raises(InputError, match=r"controller\.law: .*never names a file"):
        load_scenario("team.yaml", [f"controller.law={name}"])


def test_options_keep_their_types_through_ros_parameters(folder):
    given = "controller.options={n: 2, gain: 5e-1, on: true, tag: no, at: [1, 2.5], deep: {a: 1}}"
    setup = load_scenario("team.yaml", [given]).setups()["r1"]
    expected = {"n": 2, "gain": 0.5, "on": True, "tag": "no", "at": [1, 2.5], "deep": {"a": 1}}
    assert repr(parse_setup("r1", setup_parameters(setup)).controller.options) == repr(expected)


def test_sweep_compares_a_law_with_controller_1(folder, encircle, example):
    vary = "controller.law=Breathing,speed"
    done = encircle(
        "sweep", "team.yaml", "--law", example, "--vary", vary, "--seeds", 1, "--out", "s"
    )
    header, *rows = (line.split(",") for line in (folder / "s/results.csv").read_text().split())
    errors = {row[0]: float(row[header.index("radius_error")]) for row in rows}
    assert errors["Breathing"] > 0.1 > 0.001 > errors["speed"], done.stderr


def test_example_runs_on_the_ros_graph_and_its_bag_has_the_same_verdict(folder, graph, example):
    run = graph.encircle("run", "team.yaml", "--law", example, "--speed", 10, "--out", "run")
    assert graph.finish(run) == 0, graph.log
    summary = json.loads((folder / "run/summary.json").read_text())
    assert summary["formation"]["radius_error"] == pytest.approx(0.3 * math.sqrt(0.5), abs=0.02)
    (folder / "run/bag").rename(folder / "alone")
    assert main(["report", "alone"]) == 0
