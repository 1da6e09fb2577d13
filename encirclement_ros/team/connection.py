"""Joins a running team: by radio if its scenario has one, and else on the ROS 2 graph."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import TYPE_CHECKING

from encirclement_ros import extras
from encirclement_ros.errors import InputError
from encirclement_ros.operation.live import LiveSession

if TYPE_CHECKING:
    from encirclement_ros.scenario.loader import ScenarioFile
    from encirclement_ros.scenario.schema import Scenario


@contextlib.contextmanager
def connect(namespace: str, scenario: str | None) -> Iterator[LiveSession]:
    """The scenario is loaded only once it is needed, which for a bare command is never."""

    def load() -> Scenario:
        from encirclement_ros.scenario.loader import load_scenario

        return load_scenario(str(scenario))

    session: LiveSession | None = None
    if scenario is not None:
        from encirclement_ros.radio.access import RadioAccess, is_switched_off
        from encirclement_ros.scenario.finding import find_scenario

        path = None
        with contextlib.suppress(InputError):
            path = find_scenario(scenario)
        if path and not is_switched_off() and (access := RadioAccess.in_file(path)):
            from encirclement_ros.radio.operator import RadioLink, RadioSession

            session = RadioSession(RadioLink(access, load))
    with contextlib.closing(session or _on_graph(namespace)) as joined:
        yield joined


def join(namespace: str, file: ScenarioFile | None) -> LiveSession:
    from encirclement_ros.radio.access import RadioAccess, is_switched_off
    from encirclement_ros.radio.operator import RadioLink, RadioSession

    if file and not is_switched_off() and (access := RadioAccess.of(file.scenario, str(file.path))):
        return RadioSession(RadioLink(access, lambda: file.scenario))
    return _on_graph(namespace)


def _on_graph(namespace: str) -> LiveSession:
    extras.require("rclpy")
    from encirclement_ros.nodes.operator.session import RosSession

    return RosSession(namespace)
