"""Stops a base on `cmd_vel` when its tracker dies. It is a process of its own, to outlive that."""

from __future__ import annotations

import time

from encirclement_ros.drivers.watchdog import Watchdog
from encirclement_ros.geometry import ZERO
from encirclement_ros.messages import Health, Level
from encirclement_ros.nodes.runtime.host import Host, spin
from encirclement_ros.nodes.runtime.node import RobotNode
from encirclement_ros.timing import stale_after
from encirclement_ros.wire import topics
from encirclement_ros.wire.conversions import BodyTwist

_RATE = 20.0
_LONGEST_EXIT = 2.0
"""How long, s, it waits for a tracker that is ending too to stop the base itself."""


class WatchdogNode(RobotNode):
    SECTIONS = ("rate", "connection")

    def __init__(self, host: Host, namespace: str | None = None) -> None:
        super().__init__(host, "watchdog", namespace)
        connection = self.setup.connection
        stamped = connection.cmd_vel_type == "TwistStamped"
        topic = topics.CMD_VEL if stamped else topics.CMD_VEL_UNSTAMPED
        topic = topic.renamed(connection.cmd_vel_topic)
        self._watchdog = watchdog = Watchdog(stale_after(self.setup.period))
        self._commands = self.advertise(topic)
        self._stopping = self._has_acted = False
        self._exit_by = 0.0
        self.listen(topic, self._receive_command)
        self.listen(topics.TRACKER_STATUS, lambda status, _: watchdog.receive_status(status.state))
        self.every(_RATE, self._tick)

    def _receive_command(self, twist: BodyTwist, _: float) -> None:
        is_moving = any((*twist[1], twist[2]))
        self._has_acted &= not is_moving
        self._watchdog.receive_command(is_moving, time.monotonic())

    def _tick(self, now: float) -> None:
        self._stopping = self._watchdog.must_stop(time.monotonic())
        if self._stopping:
            self._has_acted = True
            self._commands.send((now, ZERO, 0.0))

    def health(self) -> Health:
        if self._has_acted:
            return Health(Level.ERROR, "the tracker fell silent, so the base was told to stop", {})
        return Health(Level.OK, "watching the tracker", {})

    def begin_shutdown(self) -> None:
        self._exit_by = time.monotonic() + _LONGEST_EXIT

    def may_exit(self) -> bool:
        return not (self._watchdog.is_needed or self._stopping) or time.monotonic() > self._exit_by


def main() -> int:
    return spin(WatchdogNode)
