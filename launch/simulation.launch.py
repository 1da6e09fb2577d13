"""The built-in simulator and a scenario's robots."""

from launch.actions import DeclareLaunchArgument, LogInfo

from encirclement_ros.deploy import domain
from encirclement_ros.deploy.plan import check_simulation, simulation_plan
from encirclement_ros.nodes import launching
from launch import LaunchDescription


def simulation(arguments):
    file = arguments.scenario()
    robots, namespace = arguments.robots(), arguments.namespace()
    monitor = arguments.monitor(file.scenario, use_sim_time=True)
    check_simulation(file.scenario, robots)
    shared = domain.requested_domain() is not None
    outputs = arguments.outputs(file.name, by_default=True)
    plan = simulation_plan(
        file.scenario,
        launching.workspace(),
        outputs,
        robots,
        namespace,
        shared_domain=shared,
        law=arguments.law(),
    )
    plan = domain.confined(plan)
    return [
        LogInfo(msg=domain.how_to_watch(plan, file.scenario)),
        *arguments.run(plan, outputs, monitor),
    ]


def generate_launch_description():
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "scenario",
                default_value="demo",
                description="A scenario file, or the name of a bundled one.",
            ),
            *launching.common_arguments(),
            launching.planned(simulation),
        ]
    )
