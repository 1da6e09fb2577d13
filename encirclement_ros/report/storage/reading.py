"""Judges a run again, from its trace or from a bag."""

from __future__ import annotations

import json
import statistics
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from encirclement_ros import geometry as geo
from encirclement_ros.errors import InputError
from encirclement_ros.report.judge import discovery, observer
from encirclement_ros.report.judge.context import Footprint, RunContext
from encirclement_ros.report.judge.judge import Judge, Note
from encirclement_ros.report.judge.metrics import ring_of
from encirclement_ros.report.judge.summary import FORMAT_VERSION, Summary
from encirclement_ros.report.storage import folder
from encirclement_ros.report.storage.bag import BagReader, storage_files
from encirclement_ros.report.storage.held import with_held
from encirclement_ros.report.storage.scenario_copy import with_map
from encirclement_ros.report.storage.trace import read_notes, read_trace
from encirclement_ros.scenario.loader import load_scenario
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.settings.control import ControllerSettings
from encirclement_ros.snapshot import Snapshot
from encirclement_ros.wire import topics
from encirclement_ros.wire.truth import GROUND_TRUTH

Progress = Callable[[float], object]
"""Is told how many of the run's seconds have been read."""


class StoredRun(NamedTuple):
    judge: Judge
    summary: Summary
    directory: Path | None
    """The folder that is the run's own; None for a bag file that stands alone."""
    warnings: list[str]


def read_run(path: Path, progress: Progress = lambda time: None) -> StoredRun:
    """Read a run folder, a trace, a bag folder or a bag file."""
    if not path.exists():
        raise InputError(f"{path}: no such folder or file; give a run folder or a bag")
    if path.is_file() and path.suffix == ".csv":
        return _from_trace(path, progress)
    if (path / folder.TRACE).is_file():
        return _from_trace(path / folder.TRACE, progress)
    for bag in (path, path / folder.BAG):
        if storage_files(bag):
            return _from_bag(bag, progress)._replace(directory=path if path.is_dir() else None)
    raise InputError(f"{path}: holds neither {folder.TRACE} nor a bag; give a run folder or a bag")


def _from_trace(trace: Path, progress: Progress) -> StoredRun:
    directory = trace.parent
    warnings: list[str] = []
    stored = _stored_summary(directory / folder.SUMMARY)
    scenario = _scenario_in([directory], warnings)
    if scenario is None:
        warnings.append(f"no {folder.SCENARIO}: {_ASSUMED_BODIES}")
    judge = Judge(RunContext.of(scenario) if scenario else RunContext(), history=True)
    # The trace does not say who was told to start, but the run's own summary knew.
    judge.context.autostart = bool(scenario and scenario.autostart)
    if isinstance(absentees := stored.get("absentees"), list):
        judge.context.started.update(map(str, absentees))
    for snapshot in with_held(read_trace(trace), directory / folder.HELD):
        judge.observe(snapshot)
        progress(snapshot.time)
    for note in read_notes(directory / folder.NOTES):
        judge.note(note)
    summary = judge.summary(interrupted=bool(stored.get("interrupted")))
    return StoredRun(judge, summary, directory, warnings)


_ASSUMED_BODIES = f"the robots are taken for points with r = {Footprint().safety_radius} m"


def _stored_summary(summary: Path) -> dict[str, Any]:
    try:
        content = json.loads(summary.read_bytes())
        version = int(content["format_version"])
    except (OSError, ValueError, KeyError, TypeError):
        return {"interrupted": True}
    if version > FORMAT_VERSION:
        raise InputError(
            f"{summary}: format_version {version} is newer than this release reads "
            f"({FORMAT_VERSION}); update encirclement_ros"
        )
    return dict(content)


def _scenario_in(directories: list[Path], warnings: list[str]) -> Scenario | None:
    files = (directory / folder.SCENARIO for directory in directories)
    scenario = next((load_scenario(file) for file in files if file.is_file()), None)
    if scenario and scenario.world.map and not Path(scenario.world.map).is_file():
        warnings.append(f"no {scenario.world.map}: the run is judged without its map")
        return with_map(scenario, None)
    return scenario


def _from_bag(path: Path, progress: Progress) -> StoredRun:
    home = path.resolve() if path.is_dir() else path.resolve().parent
    warnings: list[str] = []
    scenario = _scenario_in([home, home.parent] if home.name == folder.BAG else [home], warnings)
    bag = _TeamBag(path, scenario)
    warnings += ["the bag was cut short; reading what it holds"] if bag.reader.cut_short else []
    task = None
    if scenario is None and not bag.has_truth and (task := bag.infer_task()):
        warnings.append(
            f"the bag does not state the task: its last seconds suggest radius {task.radius:.3g} m "
            f"and {task.angular_speed:.3g} rad/s, and {_ASSUMED_BODIES}; "
            f"put the run's {folder.SCENARIO} beside the bag to correct that"
        )
    judge = Judge(RunContext.of(scenario) if scenario else RunContext(), history=True)
    if task:
        judge.context.facts["Task"] = "not in the bag: inferred from the end of the run"

    def observe(snapshot: Snapshot) -> None:
        judge.observe(snapshot)
        progress(snapshot.time)

    bag.play(judge.context, observe, judge.note, task)
    summary = judge.summary(interrupted=bag.reader.cut_short)
    if not summary.stages:
        raise bag.without_poses()
    if (
        scenario
        and scenario.duration
        and summary.duration < scenario.duration - 1.5 / scenario.rate
    ):
        summary = judge.summary(interrupted=True)
    return StoredRun(judge, summary, None, warnings)


class _TeamBag:
    def __init__(self, path: Path, scenario: Scenario | None) -> None:
        self.reader = BagReader(path)
        self._path, self._scenario = path, scenario
        graph = self.reader.graph
        team = discovery.find_team(graph, any_odometry=True)
        if team is None:
            raise self.without_poses()
        self._team = team
        robots = discovery.find_robots(graph, team, any_odometry=True)
        robots |= {robot.name for robot in scenario.robots} if scenario else set()
        self.has_truth = GROUND_TRUTH.type in graph.get(GROUND_TRUTH.path(team), ())
        without_truth = (*observer.WITHOUT_TRUTH, *observer.moving_things(scenario))
        wanted = observer.WITH_TRUTH if self.has_truth else without_truth
        self._sources = {
            source.path: source
            for source in discovery.sources(team, robots, wanted)
            if discovery.offered(graph, source)
        }

    def without_poses(self) -> InputError:
        return InputError(
            f"{self._path}: the bag holds no team; record ground_truth, or each robot's odom "
            "with target/odom and /diagnostics"
        )

    def play(
        self,
        context: RunContext,
        on_snapshot: Callable[[Snapshot], object],
        on_note: Callable[[Note], object] = lambda note: None,
        task: ControllerSettings | None = None,
    ) -> observer.Observer:
        watcher = observer.Observer(self._team, self._scenario, context, on_snapshot, on_note)
        watcher.task = task or watcher.task
        recorded = [source.topic for source in self._sources.values()]
        watcher.presume_encircling = not (
            topics.TRACKER_STATUS in recorded or topics.DIAGNOSTICS in recorded
        )
        wanted = {(path, source.topic.type) for path, source in self._sources.items()}
        for path, message, arrival in self.reader.messages(wanted):
            watcher.receive(self._sources[path], message, arrival)
        return watcher

    def infer_task(self) -> ControllerSettings | None:
        """Return the radius and speed that the team ends at, unless the bag states the task."""
        last: deque[Snapshot] = deque(maxlen=40)
        if self.play(
            RunContext(), lambda now: last.append(now) if now.members else None
        ).task_known:
            return None
        rings = [{place.name: place for place in ring_of(snapshot)} for snapshot in last]
        speeds = [
            geo.wrap_angle(place.phase - rings[index - 1][name].phase)
            / (last[index].time - last[index - 1].time)
            for index in range(1, len(rings))
            for name, place in rings[index].items()
            if name in rings[index - 1]
        ]
        if not speeds:
            return None
        radius = statistics.median(place.radius for ring in rings for place in ring.values())
        return ControllerSettings.construct(radius=radius, angular_speed=statistics.fmean(speeds))
