import math

import pytest
from team_support import MODES, Run, on_circle, robot_at

from encirclement_ros.control.controller import Controller
from encirclement_ros.messages import Level, Odometry, TargetEstimate
from encirclement_ros.report.judge.metrics import formation_errors
from encirclement_ros.scenario.loader import load_scenario
from encirclement_ros.settings.robot import RobotSetup

SPACINGS = ("neighbors", "slots")


def forced(robots):
    return [{**robot, "forcing": 0.3 + 0.15 * index} for index, robot in enumerate(robots)]


@pytest.mark.parametrize("spacing", SPACINGS)
@pytest.mark.parametrize("mode", MODES)
def test_ring_mends_through_a_join_a_kidnap_a_restart_and_departures(mode, spacing):
    robots = forced([*on_circle(4), robot_at("a", 5, 1, present=False)])
    robots[1]["informed"] = True
    run = Run(
        robots=robots,
        duration=100,
        controller={"mode": mode, "spacing": spacing, "escape_window": 2},
        network={"loss": 0.1, "delay": 0.05},
        events=[
            {"time": 2, "action": "add", "robot": "a"},
            {"time": 20, "action": "move", "robot": "r3", "position": (-4, 3, 3)},
            {"time": 40, "action": "kill", "robot": "r4"},
            {"time": 44, "action": "restart", "robot": "r4"},
            {"time": 60, "action": "remove", "robot": "a"},
            {"time": 80, "action": "remove", "robot": "r1"},
        ],
    )
    for time, count in ((19.9, 5), (39.9, 5), (59.9, 5), (79.9, 4), (100, 3)):
        run.assert_formed(time, count)
    assert run.least_distance() > 0.5
    expected = {"speed": 0.8, "escape_window": math.tau / (3 * 2), "consensus": 0.6}[mode]
    assert run.speeds() == pytest.approx([expected] * 3, rel=0.01)


def test_split_teams_that_are_told_to_each_carry_on_and_merge_again():
    robots = on_circle(6)
    robots[0]["informed"] = robots[3]["informed"] = True
    counts = {}

    def count(simulation, snapshot):
        healths = (robot.controller.health() for robot in simulation.robots.values())
        counts[snapshot.time] = {health.values["robots in ring"] for health in healths}

    run = Run(
        robots=robots,
        duration=35,
        each_tick=count,
        safety={"on_split": "carry_on"},
        events=[
            {"time": 3, "action": "partition", "robots": ["r2", "r4", "r6"]},
            {"time": 18, "action": "heal"},
        ],
    )
    assert (counts[17.0], counts[35.0]) == ({"3"}, {"6"})
    assert run.speeds(17) == pytest.approx([0.8] * 6, rel=0.01)
    run.assert_formed()


def test_neighbours_do_not_flap_under_noise_and_loss():
    views = set()

    def look(simulation, snapshot):
        if snapshot.time > 10:
            views.add(tuple(robot.controller.watched for robot in simulation.robots.values()))

    Run(
        robots=on_circle(6),
        duration=60,
        each_tick=look,
        network={"loss": 0.2, "delay": 0.05, "jitter": 0.02},
        world={"odometry": {"position_noise": 0.01, "velocity_noise": 0.02}},
    )
    assert len(views) == 1


@pytest.mark.parametrize("count", [5, 20, 60])
def test_a_robot_in_formation_listens_to_two_others_whatever_the_team(count):
    radius = count / 4
    controller = {"radius": radius, "angular_speed": 1 / radius}
    run = Run(robots=on_circle(count, radius), duration=8, controller=controller)
    for robot in run.simulation.robots.values():
        assert (len(robot.controller.watched), len(robot.estimator.links)) == (2, 2)


@pytest.mark.parametrize(("safety", "pace"), [("radial", 1), ("full", 4)])
def test_every_stage_of_the_khepera_experiment_reaches_its_formation(safety, pace):
    gains = f"controller.gains={{radius: {0.1 * pace}, phase: {0.06 * pace}}}"
    paper = load_scenario("khepera_stages", [f"safety.mode={safety}", gains])
    events = tuple(event.copy(update={"time": event.time / pace}) for event in paper.events)
    run = Run(paper.copy(update={"events": events, "duration": paper.duration / pace}))
    for time, count in ((119, 3), (239, 4), (359, 4), (479, 3), (600, 2)):
        now = run.at(time / pace)
        radius, _, gap = formation_errors(now)
        assert (len(now.members), radius < 0.01, gap < 0.02) == (count, True, True)
    assert run.least_distance() > 0.15


def test_two_robots_with_one_name_are_reported_and_hold():
    setup = RobotSetup(name="twin", autostart=True)
    twins = [Controller(setup, instance) for instance in (1, 2)]
    for tick in range(80):
        now, outputs = tick / 20, []
        for index, twin in enumerate(twins):
            twin.receive_odometry(Odometry(now, (3.0, float(index), 0.0)), now)
            twin.receive_estimate(TargetEstimate(now, (0.0, 0.0, 0.0)), now)
            outputs.append(twin.tick(now))
        for twin, output in zip(twins, reversed(outputs), strict=True):
            if output.beacon:
                twin.receive_beacon(output.beacon, now)
    for twin, output in zip(twins, outputs, strict=True):
        assert twin.health().level is Level.ERROR
        assert "also named 'twin'" in twin.health().message
        assert output.reference.velocity == (0.0, 0.0, 0.0)


def test_orders_ease_the_team_over_and_reach_a_late_joiner():
    run = Run(
        robots=[*on_circle(4), robot_at("late", 6, 0, present=False)],
        duration=30,
        events=[
            {"time": 3, "action": "set", "controller": {"radius": 3, "angular_speed": -0.4}},
            {"time": 4, "action": "set", "plane": {"normal": (0, 0.5, 1)}},
            {"time": 12, "action": "add", "robot": "late"},
        ],
    )
    run.assert_formed()
    assert (run.at().radius, run.at().angular_speed) == (3, -0.4)
    assert run.path_length("r1", 3, 3.1) == pytest.approx(run.path_length("r1", 2.9, 3), rel=0.3)
    assert run.least_distance() > 0.5
