"""Onboard sensing in simulation: the sensors, and the localisers that read them."""

from __future__ import annotations

import cmath
import math
import zlib
from collections.abc import Iterable
from typing import TYPE_CHECKING, Final

import numpy as np

from encirclement_ros import geometry as geo
from encirclement_ros.localization.localizer import Localizer, body_radius
from encirclement_ros.localization.messages import TARGET, Scan, Sightings
from encirclement_ros.messages import Odometry, Tracks
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.sim import laser
from encirclement_ros.sim.onboard_odometry import DriftingOdometry
from encirclement_ros.sim.walkers import Walkers

if TYPE_CHECKING:
    from encirclement_ros.sim.world import World

_NO_ECHO: Final = {"standard": math.inf, "not_a_number": math.nan, "zero": 0.0}


def sensor_setups(scenario: Scenario) -> dict[str, RobotSetup]:
    """Return the robots' setups and the target's, which is built like the first robot."""
    setups = scenario.setups()
    return {**setups, TARGET: next(iter(setups.values())).copy(update={"name": TARGET})}


class OnboardSensors:
    """The scanner and the wheel odometry of every robot and of the target.

    True poses enter here, and leave only as ranges and as steps in the body frame.
    """

    def __init__(self, scenario: Scenario, world: World) -> None:
        self.origins: dict[str, geo.Vector] = {}
        """The first pose (x, y, yaw) of any robot whose odometry is not to start at zero."""
        self._world = world
        self._seed = scenario.seed
        self._settings = scenario.onboard
        radii = {name: body_radius(setup) for name, setup in sensor_setups(scenario).items()}
        walkers = {
            f"obstacles/{name}": obstacle.radius or 0.0
            for name, obstacle in scenario.world.moving.items()
            if obstacle.height > laser.HEIGHT
        }
        self._scene = laser.LaserScene(
            radii | walkers, scenario.world.obstacles, scenario.world.map
        )
        self._walkers = Walkers(scenario.world)
        self._odometers: dict[str, DriftingOdometry] = {}
        # Seeded by name, so that the order of the roster does not matter.
        self._noise = {
            name: np.random.default_rng([abs(scenario.seed), zlib.crc32(name.encode())])
            for name in radii
        }
        self._next_scan = 0

    def odometry(self, name: str) -> Odometry | None:
        """Return a robot's or the target's odometry, in its own frame; None if it is absent."""
        truth = self._world.true_odometry(name)
        if truth is None:
            return None
        if name not in self._odometers:
            self._odometers[name] = DriftingOdometry(
                self._settings.odometry_drift,
                f"{self._seed} odometry {name}",
                self.origins.get(name, geo.ZERO),
            )
        pose, faults = self._odometers[name].read(truth), self._world.faults
        return faults.spoil(name, pose, truth.stamp) if faults.active else pose

    def scans(self) -> dict[str, Scan]:
        """Return a scan of every robot present and of the target when one is due, else nothing."""
        time = self._world.time
        number = math.floor(time / laser.PERIOD + 1e-6)
        if number < self._next_scan:
            return {}
        self._next_scan = number + 1
        names = (*self._world.present, TARGET)
        truths = {name: truth for name in names if (truth := self._world.true_odometry(name))}
        for name in self._odometers.keys() - truths.keys():
            del self._odometers[name]  # If it is added again, it starts from zero.
        positions = {name: geo.level(truth.position) for name, truth in truths.items()}
        walkers = self._walkers.at(time).items()
        self._scene.place(
            positions | {f"obstacles/{n}": geo.level(at.position) for n, at in walkers}
        )
        return {name: self._scan(name, truth, time) for name, truth in truths.items()}

    def _scan(self, name: str, truth: Odometry, time: float) -> Scan:
        settings, faults = self._settings, self._world.faults.sizes(name, time)
        forward, left, turn = settings.laser_pose
        yaw = geo.yaw_of(truth.orientation)
        origin = geo.level(truth.position) + complex(forward, left) * cmath.rect(1.0, yaw)
        facing = yaw + turn + faults.get("scan_turn", 0.0)
        upside_down = settings.laser_upside_down != ("scan_flip" in faults)
        exact = self._scene.cast(name, origin, facing, upside_down)
        no_echo = _NO_ECHO[settings.laser_no_echo]
        scan = laser.measure(time, exact, settings.range_noise, self._noise[name], no_echo)
        if "scan_posts" in faults:
            scan.ranges[np.arange(laser.BEAMS) % 170 < 12] = faults["scan_posts"]
        if "scan_blank" in faults:
            scan.ranges[:] = math.nan
        return scan


class OnboardRig:
    """The sensors with a localiser behind each, for a host that carries their messages."""

    def __init__(self, scenario: Scenario, world: World) -> None:
        self.sensors = OnboardSensors(scenario, world)
        self.localizers: dict[str, Localizer] = {}
        self.tracks: dict[str, Tracks] = {}
        """The latest of each running robot."""
        self._world = world
        self._setups = sensor_setups(scenario)

    def odometry(self, name: str) -> Odometry | None:
        return self.sensors.odometry(name)

    def tick(self, running: Iterable[str]) -> list[tuple[str, Sightings, Tracks | None]]:
        """Hand any scans that are due to the robots whose software runs; return what they say."""
        scans, now = self.sensors.scans(), self._world.time
        if not scans:
            return []
        names = [name for name in (*running, TARGET) if name in scans]
        self.localizers = {
            name: self.localizers.get(name) or Localizer(self._setups[name]) for name in names
        }
        outputs = []
        for name, localizer in self.localizers.items():
            if odometry := self.odometry(name):
                localizer.receive_odometry(odometry, now)
            if output := localizer.receive_scan(scans[name], now):
                outputs.append((name, output.sightings, output.tracks))
        self.tracks = {name: tracks for name, _, tracks in outputs if tracks}
        return outputs

    def deliver(self, receiver: str, sightings: Sightings) -> None:
        if localizer := self.localizers.get(receiver):
            localizer.receive_sightings(sightings, self._world.time)

    def restart(self, name: str) -> None:
        """Make a robot forget all that its localiser knew."""
        self.localizers.pop(name, None)
