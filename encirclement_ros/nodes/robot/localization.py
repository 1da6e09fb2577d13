"""The localization node: where the others and the target are, from `scan` and `odom` alone."""

from __future__ import annotations

from encirclement_ros.localization.localizer import Localizer
from encirclement_ros.localization.messages import TARGET, Scan
from encirclement_ros.messages import Health
from encirclement_ros.nodes.runtime.host import Host, spin
from encirclement_ros.nodes.runtime.node import RobotNode
from encirclement_ros.wire import topics
from encirclement_ros.wire.onboard import SCAN, SIGHTINGS


class LocalizationNode(RobotNode):
    """In the namespace `target` it only shares the target's sightings."""

    SECTIONS = ("onboard", "network", "safety", "vehicle")

    def __init__(self, host: Host, namespace: str | None = None) -> None:
        super().__init__(host, "localization", namespace)
        self.localizer = Localizer(self.setup)
        self._sightings = self.advertise(SIGHTINGS)
        self.listen(topics.ODOM, self.localizer.receive_odometry)
        self.listen(SCAN, self._receive_scan)
        if self.robot != TARGET:
            self._tracks = self.advertise(topics.TRACKS)
            self.listen_to_team(SIGHTINGS, self.localizer.receive_sightings)

    def _receive_scan(self, scan: Scan, now: float) -> None:
        self.count_tick(now)
        if output := self.localizer.receive_scan(scan, now):
            self._sightings.send(output.sightings)
            if output.tracks is not None:
                self._tracks.send(output.tracks)

    def health(self) -> Health:
        self.localizer.advance(self.now())
        return self.with_loop_rate(self.localizer.health())


def main() -> int:
    return spin(LocalizationNode)
