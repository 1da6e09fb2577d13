"""Doubt slows a robot and never pushes it, and a target is not followed wherever it jumps."""

import math

from team_support import Run, on_circle

from encirclement_ros.estimation.target import TargetEstimator
from encirclement_ros.messages import Links, Odometry
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.task.orders import amend


def with_poor_accuracy(names, accuracy):
    fault = {"kind": "accuracy", "size": accuracy, "duration": 5}
    events = [{"time": 3, "action": "pose_fault", "robot": name, "fault": fault} for name in names]
    fence = {"min": (-6, -6, 0), "max": (6, 6, 4)}
    keys = {"controller": {"radius": 4, "angular_speed": 0.3}, "safety": {"geofence": fence}}
    return Run(robots=on_circle(3, 4.0), duration=22, events=events, **keys)


def test_a_team_whose_accuracy_is_15_m_holds_says_why_and_goes_on_afterwards():
    run = with_poor_accuracy(["r1", "r2", "r3"], 15.0)
    assert max(run.path_length(name, 3.2, 8) for name in ("r1", "r2", "r3")) == 0.0
    assert any("uncertain by over 2 m" in text for _, _, text in run.notices)
    run.assert_formed()


def test_one_robots_doubt_throws_no_other_out():
    run = with_poor_accuracy(["r2"], 15.0)
    places = [place for now in run.snapshots for place in now.positions.values()]
    assert max(abs(math.dist(place, (0, 0, 2)) - 4) for place in places) < 1.0
    run.assert_formed()


def test_a_team_does_not_set_off_for_a_fix_on_the_other_side_of_the_world():
    fault = {"kind": "jump", "offset": (-640e3, -4413e3, 0), "duration": 8}
    events = [{"time": 3, "action": "pose_fault", "robot": "target", "fault": fault}]
    run = Run(robots=on_circle(3), duration=18, events=events)
    assert max(math.dist(now.positions["r1"], now.target) for now in run.snapshots) < 2.1
    assert run.path_length("r1", 7, 11) == 0.0
    assert any("has jumped by 4,459" in text for _, _, text in run.notices)
    run.assert_formed()


def test_a_target_that_jumps_further_than_it_could_have_moved_needs_an_operators_word():
    estimator = TargetEstimator(Scenario(robots=on_circle(1)).setups()["r1"])

    def follow(x, since):
        for tick in range(20 * since, 20 * since + 100):
            estimator.receive_target(Odometry(tick / 20, (x, 0.0, 2.0)), tick / 20)
            estimate = estimator.tick(tick / 20)
        return estimate and round(estimate.position[0])

    assert [follow(0.0, 0), follow(20.0, 5), follow(4459e3, 10)] == [0, 20, None]
    assert "has jumped by 4,458,980 m" in estimator.health().message
    estimator.receive_links(Links((), amend(None, 15.0, radius=2.0)), 15.0)
    assert follow(4459e3, 15) == 4459e3
