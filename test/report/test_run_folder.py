import csv
import json
import math
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from made_runs import assert_agree, orbit, recorded, ring, roster
from PIL import Image

from encirclement_ros.cli import main
from encirclement_ros.errors import InputError
from encirclement_ros.report.judge.context import RunContext
from encirclement_ros.report.judge.history import History
from encirclement_ros.report.judge.judge import Judge
from encirclement_ros.report.judge.metrics import rings_of
from encirclement_ros.report.storage.folder import new_run_directory
from encirclement_ros.report.storage.reading import read_run
from encirclement_ros.report.storage.recorder import Recorder
from encirclement_ros.report.storage.trace import read_trace
from encirclement_ros.report.views import page
from encirclement_ros.report.views.series import Series

FORMAT_1 = Path(__file__).parent / "format_1"


def test_the_trace_is_on_disk_tick_by_tick_with_the_promised_columns(tmp_path):
    recorder = Recorder(tmp_path, roster(2), report=False)
    recorder.record(ring(0.0, 2))
    rows = list(csv.reader((tmp_path / "trace.csv").read_text().splitlines()))
    recorder.finish()
    assert rows[0][:5] == ["time", "name", "x", "y", "z"]
    assert [row[:3] for row in rows[1:]] == [
        ["0.0", "r1", "3.000000"],
        ["0.0", "r2", "-1.000000"],
        ["0.0", "target", "1.000000"],
    ]
    assert {len(row) for row in rows} == {len(rows[0])}
    assert not (tmp_path / "report.html").exists()


def test_a_trace_cut_at_any_byte_yields_only_whole_ticks(tmp_path):
    recorded(tmp_path, orbit(2, end=0.1), roster(2))
    trace = tmp_path / "trace.csv"
    content, whole = trace.read_bytes(), list(read_trace(trace))
    for size in range(content.index(b"\n"), len(content)):
        trace.write_bytes(content[:size])
        assert list(read_trace(trace)) == whole[: max(content[:size].count(b"\n") - 1, 0) // 3]


def test_a_run_reread_from_its_folder_has_the_same_summary(tmp_path):
    run = list(orbit(3))
    run[7] = run[7]._replace(contacts=(("r1", "r2"), ("wall", "r1"), ("target", "wall")))
    run[20].positions["r3"] = run[20].positions["r2"]
    summary = recorded(tmp_path, run, roster(3))
    again = read_run(tmp_path).summary
    assert summary.collision_count == 4
    assert_agree(json.loads(again.to_json()), json.loads((tmp_path / "summary.json").read_text()))


def test_a_folder_with_a_run_in_it_is_never_used_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert new_run_directory(tmp_path / "out", "demo") == tmp_path / "out"
    assert new_run_directory(tmp_path / "out", "demo") == tmp_path / "out"
    recorded(tmp_path / "out", orbit(1, end=0.1), roster(1))
    assert new_run_directory(tmp_path / "out", "demo") == tmp_path / "out-2"
    assert new_run_directory(None, "a b") != new_run_directory(None, "a b")
    with pytest.raises(InputError, match="--out"):
        new_run_directory(tmp_path / "out" / "trace.csv", "demo")
    with pytest.raises(InputError, match=r"trace\.csv"):
        Recorder(tmp_path / "out", roster(1))


def test_what_robots_say_stays_text_in_the_notes_and_the_page(tmp_path):
    directory, said = tmp_path / "<b>run", '=1+1,"</script><img src=x>'
    recorder = Recorder(directory, roster(1))
    recorder.record(ring(0.0, 1))
    recorder.note(0.0, "r1", said)
    recorder.finish(interrupted=True)
    assert list(csv.reader((directory / "notes.csv").read_text().splitlines()))[1][2] == f"'{said}"
    assert [note.text for note in read_run(directory).judge.notes] == [said]
    html = (directory / "report.html").read_text()
    assert "&lt;img src=x&gt;" in html
    assert "<img" not in html
    assert "<b>run" not in html


def test_the_sample_of_a_long_run_is_bounded_and_keeps_the_closest_call():
    history, snapshot = History(), ring(0.0, 1)
    places = rings_of(snapshot)
    for tick in range(30_001):
        history.observe(snapshot._replace(time=tick / 10), places, 0.1 if tick == 12_345 else 1.0)
    frames = history.frames()
    times = [frame.time for frame in frames]
    assert len(frames) <= 3000
    assert (times[0], times[-1], times) == (0.0, 3000.0, sorted(set(times)))
    assert [f.time for f in frames if f.least_distance == 0.1] == [pytest.approx(1234.5, abs=5)]


def test_a_carried_robot_leaves_no_spike_in_the_plot_of_angular_speed():
    far_side = ring(1.0 + math.pi / 0.8, 1).positions["r1"]
    events = [{"time": 1.0, "action": "move", "robot": "r1", "position": far_side}]
    judge = Judge(RunContext.of(roster(1, events=events)), history=True)
    for tick in range(40):
        time = tick / 20
        judge.observe(ring(time + (math.pi / 0.8 if tick >= 20 else 0), 1)._replace(time=time))
    assert np.nanmax(abs(Series.of(judge.history.frames()).signals[:, 0, 2])) < 1e-6


def test_the_report_of_a_thousand_robots_is_small(tmp_path):
    summary = recorded(tmp_path, orbit(1000, end=4, rate=10, radius=200.0), roster(1000), True)
    assert summary.verdict == "pass"
    assert (tmp_path / "report.html").stat().st_size < 2_000_000


def test_a_run_with_no_tick_still_has_a_report(tmp_path):
    assert recorded(tmp_path, [], roster(2), report=True).verdict == "fail"
    assert "No position was recorded" in (tmp_path / "report.html").read_text()


def test_report_completes_the_folder_of_a_killed_run_and_exports_a_gif(tmp_path, capsys):
    recorded(tmp_path, orbit(3, end=1.5), roster(3))
    (tmp_path / "summary.json").unlink()
    trace = (tmp_path / "trace.csv").read_bytes()[:-20]
    (tmp_path / "trace.csv").write_bytes(trace)
    assert main(["report", str(tmp_path), "--gif"]) == 0
    assert "interrupted at 1.4 s" in capsys.readouterr().out
    assert json.loads((tmp_path / "summary.json").read_text())["interrupted"]
    assert (tmp_path / "trace.csv").read_bytes() == trace
    html = (tmp_path / "report.html").read_text()
    assert html.count("<svg") == 9
    assert not re.search(r'(src|href)="(?!#|data:)', html)
    with Image.open(tmp_path / "replay.gif") as gif:
        assert gif.n_frames >= 15


@pytest.mark.parametrize(
    ("files", "complaint"),
    [
        (None, "no such folder"),
        ({}, "neither trace.csv nor a bag"),
        ({"trace.csv": "a,b\n1,2\n"}, "trace.csv:1: not a trace"),
        ({"trace.csv": "", "summary.json": '{"format_version": 2}'}, "update encirclement_ros"),
    ],
)
def test_report_refuses_what_is_no_run_in_one_line(tmp_path, capsys, files, complaint):
    for name, text in (files or {}).items():
        (tmp_path / name).write_text(text)
    assert main(["report", str(tmp_path / "nothing" if files is None else tmp_path)]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert complaint in line
    assert not (tmp_path / "report.html").exists()


def test_a_garbled_row_is_named(tmp_path):
    recorded(tmp_path, orbit(2, end=0.1), roster(2))
    trace = tmp_path / "trace.csv"
    trace.write_text(trace.read_text().replace("0.05,r1,", "0.05,r1,x"))
    with pytest.raises(InputError, match=r"trace\.csv:5: "):
        read_run(tmp_path)


@pytest.mark.parametrize("part", [".", "bag", "the bag alone"])
def test_a_run_stored_in_format_1_still_opens(tmp_path, part):
    """Never regenerate these files: they stand for the runs on users' disks."""
    if part != ".":
        pytest.importorskip("rosbags")
    alone = part == "the bag alone"
    run = read_run(shutil.copytree(FORMAT_1 / "bag", tmp_path / "x") if alone else FORMAT_1 / part)
    stored = json.loads((FORMAT_1 / "summary.json").read_text())
    ours = json.loads(run.summary.to_json())
    for stage in (ours["formation"], *ours["stages"]):
        del stage["rms_error"], stage["worst_error"], stage["share_in_formation"]
        stage.pop("worst_robots", None)
    assert_agree({key: ours[key] for key in stored}, stored, tolerance=1e-4)
    assert run.warnings == []
    if alone:
        assert "r3 moved" in page.render(run.judge, run.summary, "stored")
