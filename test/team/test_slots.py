import pytest
from team_support import MODES, Run

from benchmarks.scaling import spacing_time, team
from encirclement_ros.messages import Census
from encirclement_ros.ring.census import next_census


def test_slots_even_the_gaps_sooner_than_the_neighbour_law():
    (paper, _), (slots, least) = (spacing_time(33, law) for law in ("neighbors", "slots"))
    assert slots < paper / 3
    assert least > 0.5


@pytest.mark.parametrize("mode", MODES)
def test_slots_work_with_every_controller_in_a_team_too_large_to_remember(mode):
    scenario = team(40, spread=0.6, scatter=0.2, spacing="slots", duration=18)
    speed = scenario.controller.angular_speed
    controller = scenario.controller.copy(update={"mode": mode, "escape_window": 0.157 / speed})
    run = Run(scenario.copy(update={"controller": controller}))
    run.assert_formed()
    assert run.least_distance() > 0.5


def test_census_forgets_a_leader_that_has_gone():
    names = ["c", "e", "b", "d"]
    ring = [Census("a", rank, 0.0, size=9) for rank in range(4)]
    for _ in range(24):
        ring = [next_census(ring[i - 1], 1.57, name, i, 0.0) for i, name in enumerate(names)]
    assert [(each.leader, each.rank, each.size) for each in ring] == [
        ("b", rank, 4) for rank in (2, 3, 0, 1)
    ]
    assert {each.mean_forcing for each in ring} == {1.5}
