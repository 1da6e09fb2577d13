import math

import numpy as np
import pytest
from team_support import MODES, Run, on_circle, robot_at

from encirclement_ros.report.judge.metrics import gaps_of, ring_of
from encirclement_ros.scenario.loader import load_scenario

TEN_ROBOTS = ("paper_1_speed", "paper_2_escape_window", "paper_3_consensus")


@pytest.mark.parametrize("network", ["{}", "{delay: 0.05}", "{delay: 0.05, jitter: 0.02}"])
@pytest.mark.parametrize("name", TEN_ROBOTS)
def test_ten_robots_converge(name, network):
    run = Run(load_scenario(name, [f"network={network}"]))
    run.assert_formed(distance=0.005, share=0.01)
    assert run.at().angular_speed == pytest.approx(0.8, abs=0.01)


def test_errors_decay_at_the_rates_of_the_theory():
    run = Run(load_scenario("paper_1_speed"))

    def decay_rate(errors_of, start, end):
        first, last = (np.linalg.norm(errors_of(ring_of(run.at(time)))) for time in (start, end))
        return math.log(first / last) / (end - start)

    radius = decay_rate(lambda ring: [place.radius - 2 for place in ring], 2, 8)
    height = decay_rate(lambda ring: [place.height for place in ring], 2, 8)
    phase = decay_rate(lambda ring: np.subtract(gaps_of(ring), math.tau / 10), 10, 25)
    theory = (1.0, 1.5, 2 * (1 - math.cos(math.tau / 10)))
    print(f"decay rates, 1/s: radius {radius:.3f}, height {height:.3f}, phase {phase:.3f}")
    assert (radius, height, phase) == pytest.approx(theory, rel=0.1)


def test_fourth_simulation_collides_without_avoidance():
    assert Run(load_scenario("paper_4_collision")).least_distance() < 0.5


@pytest.mark.parametrize("transition", ["linear", "sinusoidal"])
def test_fourth_simulation_is_safe_under_controller_one_star(transition):
    run = Run(load_scenario("paper_4_avoidance", [f"safety.transition={transition}"]))
    assert run.least_distance() > 0.5
    run.assert_formed()


def test_a_single_forced_robot_leads_at_its_forcing_over_n():
    robots = on_circle(5, forcing=0.0)
    robots[2]["forcing"] = 2.0
    run = Run(robots=robots, duration=20, controller={"mode": "consensus"})
    assert run.speeds() == pytest.approx([0.4] * 5, rel=0.01)


@pytest.mark.parametrize("topology", ["ring", "line", "complete"])
@pytest.mark.parametrize("estimator", ["relay", "consensus"])
def test_every_topology_carries_the_target_to_everyone(topology, estimator):
    run = Run(
        robots=on_circle(5, 3.0),
        duration=25,
        network={"topology": topology},
        estimator={"mode": estimator},
        events=[{"time": 2, "action": "set", "target": {"velocity": (0.3, 0, 0.1)}}],
    )
    run.assert_formed()
    links = {"ring": ("r2", "r5"), "line": ("r2",), "complete": ("r2", "r3", "r4", "r5")}
    assert run.simulation.robots["r1"].estimator.links == links[topology]


@pytest.mark.parametrize("safety", ["none", "radial", "full"])
@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("count", [1, 2])
def test_one_or_two_robots_form_up(count, mode, safety):
    robots = [robot_at("a", 3, 0.3), robot_at("b", 4, 1.0, height=1)][:count]
    controller = {"mode": mode, "escape_window": 4}
    Run(robots=robots, duration=12, controller=controller, safety={"mode": safety}).assert_formed()


@pytest.mark.parametrize("speed", [-0.8, 0.0])
def test_speed_may_be_negative_or_zero(speed):
    robots = [robot_at(f"r{i}", 3 + i, 0.2 * i) for i in range(4)]
    run = Run(robots=robots, duration=15, controller={"angular_speed": speed})
    run.assert_formed()
    assert run.speeds() == pytest.approx([speed] * 4, abs=1e-3)


@pytest.mark.parametrize("safety", ["none", "full"])
def test_robots_on_the_axis_or_at_equal_phases_form_up(safety):
    robots = [robot_at("a", 0, 0, 1), robot_at("b", 0, 0, 2)]
    robots += [robot_at(name, radius, 1.0) for name, radius in (("c", 2), ("d", 3), ("e", 4))]
    Run(robots=robots, duration=15, safety={"mode": safety}).assert_formed()


def test_gaps_sum_to_one_turn_again_after_an_overtaking():
    robots = [robot_at(f"r{i}", 2, 0.1 * i, forcing=4.0 if i == 0 else 0.0) for i in range(5)]
    controller = {"mode": "consensus", "gains": {"phase": 1.0}}
    run = Run(robots=robots, duration=40, controller=controller, safety={"mode": "none"})
    successors = set()
    for snapshot in run.between(1):
        names = [place.name for place in ring_of(snapshot)]
        successors.add(names[(names.index("r0") + 1) % 5])
    assert len(successors) > 1
    run.assert_formed()


def test_formation_holds_for_a_thousand_laps():
    speed = 4.0
    duration = math.ceil(1000 * math.tau / speed) + 2
    controller = {"angular_speed": speed}
    run = Run(robots=on_circle(2), duration=duration, rate=10, controller=controller)
    run.assert_formed(distance=1e-6, share=1e-5)
