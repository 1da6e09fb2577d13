"""A robot's bags, of which the oldest make way for the newest."""

from __future__ import annotations

import contextlib
import re
import shutil
from pathlib import Path

from encirclement_ros.report.storage import folder
from encirclement_ros.report.storage.bag import BagWriter
from encirclement_ros.report.storage.scenario_copy import keep_scenario
from encirclement_ros.scenario.schema import Scenario

_PARTS = 8
_LEFT_FREE = 200_000_000
"""Bytes of the disk that it leaves to everything else."""
_NAME = re.compile(r"part-(\d{6,})", re.ASCII)
"""They are numbered, since a robot's clock may be wrong when it boots."""


class RollingBags:
    """It has a BagWriter's methods, and deletes nothing but its own parts."""

    def __init__(self, directory: Path, limit: int, scenario: Scenario | None) -> None:
        """`limit` is in bytes."""
        self._directory, self._limit, self._scenario = directory, limit, scenario
        self._current: tuple[Path, BagWriter] | None = None
        directory.mkdir(parents=True, exist_ok=True)
        self._begin_part()

    def write(self, path: str, type_name: str, time: int, data: bytes) -> None:
        if self._current is not None:
            self._current[1].write(path, type_name, time, data)

    def flush(self) -> None:
        if self._current is not None:
            self._current[1].flush()
        # Closing a bag adds its index.
        if self._current is None or _size(self._current[0]) > 0.75 * self._limit / _PARTS:
            self._begin_part()

    def close(self) -> None:
        current, self._current = self._current, None
        if current is not None:
            current[1].close()

    def _begin_part(self) -> None:
        """On a disk that is nearly full it records nothing, until there is room again."""
        self.close()
        named = ((_NAME.fullmatch(path.name), path) for path in self._directory.iterdir())
        parts = sorted((int(match[1]), path) for match, path in named if match and path.is_dir())
        number, room = parts[-1][0] + 1 if parts else 1, self._limit // _PARTS
        used = sum(_size(path) for _, path in parts)
        for _, oldest in parts:
            if used + room <= self._limit:
                break
            used -= _size(oldest)
            shutil.rmtree(oldest)
        if shutil.disk_usage(self._directory).free > _LEFT_FREE + room:
            (part := self._directory / f"part-{number:06}").mkdir()
            if self._scenario is not None:
                keep_scenario(part, self._scenario)
            self._current = (part, BagWriter(part / folder.BAG))


def _size(directory: Path) -> int:
    total = 0
    for path in directory.rglob("*"):
        with contextlib.suppress(OSError):
            total += path.stat().st_size
    return total
