"""Calibrates simulated Kheperas that are built wrong, and runs their team with and without that.

Each wheel is 2% too large or too small, the wheel base 2% off, and the laser 1 cm and 2 degrees
from where the robot believes it to be. The directions differ from seed to seed.
"""

from __future__ import annotations

import argparse
import cmath
import math
import random
from collections.abc import Callable, Sequence

import numpy as np

from encirclement_ros import geometry as geo
from encirclement_ros.calibration.advice import shortcoming
from encirclement_ros.calibration.drive_log import DriveLog
from encirclement_ros.calibration.fit import WheelFit, fit_drive
from encirclement_ros.calibration.pattern import Pattern
from encirclement_ros.commands import BaseCommand
from encirclement_ros.drivers.frames import BodyPose
from encirclement_ros.drivers.wheels import WheelCorrection
from encirclement_ros.localization.localizer import Localizer
from encirclement_ros.localization.messages import Scan
from encirclement_ros.messages import Odometry
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.settings.connection import Calibration
from encirclement_ros.settings.presets import PRESETS
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.settings.world import Obstacle
from encirclement_ros.sim import laser
from encirclement_ros.sim.network import Network
from encirclement_ros.sim.robot import SimulatedRobot

KHEPERA = PRESETS["khepera3"]
SETUP = RobotSetup(name="r1", vehicle=KHEPERA)
PATTERN = Pattern(KHEPERA)
LASER = (0.02, 0.0, 0.0)
STEP, RADIUS = 0.05, 0.5
SLIP = 0.01 * KHEPERA.wheel_base / math.sqrt(2)
"""Of each wheel, m per square root of a metre: the heading wanders as in `encircle sim`."""
ROOM = [
    Obstacle(shape="box", position=position, size=size)
    for position, size in (
        ((2, 0), (0.05, 4)),
        ((-2, 0), (0.05, 4)),
        ((0, 2), (4, 0.05)),
        ((0, -2), (4, 0.05)),
        ((1.5, 1.4), (0.4, 0.3)),
    )
]


class Khepera:
    """It turns commands into wheel angles, and those into odometry, by the catalogue's figures."""

    def __init__(
        self, seed: int, position: complex = 0j, yaw: float = 0.0, flaw: float = 1
    ) -> None:
        self._chance = chance = random.Random(seed)
        self._noise = np.random.default_rng(seed)
        left, right, base = (1 + 0.02 * flaw * chance.choice((-1, 1)) for _ in range(3))
        self.left, self.right = left * KHEPERA.wheel_radius, right * KHEPERA.wheel_radius
        self.base = base * KHEPERA.wheel_base
        self.mount = LASER[0] + cmath.rect(0.01 * flaw, chance.uniform(0, math.tau))
        self.mount_yaw = math.radians(2 * flaw) * chance.choice((-1, 1))
        self.time, self.true, self._believed = 0.0, (position, yaw), (position, yaw)
        self._moving = BaseCommand(0.0, 0.0)

    def drive(self, command: BaseCommand) -> None:
        share = 1 - math.exp(-STEP / 0.03)
        self._moving = speed, turn = BaseCommand(
            *(
                now + share * (wanted - now)
                for now, wanted in zip(self._moving, command, strict=True)
            )
        )
        angles = [
            (speed + side * turn * KHEPERA.wheel_base / 2) * STEP / KHEPERA.wheel_radius
            for side in (-1, 1)
        ]
        left, right = (
            angle * radius + self._chance.gauss(0, SLIP * math.sqrt(abs(angle * radius)))
            for angle, radius in zip(angles, (self.left, self.right), strict=True)
        )
        self.true = _advance(self.true, (left + right) / 2, (right - left) / self.base)
        self._believed = _advance(self._believed, speed * STEP, turn * STEP)
        self.time = round(self.time + STEP, 6)

    def odometry(self) -> Odometry:
        (position, yaw), (speed, turn) = self._believed, self._moving
        velocity = (speed * math.cos(yaw), speed * math.sin(yaw), 0.0)
        return Odometry(
            self.time,
            (position.real, position.imag, 0.0),
            velocity,
            geo.from_yaw(yaw),
            (0.0, 0.0, turn),
        )

    def scan(self, scene: laser.LaserScene, name: str) -> Scan:
        return laser.measure(self.time, scene.cast(name, *self._sensor()), 0.01, self._noise)

    def captured(self) -> BodyPose:
        """Markers where the laser is, seen with 0.5 mm and 0.2 degrees of noise."""
        (position, yaw), gauss = self._sensor(), self._chance.gauss
        seen = (gauss(position.real, 5e-4), gauss(position.imag, 5e-4), 0.1)
        return BodyPose(
            "", "", Odometry(self.time, seen, orientation=geo.from_yaw(gauss(yaw, 0.0035)))
        )

    def _sensor(self) -> tuple[complex, float]:
        position, yaw = self.true
        return position + self.mount * cmath.rect(1, yaw), yaw + self.mount_yaw


def _advance(pose: tuple[complex, float], distance: float, turn: float) -> tuple[complex, float]:
    return pose[0] + cmath.rect(distance, pose[1] + turn / 2), pose[1] + turn


def record(
    robot: Khepera,
    room: Sequence[Obstacle] | None = ROOM,
    command: Callable[[float], BaseCommand] = PATTERN.command,
    duration: float = PATTERN.duration,
) -> DriveLog:
    """With no room, motion capture watches. Either sensor's stamps are 30 ms late."""
    log, scene = DriveLog(SETUP), room and laser.LaserScene({"r1": KHEPERA.radius}, room)
    if scene:
        scene.place({"r1": robot.true[0]})
    for tick in range(round(duration / STEP)):
        robot.drive(command(robot.time))
        log.add_odometry(robot.odometry(), robot.time)
        late = robot.time + 0.03
        if not scene:
            seen = robot.captured()
            log.add_poses((seen._replace(pose=seen.pose._replace(stamp=late)),), late)
        elif tick % 2:
            log.add_scan(robot.scan(scene, "r1")._replace(stamp=late), late)
    return log


def misses(robot: Khepera, fit: WheelFit) -> tuple[float, float, float]:
    """Return the worst length's error as a fraction, and the sensor's in m and degrees."""
    lengths = zip(fit[:3], (robot.left, robot.right, robot.base), strict=True)
    return (
        max(abs(each.value / true - 1) for each, true in lengths),
        abs(complex(fit.sensor_x.value, fit.sensor_y.value) - robot.mount),
        math.degrees(abs(fit.sensor_yaw.value - robot.mount_yaw)),
    )


def _calibrate(seed: int, room: Sequence[Obstacle] | None = ROOM) -> tuple[Khepera, WheelFit]:
    robot = Khepera(seed, complex(-0.3, 0.2), yaw=seed)
    fit = fit_drive(record(robot, room), KHEPERA, LASER)
    assert not shortcoming(fit, KHEPERA)
    return robot, fit


def _team_errors(seed: int, sensing: str, calibrated: bool, duration: float) -> tuple[float, float]:
    """Return the worst true errors of radius, m, and gap, a fraction, over the last third."""
    starts = {f"r{i + 1}": (cmath.rect(0.6, 2.0 * i), 2.0 * i + 1.5) for i in range(3)}
    robots = [
        {"name": name, "preset": "khepera3", "position": (at.real, at.imag, 0), "yaw": yaw}
        for name, (at, yaw) in starts.items()
    ]
    task = {"radius": RADIUS, "angular_speed": 0.1, "gains": {"radius": 0.2, "phase": 0.1}}
    scenario = Scenario(
        sensing=sensing, onboard={"laser_pose": LASER}, controller=task, robots=robots
    )
    setups, network = scenario.setups(), Network(scenario.network, STEP, seed)
    bodies = {name: Khepera(seed + i, *starts[name]) for i, name in enumerate(starts)}
    corrections = {}
    for i, name in enumerate(starts if calibrated else ()):
        left, right, base, *mount = (each.value for each in _calibrate(seed + i)[1][:6])
        found = Calibration(left_wheel_radius=left, right_wheel_radius=right, wheel_base=base)
        corrections[name] = WheelCorrection(KHEPERA, found)
        onboard = scenario.onboard.copy(update={"laser_pose": tuple(map(float, mount))})
        setups[name] = setups[name].copy(update={"onboard": onboard})
    team = {name: SimulatedRobot(setups[name], network, i) for i, name in enumerate(starts)}
    bodies["target"] = Khepera(seed, flaw=0)
    setups["target"] = scenario.setups()["r1"].copy(update={"name": "target"})
    localizers = {name: Localizer(setups[name]) for name in bodies if sensing == "onboard"}
    scene = laser.LaserScene(dict.fromkeys(bodies, KHEPERA.radius), ROOM)
    radius = gap = 0.0
    for tick in range(round(duration / STEP)):
        now, poses = bodies["r1"].time, {name: body.odometry() for name, body in bodies.items()}
        poses |= {name: each.odometry(poses[name]) for name, each in corrections.items()}
        network.begin_tick()
        scene.place({name: body.true[0] for name, body in bodies.items()})
        for name, localizer in localizers.items() if tick % 2 == 0 else ():
            localizer.receive_odometry(poses[name], now)
            if output := localizer.receive_scan(bodies[name].scan(scene, name), now):
                for other in team.keys() - {name}:
                    localizers[other].receive_sightings(output.sightings, now)
                if output.tracks is not None:
                    team[name].estimator.receive_tracks(output.tracks, now)
                    team[name].controller.receive_tracks(output.tracks, now)
        for name, robot in team.items():
            network.deliver(name, now)
            command = robot.control(poses[name], poses["target"], now) or BaseCommand(0.0, 0.0)
            bodies[name].drive(corrections[name].command(command) if calibrated else command)
        bodies["target"].drive(BaseCommand(0.0, 0.0))
        if now > duration * 2 / 3:
            places = [bodies[name].true[0] for name in team]
            angles = np.sort(np.angle(places))
            gaps = np.diff(angles, append=angles[0] + math.tau)
            radius = max(radius, *(abs(abs(place) - RADIUS) for place in places))
            gap = max(gap, np.abs(gaps * 3 / math.tau - 1).max())
    return radius, gap


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--first-seed", type=int, default=1000)
    arguments = parser.parse_args(argv)
    seeds = range(arguments.first_seed, arguments.first_seed + (4 if arguments.quick else 20))
    missed = False
    for sensor, room in (("laser", ROOM), ("motion capture", None)):
        fits = [_calibrate(seed, room) for seed in seeds]
        share, distance, angle = np.max([misses(*each) for each in fits], axis=0)
        inside = [
            abs(estimate.value - true) < 2.3 * estimate.deviation
            for r, fit in fits
            for estimate, true in zip(
                fit,
                (r.left, r.right, r.base, r.mount.real, r.mount.imag, r.mount_yaw),
                strict=False,
            )
        ]
        print(
            f"{sensor}, worst of {len(seeds)}: {share:.2%}, {1000 * distance:.2f} mm, "
            f"{angle:.2f} deg; {np.mean(inside):.0%} of the figures within their range"
        )
        missed |= share > 0.003 or distance > 0.002 or angle > 0.3
    for sensing in ("global", "onboard"):
        teams = seeds[::3][: 1 if arguments.quick else 2]
        before, after = (
            np.max([_team_errors(seed, sensing, calibrated, 120.0) for seed in teams], axis=0)
            for calibrated in (False, True)
        )
        print(
            f"{sensing} sensing, worst of {len(teams)} teams: radius {100 * before[0]:.1f} cm, "
            f"gaps {before[1]:.1%}; calibrated {100 * after[0]:.1f} cm, {after[1]:.1%}"
        )
        missed |= after[0] > before[0]
    return int(missed)


if __name__ == "__main__":
    raise SystemExit(main())
