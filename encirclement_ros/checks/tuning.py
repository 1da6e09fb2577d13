"""Which changes a running robot accepts: the same that `encircle check` would in a scenario."""

from __future__ import annotations

from typing import Any

from encirclement_ros.checks.limits import platform_problems
from encirclement_ros.control.stability import gain_problems
from encirclement_ros.errors import InputError
from encirclement_ros.messages import TargetEstimate
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.settings.parameters import Parameters, parse_setup, setup_parameters
from encirclement_ros.settings.robot import RobotSetup

_HIGH_ABOVE_GROUND = (0.0, 0.0, 1e5)


def changed(setup: RobotSetup, parameters: Parameters) -> RobotSetup:
    """Return the setup with other values, or raise InputError if one is out of bounds."""
    return parse_setup(setup.name, setup_parameters(setup) | parameters)


def refuse_unstable(setup: RobotSetup) -> None:
    for key, message in gain_problems(setup.controller, setup.estimator, setup.rate, setup.network):
        raise InputError(f"{key}: {message}")


def refuse_change(
    before: RobotSetup, after: RobotSetup, target: TargetEstimate | None, team_size: int
) -> None:
    """Raise InputError if the new gains are unstable, or the vehicle cannot do the new task."""
    # This runs between two ticks of a moving robot, so it checks only what the change can break.
    if after.controller.gains != before.controller.gains:
        refuse_unstable(after)
    if _task(after) == _task(before):
        return
    if after.controller.mode == "speed":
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
    scenario = Scenario.parse_obj(
        {
            "robots": [{**robot, "name": after.name, "forcing": after.forcing}, *others],
            "target": (
                {"position": target.position, "velocity": target.velocity}
                if target
                else {"position": _HIGH_ABOVE_GROUND}
            ),
            **{key: getattr(after, key) for key in ("rate", "controller", "safety", "plane")},
            "tracker": after.tracker,
        }
    )
    for _, message in platform_problems(scenario):
        raise InputError(message)


def _task(setup: RobotSetup) -> tuple[Any, ...]:
    return (setup.controller.dict(exclude={"gains"}), setup.plane, setup.forcing)
