"""The PettingZoo environment, and a policy's way from it to the robots."""

import json
import subprocess
import sys

import numpy as np
import pytest
from formation_support import team, written

from encirclement_ros import InputError, learning, simulate

checks = pytest.importorskip("pettingzoo.test")
TEAM = team("r1", "r2", "r3", duration=4, world={"start_scatter": 0.5})
WEIGHTS = np.array([[-1, 0, 0, 0], [0, -2, 0, 1], [0, 0, -1, 0]])


class Linear(learning.PolicyLaw):
    def act(self, observation):
        return WEIGHTS @ observation[:4]


@pytest.mark.parametrize("safety", [True, False])
def test_it_passes_pettingzoos_own_tests(safety):
    checks.parallel_api_test(learning.parallel_env(TEAM, safety), num_cycles=100)
    checks.parallel_seed_test(lambda: learning.parallel_env(TEAM, safety), num_cycles=20)


def test_a_policy_flies_as_a_law_just_as_it_did_in_the_environment():
    environment = learning.parallel_env(TEAM)
    seen, _ = environment.reset(seed=5)
    while environment.agents:
        seen, *_ = environment.step({name: WEIGHTS @ each[:4] for name, each in seen.items()})
    flown = simulate(TEAM, law=Linear, seed=5).arrays["position"][-1]
    # A robot that begins a tick before the last one has acted once more as a law.
    assert np.array(list(environment.snapshot.positions.values())) == pytest.approx(flown, abs=0.05)


@pytest.mark.parametrize("safety", [True, False])
def test_rushing_inwards_ends_in_a_collision_only_without_the_filter(safety):
    environment, infos = learning.parallel_env(TEAM, safety), {}
    seen, _ = environment.reset(seed=0)
    while environment.agents:
        actions = {name: (-2 * (each[0] + 2), 0, 0) for name, each in seen.items()}
        seen, rewards, _, _, infos = environment.step(actions)
    assert infos["r1"]["collision"] is not safety
    assert (rewards["r1"] < -1000) is not safety


def test_a_reward_of_ones_own_and_a_bad_action():
    environment = learning.parallel_env(TEAM, reward=lambda snapshot: {"r2": snapshot.time})
    environment.reset()
    assert environment.step({})[1] == {"r1": 0, "r2": environment.snapshot.time, "r3": 0}
    with pytest.raises(InputError, match="the action of r1"):
        environment.step({"r1": (0, np.nan, 0)})


def test_the_example_learns_and_its_policy_flies_on_the_graph(repository, graph):
    example = repository / "examples/learning.py"
    command = [sys.executable, str(example)]
    lines = subprocess.check_output(command, cwd=graph.folder, text=True).splitlines()
    learnt, random = (float(line.split()[1]) for line in lines)
    assert learnt > random / 5
    options = f"controller.options={(graph.folder / 'policy.json').read_text()}"
    path, law = written(graph.folder, TEAM | {"duration": 12}), f"{example}:Learnt"
    run = graph.encircle("run", path, "--law", law, "--set", options, "--speed", 5, "--out", "out")
    assert graph.finish(run) == 0, graph.log
    formation = json.loads((graph.folder / "out/summary.json").read_text())["formation"]
    assert formation["radius_error"] < 0.1 and formation["gap_error"] < 0.1
