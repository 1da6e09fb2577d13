"""A scenario's real robots: all from one ground station, or each from its own computer."""

from launch.actions import DeclareLaunchArgument, LogInfo

from encirclement_ros.deploy.hardware_plan import hardware_plan, hardware_problems
from encirclement_ros.deploy.plan import external_plan
from encirclement_ros.deploy.radio_plan import with_radio
from encirclement_ros.nodes import launching
from launch import LaunchDescription


def hardware(arguments):
    file = arguments.scenario()
    scenario, robots, namespace = file.scenario, arguments.robots(), arguments.namespace()
    file.refuse(hardware_problems(scenario, robots, namespace))
    monitor = arguments.monitor(file.scenario, use_sim_time=False)
    plan = hardware_plan(scenario, robots, namespace, arguments.law())
    plan = with_radio(plan, scenario, launching.workspace(), namespace)
    outputs = arguments.outputs(file.name, by_default=False)
    plan = external_plan(scenario, plan, launching.workspace(), outputs, namespace)
    notice = (
        "autostart is set: each robot moves as soon as its pre-flight check passes"
        if scenario.autostart
        else "nothing moves until `encircle start`"
    )
    return [LogInfo(msg=notice), *arguments.run(plan, outputs, monitor)]


def generate_launch_description():
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "scenario",
                description="A scenario file, or the name of a bundled one, whose robots each "
                "have a `connection`.",
            ),
            *launching.common_arguments(),
            launching.planned(hardware),
        ]
    )
