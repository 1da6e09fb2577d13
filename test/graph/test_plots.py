"""`monitor_plots`, with a stand-in for rqt that says what it knows when it opens."""

import os
import re

from encirclement_ros.deploy.plan import Process

RQT = """
import rclpy

class Main:
    def main(self):
        print("known:", dict(rclpy.create_node("rqt").get_topic_names_and_types()))
"""


def test_rqt_opens_knowing_every_topic_that_the_perspective_plots(graph, repository):
    (graph.folder / "rqt_gui").mkdir()
    (graph.folder / "rqt_gui/__init__.py").touch()
    (graph.folder / "rqt_gui/main.py").write_text(RQT)
    path = os.pathsep.join([str(graph.folder), graph.environment["PYTHONPATH"]])
    command = graph.supervisor.command(Process("monitor_plots", "/lab"))
    plots = graph.command(*command, env=graph.environment | {"PYTHONPATH": path})
    graph.wait(lambda: "plots" in graph.node.get_node_names(), "the wait to begin")
    graph.start(Process("monitor", "/lab"))
    assert graph.finish(plots) == 0, graph.log
    perspective = (repository / "config/encirclement.perspective").read_text()
    plotted = set(re.findall(r"'(/monitor/\w+)/vector", perspective))
    assert len(plotted) == 3 and all(f"'/lab{topic}'" in graph.log for topic in plotted)
