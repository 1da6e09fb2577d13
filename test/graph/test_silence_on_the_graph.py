"""A rehearsed partition, and a tracker's death, between real processes."""

import math
import subprocess
import time

from formation_support import SAFETY_RADIUS, ObedientPoint, Watch, scenario_of, team

from encirclement_ros.deploy.hardware_plan import hardware_plan
from encirclement_ros.deploy.plan import simulation_plan
from encirclement_ros.wire import topics


def test_partition_and_heal_are_acted_out(graph):
    events = [{"time": 3, "action": "partition", "robots": ["r3"]}, {"time": 12, "action": "heal"}]
    names = ["r1", "r2", "r3"]
    watch = Watch(graph, names)
    scenario, reports = scenario_of(team(*names, events=events)), graph.diagnostics()
    simulator, *robots = simulation_plan(scenario, graph.folder, speed=3.0).processes
    graph.start(simulator)
    # Its clock waits for the robots, but not for this test, which could miss the partition.
    graph.wait(lambda: reports, "the simulator to be heard")
    for robot in robots:
        graph.start(robot)
    watch.wait_until(12.0)
    watch.wait_for_formation(names)
    speeds = {
        name: [math.hypot(*pose.velocity) for pose in poses if 6 < pose.stamp < 12]
        for name, poses in watch.poses.items()
    }
    assert max(speeds["r3"]) < 0.01 and min(speeds["r1"]) > 0.3
    assert watch.least_distance() > 2 * SAFETY_RADIUS


def test_status_names_held_space_and_forget_frees_it(graph):
    def encircle(*arguments):
        command = graph.encircle(*arguments, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        return graph.finish(command), command.communicate()[0].decode()

    names, statuses = ["r1", "r2", "r3"], graph.listen(topics.CONTROLLER_STATUS)
    content = team(*names, events=[{"time": 3, "action": "kill", "robot": "r3"}])
    graph.start_plan(simulation_plan(scenario_of(content), graph.folder, speed=2.0))
    graph.wait(lambda: statuses and statuses[-1].held, "held space")
    assert "`encircle forget r3`" in encircle("status", "--once")[1]
    status, said = encircle("forget", "r2")
    assert status == 2 and "r2 is still heard" in said
    assert statuses[-1].held
    assert encircle("forget", "r3") == (0, "In force on r1, r2\n")
    graph.wait(lambda: not any(status.held for status in statuses[-4:]), "the space to be free")


def test_a_base_is_told_to_stop_when_its_tracker_is_killed(graph):
    content = team("r1", autostart=True, target={"connection": {"fixed": True}})
    children = graph.start_plan(hardware_plan(scenario_of(content)))
    base = ObedientPoint(graph, "r1", content["robots"][0]["position"])
    commands, poses = base.commands, graph.advertise(topics.ODOM, "r1")
    reports = graph.diagnostics()
    graph.node.create_timer(0.04, lambda: poses.send(base.odometry(time.time())))
    graph.wait(lambda: "r1: watchdog" in reports, "the watchdog")
    graph.wait(lambda: len(commands) > 40 and any(commands[-1][1]), "the base to drive")
    graph.kill(children["/r1/hardware_robot"])
    graph.wait(lambda: not any(commands[-1][1]), "a stop")
    graph.wait(lambda: "told to stop" in reports["r1: watchdog"].message, "the watchdog to say so")
