"""One team on three hosts, which are network namespaces on a switch of their own."""

import bisect
import itertools
import math
import os
import shutil
import subprocess
import sys

import pytest
from formation_support import SAFETY_RADIUS, in_formation, team, written

pytest.importorskip("rclpy")
import plain_simulator

HOSTS = {"a": ["r1", "r2"], "b": ["r3"], "c": ["r4"]}


class Network:
    def __init__(self):
        self._made = []

    def name(self, host):
        return f"encircle{os.getpid()}{host}"

    def ip(self, host, command):
        subprocess.run(
            ["ip", "-n", self.name(host), *command.split()], check=True, capture_output=True
        )

    def build(self):
        for host in ("switch", *HOSTS):
            subprocess.run(["ip", "netns", "add", self.name(host)], check=True, capture_output=True)
            self._made.append(host)
        self.ip("switch", "link add hub up type bridge mcast_snooping 0")
        for number, host in enumerate(HOSTS, start=1):
            self.ip(
                "switch", f"link add to_{host} type veth peer name eth0 netns {self.name(host)}"
            )
            self.ip("switch", f"link set to_{host} up master hub")
            self.ip(host, f"address add 192.0.2.{number}/24 dev eth0")
            self.ip(host, "link set eth0 up")
            self.ip(host, "link set lo up")
            self.ip(host, "route add 224.0.0.0/4 dev eth0")

    def remove(self):
        for host in self._made:
            subprocess.run(["ip", "netns", "delete", self.name(host)], check=True)


@pytest.fixture
def network():
    if not shutil.which("ip"):
        pytest.skip("needs iproute2 to make network namespaces")
    made = Network()
    try:
        try:
            made.build()
        except subprocess.CalledProcessError as error:
            pytest.skip(f"cannot make network namespaces: {error.stderr.decode().strip()}")
        yield made
    finally:
        made.remove()


def test_three_hosts_form_one_team_and_survive_a_partition(network, graph):
    content = team("r1", "r2", "r3", "r4")
    robots = {robot["name"]: robot for robot in content["robots"]}
    robots["r1"]["informed"] = robots["r4"]["informed"] = True
    path = written(graph.folder, content)
    files = {host: graph.folder / f"{host}.states" for host in HOSTS}
    # The hosts share this computer's memory, which DDS must not use in place of the cable.
    wired = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"}
    runs = []
    for host, names in HOSTS.items():
        on_host, environment = (
            ["ip", "netns", "exec", network.name(host)],
            graph.environment | wired,
        )
        bodies = plain_simulator.arguments("cmd_vel", files[host], [robots[name] for name in names])
        graph.command(*on_host, *bodies, env=environment)
        run = ["run", path, "--backend", "external", "--robots", ",".join(names), "--out", host]
        command = [*on_host, sys.executable, "-m", "encirclement_ros", *run, "--no-report"]
        runs.append(graph.command(*command, env=environment))

    def start_all():
        on_host = ["ip", "netns", "exec", network.name("b")]
        start = [*on_host, sys.executable, "-m", "encirclement_ros", "start", path]
        return graph.finish(graph.command(*start, env=environment)) == 0

    def formed(hosts):
        positions = plain_simulator.latest(*(files[host] for host in hosts))
        return positions and in_formation(positions.values())

    graph.wait(start_all, "every robot to pass its pre-flight check")
    graph.wait(lambda: formed("abc"), "one team of four")
    network.ip("switch", "link set to_c nomaster")
    graph.wait(lambda: formed("ab"), "a team of three")
    (x, y, _) = plain_simulator.latest(files["c"])["r4"]
    assert math.hypot(x, y) > 2.0 + 2 * SAFETY_RADIUS, "r4 has not left the circle"
    network.ip("switch", "link set to_c master hub")
    graph.wait(lambda: formed("abc"), "one team of four again")

    assert [run.poll() for run in runs] == [None] * 3
    assert least_distance(files.values()) > 2 * SAFETY_RADIUS
    assert "Traceback" not in graph.log


def least_distance(files):
    histories = {}
    for states in itertools.chain.from_iterable(map(plain_simulator.history, files)):
        for name in states.keys() - {"target"}:
            histories.setdefault(name, []).append(states[name])

    def position(states, now):
        state = states[max(0, bisect.bisect(states, now, key=lambda state: state["time"]) - 1)]
        return plain_simulator.position_at(state, min(now, state["time"] + 0.1))

    return min(
        math.dist(state["position"], position(others, state["time"]))
        for own, others in itertools.combinations(histories.values(), 2)
        for state in own
    )
