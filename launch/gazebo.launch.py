"""A scenario in Gazebo Harmonic or Ionic, through ros_gz_bridge."""

import math
import os
import shutil

from ament_index_python.packages import PackageNotFoundError, get_package_prefix
from launch.actions import DeclareLaunchArgument, ExecuteProcess, LogInfo

from encirclement_ros.deploy import domain
from encirclement_ros.deploy.gazebo_plan import BRIDGE_PACKAGE, gazebo_problems, gazebo_run
from encirclement_ros.deploy.middleware import check_confinable
from encirclement_ros.deploy.plan import choose_robots
from encirclement_ros.errors import InputError
from encirclement_ros.nodes import launching
from launch import LaunchDescription


def real_time_factor(arguments):
    text = arguments.text("real_time_factor")
    try:
        factor = float(text)
    except ValueError:
        factor = math.nan
    if not 0.01 <= factor <= 100:
        raise InputError(f"real_time_factor:={text}: use a number from 0.01 to 100")
    return factor


def require_gazebo():
    remedy = f"install it with: sudo apt install ros-{os.environ.get('ROS_DISTRO', 'jazzy')}-ros-gz"
    try:
        get_package_prefix(BRIDGE_PACKAGE)
    except PackageNotFoundError:
        raise InputError(f"the package {BRIDGE_PACKAGE} is missing; {remedy}") from None
    if shutil.which("gz") is None:
        raise InputError(f"Gazebo's `gz` command is not on PATH; {remedy}")


def gazebo(arguments):
    file = arguments.scenario()
    file.refuse(gazebo_problems(file.scenario))
    robots, namespace = choose_robots(file.scenario, arguments.robots()), arguments.namespace()
    gui, factor = arguments.flag("gui"), real_time_factor(arguments)
    monitor = arguments.monitor(file.scenario, use_sim_time=True)
    domain.requested_domain()  # Refuses a bad ROS_DOMAIN_ID before the run's folder is made.
    check_confinable()
    require_gazebo()
    outputs = arguments.outputs(file.name, by_default=True)
    run = gazebo_run(
        file.scenario,
        launching.workspace(),
        outputs,
        robots,
        namespace,
        gui,
        factor,
        arguments.law(),
    )
    plan = domain.confined(run.plan)
    # ros_gz_sim's launch file would pass the world's path through a shell.
    simulator = ExecuteProcess(cmd=run.command, name="gazebo", output="screen")
    partition = f"GZ_PARTITION={plan.environment['GZ_PARTITION']}"
    notice = f"{domain.how_to_watch(plan, file.scenario)} {partition}"
    return [LogInfo(msg=notice), *arguments.run(plan, outputs, monitor, leads=[simulator])]


def generate_launch_description():
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "scenario",
                default_value="demo",
                description="A scenario file, or the name of a bundled one.",
            ),
            DeclareLaunchArgument("gui", default_value="true", description="Open Gazebo's window."),
            DeclareLaunchArgument(
                "real_time_factor",
                default_value="1.0",
                description="Simulated seconds in a real one, at the most. Gazebo does not wait "
                "for the robots, so lower it on a busy computer.",
            ),
            *launching.common_arguments(),
            launching.planned(gazebo),
        ]
    )
