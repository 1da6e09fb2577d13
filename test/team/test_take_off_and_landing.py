"""Quadrotors going up and coming down among each other, and the downwash between them."""

import math

import pytest
from team_support import Run, on_circle

from benchmarks.landings import land, make_landing
from encirclement_ros.cli import main
from encirclement_ros.settings.presets import PRESETS
from encirclement_ros.sim.downwash import jet_speed

QUADROTOR = {"platform": "quadrotor"}


def steep_ring(**keys):
    """Six in a vertical plane, which are two above one another when they are told to land."""
    robots = [
        {"name": f"r{i}", "preset": "paper_quadrotor", "position": (2.2 * x, 0, 3 + 2.2 * z)}
        for i in range(6)
        for x, z in [(math.cos(math.tau * i / 6), math.sin(math.tau * i / 6))]
    ]
    return {
        "robots": robots,
        "controller": {"radius": 2.2, "angular_speed": 0.0},
        "plane": {"normal": (0, 1, 0)},
        "target": {"position": (0, 0, 3)},
        "events": [{"time": 1, "action": "land"}],
        **keys,
    }


def ground_distance(snapshot, name, other):
    return math.dist(snapshot.positions[name][:2], other[:2])


def test_a_steep_ring_lands_on_free_places_and_would_not_without_the_filter():
    assert not land(steep_ring()).failed
    assert land(steep_ring(safety={"mode": "none"})).touched


@pytest.mark.parametrize("seed", [0, 5])
def test_ring_in_a_random_plane_lands_with_no_contact_and_no_downwash(seed):
    assert not land(make_landing(seed)).failed


def test_failsafe_landing_finds_a_free_place_too():
    robots = [
        {"name": "low", "position": (2, 0, 0), **QUADROTOR},
        {"name": "high", "position": (2, 0, 2), **QUADROTOR},
        {"name": "eyes", "position": (-2, 0, 2), "informed": True, **QUADROTOR},
    ]
    events = [
        {"time": 0.05, "action": "land", "robot": "low"},
        {"time": 2, "action": "kill", "robot": "eyes"},
    ]
    keys = {"controller": {"angular_speed": 0.0}, "tracker": {"land_after": 0.5}}
    run = Run(robots=robots, duration=14, events=events, safety={"hover_time": 1}, **keys)
    assert run.at().positions["high"][2] < 0.06
    assert run.least_distance() > 0.5


def test_landing_keeps_off_a_target_on_the_ground():
    robots = [{"name": "r1", "position": (0.1, 0, 1.5), **QUADROTOR}]
    target = {"position": (0, 0, 0), "preset": "turtlebot3"}
    run = Run(robots=robots, target=target, duration=8, events=[{"time": 0.05, "action": "land"}])
    assert run.at().positions["r1"][2] < 0.06
    assert ground_distance(run.at(), "r1", run.at().target) > 0.5


def test_take_off_waits_for_a_vehicle_that_hovers_overhead_to_leave():
    robots = [
        {"name": "over", "position": (2, 0, 1.2), **QUADROTOR},
        {"name": "under", "position": (2, 0, 0), **QUADROTOR},
    ]
    events = [{"time": t, "action": a, "robot": "over"} for t, a in ((0.05, "stop"), (3, "start"))]
    run = Run(robots=robots, duration=8, events=events)
    assert run.at(3).positions["under"][2] < 0.06 < 1.0 < run.at().positions["under"][2]
    assert any("is above it" in text for _, name, text in run.notices if name == "under")
    assert run.least_distance() > 0.5


def test_a_quadrotor_that_hovers_dead_above_the_circle_is_not_flown_under():
    robots = [*on_circle(2, **QUADROTOR), {"name": "dead", "position": (0, 2, 5), **QUADROTOR}]
    run = Run(robots=robots, duration=12, events=[{"time": 0.3, "action": "kill", "robot": "dead"}])
    nearest = (ground_distance(now, "r1", now.positions["dead"]) for now in run.between(3))
    (space,) = run.at().held
    reach = max(math.dist(corner[:2], (0, 2)) for corner in space.outline)
    assert 0.5 < min(nearest) - reach < 1.5
    assert run.path_length("r1", 4) > 10


def test_flying_under_another_costs_height():
    def dip(aside):
        robots = [
            {"name": "lower", "position": (2, 0, 2), **QUADROTOR},
            {"name": "upper", "position": (2 + aside, 0, 2.7), **QUADROTOR},
        ]
        run = Run(robots=robots, duration=2, events=[{"time": 0.05, "action": "stop"}])
        return 2 - min(now.positions["lower"][2] for now in run.snapshots)

    assert dip(0.0) > 0.02 > 0.002 > dip(1.5)


def test_the_jet_carries_about_the_thrust_as_momentum():
    vehicle, step = PRESETS["paper_quadrotor"], 0.005
    rings = ((i + 0.5) * step for i in range(1000))
    flux = sum(1.225 * jet_speed(vehicle, 7.4, r, 2.0) ** 2 * math.tau * r * step for r in rings)
    assert 0.5 < flux / 7.4 < 2.5


def test_check_says_when_downwash_leaves_a_steep_ring_no_room_but_accepts_it(capsys):
    steep = ["plane.normal=[0,1,0]", "events=[]", "controller.radius=1.1"]
    arguments = ["check", "demo", *(part for text in steep for part in ("--set", text))]
    assert main(arguments) == 0
    assert "lower safety.downwash" in capsys.readouterr().out
    assert main([*arguments, "--set", "safety.downwash=1"]) == 0
    assert "DOES NOT HOLD" not in capsys.readouterr().out


@pytest.mark.parametrize("mass_factor", [0.85, 1.0])
def test_a_quadrotor_that_loses_its_pose_at_lift_off_waits_on_the_ground(mass_factor):
    lost = {"kind": "lost", "duration": 4}
    run = Run(
        robots=[{"name": "r1", "position": (2, 0, 0), **QUADROTOR}],
        duration=10,
        world={"mass_factor": mass_factor},
        events=[{"time": 1.1, "action": "pose_fault", "robot": "r1", "fault": lost}],
    )
    assert 0.06 < max(now.positions["r1"][2] for now in run.between(0, 5)) < 0.5
    assert run.at(5).positions["r1"][2] < 0.06 < 1.5 < run.at().positions["r1"][2]
