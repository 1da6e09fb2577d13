"""gazebo.launch.py on a real Gazebo server, through ros_gz_bridge."""

import csv
import json
import math
import os
import shutil
import signal
import subprocess
from collections import defaultdict

import pytest
import yaml
from launch_support import install, launch_command, needs_launch
from room_support import map_with_post, pillar
from ros_support import graph  # noqa: F401

from encirclement_ros.gazebo.world_file import WORLD
from encirclement_ros.wire import topics

pytestmark = [
    needs_launch,
    pytest.mark.skipif(not shutil.which("gz"), reason="needs Gazebo Harmonic or Ionic"),
    pytest.mark.timeout(900),
]


@pytest.fixture
def environment(graph):  # noqa: F811
    environment = install(graph.folder / "install", graph.environment)
    environment |= {"GZ_IP": "127.0.0.1", "GZ_PARTITION": f"test_{os.getpid()}_{graph.domain}"}
    command = ["ros2", "pkg", "prefix", "ros_gz_bridge"]
    if subprocess.run(command, env=environment, capture_output=True).returncode != 0:
        pytest.skip("needs ros_gz_bridge")
    return environment


@pytest.fixture
def start(graph, environment):  # noqa: F811
    def launch(scenario, *arguments):
        if isinstance(scenario, dict):
            (graph.folder / "test.yaml").write_text(yaml.safe_dump(scenario))
            scenario = "test.yaml"
        fixed = (f"scenario:={scenario}", "gui:=false", "out:=run", "real_time_factor:=0.5")
        return graph.command(*launch_command("gazebo", *fixed, *arguments), env=environment)

    return launch


@pytest.fixture
def run(graph, start):  # noqa: F811
    """Return the summary of a whole run, and each body's true position by time."""

    def finish(scenario, *arguments):
        handle = start(scenario, *arguments)
        graph.wait(lambda: handle.poll() is not None, "the end of the run", timeout=800)
        assert "Traceback" not in graph.log and "process has died" not in graph.log, graph.log
        paths = defaultdict(dict)
        with (graph.folder / "run/trace.csv").open() as file:
            for row in csv.DictReader(file):
                paths[row["name"]][float(row["time"])] = tuple(float(row[key]) for key in "xyz")
        return json.loads((graph.folder / "run/summary.json").read_text()), paths

    return finish


def radius_error(paths, radius, start, end):
    target = paths["target"]
    return max(
        abs(math.dist(path[time][:2], target[time][:2]) - radius)
        for name, path in paths.items()
        for time in target
        if name != "target" and start <= time <= end
    )


def test_four_kheperas_form_up_within_two_centimetres(run):
    summary, paths = run("khepera_four")
    assert summary["verdict"] == "pass" and len(paths) == 5
    assert radius_error(paths, 0.5, 40, 60) < 0.02


def test_five_quadrotors_take_off_form_up_within_ten_centimetres_and_land(run):
    summary, paths = run("demo")
    assert summary["verdict"] == "pass" and len(paths) == 6
    assert radius_error(paths, 2.0, 15, 20) < 0.1
    assert radius_error(paths, 2.0, 27, 32) < 0.1
    assert all(path[62.0][2] < 0.06 for name, path in paths.items() if name != "target")


def test_crazyflies_circle_above_turtlebots_in_step(run):
    summary, paths = run("air_and_ground")
    assert summary["verdict"] == "pass", summary["reasons"]
    for prefix, radius in (("tb", 0.7), ("cf", 0.9)):
        ring = {name: path for name, path in paths.items() if name.startswith((prefix, "target"))}
        assert len(ring) == 4 and radius_error(ring, radius, 35, 40) < 0.03


def test_kheperas_form_up_by_their_lasers_alone(run):
    summary, paths = run("onboard_moving", "set:=duration=60")
    assert summary["verdict"] == "pass", summary["reasons"]
    assert radius_error(paths, 0.5, 45, 60) < 0.05


def test_events_happen_to_the_bodies(run):
    robots = [
        {"name": "flying", "preset": "crazyflie", "position": [1, 0, 1]},
        {"name": "late", "preset": "crazyflie", "position": [-3, 0, 1.5], "present": False},
        {"name": "point", "position": [0, 2, 1], "max_speed": 1},
    ]
    # The kill comes first. A change of the ring turns `flying` round, and when an added robot
    # joins depends on how long its process takes to start.
    events = [
        {"time": 5, "action": "kill", "robot": "flying"},
        {"time": 6, "action": "add", "robot": "late"},
        {"time": 7, "action": "move", "robot": "point", "position": [5, 5, 3]},
        {"time": 8, "action": "set", "target": {"position": [0, -4, 1]}},
        {"time": 9, "action": "remove", "robot": "point"},
    ]
    sections = {
        "controller": {"radius": 1, "angular_speed": 0.5},
        "target": {"position": [0, 0, 1]},
        "world": {"wind": [2, 0, 0]},
    }
    _, paths = run(
        {"duration": 12, "robots": robots, "events": events, **sections}, "namespace:=/lab"
    )
    flying, late = paths["flying"], paths["late"]
    assert min(z for _, _, z in flying.values()) > 0.8, "it fell at the start or when killed"
    assert math.dist(flying[4.5], flying[5.0]) > 0.1
    assert math.dist(flying[11.0], flying[12.0]) < 0.01
    assert min(late) == 6.0 and math.dist(late[6.5], (-3, 0, 1.5)) < 0.3
    assert math.dist(paths["point"][7.5], (5, 5, 3)) < 0.7 and max(paths["point"]) < 9.0
    assert math.dist(paths["target"][10.0], (0, -4, 1)) < 0.01


def wait_until(graph, handle, poses, time):  # noqa: F811
    """Wait for a simulated time, but not for a launch that has ended."""
    graph.wait(
        lambda: handle.poll() is not None or (poses and poses[-1].stamp > time),
        f"{time:g} simulated seconds",
    )
    assert handle.poll() is None, graph.log


def test_a_robot_rounds_a_maps_post_and_a_person_walks(graph, start, environment):  # noqa: F811
    person = pillar(5, 5, 0.3, name="ada", waypoints=[[5, 2], [4, 2]])
    handle = start(
        {
            "controller": {"radius": 2, "angular_speed": 0.3},
            "robots": [{"name": "r1", "position": [2, 0, 0], "max_speed": 1}],
            "world": {"map": str(map_with_post(graph.folder)), "obstacles": [person]},
        }
    )
    poses = graph.listen(topics.ODOM, "r1")
    wait_until(graph, handle, poses, 7.0)
    assert poses[-1].position[0] < 0.5, "it did not get past the post"

    # Robots are told the scripted pose, so only Gazebo can say where its cylinder is.
    command = ["gz", "topic", "-e", "-n", "1", "--json-output", "-t", f"/world/{WORLD}/pose/info"]
    told = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=60)
    models = {one["name"]: one for one in json.loads(told.stdout.splitlines()[0])["pose"]}
    place = models["walker-ada"]["position"]
    assert "the-map" in models and math.dist((place["x"], place["y"]), (4, 2)) < 0.1

    handle.send_signal(signal.SIGINT)
    assert graph.finish(handle) == 0
    summary = json.loads((graph.folder / "run/summary.json").read_text())
    assert not summary["collisions"]


def test_emergency_drops_a_quadrotor_and_ctrl_c_leaves_a_trace(graph, start):  # noqa: F811
    handle = start({"robots": [{"name": "r1", "platform": "quadrotor", "position": [2, 0, 2]}]})
    poses = graph.listen(topics.ODOM, "r1")
    wait_until(graph, handle, poses, 2.0)
    assert poses[-1].position[2] > 1.8
    assert graph.trigger("/r1/emergency").success
    graph.wait(lambda: poses[-1].position[2] < 0.3, "the fall")
    handle.send_signal(signal.SIGINT)
    assert graph.finish(handle) == 0
    assert "Traceback" not in graph.log and (graph.folder / "run/summary.json").exists()
