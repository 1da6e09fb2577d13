import math

import pytest
from team_support import MODES, Run, on_circle, robot_at

from benchmarks.campaign import run_start
from benchmarks.network import SCENARIOS, measure
from encirclement_ros.report.judge.metrics import formation_errors


@pytest.mark.parametrize("seed", range(15))
def test_awkward_starts_form_up_without_collision(seed):
    outcome = run_start(seed, "point", "full")
    assert not outcome.collided
    assert outcome.formed_at


@pytest.mark.parametrize("platform", ["quadrotor", "diff_drive"])
@pytest.mark.parametrize("seed", [0, 6, 7])
def test_vehicles_form_up_without_touching(platform, seed):
    outcome = run_start(seed, platform, "full")
    assert not outcome.collided
    assert outcome.formed_at


def test_quadrotors_that_brake_side_by_side_keep_their_distance():
    assert not run_start(1092, "quadrotor", "full").collided


def test_the_same_starts_do_collide_without_the_filter():
    assert run_start(7, "point", "none").collided
    assert run_start(0, "quadrotor", "none").touched


@pytest.mark.parametrize("name", SCENARIOS)
def test_formation_holds_with_loss_delay_and_jitter(name):
    assert measure(name, loss=0.2, delay=0.05, duration=55).holds


@pytest.mark.parametrize("mode", MODES)
def test_claims_leave_an_orbit_within_its_pace_untouched_once_they_are_granted(mode):
    controller = {"mode": mode, "escape_window": 1.0}
    run = Run(robots=on_circle(9), duration=12, controller=controller)
    assert run.at().angular_speed > 0.69
    for time in range(8, 13):
        run.assert_formed(time, distance=1e-4, share=1e-3)


@pytest.mark.parametrize("mode", MODES)
def test_the_filter_leaves_a_healthy_orbit_untouched(mode):
    keys = {"robots": on_circle(12), "duration": 5, "controller": {"mode": mode}}

    def assert_filter_idle(simulation, snapshot):
        for robot in simulation.robots.values():
            assert robot.controller.health().values["safety filter"] == "idle"

    filtered = (
        Run(each_tick=assert_filter_idle, safety={"on_split": "carry_on"}, **keys).at().positions
    )
    for name, position in Run(safety={"mode": "none"}, **keys).at().positions.items():
        assert math.dist(position, filtered[name]) < 1e-6


def test_robots_that_start_too_close_move_apart():
    robots = [robot_at("a", 3, 0), robot_at("b", 3.2, 0), robot_at("c", 3.2, 0)]
    run = Run(robots=robots, duration=15)
    assert run.least_distance(start=2) > 0.5
    run.assert_formed()


def test_a_robot_that_has_never_spoken_is_an_obstacle_until_it_joins():
    events = [{"time": 0, "action": "kill", "robot": "r3"}]
    events.append({"time": 8, "action": "restart", "robot": "r3"})
    run = Run(robots=on_circle(5), duration=20, events=events)
    assert run.least_distance() > 0.5
    run.assert_formed()


@pytest.mark.parametrize("rate", [1, 2, 5, 100])
def test_a_row_forms_up_at_any_rate(rate):
    pace = min(1.0, rate / 5)
    gains = {"radius": pace, "height": pace, "phase": 2 * pace}
    run = Run(
        robots=[robot_at(f"r{i}", 3 + 0.6 * i, 0) for i in range(5)],
        rate=rate,
        duration=15 / pace,
        controller={"angular_speed": 0.5 * pace, "gains": gains},
    )
    assert run.least_distance() > 0.5
    assert max(formation_errors(run.at())) < 0.005
    assert run.speeds(window=1.0) == pytest.approx([0.5 * pace] * 5, rel=0.01)


def test_speed_limit_is_kept():
    run = Run(robots=[robot_at(f"r{i}", 8 + i, 0, max_speed=2.0) for i in range(4)], duration=25)
    for name in run.at().positions:
        steps = (run.path_length(name, time / 20, time / 20 + 0.051) for time in range(150))
        assert max(steps) <= 2.0 * 0.05 + 1e-9
    run.assert_formed()


def test_clearance_from_the_target_is_kept():
    robots = [robot_at("a", 0.0, 0, height=1.5), robot_at("b", 0.1, 2, height=-4)]
    keys = {"robots": robots, "duration": 15, "controller": {"gains": {"height": 10}}}

    def least_to_target(run):
        return min(math.dist(p, s.target) for s in run.snapshots for p in s.positions.values())

    run = Run(safety={"target_clearance": 1.2}, **keys)
    assert least_to_target(Run(safety={"mode": "none"}, **keys)) < 1.0
    assert least_to_target(run) >= 1.2
    run.assert_formed()


def test_robots_stay_above_the_ground_when_the_circle_dips_below_it():
    run = Run(
        robots=on_circle(3),
        duration=12,
        plane={"normal": (1, 0, 0.1)},
        safety={"ground_clearance": 0.5},
    )
    assert 0.5 <= min(p[2] for s in run.snapshots for p in s.positions.values()) < 0.6


@pytest.mark.parametrize("safety", ["none", "full"])
def test_geofence_holds_the_team_back_from_a_target_that_leaves(safety):
    run = Run(
        robots=on_circle(3),
        duration=15,
        target={"velocity": (0.4, 0, 0)},
        safety={"mode": safety, "geofence": {"min": (-4, -4, 0), "max": (4, 4, 4)}},
    )
    assert 3.9 < max(p[0] for s in run.snapshots for p in s.positions.values()) <= 4.0


@pytest.mark.parametrize("delay", [0.0, 0.1])
@pytest.mark.parametrize("mode", MODES)
def test_a_dead_robot_on_the_circle_is_passed_lap_after_lap(mode, delay):
    run = Run(
        robots=on_circle(8),
        duration=30,
        controller={"mode": mode, "escape_window": 1.0},
        network={"delay": delay},
        events=[{"time": 5, "action": "kill", "robot": "r4"}],
    )
    assert run.least_distance() > 0.5
    assert all(run.path_length(name, 10) > 2 * math.tau * 2 for name in run.at().members)
