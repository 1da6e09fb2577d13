"""The same jobs on a ROS 2 graph: from a script, from the terminal, and from any node."""

import json
import math
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
import yaml
from team_support import on_circle

from encirclement_ros import Team
from encirclement_ros.deploy import domain
from encirclement_ros.messages import Stick
from encirclement_ros.wire import topics

SetParametersAtomically = pytest.importorskip("rcl_interfaces.srv").SetParametersAtomically
Parameter = pytest.importorskip("rclpy.parameter").Parameter


def run(graph, speed, **keys):
    content = {
        "robots": on_circle(3, max_speed=3),
        "rate": 10,
        "controller": {"angular_speed": 0.3},
        "targets": [{"name": "second", "position": (9, 0, 2)}],
        **keys,
    }
    (graph.folder / "job.yaml").write_text(yaml.safe_dump(json.loads(json.dumps(content))))
    return graph.encircle("run", "job.yaml", "--speed", speed, "--out", "run", "--no-report")


def test_the_shot_list_flies_unchanged(graph, repository):
    simulation = run(graph, 5, autostart=False)
    poses = graph.listen(topics.ODOM, "r2")
    graph.wait(lambda: poses, "the simulator")
    script = graph.command(sys.executable, repository / "examples/shot_list.py", "job.yaml", "ros")
    assert graph.finish(script) == 0, graph.log
    assert max(pose.position[0] for pose in poses) > 5
    assert math.dist(poses[-1].position, poses[0].position) < 0.06
    simulation.terminate()
    assert graph.finish(simulation) == 0, graph.log
    summary = json.loads((graph.folder / "run/summary.json").read_text())
    assert [stage["cause"] for stage in summary["stages"]][2:4] == ["radius 5", "another target"]


def test_a_program_with_its_own_rclpy_a_terminal_and_any_node_command_one_team(graph, monkeypatch):
    run(graph, 2)
    for key, value in domain.local_environment(graph.domain).items():
        monkeypatch.setenv(key, value) if value else monkeypatch.delenv(key, raising=False)
    poses, stick = graph.listen(topics.ODOM, "r1"), graph.advertise(topics.TELEOP, "r1")
    tasks = graph.listen(topics.CONTROLLER_STATUS)
    graph.wait(lambda: poses, "the simulator")

    def order(**given):
        values = [Parameter(key, value=value).to_parameter_msg() for key, value in given.items()]
        request = SetParametersAtomically.Request(parameters=values)
        return graph.call(SetParametersAtomically, "/r2/order", request).result

    with Team(backend="ros") as team, ThreadPoolExecutor(1) as thread:
        assert graph.finish(graph.encircle("take", "r1")) == 0, graph.log
        graph.wait(lambda: stick.send(Stick((0, 0, 1.0))) or poses[-1].position[2] > 3, "a climb")
        graph.wait(lambda: poses[-1].velocity == (0, 0, 0), "a hold")
        assert team.give("r1") == {"r1": "following"}

        assert "above its limit" in order(angular_speed=9).reason
        assert "no space is held" in order(forget="r3").reason
        result = order(radius=3, over=2.0)
        assert (result.successful, result.reason) == (True, "1")
        graph.wait(lambda: len({t.name for t in tasks if t.orders == 1}) == 3, "confirmations")

        formed = thread.submit(team.wait_formed)
        graph.wait(formed.done, "the wider ring")
        for robot in formed.result().values():
            assert math.dist(robot.position, (0, 0, 2)) == pytest.approx(3.0, abs=0.06)
        assert set(team.follow("second").values()) == {"has order 2"}
