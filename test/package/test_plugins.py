"""A platform, or a driver, comes from another package by an entry point."""

import os
import subprocess
import sys

import pytest
from plugin_support import install

from encirclement_ros.errors import InputError
from encirclement_ros.settings.drivers import driver_traits
from encirclement_ros.settings.platforms import platform_traits

SLED = """
from encirclement_ros.plugins import PlatformTraits, PointPlant, PointTracker, VelocityCommand

class SledTracker(PointTracker):
    def _command(self, time, step):
        x, y, _ = super()._command(time, step).velocity
        return VelocityCommand((-x, -y, 0.0))

class SledPlant(PointPlant):
    def advance(self, duration):
        super().advance(-duration)  # It is wired backwards, which only its own tracker knows.

ROW = PlatformTraits("sled", "sled:SledTracker", "sled:SledPlant", on_ground=True)
"""
KITE = """
from encirclement_ros.plugins import Autopilot, DriverTraits, FlightPhase, vector_fields

class Kite(Autopilot):
    SUBSCRIPTIONS = {"where": "geometry_msgs/msg/PoseStamped"}
    PUBLICATIONS = {"goal": "geometry_msgs/msg/PoseStamped"}
    SERVICES, POSE_TOPIC, INSTALL_HINT = {}, "where", ""

    def receive(self, topic, message, now):
        self._receive_pose(message.pose, now)

    def tick(self, setpoint, now):
        if self.phase is FlightPhase.PREPARING:
            self._enter(FlightPhase.STREAMING, now)
        elif self.phase is FlightPhase.STREAMING:
            goal = self._to_own_frame(setpoint).position
            self._link.publish("goal", vector_fields("pose.position", goal))

    abandoned = piloted = lambda self, now: False
    _link_problem = _vehicle_problem = lambda self, *_: ""

ROW = DriverTraits(
    ("namespace",), needs=("namespace", "a namespace"), platform="quadrotor",
    adapter="kite:Kite", pose_topic="where", own_frame="world", layouts=("", "/inner"),
)
"""


@pytest.fixture
def extend(tmp_path):
    def add(kind, name, source):
        (tmp_path / f"{name}.py").write_text(source)
        install(tmp_path, {f"encirclement_ros.{kind}": {name: f"{name}:ROW"}})

    return add


def test_toy_platform_is_simulated_judged_and_drawn(extend, tmp_path):
    extend("platforms", "sled", SLED)
    robots = "".join(f"\n- {{name: r{i}, platform: sled, position: [{i}, 3, 0]}}" for i in range(3))
    (tmp_path / "sleds.yaml").write_text(f"duration: 15\nrobots:{robots}")
    command = [sys.executable, "-m", "encirclement_ros", "sim", "sleds.yaml", "--out", "run"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.stdout.startswith("PASS: 3 robots"), done.stderr
    assert "3 sleds" in (tmp_path / "run/report.html").read_text()


def test_toy_driver_is_planned_and_flown_on_the_graph(extend, graph, tmp_path):
    from encirclement_ros.messages import Odometry
    from encirclement_ros.wire.hardware import POSE

    extend("drivers", "kite", KITE)
    (tmp_path / "kite.yaml").write_text(
        "autostart: true\ntarget: {connection: {fixed: true}}\n"
        "robots: [{name: r1, platform: quadrotor, position: [2, 0, 0],"
        " connection: {driver: kite, namespace: /k1, min_battery: 0}}]"
    )
    goals, poses = (
        graph.listen(POSE.renamed("inner/goal"), "k1"),
        graph.advertise(POSE.renamed("inner/where"), "k1"),
    )
    path = os.pathsep.join([str(tmp_path), graph.environment["PYTHONPATH"]])
    environment = {**graph.environment, "PYTHONPATH": path}
    run = graph.encircle("run", "kite.yaml", "--backend", "external", env=environment)

    def has_gone_round_a_little():
        poses.send(Odometry(0.0, goals[-1].position if goals else (2.0, 0.0, 0.0)))
        return goals and goals[-1].position[1] > 0.5

    graph.wait(has_gone_round_a_little, "the kite to fly its setpoints")
    assert graph.trigger("/r1/emergency").success
    assert run.poll() is None


def test_unknown_platform_or_driver_is_an_error():
    with pytest.raises(InputError, match="did you mean 'quadrotor'"):
        platform_traits("quadrotr")
    with pytest.raises(InputError, match="'betaflight' is unknown"):
        driver_traits("betaflight")


def test_a_broken_package_is_named_only_by_those_who_use_it(extend, encircle, tmp_path):
    extend("platforms", "sled", "import no_such_module")
    (tmp_path / "s.yaml").write_text("robots: [{name: r1, platform: sled, position: [1, 3, 0]}]")
    assert encircle("check", "demo").returncode == 0
    done = encircle("check", "s.yaml")
    assert done.returncode == 2 and "sled:ROW cannot be loaded" in done.stderr
