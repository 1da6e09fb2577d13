"""A recording in a text file, read a line at a time."""

from __future__ import annotations

import codecs
import csv
import itertools
import math
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TextIO

from encirclement_ros.drivers.frames import METRES_PER_UNIT
from encirclement_ros.errors import InputError
from encirclement_ros.settings.datum import Datum
from encirclement_ros.settings.fields import quote
from encirclement_ros.settings.world import TargetSettings
from encirclement_ros.sim.recordings import topic_echo
from encirclement_ros.sim.recordings.cells import MISSING, BadCellError, Numbers, read_date
from encirclement_ros.sim.recordings.columns import SECONDS_PER_UNIT, Columns, layout_of
from encirclement_ros.sim.recordings.headings import resembles_body_id, unit_of
from encirclement_ros.sim.recordings.identities import IdColumn
from encirclement_ros.sim.recordings.samples import (
    NOT_VALID,
    Recording,
    Samples,
    choose_body,
    is_part,
)

_DELIMITERS = ",;\t| "
_LONGEST_LINE = 10_000_000
_LONGEST_PREAMBLE = 200
"""Lines of text before the header."""
_TUM = ["timestamp", "tx", "ty", "tz", "qx", "qy", "qz", "qw"]
_EPOCH_UNITS = ((1e17, 1e-9), (1e14, 1e-6), (1e11, 1e-3), (0.0, 1.0))
"""A stamp that large is a date, so its size tells how many seconds its unit is."""
_NO_HEADER = (
    "no header names the time and a position; start with the line time,x,y,z or "
    "time,latitude,longitude, or give a TUM, EuRoC, Motive, Vicon, PlotJuggler, PX4 or GPX file, "
    "or `ros2 topic echo --csv` of a stamped pose"
)


def read_table(path: Path, settings: TargetSettings, datum: Datum | None = None) -> Recording:
    with path.open("rb") as raw:
        encoding = encoding_of(raw.read(4))
    # Only ASCII cells are used, so a note in some other encoding does no harm.
    with path.open(encoding=encoding, errors="replace") as file:
        table = _Table(path, settings, file)
        try:
            return table.read(datum)
        except csv.Error as error:
            raise table.error(f"not a CSV file: {error}") from None
        except BadCellError as error:
            raise table.error(str(error)) from None


def encoding_of(start: bytes) -> str:
    """Return a text file's encoding, given its first bytes."""
    start = start[:4]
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
    return cell.startswith("#") and not MISSING.fullmatch(cell)


def _is_tum(cells: list[str]) -> bool:
    """A row of eight numbers that ends in a unit quaternion needs no header."""
    try:
        numbers = [float(cell) for cell in cells]
    except ValueError:
        return False
    return len(numbers) == len(_TUM) and abs(math.hypot(*numbers[4:]) - 1.0) < 0.01


def _is_valid(flag: str, least: int) -> bool:
    flag = {"true": "1", "false": "0"}.get(flag.strip().lower(), flag.strip())
    return not re.fullmatch(r"-?\d+([.,]0*)?", flag) or float(flag.replace(",", ".")) >= least


class _Table:
    def __init__(self, path: Path, settings: TargetSettings, file: TextIO) -> None:
        self._path, self._settings, self._file = path, settings, file
        self._line = 0
        self._numbers = Numbers()
        self._seconds: float | None = None
        """In one unit of the time column, once that is known."""

    def error(self, message: str, line: int = 0) -> InputError:
        return InputError(f"{self._path}:{line or self._line}: target.csv: {message}")

    def read(self, datum: Datum | None) -> Recording:
        layout, header, rows = self._find_header()
        ids = [column for column, name in enumerate(layout.names) if resembles_body_id(name)]
        if layout.maker in ("plotjuggler", "motive", "vicon"):
            ids = []  # They give each body columns of its own.
        body = self._body(layout, header, by_rows=bool(ids))
        selector = self._selector(layout, body, ids, rows)
        if ids:
            _, _, rows = self._find_header()
        first = next((row for row in rows if any(cell.strip() for cell in row)), [])
        unit, time_unit, is_data = self._units(layout, body, first)
        self._seconds = (
            1.0 / layout.frame_rate if layout.frame_rate else SECONDS_PER_UNIT.get(time_unit)
        )
        axes = [each.axis for each in layout.bodies[body]]
        # Only a NavSatFix has this status, and its altitude counts from the ellipsoid.
        ellipsoid = any(re.search("status[./]status$", name) for name in layout.names)
        samples = Samples(
            self._path, self._settings, unit, layout.frame(body), "line", axes, datum, ellipsoid
        )
        watched = {column: IdColumn(header[column]) for column in ids if column != selector}
        rows = self._whole(itertools.chain([first] if is_data else [], rows), header)
        if selector is not None:
            rows = (
                row for row in rows if row[selector].strip() == (self._settings.body or "target")
            )
        self._fill(samples, rows, layout, header, body, watched)
        for column in watched.values():
            if column.mixes_bodies:
                raise InputError(f"{self._path}: target.csv: {column.advice()}")
        recording = samples.finish("there is no row for the target; add at least one")

        warnings, times = recording.warnings, recording.times
        warnings += [f"is read as one path, but {c.advice()}" for c in watched.values() if c.varies]
        chosen = self._settings.body is not None and selector is None
        if unread := layout.unread(body, chosen or "target" in body):
            read = ", ".join(quote(header[each.column]) for each in layout.bodies[body])
            warnings.append(
                f"reads {read}, and not {', '.join(quote(header[c]) for c in unread[:9])}; "
                "if those are the target's, head them x, y and z"
                + (", or set target.body" if len(layout.bodies) > 1 else "")
            )
        step = times[-1] / max(1, len(times) - 1)
        if (
            self._seconds == 1.0
            and not (time_unit or layout.frame_rate)
            and step > (4 if len(times) > 50 else 5000)
        ):
            warnings.append(
                f"its rows are {step:.0f} s apart; "
                "if its time is not in seconds, set target.time_unit"
            )
        return recording

    def _lines(self) -> Iterator[str]:
        self._file.seek(0)
        lines = iter(lambda: self._file.readline(_LONGEST_LINE), "")
        for self._line, line in enumerate(lines, start=1):
            yield line

    def _find_header(self) -> tuple[Columns, list[str], Iterator[list[str]]]:
        """From the top, return the layout, the header's cells and the rows that follow."""
        above: deque[str] = deque(maxlen=12)
        texts, lines, complaint = 0, self._lines(), _NO_HEADER
        for line in lines:
            numeric = line.lstrip()[:1].isdigit()
            # Vicon Nexus may put a long table of other devices first.
            if numeric and len(above) == above.maxlen and above[-1].lstrip()[:1].isdigit():
                continue
            if "\0" in line or (texts := texts + (not numeric)) > _LONGEST_PREAMBLE:
                break
            for delimiter in sorted(_DELIMITERS, key=lambda mark: mark == " " or -line.count(mark)):
                header, rest = _cells(line, delimiter), lines
                before = [_cells(each, delimiter) for each in above]
                if _is_tum(header):
                    header, rest = _TUM, itertools.chain([line], rest)
                # Under a header that is not understood, such a row may mean anything.
                elif (
                    delimiter != " "
                    and topic_echo.is_echo(header)
                    and all(len(row) < 4 for row in before)
                ):
                    complaint = topic_echo.UNKNOWN_MESSAGE
                    if headings := topic_echo.echo_header(header):
                        header, rest = headings, itertools.chain([line], rest)
                if layout := layout_of(header, before, self._path.name):
                    return layout, header, _split(rest, delimiter)
            if line.strip(_DELIMITERS + "\n"):
                above.append(line)
        raise self.error(complaint, line=1)

    def _body(self, layout: Columns, header: list[str], by_rows: bool) -> str:
        """Return the body whose columns are the target's. With `by_rows`, a column names bodies."""
        wanted = self._settings.body
        if by_rows and not any(is_part(wanted or "target", body) for body in layout.bodies):
            wanted = None
        if wanted is not None and list(layout.bodies) == [""]:
            raise InputError(f"{self._path}: target.body: the file names no body; remove this key")
        if wanted is not None and wanted.endswith("vehicle_local"):
            wanted += "_position"  # Scenarios may name a body without that word, as for a pose.
        body = choose_body(self._path, layout.bodies if wanted else layout.preferred, wanted)
        found, folded = layout.bodies[body], [cell.lower() for cell in header]
        groups = [[other.column for other in found if other.axis == each.axis] for each in found]
        groups.append([column for column, cell in enumerate(folded) if cell == folded[layout.time]])
        for group in groups:
            if len(group) > 1:
                raise self.error(
                    f"the heading {quote(header[group[0]])} is repeated, in columns "
                    f"{', '.join(str(column + 1) for column in group[:9])}; keep the target's, "
                    "or give the export with the rows above this one, which name the bodies"
                )
        return body

    def _selector(
        self, layout: Columns, body: str, ids: list[int], rows: Iterator[list[str]]
    ) -> int | None:
        """Read the rows through, and return the column that picks the target's, if one does."""
        wanted = self._settings.body or "target"
        matches, others = Counter[int](), dict[str, None]()
        for row in rows if ids else ():
            for column in ids:
                value = row[column].strip() if column < len(row) else ""
                if value == wanted:
                    matches[column] += 1
                elif value and len(others) < 12:
                    others[value] = None
        if matches:
            return matches.most_common(1)[0][0]
        # A run's trace always has the target's rows; a GPS logger names its points or its track.
        is_trace = "name" in map(str.lower, layout.names) and layout.bodies[body][0].axis == "x"
        by_key = self._settings.body is not None and not is_part(wanted, body)
        if ids and (by_key or (is_trace and others)):
            fix = (
                f"set target.body to one of {', '.join(map(quote, others))}"
                if others
                else "add one"
            )
            raise InputError(
                f"{self._path}: target.csv: there is no row for {quote(wanted)}; {fix}"
            )
        return None

    def _units(self, layout: Columns, body: str, first: list[str]) -> tuple[str, str, bool]:
        """Return the units of length and of time, and whether the first row is not one of units."""
        settings, found = self._settings, layout.bodies[body]
        lengths = [each for each in found if each.axis not in ("latitude", "longitude")]
        units = {each.unit for each in lengths}
        time_unit = "" if layout.frame_rate else layout.time_unit
        stated = [unit_of(cell) for cell in first] + [""] * len(layout.names)
        stated = ["" if MISSING.fullmatch(unit) else unit for unit in stated]
        used = (layout.time, *(each.column for each in found))
        is_data = any(re.search(r"\d|#", stated[column]) for column in used)
        if not is_data:
            units |= {stated[each.column] for each in lengths}
            time_unit = time_unit if layout.frame_rate else stated[layout.time] or time_unit
        time_unit = settings.time_unit or time_unit
        if layout.is_px4(body) and layout.names[layout.time] == "timestamp" and not time_unit:
            # PX4 counts whole microseconds. A small stamp with a fraction was turned into seconds.
            time_unit = "" if re.fullmatch(r"\d{1,5}[.,]\d+", stated[layout.time]) else "us"
        if time_unit and time_unit not in SECONDS_PER_UNIT:
            raise self.error(f"its time is in {quote(time_unit)}; set target.time_unit")
        units -= {""}
        if not settings.unit and (len(units) > 1 or not units <= METRES_PER_UNIT.keys()):
            listed = " and ".join(map(quote, sorted(units)))
            raise self.error(f"its positions are in {listed}; use m, cm or mm, and set target.unit")
        return min(units, default="m" if layout.is_px4(body) else ""), time_unit, is_data

    def _whole(self, rows: Iterable[list[str]], header: list[str]) -> Iterator[list[str]]:
        """Yield the rows that hold data, each as long as the header."""
        for row in rows:
            if not any(cell.strip() for cell in row) or _is_comment(row[0]):
                continue
            if any(row[len(header) :]):
                if all(cell.lstrip("-").isdigit() for cell in row):
                    raise self.error(
                        "has more cells than the header; with decimal commas, part them by ;"
                    )
                if header[:2] == ["sec", "nanosec"]:
                    raise self.error(topic_echo.UNKNOWN_MESSAGE)
            yield row + [""] * (len(header) - len(row))

    def _fill(
        self,
        samples: Samples,
        rows: Iterable[list[str]],
        layout: Columns,
        header: list[str],
        body: str,
        watched: dict[int, IdColumn],
    ) -> None:
        columns = [each.column for each in layout.bodies[body]]
        needed = 3 if layout.bodies[body][0].axis == "latitude" else 4  # A fix may lack its height.
        flags = layout.validity(body).items()
        for row in rows:
            cells = [row[column].strip() for column in (layout.time, *columns)]
            if layout.maker == "vicon" and not _is_number(cells[0]):
                break  # The next table's title.
            if layout.maker == "plotjuggler" and not any(cells[1:]):
                continue  # A row of another topic.
            if not any(re.search(r"\d", cell) for cell in cells):
                samples.skip("text in place of numbers", self._line)
            elif any(map(MISSING.fullmatch, cells[:needed])):
                samples.skip("a missing value", self._line)
            elif not all(_is_valid(row[column], least) for column, least in flags):
                samples.skip(NOT_VALID, self._line)
            else:
                time = self._time(row, layout, header)
                values = [
                    math.nan
                    if MISSING.fullmatch(cell)
                    else self._numbers.read(cell, header[column])
                    for cell, column in zip(cells[1:], columns, strict=True)
                ]
                for column, identity in watched.items():
                    identity.see(row[column].strip(), time)
                samples.add(time, values, self._line)

    def _time(self, row: list[str], layout: Columns, header: list[str]) -> float:
        cell, heading = row[layout.time].strip(), header[layout.time]
        if ":" in cell:
            return read_date(cell, heading)
        time = self._numbers.read(cell, heading)
        if layout.nanoseconds is not None:
            return time + 1e-9 * self._numbers.read(row[layout.nanoseconds].strip(), "nanosec")
        self._seconds = self._seconds or next(s for least, s in _EPOCH_UNITS if abs(time) >= least)
        return time * self._seconds
