"""A robot that starts while the middleware has connected it to only part of its team."""

import functools

import pytest
from team_support import Run, on_circle

from benchmarks.joins import POSES, SlowNetwork, fly_join
from encirclement_ros.sim import runner

BORN_AT, CONNECTED_AT = 8.0, 16.0


@pytest.fixture
def restart(monkeypatch):
    """Return a function that restarts one of four robots, with these links late."""

    def run(name, late, robots=None, less_late=()):
        links = {(name, name): BORN_AT} | dict.fromkeys(late, CONNECTED_AT)
        links |= dict.fromkeys(less_late, BORN_AT + 3)
        monkeypatch.setattr(runner, "Network", functools.partial(SlowNetwork, links))
        events = [
            {"time": 2.0, "action": "kill", "robot": name},
            {"time": BORN_AT, "action": "restart", "robot": name},
        ]
        return Run(robots=robots or on_circle(4), events=events, duration=28)

    return run


def both_ways(name, *others):
    return [link for other in others for link in ((name, other), (other, name))]


def complaints(run, name):
    return " ".join(text for time, robot, text in run.notices if robot == name and time > BORN_AT)


@pytest.mark.parametrize(
    ("late", "complaint"),
    [
        (both_ways("r2", "r4"), "it does not hear r4, though"),
        ([*both_ways("r2", "r4"), (POSES, "r2")], "it does not hear r4, though"),
        ([("r4", "r2")], "it does not hear r4, though"),
        ([("r2", "r4")], "r4 does not hear it"),
    ],
    ids=["one pair", "no poses either", "deaf", "mute"],
)
def test_it_waits_for_the_last_link_and_says_which_while_the_ring_goes_on(restart, late, complaint):
    run = restart("r2", late)
    assert run.path_length("r2", BORN_AT, CONNECTED_AT) == 0.0
    assert complaint in complaints(run, "r2")
    assert run.path_length("r4", CONNECTED_AT - 4, CONNECTED_AT) > 6.0
    assert run.least_distance() > 2 * run.scenario.setups()["r2"].safety_radius
    run.assert_formed()


def test_it_does_not_take_robots_that_move_for_dead(restart):
    run = restart("r2", both_ways("r2", "r1", "r3", "r4"), on_circle(4, informed=True))
    assert run.path_length("r2", BORN_AT, CONNECTED_AT) == 0.0
    assert "it has not heard most of the team" in complaints(run, "r2")
    run.assert_formed()


def test_one_that_regains_the_target_waits_to_hear_the_robot_that_found_it(restart):
    run = restart("r1", both_ways("r1", "r3"), less_late=both_ways("r1", "r2", "r4"))
    assert run.path_length("r1", BORN_AT, BORN_AT + 3) > 1.0  # It took the others for dead.
    assert run.path_length("r3", BORN_AT, CONNECTED_AT) == 0.0
    assert "it does not hear r1, though" in complaints(run, "r3")
    run.assert_formed()


@pytest.mark.parametrize("seed", [43, 48, 59])
def test_joins_that_would_collide_without_that_check_end_in_formation(seed):
    outcome = fly_join(seed, "point")
    assert not outcome.failed, outcome
