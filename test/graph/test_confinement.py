"""A ROS or a middleware that cannot keep a simulation on its computer starts nothing."""

import subprocess
import sys

import pytest

from encirclement_ros.cli import main
from encirclement_ros.deploy import domain
from encirclement_ros.deploy.plan import Plan, check_simulation
from encirclement_ros.errors import InputError
from encirclement_ros.scenario.loader import load_scenario
from encirclement_ros.timing import arrival_of


@pytest.fixture(autouse=True)
def plain_shell(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    for name in ("ROS_DISTRO", "RMW_IMPLEMENTATION", "AMENT_PREFIX_PATH"):
        monkeypatch.delenv(name, raising=False)


@pytest.mark.parametrize(
    ("variable", "value", "complaint"),
    [
        ("RMW_IMPLEMENTATION", "rmw_zenoh_cpp", "'rmw_zenoh_cpp'.*=rmw_fastrtps_cpp"),
        ("RMW_IMPLEMENTATION", "rmw_unheard_of", "cannot be kept to this computer"),
        ("ROS_DISTRO", "humble", "'humble'.*Jazzy or Kilted"),
        ("ROS_DISTRO", "noetic", "Jazzy or Kilted"),
    ],
)
def test_a_simulation_that_could_leak_is_refused(monkeypatch, variable, value, complaint):
    monkeypatch.setenv(variable, value)
    with pytest.raises(InputError, match=complaint):
        check_simulation(load_scenario("paper_1_speed"), None)
    with pytest.raises(InputError, match=complaint):
        domain.confined(Plan(()), 40)


def test_zenoh_is_found_where_it_is_the_only_middleware(monkeypatch, tmp_path):
    index = tmp_path / "share/ament_index/resource_index/rmw_typesupport"
    index.mkdir(parents=True)
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    (index / "rmw_zenoh_cpp").touch()
    with pytest.raises(InputError, match="rmw_zenoh_cpp"):
        domain.confined(Plan(()), 40)
    (index / "rmw_fastrtps_cpp").touch()
    assert domain.confined(Plan(()), 40).environment["ZENOH_CONFIG_OVERRIDE"] is None


@pytest.mark.parametrize("name", ["jazzy", "kilted", "rolling"])
def test_a_supported_or_later_distribution_is_confined(monkeypatch, name):
    monkeypatch.setenv("ROS_DISTRO", name)
    monkeypatch.setenv("RMW_IMPLEMENTATION", "rmw_cyclonedds_cpp")
    assert domain.confined(Plan(()), 40).environment["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"


@pytest.mark.parametrize("command", [["run", "paper_1_speed"], ["status"], ["start"]])
def test_on_humble_a_command_says_one_line(monkeypatch, tmp_path, capsys, command):
    monkeypatch.setenv("ROS_DISTRO", "humble")
    assert main(command) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "Jazzy or Kilted" in line
    assert not list(tmp_path.iterdir())
    assert main(["check", "paper_1_speed"]) == 0


@pytest.mark.parametrize("module", ["robot.process", "launching"])
def test_on_humble_a_node_or_a_launch_file_says_one_line(monkeypatch, module):
    monkeypatch.setenv("ROS_DISTRO", "humble")
    command = [sys.executable, "-c", f"import encirclement_ros.nodes.{module}"]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    (line,) = result.stderr.splitlines()
    assert result.returncode == 2 and "Jazzy or Kilted" in line


@pytest.mark.parametrize(
    ("sent", "received", "arrival"),
    [(140, 150, 150), (140, 201, 140), (140, 0, 140), (9000, 201, 200), (1, 201, 100)],
    ids=["Fast DDS", "Cyclone DDS", "no stamp", "a clock ahead", "a clock behind"],
)
def test_a_queued_message_is_dated_alike_on_every_middleware(sent, received, arrival):
    assert arrival_of(sent, received, last_look=100, this_look=200) == arrival
