"""The monitor, with rviz, rqt or the live view, for a team that runs or will run."""

from launch.actions import DeclareLaunchArgument
from launch_ros.actions import Node

from encirclement_ros import extras
from encirclement_ros.nodes import launching
from encirclement_ros.resources import share_directory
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


def rqt(namespace):
    for package in ("rqt_gui", "rqt_plot", "rqt_robot_monitor", "rqt_reconfigure"):
        launching.require_package(package, "rqt")
    # rqt_plot takes only absolute topic names.
    text = (share_directory() / "config/encirclement.perspective").read_text()
    perspective = launching.workspace() / "encirclement.perspective"
    perspective.write_text(text.replace("'/monitor/", f"'{join(namespace, 'monitor')}/"))
    return [
        Node(
            package="encirclement_ros",
            executable="monitor_plots",
            namespace=None if namespace == "/" else namespace,
            arguments=["--perspective-file", str(perspective)],
        ),
        # In rqt's own process it would take over the node that all plug-ins share, and starve them.
        Node(package="rqt_robot_monitor", executable="rqt_robot_monitor"),
    ]


def monitor(arguments):
    namespace, use_sim_time = arguments.namespace(), arguments.flag("use_sim_time")
    parameters = {"view": arguments.flag("view"), "wall_stamps": arguments.flag("rqt")}
    if parameters["view"]:
        extras.require("viser")
    scenario = arguments.scenario_to_watch().scenario if arguments.text("scenario") else None
    windows = [launching.rviz(namespace, scenario, use_sim_time)] if arguments.flag("rviz") else []
    windows += rqt(namespace) if arguments.flag("rqt") else []
    node = arguments.node(launching.monitor_process(namespace, scenario, **parameters))
    return [launching.scoped([node, *windows], {})]


def generate_launch_description():
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    return LaunchDescription([*declarations, launching.planned(monitor)])
