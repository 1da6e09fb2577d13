"""The simulator as a PettingZoo environment, in which each robot is an agent."""

from __future__ import annotations

import math
import random
import reprlib
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import numpy as np

from encirclement_ros import extras
from encirclement_ros.control.laws.law import Law, View
from encirclement_ros.errors import InputError
from encirclement_ros.experiment.inputs import Overrides, Source, as_changes, checked, warn_of
from encirclement_ros.learning.policy import LARGEST_ACTION, OBSERVED, as_rates, observe
from encirclement_ros.report.judge import metrics
from encirclement_ros.report.judge.clearance import ClearanceWatch
from encirclement_ros.report.judge.collisions import CollisionWatch
from encirclement_ros.report.judge.context import RunContext
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.sim.evader import Reaction
from encirclement_ros.sim.runner import Simulation
from encirclement_ros.snapshot import Snapshot

ParallelEnv: Any = extras.require("pettingzoo").ParallelEnv
Box = extras.require("gymnasium.spaces").Box
Reward = Callable[[Snapshot], Mapping[str, float]]

COLLISION_COST = 1000.0
_REST = (0.0, 0.0, 0.0)


def parallel_env(
    scenario: Source,
    safety: bool = True,
    reward: Reward | None = None,
    target: Reaction | None = None,
    overrides: Overrides = (),
) -> Encirclement:
    """Return a PettingZoo `ParallelEnv`, whose step is one control tick.

    Without `safety`, nothing keeps the robots apart but the policy. `reward` takes a `Snapshot` and
    returns a number for each robot's name. `target` is as for `simulate`.
    """
    changes = as_changes(overrides) + ["safety.mode=none"] * (not safety)
    file = checked(scenario, changes, _Agent)
    warn_of(file)
    return Encirclement(file.scenario.with_duration(), reward, target)


class _Agent(Law):
    """Each episode makes a subclass with tables of its own."""

    _sees_neighbors = False
    views: ClassVar[dict[str, View]]
    actions: ClassVar[dict[str, tuple[float, float, float]]]

    def rates(self, view: View) -> tuple[float, float, float]:
        self.views[view.name] = view
        return self.actions.get(view.name, _REST)


class Encirclement(ParallelEnv):
    metadata: ClassVar[dict[str, Any]] = {"name": "encirclement_v0", "render_modes": []}
    render_mode = None

    def __init__(self, scenario: Scenario, reward: Reward | None, target: Reaction | None) -> None:
        self._scenario, self._reward, self._target = scenario, reward, target
        self._context, self._seeds = RunContext.of(scenario), random.Random(scenario.seed)
        self.possible_agents = [r.name for r in scenario.robots if r.present and not r.spare]
        self.agents: list[str] = []
        names, most = self.possible_agents, LARGEST_ACTION
        self.observation_spaces = {n: Box(-np.inf, np.inf, (OBSERVED,), np.float32) for n in names}
        self.action_spaces = {name: Box(-most, most, (3,), np.float32) for name in names}

    def observation_space(self, agent: str) -> Any:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Any:
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: Any = None) -> tuple[dict, dict]:
        """Begin an episode, and run it until every robot has taken off and found the target."""
        if seed is not None:
            self._seeds.seed(int(seed))
        seed = self._seeds.getrandbits(62) if seed is None else int(seed)
        self._law = type("_Agent", (_Agent,), {"views": {}, "actions": {}})
        self._views, self._actions = (vars(self._law)[key] for key in ("views", "actions"))
        scenario, context = self._scenario.copy(update={"seed": seed}), self._context
        self._simulation = Simulation(scenario, self._law, target=self._target)
        self._collisions = CollisionWatch(context)
        self._clearance = ClearanceWatch(context) if context.scenery else None
        self.snapshot = self._simulation.begin_tick()
        while absent := [name for name in self.possible_agents if name not in self._views]:
            if self._is_over():
                raise InputError(
                    f"{', '.join(absent)} never began to encircle; see why with `encircle sim`"
                )
            self._tick()
        self._places = metrics.all_places(metrics.rings_of(self.snapshot, context.grounded))
        self.agents = list(self.possible_agents)
        return self._observations(), {name: {} for name in self.agents}

    def step(self, actions: Mapping[str, Any]) -> tuple[dict, dict, dict, dict, dict]:
        """Run one control tick. A collision ends the episode for all."""
        if not (names := self.agents):
            return {}, {}, {}, {}, {}
        self._actions.update({name: _rates(name, actions.get(name, _REST)) for name in names})
        collisions = self._collisions.collision_count
        self._tick()
        has_collided = self._collisions.collision_count > collisions
        given = self._reward(self.snapshot) if self._reward else self._closeness(has_collided)
        rewards = {name: float(given.get(name, 0.0)) for name in names}
        ended = {name: has_collided or name not in self._simulation.robots for name in names}
        observations, is_over = self._observations(), self._is_over()
        self.agents = [name for name in names if not (ended[name] or is_over)]
        infos = {name: {"collision": has_collided} for name in names}
        return observations, rewards, ended, dict.fromkeys(names, is_over), infos

    def render(self) -> None:
        """To watch a policy, give it to `simulate` as a `PolicyLaw`."""

    def _tick(self) -> None:
        self._simulation.end_tick()
        self._simulation.notices()
        self.snapshot = snapshot = self._simulation.begin_tick()
        if self._clearance is not None and (touching := self._clearance.contacts(snapshot)):
            snapshot = snapshot._replace(contacts=(*snapshot.contacts, *touching))
        self._collisions.observe(snapshot)

    def _is_over(self) -> bool:
        return self.snapshot.time >= (self._scenario.duration or 0.0) - 1e-6

    def _observations(self) -> dict[str, Any]:
        return {name: observe(self._views[name]) for name in self.agents}

    def _closeness(self, has_collided: bool) -> dict[str, float]:
        """Return minus the sum of each robot's four true errors."""
        rings = metrics.rings_of(self.snapshot, self._context.grounded)
        signals = metrics.team_signals(rings, self._places, 1.0 / self._scenario.rate)
        self._places, cost = metrics.all_places(rings), COLLISION_COST * has_collided
        return {
            name: -cost - sum(abs(error) for error in errors if not math.isnan(error))
            for name, errors in signals.items()
        }


def _rates(name: str, action: Any) -> tuple[float, float, float]:
    try:
        if math.isfinite(sum(rates := as_rates(action))):
            return rates
    except (TypeError, ValueError):
        pass
    raise InputError(f"the action of {name} is {reprlib.repr(action)}; give three finite numbers")
