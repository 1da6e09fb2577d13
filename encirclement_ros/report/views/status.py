"""A running team as a table of text."""

from __future__ import annotations

from collections.abc import Sequence

from encirclement_ros.operation.status import RobotRow

_HEADINGS = (
    "ROBOT", "STATE", "RADIUS", "HEIGHT", "PHASE", "POSE AGE", "BATTERY", "NEIGHBOURS", "COMPLAINT",
)  # fmt: skip


def table(rows: Sequence[RobotRow]) -> list[str]:
    """Return the headings, and a line for each row."""
    cells = [_HEADINGS, *(tuple(map(printable, _cells(row))) for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.ljust, line, widths)).rstrip() for line in cells]


def printable(text: str) -> str:
    """Return a robot's text with nothing in it that a terminal would obey."""
    return "".join(character if character.isprintable() else " " for character in text)


def _cells(row: RobotRow) -> tuple[str, ...]:
    def shown(value: float | None, form: str) -> str:
        return "-" if value is None else form.format(value)

    return (
        row.name,
        row.state.replace("_", " "),
        shown(row.radius_error, "{:+.2f} m"),
        shown(row.height_error, "{:+.2f} m"),
        shown(row.phase_error, "{:+.2f} rad"),
        shown(row.pose_age, "{:.2f} s"),
        row.battery or "-",
        " ".join(filter(None, (row.predecessor, row.successor))) or "-",
        row.complaint,
    )
