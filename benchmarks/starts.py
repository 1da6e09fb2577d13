"""Seeded starts of the kinds that real teams have, and the paper's guarantee does not cover."""

from __future__ import annotations

import math
import random
from typing import Any, NamedTuple

from encirclement_ros.geometry import Vector
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.settings.presets import resolve_vehicle

LAYOUTS = ("random", "row", "grid", "axis", "inside")
MODES = ("speed", "escape_window", "consensus")
NETWORKS = ({}, {}, {"delay": 0.1}, {"loss": 0.2, "delay": 0.05, "jitter": 0.02})


class Scale(NamedTuple):
    """The size and pace of a platform's campaign."""

    most_robots: int
    least_radius: float
    spacing: float
    """Room on the circle for each robot, m."""
    orbit_speed: float
    """m/s."""
    gain_scale: float
    """Multiplies the default gains."""
    target_height: float


SCALES = {
    "point": Scale(20, 2.0, 1.3, 1.6, 1.0, 2.0),
    "quadrotor": Scale(8, 2.0, 2.0, 1.2, 0.5, 2.0),
    "diff_drive": Scale(8, 0.5, 0.42, 0.06, 0.3, 0.0),
}


def make_start(seed: int, platform: str, safety_mode: str) -> Scenario:
    """Return a seed's scenario. Any 15 seeds in a row cover every layout under every mode."""
    chance, scale = random.Random(seed), SCALES[platform]
    layout, mode = LAYOUTS[seed % len(LAYOUTS)], MODES[seed % len(MODES)]
    count = chance.randint(1, scale.most_robots)
    radius = max(scale.least_radius, count * scale.spacing / math.tau)
    angular_speed = scale.orbit_speed / radius
    body = resolve_vehicle(platform).radius
    positions = _positions(chance, layout, count, radius, body, flat=platform != "point")
    robots: list[dict[str, Any]] = [
        {
            "name": f"r{index}",
            "platform": platform,
            "position": (x, y, z + scale.target_height if platform == "point" else 0.0),
            "yaw": chance.uniform(-math.pi, math.pi),
            "forcing": angular_speed * chance.uniform(0.5, 1.5),
        }
        for index, (x, y, z) in enumerate(positions)
    ]
    if platform == "point" and chance.random() < 0.5:
        robots = [{**robot, "max_speed": 3.0} for robot in robots]
    drift = chance.choice((0.0, 0.15 * scale.orbit_speed))
    return Scenario(
        robots=robots,
        seed=seed,
        controller={
            "mode": mode,
            "radius": radius,
            "angular_speed": angular_speed * chance.choice((1, 1, -1, 0)),
            "escape_window": math.tau / (count * angular_speed),
            "spacing": chance.choice(("neighbors", "neighbors", "slots")),
            "gains": {
                "radius": 1.0 * scale.gain_scale,
                "height": 1.5 * scale.gain_scale,
                "phase": 2.0 * scale.gain_scale,
                "speed": 3.0 * scale.gain_scale**2,
            },
        },
        safety={"mode": safety_mode},
        network=chance.choice(NETWORKS),
        target={"position": (0.0, 0.0, scale.target_height), "velocity": (drift, 0.0, 0.0)},
    )


def _positions(
    chance: random.Random, layout: str, count: int, radius: float, body: float, flat: bool
) -> list[Vector]:
    """Return positions relative to the target, from barely over 2 r apart."""
    pitch = 2 * body * chance.uniform(1.02, 2.0)
    if layout in ("random", "inside"):
        reach = 2.0 * radius if layout == "random" else 0.8 * radius
        depth = 0.0 if flat else chance.choice((0.0, 1.0))
        return _scatter(chance, count, reach, depth, 2.04 * body)
    if layout == "axis" and not flat:
        lowest = -pitch * chance.randint(0, count - 1)
        return [(0.0, 0.0, lowest + pitch * index) for index in range(count)]
    # On the ground nothing can be stacked, so "axis" is a row straight through the target.
    columns = math.ceil(math.sqrt(count)) if layout == "grid" else count
    x, y = chance.choice(((radius, 0.0), (-pitch * columns / 2, 1.5 * radius), (2.5 * radius, 0.0)))
    if layout == "axis":
        x, y = -pitch * (count // 2), 0.0
    return [(x + pitch * (i % columns), y + pitch * (i // columns), 0.0) for i in range(count)]


def _scatter(
    chance: random.Random, count: int, reach: float, depth: float, least: float
) -> list[Vector]:
    positions: list[Vector] = []
    while len(positions) < count:
        distance, angle = reach * math.sqrt(chance.random()), chance.uniform(0, math.tau)
        point = (
            distance * math.cos(angle),
            distance * math.sin(angle),
            chance.uniform(-depth, depth),
        )
        if all(math.dist(point, other) > least for other in positions):
            positions.append(point)
    return positions
