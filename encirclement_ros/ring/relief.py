"""Relief: a spare takes the place of the robot whose battery will run low first.

The spare decides, and names that robot in its beacons. The robot leaves once the spare is on the
circle, or when it must. Only a robot that is heard is relieved, so silence launches nothing.
"""

from __future__ import annotations

import math
from typing import Final

from encirclement_ros.messages import Beacon, ReliefState, TrackerStatus
from encirclement_ros.ring.endurance import Endurance
from encirclement_ros.ring.roster import MISSED_BEACONS
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.states import Duty, Request, TrackerState, is_parked

_LEAST_CHARGE: Final = 0.4
"""A spare needs this much of a battery above the level at which it lands."""
_CHANGED: Final = 0.1
"""A charge that has risen by this much is that of another battery."""
HANDS_OFF: Final = 10.0
"""For so long, s, a robot stays down after its battery has been changed."""
_SUSTAINED: Final = 2.0
"""For so long, s, a reason to launch or to leave must last: readings sag, and beacons are late."""
_NEVER: Final = 1e6
"""s."""
_AT_WORK: Final = (TrackerState.TAKING_OFF, TrackerState.FOLLOWING, TrackerState.STOPPED)


class Relief:
    """Times are on the steady timeline. Without spares, a robot just leaves in good time."""

    def __init__(self, setup: RobotSetup) -> None:
        self._name, self._places = setup.name, setup.places
        self._endurance = Endurance(setup.vehicle.endurance)
        self.state = ReliefState(sees_target=setup.informed or setup.sensor is not None)
        self._heard: dict[str, tuple[float, ReliefState]] = {}
        """What each robot of its ring last said, after the time until which that counts."""
        self._others: dict[str, ReliefState] = {}
        self._has_left = False
        """Whether it has left a place that nobody has taken."""
        self._duty, self._chosen = Duty.RING, ""
        self._needed_charge, self._ready_at = _LEAST_CHARGE, -math.inf
        self._wanted_since = math.inf

    @property
    def ring_is_full(self) -> bool:
        named = {other.relieves for other in self._others.values()}
        holders = sum(other.holds_place for n, other in self._others.items() if n not in named)
        return self._places is not None and holders >= self._places

    def hear(self, beacon: Beacon, own_ring: str | None, time: float) -> None:
        if beacon.relief is None or beacon.state.ring != own_ring:
            self._heard.pop(beacon.state.name, None)
        else:
            self._heard[beacon.state.name] = (time + MISSED_BEACONS * beacon.period, beacon.relief)

    def update(
        self, time: float, status: TrackerStatus, trip: float, is_on_circle: bool, is_fit: bool
    ) -> Request:
        """`trip` is the time, s, between its home and the circle; `is_fit`, that it can start."""
        self._others = {name: said for name, (until, said) in self._heard.items() if time < until}
        duty, parked = status.duty, is_parked(status.state, status.duty)
        at_work = status.state in _AT_WORK and duty in (Duty.RING, Duty.MANUAL)
        relievers = [other for other in self._others.values() if other.relieves == self._name]
        if duty is Duty.RECHARGE and self._duty is not duty:
            self._has_left = True
        self._has_left &= duty in (Duty.RECHARGE, Duty.STANDBY) and not relievers
        self._duty = duty
        time_left = min(self._endurance.time_left(time, status.charge, parked) - trip, _NEVER)
        is_charged = self._is_charged(time, status.charge, parked)
        relieved = self._others.get(self._chosen)
        if duty is not Duty.STANDBY and not (at_work and relieved and relieved.holds_place):
            self._chosen = ""
        self.state = self.state._replace(
            holds_place=at_work or self._has_left,
            is_ready=duty is Duty.STANDBY and is_charged and is_fit,
            time_left=time_left,
            relieves=self._chosen if at_work else "",
            has_arrived=is_on_circle,
        )
        if duty is Duty.RING and any(other.has_arrived for other in relievers):
            return Request.RETURN
        request = Request.RETURN if at_work and time_left <= 0.0 else Request.NONE
        if self.state.is_ready:
            self._chosen = self._robot_to_relieve(trip)
            request = Request.LAUNCH if self._chosen else Request.NONE
        self._wanted_since = math.inf if request is Request.NONE else min(self._wanted_since, time)
        return request if time - self._wanted_since >= _SUSTAINED else Request.NONE

    def _is_charged(self, time: float, charge: float | None, parked: bool) -> bool:
        """One that has worked waits for another battery, and for the hands that put it in."""
        if not parked:
            self._needed_charge = max(_LEAST_CHARGE, (charge or 0.0) + _CHANGED)
            self._ready_at = time + HANDS_OFF
        elif self._ready_at > -math.inf if charge is None else charge < self._needed_charge:
            self._ready_at = time + HANDS_OFF
        return time >= self._ready_at

    def _robot_to_relieve(self, trip: float) -> str:
        """Return its name if it is time, and if this spare is the first in line."""
        team = self._others | {self._name: self.state}
        named = {each.relieves for each in team.values()}
        # One that holds a place from the ground has already had to leave.
        holders = sorted(
            (-math.inf if each.is_ready else each.time_left, name)
            for name, each in team.items()
            if each.holds_place and name not in named
        )
        if not holders:
            return ""
        first = holders[0][1]
        spares = sorted(
            (team[first].sees_target != each.sees_target, name)
            for name, each in team.items()
            if each.is_ready
        )
        # Batteries that would run low together, with too few spares, are relieved in turn.
        turn = max(0.0, self.state.time_left - trip) / len(holders) if holders[0][0] < _NEVER else 0
        is_time = any(
            time_left < trip + rank // len(spares) * turn
            for rank, (time_left, _) in enumerate(holders)
        )
        return first if is_time and spares[0][1] == self._name else ""
