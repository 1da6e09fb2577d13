import itertools
import math
import random

import pytest
from team_support import MODES, Run, robot_at

from encirclement_ros import geometry as geo
from encirclement_ros.control.laws.radial import sigma
from encirclement_ros.report.judge.metrics import gaps_of, ring_of

SEEDS = range(8)


def papers_start(seed):
    """Return a start that meets the three conditions of Controller 1*, often in a tight bunch."""
    chance = random.Random(seed)
    count, spread = chance.randint(2, 7), chance.choice((0.3, 2.0, math.tau))
    least = sigma(math.tau / count, 0.25) + 0.5
    radii = [least + 0.05 + 0.51 * index for index in range(count)]
    chance.shuffle(radii)
    return [robot_at(f"r{i}", r, chance.uniform(0, spread)) for i, r in enumerate(radii)]


def cyclic_order(snapshot):
    names = [place.name for place in ring_of(snapshot)]
    first = names.index("r0")
    return names[first:] + names[:first]


@pytest.mark.parametrize("seed", SEEDS)
def test_controller_one_keeps_the_order_and_never_shrinks_the_smallest_gap(seed):
    snapshots = Run(robots=papers_start(seed), duration=6, safety={"mode": "none"}).between(0.05)
    assert all(cyclic_order(snapshot) == cyclic_order(snapshots[0]) for snapshot in snapshots)
    smallest = [min(gaps_of(ring_of(snapshot))) for snapshot in snapshots]
    assert all(later > earlier - 1e-6 for earlier, later in itertools.pairwise(smallest))


@pytest.mark.parametrize("network", [{}, {"delay": 0.1, "loss": 0.2}])
@pytest.mark.parametrize("seed", SEEDS)
def test_estimated_sigma_is_never_below_the_true_one_and_tends_to_it(seed, network):
    ratios = []

    def compare(simulation, snapshot):
        if snapshot.members:
            true = sigma(min(gaps_of(ring_of(snapshot))), 0.25)
            robots = simulation.robots.values()
            ratios.append([sigma(robot.controller.smallest_gap, 0.25) / true for robot in robots])

    keys = {"safety": {"mode": "radial"}, "network": network, "seed": seed}
    Run(robots=papers_start(seed), duration=20, each_tick=compare, **keys)
    assert min(map(min, ratios)) > 1 - 1e-5
    assert max(ratios[-1]) < 1.01


@pytest.mark.parametrize("seed", SEEDS)
def test_no_collision_under_the_papers_three_conditions(seed):
    run = Run(robots=papers_start(seed), duration=15, safety={"mode": "radial"})
    assert run.least_distance() > 0.5
    run.assert_formed()


@pytest.mark.parametrize("seed", range(4))
def test_roster_order_changes_nothing(seed):
    robots = papers_start(seed)
    robots[0]["informed"] = True
    keys = {"duration": 5, "network": {"loss": 0.2, "delay": 0.06, "jitter": 0.03}}
    runs = [Run(robots=roster, **keys) for roster in (robots, robots[::-1])]
    assert runs[0].at().positions == runs[1].at().positions


@pytest.mark.parametrize(
    ("safety", "turn"),
    [
        ({"mode": "radial"}, (0.7, -1.9, 0.4)),
        ({"on_split": "carry_on"}, (0.7, -1.9, 0.4)),
        ({}, (0.0, 0.0, 3 * math.tau / 16)),  # A claim's faces look in fixed directions.
    ],
    ids=["radial", "filter", "claims"],
)
@pytest.mark.parametrize("mode", MODES)
def test_a_rotated_world_gives_the_rotated_run(mode, safety, turn):
    def final_positions(rotation):
        def turned(vector):
            return geo.rotate(rotation, vector)

        run = Run(
            robots=[{**robot, "position": turned(robot["position"])} for robot in papers_start(0)],
            duration=6,
            controller={"mode": mode},
            safety=safety,
            target={"position": turned((0, 0, 2)), "velocity": turned((0.2, 0, 0.1))},
            plane={"normal": turned((0, 0.3, 1)), "angular_velocity": turned((0, 0.15, 0))},
        )
        back = geo.inverse(rotation)
        return [x for position in run.at().positions.values() for x in geo.rotate(back, position)]

    rotated = final_positions(geo.from_rotation_vector(turn))
    assert rotated == pytest.approx(final_positions(geo.IDENTITY), abs=1e-6)
