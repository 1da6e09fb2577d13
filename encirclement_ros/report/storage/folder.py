"""The folder that a run writes to, and the names of the files in it."""

from __future__ import annotations

import itertools
import re
import tempfile
import time
from pathlib import Path

from encirclement_ros.errors import InputError

TRACE = "trace.csv"
NOTES = "notes.csv"
HELD = "held.jsonl"
SUMMARY = "summary.json"
REPORT = "report.html"
SCENARIO = "scenario.yaml"
MAP = "world_map.yaml"
ANIMATION = "replay.gif"
BAG = "bag"
_RUN_FILES = (TRACE, NOTES, HELD, SUMMARY, REPORT, SCENARIO, BAG)


def new_run_directory(requested: Path | None, scenario_name: str) -> Path:
    """Create and return a folder that holds no earlier run.

    Without a request it is `runs/<scenario>-<date>-<time>`. A requested folder that already holds
    one of a run's files is left alone, and `<folder>-2`, `-3` and so on is used instead.
    """
    if requested is None:
        stem = re.sub(r"[^\w.-]+", "_", Path(scenario_name).stem)[:80] or "run"
        wanted = Path("runs") / f"{stem}-{time.strftime('%Y%m%d-%H%M%S')}"
    else:
        wanted = requested.expanduser()
    try:
        if requested is not None and not holds_run(wanted):
            wanted.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=wanted).close()
            return wanted
        return _first_free(wanted if wanted.name not in ("", "..") else wanted / "run")
    except OSError as error:
        problem = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(
            f"{wanted}: cannot write the run there ({problem}); choose another folder with --out"
        ) from None


def holds_run(directory: Path) -> bool:
    maps = directory.glob(f"{Path(MAP).stem}.*")  # With its image, of whatever format.
    return any((directory / name).exists() for name in _RUN_FILES) or any(maps)


def write_whole(path: Path, content: str | bytes) -> None:
    """Write a file so that a reader finds all of it or none, whenever the writer dies."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        partial.write_bytes(content.encode() if isinstance(content, str) else content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _first_free(wanted: Path) -> Path:
    wanted.parent.mkdir(parents=True, exist_ok=True)
    numbers = itertools.count(2)
    candidate = wanted
    while True:
        try:
            candidate.mkdir()  # Atomic, so two runs that start together get two folders.
        except FileExistsError:
            candidate = wanted.with_name(f"{wanted.name}-{next(numbers)}")
        else:
            return candidate
