"""Teams among walls, pillars and people, judged from the plants' true positions."""

from __future__ import annotations

import argparse
import cmath
import math
import random
import statistics
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from benchmarks.room_layouts import TEAMS, make_room, pillar, ring_scenario
from encirclement_ros.geometry import wrap_angle
from encirclement_ros.report.judge.context import RunContext
from encirclement_ros.report.judge.judge import Judge
from encirclement_ros.report.judge.metrics import formation_errors, ring_of, worst_errors
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.settings.presets import PRESETS
from encirclement_ros.sim.runner import Simulation
from encirclement_ros.snapshot import Snapshot

ROOMS = {preset: 500 if preset == "point" else 100 for preset in TEAMS}
PATIENCE = 3.0
"""Laps' time after the target has arrived, by which the ring must be back."""


class Outcome(NamedTuple):
    touched: bool
    """Any robot's safety radius met an obstacle or another's."""
    clearance: float
    """The least from an obstacle, in safety radii."""
    figures: tuple[float, ...]


class Run:
    def __init__(self, scenario: Scenario) -> None:
        self.context = RunContext.of(scenario)
        self._scenario, self._judge = scenario, Judge(self.context)

    def snapshots(self) -> Iterator[Snapshot]:
        for snapshot in Simulation(self._scenario).snapshots():
            self._judge.observe(snapshot)
            yield snapshot

    def outcome(self, *figures: float) -> Outcome:
        summary, radius = self._judge.summary(), self.context.body("").safety_radius
        least = summary.least_clearance.clearance if summary.least_clearance else math.inf
        return Outcome(bool(summary.collision_count), least / radius, figures)


def cross_room(seed: int, preset: str) -> Outcome:
    """The figure is the time from the target's arrival until the ring is back; inf if never.

    Back means radius, height and gaps within the verdict's tolerances for a second, with nothing
    excused, and each robot's angular speed over that second too.
    """
    scenario, arrival = make_room(seed, preset)
    run, held = Run(scenario), []
    for now in run.snapshots():
        if now.time < arrival:
            continue
        ring = ring_of(now, run.context.grounded)
        position, gap, speed = run.context.tolerances(now.members, now.radius, now.angular_speed)
        errors = worst_errors(ring, now.radius)
        formed = len(ring) == len(scenario.robots) and max(errors[:2]) <= position
        phases = {place.name: place.phase - now.angular_speed * now.time for place in ring}
        held = [*held[-round(scenario.rate) :], phases] if formed and errors[2] <= gap else []
        if len(held) > scenario.rate and all(
            abs(wrap_angle(phase - held[0][name])) <= speed for name, phase in phases.items()
        ):
            return run.outcome(now.time - 1.0 - arrival)
        if now.time > arrival + PATIENCE * math.tau / abs(scenario.controller.angular_speed):
            break
    return run.outcome(math.inf)


def turn(scenario: Scenario, settle: float, laps: float) -> Outcome:
    """The figures are the share of the angular speed that is kept, and the worst gap error."""
    run, lap = Run(scenario), math.tau / abs(scenario.controller.angular_speed)
    turned, asked, worst_gap, last, then = 0.0, 0.0, 0.0, {}, 0.0
    for now in run.snapshots():
        phases = {place.name: place.phase for place in ring_of(now)}
        if now.time > settle * lap:
            turned += sum(
                wrap_angle(phase - last.get(name, phase)) for name, phase in phases.items()
            )
            asked += len(scenario.robots) * scenario.controller.angular_speed * (now.time - then)
            worst_gap = max(worst_gap, formation_errors(now)[2])
        if now.time > (settle + laps) * lap:
            break
        last, then = phases, now.time
    return run.outcome(turned / asked, worst_gap)


def _between_robots(scenario: Scenario, chance: random.Random, count: int) -> list[complex]:
    """Return places on the circle, each midway between two robots."""
    starts = chance.sample([complex(*robot.position[:2]) for robot in scenario.robots], count)
    return [start * cmath.rect(1.0, math.pi / len(scenario.robots)) for start in starts]


def _with(scenario: Scenario, section: str, **keys: object) -> Scenario:
    return scenario.copy(update={section: getattr(scenario, section).parse_obj(keys)})


def pass_pillars(seed: int, preset: str) -> Outcome:
    """One to three pillars, up to one and a half robots thick, stand on the circle."""
    chance, body = random.Random(seed), PRESETS[preset].radius
    scenario = ring_scenario(preset, 4, chance)
    pillars = [
        pillar(place * chance.uniform(0.92, 1.08), body * chance.uniform(0.4, 1.5))
        for place in _between_robots(scenario, chance, 1 + seed % 3)
    ]
    return turn(_with(scenario, "world", obstacles=pillars), 0.3, 1.0)


def pass_fence(seed: int, preset: str) -> Outcome:
    """A fence cuts off a fifth to a half of the radius. The team starts inside it."""
    chance, radius = random.Random(seed), TEAMS[preset].radius
    scenario = ring_scenario(preset, chance.randint(3, 5), chance)
    edge = radius * chance.uniform(0.5, 0.8)
    robots = [
        robot.copy(update={"position": (min(robot.position[0], 0.8 * edge), *robot.position[1:])})
        for robot in scenario.robots
    ]
    fence = {"min": (-99, -99, -1), "max": (edge, 99, 99)}
    return turn(_with(scenario.copy(update={"robots": robots}), "safety", geofence=fence), 0.5, 1.0)


def meet_person(seed: int, preset: str = "paper_quadrotor") -> Outcome:
    """A person crosses the ring at 1 m/s, along any line. Every other one turns a corner in it."""
    chance, radius = random.Random(seed), TEAMS[preset].radius
    scenario = ring_scenario(preset, chance.randint(3, 6), chance)
    heading = cmath.rect(1.0, chance.uniform(0, math.tau))
    inside = heading * 1j * radius * chance.uniform(-1, 1)
    start = inside - heading * (radius + 3.0)
    end = inside + heading * (radius + 2.0) * cmath.rect(1.0, seed % 2 * chance.uniform(-1.6, 1.6))
    person = pillar(start, 0.3) | {"height": 1.9, "speed": 1.0}
    person["waypoints"] = [(point.real, point.imag) for point in (inside, end)]
    scenario = _with(scenario, "world", obstacles=[person])
    run = Run(scenario.copy(update={"duration": 2 * radius + 5.0}))
    return run.outcome(min(len(now.members) for now in run.snapshots() if now.time > 3.0))


def pass_unknown_pillar(seed: int) -> Outcome:
    """Three Kheperas with lasers. The figure is the least that any has turned, in laps."""
    chance = random.Random(seed)
    scenario = ring_scenario("khepera3", 3, chance, sensing="onboard")
    (place,) = _between_robots(scenario, chance, 1)
    robots = []
    for robot in scenario.robots:  # Unevenly and facing inward, so that they can tell who is who.
        start = complex(*robot.position[:2])
        start *= cmath.rect(chance.uniform(1.0, 1.5), chance.uniform(-0.25, 0.25))
        pose = {"position": (start.real, start.imag, 0.0), "yaw": cmath.phase(-start)}
        robots.append(robot.copy(update=pose))
    obstacle = pillar(place * chance.uniform(0.92, 1.08), chance.uniform(0.03, 0.13))
    run = Run(_with(scenario.copy(update={"robots": robots}), "world", obstacles=[obstacle]))
    turned, last = dict.fromkeys(run.context.bodies, 0.0), {}
    speed = scenario.controller.angular_speed
    for now in run.snapshots():
        for phase, name, _, _ in ring_of(now):
            turned[name] += wrap_angle(phase - last.get(name, phase)) / math.copysign(
                math.tau, speed
            )
            last[name] = phase
        if min(turned.values()) >= 1.0 or now.time > 2 * math.tau / abs(speed):
            break
    return run.outcome(min(turned.values()))


def tick_costs(sides: tuple[int, ...]) -> list[float]:
    """Return the CPU time of a tick, s, on maps of so many cells a side with a grid of pillars."""
    runs = []
    with tempfile.TemporaryDirectory() as folder:
        for side in sides:
            posts = np.arange(side) % 50 < 4
            image = np.where(posts & posts[:, None], 0, 254).astype(np.uint8)
            Image.fromarray(image[::-1]).save(Path(folder, f"{side}.pgm"))
            path = Path(folder, f"{side}.yaml")
            path.write_text(
                f"{{image: {side}.pgm, resolution: 0.05, origin: [-8.85, -8.85, 0], negate: 0, "
                "occupied_thresh: 0.65, free_thresh: 0.25}"
            )
            scenario = ring_scenario("point", 4, random.Random(1), target={"velocity": (0.1, 0, 0)})
            runs.append(Run(_with(scenario, "world", map=str(path))).snapshots())
            next(runs[-1])
    costs, ticks = [0.0] * len(runs), 400
    for _ in range(ticks):  # In turns, so that the machine's load falls on all alike.
        for index, run in enumerate(runs):
            began = time.process_time()
            next(run)
            costs[index] += (time.process_time() - began) / ticks
    return costs


def _row(label: str, seeds: range, outcomes: list[Outcome], good: list[bool], *cells: str) -> bool:
    """Print a row, and return whether anything was touched."""
    touched = sum(outcome.touched for outcome in outcomes)
    least = min(outcome.clearance for outcome in outcomes)
    shown = "" if least == math.inf else f"{least:.2f}"
    print("| " + " | ".join((label, *map(str, (len(seeds), touched, shown, sum(good))), *cells)))
    for seed, outcome, passed in zip(seeds, outcomes, good, strict=True):
        if outcome.touched or not passed:
            print(f"  seed {seed}: {outcome}", flush=True)
    return bool(touched)


def _rooms(seeds: range, preset: str) -> bool:
    outcomes = [cross_room(seed, preset) for seed in seeds]
    times = [outcome.figures[0] for outcome in outcomes]
    good = [math.isfinite(each) for each in times]
    figure = f"back {statistics.median(times):.1f} s after the target, in the median"
    touched = _row(f"rooms, {preset}", seeds, outcomes, good, figure)
    return touched or sum(good) < 0.98 * len(good)


def _turning(seeds: range, preset: str, fence: bool) -> bool:
    outcomes = [(pass_fence if fence else pass_pillars)(seed, preset) for seed in seeds]
    speeds, gaps = zip(*(outcome.figures for outcome in outcomes), strict=True)
    good = [
        abs(speed - 1) <= 0.05 and gap <= 0.1 if fence else speed >= 0.9
        for speed, gap in zip(speeds, gaps, strict=True)
    ]
    figure = f"speed {min(speeds):.1%} to {max(speeds):.1%}, worst gap error {max(gaps):.1%}"
    label = f"{'fence' if fence else 'pillars'}, {preset}"
    return _row(label, seeds, outcomes, good, figure) or not all(good)


def _person(seeds: range, preset: str) -> bool:
    outcomes = [meet_person(seed, preset) for seed in seeds]
    return _row(f"person, {preset}", seeds, outcomes, [not each.touched for each in outcomes])


def _onboard(seeds: range) -> bool:
    outcomes = [pass_unknown_pillar(seed) for seed in seeds]
    good = [outcome.figures[0] >= 1.0 for outcome in outcomes]
    return _row("unknown pillar, khepera3", seeds, outcomes, good) or sum(good) < 0.95 * len(good)


def _maps(quick: bool) -> bool:
    sides = (400, 1200 if quick else 5000)
    small, large = tick_costs(sides)
    print(f"A tick on {sides[1]}^2 cells costs {large / small:.2f} times that on {sides[0]}^2")
    return large > 1.2 * small


def main(argv: list[str] | None = None) -> int:
    parts = ("rooms", "pillars", "fence", "person", "onboard", "maps")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a few seeds of each")
    parser.add_argument("--part", choices=parts, action="append")
    parser.add_argument("--preset", choices=TEAMS, action="append")
    parser.add_argument("--first-seed", type=int, default=20_000, help="tuning used those below")
    parser.add_argument("--count", type=int, help="seeds for each row")
    arguments = parser.parse_args(argv)

    def seeds(count: int) -> range:
        count = arguments.count or (max(1, count // 50) if arguments.quick else count)
        return range(arguments.first_seed, arguments.first_seed + count)

    print(
        "| case | runs | touched | least clearance / r | as wanted | |\n|---|---|---|---|---|---|"
    )
    missed, presets = False, arguments.preset or TEAMS
    for part in arguments.part or parts:
        for preset in presets:
            if part == "rooms":
                missed |= _rooms(seeds(ROOMS[preset]), preset)
            elif part in ("pillars", "fence"):
                missed |= _turning(seeds(6), preset, part == "fence")
            elif part == "person" and PRESETS[preset].traits.flies:
                missed |= _person(seeds(100), preset)
        if part == "onboard":
            missed |= _onboard(seeds(20))
        elif part == "maps":
            missed |= _maps(arguments.quick)
    return int(missed)


if __name__ == "__main__":
    raise SystemExit(main())
