"""Chaos flights of several rings: those of `flights`, with the team shared out."""

from __future__ import annotations

import random
from typing import Any

from benchmarks.flights import FAULTS_END, make_flight


def make_ring_flight(seed: int, faults: str = "silence") -> dict[str, Any]:
    """Points in two rings, stacked or one round the other, and perhaps with a pole."""
    flight, chance = make_flight(seed, "point", faults), random.Random(f"rings {seed}")
    controller = flight["controller"]
    radius, speed = controller["radius"], controller["angular_speed"]
    # As few as one robot may be left in a ring, and must still be able to keep the window.
    controller["escape_window"] = 5.0 / speed
    first: dict[str, Any] = {"name": "first", "height": -0.8}
    second: dict[str, Any] = {"name": "second", "height": 0.8}
    if chance.random() < 0.3:
        second = {"name": "second", "height": -0.8, "radius": 1.2 * radius + 2.2}
        second |= {"mode": "speed", "angular_speed": speed / 2}
    elif chance.random() < 0.5:
        second["lock"] = {"to": "first", "angle": chance.uniform(0.0, 1.0)}
    else:
        second |= {"mode": "speed", "angular_speed": chance.choice((-1.0, 0.5)) * speed}
    flight["rings"] = [first, second]
    for robot in flight["robots"]:
        robot["ring"] = chance.choice(("first", "second"))
    if chance.random() < 0.4:
        flight["rings"].append({"name": "pole", "radius": 0.0, "height": 2.2})
        chance.choice(flight["robots"])["ring"] = "pole"
    for _ in range(chance.randint(0, 2)):
        move = {"robot": chance.choice(flight["robots"])["name"]}
        move["ring"] = chance.choice(("first", "second"))
        flight["events"].append({"time": chance.uniform(2.0, FAULTS_END), "action": "set", **move})
    return flight


def make_mixed_flight(seed: int, faults: str = "silence") -> dict[str, Any]:
    """Crazyflies over a ring of wheels, which start mingled on the ground."""
    flight, chance = make_flight(seed, "diff_drive", faults), random.Random(f"mixed {seed}")
    radius = flight["controller"]["radius"]
    air: dict[str, Any] = {
        "name": "air",
        "height": 1.2,
        "radius": radius * chance.uniform(1.2, 1.6),
    }
    air |= chance.choice(({"lock": {"to": "ground"}}, {"mode": "speed", "angular_speed": -0.4}))
    flight["rings"] = [{"name": "ground"}, air]
    for robot in chance.sample(flight["robots"], len(flight["robots"]) // 2):
        robot |= {"preset": "crazyflie", "ring": "air"}
    return flight
