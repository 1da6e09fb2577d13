"""A simulation that moves on only while an operator's errand waits for it."""

from __future__ import annotations

from collections.abc import Callable

from encirclement_ros.operation.operator import Errand, Result, step
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.sim.runner import Simulation
from encirclement_ros.snapshot import Snapshot


class SimulatedSession:
    def __init__(self, scenario: Scenario) -> None:
        self.simulation = Simulation(scenario)
        self.operator = self.simulation.operator
        self.on_snapshot: Callable[[Snapshot], object] = lambda snapshot: None

    def finish(self, errand: Errand[Result]) -> Result:
        while not (ended := step(errand)):
            self.on_snapshot(self.simulation.begin_tick())
            self.simulation.end_tick()
        return ended[0]

    def close(self) -> None:
        """There is nothing to let go of."""
