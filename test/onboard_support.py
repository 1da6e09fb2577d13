"""A stage for the localisers: bodies move as a test says, with no controller and no physics."""

import cmath
import math
import random
from types import SimpleNamespace

import pytest

from encirclement_ros import geometry as geo
from encirclement_ros.messages import Odometry
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.sim.onboard import OnboardRig
from encirclement_ros.sim.pose_faults import PoseFaults

pytest.importorskip("mujoco")

STEP = 0.1
RADIUS = 0.075


def box(x, y, length, width, yaw=0.0, height=0.3):
    return {
        "shape": "box",
        "position": (x, y),
        "size": (length, width),
        "yaw": yaw,
        "height": height,
    }


def cylinder(x, y, radius=RADIUS):
    return {"shape": "cylinder", "position": (x, y), "radius": radius}


WALLS = [box(2, 0, 0.05, 4), box(-2, 0, 0.05, 4), box(0, 2, 4, 0.05), box(0, -2, 4, 0.05)]
CLUTTER = [box(1.5, 1.4, 0.4, 0.3, 0.5), cylinder(-1.5, -1.4, 0.2), cylinder(1.2, -1.5, 0.02)]
DECOYS = [cylinder(1.0, -0.45), cylinder(-0.7, 0.85)]


def body(x, y, yaw=0.0, speed=0.0, turn_rate=0.0):
    return SimpleNamespace(position=complex(x, y), yaw=yaw, speed=speed, turn_rate=turn_rate)


def orbiting(phase, angular_speed=0.06, radius=0.5):
    position = cmath.rect(radius, phase)
    yaw = phase + math.pi / 2
    return body(position.real, position.imag, yaw, radius * angular_speed, angular_speed)


def polygon(count, angular_speed=0.06):
    team = {f"r{i + 1}": orbiting(math.tau * i / count, angular_speed) for i in range(count)}
    return {**team, "target": body(0, 0)}


class Stage:
    """Change `bodies` to add, carry or remove a robot; a name in `silent` runs no software."""

    def __init__(self, bodies, obstacles=(), seed=0, loss=0.0, delay=0.0, **onboard):
        self.bodies, self.silent, self.time = bodies, set(), 0.0
        self._random, self._loss, self._delay = random.Random(seed), loss, delay
        self._in_flight = []
        scenario = Scenario(
            seed=seed,
            sensing="onboard",
            onboard=onboard,
            network={"delay": delay, "loss": loss},
            world={"obstacles": obstacles},
            robots=[
                {"name": f"r{i + 1}", "platform": "diff_drive", "position": (i + 1, 0, 0)}
                for i in range(8)
            ],
        )
        self.faults = PoseFaults(seed, self.true_odometry)
        self.rig = OnboardRig(scenario, self)

    @property
    def present(self):
        return tuple(name for name in self.bodies if name != "target")

    def true_odometry(self, name):
        if (one := self.bodies.get(name)) is None:
            return None
        velocity = cmath.rect(one.speed, one.yaw)
        return Odometry(
            self.time,
            (one.position.real, one.position.imag, 0.0),
            (velocity.real, velocity.imag, 0.0),
            geo.from_yaw(one.yaw),
            (0.0, 0.0, one.turn_rate),
        )

    def move(self):
        self.time = round(self.time + STEP, 6)
        for one in self.bodies.values():
            one.position += cmath.rect(one.speed * STEP, one.yaw + one.turn_rate * STEP / 2)
            one.yaw += one.turn_rate * STEP

    def step(self):
        self.move()
        while self._in_flight and self._in_flight[0].stamp + self._delay <= self.time:
            sightings = self._in_flight.pop(0)
            for receiver in self.present:
                if self._random.random() >= self._loss:
                    self.rig.deliver(receiver, sightings)
        outputs = self.rig.tick(name for name in self.present if name not in self.silent)
        self._in_flight += [sightings for _, sightings, _ in outputs]

    def run(self, duration):
        """Return the error, m, of every track at every scan."""
        errors = []
        for _ in range(round(duration / STEP)):
            self.step()
            errors += [error for name in self.rig.tracks for error in self.errors(name).values()]
        return errors

    def in_world(self, observer, position):
        """Return where a point of a robot's odometry frame truly is."""
        odometry, one = self.rig.odometry(observer), self.bodies[observer]
        offset = complex(*position[:2]) - complex(*odometry.position[:2])
        return one.position + offset * cmath.rect(1.0, one.yaw - geo.yaw_of(odometry.orientation))

    def errors(self, observer):
        """Return the error, m, of each track that a robot has, by name."""
        tracks = self.rig.tracks[observer]
        return {
            track.name: abs(
                self.in_world(observer, track.position) - self.bodies[track.name].position
            )
            for track in (*tracks.robots, tracks.target)
            if track and track.name in self.bodies
        }

    def everyone_knows_everyone(self, tolerance=0.03):
        running = self.bodies.keys() - self.silent
        return all(
            (errors := self.errors(name)).keys() == running - {name}
            and max(errors.values()) < tolerance
            for name in running - {"target"}
        )
