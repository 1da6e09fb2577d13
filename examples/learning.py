"""Trains a linear policy by the cross-entropy method, and writes its weights to policy.json.

python examples/learning.py
encircle run demo --law examples/learning.py:Learnt --set "controller.options=$(cat policy.json)"
"""

import json
from pathlib import Path

import joblib
import numpy as np

from encirclement_ros import learning

SCENARIO = {
    "duration": 6,
    "controller": {"radius": 2, "angular_speed": 0.5},
    "safety": {"radius": 0.01, "target_clearance": 0},
    "world": {"start_scatter": 1.2},
    "robots": [
        {"name": "r1", "position": [3, 0, 3]},
        {"name": "r2", "position": [0, 2, 1]},
        {"name": "r3", "position": [-1.5, 0, 2.5]},
    ],
}
SEEN = 4
"""It uses the first few numbers of an observation: three errors, and the speed asked for."""


class Learnt(learning.PolicyLaw):
    def act(self, observation):
        return np.array(self.options["weights"]) @ observation[:SEEN]


def score(weights, seed):
    """Return an episode's mean reward. With no weights, the actions are random."""
    environment, rewards = learning.parallel_env(SCENARIO, safety=False), []
    observations, _ = environment.reset(seed=seed)
    draw = np.random.default_rng(seed)
    while environment.agents:
        actions = {
            name: draw.uniform(-2, 2, 3) if weights is None else weights @ seen[:SEEN]
            for name, seen in observations.items()
        }
        observations, reward, *_ = environment.step(actions)
        rewards += reward.values()
    return np.mean(rewards)


def train(rounds=25, tries=40):
    draw, mean, spread = np.random.default_rng(0), np.zeros((3, SEEN)), np.ones((3, SEEN))
    with joblib.Parallel(-1) as work:
        for seed in range(rounds):
            tried = draw.normal(mean, spread, (tries, 3, SEEN))
            scores = work(joblib.delayed(score)(weights, seed) for weights in tried)
            best = tried[np.argsort(scores)[-tries // 5 :]]
            mean, spread = best.mean(axis=0), best.std(axis=0) + 0.3 * (1 - seed / rounds) ** 2
    return mean


if __name__ == "__main__":
    learnt = train()
    Path("policy.json").write_text(json.dumps({"weights": learnt.round(4).tolist()}))
    for label, weights in (("learnt", learnt), ("random", None)):
        reward = np.mean([score(weights, seed) for seed in range(1000, 1020)])
        print(f"{label}: {reward:.2f} in the mean, on 20 seeds that it has not seen")
