"""Which processes a scenario needs. `encircle run` and the launch files start the same plan."""

from __future__ import annotations

import dataclasses
import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import yaml

from encirclement_ros import extras
from encirclement_ros.deploy.middleware import check_confinable
from encirclement_ros.errors import InputError
from encirclement_ros.law_loader import LawFile
from encirclement_ros.scenario.loader import dump_scenario
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.settings.connection import Connection
from encirclement_ros.settings.drivers import DRIVERS
from encirclement_ros.settings.fields import quote, suggest
from encirclement_ros.settings.parameters import Parameters, setup_parameters
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.sim.scatter import scattered
from encirclement_ros.wire.topics import join

PACKAGE = "encirclement_ros"
MOST_PROCESSES = 12
"""A simulated team of more robots shares processes. See docs/ros.md."""
SHARED_PROCESSES = 4
LANDING_GRACE = 70.0
REPORT_GRACE = 120.0
_LIFECYCLE = ("add", "remove", "kill", "restart")
_PART_OF_THE_BODY = {
    *("pose_source", "radio", "watchdog"),
    *(driver.executable for driver in DRIVERS.values()),
}
"""Events leave these running: a restart would put a robot's odometry back on its start mark."""


@dataclass(frozen=True)
class Process:
    executable: str
    namespace: str = "/"
    parameters: Mapping[str, Any] = field(default_factory=dict)
    package: str = PACKAGE
    module: str = ""
    """Where its `main` is, if it is none of our EXECUTABLES."""
    arguments: tuple[str, ...] = ()
    remappings: tuple[tuple[str, str], ...] = ()
    role: Literal["robot", "lead", "observer"] = "robot"
    """The end of the lead ends the run. The team does not depend on an observer."""
    grace: float = LANDING_GRACE
    """Seconds that it may take to end after being asked to."""
    robots: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """For a process that several robots share: each one's parameters, by namespace."""

    @property
    def label(self) -> str:
        if self.robots:
            return " ".join(self.robots)
        return join(self.namespace, self.executable)

    def parameter_file(self) -> str:
        """Return the parameters as a ROS 2 parameter file."""
        sections = {"/**": self.parameters} | {f"{ns}/*": own for ns, own in self.robots.items()}
        tree = {key: {"ros__parameters": dict(given)} for key, given in sections.items() if given}
        return yaml.dump(tree, Dumper=_QuotingDumper, allow_unicode=True, width=math.inf)


class _QuotingDumper(yaml.SafeDumper):
    """ROS would read a bare `y`, `inf` or `1e3` as something other than text."""

    def ignore_aliases(self, data: Any) -> bool:
        return True


_QuotingDumper.add_representer(
    str, lambda dumper, text: dumper.represent_scalar("tag:yaml.org,2002:str", text, style='"')
)


@dataclass(frozen=True)
class Plan:
    processes: tuple[Process, ...]
    environment: Mapping[str, str | None] = field(default_factory=dict)
    """Changes to the environment of every process. None removes a variable."""

    def extended(self, *processes: Process) -> Plan:
        return dataclasses.replace(self, processes=(*self.processes, *processes))


@dataclass(frozen=True)
class Outputs:
    """What a run leaves behind, and how it is watched."""

    directory: Path | None = None
    report: bool = True
    bag: bool = False
    view: bool = False
    progress: bool = False
    keep: int = 0
    """If set, only bags are written, of which the newest so many MB are kept."""


def choose_robots(scenario: Scenario, names: Iterable[str] | None) -> list[str]:
    """Return the named robots in the order of the roster, or all of them."""
    roster = [robot.name for robot in scenario.robots]
    if names is None:
        return roster
    wanted = {name.strip() for name in names} - {""}
    if strangers := sorted(wanted.difference(roster)):
        raise InputError(f"robots: no robot is named {quote(strangers[0])}; "
                         + suggest(strangers[0], roster))  # fmt: skip
    if not wanted:
        raise InputError(f"robots: name at least one, as in {roster[0]}")
    return [name for name in roster if name in wanted]


def check_namespace(text: str) -> str:
    """Return a team's namespace in its absolute form."""
    namespace = join(text)
    if not re.fullmatch(r"(/[A-Za-z_]\w*)+|/", namespace, re.ASCII) or len(namespace) > 100:
        raise InputError(f"namespace: ROS cannot use {quote(text)}; give a name such as /lab")
    return namespace


def check_simulation(scenario: Scenario, robots: Iterable[str] | None) -> None:
    """Refuse what the built-in simulator would, before anything is started or written."""
    check_confinable()
    choose_robots(scenario, robots)
    rigid = any(setup.vehicle.traits.rigid_body for setup in scenario.setups().values())
    if rigid or scenario.target.preset is not None:
        extras.require("mujoco")


def robot_process(
    setup: RobotSetup,
    namespace: str = "/",
    executable: str = "robot",
    **parameters: Any,
) -> Process:
    """Return the process of one robot's nodes. `namespace` is the team's."""
    everything = setup_parameters(setup) | parameters
    return Process(executable, join(namespace, setup.name), everything)


def law_parameters(law: LawFile | None) -> Parameters:
    return {"law_file": str(law)} if law else {}


def simulated_robots(
    scenario: Scenario, names: Sequence[str], namespace: str = "/", **parameters: Any
) -> list[Process]:
    """Return the robots' processes for a simulator that publishes /clock."""
    setups, processes = scenario.setups(), []
    for name in names:
        sensor = setups[name].sensor
        simulated = {"connection": Connection(), "sensor": sensor and sensor.as_simulated()}
        setup = setups[name].copy(update=simulated)
        processes.append(robot_process(setup, namespace, use_sim_time=True, **parameters))
    return processes


def write_scenario(scenario: Scenario, workspace: Path) -> str:
    """Write the scenario, with its overrides, where the nodes can read it. Return the path."""
    path = workspace / "scenario.yaml"
    path.write_text(dump_scenario(scenario), encoding="utf-8")
    return str(path)


def direct(
    scenario: Scenario, processes: Iterable[Process], workspace: Path, namespace: str = "/"
) -> tuple[list[Process], Parameters]:
    """Return the processes to start now, and the parameters of a node with a Director.

    The Director itself starts the robots that events add, remove, kill or restart, so that those
    events work alike under `encircle run` and under `ros2 launch`.
    """
    owners = {join(namespace, robot.name): robot.name for robot in scenario.robots}
    scripted = {event.robot for event in scenario.events if event.action in _LIFECYCLE}
    scripted |= {robot.name for robot in scenario.robots if not robot.present}
    unscripted = []
    names: dict[str, None] = {}
    script: dict[str, list[dict[str, Any]]] = {}
    for process in processes:
        name = owners.get(process.namespace)
        if name is not None:
            names[name] = None
        if name is not None and name in scripted and process.executable not in _PART_OF_THE_BODY:
            script.setdefault(name, []).append(
                dataclasses.asdict(_remembering(process, workspace / name))
            )
        else:
            unscripted.append(process)
    path = workspace / "script.json"
    path.write_text(json.dumps(script), encoding="utf-8")
    files = {"scenario": write_scenario(scenario, workspace), "script": str(path)}
    return unscripted, files | {"robots": ",".join(names), "world_frame": scenario.world.frame}


def _remembering(process: Process, stem: Path) -> Process:
    """A simulated robot that starts again finds its memory, which lasts only as long as the run."""
    if not process.parameters.get("use_sim_time"):
        return process
    memory = {"claims.memory_file": f"{stem}.memory.json"}
    return dataclasses.replace(process, parameters={**process.parameters, **memory})


def read_script(path: Path) -> dict[str, list[Process]]:
    """Return the processes that `direct` left to the Director, by robot."""
    script = json.loads(path.read_text(encoding="utf-8"))
    return {name: [Process(**entry) for entry in entries] for name, entries in script.items()}


def share(processes: Sequence[Process], count: int) -> list[Process]:
    """Return the robots of these processes spread over fewer."""
    size = math.ceil(len(processes) / count)
    groups = [processes[start : start + size] for start in range(0, len(processes), size)]
    return [
        Process(
            "robot",
            arguments=tuple(process.namespace for process in group),
            robots={process.namespace: process.parameters for process in group},
        )
        for group in groups
    ]


def output_parameters(outputs: Outputs) -> Parameters:
    """Return the parameters with which a Director records the run."""
    directory = str(outputs.directory.absolute()) if outputs.directory else ""
    return {"directory": directory, "report": outputs.report, "progress": outputs.progress}


def observers(
    directed: Parameters,
    outputs: Outputs,
    namespace: str = "/",
    is_external: bool = False,
) -> list[Process]:
    """Return the recorder and the viewer, as far as they are wanted.

    `directed` is what `direct` returned.
    `is_external` says that there is no simulator, so the recorder judges the run and ends it.
    """
    processes, shared = [], {key: directed[key] for key in ("scenario", "world_frame")}
    trace = is_external and not outputs.keep
    if outputs.directory and (outputs.bag or trace):
        parameters = shared | {
            "directory": str(outputs.directory.absolute()),
            "trace": trace,
            "report": outputs.report,
            "bag": outputs.bag,
            "keep": outputs.keep,
        }
        role: Literal["lead", "observer"] = "lead" if trace else "observer"
        processes.append(Process("recorder", namespace, parameters, role=role, grace=REPORT_GRACE))
    if outputs.view:
        parameters = shared | {"view": True, "directory": output_parameters(outputs)["directory"]}
        parameters["radio"] = is_external
        processes.append(Process("monitor", namespace, parameters, role="observer", grace=10.0))
    return processes


def simulation_plan(
    scenario: Scenario,
    workspace: Path,
    outputs: Outputs = Outputs(),
    robots: Iterable[str] | None = None,
    namespace: str = "/",
    speed: float = 1.0,
    shared_domain: bool = False,
    law: LawFile | None = None,
) -> Plan:
    """Return the built-in simulator and its robots. Confine it with `domain.confined`.

    `workspace` is a folder for files that the nodes read, which lasts as long as they do.
    `shared_domain` is for a DDS domain that the user chose, in which there may be real robots.
    """
    scenario = scattered(scenario)
    names = choose_robots(scenario, robots)
    everyone = simulated_robots(scenario, names, namespace, lockstep=True, **law_parameters(law))
    processes, parameters = direct(scenario, everyone, workspace, namespace)
    if len(processes) > MOST_PROCESSES:
        processes = share(processes, SHARED_PROCESSES)
    if scenario.sensing == "onboard":
        target = scenario.setups()[names[0]].copy(update={"name": "target"})
        processes.append(robot_process(target, namespace, "localization", use_sim_time=True))
    watching = observers(parameters, outputs, namespace)
    parameters |= output_parameters(outputs)
    parameters |= {"speed": speed, "wait_for_recorder": bool(outputs.directory and outputs.bag)}
    parameters["shared_domain"] = shared_domain
    simulator = Process("simulator", namespace, parameters, role="lead", grace=REPORT_GRACE)
    return Plan((simulator, *processes, *watching))


def external_plan(
    scenario: Scenario,
    robots: Plan,
    workspace: Path,
    outputs: Outputs = Outputs(),
    namespace: str = "/",
) -> Plan:
    """Return a plan of real or outside-simulated robots, with its events and its recording."""
    processes, parameters = direct(scenario, robots.processes, workspace, namespace)
    if scenario.events and (parameters["robots"] or scenario.radio is None):
        processes.append(Process("director", namespace, parameters, grace=LANDING_GRACE + 5.0))
    processes += observers(parameters, outputs, namespace, is_external=True)
    return dataclasses.replace(robots, processes=tuple(processes))
