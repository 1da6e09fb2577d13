"""held.jsonl: a line for each change in the space that is held for silent robots."""

from __future__ import annotations

import json
from collections import deque
from collections.abc import Iterable, Iterator
from pathlib import Path

from encirclement_ros.snapshot import HeldSpace, Snapshot


class HeldWriter:
    """A run in which nothing is held has no such file."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._held: tuple[HeldSpace, ...] = ()

    def write(self, snapshot: Snapshot) -> None:
        if snapshot.held != self._held:
            self._held = snapshot.held
            line = {"time": round(snapshot.time, 6), "held": dict(snapshot.held)}
            with self._path.open("a", encoding="utf-8") as file:
                print(json.dumps(line), file=file)


def with_held(snapshots: Iterable[Snapshot], path: Path) -> Iterator[Snapshot]:
    """Yield a trace's snapshots with what was held at each."""
    changes, held = deque(_changes(path)), tuple[HeldSpace, ...]()
    for snapshot in snapshots:
        while changes and changes[0][0] <= snapshot.time:
            held = changes.popleft()[1]
        yield snapshot._replace(held=held) if held else snapshot


def _changes(path: Path) -> Iterator[tuple[float, tuple[HeldSpace, ...]]]:
    """They only annotate a run, so a damaged line is passed over."""
    for line in path.read_bytes().splitlines() if path.is_file() else ():
        try:
            change = json.loads(line)
            held = tuple(
                HeldSpace(name, tuple((float(x), float(y), float(z)) for x, y, z in outline))
                for name, outline in change["held"].items()
            )
            yield float(change["time"]), held
        except (ValueError, KeyError, TypeError, AttributeError):
            continue
