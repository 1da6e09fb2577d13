"""Where a `Team` is: in the fast simulator, or running by itself."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from encirclement_ros.checks.assessment import warnings_of_run
from encirclement_ros.checks.feasibility import feasible
from encirclement_ros.deploy.plan import check_namespace
from encirclement_ros.errors import InputError, TeamError
from encirclement_ros.operation.operator import Errand, Result, step
from encirclement_ros.scenario.loader import ScenarioFile, open_scenario
from encirclement_ros.settings.verdict import VerdictSettings
from encirclement_ros.states import Operation
from encirclement_ros.team.connection import join

if TYPE_CHECKING:
    from encirclement_ros.operation.live import LiveSession
    from encirclement_ros.report.storage.recorder import Recorder
    from encirclement_ros.sim.session import SimulatedSession
    from encirclement_ros.snapshot import Snapshot

_STOPPED_CLOCK = 45.0
"""For so long, s, a simulator may hold its clock, as it does while a robot connects."""


class Backend:
    def __init__(
        self,
        scenario: str | Path | None,
        kind: str,
        namespace: str,
        overrides: Iterable[str],
        out: str | Path | None,
    ) -> None:
        if kind not in ("sim", "ros"):
            raise InputError(f"backend: {kind!r} is unknown; give 'sim' or 'ros'")
        file = None if scenario is None else open_scenario(scenario, overrides)
        self.roster = [r.name for r in file.scenario.robots if r.present] if file else []
        self.tolerances = file.scenario.verdict if file else VerdictSettings()
        self._recorder: Recorder | None = None
        self._is_closed = False
        self._session: LiveSession | SimulatedSession
        if kind == "sim":
            self._session = self._simulate(file, out)
        elif out is not None:
            raise InputError("out: a running team records itself; use `encircle run --out`")
        else:
            self._session = self._connect(check_namespace(namespace), file)
        self.operator = self._session.operator

    def finish(self, errand: Errand[Result]) -> Result:
        if self._is_closed:
            raise InputError("this Team is closed; make another")
        return self._session.finish(self._while_time_passes(errand))

    def close(self) -> None:
        if not self._is_closed:
            self._is_closed = True
            self._session.close()
            if self._recorder is not None:
                self._recorder.finish()

    def _while_time_passes(self, errand: Errand[Result]) -> Errand[Result]:
        """A script would otherwise wait for ever for a simulator that has ended."""
        link, last, moved_at = self.operator.link, -math.inf, 0.0
        while not (ended := step(errand)):
            if link.team_time() != last:
                last, moved_at = link.team_time(), link.clock()
            elif link.clock() - moved_at > _STOPPED_CLOCK:
                raise TeamError("waiting", {"the simulator": f"its clock stands at {last:.1f} s"})
            yield
        return ended[0]

    def _simulate(self, file: ScenarioFile | None, out: str | Path | None) -> SimulatedSession:
        from encirclement_ros.sim.session import SimulatedSession

        if file is None:
            raise InputError("scenario: a simulation needs one; give a file or a bundled name")
        for key, message in warnings_of_run(feasible(file).scenario):
            warnings.warn(str(file.error(key, message)), stacklevel=4)
        # As on real robots, nothing moves until the script says so, and the script ends the run.
        changes = {"autostart": bool(file.scenario.autostart), "duration": None}
        session = SimulatedSession(scenario := file.scenario.copy(update=changes))
        if out is not None:
            from encirclement_ros.report.storage.folder import new_run_directory
            from encirclement_ros.report.storage.recorder import Recorder

            self._recorder = Recorder(new_run_directory(Path(out), file.name), scenario)

        def record(snapshot: Snapshot) -> None:
            notices = session.simulation.notices()
            if self._recorder is not None:
                self._recorder.record(snapshot)
                for notice in notices:
                    self._recorder.note(*notice)

        session.on_snapshot = record
        return session

    def _connect(self, namespace: str, file: ScenarioFile | None) -> LiveSession:
        session = join(namespace, file)
        session.link.prepare(self.roster, [each.value for each in Operation])
        session.link.heard()
        session.link.status()
        session.listen_meanwhile()
        return session
