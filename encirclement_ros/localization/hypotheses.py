"""The places that one robot without a track may be in, kept until all but one are ruled out."""

from __future__ import annotations

import cmath
from dataclasses import dataclass
from typing import Final

from encirclement_ros.localization.frames import Transform2D
from encirclement_ros.localization.registration import Option

_DECISIVE: Final = 3.0
"""A snapshot whose best explanation leads by this score counts fully against the others."""
_LEARNING_RATE: Final = 0.4
_BELIEVED: Final = 0.25
"""Doubt falls below this after three snapshots in a row that favour a hypothesis."""
_RULED_OUT: Final = 0.7
"""Doubt is below this from the first snapshot in which a hypothesis ties with the best."""
_FORGOTTEN: Final = 0.99
_DRIFT_ALLOWANCE: Final = 15.0
"""The slide that odometry explains, in typical errors: those of heading have a long lever."""


@dataclass(eq=False)
class _Hypothesis:
    frame: Transform2D | None
    """None: the robot is nowhere near."""
    doubt: float = 1.0
    """Running mean of how far it trails the best explanation: 0 not at all, 1 decisively."""
    slide: complex = 0.0j
    """How far the robot has had to move, beyond its odometry, to keep fitting here."""
    supported: bool = True


class Hypotheses:
    """Two things tell them apart: how well each explains a snapshot, and whether it stands still.

    A hypothesis is a frame, not a position. The true one moves only as odometry drifts.
    """

    def __init__(self, body_radius: float, odometry_drift: float) -> None:
        self._radius = body_radius
        self._drift = odometry_drift
        self._hypotheses: list[_Hypothesis] = []
        self._positions: tuple[complex, complex] | None = None

    def __len__(self) -> int:
        """Return how many places are still in the running."""
        return sum(hypothesis.frame is not None for hypothesis in self._contenders())

    def update(self, options: list[Option], position: complex, own_position: complex) -> None:
        """Weigh one snapshot's options, best first. Each position is in its robot's own frame."""
        previous, own_previous = self._positions or (position, own_position)
        self._positions = position, own_position
        travel = abs(position - previous) + abs(own_position - own_previous)
        allowance = 0.001 + _DRIFT_ALLOWANCE * self._drift * travel

        unsupported = list(self._hypotheses)
        for candidate, score in options:
            frame = candidate.frame if candidate else None
            known = next((h for h in unsupported if self._agree(h.frame, frame, position)), None)
            if known is None:
                known = _Hypothesis(frame)
                self._hypotheses.append(known)
            else:
                unsupported.remove(known)
            if frame and known.frame:
                slide = known.slide + frame.apply(position) - known.frame.apply(position)
                known.slide = slide * (1.0 - allowance / max(abs(slide), allowance))
            deficit = min((options[0].score - score) / _DECISIVE, 1.0)
            known.doubt += _LEARNING_RATE * (deficit - known.doubt)
            known.frame, known.supported = frame, True
        for hypothesis in unsupported:
            hypothesis.doubt += _LEARNING_RATE * (1.0 - hypothesis.doubt)
            hypothesis.supported = False
        self._hypotheses = [h for h in self._hypotheses if h.doubt < _FORGOTTEN]

    def has_slid(self, frame: Transform2D, position: complex) -> bool:
        """Return whether this frame continues a hypothesis that the odometry speaks against."""
        return any(
            abs(h.slide) > 0.7 * self._radius and self._agree(h.frame, frame, position)
            for h in self._hypotheses
        )

    def settled_frame(self) -> Transform2D | None:
        """Return the frame once only one is left, and the last snapshot still showed it."""
        contenders = self._contenders()
        if len(contenders) == 1 and contenders[0].doubt < _BELIEVED and contenders[0].supported:
            return contenders[0].frame
        return None

    def settled_position(self, position: complex) -> complex | None:
        """Return where the robot is if the hypotheses differ only in which way it faces."""
        contenders = self._contenders()
        points = [h.frame.apply(position) for h in contenders if h.frame is not None]
        if len(points) < len(contenders) or all(h.doubt >= _BELIEVED for h in contenders):
            return None
        mean = sum(points) / len(points)
        return mean if all(abs(point - mean) < self._radius for point in points) else None

    def _contenders(self) -> list[_Hypothesis]:
        return [hypothesis for hypothesis in self._hypotheses if hypothesis.doubt < _RULED_OUT]

    def _agree(self, one: Transform2D | None, other: Transform2D | None, position: complex) -> bool:
        if one is None or other is None:
            return one is other
        apart = abs(one.apply(position) - other.apply(position))
        return apart < self._radius and abs(cmath.phase(one.rotation / other.rotation)) < 0.15
