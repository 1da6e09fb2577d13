"""The tracker of a robot that can take any velocity at once."""

from __future__ import annotations

from encirclement_ros import geometry as geo
from encirclement_ros.commands import VelocityCommand
from encirclement_ros.compiled import mypyc_attr
from encirclement_ros.estimation import probe
from encirclement_ros.geometry import ZERO
from encirclement_ros.states import TrackerState
from encirclement_ros.tracking.base import Tracker


@mypyc_attr(allow_interpreted_subclasses=True)
class PointTracker(Tracker):
    _needs_orientation = False

    def _command(self, time: float, step: float) -> VelocityCommand:
        if self.state is not TrackerState.FOLLOWING:
            return VelocityCommand(ZERO)
        velocity = self._reference
        if self._fault:
            velocity = geo.scale(probe.DIRECTION, self.pose.probe_speed(time))
        self.pose.command(time, velocity)
        return VelocityCommand(velocity, self._turn_rate)
