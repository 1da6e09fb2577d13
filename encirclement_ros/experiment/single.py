"""`simulate`: one run, kept in memory."""

from __future__ import annotations

import functools
import html
import json
import os
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from encirclement_ros.control.laws.law import Law
from encirclement_ros.experiment.arrays import Moment, arrays_of
from encirclement_ros.experiment.inputs import Overrides, Source, as_changes, checked, warn_of
from encirclement_ros.law_loader import find_law
from encirclement_ros.report.judge.context import RunContext
from encirclement_ros.report.judge.judge import Judge, Note
from encirclement_ros.report.storage.folder import new_run_directory
from encirclement_ros.report.storage.recorder import Recorder
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.sim.evader import Reaction
from encirclement_ros.sim.runner import Simulation


def simulate(
    scenario: Source,
    law: type[Law] | None = None,
    target: Reaction | None = None,
    seed: int | None = None,
    overrides: Overrides = (),
) -> SimulatedRun:
    """Run a scenario, given as a name, a path or a dict, and judge it as `encircle sim` does.

    Raises:
        InputError: for bad input. Whatever `law` or `target` raises is passed on.
    """
    changes = as_changes(overrides) + as_changes({} if seed is None else {"seed": seed})
    file = checked(scenario, changes, law)
    warn_of(file)
    return SimulatedRun(file.name, file.scenario.with_duration(), law, target)


class SimulatedRun:
    """What `simulate` returns. A notebook shows it as its report, with the replay."""

    def __init__(
        self, name: str, scenario: Scenario, law: type[Law] | None, target: Reaction | None
    ) -> None:
        self._name, self._scenario, self._target_reacts = name, scenario, target is not None
        self.robots = tuple(robot.name for robot in scenario.robots)
        """Their names, in the order of the arrays' columns."""
        self._moments: list[tuple[Moment, list[tuple[float, str, str]]]] = []
        simulation = Simulation(scenario, find_law(scenario.controller, law), target=target)
        self._judge = judge = Judge(RunContext.of(scenario, self._target_reacts), history=True)
        for snapshot in simulation.snapshots():
            simulation.raise_law_error()
            judge.observe(snapshot)
            for notice in (notices := simulation.notices()):
                judge.note(Note(*notice))
            self._moments.append((Moment.of(simulation, snapshot), notices))
        self._summary = judge.summary()
        self.summary: dict[str, Any] = json.loads(self._summary.to_json())
        """As summary.json."""

    @functools.cached_property
    def arrays(self) -> dict[str, NDArray[Any]]:
        """By name, with a row for each tick, and NaN where a robot has no such figure.

        `time` is [tick]. `target` and `target_velocity` are [tick, 3]. `position`, `velocity` and
        `estimate`, which is of the target's position, are [tick, robot, 3]. These are [tick,
        robot]: `encircling`, `radius`, `phase`, `height`, `radius_error`, `phase_error`,
        `speed_error` and `height_error`. All but the estimates are true values, in SI units.
        """
        moments = [moment for moment, _ in self._moments]
        return arrays_of(moments, self.robots, self._judge.context.grounded)

    def save(self, folder: str | os.PathLike[str] | None = None, report: bool = True) -> Path:
        """Write what `encircle sim --out` does, and return where. Nothing is overwritten."""
        directory = new_run_directory(None if folder is None else Path(folder), self._name)
        recorder = Recorder(directory, self._scenario, report, self._target_reacts)
        for moment, notices in self._moments:
            recorder.record(moment.snapshot)
            for notice in notices:
                recorder.note(*notice)
        recorder.finish()
        return directory

    def __repr__(self) -> str:
        return self._summary.text()

    def _repr_html_(self) -> str:
        from encirclement_ros.report.views.page import render  # matplotlib loads slowly.

        page = html.escape(render(self._judge, self._summary, self._name))
        style = "width: 100%; height: 720px; border: 0"
        return f'<iframe sandbox="allow-scripts" style="{style}" srcdoc="{page}"></iframe>'
