"""The `encircle` frame, with `sim` and `check`."""

import csv
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from encirclement_ros import extras
from encirclement_ros.cli import main
from encirclement_ros.errors import InputError

FORMAT_1 = str(Path(__file__).with_name("format_1.yaml"))


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def sim(*arguments):
    return main(["sim", FORMAT_1, "--no-report", *arguments])


def rows(directory):
    with Path(directory, "trace.csv").open(newline="") as file:
        return list(csv.reader(file))


def verdict(directory):
    return json.loads(Path(directory, "summary.json").read_text())["verdict"]


def test_a_passing_run_exits_0_and_traces_every_tick(capsys):
    assert sim("--out", "out") == 0
    header, *trace = rows("out")
    assert header[:5] == ["time", "name", "x", "y", "z"]
    times = [float(row[0]) for row in trace if row[1] == "r1"]
    assert times == pytest.approx([tick / 20 for tick in range(401)])
    assert verdict("out") == "pass"
    assert "Results: out" in capsys.readouterr().out
    assert not Path("out/report.html").exists()


def test_a_failing_run_exits_1():
    assert sim("--out", "out", "--set", "duration=0.5") == 1
    assert verdict("out") == "fail"


def test_a_second_run_leaves_the_first_alone_and_only_its_seed_decides_its_trace():
    for seed in (1, 1, 2):
        sim("--out=out", "--set=duration=8", "--set=network.loss=0.3", f"--set=seed={seed}")
    assert rows("out") == rows("out-2") != rows("out-3")


def test_without_a_duration_sim_says_how_long_it_runs(capsys):
    sim("--out=out", "--set=duration=null", "--set=events=[]", "--set=rate=10")
    assert "simulating 60 s" in capsys.readouterr().err
    assert float(rows("out")[-1][0]) == 60


@pytest.mark.parametrize("command", ["check", "sim", "sweep", "run"])
@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["paper_1_sped"], "did you mean 'paper_1_speed'?"),
        ([FORMAT_1, "--set", "rate=fast"], "expected a number"),
        (["demo", "--set", "controller.angular_speed=9"], "m/s"),
    ],
)
def test_bad_input_exits_2_with_one_line_and_writes_nothing(command, arguments, words, capsys):
    assert main([command, *arguments]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line
    assert list(Path().iterdir()) == []


def test_progress_shows_even_on_a_terminal_that_reports_no_size(monkeypatch):
    screen, keyboard = os.openpty()
    with os.fdopen(keyboard, "w") as terminal, os.fdopen(screen, "rb", buffering=0) as shown:
        monkeypatch.setattr(sys, "stderr", terminal)
        sim("--set=duration=1")
        print("end", file=terminal, flush=True)
        assert b"0.0/1.0 s" in shown.readline()


def test_a_wrong_flag_exits_2_with_one_line(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["sim", FORMAT_1, "--fast"])
    assert len(capsys.readouterr().err.splitlines()) == 1


def test_a_guarantee_that_does_not_hold_informs_and_does_not_refuse(capsys):
    assert main(["check", FORMAT_1]) == 0
    assert "DOES NOT HOLD" not in capsys.readouterr().out
    assert main(["check", FORMAT_1, "--set", "safety.mode=none"]) == 0
    assert "DOES NOT HOLD: no collision" in capsys.readouterr().out


def test_check_takes_a_recorded_targets_start_from_its_file(capsys):
    Path("walk.csv").write_text("time,x,y,z\n0,3,0,2\n30,4,0,2\n")
    assert main(["check", FORMAT_1, "--set=target.csv=walk.csv", "--set=events=[]"]) == 0
    assert "DOES NOT HOLD: clearance from the target" in capsys.readouterr().out


def test_a_missing_extra_names_its_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "mujoco", None)
    with pytest.raises(InputError, match="pip install mujoco"):
        extras.require("mujoco")


def test_run_without_ros_names_the_extra_that_brings_it(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "rclpy", None)
    assert main(["run", "paper_1_speed"]) == 2
    assert "pip install 'encirclement_ros[jazzy]'" in capsys.readouterr().err


def test_help_lists_every_command_without_loading_anything_heavy():
    script = "import sys, encirclement_ros.cli as cli; cli.main([]); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    commands = {line.split()[0] for line in done.stderr.splitlines() if line.startswith("    ")}
    assert commands >= {"run", "sim", "check", "report", "sweep", "set", "start", "emergency"}
    assert not {"matplotlib", "mujoco", "numpy", "rclpy"} & set(done.stdout.split())


@pytest.mark.parametrize("interrupt", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_sim_leaves_whole_ticks_and_a_summary(interrupt):
    command = [sys.executable, "-m", "encirclement_ros", "sim", FORMAT_1, "--no-report"]
    command += ["--out=out", "--set=duration=1e6", "--set=events=[]"]
    trace = Path("out/trace.csv")
    with subprocess.Popen(command, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL) as process:
        try:
            while process.poll() is None and not (trace.exists() and trace.stat().st_size > 1000):
                time.sleep(0.02)
            process.send_signal(interrupt)
            assert process.communicate(timeout=120)[1] == b""
        finally:
            process.kill()
    assert process.returncode == 130
    header, *lines = rows("out")
    assert {len(line) for line in lines} == {len(header)}
    assert sorted(line[1] for line in lines if line[0] == lines[-1][0]) == ["r1", "target"]
    assert json.loads(Path("out/summary.json").read_text())["interrupted"]


@pytest.mark.parametrize(
    ("event", "warning"),
    [
        ("action: set, controller: {angular_speed: 1}", "angular_speed: has no effect in the cons"),
        ("action: set, controller: {escape_window: 1}", "escape_window: has no effect in the cons"),
        ("action: heal", "no partition is in force"),
        ("action: set, controller: {radius: 3}", ""),
    ],
)
def test_check_warns_of_an_event_that_can_have_no_effect(capsys, event, warning):
    assert main(["check", "paper_3_consensus", "--set", f"events=[{{time: 1, {event}}}]"]) == 0
    said = capsys.readouterr().err
    assert warning in said and bool(said) == bool(warning)
