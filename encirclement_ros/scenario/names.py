"""Which names a robot may have. Its name is its ROS namespace."""

from __future__ import annotations

import re
from collections.abc import Iterable

from encirclement_ros.settings.fields import quote

MAX_NAME_LENGTH = 64
RESERVED_NAMES = ("target", "team", "world", "ground")
"""These already stand for something else, in topics, frames, traces or contacts."""

_NAME = re.compile(r"[A-Za-z](_?[A-Za-z0-9])*_?")


def check_robot_name(name: str) -> str:
    """Return the name, or raise a ValueError that says what to use instead."""
    if len(name) > MAX_NAME_LENGTH:
        raise ValueError(f"{quote(name)} is too long; use at most {MAX_NAME_LENGTH} characters")
    if name in RESERVED_NAMES:
        raise ValueError(f"the name {name!r} is reserved; use another, such as '{name}_1'")
    if not _NAME.fullmatch(name):
        example = "_".join(re.findall(r"[A-Za-z0-9]+", name)) or "1"
        example = example if example[0].isalpha() else f"r{example}"
        raise ValueError(
            f"ROS cannot use {quote(name)} as a namespace; start with a letter and go on with "
            f"letters, digits or single underscores, as in {example!r}"
        )
    return name


def in_order(names: Iterable[str]) -> list[str]:
    """Return names as a person would sort them: r2 before r10."""

    def key(name: str) -> list[str]:
        return [part.zfill(12) if part.isdigit() else part for part in re.split(r"(\d+)", name)]

    return sorted(names, key=key)
