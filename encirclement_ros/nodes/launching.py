"""Turns a plan into actions for `ros2 launch`. Only launch files import this."""

from __future__ import annotations

import atexit
import os
import shlex
import shutil
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ament_index_python.packages import PackageNotFoundError, get_package_prefix
from launch.actions import (
    DeclareLaunchArgument,
    IncludeLaunchDescription,
    OpaqueFunction,
    SetEnvironmentVariable,
    Shutdown,
    UnsetEnvironmentVariable,
)
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration
from launch.utilities.type_utils import perform_typed_substitution
from launch_ros.actions import Node

from encirclement_ros import extras
from encirclement_ros.checks.feasibility import feasible
from encirclement_ros.deploy import LAUNCHER_VARIABLE
from encirclement_ros.deploy.plan import Outputs, Plan, Process, check_namespace
from encirclement_ros.errors import InputError
from encirclement_ros.law_loader import LawFile, choosing
from encirclement_ros.report.storage.folder import new_run_directory
from encirclement_ros.resources import share_directory
from encirclement_ros.scenario.loader import ScenarioFile, open_scenario

_ARGUMENTS = {
    "set": ("", "Scenario overrides, separated by spaces: 'duration=30 controller.radius=1.5'."),
    "law": ("", "A control law of your own, as in my_law.py:MyLaw."),
    "robots": ("", "Start only these robots, as in r1,r2. Default: all."),
    "namespace": ("/", "The namespace that holds the robots' namespaces, as in /lab."),
    "out": ("", "Folder for the trace, summary and report. Default: none, unless recording."),
    "record": ("false", "Also record an MCAP bag: in `out`, or in a new folder in runs/."),
    "rviz": ("false", "Start the monitor and rviz."),
}


def common_arguments() -> list[Any]:
    """Return the declarations of the arguments that `Arguments` reads, except `scenario`."""
    return [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in _ARGUMENTS.items()
    ]


class Arguments:
    """The launch arguments, checked."""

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
        return check_namespace(self.text("namespace"))

    def outputs(self, scenario_name: str) -> Outputs:
        """Return what to record. This makes the run's folder, so check everything else first."""
        record, out = self.flag("record"), self.text("out")
        if record:
            extras.require("rosbags")
        if not (record or out):
            return Outputs()
        return Outputs(new_run_directory(Path(out) if out else None, scenario_name), bag=record)

    def monitor(self, use_sim_time: bool) -> list[Any]:
        """Return the actions for `rviz:=true`."""
        if not self.flag("rviz"):
            return []
        try:
            get_package_prefix("rviz2")
        except PackageNotFoundError:
            raise InputError(
                "rviz:=true needs rviz2; to get it: sudo apt install ros-$ROS_DISTRO-rviz2"
            ) from None
        source = PythonLaunchDescriptionSource(str(share_directory() / "launch/monitor.launch.py"))
        arguments = {
            "namespace": self.namespace(),
            "rviz": "true",
            "use_sim_time": str(use_sim_time).lower(),
        }
        return [IncludeLaunchDescription(source, launch_arguments=arguments.items())]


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


def actions(plan: Plan) -> list[Any]:
    folder = workspace()
    defaults = {"OPENBLAS_NUM_THREADS": "1", LAUNCHER_VARIABLE: str(os.getpid())}
    environment = [
        UnsetEnvironmentVariable(name) if value is None else SetEnvironmentVariable(name, value)
        for name, value in {**defaults, **plan.environment}.items()
    ]
    nodes = [_node(process, folder / f"{i}.yaml") for i, process in enumerate(plan.processes)]
    return environment + nodes


def _node(process: Process, parameter_file: Path) -> Any:
    parameters = []
    if process.parameters or process.robots:
        parameter_file.write_text(process.parameter_file(), encoding="utf-8")
        parameters.append(str(parameter_file))
    return Node(
        package=process.package,
        executable=process.executable,
        namespace=None if process.namespace == "/" else process.namespace,
        parameters=parameters,
        arguments=list(process.arguments),
        remappings=list(process.remappings),
        output="screen",
        # launch would kill a quadrotor's tracker ten seconds into its landing.
        sigterm_timeout=str(process.grace),
        on_exit=Shutdown(reason="the run has ended") if process.role == "lead" else None,
    )
