"""What a user sees of claims: held space in a run's files, and the memory of a restart."""

import json
import math

import pytest
import yaml
from team_support import on_circle

from encirclement_ros.claims.guard import Guard
from encirclement_ros.claims.ledger import Memory
from encirclement_ros.cli import main
from encirclement_ros.errors import InputError
from encirclement_ros.nodes.robot.memory_file import MemoryFile
from encirclement_ros.scenario.schema import Scenario


@pytest.fixture
def scenario(tmp_path):
    content = {
        "duration": 6,
        "robots": on_circle(3, informed=True),
        "events": [{"time": 2, "action": "kill", "robot": "r3"}],
    }
    (tmp_path / "team.yaml").write_text(yaml.safe_dump(json.loads(json.dumps(content))))
    return str(tmp_path / "team.yaml")


def test_the_summary_and_the_report_name_the_command_that_frees_held_space(
    scenario, tmp_path, capsys
):
    run = tmp_path / "run"
    main(["sim", scenario, "--out", str(run), "--assert-claims", "--no-report"])
    assert "`encircle forget r3`" in capsys.readouterr().out
    assert json.loads((run / "summary.json").read_text())["held_for"] == ["r3"]
    outline = json.loads((run / "held.jsonl").read_text().splitlines()[-1])["held"]["r3"]
    assert all(0.5 < math.hypot(x, y) < 3.5 for x, y, _ in outline)
    main(["report", str(run)])
    assert "encircle forget r3" in (run / "report.html").read_text()


def test_sim_ends_at_the_tick_at_which_the_invariant_is_broken(
    scenario, tmp_path, capsys, monkeypatch
):
    monkeypatch.setattr(Guard, "_within", lambda self, wish, granted: (9.0, 0.0, 0.0))
    arguments = ["sim", scenario, "--out", str(tmp_path / "run"), "--no-report"]
    assert main([*arguments, "--assert-claims"]) == 1
    assert "outside its granted space" in capsys.readouterr().err


def memory_file(names=("r1", "r2"), is_simulated=False):
    robots = [{"name": name, "position": (n, 0, 0)} for n, name in enumerate(names)]
    return MemoryFile(Scenario(robots=robots).setups()["r1"], "/r1", is_simulated)


def test_a_robot_finds_its_memory_again_but_only_in_the_same_team(tmp_path, monkeypatch):
    monkeypatch.setenv("ROS_HOME", str(tmp_path))
    first, memory = memory_file(), Memory(3, (("r1", 2), ("r2", 0)))
    assert first.read() is None
    first.keep(memory)
    assert memory_file().read() == memory
    assert memory_file(("r1", "r9")).read() is None
    assert memory_file(is_simulated=True).read() is None


def test_a_damaged_memory_is_refused_by_name(tmp_path, monkeypatch):
    monkeypatch.setenv("ROS_HOME", str(tmp_path))
    (first := memory_file()).read()
    first.keep(Memory(1, ()))
    (path,) = (tmp_path / "encircle").iterdir()
    path.write_text("{")
    with pytest.raises(InputError, match=f"claims.memory_file: {path} is damaged"):
        memory_file().read()
