"""The robots that are heard but have no track, and the search that gives them one."""

from __future__ import annotations

import math
from typing import Final

from encirclement_ros.localization.frames import Transform2D
from encirclement_ros.localization.hypotheses import Hypotheses
from encirclement_ros.localization.messages import Sightings
from encirclement_ros.localization.registration import Layout, Registration, Scored, Search
from encirclement_ros.settings.onboard import OnboardSettings

_PERIOD: Final = 0.25
_SLOW_PERIOD: Final = 0.95
_PATIENCE: Final = 5.0
"""A search that has got nowhere for this long, s, is repeated at the slow period."""
_SLIDE_COST: Final = 8.0
_PIECES_PER_SCAN: Final = 30
"""About 10 ms of work: the controller usually shares our thread."""


class Strangers:
    """In formation there are none, and this costs nothing."""

    def __init__(self, body_radius: float, settings: OnboardSettings) -> None:
        self.hypotheses: dict[str, Hypotheses] = {}
        self._radius = body_radius
        self._registration = Registration(body_radius, settings.range_noise)
        self._drift = settings.odometry_drift
        self._search: Search | None = None
        self._searched: set[str] = set()
        self._search_time = -math.inf
        self._change_time = -math.inf

    def identify(
        self, strangers: list[Sightings], layout: Layout, time: float, oldest: float
    ) -> dict[str, Transform2D]:
        """Do a scan's share of the search, and return the frames that have become certain.

        Sightings stamped before `oldest` are not searched with.
        """
        if not strangers:
            self._search = None
            return {}
        for stranger in strangers:
            if stranger.name not in self.hypotheses:
                self.hypotheses[stranger.name] = Hypotheses(self._radius, self._drift)
                self._search, self._change_time = None, time
        if self._search is None:
            period = _SLOW_PERIOD if time - self._change_time > _PATIENCE else _PERIOD
            if time - self._search_time < period:
                return {}
            recent = [stranger for stranger in strangers if stranger.stamp >= oldest]
            self._searched = {stranger.name for stranger in recent}
            self._search, self._search_time = self._registration.search(layout, recent, time), time
        try:
            for _ in range(_PIECES_PER_SCAN):
                next(self._search)
            return {}
        except StopIteration as finished:
            self._search = None
            return self._weigh(finished.value, strangers, layout.bodies[0], time)

    def _weigh(
        self, explanations: list[Scored], strangers: list[Sightings], own: complex, time: float
    ) -> dict[str, Transform2D]:
        positions = {one.name: one.position for one in strangers if one.name in self._searched}
        # One robot that would have to skate rules out the places of all the others with it.
        for index, (score, places) in enumerate(explanations):
            if any(
                self.hypotheses[name].has_slid(places[name].frame, positions[name])
                for name in places.keys() & positions.keys()
            ):
                explanations[index] = (score - _SLIDE_COST, places)
        settled = {}
        for name, position in positions.items():
            hypotheses = self.hypotheses[name]
            hypotheses.update(self._registration.options(explanations, name), position, own)
            if frame := hypotheses.settled_frame():
                settled[name], self._change_time = frame, time
                del self.hypotheses[name]
        return settled
