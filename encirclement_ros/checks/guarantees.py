"""Which guarantees hold from a given start, and what to change where one does not."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

from encirclement_ros import geometry as geo
from encirclement_ros.control.laws.radial import sigma
from encirclement_ros.geometry import ZERO, Vector
from encirclement_ros.settings.claims import LARGEST_TEAM
from encirclement_ros.settings.margins import Margins
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.task.formation import RingTask
from encirclement_ros.task.frame import TargetFrame
from encirclement_ros.task.plane import PlaneMotion
from encirclement_ros.task.truth import TrueTask


class Guarantee(NamedTuple):
    name: str
    holds: bool
    detail: str


def assess(
    setups: dict[str, RobotSetup], positions: dict[str, Vector], way: Sequence[Vector]
) -> list[Guarantee]:
    """Assess the robots in `positions`; the circle must have room for all in `setups`.

    `way` is the target's, from its start until the robots can be relied on to give way.
    """
    setup = next(iter(setups.values()))
    if setup.safety.mode == "none":
        detail = "safety.mode is none, so robots do not avoid each other; set it to full"
        return [Guarantee("no collision", False, detail)]
    if setup.safety.mode == "radial":
        return _paper_conditions(setup, positions, way[0])
    task = TrueTask(setups)
    rings = {name: ring for name, ring in task.rings.items() if name in task.ring_of.values()}
    return [
        _start_apart(setup, positions),
        *(_room_on_circle(name, task, setups) for name, r in rings.items() if r.settings.radius),
        _clear_of_target(setups, rings, positions, way),
        _through_silence(setup),
    ]


def _verdict(name: str, problem: str, reassurance: str) -> Guarantee:
    return Guarantee(name, not problem, problem or reassurance)


def _paper_conditions(
    setup: RobotSetup, positions: dict[str, Vector], target: Vector
) -> list[Guarantee]:
    """The conditions of the paper's proposition on Controller 1*."""
    radius, wanted = setup.safety_radius, setup.controller.radius
    frame = TargetFrame(target, ZERO, *PlaneMotion(setup.plane, 0.0).at(0.0))
    radii = sorted((frame.cylindrical(position)[0], name) for name, position in positions.items())
    least = sigma(math.tau / max(1, len(radii)), radius) + 2 * radius
    otherwise = "or set safety.mode to full"
    law = circle = outside = apart = ""
    if setup.rings:
        law = "the proof covers one ring only; set safety.mode to full"
    elif setup.controller.mode != "speed" or setup.controller.own_law:
        law = f"the proof covers controller.mode speed only; use that, {otherwise}"
    elif setup.vehicle.traits.rigid_body or setup.vehicle.max_speed or setup.network.loss:
        law = "the proof assumes ideal points with no speed limit or loss; set safety.mode to full"
    if wanted <= least:
        circle = f"raise controller.radius above {least:.2f} m, {otherwise}"
    if radii and radii[0][0] <= least:
        outside = f"start {radii[0][1]} over {least:.2f} m from the target's axis, {otherwise}"
    for (inner, first), (outer, second) in itertools.pairwise(radii):
        if outer - inner < 2 * radius - 1e-9:
            apart = f"start {first} and {second} at radii {2 * radius:g} m apart, {otherwise}"
            break
    return [
        _verdict("the paper's proof applies", law, "Controller 1* on point robots"),
        _verdict("condition (a), a wide circle", circle, f"{wanted:g} m exceeds {least:.2f} m"),
        _verdict("condition (b), a distant start", outside, f"all start beyond {least:.2f} m"),
        _verdict(
            "condition (c), distinct radii", apart, f"they differ by {2 * radius:g} m or more"
        ),
    ]


def _start_apart(setup: RobotSetup, positions: dict[str, Vector]) -> Guarantee:
    least, problem = 2 * setup.safety_radius, ""
    ordered = sorted((position, name) for name, position in positions.items())
    for index, (position, name) in enumerate(ordered):
        for other_position, other in itertools.islice(ordered, index + 1, None):
            if problem or other_position[0] - position[0] > least:
                break
            if (distance := math.dist(position, other_position)) <= least:
                problem = (
                    f"{name} and {other} start {distance:.2f} m apart; they will separate, but "
                    f"start them over {least:g} m apart"
                )
    return _verdict("no collision", problem, f"all start over {least:g} m apart")


def _room_on_circle(ring: str, task: TrueTask, team: dict[str, RobotSetup]) -> Guarantee:
    setups = {name: setup for name, setup in team.items() if task.ring_of[name] == ring}
    name = f"{f'the ring {ring}' if ring else 'the formation'} is reached and left untouched"
    spares = sum(setup.spare for setup in setups.values())
    count = len(setups) - spares + bool(spares)  # A spare joins before the other leaves.
    if count == 1:
        return Guarantee(name, True, "a lone robot has the circle to itself")
    controller = task.rings[ring].settings
    angular_speed = task.speed_of(ring, team, 0.0)
    kinds = [Margins(setup) for setup in {s.vehicle: s for s in setups.values()}.values()]

    plane = next(iter(setups.values())).plane
    slope = 1.0 if any(plane.angular_velocity[:2]) else math.hypot(*geo.unit(plane.normal)[:2])
    has_downwash = bool(slope) and any(margins.downwash > 1.0 for margins in kinds)

    def spacing_and_need(radius: float) -> tuple[float, float]:
        following = abs(angular_speed) * radius * math.cos(math.pi / count)
        if task.pace.lag and not has_downwash:  # The pace sees to the room that speed takes.
            following = 0.0
        need = max(margins.orbit_spacing(following, slope) for margins in kinds)
        return 2 * radius * math.sin(math.pi / count), need

    spacing, need = spacing_and_need(controller.radius)
    detail = f"neighbours are {spacing:.2f} m apart on the circle and need {need:.2f} m"
    if spacing > need:
        return Guarantee(name, True, detail)
    for radius in (controller.radius * 1.02**step for step in range(1, 400)):
        spacing, need = spacing_and_need(radius)
        if spacing > need:
            key = "its radius" if ring else "controller.radius"
            fix = f"raise {key} to {math.ceil(radius * 100) / 100:g} m, or turn slower"
            if has_downwash:
                fix += ", or lower safety.downwash"
            return Guarantee(name, False, f"{detail}; {fix}")
    return Guarantee(name, False, f"{detail}; turn slower, raise the rate or use fewer robots")


def _clear_of_target(
    setups: dict[str, RobotSetup],
    rings: dict[str, RingTask],
    positions: dict[str, Vector],
    way: Sequence[Vector],
) -> Guarantee:
    margins, problem = Margins(next(iter(setups.values()))), ""
    clearance = margins.target_clearance
    for name, position in positions.items():
        axes = 2 if setups[name].vehicle.traits.on_ground else 3
        distances = [math.dist(position[:axes], target[:axes]) for target in way]
        if distances[0] < clearance:
            problem = f"{name} starts within {clearance:g} m of the target and will move out first"
        elif min(distances) < clearance:
            problem = f"the target may reach {name} before that sets off; start it out of the way"
    for setup in {setup.ring: setup for setup in setups.values()}.values():
        ring = rings[setup.ring or ""]
        height = 0.0 if setup.vehicle.traits.on_ground else ring.height
        if (
            clearance
            and math.hypot(ring.settings.radius, height) <= clearance + margins.position_margin
        ):
            key = f"the distance of {ring.name}" if ring.name else "controller.radius"
            problem = (
                f"the circle is inside the clearance; raise {key} above "
                f"{clearance + margins.position_margin:.2f} m or lower safety.target_clearance"
            )
    return _verdict("clearance from the target", problem, f"{clearance:g} m")


def _through_silence(setup: RobotSetup) -> Guarantee:
    safety, name = setup.safety, "no collision, whatever falls silent"
    filtered = "the velocity filter keeps apart only those that"
    if setup.sensing != "global":
        problem = f"claims need a common frame, so with onboard sensing {filtered} see each other"
    elif safety.on_split != "retreat":
        problem = f"safety.on_split is carry_on, so {filtered} hear each other; set it to retreat"
    elif not setup.uses_claims:
        problem = (
            f"claims cover up to {LARGEST_TEAM} robots; in this team {filtered} hear each other"
        )
    elif safety.obstacle_memory is not None:
        problem = (
            f"safety.obstacle_memory frees a silent robot's space after "
            f"{safety.obstacle_memory:g} s, "
            "even if it is still there; remove the key, and use `encircle forget`"
        )
    else:
        problem = ""
    voters = setup.claims.voters
    granting = f"a majority of {', '.join(voters)}" if voters else "the whole team"
    return _verdict(name, problem, f"each robot stays in space that {granting} has granted it")
