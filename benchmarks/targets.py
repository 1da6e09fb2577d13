"""Real targets: `python -m benchmarks.targets [--quick] [RECORDING ...]`.

Five quadrotors circle each recording, and then a target of which they have only bearings.
docs/figures.md has the results.
"""

from __future__ import annotations

import argparse
import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from encirclement_ros import geometry as geo
from encirclement_ros.messages import Odometry
from encirclement_ros.report.judge.metrics import ring_of
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.settings.world import TargetSettings
from encirclement_ros.sim.recordings import read_recording
from encirclement_ros.sim.runner import Simulation
from encirclement_ros.snapshot import Snapshot

SETTLING = 15.0
"""s."""
NOISE = 0.01
"""Of a bearing, rad."""
CENTRAL_AGILITIES = (1e-5, 1e-4, 1e-3, 1e-2, 1e-1)
"""The central filter is given the best of these jerk densities, m^2/s^5, in hindsight."""
CHI_SQUARED_99 = 11.34
"""With three degrees of freedom."""

Bearings = list[list[tuple[geo.Vector, geo.Vector]]]
"""For each tick, every sighting's origin and direction in the world frame."""


class BearingFigures(NamedTuple):
    ring: float
    """RMS distance from the circle, m."""
    facing: float
    worst_facing: float
    """RMS and worst angle between nose and target, rad."""
    fused: float
    central: float
    """RMS error of the robots' estimates and of a central filter's, m."""
    mean_chi_squared: float
    """3 for a covariance that is exact, and less for one that is cautious."""
    outside: float
    """The share of estimates outside their 99% ellipsoid."""

    @property
    def met(self) -> bool:
        honest = self.mean_chi_squared <= 3.0 and self.outside <= 0.01
        return self.ring <= 0.1 and self.facing <= 0.1 and self.fused <= 2 * self.central and honest


def _rms(values: Any) -> float:
    return math.sqrt(np.mean(np.square(values)))


def _off_circle(snapshot: Snapshot) -> list[float]:
    return [math.hypot(p.radius - snapshot.radius, p.height) for p in ring_of(snapshot)]


def _five_round(
    centre: geo.Vector, radius: float, turn: float, **keys: Any
) -> list[dict[str, Any]]:
    phases = [turn + math.tau * index / 5 for index in range(5)]
    return [
        {
            "name": f"r{index + 1}",
            "platform": "quadrotor",
            "position": geo.add_scaled(centre, (math.cos(phase), math.sin(phase), 0.0), radius),
            "yaw": geo.wrap_angle(phase + math.pi),
            **keys,
        }
        for index, phase in enumerate(phases)
    ]


def round_recording(path: Path, turn: float, twist: bool) -> tuple[float, float] | None:
    """Return the RMS and worst distance from the circle, m, with the start turned by an angle."""
    target = TargetSettings(csv=str(path))
    times, points, _, _ = read_recording(target)
    if times[-1] <= SETTLING:
        return None
    simulation = Simulation(
        Scenario.parse_obj(
            {
                "duration": times[-1],
                "target": target,
                "controller": {"radius": 2.0, "angular_speed": 0.3},
                "robots": _five_round(points[0], 2.0, turn),
            }
        )
    )
    if not twist:
        true_state = simulation.world.target_odometry
        simulation.world.target_feeds = lambda: {"target": Odometry(*true_state()[:2])}  # type: ignore[method-assign]
    errors = [e for s in simulation.snapshots() if s.time >= SETTLING for e in _off_circle(s)]
    return _rms(errors), max(errors)


def bearings_scenario(seed: int, lost: str, duration: float, **keys: Any) -> Scenario:
    """A 3 m ring round a target that goes round a 4 m circle at 0.6 m/s."""
    sensor = {"kind": "bearing", "noise": NOISE}
    return Scenario.parse_obj(
        {
            "seed": seed,
            "duration": duration,
            "target": {
                "position": (4, 0, 2),
                "circle": {"center": (0, 0, 0), "angular_speed": 0.15},
            },
            "controller": {"radius": 3.0, "angular_speed": 0.3, "heading": "target"},
            "robots": _five_round((4.0, 0.0, 2.5), 4.0, seed, sensor=sensor, **keys),
            "events": [{"time": duration / 2, "action": "remove", "robot": lost}] if lost else [],
        }
    )


def ring_after_a_loss(seed: int) -> tuple[float, float]:
    """Return the RMS and worst distance from the circle, m. The seed also turns the start."""
    snapshots = Simulation(bearings_scenario(seed, f"r{seed % 5 + 1}", 50.0)).snapshots()
    errors = [e for s in snapshots if s.time > SETTLING for e in _off_circle(s)]
    return _rms(errors), max(errors)


def with_bearings(scenario: Scenario, settling: float = SETTLING) -> BearingFigures:
    simulation = Simulation(scenario)
    bearings: Bearings = []
    for name, robot in simulation.robots.items():
        _copy_sightings(simulation, name, robot.estimator, bearings)
    targets, ring, facing, misses, chi_squared = [], [], [], [], []
    for snapshot in simulation.snapshots():
        if snapshot.time > settling:
            ring += _off_circle(snapshot)
            for name, robot in simulation.robots.items():
                x, y, _ = geo.subtract(snapshot.target, snapshot.positions[name])
                facing.append(abs(geo.wrap_angle(math.atan2(y, x) - snapshot.yaws[name])))
                estimate = robot.estimator.estimate  # It is the last tick's.
                assert estimate is not None, f"{name} has lost the target"
                miss = np.subtract(estimate.position, targets[-1])
                covariance = np.array(estimate.covariance)[[[0, 1, 3], [1, 2, 4], [3, 4, 5]]]
                misses.append(np.linalg.norm(miss))
                chi_squared.append(miss @ np.linalg.solve(covariance, miss))
        targets.append(snapshot.target)
        bearings.append([])
    counted = slice(round(settling * scenario.rate), -1)
    central = min(
        _rms(np.linalg.norm(_central(bearings, targets[0], q, scenario) - targets, axis=1)[counted])
        for q in CENTRAL_AGILITIES
    )
    outside = float(np.mean(np.array(chi_squared) > CHI_SQUARED_99))
    return BearingFigures(
        _rms(ring),
        _rms(facing),
        max(facing),
        _rms(misses),
        central,
        float(np.mean(chi_squared)),
        outside,
    )


def _copy_sightings(simulation: Simulation, name: str, estimator: Any, bearings: Bearings) -> None:
    receive = estimator.receive_sighting

    def copy(sighting: Any, now: float) -> None:
        if pose := simulation.world.true_odometry(name):
            bearings[-1].append((pose.position, geo.rotate(pose.orientation, sighting.offset)))
        receive(sighting, now)

    estimator.receive_sighting = copy


def _central(bearings: Bearings, start: geo.Vector, agility: float, scenario: Scenario) -> Any:
    """Return the positions from one extended Kalman filter that has every bearing at once."""
    t, eye = 1.0 / scenario.rate, np.eye(3)
    motion = np.kron([[1, t, t * t / 2], [0, 1, t], [0, 0, 1]], eye)
    jerk = np.array([t**3 / 6, t**2 / 2, t])
    disturbance = np.kron(np.outer(jerk, jerk), eye) * agility / t
    state, covariance, positions = np.r_[start, np.zeros(6)], np.eye(9), []
    for seen in bearings:
        state, covariance = motion @ state, motion @ covariance @ motion.T + disturbance
        information, pull = np.linalg.inv(covariance), np.zeros(9)
        for origin, direction in seen:
            distance = np.linalg.norm(state[:3] - origin)
            expected = (state[:3] - origin) / distance
            slope = (eye - np.outer(expected, expected)) / distance
            information[:3, :3] += slope @ slope / NOISE**2
            pull[:3] += slope @ (direction - expected) / NOISE**2
        covariance = np.linalg.inv(information)
        state = state + covariance @ pull
        positions.append(state[:3])
    return np.array(positions)


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", nargs="*", type=Path, help="files that target.csv reads")
    parser.add_argument("--quick", action="store_true", help="one run of each kind")
    options = parser.parse_args(arguments)
    turns = [math.tau * step / 3 for step in range(1 if options.quick else 3)]
    if options.recordings:
        print("| Recording | Feed | RMS of each start, cm | Worst, cm |\n|---|---|---|---|")
    for path in options.recordings:
        for feed, twist in (("pose and twist", True), ("positions only", False)):
            runs = [run for turn in turns if (run := round_recording(path, turn, twist))]
            each = ", ".join(f"{100 * rms:.1f}" for rms, _ in runs) or "too short"
            worst = max((worst for _, worst in runs), default=0.0)
            print(f"| {path.name} | {feed} | {each} | {100 * worst:.0f} |", flush=True)

    print(
        "\n| Lost | Ring, cm | Ring with `carry_on`, cm | Facing, rad (worst) | Fused, cm "
        "| Central, cm | Mean chi^2 | Outside 99% |\n|---|---|---|---|---|---|---|---|"
    )
    met = True
    losses = ["r1"] if options.quick else ["", "r1", "r2", "r3", "r4", "r5"]
    for seed, lost in enumerate(losses, start=101):
        scenario = bearings_scenario(seed, lost, 50.0)
        run = with_bearings(scenario)
        heedless = scenario.safety.copy(update={"on_split": "carry_on"})
        ring = with_bearings(scenario.copy(update={"safety": heedless})).ring
        met &= run.met
        print(
            f"| {lost or 'none'} | {100 * run.ring:.1f} | {100 * ring:.1f} "
            f"| {run.facing:.3f} ({run.worst_facing:.2f}) "
            f"| {100 * run.fused:.2f} | {100 * run.central:.2f} | {run.mean_chi_squared:.2f} "
            f"| {run.outside:.1%} |",
            flush=True,
        )
    if not options.quick:
        rings, worsts = zip(*map(ring_after_a_loss, range(200, 230)), strict=True)
        print(
            f"\n{len(rings)} more losses: {sum(ring <= 0.1 for ring in rings)} within 10 cm RMS, "
            f"median {100 * np.median(rings):.1f} cm, most {100 * max(rings):.1f} cm; "
            f"{100 * max(worsts):.0f} cm at worst"
        )
        met &= max(rings) <= 0.1
    return 0 if met else 1


if __name__ == "__main__":
    raise SystemExit(main())
