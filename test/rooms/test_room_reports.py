"""The verdict, the warnings and the pictures of a run among obstacles."""

import json
import math
import shutil
from xml.etree import ElementTree

import pytest
from formation_support import written
from room_support import block, door, map_with_post, pillar
from team_support import on_circle

from encirclement_ros.checks.gaps import room_warnings
from encirclement_ros.cli import main
from encirclement_ros.deploy.hardware_plan import hardware_plan
from encirclement_ros.errors import InputError
from encirclement_ros.gazebo.bridge import bridge_file
from encirclement_ros.gazebo.layout import GazeboLayout
from encirclement_ros.gazebo.world_file import world_file
from encirclement_ros.geometry import IDENTITY
from encirclement_ros.report.judge.context import RunContext
from encirclement_ros.report.judge.judge import Judge
from encirclement_ros.report.judge.observer import Observer
from encirclement_ros.report.storage.reading import read_run
from encirclement_ros.report.views.markers import Scene
from encirclement_ros.report.views.page import render
from encirclement_ros.scenario.loader import load_scenario
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.settings.parameters import parse_setup, setup_parameters
from encirclement_ros.snapshot import Snapshot

ADA = pillar(5, 5, 0.3, name="ada", waypoints=[(5, 0)])


def among(*obstacles, **keys):
    return Scenario(robots=on_circle(1), world={"obstacles": obstacles}, **keys)


def snapshot(time, position, **keys):
    return Snapshot(
        time, {"r1": position}, frozenset({"r1"}), (0, 0, 2), IDENTITY, 2.0, 0.0, **keys
    )


def judged(scenario, *snapshots):
    judge = Judge(RunContext.of(scenario))
    for each in snapshots:
        judge.observe(each)
    return judge.summary()


@pytest.mark.parametrize(("height", "clearance"), [(5.0, -0.25), (1.9, -0.15), (1.0, 0.75)])
def test_a_wall_that_is_crossed_between_two_ticks_counts(height, clearance):
    scenario = among(block(3, -1, 3.01, 1, height=height, name="screen"))
    summary = judged(scenario, snapshot(0, (4, 0, 2)), snapshot(1, (2, 0, 2)))
    assert summary.least_clearance == (pytest.approx(clearance), 1, "r1", "screen")
    assert ("r1 and screen touched" in summary.text()) == (clearance < 0)


def test_a_robot_that_is_carried_over_a_wall_touches_nothing():
    move = {"time": 1, "action": "move", "robot": "r1", "position": (2, 0, 2)}
    scenario = among(block(3, -1, 3.01, 1), events=[move])
    assert not judged(scenario, snapshot(0, (4, 0, 2)), snapshot(1, (2, 0, 2))).collisions


def test_a_person_who_passes_through_a_robot_between_two_ticks_counts():
    ticks = [snapshot(t, (2, 0, 2), obstacles={"ada": (2, y, 0)}) for t, y in ((0, 1), (1, -1))]
    assert judged(among(ADA), *ticks).collisions[0].bodies == ("ada", "r1")


@pytest.mark.parametrize(
    ("scenario", "verdict"),
    [
        (among(pillar(2.2, 0)), "pass"),
        (among(safety={"geofence": {"min": (-9, -9, 0), "max": (1.5, 9, 9)}}), "pass"),
        (among(pillar(-2.2, 0)), "fail"),
        (among(pillar(2.2, 0, height=0.5)), "fail"),
        (among(pillar(4, 0)), "fail"),
    ],
)
def test_the_radius_is_excused_only_where_the_circle_is_blocked(scenario, verdict):
    assert judged(scenario, *(snapshot(t, (1.3, 0, 2)) for t in (0, 1, 2))).verdict == verdict


@pytest.mark.parametrize(("width", "warned"), [(0.45, True), (0.1, True), (0.8, False)])
def test_check_warns_of_a_door_that_is_too_narrow(width, warned):
    scenario = among(*door(4, width), target={"waypoints": [(8, 0, 2)]})
    expected = [f"is {width:.2f} m wide, and a robot needs 0.57 m"] * warned
    assert [
        text[text.index("is 0") : text.index(";")] for _, text in room_warnings(scenario)
    ] == expected


def test_check_warns_of_a_start_in_a_pillar(tmp_path, capsys):
    content = {"robots": [{"name": "r1", "position": [2, 0, 2]}]}
    content["world"] = {"obstacles": [pillar(2, 0) | {"position": [2.1, 0]}]}
    assert main(["check", str(written(tmp_path, content))]) == 0
    assert "robots.0.position: r1 touches obstacle 0" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("obstacles", "complaint"),
    [
        ("[{shape: box, position: [0, 0], size: [1, 1], waypoints: [[1, 1]]}]", "only a cylinder"),
        ("[&a {name: a, shape: box, position: [0, 0], size: [1, 1]}, *a]", "'a' is repeated"),
    ],
)
def test_impossible_obstacles_are_refused(obstacles, complaint):
    with pytest.raises(InputError, match=complaint):
        load_scenario("demo", [f"world.obstacles={obstacles}"])


def test_a_run_folder_reports_the_same_far_from_its_map(tmp_path):
    (lab := tmp_path / "lab").mkdir()
    world = {"map": map_with_post(lab).name, "obstacles": json.loads(json.dumps([ADA]))}
    content = {"robots": [{"name": "r1", "position": [2, 0, 2]}], "duration": 2, "world": world}
    main(["sim", str(written(lab, content)), "--out", str(lab / "run"), "--no-report"])
    moved = (lab / "run").rename(tmp_path / "moved")
    shutil.rmtree(lab)
    run, stored = read_run(moved), json.loads((moved / "summary.json").read_text())
    assert (
        run.summary.least_clearance.obstacle == stored["least_clearance"]["obstacle"] == "the map"
    )
    assert math.isclose(
        run.summary.least_clearance[0], stored["least_clearance"]["clearance"], abs_tol=1e-5
    )
    page = render(run.judge, run.summary, "moved")
    assert '"prisms":[[[[1.6,1.6],' in page and '"name":"ada"' in page and 'id="room"' in page
    (moved / "world_map.yaml").unlink()
    assert "judged without its map" in read_run(moved).warnings[0]


@pytest.fixture
def furnished(tmp_path):
    world = {"map": str(map_with_post(tmp_path)), "obstacles": [ADA, pillar(-3, 0)]}
    return Scenario(robots=on_circle(1), world=world)


def test_markers_show_the_room(furnished):
    scene = Scene(Observer("/", furnished, RunContext.of(furnished), print))
    shapes = scene.shapes(snapshot(0, (2, 0, 2), obstacles={"ada": (5, 3, 0)}))
    room = [(s.kind, *s.position[:2], s.size) for s in shapes if s.layer == "room"]
    expected = [("cylinder", -3, 0, 0.2), ("box", 1.4, 1.4, 0.2), ("cylinder", 5, 3, 0.3)]
    assert room == [pytest.approx(each) for each in expected]


def test_gazebo_gets_the_maps_walls_and_a_body_to_walk(furnished):
    layout = GazeboLayout(furnished)
    models = {m.get("name"): m for m in ElementTree.fromstring(world_file(layout)).iter("model")}
    assert models["the-map"].findtext("link/collision/geometry/box/size") == "0.4 0.4 2"
    assert models["walker-ada"].findtext("plugin/topic") in bridge_file(layout)
    assert "obstacle-1" in models and "obstacle-0" not in models


def test_the_room_reaches_a_node_as_parameters(furnished):
    setup = furnished.setups()["r1"]
    assert parse_setup("r1", setup_parameters(setup)) == setup


def test_a_tracked_person_gets_a_pose_source_on_hardware():
    person = pillar(5, 5, name="ada", connection={"mocap_topic": "/vrpn/ada/pose"})
    processes = hardware_plan(among(person), namespace="/lab").processes
    (source,) = (process for process in processes if process.namespace == "/lab/obstacles/ada")
    assert source.executable == "pose_source"
    assert source.parameters["connection.mocap_topic"] == "/vrpn/ada/pose"
