"""A robot's diagnostics, cut down to what an operator's commands and tables read."""

from __future__ import annotations

import contextlib
import math
import zlib
from collections.abc import Mapping

from encirclement_ros.geometry import Vector
from encirclement_ros.messages import ControllerStatus, Health
from encirclement_ros.radio.coding.items import Figures, NodeWords, Words
from encirclement_ros.states import Duty, TrackerState

COUNTS = ("wrong key", "damaged", "replayed")
"""Of the frames that a radio has refused."""
NUMBERS = (
    ("controller", "radius error (m)", 3),
    ("controller", "height error (m)", 3),
    ("controller", "phase error (rad)", 3),
    ("controller", "gap ahead (rad)", 3),
    ("controller", "off its place", 3),
    ("controller", "off its path (m)", 3),
    ("controller", "speed error (rad/s)", 3),
    ("controller", "phase rate (rad/s)", 2),
    ("controller", "changing (s)", 1),
    ("controller", "pose age (s)", 2),
    *(("radio", key, 0) for key in COUNTS),
)
"""The node, the key, and the decimals that travel."""
_POSITION = "position (m)"
_TEXTS = (
    *("state", "duty", "battery", "preflight", "at home", "platform", "ring", "radius"),
    *("orders", "target", "predecessor", "successor"),
)
_NODES = ("controller", "tracker", "estimator", "radio", "pose_source", "watchdog")
COMMON_WORDS = tuple(
    dict.fromkeys(
        (
            *("", "True", "False", "passes", "encircling", "holding", "speed", "point"),
            *("quadrotor", "diff_drive", *_TEXTS, *_NODES),
            *(each.value for each in (*TrackerState, *Duty)),
        )
    )
)
_ENDLESS = 1e9


def split(reports: Mapping[str, Health], task: ControllerStatus | None) -> tuple[Words, Figures]:
    """`reports` are by node. Only the two that say what the robot does tell of good health."""
    nodes = tuple(
        NodeWords(
            node,
            level,
            message if level or node in _NODES[:2] else "",
            tuple((key, values[key]) for key in _TEXTS if key in values),
        )
        for node, (level, message, values) in sorted(reports.items())
    )
    held = tuple(sorted(claim.name for claim in task.held or ())) if task else ()
    task = task and task._replace(held=None)
    checksum = zlib.crc32(repr((nodes, task, held)).encode()) & 0xFFFF

    def value(node: str, key: str) -> str:
        return reports[node].values.get(key, "") if node in reports else ""

    numbers = tuple(_number(value(node, key)) for node, key, _ in NUMBERS)
    position = _vector(value("controller", _POSITION))
    return Words(checksum, nodes, task, held), Figures(checksum, numbers, position)


def join(words: Words, figures: Figures) -> dict[str, Health]:
    reports = {node: Health(level, text, dict(values)) for node, level, text, values in words.nodes}
    for (node, key, decimals), number in zip(NUMBERS, figures.numbers, strict=True):
        if number is not None and node in reports:
            reports[node].values[key] = f"{number if number < _ENDLESS else math.inf:.{decimals}f}"
    if figures.position is not None and "controller" in reports:
        reports["controller"].values[_POSITION] = " ".join(f"{x:.3f}" for x in figures.position)
    return reports


def _number(text: str) -> float | None:
    with contextlib.suppress(ValueError):
        if not math.isnan(number := float(text)):
            return min(number, 2 * _ENDLESS)
    return None


def _vector(text: str) -> Vector | None:
    numbers = [number for number in map(_number, text.split()) if number is not None]
    return (numbers[0], numbers[1], numbers[2]) if len(numbers) == 3 else None
