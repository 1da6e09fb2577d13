"""Teams in the fast simulator whose poses are noisy, late, missing or wrong."""

import math

import pytest
from team_support import Run, on_circle

from benchmarks import pose_faults
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.settings.base import pydantic

pytest.importorskip("mujoco")


def fault(time, robot, kind, **keys):
    return {"time": time, "action": "pose_fault", "robot": robot, "fault": {"kind": kind, **keys}}


@pytest.mark.parametrize(
    ("odometry", "tolerance"),
    [({"position_noise": 0.3, "velocity_noise": 0.1}, 0.2), ({"latency": 0.25}, 0.1)],
)
def test_quadrotors_hold_a_wide_ring_through_noise_and_latency(odometry, tolerance):
    run = Run(
        duration=20,
        robots=on_circle(2, 8.0, preset="paper_quadrotor"),
        controller={"radius": 8.0, "angular_speed": 0.25},
        world={"odometry": odometry},
    )
    places = [place for snapshot in run.between(8) for place in snapshot.positions.values()]
    assert max(math.hypot(math.hypot(x, y) - 8, z - 2) for x, y, z in places) < tolerance
    assert min(run.speeds()) > 0.2
    assert run.notices == []


@pytest.mark.parametrize("kind", ["lost", "no_heading"])
def test_a_robot_that_never_has_a_pose_is_avoided(kind):
    robots = [
        {"name": "r1", "preset": "turtlebot3", "position": (0.7, 0, 0), "yaw": math.pi / 2},
        {"name": "r2", "preset": "turtlebot3", "position": (0, 0.7, 0)},
    ]
    run = Run(
        duration=16,
        robots=robots,
        target={"position": (0, 0, 0)},
        controller={"radius": 0.7, "angular_speed": 0.2},
        events=[fault(0, "r2", kind)],
    )
    assert run.at().positions["r1"][0] < -0.2, "it has gone past"
    assert run.least_distance() > 2 * 0.105
    assert run.path_length("r2", 0) < 0.001


def test_a_doubted_robot_is_announced_where_it_is_and_the_ring_mends_afterwards():
    told = []

    def listen(simulation, snapshot):
        if 5.5 < snapshot.time < 8:
            told.append((simulation.robots["r2"].controller._inputs.odometry.position, snapshot))

    run = Run(
        duration=30,
        robots=on_circle(3),
        events=[fault(5, "r2", "zeros", duration=3)],
        each_tick=listen,
    )
    assert max(math.dist(place, truth.positions["r2"]) for place, truth in told) < 0.05
    assert any("r2" in notice and "0, 0, 0" in notice[2] for notice in run.notices)
    assert run.least_distance() > 0.5
    run.assert_formed()


def test_a_probe_does_not_accept_a_feed_that_shows_it_as_partly_a_climb():
    assert not pose_faults.run_faults(20035, "quadrotor").failed


@pytest.mark.parametrize("platform", pose_faults.RINGS)
def test_the_campaign_finds_no_failure_and_no_false_alarm(platform):
    assert not any(pose_faults.run_faults(seed, platform).failed for seed in range(3))
    assert pose_faults.false_alarms(0, platform, duration=25) == []


def test_the_others_keep_clear_of_a_probe_that_noise_has_lengthened():
    assert not pose_faults.run_faults(40973, "diff_drive").failed


@pytest.mark.parametrize("seed", [40033, 40176, 60398, 60978])
def test_a_quadrotor_that_a_drift_has_misled_learns_its_velocity_from_braking(seed):
    assert not pose_faults.run_faults(seed, "quadrotor").failed


@pytest.mark.parametrize("seed", [40068, 70777])
def test_the_way_round_a_stopped_robot_leaves_room_to_the_fence(seed):
    assert not pose_faults.run_faults(seed, "quadrotor").failed


@pytest.mark.parametrize(
    ("event", "words"),
    [
        (fault(1, "r1", "turn"), "needs the key 'size'"),
        (fault(1, "r1", "freeze", size=1), "has no meaning for 'freeze'"),
        (fault(1, "r1", "slip", size=2), "is a share"),
        (fault(1, "r1", "swap", body="r9"), "no robot is named 'r9'"),
    ],
)
def test_a_fault_with_the_wrong_keys_is_refused(event, words):
    with pytest.raises(pydantic.ValidationError, match=words):
        Scenario(robots=on_circle(2), events=[event])
