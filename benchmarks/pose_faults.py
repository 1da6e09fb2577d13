"""Seeded pose faults on both vehicles, and hours of honest flaws that must raise no alarm."""

from __future__ import annotations

import argparse
import itertools
import math
import multiprocessing
import random
from collections.abc import Sequence
from typing import Any, NamedTuple

from tqdm import tqdm

from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.sim.runner import Simulation

NAMES = ("r1", "r2", "r3")
FENCE_BEYOND = 1.0
"""How far the geofence is from the ring, m."""
STOP_TIME, STOP_TRAVEL = 1.0, 0.15
"""A frozen or turned pose must stop its robot within the later of these, s and m."""
AFTERMATH = 6.0
"""How long a run goes on after its last fault has ended, s."""
QUIET_RUN = 300.0
"""s."""
WIDE_RINGS = (({"position_noise": 0.3, "velocity_noise": 0.1}, 0.2), ({"latency": 0.25}, 0.1))
"""Flaws of the odometry, and the error that each may cause, m."""


class Ring(NamedTuple):
    preset: str
    radius: float
    height: float
    speeds: tuple[float, float]
    """m/s."""
    at_rest: float
    """A speed, m/s, under which it counts as stopped."""
    noise: float
    """The most position noise in a run with faults, m."""


RINGS = {
    "quadrotor": Ring("crazyflie", 1.0, 1.0, (0.3, 1.0), 0.1, 0.005),
    "diff_drive": Ring("turtlebot3", 0.7, 0.0, (0.06, 0.16), 0.01, 0.002),
}


def draw_pose_faults(
    rng: random.Random, names: Sequence[str], start: float, end: float, count: int = 1
) -> list[dict[str, Any]]:
    """Return events for `count` of the robots, which begin between two times, s.

    A wrong position that moves with the robot cannot be told from the robot's having been carried
    there. So such faults end before a probe would accept them, and a drift is of at most 0.4 m.
    """
    events = []
    for name in rng.sample(list(names), count):
        angle, sign = rng.uniform(0, math.tau), rng.choice((-1, 1))
        lasting, brief = rng.uniform(0.1, 8.0), rng.uniform(0.05, 3.0)
        jump, drift = rng.uniform(0.3, 5.0), rng.uniform(0.02, 0.4) / max(brief, 1.0)
        faults: list[dict[str, Any]] = [
            *({"kind": kind} for kind in ("lost", "zeros", "no_heading", "y_up")),
            *[{"kind": "freeze"}] * 3,
            {"kind": "turn", "size": math.pi},
            *[{"kind": "turn", "size": sign * rng.uniform(math.pi / 4, math.pi)}] * 2,
            {"kind": "scale", "size": rng.choice((0.001, 100.0, 1000.0, -1.0))},
            {"kind": "swap", "body": rng.choice([*(n for n in names if n != name), "target"])},
            {"kind": "noise", "size": rng.uniform(0.01, 0.3)},
            {"kind": "delay", "size": rng.uniform(0.05, 1.0)},
            {"kind": "bursts", "size": rng.uniform(0.1, 0.5)},
            {"kind": "jump", "offset": _level(jump, angle), "duration": brief},
            {"kind": "drift", "offset": _level(drift, angle), "duration": brief},
        ]
        fault = {"duration": lasting} | rng.choice(faults)
        time = round(rng.uniform(start, end), 1)
        events.append({"time": time, "action": "pose_fault", "robot": name, "fault": fault})
    return events


def _level(length: float, angle: float) -> tuple[float, float, float]:
    return (length * math.cos(angle), length * math.sin(angle), 0.0)


def on_ring(rng: random.Random, ring: Ring, names: Sequence[str], **keys: Any) -> Scenario:
    """Return a team that starts in formation, inside a geofence."""
    turn, sign = rng.uniform(0, math.tau), rng.choice((-1, 1))
    robots = []
    for index, name in enumerate(names):
        phase = turn + math.tau * index / len(names)
        position = (*_level(ring.radius, phase)[:2], ring.height)
        yaw = phase + sign * math.pi / 2
        robots.append({"name": name, "preset": ring.preset, "position": position, "yaw": yaw})
    reach, angular_speed = (
        ring.radius + FENCE_BEYOND,
        sign * rng.uniform(*ring.speeds) / ring.radius,
    )
    fence = {"min": (-reach, -reach, -0.1), "max": (reach, reach, ring.height + FENCE_BEYOND)}
    return Scenario.parse_obj(
        {
            "robots": robots,
            "target": {"position": (0.0, 0.0, ring.height)},
            "controller": {"radius": ring.radius, "angular_speed": angular_speed},
            "safety": {"geofence": fence},
            **keys,
        }
    )


def faulty_scenario(seed: int, platform: str) -> Scenario:
    rng, ring = random.Random(f"faults {platform} {seed}"), RINGS[platform]
    events = draw_pose_faults(rng, NAMES, 3.0, 4.0, rng.choice((1, 1, 2)))
    noise = rng.choice((0.0, rng.uniform(0.0, ring.noise)))
    world = {
        "odometry": {"position_noise": noise, "velocity_noise": 4 * noise, "yaw_noise": 2 * noise},
        "wind": _level(rng.uniform(0.0, 2.0), rng.uniform(0, math.tau)),
        "mass_factor": rng.uniform(0.9, 1.1),
    }
    end = max(event["time"] + event["fault"]["duration"] for event in events) + AFTERMATH
    return on_ring(rng, ring, NAMES, seed=seed, duration=end, events=events, world=world)


class Outcome(NamedTuple):
    seed: int
    least_distance: float
    """In units of 2 r."""
    touched: bool
    fence_margin: float
    """The least distance to the fence, m; negative outside."""
    stops: list[tuple[float, float]]
    """The time (s) and travel (m) to a stop, after each lasting freeze or turn."""

    @property
    def late_stops(self) -> int:
        return sum(time > STOP_TIME and travel > STOP_TRAVEL for time, travel in self.stops)

    @property
    def failed(self) -> bool:
        collided = self.touched or self.least_distance < 1.0
        return collided or self.fence_margin < 0.0 or self.late_stops > 0


def run_faults(seed: int, platform: str) -> Outcome:
    """Run one seed, and judge it by the true positions alone."""
    scenario, ring = faulty_scenario(seed, platform), RINGS[platform]
    snapshots = list(Simulation(scenario).snapshots())
    diameter, least, margin = 2 * scenario.setups()["r1"].safety_radius, math.inf, math.inf
    for snapshot in snapshots:
        places = snapshot.positions.values()
        least = min(least, *itertools.starmap(math.dist, itertools.combinations(places, 2)))
        for x, y, z in places:
            beyond = max(abs(x) - ring.radius, abs(y) - ring.radius, z - ring.height)
            margin = min(margin, FENCE_BEYOND - beyond)
    stops = []
    for event in scenario.events:
        assert event.fault and event.fault.duration and event.robot
        if event.fault.kind in ("freeze", "turn") and event.fault.duration > 2 * STOP_TIME:
            path = [s.positions[event.robot] for s in snapshots if s.time >= event.time - 1e-9]
            stops.append(_stop(path, 1.0 / scenario.rate, ring.at_rest))
    touched = any(snapshot.contacts for snapshot in snapshots)
    return Outcome(seed, least / diameter, touched, margin, stops)


def _stop(path: Sequence[Sequence[float]], period: float, at_rest: float) -> tuple[float, float]:
    """Return the time and the travel until it is at rest for half a second."""
    steps = list(itertools.starmap(math.dist, itertools.pairwise(path)))
    for tick in range(len(steps)):
        if max(steps[tick : tick + round(0.5 / period)]) < at_rest * period:
            return tick * period, sum(steps[:tick])
    return math.inf, math.inf


def quiet_scenario(seed: int, platform: str, duration: float = QUIET_RUN) -> Scenario:
    """Return two robots with noise, latency, wind, a wrong mass and slip, and changing orders."""
    rng, ring = random.Random(f"quiet {platform} {seed}"), RINGS[platform]
    noise = rng.uniform(0.0, 10 * ring.noise)
    odometry = {
        "position_noise": noise,
        "velocity_noise": rng.uniform(0.0, 20 * ring.noise),
        "yaw_noise": rng.uniform(0.0, 0.05),
        "latency": rng.uniform(0.0, 0.25),
    }
    wind = _level(rng.uniform(0.0, 4.0), rng.uniform(0, math.tau))
    world = {"odometry": odometry, "wind": wind, "mass_factor": rng.uniform(0.8, 1.25)}
    events: list[dict[str, Any]] = []
    for time in range(10, round(duration), 20):
        speed = rng.choice((-1, 0, 1, 1)) * rng.uniform(*ring.speeds) / ring.radius
        circle = {"angular_speed": speed, "radius": ring.radius * rng.uniform(0.7, 1.2)}
        events.append({"time": time, "action": "set", "controller": circle})
        slip = {"kind": "slip", "size": rng.uniform(0.0, 0.3), "duration": rng.uniform(1.0, 15.0)}
        slipping = {"action": "pose_fault", "robot": rng.choice(NAMES[:2]), "fault": slip}
        events.append({"time": time + rng.uniform(-5.0, 5.0), **slipping})
    return on_ring(rng, ring, NAMES[:2], seed=seed, duration=duration, events=events, world=world)


def false_alarms(seed: int, platform: str, duration: float = QUIET_RUN) -> list[str]:
    """Return what any tracker complained of. Each is looked at in every control tick."""
    simulation, alarms = Simulation(quiet_scenario(seed, platform, duration)), {}
    for snapshot in simulation.snapshots():
        for name, robot in simulation.robots.items():
            if snapshot.time > 0.5 and (health := robot.tracker.health()).level:
                alarms.setdefault(f"{name}: {health.message}", snapshot.time)
    return [f"{platform} seed {seed} at {time:.2f} s, {text}" for text, time in alarms.items()]


def wide_ring_error(odometry: dict[str, float], seed: int) -> float:
    """Return the worst distance, m, of two quadrotors from an 8 m circle at 2.4 m/s."""
    robots = [
        {"name": name, "preset": "paper_quadrotor", "position": (x, 0.0, 0.0)}
        for name, x in (("r1", 8.0), ("r2", -8.0))
    ]
    scenario = Scenario.parse_obj(
        {
            "seed": seed,
            "duration": 50,
            "robots": robots,
            "target": {"position": (0.0, 0.0, 5.0)},
            "controller": {"radius": 8.0, "angular_speed": 0.3},
            "world": {"odometry": odometry},
        }
    )
    settled = (each for each in Simulation(scenario).snapshots() if each.time > 15.0)
    places = (place for snapshot in settled for place in snapshot.positions.values())
    return max(math.hypot(math.hypot(x, y) - 8.0, z - 5.0) for x, y, z in places)


def _call(job: tuple[Any, ...]) -> Any:
    return job[0](*job[1:])


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a twentieth of each")
    parser.add_argument("--seeds", type=int, default=1000, help="for each vehicle")
    parser.add_argument("--hours", type=float, default=10.0, help="for both together")
    parser.add_argument("--first-seed", type=int, default=0, help="for runs never tried before")
    parser.add_argument("--platform", choices=RINGS, action="append")
    parser.add_argument("--jobs", type=int, help="processes; default: one for each core")
    arguments = parser.parse_args(argv)
    share, first = 0.05 if arguments.quick else 1.0, arguments.first_seed
    count = round(share * arguments.seeds)
    quiet_count = round(share * arguments.hours * 3600 / QUIET_RUN / len(RINGS))
    print("| platform | seeds | collided | least d / 2r | outside | least m to fence | stops "
          "| late | slowest s | farthest m | quiet hours | false alarms |")  # fmt: skip
    print("|---" * 12 + "|")
    failures: list[str] = []
    with multiprocessing.Pool(arguments.jobs) as pool:

        def run(function: Any, runs: int, platform: str) -> list[Any]:
            jobs = pool.imap(_call, [(function, first + i, platform) for i in range(runs)])
            return list(tqdm(jobs, total=runs, leave=False, disable=None))

        for platform in arguments.platform or RINGS:
            outcomes: list[Outcome] = run(run_faults, count, platform)
            alarms = list(itertools.chain(*run(false_alarms, quiet_count, platform)))
            _print_row(platform, outcomes, quiet_count * QUIET_RUN / 3600, len(alarms))
            failures += [f"{platform} {each}" for each in outcomes if each.failed] + alarms
    print("\n| odometry | worst m from an 8 m circle |\n|---|---|")
    for odometry, tolerance in WIDE_RINGS:
        error = max(
            wide_ring_error(odometry, first + i) for i in range(1 if arguments.quick else 3)
        )
        print(f"| {odometry} | {error:.3f} |", flush=True)
        if error > tolerance:
            failures.append(f"{odometry} gave {error:.2f} m")
    for failure in failures:
        print(f"FAILED: {failure}")
    return 1 if failures else 0


def _print_row(platform: str, outcomes: list[Outcome], hours: float, alarms: int) -> None:
    stops = [stop for outcome in outcomes for stop in outcome.stops]
    cells = (
        platform,
        len(outcomes),
        sum(each.touched or each.least_distance < 1.0 for each in outcomes),
        f"{min((each.least_distance for each in outcomes), default=math.nan):.2f}",
        sum(each.fence_margin < 0.0 for each in outcomes),
        f"{min((each.fence_margin for each in outcomes), default=math.nan):.2f}",
        len(stops),
        sum(each.late_stops for each in outcomes),
        f"{max((time for time, _ in stops), default=math.nan):.2f}",
        f"{max((travel for _, travel in stops), default=math.nan):.2f}",
        f"{hours:.1f}",
        alarms,
    )
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


if __name__ == "__main__":
    raise SystemExit(main())
