"""One `encircle run`: starts a plan, relays what matters of its output, and ends it in order."""

from __future__ import annotations

import os
import re
import select
import signal
import threading
from collections.abc import Callable
from pathlib import Path

from encirclement_ros.deploy.plan import Plan
from encirclement_ros.deploy.supervisor import Child, Supervisor
from encirclement_ros.errors import EXIT_BAD_INPUT, InputError

PROGRESS = "progress "
"""Starts the line with which the lead tells the time of the run."""
CONSOLE_KEY = "Key to its controls: "
"""Starts the line that is for the terminal alone."""
LOG = "nodes.log"
"""The file in the run's folder that gets all that the nodes say."""

_LOG_FORMAT = {
    "RCUTILS_CONSOLE_OUTPUT_FORMAT": "[{severity}] [{name}]: {message}",
    "RCUTILS_COLORIZED_OUTPUT": "0",
}
_VERDICTS = ("PASS: ", "FAIL: ")
_PROGRESS_LINE = re.compile(PROGRESS + r"(\d+\.\d+)")
_CHATTER = re.compile(r"\[(INFO|DEBUG)\] (?!.*http://)")


class Session:
    def __init__(
        self,
        plan: Plan,
        directory: Path | None,
        show: Callable[[str], object],
        progress: Callable[[float | None], object],
    ) -> None:
        """`show` gets warnings and errors, and `progress` the time, or None if there is no news.

        Without a directory it is a system's service: `show` gets every line, and the end of any of
        a robot's processes ends them all, so that the system starts them again.
        """
        self.printed: list[str] = []
        """The verdict, as the lead printed it."""
        self._plan, self._show, self._progress = plan, show, progress
        self._log_path = directory / LOG if directory else Path(os.devnull)
        self._is_service = directory is None
        self._refusal = ""
        self._partial = b""

    def run(self, interrupt: threading.Event) -> None:
        """Return when the lead has ended, or after an interrupt, with every process gone.

        Raises:
            InputError: if a process that the run depends on refused its input.
        """
        self._pipe, output = os.pipe()
        self._supervisor = Supervisor({**self._plan.environment, **_LOG_FORMAT}, output)
        with self._log_path.open("a", encoding="utf-8", buffering=1) as self._log:
            try:
                for process in self._plan.processes:
                    self._supervisor.start(process)
                while not interrupt.is_set() and not any(map(self._ends_run, self._wait())):
                    pass
            finally:
                self._wind_down()
                os.close(output)
                os.close(self._pipe)
        if self._refusal:
            raise InputError(self._refusal)

    def _wind_down(self) -> None:
        # The recorder must have the landing, and the live view then shows the verdict.
        supervisor = self._supervisor
        try:
            for later in (("recorder", "monitor"), ("monitor",), ()):
                group = [c for c in supervisor.children if c.process.executable not in later]
                supervisor.terminate(group)
                while any(child in supervisor.children for child in group):
                    self._wait()
            while self._relay(0.0):
                pass
        finally:
            supervisor.close()

    def _wait(self) -> list[Child]:
        if not self._relay(0.1):
            self._progress(None)
        return self._supervisor.reap()

    def _ends_run(self, child: Child) -> bool:
        process, status = child.process, child.handle.returncode
        is_fatal = status == EXIT_BAD_INPUT or self._is_service
        if process.role == "lead" or (process.role == "robot" and is_fatal):
            if status < 0:
                self._show(f"{process.label} {_describe_end(status)}")
            return True
        self._relay(0.0)
        reason, self._refusal = f" ({self._refusal})" if self._refusal else "", ""
        self._show(f"{process.label} {_describe_end(status)}{reason}; the rest carry on")
        return False

    def _relay(self, timeout: float) -> bool:
        """Pass on what has been printed, and return whether there was any."""
        if not select.select([self._pipe], [], [], timeout)[0]:
            return False
        *lines, self._partial = (self._partial + os.read(self._pipe, 65536)).split(b"\n")
        for line in (raw.decode(errors="replace") for raw in lines):
            if progress := _PROGRESS_LINE.fullmatch(line):
                self._progress(float(progress[1]))
                continue
            if CONSOLE_KEY not in line:
                self._log.write(line + "\n")
            if line.startswith("error: ") and not self._refusal:
                self._refusal = line.removeprefix("error: ")
            elif line.startswith(_VERDICTS) or (self.printed and line.startswith("  ")):
                self.printed.append(line)
            elif self._is_service or not _CHATTER.match(line):
                self._show(line)
        return True


def _describe_end(status: int) -> str:
    if status < 0:
        return f"was killed by {signal.Signals(-status).name}"
    return f"ended with status {status}"
