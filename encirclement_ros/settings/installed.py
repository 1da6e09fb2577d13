"""What other packages add by entry point. Nothing of theirs is imported until it is used."""

from __future__ import annotations

import functools
from importlib import metadata
from typing import Any

from encirclement_ros.errors import InputError


@functools.cache
def _entry_points() -> metadata.EntryPoints:
    return metadata.entry_points()  # type: ignore[return-value]


def installed(kind: str) -> dict[str, metadata.EntryPoint]:
    """Return the entry points of a kind, such as "platforms", by name."""
    entries = _entry_points().select(group=f"encirclement_ros.{kind}")
    return {entry.name: entry for entry in sorted(entries, key=lambda entry: entry.name)}


@functools.cache
def load_row(kind: str, name: str, row: type) -> Any:
    entry = installed(kind)[name]
    try:
        value = entry.load()
    except Exception as error:
        problem = f"{type(error).__name__}: {error}"
        raise InputError(
            f"{name}: {entry.value} cannot be loaded ({problem}); mend or remove its package"
        ) from None
    if not isinstance(value, row):
        raise InputError(f"{name}: {entry.value} is no {row.__name__}; make it one")
    return value
