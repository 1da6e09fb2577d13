"""The life of the named tracks: followed while the sightings bear them out, dropped when not."""

from __future__ import annotations

from typing import Final

from encirclement_ros.geometry import wrap_angle
from encirclement_ros.localization.frame_filter import FrameFilter, Match, Slip
from encirclement_ros.localization.frames import Transform2D, position_at, sees_empty
from encirclement_ros.localization.messages import Sightings
from encirclement_ros.localization.registration import Layout
from encirclement_ros.settings.onboard import OnboardSettings

_STRIKES: Final = 3
"""Scans that must speak against a robot, with none for it between, before its track is dropped."""
_IDLE_DISTANCE_VARIANCE: Final = 0.001**2
_IDLE_ANGLE_VARIANCE: Final = 0.002**2
"""Gained per second even at rest, m^2 and rad^2: a robot can be nudged."""
_OWN_FRAME: Final = Transform2D()


class _Tally:
    """Sightings for and against each robot, as observer and as subject.

    The roles are counted apart because a robot that was turned on the spot is still seen where
    it should be.
    """

    def __init__(self) -> None:
        self.matches: list[Match] = []
        self.against: dict[tuple[str, str], int] = {}

    def contradict(self, name: str, role: str) -> None:
        self.against[name, role] = self.against.get((name, role), 0) + 1

    def excess(self) -> dict[str, int]:
        """Return contradictions minus matches in the worse role, of those who have no majority."""
        excess: dict[str, int] = {}
        for (name, role), count in self.against.items():
            count -= sum(getattr(match, role) == name for match in self.matches)
            if count >= excess.get(name, 0):
                excess[name] = count
        return excess


class TrackSet:
    """Every `sightings` argument holds the latest message of each robot, ours too, by name."""

    def __init__(self, own_name: str, settings: OnboardSettings, body_radius: float) -> None:
        self.uncertainties: dict[str, float] = {}
        self._own_name = own_name
        self._settings, self._drift_variance = settings, settings.odometry_drift**2
        self._deviation = 0.003 + 0.4 * settings.range_noise
        """Of a sighting from up to 1 m, m."""
        self._radius = body_radius
        self._filter = FrameFilter(own_name)
        self._used: dict[str, Sightings] = {}
        self._unexplained: dict[str, list[complex]] = {}
        self._strikes: dict[str, int] = {}

    @property
    def frames(self) -> dict[str, Transform2D]:
        return self._filter.frames

    @property
    def disputed(self) -> bool:
        """Whether the latest sightings spoke against somebody."""
        return bool(self._strikes)

    def add(self, sightings: Sightings, frame: Transform2D) -> None:
        self._filter.add(sightings.name, frame, frame.apply(sightings.position))

    def drop(self, name: str) -> None:
        self._filter.remove(name)
        for records in (self._used, self._unexplained, self._strikes, self.uncertainties):
            records.pop(name, None)
        if not self.frames:
            self._strikes.clear()

    def update(self, sightings: dict[str, Sightings]) -> None:
        """Fuse the messages that are new, then drop the tracks that they discredit."""
        frames = {self._own_name: _OWN_FRAME, **self.frames}
        positions = {name: frame.apply(sightings[name].position) for name, frame in frames.items()}
        fresh = [name for name in frames if sightings[name] is not self._used.get(name)]
        tally = _Tally()
        for name in fresh:
            self._associate(name, sightings, frames, tally)
        if self.frames:
            self._filter.predict(
                {name: self._slip(sightings[name], positions[name]) for name in frames}
            )
            excess = tally.excess() if tally.against else {}
            # A kidnapped robot's chance matches must not drag the others along.
            trusted = [m for m in tally.matches if excess.get(m.observer, 0) <= 0]
            self._filter.correct(trusted, positions)
            self.uncertainties = self._filter.uncertainties(positions)
            self._judge(excess, tally.matches)
        for name in fresh:
            self._used[name] = sightings[name]

    def layout(self, sightings: dict[str, Sightings], time: float, oldest: float) -> Layout:
        """Return who and what is where at `time`, from the scans taken since `oldest`."""
        frames = {self._own_name: _OWN_FRAME, **self.frames}
        bodies = [frame.apply(position_at(sightings[name], time)) for name, frame in frames.items()]
        points = list(bodies)
        observers = []
        for name, frame in frames.items():
            if name == self._own_name or (
                sightings[name].stamp >= oldest and name not in self._strikes
            ):
                observers.append((sightings[name], frame))
                for centre in self._unexplained.get(name, ()):
                    point = frame.apply(centre)
                    if all(abs(point - known) > 1.5 * self._radius for known in points):
                        points.append(point)
        return Layout(tuple(bodies), tuple(points[len(bodies) :]), tuple(observers))

    def _associate(
        self,
        name: str,
        sightings: dict[str, Sightings],
        frames: dict[str, Transform2D],
        tally: _Tally,
    ) -> None:
        """Pair one robot's sightings with the robots that it should be seeing."""
        message, frame = sightings[name], frames[name]
        centres = list(message.centres)
        for subject, subject_frame in frames.items():
            if subject == name:
                continue
            expected = subject_frame.apply(position_at(sightings[subject], message.stamp))
            local = frame.undo(expected)
            # Two bodies are at least a diameter apart, so within a radius there is only one.
            nearest, miss = None, self._radius
            for centre in centres:
                if (distance := abs(centre - local)) < miss:
                    nearest, miss = centre, distance
            if nearest is not None:
                centres.remove(nearest)
                reach = max(abs(local - message.position), 1.0)
                deviation = max(self._deviation * reach, miss / 3)
                tally.matches.append(
                    Match(name, subject, frame.apply(nearest), expected, deviation)
                )
            elif sees_empty(message, frame, expected):
                tally.contradict(name, "observer")
                tally.contradict(subject, "subject")
        self._unexplained[name] = centres

        if len(centres) == len(message.centres):
            # It sees none of the team. If it was carried off, what it does see is not there.
            for point in map(frame.apply, centres):
                others = (other for other in frames if other != name)
                if any(sees_empty(sightings[other], frames[other], point) for other in others):
                    tally.contradict(name, "observer")

    def _slip(self, message: Sightings, position: complex) -> Slip:
        previous = self._used.get(message.name, message)
        elapsed = max(message.stamp - previous.stamp, 0.0)
        distance = abs(message.position - previous.position)
        turn = abs(wrap_angle(message.heading - previous.heading))
        # Calibration errors add up faster than a random walk. These factors cover them over the
        # metre or so that a robot may go unseen.
        variance = self._drift_variance
        return (
            position,
            _IDLE_DISTANCE_VARIANCE * elapsed + 4.0 * variance * distance,
            _IDLE_ANGLE_VARIANCE * elapsed + variance * (12.0 * distance + 3.0 * turn),
        )

    def _judge(self, excess: dict[str, int], matches: list[Match]) -> None:
        for name in list(self._strikes):
            if name not in excess:
                self._strikes[name] -= 1
                if not self._strikes[name] or any(match.observer == name for match in matches):
                    del self._strikes[name]
        # One misplaced robot contradicts all who could see it. Blame only the worst.
        worst = max(excess.values(), default=0)
        for name in (name for name, count in excess.items() if count == worst):
            self._strikes[name] = self._strikes.get(name, 0) + 1

        lost = {name for name, strikes in self._strikes.items() if strikes >= _STRIKES}
        if lost:
            self._strikes.clear()
        limit = self._settings.max_uncertainty
        for name in list(self.frames):
            if name in lost or self._own_name in lost or self.uncertainties[name] > limit:
                self.drop(name)
