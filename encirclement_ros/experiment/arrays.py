"""A run as numpy arrays. `SimulatedRun.arrays` lists them."""

from __future__ import annotations

import math
from collections.abc import Container, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from encirclement_ros import geometry as geo
from encirclement_ros.geometry import Vector
from encirclement_ros.report.judge import metrics
from encirclement_ros.sim.runner import Simulation
from encirclement_ros.snapshot import Snapshot

_VECTORS = ("position", "velocity", "estimate")
_COORDINATES = ("radius", "phase", "height")
_ERRORS = ("radius_error", "phase_error", "speed_error", "height_error")


class Moment(NamedTuple):
    snapshot: Snapshot
    target_velocity: Vector
    velocities: dict[str, Vector]
    estimates: dict[str, Vector]

    @classmethod
    def of(cls, simulation: Simulation, snapshot: Snapshot) -> Moment:
        world, estimates = simulation.world, {}
        for name, robot in simulation.robots.items():
            if (estimate := robot.target_estimate) is not None:  # It is of the last tick.
                age = snapshot.time - estimate.stamp
                estimates[name] = geo.add_scaled(estimate.position, estimate.velocity, age)
        velocities = {n: world.plants[n].state(world.time).velocity for n in snapshot.positions}
        return cls(snapshot, world.target_odometry().velocity, velocities, estimates)


def arrays_of(
    moments: Sequence[Moment], names: Sequence[str], grounded: Container[str]
) -> dict[str, NDArray[Any]]:
    shape, column = (len(moments), len(names)), {name: index for index, name in enumerate(names)}
    vectors = np.full((len(_VECTORS), *shape, 3), math.nan)
    coordinates = np.full((*shape, len(_COORDINATES)), math.nan)
    errors = np.full((*shape, len(_ERRORS)), math.nan)
    encircling, earlier, then = np.zeros(shape, dtype=bool), list[metrics.Place](), 0.0
    for tick, (snapshot, _, velocities, estimates) in enumerate(moments):
        for table, values in zip(vectors, (snapshot.positions, velocities, estimates), strict=True):
            for name, value in values.items():
                table[tick, column[name]] = value
        everyone = snapshot._replace(members=frozenset(snapshot.positions), goals={})
        for place in metrics.all_places(metrics.rings_of(everyone, grounded)):
            coordinates[tick, column[place.name]] = place.radius, place.phase, place.height
        rings = metrics.rings_of(snapshot, grounded)
        for name, signals in metrics.team_signals(rings, earlier, snapshot.time - then).items():
            errors[tick, column[name]], encircling[tick, column[name]] = signals, True
        earlier, then = metrics.all_places(rings), snapshot.time
    return {
        "time": np.array([moment.snapshot.time for moment in moments]),
        "target": np.array([moment.snapshot.target for moment in moments]),
        "target_velocity": np.array([moment.target_velocity for moment in moments]),
        "encircling": encircling,
        **dict(zip(_VECTORS, vectors, strict=True)),
        **dict(zip(_COORDINATES, coordinates.transpose(2, 0, 1), strict=True)),
        **dict(zip(_ERRORS, errors.transpose(2, 0, 1), strict=True)),
    }
