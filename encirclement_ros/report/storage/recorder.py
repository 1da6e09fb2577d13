"""Turns the snapshots of a run into its folder: trace, summary and report."""

from __future__ import annotations

from pathlib import Path

from encirclement_ros.errors import InputError
from encirclement_ros.report.judge.context import RunContext
from encirclement_ros.report.judge.judge import Judge, Note
from encirclement_ros.report.judge.summary import Summary
from encirclement_ros.report.storage import folder
from encirclement_ros.report.storage.held import HeldWriter
from encirclement_ros.report.storage.scenario_copy import keep_scenario
from encirclement_ros.report.storage.trace import NoteWriter, TraceWriter
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.snapshot import Snapshot


class Recorder:
    """`directory` comes from `new_run_directory`. With no scenario, fill in `context` as you go."""

    def __init__(
        self,
        directory: Path,
        scenario: Scenario | None,
        report: bool = True,
        target_reacts: bool = False,
    ) -> None:
        self.directory = Path(directory)
        self.context = RunContext.of(scenario, target_reacts) if scenario else RunContext()
        self._judge = Judge(self.context, history=report)
        self._held = HeldWriter(self.directory / folder.HELD)
        self._summary: Summary | None = None
        try:
            self.directory.mkdir(parents=True, exist_ok=True)
            has_rings = bool(scenario and scenario.all_rings())
            self._trace = TraceWriter(self.directory / folder.TRACE, has_rings)
            self._notes = NoteWriter(self.directory / folder.NOTES)
            if scenario and not (self.directory / folder.SCENARIO).exists():
                keep_scenario(self.directory, scenario)
        except OSError as error:
            raise _unwritable(self.directory, error) from None

    def record(self, snapshot: Snapshot) -> None:
        try:
            self._trace.write(snapshot)
            self._held.write(snapshot)
        except OSError as error:
            raise _unwritable(self.directory, error) from None
        self._judge.observe(snapshot)

    def note(self, time: float, robot: str, text: str) -> None:
        """Keep something that a robot said about itself, for the report's list of events."""
        note = Note(time, robot, " ".join(text.split()))
        try:
            self._notes.write(note)
        except OSError as error:
            raise _unwritable(self.directory, error) from None
        self._judge.note(note)

    def finish(self, interrupted: bool = False) -> Summary:
        """Write the summary and then the report. A second call only returns the summary."""
        if self._summary is None:
            self._summary = self._judge.summary(interrupted=interrupted)
            try:
                self._trace.close()
                self._notes.close()
                folder.write_whole(self.directory / folder.SUMMARY, self._summary.to_json())
                if self._judge.history:
                    from encirclement_ros.report.views.page import (
                        render,  # matplotlib loads slowly.
                    )

                    page = render(self._judge, self._summary, self.directory.resolve().name)
                    folder.write_whole(self.directory / folder.REPORT, page)
            except OSError as error:
                raise _unwritable(self.directory, error) from None
        return self._summary


def _unwritable(directory: Path, error: OSError) -> InputError:
    return InputError(
        f"{error.filename or directory}: cannot write the run ({error.strerror}); "
        "choose another folder with --out"
    )
