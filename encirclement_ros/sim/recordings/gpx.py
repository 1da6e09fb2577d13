"""A track of a GPX file, as phones and watches write it."""

from __future__ import annotations

import math
import re
from datetime import timezone
from pathlib import Path
from typing import Any

from encirclement_ros import extras
from encirclement_ros.errors import InputError
from encirclement_ros.settings.datum import Datum
from encirclement_ros.settings.world import TargetSettings
from encirclement_ros.sim.recordings.samples import Recording, Samples, choose_body

MAX_BYTES = 100_000_000
"""gpxpy holds the whole document in memory."""


def read_gpx(path: Path, settings: TargetSettings, datum: Datum | None, encoding: str) -> Recording:
    tracks: dict[str, list[Any]] = {}
    for number, track in enumerate(_parse(path, encoding).tracks, start=1):
        if points := [point for segment in track.segments for point in segment.points]:
            name = (track.name or "").strip()
            tracks[name if name and name not in tracks else f"track {number}"] = points
    points = tracks[choose_body(path, tracks, settings.body)] if tracks else []
    if not any(point.time for point in points):
        raise InputError(
            f"{path}: target.csv: has no track with times such as 2025-05-31T14:30:00Z; "
            "export a recorded track, not a route or waypoints"
        )
    samples = Samples(
        path, settings, "m", "z", "point", ("latitude", "longitude", "altitude"), datum
    )
    for number, point in enumerate(points, start=1):
        if point.time is None:
            samples.skip("a missing time", number)
        elif point.type_of_gpx_fix == "none":
            samples.skip("no fix", number)
        else:
            time = point.time.replace(tzinfo=point.time.tzinfo or timezone.utc).timestamp()
            altitude = math.nan if point.elevation is None else point.elevation
            samples.add(time, (point.latitude, point.longitude, altitude), number)
    return samples.finish("its track is empty; record another")


def _parse(path: Path, encoding: str) -> Any:
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path}: target.csv: is GPX of over {MAX_BYTES // 10**6} MB; cut it")
    gpxpy = extras.require("gpxpy")
    text = path.read_text(encoding=encoding, errors="replace")
    if "<!ENTITY" in text:  # An entity can name another file, or fill the memory.
        raise InputError(f"{path}: target.csv: declares XML entities; remove its DOCTYPE")
    try:
        # The text is decoded by now, so the encoding that it declares would mislead.
        return gpxpy.parse(re.sub(r"\A\s*<\?xml[^>]*>", "", text))
    except (gpxpy.gpx.GPXException, ValueError) as error:
        cause = " ".join(str(error).split())[:200]
        raise InputError(f"{path}: target.csv: is damaged GPX ({cause}); export it again") from None
