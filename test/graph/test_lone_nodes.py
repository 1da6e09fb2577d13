"""Each executable by itself, with the test playing the rest of the world."""

import signal
import sys
import time

import pytest
from formation_support import ObedientPoint, scenario_of, team

from encirclement_ros.deploy.plan import Process, robot_process, simulation_plan
from encirclement_ros.geometry import ZERO
from encirclement_ros.messages import Odometry, VelocityReference
from encirclement_ros.states import TrackerState
from encirclement_ros.wire import topics


def keep_sending(graph, publisher, make):
    return graph.node.create_timer(0.05, lambda: publisher.send(make(time.time())))


def says(diagnostics, name, text):
    return name in diagnostics and text in diagnostics[name].message


def test_nodes_run_on_defaults_and_name_faulty_clocks_and_namesakes(graph):
    diagnostics = graph.diagnostics()
    for executable in ("estimator", "controller", "tracker"):
        graph.start(
            Process(executable, "/r1", {"informed": True} if executable == "estimator" else {})
        )
    graph.wait(lambda: says(diagnostics, "r1: controller", "never received a pose"), "a complaint")
    assert not graph.trigger("/r1/start").success

    # The target stamps as a simulator would, and the robot's clock is two seconds ahead.
    began = time.time()
    keep_sending(
        graph, graph.advertise(topics.TARGET_ODOM), lambda now: Odometry(now - began, (0, 0, 2))
    )
    robot = ObedientPoint(graph, "r1", (2.0, 0.0, 2.0))
    keep_sending(
        graph, graph.advertise(topics.ODOM, "r1"), lambda now: robot.odometry(now, clock_lead=2.0)
    )
    graph.wait(lambda: says(diagnostics, "r1: tracker", " s ahead"), "the offset to be named")
    graph.wait(lambda: graph.trigger("/r1/start").success, "the start")

    def orbits():
        x, y, _ = robot.position
        return y > 1.0 and robot.velocity == pytest.approx((-0.8 * y, 0.8 * x, 0.0), abs=0.1)

    graph.wait(orbits, "the orbit's velocity, in spite of the clock")
    graph.wait(lambda: says(diagnostics, "r1: estimator", "use_sim_time"), "the origin to be named")

    graph.start(Process("controller", "/r1"))
    graph.wait(lambda: says(diagnostics, "r1: controller", "also named 'r1'"), "the namesake")
    assert "Traceback" not in graph.log


@pytest.mark.parametrize(
    ("parameters", "complaint"),
    [
        ({"controller.radus": 1}, "did you mean 'controller.radius'"),
        ({"controller.gains.radius": 90}, "unstable"),
    ],
)
def test_bad_parameter_ends_a_node_with_one_line(graph, parameters, complaint):
    assert graph.finish(graph.start(Process("controller", "/r1", parameters)).handle) == 2
    assert complaint in graph.log and len(graph.log.splitlines()) == 1


@pytest.mark.parametrize(
    ("kind", "topic", "other", "ending"),
    [
        ("Twist", topics.CMD_VEL_UNSTAMPED, topics.CMD_VEL, signal.SIGINT),
        ("TwistStamped", topics.CMD_VEL, topics.CMD_VEL_UNSTAMPED, signal.SIGTERM),
    ],
    ids=["Twist", "TwistStamped"],
)
def test_wheels_turn_after_start_and_stop_before_exit(graph, kind, topic, other, ending):
    content = team("r1")
    content["robots"][0] |= {"platform": "diff_drive", "connection": {"cmd_vel_type": kind}}
    setup = scenario_of(content).setups(simulated=False)["r1"]
    tracker = graph.start(robot_process(setup, executable="tracker")).handle
    diagnostics = graph.diagnostics()
    keep_sending(graph, graph.advertise(topics.ODOM, "r1"), lambda now: Odometry(now, ZERO))
    references = graph.advertise(topics.VELOCITY_REFERENCE, "r1")
    keep_sending(graph, references, lambda now: VelocityReference(now, (0.1, 0.0, 0.0)))

    graph.listen(other, "r1")
    graph.wait(lambda: says(diagnostics, "r1: tracker", "cmd_vel_type"), "the warning")
    graph.node.destroy_subscription(list(graph.node.subscriptions)[-1])
    graph.wait(lambda: not says(diagnostics, "r1: tracker", "cmd_vel_type"), "the warning's end")
    commands = graph.listen(topic, "r1")
    assert graph.trigger("/r1/preflight").success and commands == []

    def drives():
        return commands and commands[-1][1][0] > 0.0

    for service in ("start", "stop", "start"):
        graph.wait(lambda service=service: graph.trigger(f"/r1/{service}").success, service)
        graph.wait(lambda service=service: bool(drives()) == (service == "start"), service)
    tracker.send_signal(ending)
    assert graph.finish(tracker) == 0
    graph.wait(lambda: commands[-1][1:] == (ZERO, 0.0), "the stop")


def test_quadrotor_lands_before_its_process_exits(graph):
    pytest.importorskip("mujoco")
    content = team("r1", target={"position": [0, 0, 1]})
    content["robots"][0] |= {"platform": "quadrotor", "position": [2, 0, 1]}
    robot = graph.start_plan(simulation_plan(scenario_of(content), graph.folder, speed=2.0))
    poses, statuses = graph.listen(topics.ODOM, "r1"), graph.listen(topics.TRACKER_STATUS, "r1")
    graph.wait(lambda: poses and poses[-1].stamp > 1.0, "the flight")
    handle = robot["/r1/robot"].handle
    handle.send_signal(signal.SIGINT)
    graph.wait(lambda: statuses and statuses[-1].state is not TrackerState.FOLLOWING, "the landing")
    handle.send_signal(signal.SIGTERM)
    assert graph.finish(handle) == 0
    graph.wait(lambda: statuses[-1].state is TrackerState.LANDED, "the touchdown")
    assert statuses[-2].state is TrackerState.LANDED, "said only once, it could be lost"
    assert poses[-1].position[2] < 0.15
    assert min(pose.velocity[2] for pose in poses) > -1.0


def test_simulator_looks_for_real_robots_just_before_its_first_step(graph):
    graph.advertise(topics.ODOM, "r1")
    times = graph.listen(topics.CLOCK)
    scenario = scenario_of(team("r1", duration=0.5))
    simulator, robot = simulation_plan(scenario, graph.folder).processes
    # With no periodic look, it is as if the real robot had been discovered since the last one.
    program = (
        "from encirclement_ros.nodes.simulation import simulator\n"
        "simulator.SimulatorNode.housekeep = lambda node: None\n"
        "raise SystemExit(simulator.main())"
    )
    command = graph.supervisor.command(simulator)
    handle = graph.command(sys.executable, "-c", program, *command[command.index("--ros-args") :])
    graph.get_parameter("/simulator", "speed")  # Once it answers, it has discovered the test.
    graph.start(robot)
    assert graph.finish(handle) == 2
    assert "something else publishes /r1/odom" in graph.log and times == []
