"""A position topic of a PX4 flight log."""

from __future__ import annotations

import contextlib
import io
from pathlib import Path
from typing import Any

from encirclement_ros import extras
from encirclement_ros.errors import InputError
from encirclement_ros.settings.datum import Datum
from encirclement_ros.settings.world import TargetSettings
from encirclement_ros.sim.recordings.columns import LEAST_VALID
from encirclement_ros.sim.recordings.samples import NOT_VALID, Recording, Samples, choose_body

MAGIC = b"ULog\x01\x12\x35"
_DEFAULT = "vehicle_local_position"
_TOPICS = (
    _DEFAULT,
    "vehicle_local_position_groundtruth",
    "vehicle_global_position",
    "vehicle_global_position_groundtruth",
    "vehicle_odometry",
    "vehicle_visual_odometry",
    "vehicle_mocap_odometry",
)
_AXES = {
    ("x", "y", "z"): ("x", "y", "z"),
    ("position[0]", "position[1]", "position[2]"): ("x", "y", "z"),
    ("lat", "lon", "alt"): ("latitude", "longitude", "altitude"),
}


def read_ulog(path: Path, settings: TargetSettings, datum: Datum | None) -> Recording:
    log = _parse(path)
    topics = {
        topic.name: (topic.data, fields)
        for topic in log.data_list
        for fields in _AXES
        if topic.multi_id == 0 and topic.data.keys() >= {"timestamp", *fields}
    }
    if not topics:
        raise InputError(f"{path}: target.csv: the log has no {_DEFAULT}; give that of a flight")
    wanted = settings.body or (_DEFAULT if _DEFAULT in topics else None)
    data, fields = topics[choose_body(path, topics, wanted)]
    flags = [(data[name], least) for name, least in LEAST_VALID.items() if name in data]
    samples = Samples(path, settings, "m", "ned", "message", _AXES[fields], datum)
    rows = zip(*(data[name].tolist() for name in ("timestamp", *fields)), strict=True)
    for index, (microseconds, *position) in enumerate(rows):
        if all(values[index] >= least for values, least in flags):
            samples.add(microseconds * 1e-6, position, index + 1)
        else:
            samples.skip(NOT_VALID, index + 1)
    recording = samples.finish("its topic is empty; set target.body to another")
    if log.file_corruption:
        recording.warnings.append("the log is damaged; reading what it holds")
    return recording


def _parse(path: Path) -> Any:
    pyulog = extras.require("pyulog")
    # pyulog prints its complaints, and raises whatever a damaged byte happens to cause.
    with path.open("rb") as file, contextlib.redirect_stdout(io.StringIO()):
        try:
            return pyulog.ULog(file, list(_TOPICS))
        except Exception:
            raise InputError(
                f"{path}: target.csv: is a damaged PX4 log; copy it from the vehicle again"
            ) from None
