"""Whole flights under random faults: does anything collide, and does the ring form again?"""

from __future__ import annotations

import argparse
import math
import multiprocessing
from collections import deque
from pathlib import Path
from typing import Any, NamedTuple

from tqdm import tqdm

from benchmarks.flights import FAULTS, make_flight
from benchmarks.ring_flights import make_mixed_flight, make_ring_flight
from encirclement_ros.geometry import Vector
from encirclement_ros.report.judge.collisions import CollisionWatch
from encirclement_ros.report.judge.context import RunContext
from encirclement_ros.report.judge.metrics import all_places, error_signals, rings_of, worst_errors
from encirclement_ros.scenario.loader import dump_scenario
from encirclement_ros.scenario.schema import Event, Scenario
from encirclement_ros.sim.runner import Simulation
from encirclement_ros.snapshot import Snapshot

RUNS = {
    "point": 3000,
    "quadrotor": 300,
    "diff_drive": 300,
    "rings": 200,
    "air_and_ground": 40,
}
TIME_TO_FORM = dict.fromkeys(RUNS, 150.0) | {"diff_drive": 300.0, "air_and_ground": 300.0}
"""After the last event, s. A robot that was left behind has far to go."""
TIME_TO_LAND = 30.0
FORMED_SHARE = 0.99
RADIO = {"port": "udp:127.255.255.255:14660", "key_file": "unused"}


class Outcome(NamedTuple):
    seed: int
    collided: bool
    """Came within 2 r, touched in the physics engine, or touched a pillar."""
    breach: str
    """When and how the invariant was first broken, if it was."""
    drift: float
    """The furthest that a quadrotor without a pose drifted out of its space, m."""
    formed: bool
    down: bool
    least_distance: float
    """In units of 2 r."""
    landing_at: float
    end: float

    @property
    def failed(self) -> bool:
        return self.collided or bool(self.breach) or not (self.formed and self.down)


def survivors(scenario: Scenario) -> set[str]:
    alive = {robot.name for robot in scenario.robots if robot.present}
    for event in scenario.events:
        if event.action in ("add", "restart"):
            alive.add(event.robot or "")
        elif event.action in ("kill", "remove"):
            alive.discard(event.robot or "")
    return alive


def is_formed(
    before: Snapshot, now: Snapshot, alive: set[str], context: RunContext, pillars: list[Vector]
) -> bool:
    """Return whether all survivors turn on the circle, evenly spaced, to the verdict's tolerances.

    The radius is excused while a pillar is near the circle, since the others must go round it.
    """
    if now.members != alive or before.members != alive:
        return False
    earlier, elapsed = all_places(rings_of(before, context.grounded)), now.time - before.time
    for _, ring, places, lock, *_ in rings_of(now, context.grounded):
        radius, height, gap = worst_errors(places, ring.radius)
        signals = error_signals(ring, places, earlier, elapsed).values()
        allowed = context.tolerances(ring.members, ring.radius, ring.angular_speed)
        near = 6 * context.body("").safety_radius
        if any(abs(math.dist(p[:2], ring.target[:2]) - ring.radius) < near for p in pillars):
            radius = 0.0
        if max(radius, height) > allowed.position or max(gap, lock or 0.0) > allowed.gap:
            return False
        if not all(abs(each.angular_speed) <= allowed.angular_speed for each in signals):
            return False
    return True


def make_case(
    seed: int, platform: str, faults: str = "silence", by_radio: bool = False
) -> dict[str, Any]:
    """Return the content of a scenario, for one of the keys of RUNS."""
    special = {
        "rings": make_ring_flight,
        "air_and_ground": make_mixed_flight,
    }.get(platform)
    content = special(seed, faults) if special else make_flight(seed, platform, faults)
    return content | {"radio": RADIO} if by_radio else content


def fly(content: dict[str, Any], platform: str) -> Outcome:
    """Run until the ring has formed after the last event, then land everyone."""
    scenario = Scenario.parse_obj(content)
    context, alive = RunContext.of(scenario), survivors(scenario)
    simulation, body = Simulation(scenario, watch_claims=True), context.body("").safety_radius
    watch, recent = CollisionWatch(context), deque[Snapshot](maxlen=round(scenario.rate) + 1)
    pillars = [(*pillar.position, pillar.radius or 0.0) for pillar in scenario.world.obstacles]
    flying = [name for name in alive if context.body(name).traits.flies]
    calm_at = max((event.time for event in scenario.events), default=0.0) + 1.0
    formed, grazed, landing_at, down = False, False, math.inf, True
    for tick, snapshot in enumerate(simulation.snapshots()):
        watch.observe(snapshot)
        recent.append(snapshot)
        time, places = snapshot.time, snapshot.positions.values()
        grazed |= any(
            math.dist(place[:2], pillar.position) < body + (pillar.radius or 0.0)
            and place[2] < (pillar.height or math.inf) + body
            for pillar in scenario.world.obstacles
            for place in places
        )
        if time > landing_at:
            down = all(snapshot.positions[name][2] < 0.06 for name in flying)
            if down or time > landing_at + TIME_TO_LAND:
                break
        elif time > calm_at and tick % 5 == 0:
            formed = is_formed(recent[0], snapshot, alive, context, pillars)
            if formed or time > calm_at + TIME_TO_FORM[platform]:
                landing_at = time
                simulation.apply(Event(time=time, action="land"))
    collided, least = grazed or bool(watch.collision_count), watch.least / (2 * body)
    breach, drift = simulation.breach, simulation.drift
    return Outcome(scenario.seed, collided, breach, drift, formed, down, least, landing_at, time)


def write_failure(content: dict[str, Any], outcome: Outcome, path: Path) -> None:
    """Write a scenario that `encircle sim` flies in just the same way."""
    events = [*content["events"], {"time": outcome.landing_at, "action": "land"}]
    scenario = Scenario.parse_obj(content | {"events": events, "duration": outcome.end})
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(dump_scenario(scenario), encoding="utf-8")


def _run_job(job: tuple[int, str, str, bool]) -> Outcome:
    return fly(make_case(*job), job[1])


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a fiftieth of the runs")
    parser.add_argument("--platform", choices=RUNS, action="append")
    parser.add_argument("--runs", type=int, help="of each platform")
    parser.add_argument(
        "--first-seed", type=int, default=3_000_000, help="lower ones were tuned on"
    )
    parser.add_argument("--faults", choices=FAULTS, default="silence", help=str(FAULTS))
    parser.add_argument("--radio", action="store_true", help="send everything as radio frames")
    parser.add_argument("--jobs", type=int, help="runs at a time (default: one per core)")
    parser.add_argument("--out", type=Path, default=Path("runs/chaos"), help="for failing seeds")
    arguments = parser.parse_args(argv)
    print("| platform | runs | collided | broken | drifted out | formed | aloft | least d / 2r |")
    print("|---" * 8 + "|")
    met = True
    with multiprocessing.Pool(arguments.jobs) as pool:
        for platform in arguments.platform or RUNS:
            count = arguments.runs or math.ceil(RUNS[platform] / (50 if arguments.quick else 1))
            seeds = range(arguments.first_seed, arguments.first_seed + count)
            case = (platform, arguments.faults, arguments.radio)
            jobs = pool.imap(_run_job, [(seed, *case) for seed in seeds])
            outcomes = []
            for outcome in tqdm(jobs, total=count, leave=False, disable=None):
                outcomes.append(outcome)
                if outcome.failed:
                    path = arguments.out / f"{platform}_{outcome.seed}.yaml"
                    write_failure(make_case(outcome.seed, *case), outcome, path)
                    print(f"{path}: {outcome}", flush=True)
            met &= report(platform, outcomes)
    return 0 if met else 1


def report(platform: str, outcomes: list[Outcome]) -> bool:
    """Print a row, and return whether it meets the targets."""
    collided = sum(outcome.collided for outcome in outcomes)
    aloft = sum(not outcome.down for outcome in outcomes)
    formed = [outcome.formed for outcome in outcomes]
    broken = sum(bool(outcome.breach) for outcome in outcomes)
    least = min(outcome.least_distance for outcome in outcomes)
    drifts = [outcome.drift for outcome in outcomes if outcome.drift]
    drifted = f"{len(drifts)}, by up to {max(drifts):.2f} m" if drifts else "0"
    cells = (platform, len(outcomes), collided, broken, drifted, sum(formed), aloft)
    print(f"| {' | '.join(map(str, cells))} | {least:.3f} |", flush=True)
    return not (collided or broken or aloft) and sum(formed) >= FORMED_SHARE * len(formed)


if __name__ == "__main__":
    raise SystemExit(main())
