"""The process that nodes live in: its executor, its clocks, and its orderly end."""

from __future__ import annotations

import gc
import os
import signal
import sys
import traceback
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import rclpy
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future

from encirclement_ros.deploy import LAUNCHER_VARIABLE
from encirclement_ros.errors import EXIT_BAD_INPUT, EXIT_FAILED, InputError
from encirclement_ros.nodes.runtime.clocks import SimulatedClock, WallClock
from encirclement_ros.nodes.runtime.parameters import warn_of_unused_parameters
from encirclement_ros.nodes.runtime.rclpy_internals import make_executor

if TYPE_CHECKING:
    from encirclement_ros.nodes.runtime.node import HostedNode

HOUSEKEEPING_PERIOD = 0.25
"""Seconds of wall time between two looks at each node's health, and at a request to stop."""
MOST_FAILURES = 10_000
"""Exceptions out of the executor, after which a process gives up on an orderly end."""


class Host:
    def __init__(self) -> None:
        self.nodes: list[HostedNode] = []
        self.wall_clock = WallClock()
        self.status = 0
        self.stopping = False
        self._simulated_clock: SimulatedClock | None = None
        self._told_nodes = self._was_done = False
        self._failures: set[str] = set()
        self._finished = Future()
        self._parent = os.getppid()
        self._launcher = os.environ.pop(LAUNCHER_VARIABLE, None)

    def simulated_clock(self, node: Node) -> SimulatedClock:
        if self._simulated_clock is None:
            self._simulated_clock = SimulatedClock(node)
        return self._simulated_clock

    def stop(self, status: int = 0) -> None:
        """End the process as soon as every node may exit. Asking again does not hurry it."""
        self.status = self.status or status
        self.stopping = True

    def fail(self, error: Exception) -> None:
        """Report an exception once, and stop in the orderly way: a tracker may have to land."""
        if isinstance(error, InputError | OSError):
            text, status = f"error: {error}\n", EXIT_BAD_INPUT
        else:
            text, status = "".join(traceback.format_exception(error)), EXIT_FAILED
        if text not in self._failures:
            self._failures.add(text)
            say(text.rstrip(), sys.stderr)
            self.stop(status)

    def attempt(self, action: Callable[..., object], *arguments: Any) -> None:
        try:
            action(*arguments)
        except Exception as error:
            self.fail(error)

    def run(self) -> None:
        executor = make_executor()
        self.wall_clock.every(self.nodes[0], HOUSEKEEPING_PERIOD, self._housekeep)
        for node in self.nodes:
            executor.add_node(node)
        # Otherwise a full collection walks every imported module, and a tick comes late.
        gc.freeze()
        for _ in range(MOST_FAILURES):
            # With no time-out, some builds of EventsExecutor spin in a loop and run nothing.
            self.attempt(executor.spin_until_future_complete, self._finished, 86_400.0)
            if self._finished.done():
                break
        executor.shutdown()

    def _housekeep(self, _: float) -> None:
        for node in self.nodes:
            self.attempt(node.housekeep)
            self.attempt(node.report_health)
        # A launcher that is killed leaves its nodes running, as does `ros2 launch` on SIGTERM.
        if self._launcher is not None and not _is_alive(int(self._launcher), self._parent):
            self.stop()
        if self.stopping:
            self._wind_down()

    def _wind_down(self) -> None:
        if not self._told_nodes:
            self._told_nodes = True
            for node in self.nodes:
                self.attempt(node.begin_shutdown)
        # Exit at the second look. Subscribers drop what a publisher that has gone sent last, and
        # that may be a touchdown, or the command that stops the motors.
        done = all(node.may_exit() for node in self.nodes)
        if done and self._was_done and not self._finished.done():
            self._finished.set_result(None)
        self._was_done = done


def _is_alive(launcher: int, parent: int) -> bool:
    try:
        os.kill(launcher, 0)
    except OSError:
        return False
    # A launcher that nobody has waited for still has its id, but no longer its children.
    return os.getppid() == parent


def say(line: str, stream: Any = None) -> None:
    """Print a line. Whoever read our output may be gone, and that must not stop a landing."""
    try:
        # In one write, because other processes share the pipe.
        print(line + "\n", end="", file=stream, flush=True)
    except OSError:
        return


def spin(build: Callable[[Host], object]) -> int:
    """Run the nodes that `build` makes until a signal or `Host.stop`, and return the status."""
    host = Host()
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda *_: host.stop())
    # Our launch files hold Ctrl-C back until here, as it would draw a traceback from an import.
    signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT})
    # rclpy's own handlers would close the publishers before a stop could be sent.
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    if not host.stopping:
        host.attempt(build, host)
    if host.nodes and host.status == 0:
        warn_of_unused_parameters(host.nodes)
        host.run()
        for node in host.nodes:
            host.attempt(node.close)
    for node in host.nodes:
        node.destroy_node()
    rclpy.try_shutdown()
    # Python restores the default handlers while it exits, and those would report a kill.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    return host.status
