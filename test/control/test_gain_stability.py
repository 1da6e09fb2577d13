import re

import pytest
from team_support import Run, robot_at

from encirclement_ros.control.laws.stability import gain_problems
from encirclement_ros.report.judge.metrics import formation_errors
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.settings.control import ControllerSettings, EstimatorSettings, NetworkSettings


def problems(controller, estimator=None, delay=0.0):
    found = gain_problems(
        ControllerSettings(**controller),
        EstimatorSettings(**estimator or {}),
        20.0,
        NetworkSettings(delay=delay),
    )
    return dict(found)


@pytest.mark.parametrize("mode", ["speed", "escape_window", "consensus"])
def test_the_papers_gains_are_stable(mode):
    assert problems({"mode": mode}, {"mode": "consensus"}, delay=0.1) == {}


@pytest.mark.parametrize(
    ("controller", "estimator", "key"),
    [
        ({"gains": {"radius": 41}}, None, "controller.gains.radius"),
        ({"gains": {"height": 41}}, None, "controller.gains.height"),
        ({"gains": {"phase": 21}}, None, "controller.gains.phase"),
        ({"mode": "escape_window", "escape_window": 0.05}, None, "controller.escape_window"),
        ({}, {"mode": "consensus", "gain": 25}, "estimator.gain"),
    ],
)
def test_each_unstable_gain_is_named(controller, estimator, key):
    assert list(problems(controller, estimator)) == [key]


@pytest.mark.parametrize("delay", [0.0, 0.2])
def test_the_limit_named_is_where_a_team_really_turns_unstable(delay):
    message = problems({"gains": {"phase": 90}}, delay=delay)["controller.gains.phase"]
    limit = float(re.search(r"at most ([\d.]+)", message)[1])

    def final_gap_error(gain):
        robots = [robot_at(f"r{i}", 2.0, phase) for i, phase in enumerate((0, 1.55, 3.14, 4.7))]
        scenario = Scenario(robots=robots, duration=15, safety={"mode": "none"})
        unchecked = {
            "controller": ControllerSettings(gains={"phase": gain}),
            "network": NetworkSettings(delay=delay),
        }
        run = Run(scenario.copy(update=unchecked))
        return max(formation_errors(snapshot)[2] for snapshot in run.between(14))

    assert final_gap_error(0.85 * limit) < 1e-3
    assert final_gap_error(1.2 * limit) > 0.05
