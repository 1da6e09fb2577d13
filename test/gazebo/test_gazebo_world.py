"""What stands between Gazebo and the robots, fed with poses as Gazebo sends them."""

import math

import pytest

from encirclement_ros import geometry as geo
from encirclement_ros.errors import InputError
from encirclement_ros.gazebo import bridge
from encirclement_ros.gazebo.layout import GazeboLayout, cue_label
from encirclement_ros.gazebo.world import GazeboWorld
from encirclement_ros.messages import Odometry
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.states import TrackerState

FLYING = {"name": "r1", "platform": "quadrotor", "position": [5, 0, 2]}
STANDING = {**FLYING, "position": [5, 0, 0]}
KHEPERA = {"name": "r1", "platform": "diff_drive", "position": [5, 0, 0], "yaw": 1.0}
SPIKE = (1250.0, 0.0, 0.0)
"""The twist that Gazebo reports just after a model spawns at x = 5."""
STOP = (0.0, geo.ZERO, 0.0)


class Bench:
    """A Gazebo whose models keep their last command for ever, and follow it exactly."""

    def __init__(self, robot, **sections):
        self.layout = GazeboLayout(Scenario(robots=[robot], **sections))
        self.poses = {name: (s.position, s.yaw) for name, s in self.layout.starts.items()}
        self.twists = dict.fromkeys(self.poses, STOP)
        self.rotors, self.cues = [], []
        self.obeys_cues = True
        self.tick = 0
        self.world = GazeboWorld(self.layout, self.receive)

    def receive(self, channel, name, value):
        if channel is bridge.CMD_VEL:
            self.twists[name] = value
        else:
            (self.rotors if channel is bridge.ROTORS else self.cues).append(value)

    def run(self, duration, silent=()):
        layout = self.layout
        for _ in range(max(1, round(duration * layout.tick_rate))):
            self.world.due_events()
            self.world.drive_target()
            for index, place in layout.cues.items():
                if self.obeys_cues and cue_label(index) in self.cues:
                    self.cues.remove(cue_label(index))
                    self.poses[place.name] = (place.position, place.yaw)
            self.tick += 1
            stamp = self.tick * layout.step * layout.steps_per_tick
            for name, (position, yaw) in self.poses.items():
                velocity = geo.rotate(geo.from_yaw(yaw), self.twists[name][1])
                position = geo.add_scaled(position, velocity, 1 / layout.tick_rate)
                self.poses[name] = (position, yaw + self.twists[name][2] / layout.tick_rate)
                if name not in silent:
                    pose = Odometry(stamp, position, SPIKE, geo.from_yaw(self.poses[name][1]))
                    self.world.receive(bridge.TRUE_ODOM, name, pose)
                if layout.onboard:
                    self.world.receive(bridge.WHEEL_ODOM, name, Odometry(stamp, (0.001, 0, 0)))
            while self.world.advance():
                pass
        return self.world.odometry("r1")


def test_velocity_spike_at_spawn_never_reaches_a_robot():
    bench = Bench(FLYING)
    assert bench.world.odometry("r1") == Odometry(0.0, (5, 0, 2))
    assert bench.run(0).velocity == geo.ZERO


def test_body_frame_command_comes_back_as_world_frame_velocity():
    bench = Bench(KHEPERA)
    bench.world.command("r1", (0.2, 0.0, 0.0), 0.0)
    assert bench.run(0.1).velocity == pytest.approx((0.2 * math.cos(1), 0.2 * math.sin(1), 0))


def test_model_dragged_in_the_window_shows_no_speed_and_a_fast_one_does():
    bench = Bench(FLYING)
    bench.poses["r1"] = ((7, 0, 2), 0.0)
    assert bench.run(0)[1:3] == ((7, 0, 2), geo.ZERO)
    bench.run(0)
    bench.world.command("r1", (0.0, 0.0, 9.0), 0.0)
    assert bench.run(0.05).velocity == pytest.approx((0, 0, 9))


def test_wheels_stop_when_their_commands_end_or_are_nan():
    bench = Bench(KHEPERA)
    bench.world.command("r1", (0.2, 0.0, 0.0), 0.1)
    bench.run(0.25)
    assert bench.twists["r1"] != STOP
    bench.world.command("r1", (math.nan, 0.0, 0.0), 0.0)
    bench.run(0.15)
    assert bench.twists["r1"] == STOP


def test_quadrotor_holds_its_position_when_its_commands_end():
    bench = Bench({**FLYING, "yaw": math.pi / 2})
    bench.world.command("r1", geo.ZERO, 0.0)
    bench.run(0.4)
    bench.poses["r1"] = ((5.5, 0, 2), math.pi / 2)
    bench.run(0)
    forward, left, up = bench.twists["r1"][1]
    assert left > 0.1 and (forward, up) == pytest.approx((0, 0)) and bench.rotors == []


def test_rotors_stop_when_commands_end_on_the_ground_and_start_with_the_next():
    bench = Bench(STANDING)
    bench.world.command("r1", geo.ZERO, 0.0)
    bench.run(0.4)
    assert bench.rotors == [False]
    bench.world.command("r1", (0.0, 0.0, 0.5), 0.0)
    assert bench.rotors == [False, True]


def test_command_that_overtakes_an_emergency_does_not_restart_the_rotors():
    bench = Bench(FLYING)
    bench.world.bodies["r1"].follow_tracker(TrackerState.EMERGENCY)
    bench.world.command("r1", geo.ZERO, 0.0)
    bench.run(0.5)
    assert bench.rotors == [False]


def test_events_add_move_and_remove_a_robot():
    events = [
        {"time": 0.5, "action": "move", "robot": "r1", "position": [1, 1, 0]},
        {"time": 1, "action": "add", "robot": "r1"},
        {"time": 2, "action": "move", "robot": "r1", "position": [2, 2, 0], "yaw": -1},
        {"time": 3, "action": "remove", "robot": "r1"},
    ]
    bench = Bench({**KHEPERA, "present": False}, events=events)
    assert bench.run(0.9) is None and bench.poses["r1"][0][0] > 100
    assert bench.run(0.6).position == (1, 1, 0)
    moved = bench.run(0.55)
    assert moved[1:3] == ((2, 2, 0), geo.ZERO)
    assert geo.yaw_of(moved.orientation) == pytest.approx(-1)
    assert bench.run(1.1) is None and bench.poses["r1"][0][0] > 100
    assert bench.world.snapshot(frozenset({"r1"})).positions == {}


def test_cue_that_gazebo_ignores_is_repeated_and_then_ends_the_run():
    bench = Bench(FLYING, events=[{"time": 0, "action": "set", "target": {"position": [9, 9, 2]}}])
    bench.obeys_cues = False
    with pytest.raises(InputError, match="did not move target"):
        bench.run(6)
    assert len(bench.cues) > 10


@pytest.mark.parametrize("preset", [None, "khepera3"])
def test_target_follows_its_path(preset):
    target = {"position": [0, 0, 2], "velocity": [0.05, 0.05, 0], "preset": preset}
    bench = Bench(KHEPERA, target=target)
    bench.run(10)
    assert bench.world.snapshot(frozenset()).target == pytest.approx((0.5, 0.5, 0), abs=2e-3)


def test_onboard_robots_get_wheel_odometry_and_the_verdict_gets_the_truth():
    bench = Bench(KHEPERA, sensing="onboard")
    assert bench.run(0.1).position == bench.world.odometry("target").position == (0.001, 0, 0)
    assert bench.world.snapshot(frozenset()).positions == {"r1": (5, 0, 0)}


def test_odometry_noise_reaches_the_robots_but_not_the_verdict():
    bench = Bench(FLYING, world={"odometry": {"position_noise": 0.01}})
    assert 0 < math.dist(bench.run(0.1).position, (5, 0, 2)) < 0.1
    assert bench.world.snapshot(frozenset()).positions == {"r1": (5, 0, 2)}


def test_time_waits_for_every_body_and_then_skips_no_tick():
    bench = Bench(KHEPERA)
    bench.run(0.2, silent=["r1"])
    assert bench.world.time == 0.0
    bench.run(0.05)
    assert (bench.world.tick, bench.world.time) == (5, 0.25)


def test_deleted_model_or_a_reset_ends_the_run_with_the_reason():
    with pytest.raises(InputError, match="no true_odom of r1"):
        Bench(KHEPERA).run(11, silent=["r1"])
    bench = Bench(KHEPERA)
    bench.run(1)
    bench.tick = 0
    with pytest.raises(InputError, match="time went back"):
        bench.run(0)
