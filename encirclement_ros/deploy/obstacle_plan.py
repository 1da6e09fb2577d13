"""The processes that tell real robots where the moving obstacles are."""

from __future__ import annotations

from collections.abc import Iterator

from encirclement_ros.deploy.plan import Process, robot_process
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.settings.connection import Connection, Origin
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.wire.topics import OBSTACLES, join


def obstacle_processes(scenario: Scenario, namespace: str) -> Iterator[Process]:
    """Yield a pose source for each obstacle whose connection names a topic."""
    for name, obstacle in scenario.world.moving.items():
        source = obstacle.connection
        if scenario.sensing == "global" and source and (source.odom_topic or source.mocap_topic):
            origin = source.origin or Origin(position=(*obstacle.position, 0.0), yaw=0.0)
            connection = Connection().copy(update=dict(source) | {"origin": origin})
            setup = RobotSetup(name=name, rate=scenario.rate, world_frame=scenario.world.frame)
            setup = setup.copy(update={"connection": connection})
            yield robot_process(setup, join(namespace, OBSTACLES), "pose_source")
