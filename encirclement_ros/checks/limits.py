"""What a scenario asks that its vehicles cannot do, each with the nearest value that they can."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from encirclement_ros import geometry as geo
from encirclement_ros.checks.demands import Demand, demands
from encirclement_ros.checks.recording import unit_doubt
from encirclement_ros.checks.rings import crossing_problems, membership_problems
from encirclement_ros.geometry import Vector
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.settings.vehicle import GRAVITY, Vehicle
from encirclement_ros.sim.world import target_is_grounded, target_vehicle
from encirclement_ros.tracking import diff_drive, quadrotor, tracker_rate

if TYPE_CHECKING:
    from encirclement_ros.scenario.schema import Scenario

Problem = tuple[str, str]
"""A dotted key of the scenario, and what is wrong with it."""

_ROUNDING = 1 + 1e-9


def platform_problems(scenario: Scenario) -> list[Problem]:
    """Return at most one problem for each key. Raises InputError for an unreadable target.csv."""
    setups = scenario.setups()
    problems: dict[str, str] = {}
    for key, message in _problems(scenario, setups):
        problems.setdefault(key, message)
    if scenario.target.csv and problems and (doubt := unit_doubt(scenario)):
        problems = {key: f"{message} ({doubt})" for key, message in problems.items()}
    return list(problems.items())


def _problems(scenario: Scenario, setups: dict[str, RobotSetup]) -> Iterator[Problem]:
    stages = list(demands(scenario, setups, target_is_grounded(scenario, setups)))
    for demand in itertools.chain(*stages):
        if misfits := list(membership_problems(demand, setups)):
            yield from misfits
            return
    yield from _buried(scenario, setups)
    kinds: dict[Vehicle, RobotSetup] = {}
    for index, setup in enumerate(setups.values()):
        if kinds.setdefault(setup.vehicle, setup) is setup:
            yield from _vehicle_problems(f"robots.{index}", setup.vehicle)
            yield from _tracker_problems(setup)
    body = target_vehicle(scenario, setups)
    for stage in stages:
        if body is not None and stage[0].target_speed > (body.max_speed or math.inf) * _ROUNDING:
            yield (
                stage[0].keys["target"],
                f"the target robot cannot do {stage[0].target_speed:.3g} m/s; "
                f"the nearest feasible speed is {body.max_speed:g} m/s",
            )
        for demand in stage:
            if demand.on_ground:
                yield from _plane_problems(demand)
            own = {s.vehicle: s for name, s in reversed(setups.items()) if name in demand.robots}
            for setup in sorted(own.values(), key=lambda s: s.vehicle.max_speed or math.inf):
                yield from _ground_problems(demand, setup)
                yield from _motion_problems(demand, setup, scenario.world.wind)
        yield from crossing_problems(stage, setups)


def _buried(scenario: Scenario, setups: dict[str, RobotSetup]) -> Iterator[Problem]:
    places = [
        (f"robots.{i}", robot.name, robot.position) for i, robot in enumerate(scenario.robots)
    ]
    places += [
        (f"events.{i}", event.robot, event.position)
        for i, event in enumerate(scenario.events)
        if event.robot and event.position
    ]
    for key, name, (x, y, z) in places:
        if z < 0.0 and setups[name].vehicle.traits.flies:
            yield (
                f"{key}.position",
                f"{name} would be under the ground, as z points up; "
                f"the nearest feasible value is [{x:g}, {y:g}, 0]",
            )


def _vehicle_problems(key: str, vehicle: Vehicle) -> Iterator[Problem]:
    if vehicle.traits.differential and (vehicle.max_speed or 0.0) > vehicle.max_wheel_speed:
        yield (
            f"{key}.max_speed",
            f"its wheels cannot do {vehicle.max_speed:g} m/s; the nearest feasible value is "
            f"{vehicle.max_wheel_speed:g}, or raise vehicle.max_wheel_speed",
        )
    if vehicle.traits.flies:
        most = quadrotor.limit_thrust((1e6, 0.0, 0.0), vehicle)[0]
        if (vehicle.max_acceleration or 0.0) > most:
            yield (
                f"{key}.vehicle.max_acceleration",
                f"its tilt and thrust limits cannot give {vehicle.max_acceleration:g} m/s^2; "
                f"the nearest feasible value is {_round_down(most):g}",
            )


def _tracker_problems(setup: RobotSetup) -> Iterator[Problem]:
    traits = setup.vehicle.traits
    if not (traits.flies or traits.differential):
        return
    law = quadrotor if traits.flies else diff_drive
    gain, rate = law.gains(setup)[1], tracker_rate(setup)
    # Below this rate, a tick's delay is no longer well damped.
    least_rate = (4.0 if traits.flies else 2.0) * gain
    if rate < least_rate:
        yield (
            "tracker.rate",
            f"{rate:g} Hz is too slow for a velocity gain of {gain:g}; "
            f"the nearest feasible value is {math.ceil(least_rate)}",
        )
    if traits.flies and gain * setup.vehicle.attitude_lag > 1.0:
        yield (
            "tracker.velocity_gain",
            f"{gain:g} oscillates with an attitude lag of {setup.vehicle.attitude_lag:g} s; "
            f"the nearest feasible value is {_round_down(1 / setup.vehicle.attitude_lag):g}",
        )


def _plane_problems(demand: Demand) -> Iterator[Problem]:
    if math.hypot(*demand.normal[:2]) > 1e-6 * geo.norm(demand.normal):
        yield (
            demand.keys["normal"],
            "robots on wheels cannot leave the ground to follow a tilted plane; "
            f"the nearest feasible value is [0, 0, {-1 if demand.normal[2] < 0 else 1}]",
        )
    if math.hypot(*demand.turning[:2]) > 1e-9:
        yield (
            demand.keys["turning"],
            "robots on wheels cannot leave the ground to follow a tilting plane; "
            f"the nearest feasible value is [0, 0, {demand.turning[2]:g}]",
        )


def _ground_problems(demand: Demand, setup: RobotSetup) -> Iterator[Problem]:
    clearance = setup.safety.ground_clearance
    if setup.vehicle.traits.flies and clearance is None:
        clearance = setup.safety_radius
    if clearance is None or setup.vehicle.traits.on_ground:
        return
    lowest = demand.lowest_point()
    if lowest < clearance - 1e-9:
        ring = f"the ring {demand.ring}".strip()
        rise = math.ceil((clearance - lowest) * 100 - 1e-6) / 100
        yield (
            demand.keys["height"],
            f"{demand.when}{ring} dips to z = {lowest:.2f} m, and {setup.name} must stay "
            f"{clearance:g} m above the ground; raise the target by {rise:g} m, to a nearest "
            f"feasible start height of {demand.start_height + rise:.4g} m",
        )


def _motion_problems(demand: Demand, setup: RobotSetup, wind: Vector) -> Iterator[Problem]:
    vehicle = setup.vehicle
    if not (excess := _excess(demand, vehicle, wind)):
        return

    def largest(scaled: Callable[[float], Demand]) -> float | None:
        """Return the largest feasible share of a quantity, if none of it at all is feasible."""
        if _excess(scaled(0.0), vehicle, wind):
            return None
        low, high = 0.0, 1.0
        for _ in range(24):
            middle = (low + high) / 2
            low, high = (low, middle) if _excess(scaled(middle), vehicle, wind) else (middle, high)
        return low * (1 + 1e-6)

    opening = f"{demand.when}{setup.name} would need {excess}; the nearest feasible"
    if share := largest(lambda x: demand._replace(angular_speed=x * demand.angular_speed)):
        speed = math.copysign(_round_down(share * abs(demand.angular_speed)), demand.angular_speed)
        fix = f"angular speed is {speed:g} rad/s"
        if demand.mode == "escape_window":
            window = _round_down(math.tau / (len(demand.members) * speed) * 1.01)
            fix = f"escape window is {window:g} s"
        elif demand.mode == "consensus":
            fix = f"mean forcing is {speed:g} rad/s"
        if share := largest(lambda x: demand._replace(radius=x * demand.radius)):
            fix += f", or else a radius of {_round_down(share * demand.radius):g} m"
        yield demand.keys["angular_speed"], f"{opening} {fix}"
    elif share := largest(demand.with_slower_target):
        speed = _round_down(share * demand.target_speed)
        yield demand.keys["target"], f"{opening} speed of the target is {speed:g} m/s"
    elif share := largest(demand.with_slower_plane):
        rate = _round_down(share * geo.norm(demand.turning))
        yield demand.keys["turning"], f"{opening} turning rate of the plane is {rate:g} rad/s"
    elif share := largest(demand.with_all_slower):
        yield (
            demand.keys["target"],
            f"{opening} task has the target, the plane and the orbit all at "
            f"{_round_down(100 * share):g}% of their speeds",
        )
    elif not vehicle.traits.flies or not _excess(demand.with_all_slower(0.0), vehicle, wind):
        yield demand.keys["angular_speed"], f"{opening} task stands still: raise that limit"
    else:
        speed = _round_down(GRAVITY * math.tan(vehicle.max_tilt) / vehicle.drag)
        yield "world.wind", f"{opening} wind, for hovering alone, is {speed:g} m/s"


def _excess(demand: Demand, vehicle: Vehicle, wind: Vector) -> str:
    """Describe the first limit that the steady orbit exceeds, or return an empty string."""
    if vehicle.max_speed is None and vehicle.max_acceleration is None:
        return ""
    motions = list(demand.motions())
    speed = max(geo.norm(velocity) for velocity, _ in motions)
    if speed > (vehicle.max_speed or math.inf) * _ROUNDING:
        return f"{speed:.3g} m/s, above its limit of {vehicle.max_speed:g}"
    if vehicle.traits.differential:
        outer = speed + abs(demand.angular_speed) * vehicle.wheel_base / 2
        if outer > (limit := vehicle.max_wheel_speed) * _ROUNDING:
            return f"{outer:.3g} m/s at the outer wheel, above its limit of {limit:g}"
    acceleration = max(geo.norm(acceleration) for _, acceleration in motions)
    tilt = 0.0
    if vehicle.traits.flies:
        thrusts = (geo.add_scaled(a, geo.subtract(v, wind), vehicle.drag) for v, a in motions)
        tilt = max(math.atan2(math.hypot(x, y), z + GRAVITY) for x, y, z in thrusts)
    if tilt > vehicle.max_tilt * _ROUNDING:
        return (
            f"a tilt of {math.degrees(tilt):.0f} degrees, "
            f"above its limit of {math.degrees(vehicle.max_tilt):.0f}"
        )
    if acceleration > (vehicle.max_acceleration or math.inf) * _ROUNDING:
        return f"{acceleration:.3g} m/s^2, above its limit of {vehicle.max_acceleration:g}"
    return ""


def _round_down(value: float) -> float:
    """Keep three figures, without rounding a feasible value up into an infeasible one."""
    if value <= 0.0:
        return 0.0
    unit = 10.0 ** (math.floor(math.log10(value)) - 2)
    return math.floor(value / unit + 1e-9) * unit
