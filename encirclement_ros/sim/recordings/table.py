"""A recording in a text file, read a line at a time."""

from __future__ import annotations

import codecs
import csv
import itertools
import math
import re
from collections import deque
from collections.abc import Iterable, Iterator
from pathlib import Path

from encirclement_ros.drivers.frames import METRES_PER_UNIT
from encirclement_ros.errors import InputError
from encirclement_ros.settings.fields import quote
from encirclement_ros.settings.world import TargetSettings
from encirclement_ros.sim.recordings.columns import SECONDS_PER_UNIT, Columns, layout_of, unit_of
from encirclement_ros.sim.recordings.samples import Recording, Samples, choose_body

_DELIMITERS = ",;\t| "
_LONGEST_LINE = 10_000_000
_LONGEST_PREAMBLE = 200
"""Lines of text before the header."""
_TUM = ["timestamp", "tx", "ty", "tz", "qx", "qy", "qz", "qw"]
_MISSING = re.compile(r"-?(nan|inf|infinity)?|#?n/?a|null|none|#[\w/]+[!?]", re.IGNORECASE)
_GROUPED = re.compile(r"[-+]?\d{1,3}([.,' \xa0\u202f])\d{3}(?:\1\d{3})*(?!\1)([.,]\d+)?")
_EPOCH_UNITS = ((1e17, 1e-9), (1e14, 1e-6), (1e11, 1e-3), (0.0, 1.0))
"""A stamp that large is a date, so its size tells how many seconds its unit is."""


def read_table(path: Path, settings: TargetSettings) -> Recording:
    # Only ASCII cells are used, so a note in some other encoding does no harm.
    with path.open(encoding=_encoding(path), errors="replace") as file:
        table = _Table(path, settings, iter(lambda: file.readline(_LONGEST_LINE), ""))
        try:
            return table.read()
        except csv.Error as error:
            raise table.error(f"not a CSV file: {error}") from None


def _encoding(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(4)
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if start[1::2] == b"\0\0" or start[::2] == b"\0\0":
        return "utf-16-le" if start[0] else "utf-16-be"
    return "utf-8-sig"


def _split(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == " ":
        return (line.lstrip("#% ").split() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _cells(line: str, delimiter: str) -> list[str]:
    return [cell.strip() for cell in next(_split([line], delimiter))] or [""]


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+]?[.,]?\d[\d.,]*([eE][-+]?\d+)?", cell))


def _is_comment(cell: str) -> bool:
    return cell.startswith("#") and not _MISSING.fullmatch(cell)


def _is_tum(cells: list[str]) -> bool:
    """A row of eight numbers that ends in a unit quaternion needs no header."""
    try:
        numbers = [float(cell) for cell in cells]
    except ValueError:
        return False
    return len(numbers) == len(_TUM) and abs(math.hypot(*numbers[4:]) - 1.0) < 0.01


class _Table:
    def __init__(self, path: Path, settings: TargetSettings, lines: Iterator[str]) -> None:
        self._path, self._settings = path, settings
        self._line = 0
        self._lines = self._counted(lines)
        self._decimal_mark = ""

    def error(self, message: str, line: int = 0) -> InputError:
        return InputError(f"{self._path}:{line or self._line}: target.csv: {message}")

    def read(self) -> Recording:
        settings = self._settings
        layout, header, rows = self._find_header()
        columns, units = self._coordinates(layout, header)
        time_unit = "" if layout.frame_rate else layout.time_unit
        first = next((row for row in rows if any(cell.strip() for cell in row)), [])
        stated = [unit_of(cell) for cell in first] + [""] * len(header)
        stated = ["" if _MISSING.fullmatch(unit) else unit for unit in stated]
        if not any(re.search(r"\d|#", stated[column]) for column in (layout.time, *columns)):
            units, first = units | {stated[column] for column in columns}, []
            time_unit = time_unit if layout.frame_rate else stated[layout.time] or time_unit
        time_unit = settings.time_unit or time_unit
        if time_unit and time_unit not in SECONDS_PER_UNIT:
            raise self.error(f"its time is in {quote(time_unit)}; set target.time_unit")
        units -= {""}
        if not settings.unit and (len(units) > 1 or not units <= METRES_PER_UNIT.keys()):
            listed = " and ".join(map(quote, sorted(units)))
            raise self.error(f"its positions are in {listed}; use m, cm or mm, and set target.unit")
        samples = Samples(self._path, settings, min(units, default=""), layout.up, "line")
        seconds = 1.0 / layout.frame_rate if layout.frame_rate else SECONDS_PER_UNIT.get(time_unit)
        names = self._fill(
            samples, itertools.chain([first], rows), layout, header, columns, seconds
        )
        others = f"set target.body to one of {', '.join(map(quote, names))}" if names else ""
        recording = samples.finish(
            f"there is no row for the target; {others or 'add at least one'}"
        )
        times = recording.times
        if seconds is None and len(times) > 50 and times[-1] > 4 * len(times):
            recording.warnings.append(
                f"its rows are {times[-1] / (len(times) - 1):.0f} s apart; "
                "if its time is not in seconds, set target.time_unit"
            )
        return recording

    def _counted(self, lines: Iterator[str]) -> Iterator[str]:
        for self._line, line in enumerate(lines, start=1):
            yield line

    def _find_header(self) -> tuple[Columns, list[str], Iterator[list[str]]]:
        """Return the layout, the header's cells, and the rows that follow."""
        above: deque[str] = deque(maxlen=12)
        texts = 0
        for line in self._lines:
            numeric = line.lstrip()[:1].isdigit()
            # Vicon Nexus may put a long table of other devices first.
            if numeric and len(above) == above.maxlen and above[-1].lstrip()[:1].isdigit():
                continue
            if "\0" in line or (texts := texts + (not numeric)) > _LONGEST_PREAMBLE:
                break
            for delimiter in sorted(_DELIMITERS, key=lambda mark: mark == " " or -line.count(mark)):
                header, rest = _cells(line, delimiter), self._lines
                if _is_tum(header):
                    header, rest = _TUM, itertools.chain([line], rest)
                if layout := layout_of(header, [_cells(each, delimiter) for each in above]):
                    return layout, header, _split(rest, delimiter)
            if line.strip(_DELIMITERS + "\n"):
                above.append(line)
        raise self.error(
            "no header names the time and a position; start with the line time,x,y,z, "
            "or give a TUM, EuRoC, Motive, Vicon or PlotJuggler file",
            line=1,
        )

    def _coordinates(self, layout: Columns, header: list[str]) -> tuple[list[int], set[str]]:
        """Return the columns of the target's x, y and perhaps z, and their units."""
        wanted = self._settings.body if layout.name is None else None
        if wanted is not None and list(layout.bodies) == [""]:
            raise InputError(f"{self._path}: target.body: the file names no body; remove this key")
        found = layout.bodies[
            choose_body(self._path, layout.bodies if wanted else layout.preferred, wanted)
        ]
        folded = [cell.lower() for cell in header]
        groups = [[column for axis, column, _ in found if axis == each] for each in "xyz"]
        groups.append([column for column, cell in enumerate(folded) if cell == folded[layout.time]])
        for group in groups:
            if len(group) > 1:
                raise self.error(
                    f"the heading {quote(header[group[0]])} is repeated, in columns "
                    f"{', '.join(str(column + 1) for column in group[:9])}; keep the target's, "
                    "or give the export with the rows above this one, which name the bodies"
                )
        return [column for _, column, _ in sorted(found)], {unit for _, _, unit in found}

    def _fill(
        self,
        samples: Samples,
        rows: Iterable[list[str]],
        layout: Columns,
        header: list[str],
        columns: list[int],
        seconds: float | None,
    ) -> list[str]:
        """Add the target's rows, and return some of the other names that rows have."""
        wanted, others = self._settings.body or "target", dict[str, None]()
        used = [layout.time, *columns]
        for row in rows:
            if not any(cell.strip() for cell in row) or _is_comment(row[0]):
                continue
            if any(row[len(header) :]) and all(cell.lstrip("-").isdigit() for cell in row):
                raise self.error(
                    "has more cells than the header; with decimal commas, part them by ;"
                )
            row = row + [""] * (len(header) - len(row))
            cells = [row[column].strip() for column in used]
            if layout.name is not None and (name := row[layout.name].strip()) != wanted:
                others.update({name: None} if len(others) < 12 else {})
            elif layout.maker == "vicon" and not _is_number(cells[0]):
                break  # The next table's title.
            elif layout.maker == "plotjuggler" and not any(cells[1:]):
                continue  # A row of another topic.
            elif not any(re.search(r"\d", cell) for cell in cells):
                samples.skip("text in place of numbers", self._line)
            elif any(map(_MISSING.fullmatch, cells)):
                samples.skip("a missing value", self._line)
            else:
                time, x, y, *z = map(self._number, cells, (header[column] for column in used))
                seconds = seconds or next(s for least, s in _EPOCH_UNITS if abs(time) >= least)
                samples.add(time * seconds, (x, y, z[0] if z else 0.0), self._line)
        return list(others)

    def _number(self, cell: str, heading: str) -> float:
        text = cell.replace("\N{MINUS SIGN}", "-")
        if (grouped := _GROUPED.fullmatch(text)) and (
            grouped[2] or grouped[1] not in ".," or text.count(grouped[1]) > 1
        ):
            text = text.replace(grouped[1], "")
        mark = "." if "." in text else "," if "," in text else ""
        self._decimal_mark = self._decimal_mark or mark
        if mark and mark != self._decimal_mark:
            raise self.error(
                f"{quote(heading)} is {quote(cell)}, but earlier numbers have the decimal mark "
                f"{self._decimal_mark!r}; use one mark, and none for thousands"
            )
        try:
            value = float(text.replace(",", "."))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self.error(f"{quote(heading)} is {quote(cell)}; write a number, such as 1.5")
        return value
