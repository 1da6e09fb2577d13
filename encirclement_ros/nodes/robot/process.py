"""A robot's nodes in one process, where a message between them costs least.

robot --ros-args -r __ns:=/r1     one robot
robot /r1 /r2 /r3                 several, for large simulated teams
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence

from rclpy.utilities import remove_ros_args

from encirclement_ros.errors import InputError
from encirclement_ros.nodes.robot.controller import ControllerNode
from encirclement_ros.nodes.robot.estimator import EstimatorNode
from encirclement_ros.nodes.robot.lockstep import LockstepTrackerNode
from encirclement_ros.nodes.runtime.host import Host, spin
from encirclement_ros.nodes.runtime.node import HostedNode

NodeClass = Callable[[Host, str | None], HostedNode]


def main(tracker: NodeClass = LockstepTrackerNode, extra: Sequence[NodeClass] = ()) -> int:
    def build(host: Host) -> None:
        namespaces = remove_ros_args(sys.argv)[1:]
        if wrong := [name for name in namespaces if not name.startswith("/")]:
            raise InputError(f"{wrong[0]!r} is no namespace; name each robot as in /r1")
        for namespace in namespaces or (None,):
            for make_node in extra:
                make_node(host, namespace)
            if EstimatorNode(host, namespace).setup.sensing == "onboard":
                from encirclement_ros.nodes.robot.localization import LocalizationNode

                LocalizationNode(host, namespace)
            ControllerNode(host, namespace)
            tracker(host, namespace)

    return spin(build)
