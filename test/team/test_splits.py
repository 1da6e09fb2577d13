"""Robots that fall silent: who keeps the circle, who leaves it, and that nobody is hit."""

import itertools
import math

import pytest
from team_support import Run, on_circle

from benchmarks.chaos import fly, make_case, write_failure
from benchmarks.flights import make_flight
from encirclement_ros.report.judge.metrics import formation_errors, ring_of
from encirclement_ros.scenario.loader import load_scenario
from encirclement_ros.settings.control import NetworkSettings
from encirclement_ros.sim.network import Network


def cut(time, *names, **keys):
    return {"time": time, "action": "partition", "robots": names, **keys}


def heal(time):
    return {"time": time, "action": "heal"}


def team(count, duration, *events, **keys):
    """Everyone sees the target, so each part could form a ring of its own."""
    return Run(robots=on_circle(count, informed=True), duration=duration, events=events, **keys)


def circling(run, time):
    """Return those that are moving on the circle, and assert that they are evenly spaced."""
    now = run.at(time)
    names = frozenset(name for name in now.members if run.path_length(name, time - 0.5, time) > 0.1)
    radius, _, gap = formation_errors(now._replace(members=names))
    assert radius < 0.05 and gap < 0.05
    return sorted(names)


@pytest.mark.parametrize(
    ("count", "cuts", "keepers"),
    [
        (5, [cut(3, "r1")], ["r2", "r3", "r4", "r5"]),
        (5, [cut(3, "r1", "r2", "r4")], ["r1", "r2", "r4"]),
        (4, [cut(3, "r2", "r3")], ["r1", "r4"]),
        (5, [cut(3, "r1", "r2", one_way="mute")], ["r3", "r4", "r5"]),
        (5, [cut(3, "r1", "r2", one_way="deaf")], ["r3", "r4", "r5"]),
        (5, [cut(3, "r1", "r2"), cut(3, "r3", also=True)], []),
        (5, [cut(3, "r1"), cut(3.8, "r3", also=True)], ["r2", "r4", "r5"]),
        (
            5,
            [cut(3, "r2"), heal(4.2), cut(4.5, "r2"), heal(6), cut(6.1, "r2")],
            ["r1", "r3", "r4", "r5"],
        ),
    ],
    ids=["one", "most", "tie", "mute", "deaf", "three parts", "one after another", "flapping"],
)
def test_only_a_majority_keeps_the_circle_and_all_return_when_it_heals(count, cuts, keepers):
    run = team(count, 28, *cuts, heal(16))
    assert circling(run, 16) == keepers
    assert all(place.radius > 3 for place in ring_of(run.at(16)) if place.name not in keepers)
    assert run.least_distance() > 0.5
    run.assert_formed()


def test_the_released_rule_closes_the_ring_through_a_robot_that_is_cut_off():
    keys = {"robots": on_circle(5), "duration": 14, "events": [cut(3, "r3")]}
    assert Run(**keys, safety={"on_split": "carry_on"}).least_distance() < 0.5
    assert Run(**keys).least_distance() > 0.5


def test_a_short_silence_changes_nothing():
    run = team(5, 6, cut(3, "r2"), heal(3.4))
    unbroken = team(5, 6).at().positions
    assert max(math.dist(run.at().positions[name], unbroken[name]) for name in unbroken) < 1e-3


def test_the_place_of_a_silent_robot_is_remembered_while_the_target_moves_past_it():
    run = team(5, 12, cut(3, "r2"))
    x, y, _ = run.at().positions["r2"]
    drift = {"time": 12, "action": "set", "target": {"velocity": (x / 14, y / 14, 0)}}
    run = team(5, 40, cut(3, "r2"), drift)
    assert min(math.dist(now.positions["r2"], now.target) for now in run.between(12)) < 0.1
    assert run.least_distance() > 0.5


def test_a_majority_keeps_up_with_the_target_while_it_waits():
    run = team(
        5, 9, {"time": 4, "action": "remove", "robot": "r1"}, target={"velocity": (0, 0, 0.5)}
    )
    assert max(formation_errors(now)[1] for now in run.between(4)) < 0.3 * 0.5  # A 0.3 s stop.


@pytest.mark.parametrize("order", [(1, 2, 3, 4), (5, 4, 3, 2)])
def test_removing_robots_one_at_a_time_closes_the_ring_down_to_one(order):
    events = [
        {"time": 3 + 11 * i, "action": "remove", "robot": f"r{n}"} for i, n in enumerate(order)
    ]
    run = team(5, 47, *events)
    for removed in range(1, 5):
        run.assert_formed(2.9 + 11 * removed, count=5 - removed, distance=0.02, share=0.03)


def test_two_that_both_see_the_target_stay_apart_by_both_turning():
    run = team(2, 30, cut(3, "r1"))
    assert circling(run, 30) == ["r1", "r2"]


@pytest.mark.parametrize("deaf", ["r1", "r2"])
def test_of_two_the_one_that_still_hears_leaves_the_circle(deaf):
    run = team(2, 24, cut(3, deaf, one_way="deaf"), heal(14))
    assert circling(run, 14) == [deaf]
    assert run.least_distance() > 0.5
    run.assert_formed()


def test_robot_that_starts_out_of_range_waits_until_an_operator_overrules_it():
    operator = [
        {"time": 6 + i, "action": a, "robot": "r3"} for i, a in enumerate(("stop", "start"))
    ]
    run = team(3, 10, cut(0, "r3"), *operator)
    assert run.path_length("r3", 0, 7) == 0.0 < run.path_length("r3", 7)
    assert any("has not heard most of the team" in text for _, _, text in run.notices)


def test_of_two_that_both_keep_the_circle_one_that_hears_again_turns_all_the_same():
    run = team(2, 14, cut(3, "r1"), cut(6.5, "r1", one_way="deaf"))
    assert run.least_distance() > 2.0


def test_a_robot_that_rejoins_just_as_the_ring_splits_has_no_vote():
    robots = on_circle(3, informed=False)
    robots[2]["informed"] = True
    events = [cut(2, "r1"), heal(9), cut(9.3, "r3", one_way="deaf")]
    run = Run(robots=robots, duration=20, events=events)
    assert circling(run, 20) == ["r3"]
    assert run.least_distance() > 1.0


def test_a_ring_too_large_to_know_by_name_is_counted_by_its_census():
    robots, controller = on_circle(32, 9.0, informed=True), {"radius": 9.0, "angular_speed": 0.1}
    events = [cut(5, *(f"r{n}" for n in range(1, 15)))]
    run = Run(robots=robots, controller=controller, duration=12, events=events)
    outside = {place.name for place in ring_of(run.at()) if place.radius > 10.5}
    assert outside == set(events[0]["robots"])
    assert run.least_distance() > 0.5


def test_the_rest_stay_evenly_spaced_and_at_speed_round_a_dead_robot():
    run = team(5, 24, {"time": 3, "action": "kill", "robot": "r2"})
    assert max(formation_errors(now)[2] for now in run.between(16)) < 0.02
    assert run.speeds(window=3) == pytest.approx([0.8] * 4, rel=0.02)
    assert run.least_distance() > 0.5


def test_order_to_level_a_plane_counts_although_it_names_the_normal_given_before():
    events = [
        {"time": time, "action": "set", "plane": {"normal": (0, 0, 1), "angular_velocity": turning}}
        for time, turning in ((1, (0, 0.1, 0)), (10, (0, 0, 0)))
    ]
    run = Run(robots=on_circle(3), duration=20, events=events)
    assert max(abs(z - 2) for _, _, z in run.at(10).positions.values()) > 1
    assert [z for _, _, z in run.at().positions.values()] == pytest.approx([2] * 3, abs=1e-3)
    run.assert_formed()


def test_bursts_lose_the_stated_share_in_spells_of_the_stated_length():
    network, heard = Network(NetworkSettings(loss=0.2, burst=0.5), 0.05, seed=1), []
    network.subscribe("topic", "b", lambda tick, _: heard.append(tick))
    for tick in range(40_000):
        network.publish("topic", "a", tick)
        network.begin_tick()
        network.deliver("b", 0.0)
    spells = [b - a - 1 for a, b in itertools.pairwise(heard) if b - a > 1]
    assert 1 - len(heard) / 40_000 == pytest.approx(0.2, abs=0.02)
    assert 0.05 * sum(spells) / len(spells) == pytest.approx(0.5, rel=0.15)


@pytest.mark.parametrize(
    ("platform", "seed"),
    [
        *(("point", n) for n in (4099, 4298, 4361, 4700, 101916, 201048, 301113, 400294, 500485)),
        *(("point", n) for n in (21037, 500899, 600318, 602712, 700878, 701195, 800331)),
        ("brisk", 230),
        ("brisk", 716),
        ("quadrotor", 1),
        ("diff_drive", 2),
    ],
)
def test_chaotic_flight_has_no_collision_forms_again_and_lands(platform, seed):
    outcome = fly(make_case(seed, platform), platform)
    assert (outcome.collided, outcome.formed, outcome.down) == (False, True, True)


def test_a_seed_written_out_as_a_scenario_flies_the_same(tmp_path):
    content = make_flight(3, "point")
    outcome = fly(content, "point")
    write_failure(content, outcome, tmp_path / "seed.yaml")
    run = Run(load_scenario(tmp_path / "seed.yaml"))
    assert run.least_distance() / 0.5 == pytest.approx(outcome.least_distance, abs=0.01)
