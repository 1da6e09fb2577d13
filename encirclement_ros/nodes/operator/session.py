"""An operator with a node of its own, apart from whatever else its program does with rclpy."""

from __future__ import annotations

import contextlib
import itertools
import os
import threading
import time
from collections.abc import Iterator

import rclpy
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from encirclement_ros.nodes.operator.link import RosLink
from encirclement_ros.nodes.runtime.rclpy_internals import make_executor
from encirclement_ros.operation.operator import Errand, Operator, Result, step

_STEP = 0.01
"""Between two steps of an errand, s."""
_IDLE_PERIOD = 0.05
"""Between two turns of the thread that listens while the program does something else, s."""
_numbers = itertools.count(1)


class RosSession:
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
        self.link = RosLink(self.node, team)
        self.operator = Operator(self.link)
        self._lock, self._closing = threading.RLock(), threading.Event()
        self._listener: threading.Thread | None = None

    def listen_meanwhile(self) -> None:
        """Keep hearing the team between errands, or old reports would pass for new ones."""
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    def spin(self, duration: float) -> None:
        until = time.monotonic() + duration
        while (left := until - time.monotonic()) > 0.0:
            self._executor.spin_once(timeout_sec=left)

    def finish(self, errand: Errand[Result]) -> Result:
        """Run an errand to its end. Another thread's, such as an emergency, runs beside it."""
        while True:
            with self._lock:
                if ended := step(errand):
                    return ended[0]
                self.spin(_STEP)
            time.sleep(0)

    def close(self) -> None:
        self._closing.set()
        if self._listener is not None:
            self._listener.join()
        with contextlib.suppress(RuntimeError):
            self.link.flush()
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.try_shutdown()

    def _listen(self) -> None:
        while not self._closing.wait(_IDLE_PERIOD) and threading.main_thread().is_alive():
            with self._lock:
                self.spin(_STEP)


@contextlib.contextmanager
def connect(team: str) -> Iterator[RosSession]:
    with contextlib.closing(RosSession(team)) as session:
        yield session
