"""An operator with a node of its own, apart from whatever else its program does with rclpy."""

from __future__ import annotations

import contextlib
import itertools
import os
import time

import rclpy
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from encirclement_ros.nodes.operator.link import RosLink
from encirclement_ros.nodes.runtime.rclpy_internals import make_executor
from encirclement_ros.operation.live import LiveSession

_numbers = itertools.count(1)


class RosSession(LiveSession):
    link: RosLink

    def __init__(self, team: str) -> None:
        self._context = context = rclpy.Context()
        rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
        self.node = Node(
            f"operator_{os.getpid()}_{next(_numbers)}",
            context=context,
            use_global_arguments=False,
            start_parameter_services=False,
            enable_rosout=False,
        )
        self._executor = make_executor(context)
        self._executor.add_node(self.node)
        super().__init__(RosLink(self.node, team))

    def spin(self, duration: float) -> None:
        until = time.monotonic() + duration
        while (left := until - time.monotonic()) > 0.0:
            self._executor.spin_once(timeout_sec=left)

    def close(self) -> None:
        super().close()
        with contextlib.suppress(RuntimeError):
            self.link.flush()
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.try_shutdown()
