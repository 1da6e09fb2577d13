"""simulation.launch.py under upstream's launch and launch_testing."""

import json
import signal
import subprocess

import pytest
from formation_support import Watch, team, written
from launch_support import REPOSITORY, install, launch_command, needs_launch

pytestmark = needs_launch


@pytest.fixture
def environment(graph):
    return install(graph.folder / "install", graph.environment)


def test_team_converges_and_every_process_exits_cleanly(graph, environment):
    pytest.importorskip("launch_testing")
    test = REPOSITORY / "test/graph/simulation_launch_case.py"
    handle = graph.command("launch_test", test, f"out:={graph.folder / 'out'}", env=environment)
    assert graph.finish(handle) == 0, graph.log


def test_events_and_ctrl_c_work_in_a_namespace(graph, environment):
    content = team("r1", "r2", events=[{"time": 0.5, "action": "add", "robot": "r2"}])
    content["robots"][1]["present"] = False
    arguments = [f"scenario:={written(graph.folder, content)}", "namespace:=/lab", "out:=out"]
    command = launch_command("simulation", *arguments, "set:=controller.radius=2.4")
    launch = graph.command(*command, env=environment)
    Watch(graph, ["r1", "r2"], "/lab").wait_for_formation(["r1", "r2"], radius=2.4)
    launch.send_signal(signal.SIGINT)
    assert graph.finish(launch) == 0
    assert "Traceback" not in graph.log and "has died" not in graph.log
    assert json.loads((graph.folder / "out/summary.json").read_text())["robots"] == 2


def test_a_law_of_the_users_own_reaches_the_robots(graph, environment):
    law = graph.folder / "faulty.py"
    law.write_text(
        (REPOSITORY / "examples/breathing.py").read_text().replace("math.sin", "1 / 0 * math.sin")
    )
    arguments = [f"scenario:={written(graph.folder, team('r1', 'r2'))}", f"law:={law}:Breathing"]
    launch = graph.command(*launch_command("simulation", *arguments), env=environment)
    graph.wait(lambda: "ZeroDivisionError" in graph.log and "faulty.py" in graph.log, "the error")
    launch.send_signal(signal.SIGINT)
    assert graph.finish(launch) == 0


def test_ctrl_c_while_the_nodes_start_draws_no_traceback(graph, environment):
    scenario = written(graph.folder, team("r1", "r2", "r3"))
    launch = graph.command(*launch_command("simulation", f"scenario:={scenario}"), env=environment)
    graph.wait(lambda: graph.log.count("process started") == 4, "the processes")
    launch.send_signal(signal.SIGINT)
    assert graph.finish(launch) == 0
    assert "Traceback" not in graph.log and "KeyboardInterrupt" not in graph.log


@pytest.mark.parametrize(
    ("argument", "complaint"),
    [("scenario:=nowhere", "no such file"), ("record:=maybe", "use true or false")],
)
def test_wrong_argument_gets_one_line(graph, environment, argument, complaint):
    result = subprocess.run(
        launch_command("simulation", argument),
        env=environment,
        cwd=graph.folder,
        capture_output=True,
        text=True,
        check=False,
    )
    errors = [line for line in (result.stdout + result.stderr).splitlines() if "[INFO]" not in line]
    assert result.returncode != 0
    assert len(errors) == 1 and complaint in errors[0], errors
