"""A table's cells as numbers and times, however they are spelt."""

from __future__ import annotations

import math
import re
from datetime import datetime, timezone

from encirclement_ros.settings.fields import quote

MISSING = re.compile(r"-?(nan|inf|infinity)?|#?n/?a|null|none|#[\w/]+[!?]", re.IGNORECASE)
_GROUPED = re.compile(r"[-+]?\d{1,3}([.,' \xa0\u202f])\d{3}(?:\1\d{3})*(?!\1)([.,]\d+)?")
_DATE = re.compile(
    r"(?:(\d{4})[-/](\d\d?)[-/](\d\d?)[T ])?(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?)"
    r" ?(?:Z|UTC|([-+])(\d\d):?(\d\d)?)?"
)


class BadCellError(ValueError):
    """Its text names the column, the cell and the fix."""


class Numbers:
    """Reads one file's numbers, which must agree on their decimal mark."""

    def __init__(self) -> None:
        self._decimal_mark = ""

    def read(self, cell: str, heading: str) -> float:
        text = cell.replace("\N{MINUS SIGN}", "-")
        if (grouped := _GROUPED.fullmatch(text)) and (
            grouped[2] or grouped[1] not in ".," or text.count(grouped[1]) > 1
        ):
            text = text.replace(grouped[1], "")
        mark = "." if "." in text else "," if "," in text else ""
        self._decimal_mark = self._decimal_mark or mark
        if mark and mark != self._decimal_mark:
            raise BadCellError(
                f"{quote(heading)} is {quote(cell)}, but earlier numbers have the decimal mark "
                f"{self._decimal_mark!r}; use one mark, and none for thousands"
            )
        try:
            value = float(text.replace(",", "."))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise BadCellError(f"{quote(heading)} is {quote(cell)}; write a number, such as 1.5")
        return value


def read_date(cell: str, heading: str) -> float:
    """Return a date with its time, or a time of day, in seconds. With no zone it is UTC."""
    # Not datetime.fromisoformat: Python 3.10's takes neither Z nor most fractions.
    if match := _DATE.fullmatch(cell):
        year, month, day, hour, minute = (int(part or 1) for part in match.groups()[:5])
        zone = (int(match[8] or 0) * 3600 + int(match[9] or 0) * 60) * int(f"{match[7] or ''}1")
        try:
            start = datetime(
                year if match[1] else 1970, month, day, hour, minute, 0, 0, timezone.utc
            )
            return start.timestamp() + float(match[6].replace(",", ".")) - zone
        except ValueError:
            pass
    raise BadCellError(
        f"{quote(heading)} is {quote(cell)}; write seconds, or a date such as 2025-05-31T14:30:00Z"
    )
