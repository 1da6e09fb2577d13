"""`encircle sweep`."""

import csv
import json
import os
import signal
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import psutil
import pytest

from encirclement_ros.cli import main
from encirclement_ros.errors import InputError
from encirclement_ros.resources import version
from encirclement_ros.scenario.loader import load_scenario
from encirclement_ros.sweep.grid import Run, make_grid, parse_axis
from encirclement_ros.sweep.journal import Journal, default_directory
from encirclement_ros.sweep.page import render
from encirclement_ros.sweep.plot import figure_of
from encirclement_ros.sweep.results import Result

FORMAT_1 = str(Path(__file__).with_name("format_1.yaml"))
RESULT = Result("pass", 0, 1.0, 2.0, 0.001, 0.001, 0.01, None)


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def grid(*vary, seeds=2, fixed=()):
    def load(overrides):
        return load_scenario(FORMAT_1, [*fixed, *overrides])

    return make_grid("team", [parse_axis(axis) for axis in vary], seeds, load)


def table():
    with Path("out/results.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def test_every_combination_is_run_and_agrees_with_sim():
    vary = ["--vary=network.loss=0,0.3", "--vary=duration=1,20"]
    assert main(["sweep", FORMAT_1, *vary, "--seeds=2", "--set=seed=7", "--out=out"]) == 1
    rows = {(row["network.loss"], row["duration"], row["seed"]): row for row in table()}
    assert list(rows) == [(a, b, c) for a in ("0", "0.3") for b in ("1", "20") for c in "78"]
    assert [rows["0", duration, "7"]["verdict"] for duration in ("1", "20")] == ["fail", "pass"]
    assert Path("out/results.png").read_bytes().startswith(b"\x89PNG")

    main(["sim", FORMAT_1, "--set=network.loss=0.3", "--set=seed=8", "--out=one", "--no-report"])
    summary = json.loads(Path("one/summary.json").read_text())
    assert float(rows["0.3", "20", "8"]["least_distance"]) == summary["least_distance"]
    assert float(rows["0.3", "20", "8"]["gap_error"]) == summary["formation"]["gap_error"]


def test_ctrl_c_ends_the_workers_and_the_same_command_finishes_the_rest(capsys):
    arguments = ["sweep", FORMAT_1, "--out=out", "--jobs=1", "--set=world.start_scatter=0.1"]
    command = [sys.executable, "-m", "encirclement_ros", *arguments, "--seeds=100000"]
    journal = Path("out/sweep.jsonl")
    with subprocess.Popen(command, stderr=subprocess.PIPE, start_new_session=True) as process:
        try:
            while not (journal.exists() and journal.read_bytes().count(b"\n") > 1):
                assert process.poll() is None
                time.sleep(0.02)
            children = psutil.Process(process.pid).children()
            os.killpg(process.pid, signal.SIGINT)
            assert process.communicate(timeout=120)[1] == b""
        finally:
            process.kill()
    assert process.returncode == 130
    while any(map(is_alive, children)):
        time.sleep(0.02)

    before = journal.read_bytes()
    done = len(table())
    assert main([*arguments, f"--seeds={done + 1}"]) == 0
    assert f"{done} of {done + 1} runs are done" in capsys.readouterr().out
    assert journal.read_bytes().removeprefix(before).count(b"\n") == 1
    assert [int(row["seed"]) for row in table()] == list(range(done + 1))


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_half_a_line_from_a_killed_sweep_is_dropped():
    with closing(Journal(Path("out"), grid())) as journal:
        journal.add(Run(0, 0), RESULT)
    with Path("out/sweep.jsonl").open("a") as file:
        file.write('{"case": 0, "se')
    with closing(Journal(Path("out"), grid())) as journal:
        journal.add(Run(0, 1), RESULT)
    with closing(Journal(Path("out"), grid())) as journal:
        assert journal.results == {Run(0, 0): RESULT, Run(0, 1): RESULT}


def test_a_folder_takes_one_sweep_only():
    first = grid("rate=20,30")
    with closing(Journal(Path("out"), first)), pytest.raises(InputError, match="is running there"):
        Journal(Path("out"), first)
    stored = Path("out/sweep.jsonl").read_bytes()
    for other in (grid("rate=30,20"), grid("rate=20,30", fixed=["controller.radius=3"])):
        with pytest.raises(InputError, match="holds a different sweep"):
            Journal(Path("out"), other)
        assert default_directory(other) != default_directory(first)
    assert Path("out/sweep.jsonl").read_bytes() == stored
    assert default_directory(grid("rate=20,30", seeds=9)) == default_directory(first)


def test_someone_elses_results_are_not_overwritten():
    Path("results.csv").write_text("mine")
    assert main(["sweep", FORMAT_1, "--out=."]) == 2
    assert Path("results.csv").read_text() == "mine"


def test_the_plot_names_every_line_keeps_unsettled_runs_flattens_noise_and_shows_2r():
    sweep = grid("rate=20,30", "network.loss=0,0.1,0.2,0.3", "network.delay=0,0.01,0.02,0.03")
    results = dict.fromkeys(sweep.runs(), RESULT._replace(radius_error=1e-6))
    results[Run(0, 0)] = results[Run(0, 0)]._replace(settling_time=None)
    figure = figure_of(sweep, results)
    passed, settling, distance, radius, *_ = figure.axes
    assert len(figure.subfigs[1].legends[0].texts) == 16
    assert len({line.get_color() for line in passed.lines}) == 16
    assert sum(len(dots.get_offsets()) for dots in settling.collections) == len(results)
    assert settling.get_yticklabels()[-1].get_text() == "never"
    assert radius.get_ylim()[1] >= 0.01
    assert list(distance.lines[-1].get_ydata()) == [0.5, 0.5]
    assert distance.texts[0].get_text() == "2r"


def test_a_sweep_that_kept_no_reasons_and_no_set_resumes_and_has_a_page():
    header = {"format_version": 1, "release": version(), "fingerprint": grid().fingerprint()}
    row = {"case": 0, "seed": 0, **dict(list(RESULT._asdict().items())[:8]), "verdict": "fail"}
    Path("sweep.jsonl").write_text(f"{json.dumps(header)}\n{json.dumps(row)}\n")
    with closing(Journal(Path(), grid())) as journal:
        page = render(grid(), journal.results, b"")
    assert "kept no reason" in page and "encircle sim sweep_scenario.yaml --set seed=0" in page


def test_vectors_can_be_varied():
    cases = grid("target.velocity=[0, 0, 0], [0.1,0,0]").cases
    assert [case.scenario.target.velocity for case in cases] == [(0, 0, 0), (0.1, 0, 0)]


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        (["rate"], "expected key=value,value"),
        (["rate=20,,30"], "expected key=value,value"),
        (["rate=20,20"], "repeated"),
        (["rate=20", "rate=30"], "given twice"),
        (["seed=1,2"], "--seeds"),
        (["network.loss=0,2"], "out of range"),
    ],
)
def test_a_bad_axis_is_refused_before_any_run(vary, words):
    with pytest.raises(InputError, match=words):
        grid(*vary)
