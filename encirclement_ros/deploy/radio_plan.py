"""What a radio changes in the plan of one computer."""

from __future__ import annotations

import dataclasses
from pathlib import Path

from encirclement_ros.deploy.domain import loopback_environment
from encirclement_ros.deploy.plan import LANDING_GRACE, Plan, Process, write_scenario
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.wire.topics import join


def with_radio(plan: Plan, scenario: Scenario, workspace: Path, namespace: str = "/") -> Plan:
    """Return the plan with its graph kept to this computer, and one node that reaches the rest.

    That node speaks for all of the computer's robots, since they may have one modem between them.
    """
    if scenario.radio is None:
        return plan
    spaces = {process.namespace for process in plan.processes}
    robots = [robot.name for robot in scenario.robots if join(namespace, robot.name) in spaces]
    parameters = {
        "scenario": write_scenario(scenario, workspace),
        "robots": ",".join(robots),
        "world_frame": scenario.world.frame,
    }
    radio = Process("radio", join(namespace, *robots[:1]), parameters, grace=LANDING_GRACE)
    environment = {**plan.environment, **loopback_environment()}
    return dataclasses.replace(plan.extended(radio), environment=environment)
