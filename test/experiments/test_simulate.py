"""`simulate` and `simulate_many`, beside the commands that do the same."""

import csv
import itertools
import json
import math
import subprocess
import sys

import numpy as np
import pytest
import yaml
from formation_support import team, written

from encirclement_ros import InputError, Law, simulate, simulate_many

TEAM = team("r1", "r2", "r3", duration=8)
SCATTERED = TEAM | {"duration": 1, "world": {"start_scatter": 0.8}}


class Typo(Law):
    def rates(self, view):
        return view.raduis, 0, 0


def test_a_saved_run_is_what_the_command_writes(encircle, tmp_path):
    path = written(tmp_path, TEAM | {"network": {"loss": 0.2}})
    assert encircle("sim", path, "--set", "seed=3", "--out", "command").returncode == 0
    run = simulate(path, seed=3)
    run.save(tmp_path / "python")
    for name in ("trace.csv", "summary.json", "scenario.yaml"):
        assert (tmp_path / "python" / name).read_text() == (tmp_path / "command" / name).read_text()
    assert run.summary == json.loads((tmp_path / "command/summary.json").read_text())
    assert (tmp_path / "python/report.html").exists()
    assert run.save(tmp_path / "command", report=False) == tmp_path / "command-2"


def test_the_arrays_agree_with_each_other():
    run = simulate(TEAM | {"target": {"velocity": np.array([0.2, 0, 0])}}, seed=np.int64(1))
    arrays = run.arrays
    assert run.robots == ("r1", "r2", "r3")
    assert arrays["position"].shape == (161, 3, 3) and arrays["target"].shape == (161, 3)
    x, y, z = (arrays["position"] - arrays["target"][:, None]).transpose(2, 0, 1)
    assert arrays["radius"] == pytest.approx(np.hypot(x, y))
    assert arrays["height"] == pytest.approx(z)
    assert np.exp(1j * arrays["phase"]) == pytest.approx((x + 1j * y) / np.hypot(x, y))
    assert arrays["radius_error"][-1] == pytest.approx(arrays["radius"][-1] - 2.0)
    assert np.diff(arrays["position"], axis=0) * 20 == pytest.approx(arrays["velocity"][1:])
    assert arrays["estimate"][-1] == pytest.approx(np.tile(arrays["target"][-1], (3, 1)), abs=1e-3)


def test_a_run_shows_its_replay_in_a_notebook():
    page = simulate(TEAM | {"duration": 1})._repr_html_()
    assert page.startswith("<iframe sandbox") and "&lt;canvas" in page and "<script" not in page


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: simulate(TEAM | {"controller": {"raduis": 2}}), "raduis.*'radius'"),
        (lambda: simulate(TEAM | {"seed": {1}}), "cannot hold a set"),
        (lambda: simulate(TEAM, law=len), "is no law"),
        (lambda: simulate(TEAM, target=lambda _: (1, 2)), "three finite numbers"),
        (lambda: simulate_many(TEAM, seeds=0), "seeds: expected a count"),
        (lambda: simulate_many(TEAM, vary={"network.loss": 0.2}), "a list of values"),
        (lambda: simulate_many(TEAM, vary={"network.loss": [0, 7]}), "network.loss"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_a_laws_exception_reaches_the_caller():
    with pytest.raises(AttributeError, match="raduis"):
        simulate(TEAM, law=Typo)
    with pytest.raises(AttributeError, match="raduis"):
        simulate_many(TEAM, seeds=2, law=Typo, jobs=1)


def test_many_runs_give_the_rows_of_the_commands_table(encircle, tmp_path):
    path = written(tmp_path, SCATTERED)
    encircle("sweep", path, "--vary", "network.loss=0,0.2", "--seeds", 2, "--out", "out")
    with (tmp_path / "out/results.csv").open() as file:
        table = list(csv.DictReader(file))
    rows = simulate_many(path, seeds=2, vary={"network.loss": np.array([0, 0.2])}, jobs=1)
    assert [list(row) for row in rows] == [list(row) for row in table]
    for key in ("network.loss", "seed", "least_distance"):
        assert [row[key] for row in rows] == [float(row[key]) for row in table]


def test_a_law_that_is_in_no_file_reaches_the_workers_and_its_exception_comes_back():
    cell = f"""
from encirclement_ros import Law, simulate_many
class Inward(Law):
    def rates(self, view):
        return -self.options["speed"], 0, 0
rows = simulate_many({SCATTERED}, 2, {{"controller.options.speed": [0, 0.3]}}, Inward, jobs=2)
print(rows[0]["least_distance"] > rows[2]["least_distance"])
simulate_many({SCATTERED}, 2, law=Inward, jobs=2)
"""
    done = subprocess.run([sys.executable, "-c", cell], capture_output=True, text=True, check=False)
    assert done.stdout == "True\n" and done.stderr.endswith("KeyError: 'speed'\n")


def test_seeds_that_change_nothing_are_warned_of(encircle, tmp_path):
    short = TEAM | {"duration": 1}
    with pytest.warns(UserWarning, match="world.start_scatter"):
        simulate_many(short, seeds=2, jobs=1)
    done = encircle("sweep", written(tmp_path, short), "--seeds", 2, "--jobs", 1)
    assert "the seeds changed nothing" in done.stderr


def test_scattered_starts_differ_by_seed_and_keep_clear():
    fence = {"min": [-3, -3, 0], "max": [3, 3, 5]}
    crowd = team(*"abcdefgh", duration=0.05, safety={"radius": 0.25, "geofence": fence})
    crowd["world"] = {"start_scatter": 1.5}
    listed = np.array([robot["position"] for robot in crowd["robots"]])
    starts = [simulate(crowd, seed=seed).arrays["position"][0] for seed in (0, 1, 2, 3, 0)]
    assert len({start.tobytes() for start in starts}) == 4
    for start in starts:
        assert 0.5 < np.linalg.norm(start - listed, axis=1).max() <= 1.5
        assert min(itertools.starmap(math.dist, itertools.combinations(start, 2))) > 0.5
        assert np.abs(start[:, :2]).max() < 3 - 0.25


def test_a_function_steers_the_target():
    def flee(snapshot):
        return (0.3, 0, 0) if snapshot.time >= 2 else (0, 0, 0)

    run = simulate(TEAM, target=flee)
    assert run.arrays["target"][-1] == pytest.approx((1.8, 0, 2), abs=0.02)
    assert (run.summary["escaped"], run.summary["escape_time"]) == (False, None)


def test_an_evader_leaves_slow_robots_by_the_widest_gap(encircle, tmp_path):
    places = [(2, 0), (0, 2), (-2, 0), (-1.4, -1.4)]
    robots = [
        {"name": f"r{i}", "position": [x, y, 2], "max_speed": 0.01}
        for i, (x, y) in enumerate(places)
    ]
    scenario = {"duration": 3, "robots": robots, "target": {"evade": True, "speed": 1}}
    scenario["controller"] = {"angular_speed": 0}
    (tmp_path / "chase.yaml").write_text(yaml.safe_dump(scenario))
    done = encircle("sim", "chase.yaml", "--out", "out", "--no-report")
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    # The line between the two robots of that gap is 0.76 m from the target.
    assert summary["escaped"] and summary["escape_time"] == pytest.approx(0.8, abs=0.1)
    assert "the target escaped at 0.8 s" in done.stdout
