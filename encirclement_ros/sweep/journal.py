"""A sweep's folder, and the record from which an interrupted sweep resumes."""

from __future__ import annotations

import csv
import fcntl
import io
import json
import re
from pathlib import Path
from typing import BinaryIO

from encirclement_ros.errors import InputError
from encirclement_ros.report.storage.folder import write_whole
from encirclement_ros.resources import version
from encirclement_ros.sweep.grid import SCENARIO_COPY, Grid, Run
from encirclement_ros.sweep.results import Result

FORMAT_VERSION = 1
JOURNAL = "sweep.jsonl"
TABLE = "results.csv"
PLOT = "results.png"
PAGE = "results.html"


def default_directory(grid: Grid) -> Path:
    """Return a folder that the same command finds again, so that repeating it resumes."""
    name = re.sub(r"[^\w.-]+", "_", grid.name)[:80]
    return Path("runs") / f"{name}-sweep-{grid.fingerprint()[:8]}"


class Journal:
    """One line that says which sweep this is, then one for each finished run.

    The table is not read back, because a spreadsheet may have saved it in its own way.
    """

    def __init__(self, directory: Path, grid: Grid) -> None:
        self.directory = directory
        self.results: dict[Run, Result] = {}
        self._grid = grid
        self._file = self._open()
        try:
            self._resume()
        except BaseException:
            self.close()
            raise

    def add(self, run: Run, result: Result) -> None:
        self._append(run._asdict() | result._asdict())
        self.results[run] = result

    def write_table(self) -> None:
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        columns = max((r.columns() for r in self.results.values()), key=len, default=None)
        names = list(columns or Result._fields[:-2])
        writer.writerow([*(axis.key for axis in self._grid.axes), "seed", *names])
        for run, result in sorted(self.results.items()):
            values = map(_inert, self._grid.cases[run.case].values)
            cells = result._replace(reason=_inert(result.reason))[: len(names)]
            writer.writerow([*values, run.seed, *cells])
        write_whole(self.directory / TABLE, text.getvalue())

    def close(self) -> None:
        self._file.close()

    def _refusal(self, reason: str) -> InputError:
        return InputError(f"{self.directory}: {reason}; choose another folder with --out")

    def _open(self) -> BinaryIO:
        path = self.directory / JOURNAL
        try:
            ours = (self.directory / name for name in (TABLE, PLOT, PAGE, SCENARIO_COPY))
            if not path.exists() and any(file.exists() for file in ours):
                raise self._refusal("holds other results, which would be overwritten")
            self.directory.mkdir(parents=True, exist_ok=True)
            return path.open("a+b")
        except OSError as error:
            reason = "it is a file" if isinstance(error, FileExistsError) else error.strerror
            raise self._refusal(f"cannot write there ({reason})") from None

    def _resume(self) -> None:
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise self._refusal("another sweep is running there") from None
        header = {
            "format_version": FORMAT_VERSION,
            "release": version(),
            "fingerprint": self._grid.fingerprint(),
            "scenario": self._grid.name,
            "vary": dict(self._grid.axes),
            "set": self._grid.overrides,
            **({"law": str(self._grid.law)} if self._grid.law else {}),
        }
        self._file.seek(0)
        *lines, unfinished = self._file.read().split(b"\n")
        if lines:
            self._read(lines, header)
        # A sweep that was killed may have left half a line.
        self._file.truncate(self._file.tell() - len(unfinished))
        if not lines:
            self._append(header)

    def _read(self, lines: list[bytes], header: dict[str, object]) -> None:
        try:
            stored, *rows = map(json.loads, lines)
            if stored["release"] != header["release"]:
                raise self._refusal(f"holds a sweep made by release {stored['release']}")
            if stored["fingerprint"] != header["fingerprint"]:
                raise self._refusal(
                    "holds a different sweep: the scenario, --set or --vary differs"
                )
            for row in rows:
                run = Run(row.pop("case"), row.pop("seed"))
                self.results[run] = Result(**row)
        except (ValueError, KeyError, TypeError, AttributeError):
            raise self._refusal(f"its {JOURNAL} is damaged") from None

    def _append(self, record: dict[str, object]) -> None:
        self._file.write(json.dumps(record).encode() + b"\n")
        self._file.flush()


def _inert(text: str) -> str:
    """Return a cell that a spreadsheet will not take for a formula."""
    is_number = re.fullmatch(r"[-+]?[\d.]+([eE][-+]?\d+)?", text)
    return f"'{text}" if text.startswith(("=", "+", "-", "@")) and not is_number else text
