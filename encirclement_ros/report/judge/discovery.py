"""Finds a team among the topics of a live graph or of a bag."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from encirclement_ros.wire import topics
from encirclement_ros.wire.topics import Topic
from encirclement_ros.wire.truth import GROUND_TRUTH

_ONLY_OUR_ROBOTS = (topics.VELOCITY_REFERENCE, topics.TRACKER_STATUS, topics.PHASE)

Graph = Mapping[str, Collection[str]]
"""The types of each topic, by its full name."""


class Source(NamedTuple):
    """One topic of one robot. `robot` is empty for the topics that the team shares."""

    path: str
    topic: Topic[Any]
    robot: str = ""


def find_team(graph: Graph, under: str = "/", *, any_odometry: bool = False) -> str | None:
    """Return the namespace of the first team at or below a namespace."""
    teams = {_parent(path) for path in _paths(graph, GROUND_TRUTH)}
    for topic in _ONLY_OUR_ROBOTS:
        teams |= {_parent(_parent(path)) for path in _paths(graph, topic)}
    if any_odometry and not teams:
        teams = {_parent(_parent(path)) for path in _paths(graph, topics.ODOM)}
    prefix = under.rstrip("/") + "/"
    return min((team for team in teams if f"{team}/".startswith(prefix)), default=None)


def find_robots(graph: Graph, team: str, *, any_odometry: bool = False) -> set[str]:
    """Return the names of a team's robots. Other robots on the network have `odom` too."""

    def having(*wanted: Topic[Any]) -> set[str]:
        namespaces = {_parent(path) for topic in wanted for path in _paths(graph, topic)}
        names = {space.rpartition("/")[2] for space in namespaces if _parent(space) == team}
        return names - {"", "target"}

    return having(*_ONLY_OUR_ROBOTS) or (having(topics.ODOM) if any_odometry else set())


def sources(team: str, robots: Collection[str], wanted: Collection[Topic[Any]]) -> list[Source]:
    return [
        Source(topic.path(team, robot), topic, robot)
        for topic in wanted
        for robot in (sorted(robots) if topic.scope == "robot" else [""])
    ]


def offered(graph: Graph, source: Source) -> bool:
    return source.topic.type in graph.get(source.path, ())


def _paths(graph: Graph, topic: Topic[Any]) -> list[str]:
    ending = f"/{topic.name}"
    return [path for path in graph if path.endswith(ending) and topic.type in graph[path]]


def _parent(path: str) -> str:
    return path.rpartition("/")[0] or "/"
