"""The files and processes of a run in Gazebo."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from encirclement_ros.deploy import plan as planning
from encirclement_ros.deploy.plan import Outputs, Plan, Process
from encirclement_ros.gazebo.bridge import bridge_file
from encirclement_ros.gazebo.layout import GazeboLayout
from encirclement_ros.gazebo.world_file import world_file
from encirclement_ros.law_loader import LawFile
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.sim.scatter import scattered
from encirclement_ros.sim.world import TARGET

BRIDGE_PACKAGE = "ros_gz_bridge"


class GazeboRun(NamedTuple):
    plan: Plan
    """The bridge and our nodes. Confine it with `domain.confined`."""
    command: list[str]
    """Starts Gazebo, paused, in the plan's environment."""


def gazebo_problems(scenario: Scenario) -> list[tuple[str, str]]:
    """Return the key, and the reason, of each thing in a scenario that Gazebo cannot do."""
    problems = [
        (
            "events",
            f"Gazebo cannot act out the {event.action} at {event.time:g} s; "
            "use `encircle sim`, or remove it",
        )
        for event in scenario.events
        if event.action == "pose_fault"
    ]
    if any(target.evade for target in scenario.all_targets().values()):
        problems.append(("target.evade", "Gazebo has no evader; use `encircle sim`, or remove it"))
    if scenario.world.mass_factor != 1.0:
        reason = "Gazebo's autopilot reads the true mass; use `encircle sim`, or remove this key"
        problems.append(("world.mass_factor", reason))
    return problems


def gazebo_run(
    scenario: Scenario,
    workspace: Path,
    outputs: Outputs = Outputs(),  # noqa: B008
    robots: Iterable[str] | None = None,
    namespace: str = "/",
    gui: bool = False,
    real_time_factor: float = 1.0,
    law: LawFile | None = None,
) -> GazeboRun:
    """Write the world and the bridge's file, to the run's folder if there is one."""
    scenario = scattered(scenario)
    layout, folder = GazeboLayout(scenario), (outputs.directory or workspace).absolute()
    world_path, bridge_path = folder / "world.sdf", folder / "bridge.yaml"
    world_path.write_text(world_file(layout, real_time_factor), encoding="utf-8")
    bridge_path.write_text(bridge_file(layout, namespace), encoding="utf-8")

    names = planning.choose_robots(scenario, robots)
    everyone = planning.simulated_robots(
        scenario, names, namespace, velocity_output=True, **planning.law_parameters(law)
    )
    processes, parameters = planning.direct(scenario, everyone, workspace, namespace)
    if len(processes) > planning.MOST_PROCESSES:
        processes = planning.share(processes, planning.SHARED_PROCESSES)
    if layout.onboard:
        target = layout.robots[names[0]].copy(update={"name": TARGET})
        processes.append(
            planning.robot_process(target, namespace, "localization", use_sim_time=True)
        )
    processes += planning.observers(parameters, outputs, namespace)
    parameters |= planning.output_parameters(outputs)
    parameters["wait_for_recorder"] = bool(outputs.directory and outputs.bag)
    world = Process("gazebo_world", namespace, parameters, role="lead", grace=planning.REPORT_GRACE)
    bridge = Process(
        "parameter_bridge",
        namespace,
        {"config_file": str(bridge_path)},
        package=BRIDGE_PACKAGE,
        role="lead",
        grace=5.0,
    )
    # Two runs in one partition would hear each other's poses and commands.
    partition = os.environ.get("GZ_PARTITION") or f"encircle_{os.getpid()}"
    headless = ["-s", "--headless-rendering"] if layout.onboard else ["-s"]
    return GazeboRun(
        Plan((world, bridge, *processes), {"GZ_PARTITION": partition}),
        ["gz", "sim", *([] if gui else headless), str(world_path)],
    )
