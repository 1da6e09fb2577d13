"""Reads the recorded path that `target.csv` names. docs/targets.md lists the formats."""

from __future__ import annotations

import functools
import re
import stat
from pathlib import Path

from encirclement_ros.errors import InputError
from encirclement_ros.report.storage.bag import storage_files
from encirclement_ros.settings.datum import Datum
from encirclement_ros.settings.world import TargetSettings
from encirclement_ros.sim.recordings import ulog
from encirclement_ros.sim.recordings.bag import read_bag
from encirclement_ros.sim.recordings.gpx import read_gpx
from encirclement_ros.sim.recordings.samples import Recording
from encirclement_ros.sim.recordings.table import encoding_of, read_table

MAX_BYTES = 2_000_000_000


def read_recording(settings: TargetSettings, datum: Datum | None = None) -> Recording:
    """Return the path in metres with z up. The checks and the simulator share one reading."""
    path = Path(settings.csv or "")
    try:
        if not path.exists():
            raise InputError(f"{path}: target.csv: no such file; give its path from the scenario")
        status = path.stat()
        if storage_files(path):
            return _read(path, settings, datum, (status.st_mtime_ns, status.st_size), True)
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path}: target.csv: is neither a file nor a bag; name one")
        if path.suffix == ".bag":
            raise InputError(f"{path}: target.csv: is a ROS 1 bag; convert it with rosbags-convert")
        if status.st_size > MAX_BYTES:
            raise InputError(f"{path}: target.csv: over {MAX_BYTES // 10**9} GB; keep fewer rows")
        return _read(path, settings, datum, (status.st_mtime_ns, status.st_size), False)
    except OSError as error:
        raise InputError(f"{path}: target.csv: cannot be read: {error.strerror}") from None


@functools.lru_cache(maxsize=1)
def _read(
    path: Path, settings: TargetSettings, datum: Datum | None, version: object, is_bag: bool
) -> Recording:
    if is_bag:
        return read_bag(path, settings, datum)
    with path.open("rb") as file:
        start = file.read(65536)
    if start.startswith(ulog.MAGIC):
        return ulog.read_ulog(path, settings, datum)
    encoding = encoding_of(start)
    text = start.decode(encoding, errors="replace").lstrip()
    if text.startswith("<") and re.search(r"<gpx[\s>]", text):
        return read_gpx(path, settings, datum, encoding)
    if text.startswith("<?xml"):
        raise InputError(f"{path}: target.csv: is XML, but not GPX; export it as GPX or CSV")
    return read_table(path, settings, datum)
