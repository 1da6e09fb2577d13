"""Seeded whole flights, from the ground, with a random mix of faults.

The faults keep to the assumptions in docs/safety.md: a robot is not killed, stopped or restarted
while it is cut off and has yet to leave the circle (one of a pair may never), and none starts up
out of everyone's range.
"""

from __future__ import annotations

import math
import random
from typing import Any, NamedTuple

from benchmarks.pose_faults import draw_pose_faults


class Scale(NamedTuple):
    preset: str
    body: float
    """The safety radius, m."""
    sizes: tuple[int, int]
    least_radius: float
    room: float
    """On the circle for each robot, m."""
    orbit_speed: float
    """m/s."""
    gain: float
    """Multiplies the default gains."""
    pace: float
    """Multiplies every time."""
    height: float
    """Of the target, m."""


SCALES = {
    "point": (Scale("point", 0.25, (2, 7), 2.0, 1.7, 1.4, 1.0, 1.0, 2.0),),
    "quadrotor": (
        Scale("paper_quadrotor", 0.25, (3, 6), 2.0, 2.2, 1.3, 0.7, 1.1, 2.5),
        Scale("crazyflie", 0.07, (3, 6), 1.0, 1.0, 0.6, 0.7, 1.1, 1.4),
    ),
    "diff_drive": (
        Scale("khepera3", 0.075, (3, 5), 0.5, 0.55, 0.12, 0.5, 1.6, 0.0),
        Scale("turtlebot3", 0.105, (3, 5), 0.7, 0.8, 0.11, 0.5, 2.0, 0.0),
    ),
}
FAULTS = {
    "radio": "cuts, bursts, kills, restarts, joins and orders",
    "plain": "the same without bursts, one-way cuts and third parts",
    "poses": "the same as radio, and wrong poses",
}
FAULTS_END = 20.0
"""No fault begins after this time, s, at a pace of 1."""
_NETWORKS = ({}, {}, {"delay": 0.1}, {"loss": 0.2, "delay": 0.05, "jitter": 0.02})
_BURSTS = {"loss": 0.05, "burst": 0.1, "delay": 0.05}
_GUARD = 3.0
"""The time, s, that the team is given to learn of a robot's death or birth before a cut."""
_LEAVING = 8.0
_PROBING = 8.0
"""Enough time, s, to leave the circle, and to come to trust a pose again."""


def make_flight(seed: int, platform: str, faults: str = "radio") -> dict[str, Any]:
    """Return a scenario's content, with one of the mixes in FAULTS."""
    plain = faults == "plain"
    chance = random.Random(f"{platform} {seed}")
    scale = chance.choice(SCALES[platform])
    count = chance.randint(*scale.sizes)
    radius = max(scale.least_radius, (count + 1) * scale.room / math.tau)
    speed = scale.orbit_speed / radius
    robots = _robots(chance, scale, count, radius)
    network = chance.choice((*_NETWORKS, _BURSTS))
    script = _Script(chance, scale, robots, radius, speed, plain)
    mode = chance.choice(("speed", "speed", "escape_window", "consensus"))
    drift = chance.choice((0.0, 0.1, 0.15)) * scale.orbit_speed
    heading = chance.uniform(0.0, math.tau)
    return {
        "seed": seed,
        "robots": robots,
        "controller": {
            "mode": mode,
            "radius": radius,
            "angular_speed": speed,
            # Kept within the vehicles' limits however few robots are left.
            "escape_window": math.tau / speed / (count if platform == "point" else 1.3),
            "spacing": chance.choice(("neighbors", "neighbors", "slots")),
            "gains": {
                "radius": scale.gain,
                "height": 1.5 * scale.gain,
                "phase": 2.0 * scale.gain,
                "speed": 3.0 * scale.gain**2,
            },
        },
        "network": {key: value for key, value in network.items() if not plain or key != "burst"},
        "target": {
            "position": (0.0, 0.0, scale.height),
            "velocity": (drift * math.cos(heading), drift * math.sin(heading), 0.0),
        },
        "events": script.draw(mode, with_poses=faults == "poses"),
    }


def make_brisk_flight(seed: int, faults: str = "radio") -> dict[str, Any]:
    """Points round a target that carries their circle across the refuges within seconds."""
    content, chance = make_flight(seed, "point", faults), random.Random(seed)
    speed, heading = chance.uniform(0.36, 0.56), chance.uniform(0.0, math.tau)
    content["target"]["velocity"] = (speed * math.cos(heading), speed * math.sin(heading), 0.0)
    return content | {"events": [event for event in content["events"] if "target" not in event]}


def _robots(chance: random.Random, scale: Scale, count: int, radius: float) -> list[dict[str, Any]]:
    pitch = 2 * scale.body * chance.uniform(1.4, 2.5)
    columns = chance.choice((count, 2, 3))
    places = [
        (pitch * (index % columns - columns / 2), -1.2 * radius - pitch * (index // columns), 0.0)
        for index in range(count)
    ]
    if chance.random() < 0.4:
        angles = (math.tau * (index + chance.uniform(0, 0.4)) / count for index in range(count))
        places = [(1.2 * radius * math.cos(a), 1.2 * radius * math.sin(a), 0.0) for a in angles]
    chance.shuffle(places)
    places.append((0.0, 1.6 * radius, 0.0))
    informed = chance.sample(range(count), chance.choice((1, 2, count, count)))
    limit = {"max_speed": 3.0} if scale.preset == "point" and chance.random() < 0.6 else {}
    return [
        {
            "name": f"r{index + 1}",
            "preset": scale.preset,
            "position": place,
            "yaw": chance.uniform(-math.pi, math.pi),
            "informed": index in informed,
            "present": index < count,
            **limit,
        }
        for index, place in enumerate(places)
    ]


class _Script:
    """Draws one fault after another, keeping track of who is alive and who is cut off."""

    def __init__(
        self,
        chance: random.Random,
        scale: Scale,
        robots: list[dict[str, Any]],
        radius: float,
        speed: float,
        plain: bool,
    ) -> None:
        self._chance, self._scale, self._plain = chance, scale, plain
        self._radius, self._speed = radius, speed
        self._alive = [robot["name"] for robot in robots[:-1]]
        self._spare: str | None = robots[-1]["name"]
        self._events: list[dict[str, Any]] = []

    def draw(self, mode: str, with_poses: bool) -> list[dict[str, Any]]:
        chance, pace = self._chance, self._scale.pace
        for _ in range(chance.randint(0, 2)):
            self._order(chance.uniform(2.0, FAULTS_END) * pace, mode)
        faults = [*[self._cut] * 3, self._flap, *[self._life] * 2]
        faults += [self._wrong_pose] * (3 if with_poses else 0)
        time = chance.uniform(1.0, 10.0) * pace
        while time < FAULTS_END * pace:
            time = chance.choice(faults)(time) + chance.uniform(0.2, 4.0) * pace
        return sorted(self._events, key=lambda event: event["time"])

    def _add(self, time: float, action: str, **keys: Any) -> None:
        self._events.append({"time": round(time, 2), "action": action, **keys})

    def _order(self, time: float, mode: str) -> None:
        chance, scale = self._chance, self._scale
        velocity = [chance.uniform(-0.12, 0.12) * scale.orbit_speed for _ in range(2)]
        changes: list[dict[str, Any]] = [
            {"controller": {"radius": self._radius * chance.uniform(1.0, 1.2)}},
            {"target": {"velocity": (*velocity, 0.0)}},
        ]
        if mode == "speed":
            changes.append(
                {"controller": {"angular_speed": self._speed * chance.choice((-1, 0.5))}}
            )
        if scale.height:
            tilt = [chance.uniform(-0.25, 0.25) for _ in range(2)]
            changes.append({"plane": {"normal": (*tilt, 1.0)}})
        self._add(time, "set", **chance.choice(changes))

    def _partition(self, time: float, spared: list[str], **keys: Any) -> list[str]:
        chance, candidates = self._chance, [name for name in self._alive if name not in spared]
        names = chance.sample(candidates, chance.randint(1, max(1, len(candidates) // 2)))
        one_way = chance.choice((None, None, None, "deaf", "mute"))
        if one_way and not self._plain:
            keys["one_way"] = one_way
        self._add(time, "partition", robots=names, **keys)
        return names

    def _cut(self, time: float) -> float:
        chance, pace = self._chance, self._scale.pace
        if len(self._alive) < 2:
            return time
        names = self._partition(time, [])
        length = chance.choice((0.3, 1.0, 3.0, 8.0, 12.0)) * chance.uniform(0.7, 1.3) * pace
        later, twist = time + chance.choice((0.0, chance.uniform(0.0, length))), chance.random()
        if twist < 0.25 and len(self._alive) - len(names) > 1 and not self._plain:
            self._partition(later, names, also=True)
        elif twist < 0.4:
            self._partition(later, [])
        elif twist < 0.5 and length > (_LEAVING + 1) * pace and len(self._alive) > 2:
            victim = chance.choice(self._alive)
            self._add(time + _LEAVING * pace, "kill", robot=victim)
            self._add(time + length, "heal")
            self._add(time + length + _GUARD, "restart", robot=victim)
            return time + length + 2 * _GUARD
        self._add(time + length, "heal")
        return time + length

    def _flap(self, time: float) -> float:
        chance = self._chance
        if len(self._alive) < 2:
            return time
        self._partition(time, [])
        first = self._events[-1]
        for _ in range(chance.randint(1, 4)):
            time += chance.uniform(0.2, 2.5)
            self._add(time, "heal")
            time += chance.uniform(0.1, 2.0)
            self._events.append(first | {"time": round(time, 2)})
        time += chance.uniform(0.2, 3.0)
        self._add(time, "heal")
        return time

    def _wrong_pose(self, time: float) -> float:
        time += _GUARD / 2
        (event,) = draw_pose_faults(self._chance, self._alive, time, time)
        self._events.append(event)
        time += event["fault"]["duration"] + _PROBING * self._scale.pace
        self._add(time, "start", robot=event["robot"])  # A failsafe may have landed it.
        return time + _GUARD

    def _life(self, time: float) -> float:
        """A robot dies, restarts, joins, is taken away, or leaves the ring for a while."""
        chance, pace = self._chance, self._scale.pace
        time += _GUARD / 2  # The team has heard each other again since the last cut.
        name, away = chance.choice(self._alive), chance.uniform(1.0, 7.0) * pace
        kind = chance.choice(("kill", "kill", "restart", "add", "remove", "land", "stop"))
        if kind == "add" and self._spare:
            self._add(time, "add", robot=self._spare)
            self._alive.append(self._spare)
            self._spare = None
        elif kind in ("kill", "remove") and len(self._alive) > 2:
            self._add(time, kind, robot=name)
            if kind == "kill" and chance.random() < 0.6:
                time += away
                self._add(time, "restart", robot=name)
            else:
                self._alive.remove(name)
        elif kind in ("land", "stop"):
            self._add(time, kind, robot=name)
            time += away
            self._add(time, "start", robot=name)
        else:
            self._add(time, "restart", robot=name)
        return time + _GUARD
