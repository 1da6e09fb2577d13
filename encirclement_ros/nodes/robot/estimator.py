"""The estimator node: where the target and its plane are, from own sight or from neighbours."""

from __future__ import annotations

import importlib.util
from functools import partial
from typing import Any

from encirclement_ros.errors import InputError
from encirclement_ros.estimation.target import TargetEstimator
from encirclement_ros.messages import Health, Level
from encirclement_ros.nodes.runtime.clocks import SimulatedClock
from encirclement_ros.nodes.runtime.host import Host, spin
from encirclement_ros.nodes.runtime.node import RobotNode
from encirclement_ros.settings.sensor import SensorSettings
from encirclement_ros.wire import topics
from encirclement_ros.wire.detections import DetectionReader
from encirclement_ros.wire.sensing import GIMBAL_ATTITUDE, TARGET_BELIEF, sighting_topic


class EstimatorNode(RobotNode):
    SECTIONS = (
        "rate", "informed", "sensing", "estimator", "network", "plane", "vehicle", "sensor",
        "targets", "controller", "rings", "ring",
    )  # fmt: skip

    def __init__(self, host: Host, namespace: str | None = None) -> None:
        super().__init__(host, "estimator", namespace)
        start_time = 0.0 if isinstance(self.clock, SimulatedClock) else None
        self.estimator = estimator = TargetEstimator(self.setup, start_time)
        self._estimates = self.advertise(topics.TARGET_ESTIMATE)
        self._beliefs = self.advertise(TARGET_BELIEF) if self.setup.fuses else None
        self._neighbours = (
            self.peers(TARGET_BELIEF, estimator.receive_belief)
            if self.setup.fuses
            else self.peers(topics.TARGET_ESTIMATE, estimator.receive_estimate)
        )
        self._detections: DetectionReader | None = None
        if self.setup.sensor is not None:
            self._listen_to_sensor(self.setup.sensor)
        self.listen(topics.LINKS, estimator.receive_links)
        self._shares_frame = self.setup.sensing == "global"
        if not self._shares_frame:
            self.listen(topics.TRACKS, estimator.receive_tracks)
        elif self.setup.informed:
            for name in self.setup.target_names:
                self.listen(topics.target_odom(name), partial(estimator.receive_any_target, name))
        self.every(self.setup.rate, self._tick)

    def _listen_to_sensor(self, sensor: SensorSettings) -> None:
        estimator = self.estimator
        self.listen(topics.ODOM, estimator.receive_odometry)
        if sensor.gimbal:
            self.listen(GIMBAL_ATTITUDE, estimator.receive_gimbal)
        if not sensor.reads_detections:
            self.listen(sighting_topic(sensor), estimator.receive_sighting)
            return
        if importlib.util.find_spec("vision_msgs") is None:
            fix = "install ros-$ROS_DISTRO-vision-msgs"
            raise InputError(f"sensor.topic_type: {sensor.topic_type} needs vision_msgs; {fix}")
        self._detections = reader = DetectionReader(sensor)

        def receive(message: Any, now: float) -> None:
            for sighting in reader.read(message):
                estimator.receive_sighting(sighting, now)

        self.listen(reader.detections, receive)
        self.listen(reader.camera_info, lambda info, _: reader.receive_camera(info))

    def _tick(self, now: float) -> None:
        self.count_tick(now)
        estimate = self.estimator.tick(now)
        if estimate is not None:
            self._estimates.send(estimate)
        if self._beliefs is not None and self.estimator.belief is not None:
            self._beliefs.send(self.estimator.belief)
        if self._shares_frame:
            self._neighbours.follow(self.estimator.links, now)

    def health(self) -> Health:
        health = self.with_loop_rate(self.estimator.health())
        if self._detections and self._detections.problem:
            return health._replace(level=Level.ERROR, message=self._detections.problem)
        return health


def main() -> int:
    return spin(EstimatorNode)
