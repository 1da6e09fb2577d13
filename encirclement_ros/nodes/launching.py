"""Turns a plan into actions for `ros2 launch`. Only launch files import this."""

from __future__ import annotations

import atexit
import functools
import json
import os
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ament_index_python.packages import PackageNotFoundError, get_package_prefix
from launch.actions import (
    DeclareLaunchArgument,
    EmitEvent,
    GroupAction,
    LogInfo,
    OpaqueFunction,
    RegisterEventHandler,
    SetEnvironmentVariable,
    Shutdown,
    UnsetEnvironmentVariable,
    UnsetLaunchConfiguration,
)
from launch.event_handlers import OnProcessExit
from launch.events.process import ShutdownProcess
from launch.substitutions import LaunchConfiguration
from launch.utilities.type_utils import perform_typed_substitution
from launch_ros.actions import Node

from encirclement_ros import extras
from encirclement_ros.checks.feasibility import feasible
from encirclement_ros.deploy import LAUNCHER_VARIABLE
from encirclement_ros.deploy.plan import (
    PACKAGE,
    Outputs,
    Plan,
    Process,
    check_namespace,
    write_scenario,
)
from encirclement_ros.deploy.rviz_config import rviz_config
from encirclement_ros.errors import InputError
from encirclement_ros.law_loader import LawFile, choosing
from encirclement_ros.report.storage.folder import SUMMARY, new_run_directory
from encirclement_ros.scenario.loader import ScenarioFile, open_scenario
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.wire.conversions import WORLD_FRAME

_ARGUMENTS = {
    "set": ("", "Scenario overrides, separated by spaces: 'duration=30 controller.radius=1.5'."),
    "law": ("", "A control law of your own, as in my_law.py:MyLaw."),
    "robots": ("", "Start only these robots, as in r1,r2. Default: all."),
    "namespace": ("/", "The namespace that holds the robots' namespaces, as in /lab."),
    "out": ("", "Folder for the results. Default: a new one in runs/; with real robots, none."),
    "record": ("false", "Also record an MCAP bag: in `out`, or in a new folder in runs/."),
    "rviz": ("false", "Start the monitor and rviz."),
    "on_exit_shutdown": ("true", "When the run ends, end the launch file that includes this too."),
}
_PUSHED_NAMESPACE = "ros_namespace"
"""The launch configuration in which PushRosNamespace keeps its own."""
_HOLD_CTRL_C = "env --block-signal=INT"
"""A node takes the signal once it has loaded, and can end without a traceback."""


def common_arguments() -> list[Any]:
    """Return the declarations of the arguments that `Arguments` reads, except `scenario`."""
    return [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in _ARGUMENTS.items()
    ]


class Arguments:
    """The launch arguments, checked, and the actions that depend on them."""

    def __init__(self, context: Any) -> None:
        self._context = context

    def text(self, name: str) -> str:
        return str(LaunchConfiguration(name).perform(self._context))

    def flag(self, name: str) -> bool:
        try:
            return bool(
                perform_typed_substitution(self._context, [LaunchConfiguration(name)], bool)
            )
        except ValueError:
            raise InputError(f"{name}:={self.text(name)}: use true or false") from None

    def law(self) -> LawFile | None:
        return LawFile.parse(self.text("law"))

    def scenario(self) -> ScenarioFile:
        """Return the scenario to run."""
        return feasible(self.scenario_to_watch(choosing(self.law())), self.law())

    def scenario_to_watch(self, first_overrides: Sequence[str] = ()) -> ScenarioFile:
        """Return the scenario as it is read, for which its law need not be on this computer."""
        try:
            overrides = shlex.split(self.text("set"))
        except ValueError as error:
            raise InputError(f"set: {str(error).lower()}") from None
        return open_scenario(self.text("scenario"), [*first_overrides, *overrides])

    def robots(self) -> list[str] | None:
        return self.text("robots").split(",") if self.text("robots") else None

    def namespace(self) -> str:
        """Return the team's namespace: the argument, or else the one that was pushed."""
        given = check_namespace(self.text("namespace"))
        pushed = self._context.launch_configurations.get(_PUSHED_NAMESPACE)
        return check_namespace(pushed) if pushed and given == "/" else given

    def outputs(self, scenario_name: str, by_default: bool) -> Outputs:
        """Return what to record. This makes the run's folder, so check everything else first."""
        record, out = self.flag("record"), self.text("out")
        self.flag("on_exit_shutdown")
        if record:
            extras.require("rosbags")
        if record or out or (by_default and os.access(".", os.W_OK)):
            return Outputs(new_run_directory(Path(out) if out else None, scenario_name), bag=record)
        # With nowhere to keep the results, there is still the verdict to print.
        return Outputs(workspace(), report=False) if by_default else Outputs()

    def monitor(self, scenario: Scenario, use_sim_time: bool) -> list[Any]:
        """Return the processes for `rviz:=true`."""
        if not self.flag("rviz"):
            return []
        namespace = self.namespace()
        window = rviz(namespace, scenario, use_sim_time)
        return [self.node(monitor_process(namespace, scenario)), window]

    def node(self, process: Process) -> Any:
        parameters = []
        if process.parameters or process.robots:
            file = workspace() / "parameters.yaml"
            file.write_text(process.parameter_file(), encoding="utf-8")
            parameters.append(str(file))
        wrapped = "launch-prefix" in self._context.launch_configurations
        holds = process.package == PACKAGE and not wrapped and _can_hold_ctrl_c()
        return Node(
            package=process.package,
            executable=process.executable,
            exec_name=process.executable,
            namespace=None if process.namespace == "/" else process.namespace,
            parameters=parameters,
            arguments=list(process.arguments),
            remappings=list(process.remappings),
            prefix=_HOLD_CTRL_C if holds else None,
            output="screen",
            # launch would kill a quadrotor's tracker ten seconds into its landing.
            sigterm_timeout=str(process.grace),
        )

    def run(
        self, plan: Plan, outputs: Outputs, others: Sequence[Any], leads: Sequence[Any] = ()
    ) -> list[Any]:
        """Return the actions that start a plan and more processes, until a lead ends."""
        nodes = [(process.role, self.node(process)) for process in plan.processes]
        processes = [*(node for _, node in nodes), *leads, *others]
        leads = [*(node for role, node in nodes if role == "lead"), *leads]
        ending = _Ending(processes, outputs, self.flag("on_exit_shutdown"))
        handler = OnProcessExit(target_action=lambda action: action in leads, on_exit=ending.begin)
        results = (
            [LogInfo(msg=f"Results: {outputs.directory}")]
            if outputs.report and outputs.directory
            else []
        )
        return [*results, RegisterEventHandler(handler), scoped(processes, plan.environment)]


class _Ending:
    """The first lead to exit ends the run. Those that follow were asked to."""

    def __init__(self, processes: Sequence[Any], outputs: Outputs, shutdown: bool) -> None:
        self._processes, self._outputs, self._shutdown = processes, outputs, shutdown
        self._begun = False

    def begin(self, event: Any, context: Any) -> list[Any]:
        if self._begun or context.is_shutdown:
            return []
        self._begun = True
        if not self._shutdown:
            ours = ShutdownProcess(process_matcher=lambda action: action in self._processes)
            return [EmitEvent(event=ours)]
        # An exception is the only way to make launch exit with a failure.
        if self._verdict_is_fail():
            raise RuntimeError("the verdict is FAIL")
        if event.returncode != 0:
            raise RuntimeError(f"{event.process_name} ended with status {event.returncode}")
        return [Shutdown(reason="the run has ended")]

    def _verdict_is_fail(self) -> bool:
        directory = self._outputs.directory
        if directory is None or not (directory / SUMMARY).exists():
            return False
        summary = json.loads((directory / SUMMARY).read_text(encoding="utf-8"))
        return bool(summary["verdict"] == "fail" and not summary["interrupted"])


def planned(build: Callable[[Arguments], list[Any]]) -> Any:
    """Return an action that calls `build` once the arguments are known.

    launch reports an InputError as one line, and exits with a failure.
    """
    return OpaqueFunction(function=lambda context: build(Arguments(context)))


def workspace() -> Path:
    """Return a folder for a plan's files, which lasts until launch exits."""
    folder = tempfile.mkdtemp(prefix="encircle-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def scoped(processes: Sequence[Any], environment: Mapping[str, str | None]) -> Any:
    """Return a group of processes whose environment does not reach an including launch file."""
    defaults = {"OPENBLAS_NUM_THREADS": "1", LAUNCHER_VARIABLE: str(os.getpid())}
    changes = [
        UnsetEnvironmentVariable(name) if value is None else SetEnvironmentVariable(name, value)
        for name, value in {**defaults, **environment}.items()
    ]
    # Our names hold the pushed namespace already. It would move every robot of a shared process.
    return GroupAction([UnsetLaunchConfiguration(_PUSHED_NAMESPACE), *changes, *processes])


def require_package(package: str, argument: str) -> None:
    try:
        get_package_prefix(package)
    except PackageNotFoundError:
        debian = f"ros-$ROS_DISTRO-{package.replace('_', '-')}"
        raise InputError(
            f"{argument}:=true needs {package}: install {debian}, or use {argument}:=false"
        ) from None


def monitor_process(namespace: str, scenario: Scenario | None, **parameters: Any) -> Process:
    if scenario is not None:
        parameters["scenario"] = write_scenario(scenario, workspace())
        parameters["world_frame"] = scenario.world.frame
    return Process("monitor", namespace, parameters, role="observer", grace=10.0)


def rviz(namespace: str, scenario: Scenario | None, use_sim_time: bool) -> Any:
    require_package("rviz2", "rviz")
    config = workspace() / "encirclement.rviz"
    config.write_text(rviz_config(scenario, namespace), encoding="utf-8")
    return Node(
        package="rviz2",
        executable="rviz2",
        namespace=namespace,
        arguments=["-d", str(config), "-f", scenario.world.frame if scenario else WORLD_FRAME],
        parameters=[{"use_sim_time": use_sim_time}],
    )


@functools.cache
def _can_hold_ctrl_c() -> bool:
    """Only GNU's `env` has the option."""
    command = [*_HOLD_CTRL_C.split(), "true"]
    return subprocess.run(command, capture_output=True, check=False).returncode == 0
