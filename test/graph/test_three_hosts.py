"""One team on three hosts, which are network namespaces on a switch of their own."""

import bisect
import contextlib
import itertools
import math
import os
import shutil
import signal
import subprocess
import sys

import pytest
from formation_support import SAFETY_RADIUS, in_formation, team, turn, written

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

    def kill(self, host, spared):
        """End every process of a host at once, as a loss of power does."""
        listed = subprocess.check_output(["ip", "netns", "pids", self.name(host)])
        self.ip("switch", f"link set to_{host} nomaster")
        for pid in set(map(int, listed.split())) - {spared.pid}:
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)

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


def test_three_hosts_form_one_team_and_survive_a_partition_and_a_death(network, graph):
    content = team("r1", "r2", "r3", "r4")
    robots = {robot["name"]: robot for robot in content["robots"]}
    robots["r1"]["informed"] = robots["r4"]["informed"] = True
    path = written(graph.folder, content)
    files = {host: graph.folder / f"{host}.states" for host in HOSTS}
    # The hosts share this computer's memory, which DDS must not use in place of the cable.
    wired = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"}

    def on(host, *command):
        inside = ["ip", "netns", "exec", network.name(host)]
        return graph.command(*inside, *command, env=graph.environment | wired)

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
    assert least_distance(files.values()) > 2 * SAFETY_RADIUS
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
