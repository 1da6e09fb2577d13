"""simulation.launch.py inside a lab's own launch file."""

import signal

from formation_support import team, written
from launch_support import install, needs_launch

from encirclement_ros.deploy.plan import MOST_PROCESSES
from encirclement_ros.wire import topics

pytestmark = needs_launch

PARENT = """
<launch>
  <push_ros_namespace namespace="lab"/>
  <include file="$(find-pkg-share encirclement_ros)/launch/simulation.launch.py"/>
  <executable cmd="printenv" output="screen"/>
  <executable cmd="sleep 1000"/>
</launch>
"""


def start_parent(graph, content, *arguments):
    (graph.folder / "lab.launch.xml").write_text(PARENT)
    environment = install(graph.folder / "install", graph.environment) | {"CYCLONEDDS_URI": "own"}
    command = ["ros2", "launch", "--noninteractive", "lab.launch.xml", *arguments]
    return graph.command(*command, f"scenario:={written(graph.folder, content)}", env=environment)


def test_pushed_namespace_holds_the_team_and_the_parent_keeps_running(graph):
    # So many share processes, whose robots a pushed namespace could move on top of each other.
    names = [f"r{number}" for number in range(MOST_PROCESSES + 1)]
    references = graph.listen(topics.VELOCITY_REFERENCE, names[-1], "/lab")
    parent = start_parent(graph, team(*names, duration=2), "on_exit_shutdown:=false")
    graph.wait(lambda: any(any(sent.velocity) for sent in references), "a robot to move")
    graph.wait(lambda: graph.log.count("finished cleanly") == 6, "the team's processes to end")
    assert parent.poll() is None and "[sleep" not in graph.log.partition("FAIL: ")[2]
    assert "CYCLONEDDS_URI=own" in graph.log and "ENCIRCLE_LAUNCH_PID" not in graph.log
    parent.send_signal(signal.SIGINT)
    assert graph.finish(parent) == 0


def test_by_default_the_run_ends_the_parent_with_its_verdict(graph):
    parent = start_parent(graph, team("r1", "r2", duration=0.5))
    assert graph.finish(parent) == 1
    assert "FAIL: " in graph.log and "the verdict is FAIL" in graph.log
    assert len(list(graph.folder.glob("runs/*/report.html"))) == 1
    assert "Traceback" not in graph.log
