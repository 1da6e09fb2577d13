"""One team on three hosts, which are network namespaces on a switch of their own."""

import math
import sys

import pytest
from formation_support import SAFETY_RADIUS, in_formation, team, turn, written
from hosts_support import switched_hosts

pytest.importorskip("rclpy")
import plain_simulator

HOSTS = {"a": ["r1", "r2"], "b": ["r3"], "c": ["r4"]}


@pytest.fixture
def network():
    with switched_hosts(HOSTS) as made:
        yield made


def test_three_hosts_form_one_team_and_survive_a_partition_and_a_death(network, graph):
    content = team("r1", "r2", "r3", "r4")
    robots = {robot["name"]: robot for robot in content["robots"]}
    robots["r1"]["informed"] = robots["r4"]["informed"] = True
    path = written(graph.folder, content)
    files = {host: graph.folder / f"{host}.states" for host in HOSTS}
    # The hosts share this computer's memory, which DDS must not use in place of the cable.
    wired = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"}

    def on(host, *command):
        return graph.command(*network.inside(host), *command, env=graph.environment | wired)

    def encircle(host, *arguments):
        return on(host, sys.executable, "-m", "encirclement_ros", *arguments)

    bodies, runs = {}, {}
    for host, names in HOSTS.items():
        listed = [robots[name] for name in names]
        bodies[host] = on(host, *plain_simulator.arguments("cmd_vel", files[host], listed))
        chosen = ["--robots", ",".join(names), "--out", host, "--no-report"]
        runs[host] = encircle(host, "run", path, "--backend", "external", *chosen)

    def formed(hosts):
        positions = plain_simulator.latest(*(files[host] for host in hosts))
        return positions and in_formation(positions.values())

    def wait_for_a_lap_past_r4():
        since = {host: len(plain_simulator.history(files[host])) for host in "ab"}
        graph.wait(
            lambda: all(least_turn(files[host], since[host]) > math.tau for host in "ab"),
            "a lap by each of the other three",
        )
        assert plain_simulator.history(files["c"])[-1]["r4"]["velocity"] == pytest.approx(
            [0, 0, 0], abs=0.01
        )

    graph.wait(lambda: graph.finish(encircle("b", "start", path)) == 0, "every pre-flight check")
    graph.wait(lambda: formed("abc"), "one team of four")
    network.ip("switch", "link set to_c nomaster")
    wait_for_a_lap_past_r4()
    network.ip("switch", "link set to_c master hub")
    graph.wait(lambda: formed("abc"), "one team of four again")

    network.kill("c", spared=bodies["c"])
    wait_for_a_lap_past_r4()
    assert plain_simulator.least_distance(files.values()) > 2 * SAFETY_RADIUS
    graph.wait(lambda: graph.finish(encircle("b", "forget", "r4")) == 0, "r4 to be forgotten")
    graph.wait(lambda: formed("ab"), "a team of three")

    assert [runs[host].poll() for host in "ab"] == [None] * 2
    assert "Traceback" not in graph.log


def least_turn(file, first):
    """Return the least angle, rad, by which a host's robots have gone round since a state."""
    states = plain_simulator.history(file)[first - 1 :]
    return min(
        turn([each[name]["position"] for each in states]) for name in states[0].keys() - {"target"}
    )
