"""Seeded rooms: the target leads the team past pillars and through doors into the open."""

from __future__ import annotations

import cmath
import math
import random
from itertools import pairwise
from typing import Any, NamedTuple

from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.settings.presets import PRESETS

MODES = ("speed", "escape_window", "consensus")
NETWORKS = ({}, {}, {"delay": 0.05}, {"loss": 0.1, "delay": 0.03, "jitter": 0.01})


class Team(NamedTuple):
    radius: float
    orbit_speed: float
    target_speed: float
    """m/s."""
    gain_scale: float
    height: float


TEAMS = {
    "point": Team(2.0, 1.6, 0.5, 1.0, 2.0),
    "paper_quadrotor": Team(2.0, 1.2, 0.5, 0.7, 1.5),
    "crazyflie": Team(0.9, 0.6, 0.25, 0.7, 1.0),
    "khepera3": Team(0.5, 0.1, 0.07, 0.4, 0.0),
    "turtlebot3": Team(0.7, 0.1, 0.06, 0.4, 0.0),
}


def ring_scenario(
    preset: str, count: int, chance: random.Random, mode: str = "speed", **sections: Any
) -> Scenario:
    """Return a team that starts evenly spaced on its circle round the origin."""
    team, turn = TEAMS[preset], chance.uniform(0, math.tau)
    speed = team.orbit_speed / team.radius
    sense = 1 if mode == "escape_window" else chance.choice((1, -1))
    phases = [turn + math.tau * index / count for index in range(count)]
    robots = [
        {
            "name": f"r{index}",
            "preset": preset,
            "position": (*_xy(cmath.rect(team.radius, phase)), team.height),
            "yaw": phase + sense * math.pi / 2,
        }
        for index, phase in enumerate(phases)
    ]
    scale = team.gain_scale
    controller = {
        "mode": mode,
        "radius": team.radius,
        "angular_speed": sense * speed,
        "escape_window": math.tau / (count * speed),
        "gains": {
            "radius": scale,
            "height": 1.5 * scale,
            "phase": 2 * scale,
            "speed": 3 * scale**2,
        },
    }
    target = {"position": (0.0, 0.0, team.height), **sections.pop("target", {})}
    seed = chance.randrange(2**31)
    return Scenario(robots=robots, controller=controller, target=target, seed=seed, **sections)


def pillar(centre: complex, radius: float) -> dict[str, Any]:
    return {"shape": "cylinder", "position": _xy(centre), "radius": radius, "height": 5.0}


def wall(start: complex, end: complex, thickness: float) -> dict[str, Any]:
    length, yaw = cmath.polar(end - start)
    size, middle = (length, thickness), _xy((start + end) / 2)
    return {"shape": "box", "position": middle, "size": size, "yaw": yaw, "height": 5.0}


def make_room(seed: int, preset: str) -> tuple[Scenario, float]:
    """Return a seed's scenario, and when its target arrives in the open, s.

    A closed hall is cut by one wall or two, each with a door three to five robots wide, which may
    be as deep as a short corridor. Up to six pillars and crates stand anywhere that leaves the
    target's way, the start and the last circle clear, and every gap three robots wide.
    """
    chance, team = random.Random(seed), TEAMS[preset]
    size, body = team.radius, 2 * PRESETS[preset].radius
    half_width = size * chance.uniform(1.6, 2.4)
    walls, way, x = [], [0j], size * chance.uniform(1.5, 1.9)
    for _ in range(chance.choice((1, 1, 2))):
        door = body * chance.choice((3.0, chance.uniform(3, 5)))
        depth = body * chance.choice((0.2, 0.4, chance.uniform(0.5, 4)))
        y, x = size * chance.uniform(-0.9, 0.9), x + depth / 2
        for side in (-1, 1):
            walls.append(
                wall(complex(x, y + side * door / 2), complex(x, side * half_width), depth)
            )
        lead = depth / 2 + body * chance.uniform(1.5, 2.5)
        way += [complex(x - lead, y), complex(x + lead, y)]
        x += depth / 2 + size * chance.uniform(1.4, 1.9)
    way.append(complex(x + 0.4 * size, chance.uniform(-1, 1) * (half_width - 1.6 * size)))
    back, front = -size * chance.uniform(1.4, 2.0), way[-1].real + 1.7 * size
    corners = [complex(back, -half_width), complex(front, -half_width)]
    corners += [corner.conjugate() for corner in corners[::-1]]
    walls += [wall(corners[i - 1], corners[i], 0.2 * body) for i in range(4)]

    speed = team.target_speed * chance.uniform(0.6, 1.0)
    target = {"waypoints": [(*_xy(point), team.height) for point in way[1:]], "speed": speed}
    bare = ring_scenario(
        preset, chance.randint(3, 6), chance, MODES[seed % 3],
        target=target, network=chance.choice(NETWORKS),
    )  # fmt: skip
    starts = [complex(*robot.position[:2]) for robot in bare.robots]
    clutter: list[tuple[complex, float]] = []
    wanted = chance.randint(2, 6)
    for _ in range(200):
        centre = complex(chance.uniform(back, front), chance.uniform(-half_width, half_width))
        radius = body * chance.uniform(0.15, 0.9)
        legs = pairwise(way)
        room = min(
            *(_from_segment(centre, *leg) - 1.5 * body for leg in legs),
            *(_from_wall(centre, one) - 3 * body for one in walls),
            *(abs(centre - other) - other_radius - 3 * body for other, other_radius in clutter),
            *(abs(centre - start) - body for start in starts),
            abs(centre - way[-1]) - 1.6 * size,
        )
        if room > radius and len(clutter) < wanted:
            clutter.append((centre, radius))
    for centre, radius in clutter:
        half = cmath.rect(radius / math.sqrt(2), chance.uniform(0, math.pi))
        crate = wall(centre - half, centre + half, 2 * abs(half))
        walls.append(chance.choice((pillar(centre, radius), pillar(centre, radius), crate)))
    arrival = sum(abs(end - start) for start, end in pairwise(way)) / speed
    return bare.copy(update={"world": bare.world.parse_obj({"obstacles": walls})}), arrival


def _from_segment(point: complex, start: complex, end: complex) -> float:
    share = min(max(((point - start) / (end - start)).real, 0.0), 1.0)
    return abs(point - start - share * (end - start))


def _from_wall(point: complex, box: dict[str, Any]) -> float:
    centre, half = complex(*box["position"]), cmath.rect(box["size"][0] / 2, box["yaw"])
    return _from_segment(point, centre - half, centre + half) - box["size"][1] / 2


def _xy(point: complex) -> tuple[float, float]:
    return point.real, point.imag
