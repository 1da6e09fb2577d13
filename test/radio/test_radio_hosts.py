"""Teams on a radio, in real processes: by UDP between network namespaces, and over modems."""

import contextlib
import json
import math
import shutil
import subprocess
import sys
import time

import pytest
import tap
import yaml
from formation_support import SAFETY_RADIUS, in_formation, team, turn
from hosts_support import switched_hosts
from modem_emulator import Modems

from encirclement_ros import Team
from encirclement_ros.deploy import domain
from encirclement_ros.radio.link.keys import make_key

pytest.importorskip("rclpy")
pytest.importorskip("pymavlink")
import plain_simulator

ADDRESS = ("192.0.2.255", 14660)
ENCIRCLE = (sys.executable, "-m", "encirclement_ros")


def with_key(folder, content, **radio):
    folder.mkdir(exist_ok=True)
    if not (folder / "team.key").exists():
        make_key(folder / "team.key")
    path = folder / "team.yaml"
    path.write_text(yaml.safe_dump(content | {"radio": {"key_file": "team.key", **radio}}))
    return path


def body(file, robots, target=""):
    return [*plain_simulator.arguments("cmd_vel", file, robots), f"target={target}"]


def formed(files, radius=2.0):
    positions = plain_simulator.latest(*files, with_target=True)
    target = positions.pop("target", None)
    return target and in_formation(positions.values(), radius, target)


class Field:
    """Three robots that were deployed, an operator's laptop with the target's feed, a visitor."""

    def __init__(self, graph, network):
        self.graph, self.network, self.names = graph, network, ["r1", "r2", "r3"]
        self.content = team(*self.names, network={"loss": 0.3}, controller={"angular_speed": 0.6})
        self.port = "udp:{}:{}".format(*ADDRESS)
        self.path = with_key(graph.folder / "laptop", self.content, port=self.port)
        self.files = {host: graph.folder / f"{host}.states" for host in (*self.names, "laptop")}
        # One domain for all, as by default. The hosts share memory, which DDS must not use.
        self.wired = graph.environment | {
            "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",
            "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4",
        }
        confined = self.wired | domain.loopback_environment()
        self.confined = {key: value for key, value in confined.items() if value is not None}

    def on(self, host, *command, **options):
        options = {"env": self.wired} | options
        return self.graph.command(*self.network.inside(host), *command, **options)

    def said(self, host, *arguments, **options):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        command = self.on(host, *ENCIRCLE, *arguments, **pipes, **options)
        return self.graph.finish(command), command.communicate()[0]

    def succeed(self, *arguments):
        self.graph.wait(lambda: self.said("laptop", *arguments)[0] == 0, arguments[0])

    def boot(self, name):
        return self.on(name, "bash", self.graph.folder / "moved" / name / "start.sh")

    def switch_on(self):
        self.succeed("deploy", self.path, "--out", "written", "--keep", "5")
        (self.graph.folder / "written").rename(self.graph.folder / "moved")
        self.runs = {name: self.boot(name) for name in self.names}
        for robot in self.content["robots"]:
            self.on(robot["name"], *body(self.files[robot["name"]], [robot]), env=self.confined)
        self.on("laptop", *body(self.files["laptop"], [], "0,0,2"), env=self.confined)
        station = ("--backend", "external", "--robots", "target", "--out", "ground", "--no-report")
        self.station = self.on("laptop", *ENCIRCLE, "run", self.path, *station)

    def marks(self):
        return {name: len(plain_simulator.history(self.files[name])) - 1 for name in self.names}

    def paths(self, marks):
        return [
            [state[name]["position"] for state in plain_simulator.history(self.files[name])[mark:]]
            for name, mark in marks.items()
        ]

    def counts(self):
        """Return what each robot's radio has refused, as the laptop has it."""
        script = (
            "import sys, json; from encirclement_ros import Team\n"
            "with Team(sys.argv[1], 'ros') as team:\n"
            "    team.status(); status = team._link.status()\n"
            "    print(json.dumps([status.values(name, 'radio') for name in sys.argv[2:]]))"
        )
        arguments = (sys.executable, "-c", script, self.path, *self.names)
        command = self.on("laptop", *arguments, stdout=subprocess.PIPE)
        assert self.graph.finish(command) == 0
        return json.loads(command.communicate()[0])


@pytest.fixture
def field(graph):
    if not shutil.which("nft"):
        pytest.skip("needs nftables to drop packets")
    with switched_hosts(["r1", "r2", "r3", "laptop", "visitor"]) as network:
        yield Field(graph, network)


def test_a_deployed_team_flies_on_a_lossy_link_and_obeys_nobody_but_its_operator(field, graph):
    network, recording = field.network, graph.folder / "frames.txt"
    tapping = field.on("visitor", sys.executable, tap.__file__, "record", *ADDRESS, recording)
    field.switch_on()
    for host in field.files:
        network.drop(host, 30)
    field.succeed("start", field.path)
    graph.wait(lambda: formed(field.files.values()), "a ring")
    tapping.terminate()
    assert max(map(len, tap.recorded(recording))) <= 160

    marks, began, before = field.marks(), time.monotonic(), network.received("r2")
    graph.wait(lambda: min(map(turn, field.paths(marks))) > math.tau, "a lap")
    rate = (network.received("r2") - before) / (time.monotonic() - began)
    worst = max(abs(math.hypot(x, y) - 2.0) for path in field.paths(marks) for x, y, _ in path)
    print(f"{rate:.0f} bytes a second reach a robot; it is at most {worst:.3f} m off the circle")
    assert rate < 5000 and worst < 0.1

    # A visitor tries DDS, another key, and a robot of its own that takes r1's name.
    other = with_key(graph.folder / "visitor", field.content, port=field.port)
    peers = field.wired | {"ROS_STATIC_PEERS": "192.0.2.1;192.0.2.2;192.0.2.3"}
    impostor = field.on("visitor", *ENCIRCLE, "run", other, "--backend=external", "--robots=r1")
    field.on("visitor", *body(graph.folder / "false", field.content["robots"][:1], "9,0,2"))
    shutil.copytree(other.parent, third := graph.folder / "third", ignore=lambda *_: ["team.key"])
    make_key(third / "team.key")
    status, said = field.said("visitor", "emergency", third / "team.yaml", "--timeout=2")
    assert status == 1 and "r2: DID NOT ANSWER" in said
    status, said = field.said("visitor", "emergency", "--robots=r2,r3", env=peers)
    assert (status, said.count("DID NOT ANSWER")) == (1, 2)
    impostor.terminate()
    assert min(map(turn, field.paths(marks))) > 1.4 * math.tau
    assert max(abs(math.hypot(x, y) - 2.0) for p in field.paths(marks) for x, y, _ in p) < 0.1

    field.succeed("set", field.path, "radius=2.5")
    graph.wait(lambda: formed(field.files.values(), 2.5), "a wider ring")
    field.succeed("stop", field.path)
    field.runs["r3"].terminate()
    assert graph.finish(field.runs["r3"]) == 0
    field.boot("r3")
    graph.wait(lambda: "idle" in field.said("laptop", "status", field.path)[1], "r3 to be back")
    marks = field.marks()
    assert (
        graph.finish(
            field.on("visitor", sys.executable, tap.__file__, "replay", *ADDRESS, recording)
        )
        == 0
    )
    graph.wait(lambda: all(int(c.get("replayed", 0)) > 50 for c in field.counts()), "the counts")
    assert all(path[0] == path[-1] for path in field.paths(marks))
    assert any(int(count.get("wrong key", 0)) > 10 for count in field.counts())

    assert plain_simulator.least_distance(field.files.values()) > 2 * SAFETY_RADIUS
    field.station.terminate()
    graph.finish(field.station)
    summary = json.loads((graph.folder / "ground/summary.json").read_text())
    assert summary["robots"] == 3 and summary["least_distance"] > 2 * SAFETY_RADIUS
    key = (field.path.parent / "team.key").read_bytes().strip()
    kept = [*(graph.folder / "ground").rglob("*"), *graph.folder.glob("moved/*/recordings/**/*")]
    assert any(path.suffix == ".mcap" for path in kept if "moved" in path.parts)
    assert not any(key in path.read_bytes() for path in kept if path.is_file())
    assert key.decode() not in graph.log and "Traceback" not in graph.log


def test_four_robots_follow_a_walker_over_modems_that_share_57600_bits_a_second(graph):
    names, folder = ["r1", "r2", "r3", "r4"], graph.folder
    content = team(*names, network={"loss": 0.2}, controller={"radius": 4, "angular_speed": 0.2})
    files = [folder / f"{name}.states" for name in (*names, "target")]
    with contextlib.ExitStack() as stack:
        modems = stack.enter_context(contextlib.closing(Modems(5, 57_600, 0.2)))
        make_key(folder / "team.key")
        paths, environments = [], []
        for index, device in enumerate(modems.devices):
            (home := folder / f"computer{index}").mkdir()
            shutil.copy(folder / "team.key", home)
            paths.append(with_key(home, content, port=device, rate=7))
            stack.callback(domain.release_domain, number := domain.claim_domain())
            environments.append(graph.environment | {"ROS_DOMAIN_ID": str(number)})
        for robot, path, file, env in zip(
            content["robots"], paths, files, environments, strict=False
        ):
            chosen = ("--robots", robot["name"], "--keep", "5", "--out", path.parent / "bags")
            graph.command(*ENCIRCLE, "run", path, "--backend", "external", *chosen, env=env)
            graph.command(*body(file, [robot]), env=env)
        standing = graph.command(*body(files[-1], [], "0,0,2"), env=environments[0])

        with Team(paths[-1], backend="ros") as operator:
            operator.start(timeout=90)
            operator.wait_formed(timeout=60)
            standing.terminate()
            graph.command(*body(files[-1], [], "0,0,2,1.0"), env=environments[0])
            graph.wait(
                lambda: (
                    plain_simulator.latest(files[-1], with_target=True).get("target", [0])[0] > 8
                ),
                "a walk",
            )
            graph.wait(lambda: formed(files, 4.0), "a ring round the walker")
            errors, began, carried = [], time.monotonic(), modems.carried

            def has_walked_on():
                positions = plain_simulator.latest(*files, with_target=True)
                target = positions.pop("target")
                errors.extend(abs(math.dist(each, target) - 4) for each in positions.values())
                return target[0] > 25

            graph.wait(has_walked_on, "25 m")
            load = (modems.carried - carried) / (time.monotonic() - began) / 5760
            # Through the modem that `operator` holds open.
            assert graph.finish(graph.encircle("emergency", paths[-1])) == 0
    print(f"at most {max(errors):.2f} m off the circle, with the channel {load:.0%} full")
    assert max(errors) < 1.0 and not modems.overflowed
    assert plain_simulator.least_distance(files) > 2 * SAFETY_RADIUS
    assert "Traceback" not in graph.log
