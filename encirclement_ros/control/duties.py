"""What a controller asks of its tracker by itself: to launch, to leave the ring, or to park."""

from __future__ import annotations

import math
from typing import Final

from encirclement_ros.control.behaviours.excursions import Excursions
from encirclement_ros.geometry import Vector
from encirclement_ros.messages import DutyRequest, ReliefState, TrackerStatus
from encirclement_ros.ring.beacon_timer import BeaconTimer
from encirclement_ros.ring.relief import Relief
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.states import Request

PERIOD: Final = 0.25
"""Between looks at the battery, and between repeats of a request, s."""


class Duties:
    def __init__(self, setup: RobotSetup, excursions: Excursions, beacons: BeaconTimer) -> None:
        self._excursions, self._beacons, self._has_spares = excursions, beacons, bool(setup.places)
        self.relief = Relief(setup)
        self._due = -math.inf

    @property
    def relief_state(self) -> ReliefState | None:
        """What its beacon is to say."""
        return self.relief.state if self._has_spares else None

    def is_due(self, time: float, status: TrackerStatus) -> bool:
        parks = self._excursions.request is Request.PARK
        return time >= self._due and (parks or self._has_spares or status.charge is not None)

    def request(
        self,
        time: float,
        status: TrackerStatus,
        circle: tuple[Vector, float],
        is_on_circle: bool,
        is_fit: bool,
    ) -> DutyRequest:
        """`circle` is a centre and a radius, m, and `is_fit` says that it could be started."""
        self._due, before = time + PERIOD - 1e-6, self.relief.state
        trip = self._excursions.home.trip_time(*circle)
        request = self.relief.update(time, status, trip, is_on_circle, is_fit)
        if self._has_spares and before != self.relief.state._replace(time_left=before.time_left):
            self._beacons.send_soon()
        if self._excursions.request is Request.PARK:
            request = Request.PARK
        return DutyRequest(status.stamp, request, self.relief.ring_is_full)
