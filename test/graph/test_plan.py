"""What is decided before any process starts."""

import pytest
import yaml
from formation_support import scenario_of, team

from encirclement_ros.checks import tuning
from encirclement_ros.cli.set import parse_change
from encirclement_ros.deploy import domain, plan
from encirclement_ros.errors import InputError
from encirclement_ros.messages import TargetEstimate
from encirclement_ros.nodes.simulation.lockstep import PATIENCE, Lockstep
from encirclement_ros.resources import bundled_scenarios
from encirclement_ros.scenario.loader import load_scenario
from encirclement_ros.settings.parameters import parameter_fields, parse_setup, setup_parameters


@pytest.mark.parametrize("name", bundled_scenarios())
def test_parameters_give_each_robot_the_setup_that_sim_does(name):
    for robot, setup in load_scenario(name).setups().items():
        file = yaml.safe_load(plan.robot_process(setup).parameter_file())
        assert parse_setup(robot, file["/**"]["ros__parameters"]) == setup


def test_every_parameter_is_described():
    assert [key for key, f in parameter_fields().items() if not f.field_info.description] == []


def test_large_team_shares_processes(tmp_path):
    names = [f"r{index}" for index in range(50)]
    processes = plan.simulation_plan(scenario_of(team(*names)), tmp_path).processes
    assert len(processes) == 1 + plan.SHARED_PROCESSES
    assert [name[1:] for process in processes for name in process.robots] == names


def test_robots_with_events_are_left_to_the_director(tmp_path):
    content = team("r1", "r2", "r3", events=[{"time": 1, "action": "kill", "robot": "r2"}])
    content["robots"][2]["present"] = False
    simulator, *robots = plan.simulation_plan(scenario_of(content), tmp_path).processes
    assert [process.namespace for process in robots] == ["/r1"]
    assert list(plan.read_script(tmp_path / simulator.parameters["script"])) == ["r2", "r3"]


def test_simulation_ignores_connections_to_real_robots(tmp_path):
    content = team("r1")
    content["robots"][0]["connection"] = {"cmd_vel_topic": "/real/cmd_vel"}
    robot = plan.simulation_plan(scenario_of(content), tmp_path).processes[1]
    assert robot.parameters["connection.cmd_vel_topic"] == "cmd_vel"


def test_simulation_is_confined_to_a_free_domain(monkeypatch):
    monkeypatch.delenv("ROS_DOMAIN_ID", raising=False)
    first, second = (domain.confined(plan.Plan(())).environment for _ in range(2))
    for environment in (first, second):
        domain.release_domain(int(environment["ROS_DOMAIN_ID"]))
    assert first["ROS_DOMAIN_ID"] != second["ROS_DOMAIN_ID"]
    assert first["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"
    assert first["ROS_STATIC_PEERS"] is None


def test_domain_that_is_asked_for_is_used(monkeypatch):
    monkeypatch.setenv("ROS_DOMAIN_ID", "7")
    assert domain.confined(plan.Plan(())).environment["ROS_DOMAIN_ID"] == "7"
    monkeypatch.setenv("ROS_DOMAIN_ID", "233")
    with pytest.raises(InputError, match="0 to 232"):
        domain.confined(plan.Plan(()))


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["--robots", "r1,r22"], "did you mean 'r2'"),
        (["--robots", ""], "name at least one"),
        (["--speed", "0"], "from 0.01 to 100"),
        (["--backend", "external", "--speed", "2"], "only the built-in"),
    ],
)
def test_run_refuses_bad_input_and_leaves_nothing(encircle, tmp_path, arguments, complaint):
    pytest.importorskip("rclpy")
    result = encircle("run", "paper_1_speed", *arguments)
    assert (result.returncode, len(result.stderr.splitlines())) == (2, 1)
    assert complaint in result.stderr
    assert not list(tmp_path.iterdir())


def test_lockstep_leaves_a_dead_robot_behind_and_takes_it_back():
    lockstep = Lockstep({"slow": 3, "fast": 1})
    for name in ("slow", "fast"):
        lockstep.include(name)
    lockstep.begin(1)
    assert lockstep.outstanding == {"fast"}
    assert [lockstep.remind() for _ in range(PATIENCE + 1)] == [[]] * PATIENCE + [["fast"]]
    lockstep.begin(3)
    assert lockstep.outstanding == {"slow"}
    lockstep.include("fast")
    lockstep.begin(4)
    assert lockstep.outstanding == {"fast"}


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"controller.radius": 0}, "out of range"),
        ({"controller.radius": float("nan")}, "controller.radius"),
        ({"controller.radius": True}, "is no float"),
        ({"plane.normal": [0, 0, 0]}, "cannot be zero"),
        ({"plane.normal": [0, 1]}, "plane.normal"),
        ({"controller.gains.radius": 90}, "unstable at 20 Hz"),
        ({"controller.angular_speed": 5}, "nearest feasible"),
        ({"plane.normal": [1, 0, 0], "controller.radius": 2.2}, "above the ground"),
    ],
)
def test_change_is_refused_with_the_reason(change, reason):
    content = team("r1")
    content["robots"][0]["platform"] = "quadrotor"
    setup = scenario_of(content).setups()["r1"]
    target = TargetEstimate(0.0, (0.0, 0.0, 2.0))
    tuning.refuse_change(setup, tuning.changed(setup, {"controller.radius": 1}), target, 5)
    with pytest.raises(InputError, match=reason):
        tuning.refuse_change(setup, tuning.changed(setup, change), target, 5)


def test_set_reads_short_and_long_names():
    assert parse_change("radius=5e-1") == ("controller.radius", 0.5)
    assert parse_change("plane.normal=[0, 1, 1]") == ("plane.normal", (0.0, 1.0, 1.0))
    for text in ("radius", "radius=nan", "normal=1,2", "raduis=1", "rate=5"):
        with pytest.raises(InputError):
            parse_change(text)
    assert setup_parameters(parse_setup("r1", {"rate": 10}))["rate"] == 10.0
