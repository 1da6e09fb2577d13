"""A pose or fix topic of a ROS 2 bag, or a body on its /tf."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from pathlib import Path

from encirclement_ros.errors import InputError
from encirclement_ros.report.storage.bag import BagReader
from encirclement_ros.settings.datum import Datum
from encirclement_ros.settings.world import TargetSettings
from encirclement_ros.sim.recordings.samples import (
    NOT_VALID,
    Recording,
    Samples,
    choose_body,
    is_part,
)
from encirclement_ros.wire.conversions import Message, read_time, read_vector

_TRANSFORMS = "tf2_msgs/msg/TFMessage"
_FIX = "sensor_msgs/msg/NavSatFix"
_POSITIONS: dict[str, Callable[[Message], Message]] = {
    "geometry_msgs/msg/PointStamped": lambda message: message.point,
    "geometry_msgs/msg/PoseStamped": lambda message: message.pose.position,
    "geometry_msgs/msg/PoseWithCovarianceStamped": lambda message: message.pose.pose.position,
    "geometry_msgs/msg/TransformStamped": lambda message: message.transform.translation,
    "nav_msgs/msg/Odometry": lambda message: message.pose.pose.position,
    _TRANSFORMS: lambda transform: transform.transform.translation,
}


def read_bag(path: Path, settings: TargetSettings, datum: Datum | None = None) -> Recording:
    reader = BagReader(path)
    topics = [(topic, kind) for topic, kinds in sorted(reader.graph.items()) for kind in kinds]
    sources = {
        topic: (topic, kind) for topic, kind in topics if kind in _POSITIONS and kind != _TRANSFORMS
    }
    if (
        settings.body not in sources
        and ("/tf", _TRANSFORMS) in topics
        and (settings.body or not sources)
    ):
        for _, message, _ in reader.messages({("/tf", _TRANSFORMS)}):
            sources.update(
                {each.child_frame_id: ("/tf", _TRANSFORMS) for each in message.transforms}
            )
    # A pose goes before a fix, of which the body's name may be a part too.
    if not any(is_part(settings.body, name) if settings.body else True for name in sources):
        sources |= {topic: (topic, kind) for topic, kind in topics if kind == _FIX}
    if not sources:
        raise InputError(
            f"{path}: target.csv: the bag has no pose, odometry, fix or /tf; record one"
        )
    body = choose_body(path, sources, settings.body)
    kind = sources[body][1]
    axes = ("latitude", "longitude", "altitude") if kind == _FIX else ("x", "y", "z")
    samples = Samples(path, settings, "", "z", "message", axes, datum, ellipsoid=True)
    for number, (message, arrival) in enumerate(_messages(reader, sources[body], body), start=1):
        time = read_time(message.header.stamp) or arrival
        if kind != _FIX:
            samples.add(time, read_vector(_POSITIONS[kind](message)), number)
        elif message.status.status < 0:
            samples.skip(NOT_VALID, number)
        else:
            samples.add(time, (message.latitude, message.longitude, message.altitude), number)
    recording = samples.finish(f"there is no message of {body}; set target.body to another")
    if reader.cut_short:
        recording.warnings.append("the bag was cut short; reading what it holds")
    return recording


def _messages(
    reader: BagReader, source: tuple[str, str], body: str
) -> Iterator[tuple[Message, float]]:
    for _, message, arrival in reader.messages({source}):
        if source[1] == _TRANSFORMS:
            yield from (
                (each, arrival) for each in message.transforms if each.child_frame_id == body
            )
        else:
            yield message, arrival
