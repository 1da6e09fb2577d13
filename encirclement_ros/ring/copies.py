"""Finds teammates that were started from another version of the scenario, and how it differs."""

from __future__ import annotations

import json
import zlib
from typing import Final

from encirclement_ros.errors import InputError
from encirclement_ros.messages import Beacon, Setting
from encirclement_ros.ring.roster import MISSED_BEACONS
from encirclement_ros.settings.robot import RobotSetup

_DEFAULT: Final = "the default"


class CopyCheck:
    """Beacons carry a digest. Only robots that hear another digest spell their settings out."""

    def __init__(self, setup: RobotSetup) -> None:
        text = setup.shared_settings
        try:
            self._own = {key: str(value) for key, value in json.loads(text or "{}").items()}
        except (ValueError, AttributeError):
            raise InputError("shared_settings: is no JSON object; leave it out") from None
        self.digest = zlib.crc32(text.encode()) if text else None
        self._differing: dict[str, tuple[float, Beacon]] = {}
        """The last beacon of each robot whose copy differs, after the time until it counts."""

    def hear(self, beacon: Beacon, time: float) -> None:
        if self.digest is None or beacon.digest in (None, self.digest):
            self._differing.pop(beacon.state.name, None)
        else:
            self._differing[beacon.state.name] = (time + MISSED_BEACONS * beacon.period, beacon)

    def settings(self, time: float) -> tuple[Setting, ...] | None:
        """Return what the next beacon is to say."""
        return tuple(map(Setting._make, self._own.items())) if self._dissent(time) else None

    def problem(self, time: float) -> str:
        """Return why the robot must not start, or an empty string."""
        if (beacon := self._dissent(time)) is None:
            return ""
        other, own = beacon.state.name, self._own
        theirs = own if beacon.settings is None else dict(beacon.settings)
        keys = sorted(key for key in {*own, *theirs} if own.get(key) != theirs.get(key))
        details = [
            f"{key} is {own.get(key, _DEFAULT)} here and {theirs.get(key, _DEFAULT)} there"
            for key in keys[:3]
        ]
        found = f": {', '.join(details)}" if details else ""
        return f"its scenario differs from {other}'s{found}; give every computer the same file"

    def _dissent(self, time: float) -> Beacon | None:
        recent = (beacon for until, beacon in self._differing.values() if time < until)
        return min(recent, key=lambda beacon: beacon.state.name, default=None)
