"""Robots that fall silent: their space is held, the majority flies on, and nobody is hit."""

import itertools
import math
from pathlib import Path

import pytest
from team_support import Run, on_circle

from benchmarks.chaos import fly, make_case, write_failure
from benchmarks.flights import make_flight
from benchmarks.wifi import RING_LINKS, follow_walker, keep_pace
from encirclement_ros.claims.guard import Guard
from encirclement_ros.claims.ledger import Ledger
from encirclement_ros.report.judge.metrics import formation_errors
from encirclement_ros.scenario.loader import load_scenario
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.settings.control import NetworkSettings
from encirclement_ros.sim.network import Network
from encirclement_ros.sim.runner import Simulation

CASES = Path(__file__).parent / "cases"


def cut(time, *names, **keys):
    return {"time": time, "action": "partition", "robots": names, **keys}


def heal(time):
    return {"time": time, "action": "heal"}


def event(time, action, robot):
    return {"time": time, "action": action, "robot": robot}


def watched(scenario=None, **keys):
    run = Run(scenario, watch_claims=True, **keys)
    assert run.simulation.breach == ""
    assert run.least_distance() > 0.5
    return run


def team(count, duration, *events, **keys):
    """Everyone sees the target, so each part could form a ring of its own."""
    return watched(robots=on_circle(count, informed=True), duration=duration, events=events, **keys)


def circling(run, time):
    return sorted(
        name for name in run.at(time).members if run.path_length(name, time - 3, time) > 2
    )


def held(snapshot):
    return [space.robot for space in snapshot.held]


@pytest.mark.parametrize(
    ("count", "cuts", "keepers"),
    [
        (5, [cut(3, "r1")], ["r2", "r3", "r4", "r5"]),
        (5, [cut(3, "r1", "r2", "r4")], ["r1", "r2", "r4"]),
        (4, [cut(3, "r2", "r3")], ["r2", "r3"]),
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
def test_a_majority_of_voters_flies_on_and_all_return_when_it_heals(count, cuts, keepers):
    run = team(count, 28, *cuts, heal(16))
    assert circling(run, 16) == keepers
    run.assert_formed()


@pytest.mark.parametrize("name", ["cut_then_kill", "cut_then_pose_lost", "cut_then_stop_quads"])
def test_a_robot_that_fails_while_cut_off_is_flown_round(name):
    run = watched(load_scenario(CASES / f"{name}.yaml"))
    assert circling(run, run.at().time) == ["r1", "r2"]
    assert held(run.at()) == ["r3"]
    assert any("`encircle forget r3`" in text for _, robot, text in run.notices if robot == "r1")


def test_a_robot_that_is_killed_at_speed_stops_short_of_a_pillar():
    run = watched(load_scenario(CASES / "killed_beside_a_pillar.yaml"))
    assert run.path_length("r5", 3.2) > 0.05
    assert min(math.dist(now.positions["r5"][:2], (2.39, 2.91)) for now in run.snapshots) > 0.5


def test_a_quadrotor_that_swerves_as_it_sets_off_stays_inside_its_space():
    run = watched(load_scenario(CASES / "swerve_on_setting_off.yaml"))
    assert run.path_length("r3", 20) > 1


def test_a_robot_that_has_landed_in_doubt_keeps_its_space_and_can_be_started():
    run = Run(load_scenario(CASES / "landed_in_doubt.yaml"), watch_claims=True)
    assert any("failsafe landing" in text for _, robot, text in run.notices if robot == "r2")
    assert (run.simulation.breach, run.simulation.drift) == ("", 0.0)
    assert run.at(9).members == {"r1"}
    assert run.at().members == {"r1", "r2"}


def test_a_robot_that_is_killed_at_speed_stops_inside_the_geofence():
    def furthest(killed_at):
        return Run(
            robots=[{"name": "r1", "position": (2, 0, 2), "max_speed": 3}],
            target={"velocity": (2.5, 0, 0)},
            safety={"geofence": {"min": (-9, -9, 0), "max": (5, 9, 4)}},
            events=[event(killed_at, "kill", "r1")],
            duration=killed_at + 0.5,
        ).at()

    assert 4.5 < max(furthest(tenth / 10).positions["r1"][0] for tenth in range(20, 44, 2)) < 5.0


@pytest.mark.parametrize("name", ["burst_loss_loses_target", "wifi_bursts", "burst_1ms_hangs"])
def test_a_ring_stays_with_its_target_through_bursts_of_loss(name):
    run = watched(load_scenario(CASES / f"{name}.yaml"))
    assert max(formation_errors(now)[0] for now in run.snapshots) < 1.0
    assert run.speeds(window=1.5) == pytest.approx(
        [run.scenario.controller.angular_speed] * len(run.at().members), rel=0.1
    )


def test_an_outage_of_one_robot_does_not_stop_the_ring():
    run = watched(load_scenario(CASES / "outage_stops_ring.yaml"))
    assert min(min(run.speeds(10 + tick / 4, window=1.0)) for tick in range(8)) > 0.9 * 0.8


def claims_a_second(angular_speed, **keys):
    controller = {"radius": 2, "angular_speed": angular_speed}
    simulation = Simulation(
        Scenario(robots=on_circle(8), duration=8, controller=controller, **keys)
    )
    outputs = [simulation.robots["r1"].output for now in simulation.snapshots() if now.time > 3]
    return sum(output.claim is not None for output in outputs) / 5


def test_a_team_claims_the_more_often_the_less_space_it_has_to_spare():
    assert claims_a_second(0.1) == 5
    assert 5 < claims_a_second(0.7) < 20
    assert claims_a_second(2.0) == claims_a_second(0.1, network={"loss": 0.1}) == 20


@pytest.mark.parametrize("tick", range(4))
def test_a_ring_that_seldom_claims_still_flies_through_an_outage(tick):
    start, controller = 4 + tick / 20, {"radius": 2, "angular_speed": 0.3}
    run = team(3, 6, cut(start, "r3"), heal(start + 0.6), controller=controller)
    assert min(min(run.speeds(4 + step / 10, window=0.2)) for step in range(20)) > 0.99 * 0.3


@pytest.mark.parametrize("link", RING_LINKS)
def test_a_ring_keeps_its_pace_on_a_poor_link(link):
    pace, error = keep_pace(link, seed=0, duration=23)
    assert pace > 0.9 and error < 0.05


def test_quadrotors_follow_a_walker_round_a_corner_on_a_poor_link():
    assert follow_walker(seed=0, duration=26) > 0.95


def test_a_ring_that_is_asked_for_more_than_its_link_allows_turns_evenly_at_that():
    keys = {"robots": on_circle(8), "duration": 20, "network": {"delay": 0.15}}
    run = watched(**keys)
    assert 0.4 < run.at().angular_speed < 0.7
    run.assert_formed()
    assert Run(**keys, safety={"on_split": "carry_on"}).at().angular_speed == 0.8


def test_quadrotors_that_fly_in_file_beside_a_fast_target_keep_even_gaps():
    run = Run(load_scenario(CASES / "in_file_with_fast_target.yaml"), watch_claims=True)
    assert run.simulation.breach == ""
    assert 0.0 < run.at().angular_speed < 0.1
    run.assert_formed()


@pytest.mark.parametrize("mode", ["escape_window", "consensus"])
def test_the_link_limits_the_other_modes_alike(mode):
    controller = {"mode": mode, "escape_window": 1.0}
    run = watched(robots=on_circle(8), duration=25, network={"delay": 0.15}, controller=controller)
    assert 0.4 < run.at().angular_speed < 0.7
    run.assert_formed()


def test_forget_frees_the_space_and_no_time_does():
    run = team(5, 45, cut(3, "r2"), event(3.5, "kill", "r2"), event(30, "remove", "r2"))
    assert held(run.at(29.9)) == ["r2"] and held(run.at()) == []
    run.assert_formed(count=4)


def test_obstacle_memory_frees_it_by_time_where_that_is_asked_for():
    robots, events = on_circle(5, informed=True), [cut(3, "r2")]
    run = Run(robots=robots, duration=14, events=events, safety={"obstacle_memory": 2})
    assert held(run.at(5)) == ["r2"] and held(run.at(7)) == []
    assert run.least_distance() < 0.5


def test_a_robot_that_is_in_no_scenario_is_taken_in():
    def estrange(simulation, snapshot):
        setup = simulation._setups["r4"]
        simulation._setups["r4"] = setup.copy(update={"claims": type(setup.claims)()})

    robots = [*on_circle(3), {"name": "r4", "position": (5, 0, 2), "present": False}]
    watched(
        robots=robots, duration=18, events=[event(3, "add", "r4")], each_tick=estrange
    ).assert_formed()


@pytest.mark.parametrize(("carried", "moves"), [(False, False), (True, True)])
def test_a_robot_that_is_cut_off_misses_a_stop_that_travels_over_the_network(carried, moves):
    events = [cut(3, "r2"), {"time": 3.2, "action": "stop"}, heal(6)]
    run = team(5, 10, *events, network={"carries_orders": carried})
    assert run.path_length("r1", 4) == 0.0
    assert (run.path_length("r2", 6) > 0.1) == moves


@pytest.mark.parametrize("course", [0.0, 1.6, 3.1, 4.7])
def test_a_quadrotor_that_waits_gives_way_to_the_target(course):
    keys = {"robots": on_circle(3, informed=True, platform="quadrotor"), "events": [cut(3, "r2")]}
    x, y, z = Run(**keys, duration=7).at().positions["r2"]
    east, north = math.cos(course), math.sin(course)
    target = {"position": (x - 4 * east, y - 4 * north, z), "velocity": (east, north, 0)}
    keys["events"].append({"time": 7, "action": "set", "target": target})
    run = watched(**keys, duration=13)
    assert min(math.dist(now.positions["r2"], now.target) for now in run.between(7.1)) > 0.5


@pytest.mark.parametrize(
    ("part", "method", "broken", "words"),
    [
        (Guard, "_within", lambda self, wish, granted: wish.velocity, "outside its granted space"),
        (Ledger, "_is_majority", lambda self, names: True, "overlap"),
    ],
)
def test_the_watch_on_the_invariant_catches_a_broken_robot(
    monkeypatch, part, method, broken, words
):
    monkeypatch.setattr(part, method, broken)
    run = Run(load_scenario(CASES / "cut_then_pose_lost.yaml"), watch_claims=True)
    assert words in run.simulation.breach


def test_the_released_rule_closes_the_ring_through_a_robot_that_is_cut_off():
    keys = {"robots": on_circle(5), "duration": 14, "events": [cut(3, "r3")]}
    assert Run(**keys, safety={"on_split": "carry_on"}).least_distance() < 0.5
    assert Run(**keys).least_distance() > 0.5


def test_a_short_silence_changes_nothing():
    run = team(5, 6, cut(3, "r2"), heal(3.4))
    unbroken = team(5, 6).at().positions
    assert max(math.dist(run.at().positions[name], unbroken[name]) for name in unbroken) < 1e-3


def test_held_space_stays_where_it_is_while_the_target_moves_past_it():
    x, y, _ = team(5, 12, cut(3, "r2")).at().positions["r2"]
    drift = {"time": 12, "action": "set", "target": {"velocity": (x / 14, y / 14, 0)}}
    run = team(5, 45, cut(3, "r2"), drift)
    assert held(run.at()) == ["r2"]
    assert circling(run, 45) == ["r1", "r3", "r4", "r5"]


def test_the_rest_keep_up_with_the_target_when_one_is_removed():
    run = team(
        5, 9, {"time": 4, "action": "remove", "robot": "r1"}, target={"velocity": (0, 0, 0.5)}
    )
    assert max(formation_errors(now)[1] for now in run.between(4)) < 0.01


@pytest.mark.parametrize("order", [(1, 2, 3, 4), (5, 4, 3, 2)])
def test_removing_robots_one_at_a_time_closes_the_ring_down_to_one(order):
    events = [
        {"time": 3 + 11 * i, "action": "remove", "robot": f"r{n}"} for i, n in enumerate(order)
    ]
    run = team(5, 47, *events)
    for removed in range(1, 5):
        run.assert_formed(2.9 + 11 * removed, count=5 - removed, distance=0.02, share=0.03)


@pytest.mark.parametrize("informed", ["r1", "r2"])
def test_of_two_the_one_that_reads_the_target_flies_on(informed):
    robots = [robot | {"informed": robot["name"] == informed} for robot in on_circle(2)]
    run = watched(robots=robots, duration=24, events=[cut(3, "r1"), heal(14)])
    assert circling(run, 14) == [informed]
    run.assert_formed()


def test_a_robot_that_starts_out_of_range_waits_and_says_why():
    run = team(3, 10, cut(0, "r3"))
    assert run.path_length("r3", 0) == 0.0 < run.path_length("r1", 0)
    assert any("granted no space" in text for _, robot, text in run.notices if robot == "r3")


def test_the_guarantee_covers_32_robots():
    robots, controller = on_circle(32, 9.0, informed=True), {"radius": 9.0, "angular_speed": 0.1}
    cut_off = [f"r{n}" for n in range(20, 30)]
    events = [cut(1.5, *cut_off), event(2, "kill", "r20")]
    run = watched(robots=robots, controller=controller, duration=7, events=events)
    assert held(run.at()) == cut_off
    assert run.path_length("r25", 6) < 0.01 < run.path_length("r5", 6)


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
    ("platform", "seed"), [*(("point", n) for n in range(6)), ("quadrotor", 1), ("diff_drive", 2)]
)
def test_chaotic_flight_has_no_collision_forms_again_and_lands(platform, seed):
    outcome = fly(make_case(seed, platform), platform)
    assert not outcome.failed, outcome


def test_a_seed_written_out_as_a_scenario_flies_the_same(tmp_path):
    content = make_flight(3, "point")
    outcome = fly(content, "point")
    write_failure(content, outcome, tmp_path / "seed.yaml")
    run = Run(load_scenario(tmp_path / "seed.yaml"))
    assert run.least_distance() / 0.5 == pytest.approx(outcome.least_distance, abs=0.01)
