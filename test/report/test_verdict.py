import itertools
import json
import math
import random

import pytest
from made_runs import TARGET, judged, orbit, ring, roster

from encirclement_ros import geometry as geo
from encirclement_ros.report.judge import metrics
from encirclement_ros.report.judge.collisions import CollisionWatch
from encirclement_ros.report.judge.context import RunContext


def still(time, **positions):
    return ring(time, 0)._replace(positions=positions)


def shifted(snapshot, name, offset):
    moved = {name: geo.add(snapshot.positions[name], offset)}
    return snapshot._replace(positions=snapshot.positions | moved)


@pytest.mark.parametrize(("count", "speed"), [(1, 0.8), (2, -0.8), (5, 0.0), (3, 20.0)])
def test_a_held_formation_passes(count, speed):
    summary = judged(orbit(count, speed=speed), roster(count))
    assert (summary.verdict, summary.reasons) == ("pass", [])
    assert summary.final.speed_error < 1e-9
    assert (summary.least_distance is None) == (count == 1)


def test_errors_are_measured_in_a_tilted_target_frame():
    tilt = geo.from_rotation_vector((0.4, -0.7, 0.2))
    local = {"r1": (2.1, 0, 0), "r2": (0, 2, 0.3), "r3": (-2, 0, 0), "idle": (50, 0, 0)}
    positions = {name: geo.add(TARGET, geo.rotate(tilt, point)) for name, point in local.items()}
    snapshot = ring(0.0, 3)._replace(positions=positions, plane=tilt)
    assert metrics.formation_errors(snapshot) == pytest.approx((0.1, 0.3, 0.5))


def test_the_phase_signal_is_the_offset_from_midway_between_neighbours():
    snapshot = ring(0.0, 4)
    snapshot.positions["r1"] = ring(0.125, 4).positions["r1"]
    before = metrics.ring_of(ring(-0.5, 4))
    signals = metrics.error_signals(snapshot, metrics.ring_of(snapshot), before, 0.5)
    assert signals["r1"] == pytest.approx((0.0, 0.1, 0.2, 0.0), abs=1e-9)
    assert signals["r2"].phase == pytest.approx(-0.05)


@pytest.mark.parametrize(
    ("spoil", "word"),
    [
        (lambda now: now._replace(radius=2.1), "radius error 10.0 cm"),
        (lambda now: shifted(now, "r1", (0, 0, 0.1)), "height error 10.0 cm"),
        (lambda now: now._replace(members=frozenset({"r1", "r2"})), "gap error 33.3%"),
        (lambda now: now._replace(angular_speed=-0.8), "speed error 1.600"),
        (lambda now: shifted(now, "r1", (math.nan, 0, 0)), "radius error"),
    ],
)
def test_each_kind_of_miss_fails_with_its_reason(spoil, word):
    summary = judged(map(spoil, orbit(3)), roster(3))
    assert summary.verdict == "fail"
    assert word in summary.text()
    assert json.loads(summary.to_json(), parse_constant=pytest.fail)["reasons"] == summary.reasons


def test_tolerances_follow_the_platform_unless_the_scenario_sets_them():
    low = [shifted(now, "r1", (0, 0, -0.1)) for now in orbit(3)]
    assert judged(low, roster(3)).verdict == "fail"
    assert judged(low, roster(3, "quadrotor")).verdict == "pass"
    assert judged(low, roster(3, verdict={"position_tolerance": 0.2})).verdict == "pass"


def test_wheels_ignore_the_height_of_the_target():
    high = [now._replace(target=(*TARGET[:2], 9.0)) for now in orbit(3)]
    assert judged(high, roster(3, "diff_drive")).verdict == "pass"


def test_passing_through_the_formation_is_not_holding_it():
    late = [shifted(now, "r1", (0, 0, 0.0 if now.time > 2.5 else 1.0)) for now in orbit(3)]
    assert judged(late, roster(3)).verdict == "fail"
    assert judged(late, roster(3, verdict={"hold_time": 0.4})).verdict == "pass"


def test_a_run_that_ends_with_a_staggered_landing_is_judged_before_it():
    landing = [
        now._replace(members=frozenset({"r1", "r2"} if now.time < 4.2 else ()))
        for now in orbit(3, 3.05, 8.0)
    ]
    summary = judged([*orbit(3), *landing], roster(3))
    assert summary.verdict == "pass"
    assert (summary.final.end, summary.final.robots) == (3.0, 3)


@pytest.mark.parametrize(
    ("snapshots", "reason"),
    [
        ([], "no position was recorded"),
        ([ring(0.0, 3)], "too short"),
        ([now._replace(members=frozenset()) for now in orbit(3)], "no robot was ever encircling"),
    ],
)
def test_a_run_that_shows_nothing_does_not_pass(snapshots, reason):
    summary = judged(snapshots, roster(3))
    assert summary.verdict == "fail"
    assert reason in summary.text()


def test_each_stage_between_events_has_its_own_figures():
    events = [{"time": 3.05, "action": "remove", "robot": "r4"}]
    second = [
        shifted(now, "r1", (0, 0, 1.0 if now.time < 4 else 0.01)) for now in orbit(3, 3.05, 6)
    ]
    first, last = judged([*orbit(4), *second], roster(4, events=events)).stages
    assert (first.robots, first.end, first.held, first.settling_time) == (4, 3.0, True, 0.0)
    assert (last.robots, last.cause, last.held) == (3, "r4 removed", True)
    assert (last.height_error, last.settling_time) == pytest.approx((0.01, 0.95))


def test_a_collision_between_two_samples_is_found():
    crossing = [
        still(0.0, r1=(-1, 0, 0), r2=(1, 0.3, 0)),
        still(0.1, r1=(1, 0, 0), r2=(-1, 0.3, 0)),
    ]
    (collision,) = judged(crossing, roster(2)).collisions
    assert collision.bodies == ("r1", "r2")
    assert (collision.time, collision.distance, collision.limit) == pytest.approx((0.05, 0.3, 0.5))


def test_one_long_overlap_is_one_collision_and_a_second_overlap_another():
    gaps = [1.0, 0.4, 0.2, 0.4, 1.0, 1.0, 0.45]
    run = [still(tick, r1=(0, 0, 0), r2=(gap, 0, 0)) for tick, gap in enumerate(gaps)]
    assert [found.distance for found in judged(run, roster(2)).collisions] == [0.2, 0.45]


def test_a_physics_contact_fails_a_formation_that_is_held():
    run = list(orbit(3))
    run[10] = run[10]._replace(contacts=(("r2", "wall"),))
    assert judged(run, roster(3)).reasons == ["collision at 0.50 s: r2 and wall touched"]


@pytest.mark.parametrize(
    ("gaps", "collisions"), [([0.3, 0.3, 0.6], 0), ([0.3, 0.1], 1), ([0.3, 0.6, 0.6, 0.45], 1)]
)
def test_a_close_start_is_excused_until_the_pair_closes_in(gaps, collisions):
    run = [still(tick, r1=(0, 0, 0), r2=(gap, 0, 0)) for tick, gap in enumerate(gaps)]
    summary = judged(run, roster(2))
    assert (summary.collision_count, len(summary.close_starts)) == (collisions, 1)


@pytest.mark.parametrize("event_time", [0.1, 0.02])
def test_a_carried_robot_hits_nothing_on_the_way(event_time):
    events = [{"time": event_time, "action": "move", "robot": "r2", "position": (-0.4, 0, 0)}]
    run = [still(t, r1=(0, 0, 0), r2=(3 if t < 0.1 else -0.4, 0, 0)) for t in (0, 0.05, 0.1, 0.15)]
    summary = judged(run, roster(2, events=events))
    assert (summary.collision_count, len(summary.close_starts)) == (0, 1)
    assert judged(run, roster(2)).collision_count == 1


@pytest.mark.parametrize("count", [8, 60])
def test_the_search_for_close_pairs_agrees_with_brute_force(count):
    generator = random.Random(count)
    watch = CollisionWatch(RunContext.of(roster(count)))
    now = {f"r{n}": tuple(generator.uniform(-8, 8) for _ in "xyz") for n in range(1, count + 1)}
    watch.observe(still(0.0, **now))
    for tick in range(1, 6):
        before = now
        now = {name: tuple(x + generator.gauss(0, 0.7) for x in now[name]) for name in now}
        expected = math.inf
        for a, b in itertools.combinations(now, 2):
            start, end = geo.subtract(before[a], before[b]), geo.subtract(now[a], now[b])
            step = geo.subtract(end, start)
            along = geo.clamp(-geo.dot(start, step) / geo.dot(step, step), 0.0, 1.0)
            expected = min(expected, geo.norm(geo.add_scaled(start, step, along)))
        assert watch.observe(still(tick, **now)) == pytest.approx(expected)
        pairs = itertools.combinations(now.values(), 2)
        assert metrics.least_distance(now) == pytest.approx(min(math.dist(*p) for p in pairs))
