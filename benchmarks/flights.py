"""Seeded whole flights, from the ground, in which any fault may come at any instant."""

from __future__ import annotations

import math
import random
from typing import Any, NamedTuple

from benchmarks.pose_faults import draw_pose_faults

Content = dict[str, Any]


class Scale(NamedTuple):
    preset: str
    body: float
    """The safety radius, m."""
    least_radius: float
    room: float
    """On the circle for each robot, m."""
    orbit_speed: float
    target_speed: float
    """The most, m/s."""
    gain: float
    """Multiplies the default gains."""
    pace: float
    """Multiplies every time."""
    height: float
    """Of the target, m."""

    @property
    def gains(self) -> dict[str, float]:
        gain = self.gain
        return {"radius": gain, "height": 1.5 * gain, "phase": 2.0 * gain, "speed": 3.0 * gain**2}


SCALES = {
    "point": (Scale("point", 0.25, 2.0, 1.7, 1.2, 1.5, 1.0, 1.0, 2.0),),
    "quadrotor": (
        Scale("paper_quadrotor", 0.25, 2.0, 2.2, 1.0, 1.5, 0.7, 1.1, 2.5),
        Scale("crazyflie", 0.07, 1.0, 1.0, 0.6, 0.8, 0.7, 1.1, 1.4),
    ),
    "diff_drive": (
        Scale("khepera3", 0.075, 0.5, 0.55, 0.12, 0.08, 0.5, 1.6, 0.0),
        Scale("turtlebot3", 0.105, 0.7, 0.8, 0.1, 0.05, 0.5, 2.0, 0.0),
    ),
}
FAULTS = {
    "silence": "cuts, bursts, kills, restarts, removals, joins, commands, orders and lost poses",
    "poses": "the same, and poses that are wrong, which the guarantee does not cover",
}
SIZES = range(2, 21)
FAULTS_END = 15.0
"""No fault begins after this time, s, at a pace of 1."""
NETWORKS = (
    {},
    {},
    {"delay": 0.1},
    {"loss": 0.2, "delay": 0.05, "jitter": 0.02},
    {"loss": 0.1, "burst": 0.5, "delay": 0.05},
    {"loss": 0.3, "burst": 0.4, "delay": 0.1, "jitter": 0.05},
)
_EVENTS = {
    "partition": 5, "heal": 3, "kill": 3, "restart": 3, "remove": 1, "add": 2, "stop": 2,
    "land": 1, "start": 2, "pose_fault": 2, "set": 3, "home": 2, "follow": 1, "take": 2, "give": 1,
}  # fmt: skip
"""How often each is drawn."""
_FOR_ALL_TOO = ("start", "stop", "land", "home")


def make_flight(seed: int, platform: str, faults: str = "silence") -> Content:
    """Return a scenario's content, with one of the mixes in FAULTS.

    The target heads north. A robot that is added is put down to the south, where no other goes.
    """
    chance = random.Random(f"{platform} {seed}")
    scale = chance.choice(SCALES[platform])
    (count,) = chance.choices(SIZES, [size**-2 for size in SIZES])  # Most teams are small.
    radius = max(scale.least_radius, (count + 1) * scale.room / math.tau)
    speed = scale.orbit_speed / radius
    robots = _robots(chance, scale, count, radius)
    mode = chance.choice(("speed", "speed", "escape_window", "consensus"))
    drift, bearing = _drift(chance, scale), chance.uniform(0.0, math.pi)
    second = (3 * radius * math.cos(bearing), 3 * radius * math.sin(bearing), scale.height)
    return {
        "seed": seed,
        "robots": robots,
        "controller": {
            "mode": mode,
            "radius": radius,
            "angular_speed": speed,
            # Kept within the vehicles' limits however few robots are left.
            "escape_window": math.tau / speed,
            "spacing": chance.choice(("neighbors", "neighbors", "slots")),
            "gains": scale.gains,
        },
        "network": chance.choice(NETWORKS) | {"carries_orders": chance.random() < 0.5},
        "target": {"position": (0.0, 0.0, scale.height), "velocity": drift},
        "targets": [{"name": "second", "position": second}],
        "world": {"obstacles": _pillars(chance, scale, robots, radius, second)},
        "events": _Script(chance, scale, robots, radius, mode).draw(faults == "poses"),
    }


def _drift(chance: random.Random, scale: Scale) -> tuple[float, float, float]:
    speed = chance.choice((0.0, chance.random(), chance.random(), 1.0)) * scale.target_speed
    heading = chance.uniform(0.0, math.pi)
    return speed * math.cos(heading), speed * math.sin(heading), 0.0


def _robots(chance: random.Random, scale: Scale, count: int, radius: float) -> list[Content]:
    pitch = 2 * scale.body * chance.uniform(1.4, 2.5)
    columns = chance.choice((count, math.ceil(count / 2), math.ceil(count / 3)))
    places = [
        (pitch * (index % columns - columns / 2), -1.2 * radius - pitch * (index // columns), 0.0)
        for index in range(count)
    ]
    if chance.random() < 0.4:
        angles = (math.tau * (index + chance.uniform(0, 0.4)) / count for index in range(count))
        places = [(1.2 * radius * math.cos(a), 1.2 * radius * math.sin(a), 0.0) for a in angles]
    chance.shuffle(places)
    informed = chance.sample(range(count), chance.choice((1, 2, count, count)))
    limit = {"max_speed": 3.0} if scale.preset == "point" and chance.random() < 0.6 else {}
    spare = [_landing_strip(0, scale, radius)] if count < 20 else []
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
        for index, place in enumerate(places + spare)
    ]


def _landing_strip(number: int, scale: Scale, radius: float) -> tuple[float, float, float]:
    """Return where the robot is put down that is added after so many others."""
    return 0.0, -1.2 * radius - scale.body * (24 + 6 * number), 0.0


def _pillars(
    chance: random.Random,
    scale: Scale,
    robots: list[Content],
    radius: float,
    second_target: tuple[float, ...],
) -> list[Content]:
    places = [
        (chance.uniform(-2, 2) * radius, chance.uniform(-1, 4) * radius)
        for _ in range(chance.choice((0, 0, 0, 4)))
    ]
    taken = [(0.0, 0.0), second_target[:2], *(robot["position"][:2] for robot in robots)]
    return [
        {"shape": "cylinder", "position": place, "radius": scale.body, "height": 6.0}
        for place in places
        if all(math.dist(place, other) > 5 * scale.body for other in taken)
    ]


class _Script:
    """Draws the events' times first, so that nothing keeps one fault away from another."""

    def __init__(
        self, chance: random.Random, scale: Scale, robots: list[Content], radius: float, mode: str
    ) -> None:
        self._chance, self._scale, self._radius, self._mode = chance, scale, radius, mode
        self._informed = [robot["name"] for robot in robots if robot["informed"]]
        self._present = [robot["name"] for robot in robots if robot["present"]]
        self._absent = [robot["name"] for robot in robots if not robot["present"]]
        self._dead: set[str] = set()
        self._events: list[Content] = []
        self._end = FAULTS_END * scale.pace

    def draw(self, with_wrong_poses: bool) -> list[Content]:
        chance = self._chance
        times = [chance.uniform(0.0, self._end) for _ in range(chance.randint(2, 12))]
        # Faults have common causes, so many come hard on the heels of another.
        times += [time + chance.expovariate(2.0) for time in times if chance.random() < 0.4]
        for time in sorted(times):
            (action,) = chance.choices(list(_EVENTS), list(_EVENTS.values()))
            self._happen(time, action, with_wrong_poses)
        self._mend()
        return self._events

    def _add(self, time: float, action: str, **keys: Any) -> None:
        self._events.append({"time": round(time, 2), "action": action, **keys})

    def _happen(self, time: float, action: str, with_wrong_poses: bool) -> None:
        chance, present = self._chance, self._present
        # The robot that met the last fault is the likeliest to meet this one.
        last = self._events[-1] if self._events else {}
        hit = [name for name in (last.get("robot"), *last.get("robots", ())) if name in present]
        name = chance.choice(hit if hit and chance.random() < 0.5 else present or [""])
        if action == "set":
            self._add(time, action, **self._order())
        elif action == "add" and self._absent:
            self._put_down(time, chance.choice(self._absent))
        elif action == "follow":
            self._add(time, action, body=chance.choice(("second", "second", "target")))
        elif action == "heal" or (action in _FOR_ALL_TOO and chance.random() < 0.3):
            self._add(time, action)
        elif action == "add" or not name:
            return
        elif action == "partition":
            names = sorted({name, *chance.sample(present, chance.randint(0, len(present) // 2))})
            one_way, also = chance.choice((None, None, "deaf", "mute")), chance.random() < 0.3
            self._add(time, action, robots=names, one_way=one_way, also=also)
        elif action == "take":  # A careless hand holds the stick over, at up to twice the pace.
            most = 2 * self._scale.orbit_speed
            stick = [chance.uniform(-most, most) * share for share in (1.0, 1.0, 0.3)]
            self._add(time, action, robot=name, velocity=stick, turn=chance.uniform(-1.0, 1.0))
        elif action == "pose_fault":
            fault = {"kind": "lost", "duration": chance.choice((0.2, 0.5, 2.0, 6.0))}
            if with_wrong_poses:
                fault = draw_pose_faults(chance, present, time, time)[0]["fault"]
            self._add(time, action, robot=name, fault=fault)
        else:
            self._befall(time, action, name)

    def _befall(self, time: float, action: str, name: str) -> None:
        self._add(time, action, robot=name)
        if action == "kill":
            self._dead.add(name)
        elif action in ("restart", "remove"):
            self._dead.discard(name)
        if action == "remove":
            self._present.remove(name)
            self._absent.append(name)

    def _put_down(self, time: float, name: str) -> None:
        earlier = sum(event["action"] == "add" for event in self._events)
        place = _landing_strip(earlier, self._scale, self._radius)
        self._add(time, "add", robot=name, position=place)
        self._absent.remove(name)
        self._present.append(name)

    def _order(self) -> Content:
        chance, scale = self._chance, self._scale
        changes: list[Content] = [
            {"controller": {"radius": self._radius * chance.uniform(1.0, 1.2)}},
            {"controller": {"radius": self._radius * 1.5}, "over": chance.uniform(0.0, 6.0)},
            {"target": {"velocity": _drift(chance, scale)}},
        ]
        if self._mode == "speed":
            speed = chance.choice((-1, 0.5)) * scale.orbit_speed / self._radius
            changes.append({"controller": {"angular_speed": speed}})
        if scale.height:
            steepest = min(0.25, 0.3 * scale.height / self._radius)  # Clear of the ground.
            tilt = [chance.uniform(-steepest, steepest) for _ in range(2)]
            changes.append({"plane": {"normal": (*tilt, 1.0)}})
            rise = {"height": chance.uniform(0.0, scale.height)}
            changes.append({"controller": rise, "over": chance.uniform(0.0, 6.0)})
        return chance.choice(changes)

    def _mend(self) -> None:
        """End every fault, as an operator would, and leave a robot that reads the target."""
        ends = (e["time"] + e.get("fault", {}).get("duration", 0.0) for e in self._events)
        time = max([self._end, *ends]) + 1.0
        self._add(time, "heal")
        if (reader := self._informed[0]) in self._absent:
            self._put_down(time, reader)
        for name in sorted(self._dead):
            keeps = name == reader or self._chance.random() < 0.5
            self._befall(time, "restart" if keeps else "remove", name)
        for name in self._absent:
            self._add(time + 1.0, "forget", robot=name)
        # Orders die with the last robot that knows them, and a new one repeats all before it.
        self._add(time + 1.0, "set", controller={"radius": self._radius})
        # Twice, since a robot refuses `start` until it trusts its pose again.
        self._add(time + 1.0, "start")
        self._add(time + 4.0, "start")
