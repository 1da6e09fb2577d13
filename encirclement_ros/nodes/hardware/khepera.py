"""The Khepera's driver node: `cmd_vel` in, `odom` and `battery_state` out."""

from __future__ import annotations

import threading
import time

from encirclement_ros.commands import BaseCommand
from encirclement_ros.drivers.khepera.driver import KheperaDriver
from encirclement_ros.drivers.poses import OdomFrame
from encirclement_ros.drivers.wheels import WheelCorrection
from encirclement_ros.errors import EXIT_FAILED, InputError
from encirclement_ros.messages import Health, Level
from encirclement_ros.nodes.runtime.host import Host, spin
from encirclement_ros.nodes.runtime.node import RobotNode
from encirclement_ros.wire import topics
from encirclement_ros.wire.conversions import BodyTwist, write_time
from encirclement_ros.wire.hardware import BATTERY

_IDLE_PERIOD = 0.06
"""Each command sets off an exchange with the robot. Without any, they come this often, s."""


class KheperaNode(RobotNode):
    """The link has a thread of its own, because every exchange waits for the robot's reply."""

    SECTIONS = ("connection", "vehicle")

    def __init__(self, host: Host, namespace: str | None = None) -> None:
        super().__init__(host, "khepera_driver", namespace)
        connection = self.setup.connection
        if connection.port is None:
            raise InputError("no robot to drive; set connection.driver to khepera, and its port")
        self._driver = KheperaDriver(connection.port, connection.baud_rate)
        self._frame = OdomFrame(connection.origin)
        odom = topics.ODOM.renamed(connection.wheel_odometry_topic)
        self._poses, self._batteries = self.advertise(odom), self.advertise(BATTERY)
        self._poses.message.child_frame_id = self.robot
        self._correction: WheelCorrection | None = None
        # With motion capture, `odom` is the pose source's.
        if connection.calibration and not connection.mocap_topic:
            self._correction = WheelCorrection(self.setup.vehicle, connection.calibration)
            self._corrected = self.advertise(topics.ODOM)
            self._corrected.message.child_frame_id = self.robot
        self._wake = threading.Event()
        self._health = Health(Level.OK, f"connecting to {connection.port}", {})
        self.listen(topics.CMD_VEL, self._receive_command)
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def _receive_command(self, twist: BodyTwist, _: float) -> None:
        self._driver.command(BaseCommand(twist[1][0], twist[2]))
        self._wake.set()

    def _run(self) -> None:
        while not self.host.stopping:
            self.host.attempt(self._exchange)
            self._wake.wait(_IDLE_PERIOD)
            self._wake.clear()
        if not self._driver.close():
            self.get_logger().error("the stop was not confirmed: the wheels may still be turning")
            self.host.stop(EXIT_FAILED)

    def _exchange(self) -> None:
        odometry = self._driver.cycle()
        self._health = self._driver.health()
        if odometry is not None:
            stamp = self.now() - (time.monotonic() - odometry.stamp)
            pose = self._frame.to_world(odometry._replace(stamp=stamp))
            self._poses.send(pose)
            if self._correction is not None:
                self._corrected.send(self._correction.odometry(pose))
        if (battery := self._driver.take_battery()) is not None:
            write_time(self.now(), self._batteries.message.header.stamp)
            self._batteries.send(battery)

    def health(self) -> Health:
        return self._health

    def begin_shutdown(self) -> None:
        self._wake.set()

    def may_exit(self) -> bool:
        return not self._thread.is_alive()


def main() -> int:
    return spin(KheperaNode)
