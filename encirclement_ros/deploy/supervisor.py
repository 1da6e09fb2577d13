"""Runs a plan's processes where there is rclpy but no `ros2 launch`."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

import encirclement_ros
from encirclement_ros.deploy import LAUNCHER_VARIABLE
from encirclement_ros.deploy.executables import EXECUTABLES
from encirclement_ros.deploy.plan import Process


@dataclass(eq=False)
class Child:
    process: Process
    handle: subprocess.Popen[bytes]
    deadline: float | None = None
    """When it is killed, on the monotonic clock, once it has been asked to end."""

    @property
    def running(self) -> bool:
        return self.handle.poll() is None


class Supervisor:
    """Children get no signal from the terminal, and end by themselves if this process dies."""

    def __init__(
        self, environment: Mapping[str, str | None] | None = None, output: int | None = None
    ) -> None:
        """`output` is a file descriptor for all that the children print."""
        self.children: list[Child] = []
        self.environment = _environment(environment or {})
        self._output = output
        self._files = tempfile.TemporaryDirectory(prefix="encircle-")
        self._started = 0

    def command(self, process: Process) -> list[str]:
        module = process.module or EXECUTABLES[process.executable]
        command = [sys.executable, "-m", "encirclement_ros.nodes", module, *process.arguments]
        command += ["--ros-args", "--disable-external-lib-logs"]
        if process.namespace != "/":
            command += ["-r", f"__ns:={process.namespace}"]
        for old, new in process.remappings:
            command += ["-r", f"{old}:={new}"]
        if process.parameters or process.robots:
            self._started += 1
            path = Path(self._files.name) / f"{self._started}.yaml"
            path.write_text(process.parameter_file(), encoding="utf-8")
            command += ["--params-file", str(path)]
        return command

    def start(self, process: Process, prefix: Iterable[str] = ()) -> Child:
        """`prefix` is a command to run it under."""
        handle = subprocess.Popen(
            [*prefix, *self.command(process)],
            # No preexec_fn: it can deadlock a child that is forked among DDS's threads.
            env={**self.environment, LAUNCHER_VARIABLE: str(os.getpid())},
            stdin=subprocess.DEVNULL,
            stdout=self._output,
            stderr=self._output,
            start_new_session=True,
        )
        self.children.append(Child(process, handle))
        return self.children[-1]

    def terminate(self, children: Iterable[Child]) -> None:
        """Ask them to end. Unlike SIGINT, SIGTERM draws no traceback from a starting Python."""
        for child in children:
            if child.deadline is None:
                child.deadline = time.monotonic() + child.process.grace
                child.handle.terminate()

    def kill(self, child: Child) -> None:
        child.handle.kill()
        child.handle.wait()
        self.children.remove(child)

    def reap(self) -> list[Child]:
        """Return the children that have ended since the last call, and kill the overdue."""
        for child in self.children:
            if child.deadline is not None and time.monotonic() > child.deadline:
                child.handle.kill()
        ended = [child for child in self.children if not child.running]
        self.children = [child for child in self.children if child not in ended]
        return ended

    def close(self) -> None:
        """End every child and wait for it."""
        self.terminate(self.children)
        while self.children:
            time.sleep(0.02)
            self.reap()
        self._files.cleanup()


def _environment(changes: Mapping[str, str | None]) -> dict[str, str]:
    root = str(Path(encirclement_ros.__file__).parents[1])
    defaults = {
        "OPENBLAS_NUM_THREADS": "1",
        # The children import this copy of the package, and nothing from the working folder.
        "PYTHONSAFEPATH": "1",
        "PYTHONPATH": os.pathsep.join(filter(None, (os.environ.get("PYTHONPATH"), root))),
    }
    merged = {**os.environ, **defaults, **changes}
    return {name: value for name, value in merged.items() if value is not None}
