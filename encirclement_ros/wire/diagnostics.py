"""The robots' own reports among the statuses on /diagnostics."""

from __future__ import annotations

from collections.abc import Iterator

from encirclement_ros.messages import Health, Level
from encirclement_ros.wire.conversions import Message
from encirclement_ros.wire.topics import join


def robot_reports(message: Message, team: str) -> Iterator[tuple[str, str, Health]]:
    """Yield the robot, the node and the health of each status that is from a team's namespace."""
    for status in message.status:
        robot, _, node = status.name.partition(": ")
        if node and robot != "target" and status.hardware_id == join(team, robot):
            level = Level(min(status.level[0], Level.ERROR))
            yield (
                robot,
                node,
                Health(level, status.message, {v.key: v.value for v in status.values}),
            )
