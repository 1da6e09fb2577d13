"""What `rviz:=true` hands to rviz."""

import math
import signal

import pytest
import yaml
from launch_support import add_package, install, launch_command, needs_launch

from encirclement_ros.deploy.rviz_config import rviz_config
from encirclement_ros.scenario.loader import load_scenario


@pytest.mark.parametrize(("name", "reach"), [("khepera_four", 0.5), ("air_and_ground", 1.35)])
def test_the_view_follows_the_teams_target_and_is_filled_by_its_rings(name, reach):
    config = yaml.safe_load(rviz_config(load_scenario(name), "/lab"))
    view = config["Visualization Manager"]["Views"]["Current"]
    assert view["Target Frame"] == "lab/target_frame"
    half_height = view["Distance"] * math.tan(math.pi / 8)  # rviz's camera sees 45 degrees.
    assert reach < half_height < 2 * reach


@needs_launch
def test_a_simulation_shows_rviz_its_room_and_lines_of_sight(graph):
    from visualization_msgs.msg import MarkerArray

    environment, layers = install(graph.folder / "install", graph.environment), set()
    add_package(graph.folder / "install", "rviz2", {"rviz2": "signal:pause"})
    graph.node.create_subscription(
        MarkerArray, "/monitor/markers", lambda got: layers.update(m.ns for m in got.markers), 5
    )
    command = launch_command("simulation", "scenario:=film_crew", "rviz:=true")
    launch = graph.command(*command, env=environment)
    graph.wait(lambda: layers >= {"room", "sight"}, "the trees and the lines of sight")
    assert "Traceback" not in graph.log
    launch.send_signal(signal.SIGINT)
    graph.finish(launch)
