"""Teams round targets that are noisy, agile, or seen only by the robots."""

import itertools
import math
import random

import pytest
from team_support import Run, on_circle

from benchmarks.targets import bearings_scenario, ring_after_a_loss, with_bearings
from encirclement_ros import InputError, load_scenario
from encirclement_ros import geometry as geo
from encirclement_ros.messages import Odometry
from encirclement_ros.report.judge.metrics import formation_errors
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.sim.runner import Simulation

BEARING = {"kind": "bearing", "noise": 0.01}
WALK = {"velocity": (0.4, 0, 0)}


def feeding(motion):
    """Put another feed in the place of the target's true odometry."""

    def each_tick(simulation, snapshot):
        for robot in simulation.robots.values():
            if robot.informed:
                robot.informed = False
                each_tick.estimator = robot.estimator
        for stamp in range(
            math.floor(snapshot.time * 50 - 1.5), math.floor(snapshot.time * 50) + 1
        ):
            each_tick.estimator.receive_target(motion(stamp / 50), snapshot.time)

    return each_tick


def turtlebots(**keys):
    robots = on_circle(3, 0.7, preset="turtlebot3")
    for index, robot in enumerate(robots):
        robot["yaw"] = math.tau * index / 3 + math.pi / 2
    controller = {"radius": 0.7, "angular_speed": 0.2, "gains": {"radius": 0.5, "phase": 0.5}}
    return {"robots": robots, "controller": controller, **keys}


def test_noise_on_a_still_target_leaves_the_orbit_of_wheels_unchanged():
    pytest.importorskip("mujoco")
    draw, states = random.Random(3), []

    def noisy(stamp):
        position, twist = (tuple(draw.gauss(0, size) for _ in "xyz") for size in (0.001, 0.02))
        return Odometry(stamp, position, twist)

    feed = feeding(noisy)

    def each_tick(simulation, snapshot):
        feed(simulation, snapshot)
        if snapshot.time > 10:
            states.extend(map(simulation.world.true_odometry, snapshot.positions))

    Run(each_tick=each_tick, **turtlebots(duration=20))
    assert [geo.norm(s.velocity) for s in states] == pytest.approx([0.14] * len(states), abs=0.005)
    assert [s.body_rates[2] for s in states] == pytest.approx([0.2] * len(states), abs=0.08)


def test_a_target_whose_twist_is_all_zeros_is_circled_all_the_same():
    feed = feeding(lambda stamp: Odometry(stamp, (0.05 * stamp, 0.0, 2.0)))
    target = {"velocity": (0.05, 0, 0)}
    Run(each_tick=feed, duration=10, robots=on_circle(3), target=target).assert_formed()


def test_keeping_up_comes_before_turning():
    # The orbit alone takes 1.6 m/s of the 2 that the robots have.
    run = Run(duration=15, robots=on_circle(4, max_speed=2.0), target={"velocity": (1.5, 0, 0)})
    assert max(formation_errors(run.at())) < 0.02
    assert run.speeds() == pytest.approx([0.25] * 4, abs=0.02)


def test_quadrotors_hold_the_circle_round_a_target_that_sways(tmp_path):
    pytest.importorskip("mujoco")
    rows = (f"{tick / 100},{0.7 * (1 - math.cos(tick / 50)):.5f},0,2\n" for tick in range(1000))
    (tmp_path / "sway.csv").write_text("time,x,y,z\n" + "".join(rows))

    def worst(mode):
        run = Run(
            duration=8,
            robots=on_circle(5, platform="quadrotor"),
            controller={"angular_speed": 0.3},
            estimator={"mode": mode},
            target={"csv": str(tmp_path / "sway.csv")},
        )
        return max(formation_errors(snapshot)[0] for snapshot in run.between(4))

    assert worst("relay") < 0.06 < 0.15 < worst("consensus")


@pytest.mark.parametrize(("heading", "lead"), [("target", math.pi), ("travel", math.pi / 2)])
def test_a_quadrotor_turns_to_its_heading_at_a_limited_rate(heading, lead):
    pytest.importorskip("mujoco")
    controller = {"heading": heading, "angular_speed": 0.3, "max_yaw_rate": 0.9}
    run = Run(
        duration=12, robots=on_circle(1, platform="quadrotor", yaw=-0.5), controller=controller
    )
    yaws = [snapshot.yaws["r1"] for snapshot in run.snapshots]
    x, y, _ = run.at().positions["r1"]
    assert abs(geo.wrap_angle(yaws[-1] - math.atan2(y, x) - lead)) < 0.03
    # Over half seconds: a sudden tilt swings the Euler angle for a moment, without any turning.
    assert max(abs(geo.wrap_angle(b - a)) * 2 for a, b in itertools.pairwise(yaws[::10])) < 1.0


def test_bearings_alone_hold_the_ring_through_a_loss():
    pytest.importorskip("mujoco")
    figures = with_bearings(bearings_scenario(7, "r3", 26.0), settling=8.0)
    assert figures.met, figures


def estimate_errors(run):
    target = run.at(run.at().time - 0.05).target
    estimates = [robot.estimator.estimate for robot in run.simulation.robots.values()]
    return [math.dist(each.position, target) if each else math.inf for each in estimates]


def test_missed_and_false_detections_and_a_lossy_network_do_no_harm():
    sensor = BEARING | {"missed": 0.3, "false_detections": 0.15, "rate": 10}
    network = {"delay": 0.1, "loss": 0.1}
    run = Run(duration=12, robots=on_circle(4, sensor=sensor), target=WALK, network=network)
    assert max(estimate_errors(run)) < 0.08


def test_one_position_sensor_informs_the_whole_team_also_of_a_jump():
    robots = on_circle(4)
    robots[2]["sensor"] = {"kind": "position", "position": (0.3, 0, 0.1), "yaw": 1.0, "pitch": 0.5}
    jump = {"time": 3, "action": "set", "target": {"position": (3, 4, 2)}}
    run = Run(duration=9, robots=robots, target=WALK, events=[jump])
    assert not any(setup.informed for setup in run.scenario.setups().values())
    assert max(estimate_errors(run)) < 0.12


def test_out_of_sight_the_team_holds_and_chases_no_false_detection():
    sensor = BEARING | {"range": 5, "false_detections": 0.1}
    away = {"time": 3, "action": "set", "target": {"position": (30, 0, 2)}}
    run = Run(duration=10, robots=on_circle(4, sensor=sensor), events=[away])
    assert estimate_errors(run) == [math.inf] * 4
    assert run.path_length("r1", 8) == 0
    assert any("lost the target" in text for _, _, text in run.notices)


def test_a_sensor_sees_only_within_its_field_of_view():
    robots = on_circle(2, sensor={"kind": "position", "field_of_view": 3.0})
    run = Run(duration=2, robots=robots, controller={"angular_speed": 0})
    sighted = [robot.estimator._sight.confirmed_at > 0 for robot in run.simulation.robots.values()]
    assert sighted == [False, True]  # Both look along x, from either side of the target.


def test_news_that_goes_round_the_ring_is_not_counted_again():
    def variance(count):
        robots = on_circle(count)
        robots[0]["sensor"] = {"kind": "position"}
        simulation = Simulation(Scenario(duration=2, robots=robots))
        for _ in simulation.snapshots():
            pass
        return min(robot.estimator.estimate.covariance[0] for robot in simulation.robots.values())

    assert variance(3) >= variance(1)


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("camera_drones", "estimator.mode=consensus", "estimator.mode: consensus cannot"),
        ("quadrotors", "robots.1.sensor.kind=bearing robots.0.informed=false", "one bearing"),
        ("khepera_four", "controller.heading=target", "point where they go"),
        ("onboard_moving", "robots.0.sensor.kind=position", "common frame"),
    ],
)
def test_what_cannot_work_is_refused(name, change, message):
    with pytest.raises(InputError, match=message):
        load_scenario(name, change.split())


@pytest.mark.parametrize("seed", [2, 16], ids=["along", "across"])
def test_the_ring_holds_after_the_loss_of_a_camera(seed):
    pytest.importorskip("mujoco")
    rms, worst = ring_after_a_loss(seed)
    assert rms < 0.1 and worst < 0.5
