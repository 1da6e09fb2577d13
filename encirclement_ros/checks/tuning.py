"""Which changes a running robot accepts: the same that `encircle check` would in a scenario."""

from __future__ import annotations

import json
from typing import Any

from encirclement_ros.checks.demands import Demand, demands
from encirclement_ros.checks.limits import platform_problems
from encirclement_ros.checks.rings import crossing
from encirclement_ros.control.laws.stability import gain_problems
from encirclement_ros.errors import InputError
from encirclement_ros.geometry import ZERO, add_scaled, unit
from encirclement_ros.messages import Orders, TargetEstimate
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.settings.margins import Margins
from encirclement_ros.settings.parameters import Parameters, parse_setup, setup_parameters
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.task.formation import RING_KEYS, Formation, RingTask
from encirclement_ros.task.orders import under_orders

_HIGH_ABOVE_GROUND = (0.0, 0.0, 1e5)


def changed(setup: RobotSetup, parameters: Parameters) -> RobotSetup:
    """Return the setup with other values, or raise InputError if one is out of bounds."""
    return parse_setup(setup.name, setup_parameters(setup) | parameters)


def with_ring_orders(setup: RobotSetup, orders: Orders | None) -> RobotSetup:
    """Return the setup with its rings as ordered, which its parameters do not show.

    Raises InputError for a value that is out of bounds.
    """
    if orders is None or not orders.rings or not setup.rings:
        return setup
    rings = under_orders(Formation.of(setup), orders).rings
    for one in orders.rings:
        own = {key: value for key, value in one._asdict().items() if key in RING_KEYS}
        changed(setup, {"rings": json.dumps([{"name": setup.ring, **own}])})
    return setup.copy(update={"rings": rings})


def own_ring(setup: RobotSetup) -> RingTask:
    return Formation.of(setup).tasks()[setup.ring or ""]


def refuse_unstable(setup: RobotSetup) -> None:
    settings = own_ring(setup).settings
    for key, message in gain_problems(settings, setup.estimator, setup.rate, setup.network):
        raise InputError(f"{key}: {message}")


def refuse_change(
    before: RobotSetup, after: RobotSetup, target: TargetEstimate | None, team_size: int
) -> None:
    """Raise InputError if the new gains are unstable, or the vehicle cannot do the new task."""
    # This runs between two ticks of a moving robot, so it checks only what the change can break.
    ring = own_ring(after)
    if ring.settings.gains != own_ring(before).settings.gains:
        refuse_unstable(after)
    if _task(after) == _task(before):
        return
    if ring.settings.mode == "speed":
        team_size = 1
    robot = {
        "position": (0.0, 0.0, 0.0),
        "platform": after.vehicle.platform,
        "vehicle": after.vehicle.dict(exclude={"platform"}, exclude_none=True),
    }
    # The others' forcings are unknown here; a lone leader's is shared out among them all.
    others = [
        {**robot, "name": f"other{i}_of_the_team", "forcing": 0.0} for i in range(team_size - 1)
    ]
    rise = 0.0 if after.vehicle.traits.on_ground else ring.height
    centre = add_scaled(target.position if target else ZERO, unit(after.plane.normal), rise)
    scenario = Scenario.parse_obj(
        {
            "robots": [{**robot, "name": after.name, "forcing": after.forcing}, *others],
            "target": (
                {"position": centre, "velocity": target.velocity}
                if target
                else {"position": _HIGH_ABOVE_GROUND}
            ),
            **{key: getattr(after, key) for key in ("rate", "safety", "plane")},
            "controller": ring.settings.copy(update={"height": 0.0}),
            "tracker": after.tracker,
        }
    )
    for _, message in platform_problems(scenario):
        raise InputError(message)
    if after.rings:
        _refuse_crossing(after, next(demands(scenario, scenario.setups(), False))[0], target)


def _refuse_crossing(setup: RobotSetup, alone: Demand, target: TargetEstimate | None) -> None:
    margins, rings = Margins(setup), Formation.of(setup).tasks()
    own = rings.pop(setup.ring or "")
    on_sphere = any(one.name == own.name and one.is_on_sphere for one in setup.rings or ())
    sphere = setup.controller.radius if on_sphere else 0.0
    moved = alone._replace(ring=own.name, height=own.height, sphere=sphere)
    for name, settings, height, _ in rings.values():
        fixed = alone._replace(ring=name, radius=settings.radius, height=height)
        on_ground = target is not None and abs(target.position[2] + height) < margins.parked_height
        stretch = 1.0 if on_ground else margins.downwash
        if message := crossing(fixed, moved, margins.separation, stretch):
            raise InputError(message)


def _task(setup: RobotSetup) -> tuple[Any, ...]:
    ring = own_ring(setup)
    return (ring.settings.dict(exclude={"gains"}), ring.height, setup.plane, setup.forcing)
