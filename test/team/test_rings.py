"""Several rings round one target, measured by plain geometry wherever that will do."""

import itertools
import math

import pytest
from team_support import Run, on_circle, robot_at

from benchmarks import shapes
from benchmarks.chaos import fly, make_case
from encirclement_ros import load_scenario
from encirclement_ros.messages import PeerState
from encirclement_ros.wire.records import Codec

LOW = {"name": "low", "height": -0.7}
HIGH = {"name": "high", "height": 0.7}


def two_rings(low, high, rings, **keys):
    robots = [
        robot_at(f"{ring}{i}", 3.0, turn + 1.1 * i, height, ring=ring)
        for ring, count, turn, height in (("low", low, 0.0, -1.0), ("high", high, 0.4, 1.0))
        for i in range(count)
    ]
    return Run(robots=robots, rings=rings, **{"duration": 15} | keys)


def polar(snapshot, name):
    x, y, z = (a - b for a, b in zip(snapshot.positions[name], snapshot.target, strict=True))
    return math.hypot(x, y), math.atan2(y, x), z


def speed_of(run, name):
    turned = polar(run.at(), name)[1] - polar(run.snapshots[-11], name)[1]
    return math.remainder(turned, math.tau) * run.scenario.rate / 10


def assert_ring(snapshot, names, radius, height):
    places = [polar(snapshot, name) for name in names]
    assert [(r, z) for r, _, z in places] == [pytest.approx((radius, height), abs=0.01)] * len(
        names
    )
    phases = sorted(phase for _, phase, _ in places)
    gaps = [b - a for a, b in itertools.pairwise(phases)]
    assert gaps == pytest.approx([math.tau / len(names) for _ in gaps], abs=0.02)


def members(run, prefix):
    return [name for name in run.at().positions if name.startswith(prefix)]


def test_each_ring_has_its_own_radius_height_and_law():
    high = HIGH | {"radius": 1.5, "mode": "escape_window", "escape_window": 4.0, "spacing": "slots"}
    run = two_rings(4, 3, [LOW | {"angular_speed": -0.4}, high], target={"velocity": [0.2, 0, 0]})
    assert_ring(run.at(), members(run, "low"), 2.0, -0.7)
    assert_ring(run.at(), members(run, "high"), 1.5, 0.7)
    assert speed_of(run, "low0") == pytest.approx(-0.4, abs=0.005)
    assert speed_of(run, "high0") == pytest.approx(math.tau / 3 / 4.0, abs=0.005)


def test_one_named_ring_flies_just_as_a_plain_one():
    plain, named = (
        Run(robots=on_circle(4, 3.0), duration=3, rings=r) for r in ([], [{"name": "a"}])
    )
    assert plain.at().positions == named.at().positions


@pytest.mark.parametrize(
    ("low", "high", "keys"),
    [
        (3, 3, {}),
        (4, 2, {"mode": "escape_window", "escape_window": 3.0}),
        (2, 3, {"spacing": "slots"}),
    ],
)
def test_a_locked_ring_takes_the_speed_and_keeps_the_angle(low, high, keys):
    rings = [LOW | keys, HIGH | {"lock": {"to": "low", "angle": 0.3}}]
    run = two_rings(low, high, rings, network={"loss": 0.2, "delay": 0.05})
    ahead = polar(run.at(), "high0")[1] - polar(run.at(), "low0")[1]
    assert math.remainder(ahead - 0.3, math.tau / math.lcm(low, high)) == pytest.approx(
        0, abs=0.005
    )
    assert speed_of(run, "high1") == pytest.approx(speed_of(run, "low1"), abs=0.005)
    assert_ring(run.at(), members(run, "high"), 2.0, 0.7)


def test_without_the_lock_the_angle_is_whatever_the_start_gives():
    run = two_rings(3, 3, [LOW, HIGH])
    ahead = polar(run.at(), "high0")[1] - polar(run.at(), "low0")[1]
    assert abs(math.remainder(ahead - 0.3, math.tau / 3)) > 0.05


def test_a_lock_holds_in_a_team_too_large_for_everyone_to_know_everyone():
    robots = [
        robot_at(f"{ring}{i}", 5.0, math.tau * i / 16, height, ring=ring, informed=True)
        for ring, height in (("low", -0.7), ("high", 0.7))
        for i in range(16)
    ]
    rings = [LOW, HIGH | {"lock": {"to": "low", "angle": 0.15}}]
    run = Run(
        robots=robots, rings=rings, controller={"radius": 5, "angular_speed": 0.2}, duration=14
    )
    ahead = polar(run.at(), "high0")[1] - polar(run.at(), "low0")[1]
    assert math.remainder(ahead - 0.15, math.tau / 16) == pytest.approx(0, abs=0.005)
    sizes = {robot.controller._team.beacons.team_size for robot in run.simulation.robots.values()}
    assert sizes == {32}  # What a majority is counted against.


def test_a_message_is_no_longer_in_a_locked_ring_of_any_size():
    def labels(count):
        run = two_rings(count, count, [LOW, HIGH | {"lock": {"to": "low"}}], duration=3)
        state = run.simulation.robots["high0"].controller.tick(3.0).state
        return len(Codec(PeerState).encode(state)[0])

    assert labels(2) == labels(5)


@pytest.mark.parametrize("shape", shapes.SOLIDS)
def test_a_shape_forms_round_a_moving_target_on_a_poor_network(shape):
    start = shapes.make_start(1, shape, "point", {"loss": 0.2, "delay": 0.05})
    outcome = shapes.form(start.copy(update={"duration": 20.0}))
    assert not outcome.collided and outcome.edge_error < 0.02


def test_six_quadrotors_form_the_octahedron():
    outcome = shapes.form(
        shapes.make_start(1, "octahedron", "quadrotor", {}).copy(update={"duration": 18.0})
    )
    assert not outcome.collided and outcome.edge_error < 0.05


def test_a_shape_keeps_its_edges_in_a_turning_plane_and_grows_with_the_radius():
    overrides = [
        "duration=22",
        "plane.angular_velocity=[0.1, 0, 0]",
        "events=[{time: 10, action: set, controller: {radius: 3}}]",
    ]
    places = list(Run(load_scenario("icosahedron", overrides)).at().positions.values())
    assert shapes.edge_error(places, "icosahedron", 3.0) < 0.005


def test_a_robot_reaches_the_pole_from_straight_beyond_the_other():
    robots = [{"name": "r1", "position": [0, 0, 5]}, {"name": "r2", "position": [0, 0, -1]}]
    robots = [robots[0] | {"ring": "bottom"}, robots[1] | {"ring": "top"}]
    rings = [{"name": n, "radius": 0, "height": h} for n, h in (("top", 1.5), ("bottom", -1.5))]
    run = Run(robots=robots, rings=rings, duration=15)
    assert run.at().positions == {
        "r1": pytest.approx((0, 0, 0.5), abs=0.01),
        "r2": pytest.approx((0, 0, 3.5), abs=0.01),
    }
    assert run.least_distance() > 0.5


@pytest.mark.parametrize("lost", ["upper", "lower", "top"])
def test_when_a_robot_is_lost_its_ring_closes_and_the_others_stay(lost):
    scenario = load_scenario("icosahedron")
    ring_of = scenario.ring_of_each()
    name = min(name for name, ring in ring_of.items() if ring == lost)
    events = f"events=[{{time: 12, action: remove, robot: {name}}}]"
    overrides = [events, "duration=26", "target.velocity=[0, 0, 0]", "robots.*.informed=true"]
    run = Run(load_scenario("icosahedron", overrides))
    belt, rise = 2.5 * 2 / math.sqrt(5), 2.5 / math.sqrt(5)
    places = {"top": (0, 2.5), "upper": (belt, rise), "lower": (belt, -rise), "bottom": (0, -2.5)}
    for ring, (radius, height) in places.items():
        names = [other for other, its in ring_of.items() if its == ring and other != name]
        assert_ring(run.at(), names, radius, height)
        for snapshot in run.between(12) if ring != lost else ():
            for other in names:
                assert polar(snapshot, other)[::2] == pytest.approx((radius, height), abs=0.05)


def test_orders_name_a_ring_or_move_a_robot_and_outlive_its_restart():
    events = [
        {"time": 3, "action": "set", "ring": "high", "controller": {"radius": 1.2, "height": 1.5}},
        {"time": 4, "action": "set", "ring": "high", "robot": "low0"},
        {"time": 5, "action": "set", "controller": {"radius": 2.5}},
        {"time": 8, "action": "restart", "robot": "low0"},
    ]
    run = two_rings(3, 2, [LOW, HIGH], events=events, duration=18)
    assert_ring(run.at(), ["low1", "low2"], 2.5, -0.7)
    assert_ring(run.at(), ["low0", "high0", "high1"], 1.2, 1.5)
    assert {ring.name: set(ring.robots) for ring in run.at().rings}["low"] == {"low1", "low2"}
    assert run.least_distance() > 0.5


def test_a_cut_between_two_rings_stops_the_one_with_fewer_voters():
    events = [{"time": 8, "action": "partition", "robots": ["high0", "high1"]}]
    run = two_rings(3, 2, [LOW, HIGH | {"height": 3.0}], events=events, duration=18)
    assert_ring(run.at(), members(run, "low"), 2.0, -0.7)
    assert max(run.path_length(name, 14) for name in ("high0", "high1")) == 0.0


def test_crazyflies_circle_over_turtlebots():
    run = Run(load_scenario("air_and_ground", ["duration=25"]))
    assert_ring(run.at(), members(run, "tb"), 0.7, 0.0)
    assert_ring(run.at(), members(run, "cf"), 0.9, 1.0)
    assert not any(snapshot.contacts for snapshot in run.snapshots)


@pytest.mark.parametrize(
    ("case", "seed"), [("rings", 20009), ("rings", 20277), ("air_and_ground", 1)]
)
def test_chaotic_flight_of_several_rings(case, seed):
    outcome = fly(make_case(seed, case), case)
    assert (outcome.collided, outcome.formed, outcome.down) == (False, True, True)
