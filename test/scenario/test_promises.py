"""`check` promises only what `sim` keeps."""

import math

import pytest
from team_support import Run

from benchmarks.promises import try_seed


@pytest.mark.parametrize("first_seed", [0, 4])
def test_a_drawn_scenario_that_check_finds_nothing_against_passes(first_seed):
    outcomes = [try_seed(seed) for seed in range(first_seed, first_seed + 4)]
    assert [outcome.failure for outcome in outcomes] == [""] * 4
    assert not all(outcome.objection for outcome in outcomes)


def test_robots_that_start_barely_clear_of_each_other_form_their_ring():
    between_two_faces = math.tau / 32
    second = (3 + 0.502 * math.cos(between_two_faces), 0.502 * math.sin(between_two_faces), 2)
    robots = [{"name": "r1", "position": (3, 0, 2)}, {"name": "r2", "position": second}]
    run = Run(robots=robots, duration=15)
    assert run.least_distance() > 0.5
    run.assert_formed()
