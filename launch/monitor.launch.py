"""The monitor, with rviz, rqt or the live view, for a team that runs or will run."""

from ament_index_python.packages import PackageNotFoundError, get_package_prefix
from launch.actions import DeclareLaunchArgument
from launch_ros.actions import Node

from encirclement_ros import extras
from encirclement_ros.deploy.plan import Plan, Process
from encirclement_ros.errors import InputError
from encirclement_ros.nodes import launching
from encirclement_ros.resources import share_directory
from encirclement_ros.scenario.loader import dump_scenario
from encirclement_ros.wire.topics import join
from launch import LaunchDescription

ARGUMENTS = {
    "scenario": ("", "A scenario, to show robots whose nodes do not run yet. Default: none."),
    "set": ("", "Overrides of that scenario, separated by spaces."),
    "namespace": ("/", "The namespace that holds the robots' namespaces, as in /lab."),
    "rviz": ("true", "Start rviz."),
    "rqt": ("false", "Start rqt, with the error plots, the diagnostics and the parameters."),
    "view": ("false", "Serve the live view to a browser on this machine."),
    "use_sim_time": ("false", "Put rviz on /clock, which its TF display needs in a simulation."),
}


def require_package(package, argument):
    try:
        get_package_prefix(package)
    except PackageNotFoundError:
        debian = f"ros-$ROS_DISTRO-{package.replace('_', '-')}"
        raise InputError(
            f"{argument}:=true needs {package}: install {debian}, or use {argument}:=false "
            "(view:=true shows the team in a browser)"
        ) from None


def rviz(namespace, use_sim_time):
    require_package("rviz2", "rviz")
    return Node(
        package="rviz2",
        executable="rviz2",
        namespace=namespace,
        arguments=["-d", str(share_directory() / "config/encirclement.rviz")],
        parameters=[{"use_sim_time": use_sim_time}],
    )


def rqt(namespace):
    for package in ("rqt_gui", "rqt_plot", "rqt_robot_monitor", "rqt_reconfigure"):
        require_package(package, "rqt")
    # rqt_plot takes only absolute topic names.
    text = (share_directory() / "config/encirclement.perspective").read_text()
    perspective = launching.workspace() / "encirclement.perspective"
    perspective.write_text(text.replace("'/monitor/", f"'{join(namespace, 'monitor')}/"))
    return Node(
        package="rqt_gui", executable="rqt_gui", arguments=["--perspective-file", str(perspective)]
    )


def monitor(arguments):
    namespace, use_sim_time = arguments.namespace(), arguments.flag("use_sim_time")
    parameters = {"view": arguments.flag("view")}
    if parameters["view"]:
        extras.require("viser")
    if arguments.text("scenario"):
        resolved = launching.workspace() / "monitored.yaml"
        resolved.write_text(dump_scenario(arguments.scenario_to_watch().scenario), encoding="utf-8")
        parameters["scenario"] = str(resolved)
    windows = [rviz(namespace, use_sim_time)] if arguments.flag("rviz") else []
    windows += [rqt(namespace)] if arguments.flag("rqt") else []
    process = Process("monitor", namespace, parameters, role="observer", grace=10.0)
    return [*launching.actions(Plan((process,))), *windows]


def generate_launch_description():
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    return LaunchDescription([*declarations, launching.planned(monitor)])
