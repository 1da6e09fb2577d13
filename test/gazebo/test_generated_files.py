"""The world and the bridge's file, without Gazebo."""

import math
import shutil
import subprocess
from xml.etree import ElementTree

import pytest
import yaml

from encirclement_ros.deploy.gazebo_plan import gazebo_problems, gazebo_run
from encirclement_ros.deploy.plan import Outputs
from encirclement_ros.gazebo.bridge import bridge_file
from encirclement_ros.gazebo.layout import GazeboLayout
from encirclement_ros.gazebo.world_file import world_file
from encirclement_ros.scenario.loader import load_scenario
from encirclement_ros.scenario.schema import Scenario

EVERYTHING = Scenario(
    robots=[
        {"name": "flying", "preset": "crazyflie", "position": [3, 0, 2]},
        {"name": "standing", "platform": "quadrotor", "position": [0, 3, 0]},
        {"name": "wheels", "preset": "turtlebot3", "position": [-3, 0, 0]},
        {"name": "sun", "position": [0, -3, 2], "present": False},
    ],
    world={
        "wind": [1, 0, 0],
        "obstacles": [
            {"shape": "box", "position": [5, 0], "size": [2, 0.1], "yaw": 1},
            {"shape": "cylinder", "position": [0, 5], "radius": 0.1},
        ],
    },
    events=[
        {"time": 1, "action": "add", "robot": "sun"},
        {"time": 2, "action": "set", "target": {"position": [1e-7, 0, 2]}},
    ],
)
SCENARIOS = {"everything": EVERYTHING} | {
    name: load_scenario(name) for name in ("demo", "khepera_four", "onboard_stages")
}
each_scenario = pytest.mark.parametrize("scenario", SCENARIOS.values(), ids=SCENARIOS)

# From the Configure() of each system in gz-sim 8 and 9. Gazebo ignores a misspelt parameter.
PARAMETERS = {
    "Physics": "",
    "UserCommands": "",
    "SceneBroadcaster": "",
    "Sensors": "render_engine",
    "TriggeredPublisher": "input output service delay_ms",
    "VelocityControl": "topic",
    "OdometryPublisher": "dimensions odom_topic odom_frame robot_base_frame odom_publish_frequency",
    "DiffDrive": """left_joint right_joint wheel_separation wheel_radius topic odom_topic frame_id
        child_frame_id odom_publish_frequency min_linear_velocity max_linear_velocity
        min_linear_acceleration max_linear_acceleration min_angular_acceleration
        max_angular_acceleration""",
    "MulticopterMotorModel": """robotNamespace commandSubTopic jointName linkName actuator_number
        turningDirection motorType motorConstant momentConstant maxRotVelocity timeConstantUp
        timeConstantDown rotorDragCoefficient rollingMomentCoefficient rotorVelocitySlowdownSim""",
    "MulticopterVelocityControl": """robotNamespace commandSubTopic enableSubTopic comLinkName
        velocityGain attitudeGain angularRateGain maximumLinearAcceleration rotorConfiguration""",
}
# From ros_gz_bridge's mappings.py and bridge_config.cpp.
TYPE_PAIRS = {
    "nav_msgs/msg/Odometry": "gz.msgs.Odometry",
    "geometry_msgs/msg/Twist": "gz.msgs.Twist",
    "sensor_msgs/msg/LaserScan": "gz.msgs.LaserScan",
    "std_msgs/msg/Bool": "gz.msgs.Boolean",
    "std_msgs/msg/String": "gz.msgs.StringMsg",
}
BRIDGE_KEYS = {
    "ros_topic_name", "gz_topic_name", "ros_type_name", "gz_type_name", "direction",
    "publisher_queue", "subscriber_queue",
}  # fmt: skip


def tree(scenario):
    return ElementTree.fromstring(world_file(GazeboLayout(scenario)))


def systems(element):
    return [(plugin.get("name").rpartition(":")[2], plugin) for plugin in element.iter("plugin")]


@pytest.fixture(scope="module")
def check_sdf(tmp_path_factory):
    """Return what sdformat's own command says of a text."""
    path = tmp_path_factory.mktemp("sdf") / "world.sdf"

    def check(tool, text):
        path.write_text(text, encoding="utf-8")
        result = subprocess.run([tool, "sdf", "-k", path], capture_output=True, text=True)
        return result.stdout + result.stderr

    for tool in filter(shutil.which, ("gz", "ign")):
        if "Valid." in check(tool, '<sdf version="1.9"><world name="empty"/></sdf>'):
            return lambda text: check(tool, text)
    pytest.skip("needs `gz sdf` or `ign sdf` (Debian: libsdformat-dev ignition-tools)")


@each_scenario
def test_sdformat_accepts_the_world_without_a_warning(check_sdf, scenario):
    verdict = check_sdf(world_file(GazeboLayout(scenario)))
    assert "Valid." in verdict
    assert "Warning" not in verdict and "Error" not in verdict


def test_sdformat_would_notice_a_broken_joint(check_sdf):
    text = world_file(GazeboLayout(EVERYTHING)).replace("<child>left_wheel<", "<child>no_wheel<")
    assert "Valid." not in check_sdf(text)


@each_scenario
def test_systems_get_only_parameters_that_they_read(scenario):
    for kind, plugin in systems(tree(scenario)):
        assert {child.tag for child in plugin} <= set(PARAMETERS[kind].split()), kind


@each_scenario
def test_nothing_is_downloaded(scenario):
    assert not {element.tag for element in tree(scenario).iter()} & {"include", "uri", "mesh"}


def gazebo_topics(world):
    """Return what the world's systems publish, and what they subscribe to, with the types."""
    published, subscribed = [], []
    for kind, plugin in systems(world):
        if kind in ("OdometryPublisher", "DiffDrive"):
            published.append((plugin.findtext("odom_topic"), "gz.msgs.Odometry"))
        if kind in ("DiffDrive", "VelocityControl"):
            subscribed.append((plugin.findtext("topic"), "gz.msgs.Twist"))
        elif kind == "MulticopterVelocityControl":
            prefix = plugin.findtext("robotNamespace")
            subscribed.append((f"{prefix}/{plugin.findtext('commandSubTopic')}", "gz.msgs.Twist"))
            subscribed.append((f"{prefix}/{plugin.findtext('enableSubTopic')}", "gz.msgs.Boolean"))
        elif kind == "TriggeredPublisher":
            subscribed.append((plugin.find("input").get("topic"), plugin.find("input").get("type")))
    published += [
        (sensor.findtext("topic"), "gz.msgs.LaserScan") for sensor in world.iter("sensor")
    ]
    return published, subscribed


@each_scenario
def test_bridge_file_matches_the_topics_of_the_world(scenario):
    published, subscribed = gazebo_topics(tree(scenario))
    assert len(set(published)) == len(published), "two odometries share a topic"
    bridged = {"GZ_TO_ROS": set(), "ROS_TO_GZ": set()}
    for entry in yaml.safe_load(bridge_file(GazeboLayout(scenario))):
        assert entry.keys() == BRIDGE_KEYS
        assert TYPE_PAIRS[entry["ros_type_name"]] == entry["gz_type_name"]
        bridged[entry["direction"]].add((entry["gz_topic_name"], entry["gz_type_name"]))
    assert bridged["ROS_TO_GZ"] == set(subscribed)
    assert bridged["GZ_TO_ROS"] <= set(published)
    if scenario.sensing == "onboard":
        assert bridged["GZ_TO_ROS"] == set(published)


@pytest.mark.parametrize("rate", [1, 7, 20, 33.3, 500])
def test_gazebo_publishes_odometry_once_a_tick(rate):
    scenario = SCENARIOS["demo"].copy(update={"rate": rate})
    layout, world = GazeboLayout(scenario), tree(scenario)
    # Gazebo truncates both to nanoseconds, and publishes when a whole period has passed.
    step = int(float(world.findtext(".//max_step_size")) * 1e9)
    period = int(1e9 / float(world.findtext(".//odom_publish_frequency")))
    interval = math.ceil(period / step) * step / 1e9
    assert interval == pytest.approx(1 / layout.tick_rate, rel=1e-5)
    assert layout.tick_of(interval * 10**7) == 10**7


def test_only_onboard_sensing_needs_graphics():
    needs = {name for name, s in SCENARIOS.items() if "Sensors" in dict(systems(tree(s)))}
    assert needs == {"onboard_stages"}


def test_khepera_carries_a_urg_04lx():
    sensor = tree(SCENARIOS["khepera_four"]).find(".//model[@name='r1']//sensor")
    first, last = (float(sensor.findtext(f".//{end}_angle")) for end in ("min", "max"))
    assert (sensor.findtext(".//samples"), sensor.findtext("update_rate")) == ("682", "10")
    assert (first, last) == pytest.approx((-2.0862, 2.0923), abs=1e-4)


def test_only_quadrotors_in_the_air_start_with_their_rotors_turning():
    outputs = [output.get("topic") for output in tree(EVERYTHING).iter("output")]
    assert outputs == ["/model/flying/cmd_vel"]


def test_files_go_to_the_runs_folder_and_paths_stay_whole(tmp_path):
    folder = tmp_path / "a b; $c"
    folder.mkdir()
    run = gazebo_run(SCENARIOS["demo"], tmp_path, Outputs(folder), real_time_factor=0.5)
    assert run.command == ["gz", "sim", "-s", str(folder / "world.sdf")]
    assert ElementTree.parse(run.command[-1]).findtext(".//real_time_factor") == "0.5"
    (bridge,) = (process for process in run.plan.processes if process.package == "ros_gz_bridge")
    assert bridge.parameters == {"config_file": str(folder / "bridge.yaml")}
    assert "-s" not in gazebo_run(SCENARIOS["demo"], tmp_path, gui=True).command


@pytest.mark.parametrize(
    ("change", "key"),
    [
        ({"world": {"mass_factor": 1.1}}, "world.mass_factor"),
    ],
)
def test_what_gazebo_cannot_do_is_refused(change, key):
    robots = [{"name": "r1", "position": [3, 0, 2]}, {"name": "r2", "position": [0, 3, 2]}]
    ((found, message),) = gazebo_problems(Scenario(robots=robots, **change))
    assert found == key and "encircle sim" in message
    assert gazebo_problems(EVERYTHING) == []
