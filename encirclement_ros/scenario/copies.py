"""What the copies of a scenario on a team's computers must have in common."""

from __future__ import annotations

import json
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from encirclement_ros.settings.base import Section
from encirclement_ros.settings.claims import LARGEST_TEAM

_OF_THE_COMPUTER = {
    *("connection", "autostart", "duration", "verdict", "onboard", "tracker"),
    *("port", "key_file"),
}
_SIMULATED = {"seed", "wind", "mass_factor", "odometry", "battery_change", "endurance", "csv"}
_LONGEST_VALUE = 40


def shared_settings(scenario: Section) -> str:
    """Return as JSON the value of each such key that is not the default, as a short text."""
    return json.dumps(dict(_settings(scenario, "")), sort_keys=True)


def _settings(section: Section, prefix: str) -> Iterator[tuple[str, str]]:
    for name, value in section:
        key = prefix + name
        if name in _OF_THE_COMPUTER or name in _SIMULATED:
            continue
        if isinstance(value, Section):
            yield from _settings(value, f"{key}.")
        elif key in ("robots", "targets") and len(value) <= LARGEST_TEAM:
            for item in value:
                yield from _settings(item, f"{key}.{item.name}.")
        elif value != section.__fields__[name].default:
            yield key, _text(Path(value).name if key == "world.map" else value)


def _text(value: Any) -> str:
    text = json.dumps(value, sort_keys=True, default=lambda section: dict(_settings(section, "")))
    if len(text) <= _LONGEST_VALUE:
        return text
    return f"{text[: _LONGEST_VALUE - 12]}... {zlib.crc32(text.encode()):08x}"
