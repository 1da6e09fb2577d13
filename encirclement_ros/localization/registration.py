"""Where could the robots that have no track be? Multiple registration of one snapshot.

Each robot's sightings are a rigid set of points, of which only one, the robot itself, has a name.
Laying a segment of that set on an equally long segment of the known points gives a candidate
frame. Scores are rough log-likelihood ratios against "this robot is nowhere near".
"""

from __future__ import annotations

import cmath
from collections.abc import Generator, Iterator
from itertools import combinations
from typing import Final, NamedTuple

import numpy as np

from encirclement_ros.localization.frames import Transform2D, fit_frame, position_at, sees_empty
from encirclement_ros.localization.messages import TARGET, Sightings

_PLACEMENT_COST: Final = 5.5
"""Two matches are used up in fixing a frame, and so prove little."""
_MATCH: Final = 4.0
_HEARSAY_COST: Final = 1.0
"""With only two matches, for each that is not a robot: two can see a thing, and not the same."""
_TARGET_PRIOR: Final = 2.5
"""For a target that sees the team and is seen by it. Two robots with the target between them
have nothing else to tell whether they face it or each other."""
_WORST_RESIDUAL_COST: Final = 1.5
_CONTRADICTION_COST: Final = 4.0
_BEAM_WIDTH: Final = 40
_BEAM_DEPTH: Final = 14.0
"""Partial explanations are kept up to this many, and this far behind the best."""
_MOST_CANDIDATES: Final = 12
_MOST_VERIFIED: Final = 40


class Layout(NamedTuple):
    """What is taken as known, in our frame."""

    bodies: tuple[complex, ...]
    """Robots that have a name, ourselves first."""
    anonymous: tuple[complex, ...]
    """What they see besides each other."""
    observers: tuple[tuple[Sightings, Transform2D], ...]


class Candidate(NamedTuple):
    score: float
    frame: Transform2D
    position: complex
    claimed: int | None
    """Index of the anonymous point that this robot would be."""
    discovered: tuple[complex, ...]
    """What it sees that the layout lacks."""


class Option(NamedTuple):
    """A place for one robot, or None for nowhere, and the best whole explanation that has it."""

    candidate: Candidate | None
    score: float


class _Explanation(NamedTuple):
    score: float
    places: dict[str, Candidate]
    layout: Layout
    """With those places filled."""
    tried: set[str]
    """The strangers that have already been tried on it."""


Scored = tuple[float, dict[str, Candidate]]
Search = Generator[None, None, list[Scored]]
"""Yields after each piece of work, so that a hard search can be spread over several scans."""


class Registration:
    """Weighs the places of each stranger, given that the others need places too."""

    def __init__(self, body_radius: float, range_noise: float) -> None:
        self._radius = body_radius
        self._tolerance = 0.02 + 2.0 * range_noise

    def search(self, layout: Layout, strangers: list[Sightings], time: float) -> Search:
        """Find the ways to place the strangers, each with its score."""
        fits = {}
        for stranger in strangers:
            found = self._candidates(layout, stranger, time)
            fits[stranger.name] = found[0].score if found else 0.0
            yield
        order = sorted(strangers, key=lambda stranger: -fits[stranger.name])
        beam = [_Explanation(0.0, {}, layout, set())]
        # The second pass is for those that overlap only with what a later one has brought in.
        for stranger in order * 2:
            beam = yield from self._branch(beam, stranger, time)

        target = next((one for one in strangers if one.name == TARGET), None)
        explanations = [(one.score + self._prior(one, target), one.places) for one in beam]
        explanations.sort(key=lambda explanation: -explanation[0])
        top_score, best = explanations[0]
        explanations[1:1] = [(top_score, places) for places in self._exchanges(best, strangers)]
        return explanations

    def options(self, explanations: list[Scored], name: str) -> list[Option]:
        """Return the distinct places that these explanations give one stranger, best first."""
        options: list[Option] = []
        for score, places in sorted(explanations, key=lambda explanation: -explanation[0]):
            place = places.get(name)
            if not any(self._same_place(place, option.candidate) for option in options):
                options.append(Option(place, score))
        return options

    def _same_place(self, one: Candidate | None, other: Candidate | None) -> bool:
        if one is None or other is None:
            return one is other
        turn = cmath.phase(one.frame.rotation / other.frame.rotation)
        return abs(one.position - other.position) < 1.5 * self._radius and abs(turn) < 0.2

    def _exchanges(
        self, places: dict[str, Candidate], strangers: list[Sightings]
    ) -> Iterator[dict[str, Candidate]]:
        """Yield these places with each pair of robots that see the same exchanged.

        The beam can be too narrow for these ties, of which a regular polygon is full.
        """
        placed = [one for one in strangers if one.name in places and one.name != TARGET]
        for one, other in combinations(placed, 2):
            turn = cmath.rect(1.0, other.heading - one.heading)
            overlay = Transform2D(turn, other.position - turn * one.position)
            if len(one.centres) == len(other.centres) and all(
                any(abs(overlay.apply(centre) - twin) < self._tolerance for twin in other.centres)
                for centre in one.centres
            ):
                here, there = places[one.name], places[other.name]
                yield places | {
                    one.name: there._replace(frame=there.frame.after(overlay)),
                    other.name: here._replace(frame=here.frame.after(overlay.inverse())),
                }

    def _branch(
        self, beam: list[_Explanation], stranger: Sightings, time: float
    ) -> Generator[None, None, list[_Explanation]]:
        """Return the best of these explanations, with the stranger in each place or left out."""
        name, branches = stranger.name, list(beam)
        for score, places, layout, tried in beam:
            if name in places or name in tried:
                continue
            tried.add(name)
            for place in self._candidates(layout, stranger, time):
                extended = _extended(layout, stranger, place)
                branches.append(
                    _Explanation(score + place.score, places | {name: place}, extended, set())
                )
            yield
        branches.sort(key=lambda branch: -branch.score)
        kept: list[_Explanation] = []
        for branch in branches:
            if len(kept) == _BEAM_WIDTH or branch.score < branches[0].score - _BEAM_DEPTH:
                break
            if not any(self._same_places(branch.places, other.places) for other in kept):
                kept.append(branch)
        return kept

    def _same_places(self, one: dict[str, Candidate], other: dict[str, Candidate]) -> bool:
        return one.keys() == other.keys() and all(
            place is other[name] or self._same_place(place, other[name])
            for name, place in one.items()
        )

    def _prior(self, explanation: _Explanation, target: Sightings | None) -> float:
        place = explanation.places.get(TARGET)
        if target is None or place is None or place.claimed is None:
            return 0.0
        seen, bodies = map(place.frame.apply, target.centres), explanation.layout.bodies
        return _TARGET_PRIOR * any(
            abs(one - body) < self._radius for one in seen for body in bodies
        )

    def _candidates(self, layout: Layout, stranger: Sightings, time: float) -> list[Candidate]:
        """Return the places that make this stranger's sightings likelier than none, best first."""
        theirs = (position_at(stranger, time), *stranger.centres)
        ours = layout.bodies + layout.anonymous
        candidates: list[Candidate] = []
        for pairs in self._correspondences(theirs, ours):
            candidate = self._verify(layout, stranger, theirs, ours, pairs)
            if candidate is not None:
                candidates.append(candidate)
        distinct: list[Candidate] = []
        for candidate in sorted(candidates, key=lambda candidate: -candidate.score):
            if not any(self._same_place(candidate, other) for other in distinct):
                distinct.append(candidate)
        return distinct[:_MOST_CANDIDATES]

    def _correspondences(
        self, their_points: tuple[complex, ...], our_points: tuple[complex, ...]
    ) -> list[tuple[tuple[int, int], ...]]:
        """Return the distinct sets of index pairs that a rigid motion aligns, largest first."""
        theirs, ours = np.array(their_points), np.array(our_points)
        their_segments, our_segments = theirs - theirs[:, None], ours - ours[:, None]
        # A segment of theirs is needed one way round only, as ours are tried both ways.
        their_lengths = np.triu(np.abs(their_segments))[:, :, None, None]
        our_lengths = np.abs(our_segments)
        fits = np.abs(their_lengths - our_lengths) < self._tolerance
        a, b, c, d = (fits & (their_lengths > self._radius) & (our_lengths > 0.0)).nonzero()
        if not len(a):
            return []
        rotations = our_segments[c, d] / their_segments[a, b]
        rotations /= np.abs(rotations)
        centred = theirs - (theirs[a] + theirs[b])[:, None] / 2
        moved = rotations[:, None] * centred + (ours[c] + ours[d])[:, None] / 2
        distances = np.abs(moved[:, :, None] - ours)
        matched = distances.min(axis=2) < 1.5 * self._tolerance
        rows = np.where(matched, distances.argmin(axis=2), -1).tolist()
        distinct = sorted(dict.fromkeys(map(tuple, rows)), key=lambda row: row.count(-1))
        return [
            tuple((their, our) for their, our in enumerate(row) if our >= 0)
            for row in distinct[:_MOST_VERIFIED]
        ]

    def _verify(
        self,
        layout: Layout,
        stranger: Sightings,
        theirs: tuple[complex, ...],
        ours: tuple[complex, ...],
        pairs: tuple[tuple[int, int], ...],
    ) -> Candidate | None:
        named, partners = len(layout.bodies), dict(pairs)
        if len(set(partners.values())) < max(len(pairs), 2) or partners.get(0, named) < named:
            return None
        frame = fit_frame([theirs[their] for their in partners], [ours[our] for _, our in pairs])
        points = [frame.apply(point) for point in theirs]
        score = -_PLACEMENT_COST
        for their, our in pairs:
            residual = min(abs(points[their] - ours[our]) / self._tolerance, 1.0)
            score += _MATCH - _WORST_RESIDUAL_COST * residual**2
        if len(pairs) == 2:
            score -= _HEARSAY_COST * sum(their > 0 and our >= named for their, our in pairs)

        for index, point in enumerate(ours):
            if index not in partners.values():
                if abs(point - points[0]) < 1.5 * self._radius:
                    return None
                score -= _CONTRADICTION_COST * sees_empty(stranger, frame, point)
        discovered = []
        for index, point in enumerate(points):
            if score <= 0.0:
                return None
            if index in partners:
                continue
            if any(sees_empty(*observer, point) for observer in layout.observers):
                score -= _CONTRADICTION_COST
            elif index and all(abs(point - known) > 2 * self._radius for known in ours):
                discovered.append(point)
        claimed = partners[0] - named if 0 in partners else None
        return Candidate(score, frame, points[0], claimed, tuple(discovered)) if score > 0 else None


def _extended(layout: Layout, stranger: Sightings, place: Candidate) -> Layout:
    kept = (point for index, point in enumerate(layout.anonymous) if index != place.claimed)
    return Layout(
        (*layout.bodies, place.position),
        (*kept, *place.discovered),
        (*layout.observers, (stranger, place.frame)),
    )
