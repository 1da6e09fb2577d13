"""One robot's localiser: scans, odometry and the others' sightings in, named tracks out."""

from __future__ import annotations

import cmath
import itertools
import math
from collections import deque
from typing import Final, NamedTuple

from encirclement_ros import geometry as geo
from encirclement_ros.localization.beams import standardised
from encirclement_ros.localization.detector import Detector
from encirclement_ros.localization.frames import position_at
from encirclement_ros.localization.messages import TARGET, FreeSpace, Scan, Sightings
from encirclement_ros.localization.mounting import MountingCheck
from encirclement_ros.localization.strangers import Strangers
from encirclement_ros.localization.surfaces import Company, Surfaces
from encirclement_ros.localization.tracking import TrackSet
from encirclement_ros.messages import Health, Level, Odometry, Track, Tracks
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.timing import STALE_AFTER, Timeline

MOST_CENTRES: Final = 16
"""Only the nearest sightings are shared, which bounds the message and the search."""

_SENSOR_TIMEOUT: Final = 1.0


class LocalizerOutput(NamedTuple):
    sightings: Sightings
    """To be broadcast."""
    tracks: Tracks | None
    """For this robot's estimator and controller. None on the target, which only shares."""


def body_radius(setup: RobotSetup) -> float:
    """Return the radius, m, of a robot where the laser beams meet it."""
    return setup.onboard.body_radius or setup.vehicle.radius


class Localizer:
    def __init__(self, setup: RobotSetup) -> None:
        settings, radius = setup.onboard, body_radius(setup)
        self._setup = setup
        self._radius = radius
        self._transit = setup.network.delay + setup.network.jitter
        self._timeline = Timeline(setup.network.delay, setup.network.jitter)
        self._sensor_timeline = Timeline()
        self._detector = Detector(radius, settings.detection_range, settings.range_noise)
        self._mounting = MountingCheck(settings, radius)
        self._is_touched = False
        self._tracks = TrackSet(setup.name, settings, radius)
        self._strangers = Strangers(radius, settings)
        self._surfaces = Surfaces(radius, settings)
        self._last_places: dict[str, complex] = {}
        """Where each teammate was last seen. One that falls silent is still no part of the room."""
        self._sightings: dict[str, Sightings] = {}
        """The latest of each robot, ours too, with stamps in steady time."""
        self._odometry: deque[tuple[float, Odometry]] = deque(maxlen=64)
        self._time = -math.inf
        self._scan_time = -math.inf
        self._scan_problem = ""
        self._localized = False

    def reconfigure(self, setup: RobotSetup, now: float) -> None:
        """Nothing that the localiser reads can change while it runs."""

    def receive_odometry(self, odometry: Odometry, now: float) -> None:
        self.advance(now)
        is_finite = geo.is_finite_motion(odometry.position, odometry.velocity)
        if is_finite and geo.is_finite((*odometry.orientation, *odometry.body_rates)):
            time = self._sensor_timeline.sent_at(odometry.stamp, now, "the odometry")
            self._odometry.append((time, odometry))

    def receive_sightings(self, sightings: Sightings, now: float) -> None:
        name = sightings.name
        self.advance(now)
        if self._setup.name in (name, TARGET) or not _is_sound(sightings):
            return
        time = self._timeline.sent_at(sightings.stamp, now, name)
        previous = self._sightings.get(name)
        if previous is None or time > previous.stamp:
            if time != sightings.stamp or len(sightings.centres) > MOST_CENTRES:
                sightings = sightings._replace(stamp=time, centres=sightings.centres[:MOST_CENTRES])
            self._sightings[name] = sightings

    def receive_scan(self, scan: Scan, now: float) -> LocalizerOutput | None:
        """Return what to publish, or None if the scan is unusable or lacks odometry."""
        self.advance(now)
        self._scan_time, self._scan_problem = (
            self._time,
            self._mounting.problem or _scan_problem(scan),
        )
        if self._scan_problem or not self._odometry:
            return None
        time = self._sensor_timeline.sent_at(scan.stamp, now, "the scanner")
        self._is_touched = bool(len((scan.ranges == -math.inf).nonzero()[0]))
        scan = standardised(scan, self._setup.onboard, self._radius)
        own = self._observe(scan, time)
        if own is None:
            return None
        self._mounting.observe(scan, own.position, own.heading)
        self._sightings[own.name] = own
        stamp = now - (self._time - time)
        tracks = None
        if own.name != TARGET:
            tracks = self._localize(time, stamp)
            tracks = Tracks._make((*tracks[:-1], self._look_round(scan, own, tracks)))
        return LocalizerOutput(own if stamp == time else own._replace(stamp=stamp), tracks)

    def health(self) -> Health:
        own = self._sightings.get(self._setup.name)
        hypotheses = self._strangers.hypotheses
        values = {
            "in view": str(len(own.centres) if own else 0),
            "tracked": ", ".join(sorted(self._tracks.frames)),
            "hypotheses": ", ".join(f"{name}: {len(h)}" for name, h in hypotheses.items()),
            "uncertainty": f"{max(self._tracks.uncertainties.values(), default=0.0):.3f} m",
        }
        return Health(*self.condition(), values)

    def condition(self) -> tuple[Level, str]:
        """Return its health without the figures."""
        own = self._sightings.get(self._setup.name)
        if not self._odometry:
            return Level.WARN, "no odometry received yet on `odom`"
        if self._scan_time == -math.inf:
            return Level.WARN, "no scan received yet on `scan`"
        if self._time - self._scan_time > _SENSOR_TIMEOUT:
            return Level.ERROR, "the scans have stopped"
        if self._time - self._odometry[-1][0] > _SENSOR_TIMEOUT:
            return Level.ERROR, "the odometry has stopped, or is not finite"
        if self._scan_problem:
            return Level.ERROR, self._scan_problem
        if self._is_touched:
            advice = "if it is part of the robot, list it in onboard.laser_blind_sectors"
            return Level.WARN, f"something is too close for the scanner to measure; {advice}"
        if self._setup.name != TARGET and not self._localized:
            if TARGET not in self._sightings:
                return Level.WARN, "not localised: the target's localization node is not heard"
            if own is None or not own.centres:
                return Level.WARN, "not localised: no robot in view; turn it towards the team"
            if not self._sightings[TARGET].centres:
                return Level.WARN, "not localised: the target sees no robot; put one in front of it"
            return Level.WARN, "not localised: matching its sightings with the others'"
        if clock_problem := self._sensor_timeline.problem or self._timeline.problem:
            return Level.WARN, clock_problem
        return Level.OK, "sharing sightings" if self._setup.name == TARGET else "localised"

    def advance(self, now: float) -> None:
        """Let time pass, so that `health` notices when everything has fallen silent."""
        # Both timelines must see every reading, to agree on whether the clock has jumped.
        self._time = self._timeline.steady(now)
        self._sensor_timeline.steady(now)

    def _observe(self, scan: Scan, time: float) -> Sightings | None:
        """Return what the scan shows, in the odometry frame."""
        pose_time, odometry = self._odometry[-1]
        for earlier in reversed(self._odometry):
            if abs(earlier[0] - time) > abs(pose_time - time):
                break
            pose_time, odometry = earlier
        if abs(time - pose_time) > STALE_AFTER:
            return None
        velocity, turn_rate = geo.level(odometry.velocity), odometry.body_rates[2]
        position = geo.level(odometry.position) + velocity * (time - pose_time)
        heading = geo.yaw_of(odometry.orientation) + turn_rate * (time - pose_time)
        forward, left, mounting_yaw = self._setup.onboard.laser_pose
        origin = position + complex(forward, left) * cmath.rect(1.0, heading)
        # The robot turns under the scanner while it sweeps, which spreads or crowds the beams.
        skew = turn_rate * scan.time_increment
        if 0.0 < abs(skew) < abs(scan.angle_increment) / 2:
            scan = scan._replace(angle_increment=scan.angle_increment + skew)
        found = self._detector.detect(scan)
        facing = cmath.rect(1.0, heading + mounting_yaw)
        centres = tuple([origin + facing * centre for centre in found.centres[:MOST_CENTRES]])
        first_angle = heading + mounting_yaw + found.first_angle
        free_space = FreeSpace(origin, first_angle, found.sector_angle, found.clearances)
        return Sightings(time, self._setup.name, position, velocity, heading, centres, free_space)

    def _localize(self, time: float, stamp: float) -> Tracks:
        self._forget_the_silent(time)
        self._tracks.update(self._sightings)
        oldest = time - STALE_AFTER - self._transit - 0.05
        layout = self._tracks.layout(self._sightings, time, oldest)

        robots = {}
        for name, frame in self._tracks.frames.items():
            message = self._sightings[name]
            position = frame.apply(position_at(message, time))
            velocity = frame.rotation * message.velocity
            # Without news, the robot may have stopped or turned since.
            unheard = max(time - message.stamp - STALE_AFTER, 0.0) * abs(velocity)
            uncertainty = self._tracks.uncertainties[name] + unheard
            robots[name] = Track(name, _vector(position), _vector(velocity), uncertainty)
        unnamed = list(layout.anonymous)
        target = robots.pop(TARGET, None) or self._unoriented_target(unnamed)
        self._localized = target is not None
        strangers = [
            message
            for name, message in self._sightings.items()
            if name != self._setup.name and name not in self._tracks.frames
        ]
        if not self._tracks.disputed:
            for name, frame in self._strangers.identify(strangers, layout, time, oldest).items():
                self._tracks.add(self._sightings[name], frame)
        return Tracks(stamp, tuple(robots.values()), target, tuple(map(_vector, unnamed)))

    def _look_round(self, scan: Scan, own: Sightings, tracks: Tracks) -> tuple[geo.Vector, ...]:
        named = (*tracks.robots, *([tracks.target] if tracks.target else []))
        tracked = []
        for track in named:
            self._last_places[track.name] = place = geo.level(track.position)
            tracked.append((place, track.uncertainty))
        silent = self._last_places.keys() - self._sightings.keys()
        for name, centre in itertools.product(silent, own.centres) if silent else ():
            if abs(centre - self._last_places[name]) < 2 * self._radius:
                self._last_places[name] = centre
        team = Company(
            tracked,
            [self._last_places[name] for name in silent],
            list(map(geo.level, tracks.unnamed)),
            len(self._tracks.frames) == len(self._sightings) - 1 and not self._tracks.disputed,
        )
        origin, facing = own.free_space.origin, own.heading + self._setup.onboard.laser_pose[2]
        return self._surfaces.update(scan, origin, facing, own.stamp, team)

    def _forget_the_silent(self, time: float) -> None:
        earliest = time - self._setup.safety.peer_timeout - self._transit
        for name in [name for name, message in self._sightings.items() if message.stamp < earliest]:
            del self._sightings[name]
            self._strangers.hypotheses.pop(name, None)
            if name in self._tracks.frames:
                self._tracks.drop(name)

    def _unoriented_target(self, unnamed: list[complex]) -> Track | None:
        """Take the target out of `unnamed` if it is sure to be one of them.

        A team that starts as a regular polygon cannot tell who is who, nor which way the target
        faces, but it can tell where the target is. Standing still, it would never learn more.
        """
        hypotheses = self._strangers.hypotheses.get(TARGET)
        if hypotheses is None or not unnamed:
            return None
        message = self._sightings[TARGET]
        expected = hypotheses.settled_position(message.position)
        if expected is None:
            return None
        seen = min(unnamed, key=lambda point: abs(point - expected))
        if abs(seen - expected) > self._radius:
            return None
        unnamed.remove(seen)
        # Its velocity has no known direction, so a second's travel counts as uncertainty.
        uncertainty = 0.02 + abs(message.velocity)
        return Track(TARGET, _vector(seen), geo.ZERO, uncertainty)


def _vector(point: complex) -> geo.Vector:
    return (point.real, point.imag, 0.0)


def _is_sound(sightings: Sightings) -> bool:
    space = sightings.free_space
    total = sightings.position + sightings.velocity + sum(sightings.centres) + space.origin
    angles = sightings.heading + space.first_angle + space.sector_angle
    return cmath.isfinite(total + angles) and abs(space.sector_angle) > 1e-6


def _scan_problem(scan: Scan) -> str:
    if not len(scan.ranges):
        return "the scan has no ranges"
    if not (math.isfinite(scan.angle_min) and 1e-6 < abs(scan.angle_increment) < 0.5):
        return "the scan's angle_min or angle_increment is not usable; they must be in rad"
    if not 0.0 <= scan.range_min < scan.range_max:
        return "the scan's range_max must be greater than its range_min"
    return ""
