import math
import statistics
import subprocess
import sys

import pytest

from encirclement_ros import geometry as geo
from encirclement_ros.commands import VelocityCommand
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.sim.runner import Simulation
from encirclement_ros.sim.world import World

ROBOTS = [
    {"name": "r1", "position": (3, 0, 2), "forcing": 0.2},
    {"name": "r2", "position": (0, 3, 2), "forcing": 1.0},
]
BOTH = frozenset({"r1", "r2"})


def run(world, duration):
    for _ in range(round(duration * 20)):
        world.advance(0.05)
        world.due_events()
    return world.snapshot(BOTH)


def test_point_robots_need_no_mujoco():
    code = (
        "import sys; sys.modules['mujoco'] = None\n"
        "from encirclement_ros.scenario.schema import Scenario\n"
        "from encirclement_ros.sim.world import World\n"
        f"World(Scenario(robots={ROBOTS})).advance(1.0)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_robot_stops_by_itself_when_commands_end_or_are_nan():
    world = World(Scenario(robots=ROBOTS))
    world.command("r1", VelocityCommand((1.0, 0.0, 0.0)))
    world.command("r1", VelocityCommand((math.nan, 0.0, 0.0)))
    assert run(world, 2).positions["r1"] == pytest.approx((3.3, 0, 2))


def test_time_does_not_drift():
    assert run(World(Scenario(robots=ROBOTS)), 1000).time == 1000.0


def test_events_remove_carry_and_add_robots():
    events = [
        {"time": 1, "action": "remove", "robot": "r2"},
        {"time": 1, "action": "move", "robot": "r1", "position": (7, 7, 7), "yaw": 1.0},
        {"time": 2, "action": "move", "robot": "r2", "position": (5, 5, 5)},
        {"time": 3, "action": "add", "robot": "r2"},
    ]
    world = World(Scenario(robots=ROBOTS, events=events))
    snapshot = run(world, 2)
    assert (snapshot.positions, snapshot.members) == ({"r1": (7, 7, 7)}, {"r1"})
    assert world.odometry("r2") is None
    assert geo.yaw_of(world.odometry("r1").orientation) == pytest.approx(1.0)
    assert run(world, 1).positions["r2"] == (5, 5, 5)


@pytest.mark.parametrize(
    ("mode", "expected"), [("speed", 0.8), ("escape_window", math.pi / 0.78), ("consensus", 0.6)]
)
def test_snapshot_has_the_angular_speed_that_the_mode_implies(mode, expected):
    world = World(Scenario(robots=ROBOTS, controller={"mode": mode, "radius": 1.0}, rate=100))
    assert world.snapshot(BOTH).angular_speed == pytest.approx(expected)


def test_later_events_do_not_drag_a_turning_plane_back():
    turn = {"normal": geo.UP, "angular_velocity": (0.0, 0.1, 0.0)}
    events = [
        {"time": 0, "action": "set", "plane": turn},
        {"time": 5, "action": "set", "controller": {"radius": 3.0}},
    ]
    *_, snapshot = Simulation(Scenario(robots=ROBOTS, events=events, duration=10)).snapshots()
    assert snapshot.radius == 3.0
    assert geo.axes(snapshot.plane)[2] == pytest.approx((math.sin(1), 0, math.cos(1)))


def test_odometry_has_the_stated_noise_and_latency_whatever_the_roster_order():
    flaws = {"odometry": {"position_noise": 0.01, "latency": 0.1}}
    world, mirrored = (World(Scenario(robots=r, world=flaws)) for r in (ROBOTS, ROBOTS[::-1]))
    assert world.odometry("r1") is None
    run(world, 0.05)
    errors = []
    for _ in range(999):
        assert run(world, 0.05).positions["r1"] == (3, 0, 2)
        errors.append(world.odometry("r1").position[0] - 3)
    run(mirrored, 50)
    assert statistics.stdev(errors) == pytest.approx(0.01, rel=0.1)
    assert world.odometry("r1").stamp == pytest.approx(world.time - 0.1)
    assert world.odometry("r1") == mirrored.odometry("r1")


def test_target_goes_on_from_where_it_is_after_a_change_or_a_goal():
    change = {"time": 2, "action": "set", "target": {"velocity": (0, 1, 0)}}
    world = World(Scenario(robots=ROBOTS, target={"velocity": (1, 0, 0)}, events=[change]))
    assert run(world, 3).target == pytest.approx((2, 1, 2))
    world.steer_target((2.0, 0.0, 2.0))
    assert run(world, 1).target == pytest.approx((2, 0.8, 2))
    assert run(world, 9).target == (2, 0, 2)
    assert world.target_odometry().velocity == geo.ZERO
