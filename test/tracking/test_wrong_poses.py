"""One robot whose pose lies. All is judged by the plant's true state."""

import math
import random

import pytest
from tracking_support import LaggingAutopilot, Rig, orbit_error

from encirclement_ros import geometry as geo
from encirclement_ros.commands import VelocityCommand
from encirclement_ros.estimation.pose_checks import LARGEST_NOISE
from encirclement_ros.estimation.scatter import Scatter
from encirclement_ros.messages import Level
from encirclement_ros.states import Operation, TrackerState

pytest.importorskip("mujoco")

DISOBEYS = "does not follow the commands"


class BodyFrameAutopilot(LaggingAutopilot):
    """Behind cmd_vel, a believed heading that is wrong turns every command."""

    rig = None

    def advance(self, command, duration):
        if command is not None:
            turned = geo.rotate(geo.inverse(self.rig.tracker.orientation), command.velocity)
            command = VelocityCommand(turned)
        super().advance(command, duration)


def orbiting(vehicle, warm_up=4.0, **keys):
    """Return a rig that is on its way round a circle, and that circle's reference."""
    if vehicle == "wheels":
        rig = Rig("turtlebot3", (0.7, 0, 0), {"yaw": math.pi / 2}, **keys)
        orbit = rig.orbit(0.7, 0.2, geo.ZERO)
    else:
        autopilot = BodyFrameAutopilot((1, 0, 2), 0.4) if vehicle == "cmd_vel" else None
        rig = Rig("crazyflie", (1, 0, 2), autopilot=autopilot, **keys)
        orbit = rig.orbit(1.0, 0.5)
        if autopilot:
            autopilot.rig = rig
    rig.run(warm_up, orbit)
    return rig, orbit


def frozen(rig):
    last = rig.truth
    return lambda pose: last._replace(stamp=pose.stamp)


def frozen_with_jitter(rig):
    last, noise = rig.truth, random.Random(0)

    def spoil(pose):
        position = tuple(noise.gauss(value, 2e-4) for value in last.position)
        return last._replace(stamp=pose.stamp, position=position, velocity=geo.ZERO)

    return spoil


def turned(angle):
    turn = geo.from_yaw(angle)
    return lambda _: lambda pose: pose._replace(orientation=geo.multiply(turn, pose.orientation))


def moved(change):
    return lambda _: lambda pose: pose._replace(position=change(pose.position))


FAULTS = {
    "frozen": (frozen, DISOBEYS),
    "frozen with jitter": (frozen_with_jitter, DISOBEYS),
    "flipped": (turned(math.pi), "about 180 degrees"),
    "turned": (turned(-math.pi / 2), "about 90 degrees"),
    "zeros": (moved(lambda _: geo.ZERO), "0, 0, 0"),
    "millimetres": (moved(lambda position: geo.scale(position, 1000)), "the pose"),
    "mirrored": (moved(lambda position: (position[0], -position[1], position[2])), "jumped"),
}


def speed(state):
    return geo.norm(state.velocity)


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("vehicle", ["wheels", "attitude", "cmd_vel"])
def test_a_wrong_pose_stops_the_robot_which_says_why_and_resumes_when_it_mends(vehicle, fault):
    (rig, orbit), (spoil, words) = orbiting(vehicle), FAULTS[fault]
    start, rig.spoil_odometry = rig.truth.position, spoil(rig)
    states = rig.run(2.9, orbit)
    assert max(math.dist(state.position, start) for state in states) < (
        0.15 if vehicle == "wheels" else 0.8
    )
    assert speed(states[39]) < (0.001 if vehicle == "wheels" else 0.1)
    assert words in rig.tracker.health().message
    status = rig.tracker.status(rig.now)
    assert words in status.pose_problem
    assert math.dist(status.position, rig.truth.position) <= status.uncertainty

    rig.spoil_odometry = lambda pose: pose
    assert speed(rig.run(5, orbit)[-1]) > 0.13
    assert rig.tracker.health().message == "following"


@pytest.mark.parametrize("degrees", [180, 90, -60])
@pytest.mark.parametrize("vehicle", ["wheels", "cmd_vel"])
def test_a_heading_that_is_wrong_from_the_start_never_takes_the_robot_far(vehicle, degrees):
    rig, orbit = orbiting(vehicle, warm_up=0)
    start, rig.spoil_odometry = rig.truth.position, turned(math.radians(degrees))(rig)
    states = rig.run(1, orbit)
    assert vehicle == "wheels" or rig.command.velocity == geo.ZERO
    states += rig.run(15, orbit)
    # An autopilot coasts after the stop, which a doubted heading cannot be used to shorten.
    farthest = max(math.dist(state.position[:2], start[:2]) for state in states)
    assert farthest < (0.15 if vehicle == "wheels" else 1.25)
    assert "off their direction" in rig.tracker.health().message


@pytest.mark.parametrize("vehicle", ["wheels", "attitude", "cmd_vel"])
def test_a_twist_that_is_left_at_zero_is_ignored(vehicle):
    rig, orbit = orbiting(vehicle, warm_up=0)
    rig.spoil_odometry = lambda pose: pose._replace(velocity=geo.ZERO)
    rig.run(8, orbit)
    circle = (0.7, geo.ZERO) if vehicle == "wheels" else (1.0,)
    assert orbit_error(rig.run(3, orbit), *circle) < 0.05
    assert rig.messages == ["following"]


def test_a_stuck_robot_stops_pushing_and_drives_on_once_it_is_free():
    fault = {"kind": "slip", "size": 1.0, "duration": 6}
    event = {"time": 4, "action": "pose_fault", "robot": "r1", "fault": fault}
    world = {"odometry": {"position_noise": 0.001}}
    rig, orbit = orbiting("wheels", events=[event], world=world)
    rig.world.due_events()
    rig.run(1.5, orbit)
    assert rig.command == (0.0, 0.0)
    assert "stuck or lifted" in rig.tracker.health().message
    assert speed(rig.run(15, orbit)[-1]) > 0.13


@pytest.mark.parametrize("vehicle", ["wheels", "attitude"])
def test_a_robot_that_is_carried_off_in_mid_orbit_probes_slowly_and_rejoins(vehicle):
    move = {"time": 4, "action": "move", "robot": "r1", "position": (-1.5, 0.5, 2), "yaw": 1.0}
    rig, orbit = orbiting(vehicle, events=[move])
    rig.world.due_events()
    rig.run(1.8, orbit)
    assert max(map(speed, rig.run(1.8, orbit))) < (0.06 if vehicle == "wheels" else 0.45)
    rig.run(20, orbit)
    assert (
        orbit_error(rig.run(1, orbit), *((0.7, geo.ZERO) if vehicle == "wheels" else (1,))) < 0.02
    )


@pytest.mark.parametrize("vehicle", ["attitude", "cmd_vel"])
def test_a_pose_that_is_frozen_on_the_ground_does_not_take_it_through_the_ceiling(vehicle):
    autopilot = LaggingAutopilot((1, 0, 0.05), 0.4) if vehicle == "cmd_vel" else None
    rig = Rig("crazyflie", (1, 0, 0), autopilot=autopilot)
    rig.spoil_odometry = frozen_with_jitter(rig)
    assert max(state.position[2] for state in rig.run(12, geo.ZERO)) < 2.0
    assert rig.tracker.state is TrackerState.LANDED
    assert DISOBEYS in rig.messages[-1]


@pytest.mark.parametrize("vehicle", ["wheels", "attitude", "cmd_vel"])
def test_a_feed_that_flickers_between_two_bodies_does_not_drag_the_robot(vehicle):
    (rig, orbit), dice = orbiting(vehicle), random.Random(1)
    rig.spoil_odometry = lambda pose: pose._replace(
        position=geo.add(pose.position, (dice.choice((0.0, 1.0)), 0.0, 0.0))
    )
    centre = geo.ZERO if vehicle == "wheels" else (0, 0, 2)
    assert orbit_error(rig.run(4, orbit), 0.7 if vehicle == "wheels" else 1.0, centre) < 0.25


def test_a_flip_is_not_taken_for_noise_in_the_heading():
    rig, orbit = orbiting("attitude", world={"odometry": {"yaw_noise": 0.01}})
    rig.spoil_odometry = turned(math.pi)(rig)
    assert speed(rig.run(1.5, orbit)[-1]) < 0.1


@pytest.mark.parametrize(("delay", "message"), [(0.35, "following"), (0.8, "arrives too late")])
def test_a_feed_that_falls_behind_is_used_by_its_stamps_or_not_at_all(delay, message):
    fault = {"kind": "delay", "size": delay}
    event = {"time": 4, "action": "pose_fault", "robot": "r1", "fault": fault}
    rig, orbit = orbiting("attitude", events=[event])
    rig.world.due_events()
    assert orbit_error(rig.run(4, orbit), 1.0) < 0.15
    assert message in rig.messages[-1]


def test_exact_poses_add_no_uncertainty_and_noisy_ones_cover_the_error():
    rig, _ = orbiting("attitude")
    assert rig.tracker.status(rig.now)[3:7] == (None, geo.ZERO, 0.0, "")
    rig, _ = orbiting(
        "attitude", world={"odometry": {"position_noise": 0.3, "velocity_noise": 0.1}}
    )
    status = rig.tracker.status(rig.now)
    assert 0.0 < status.uncertainty < 0.2
    margin = status.uncertainty + rig.vehicle.tracking_error
    assert math.dist(status.position, rig.truth.position) < margin
    assert float(rig.tracker.health().values["pose noise (m)"]) == pytest.approx(0.3, rel=0.35)


@pytest.mark.parametrize(
    ("preset", "end"), [("turtlebot3", TrackerState.STOPPED), ("crazyflie", TrackerState.LANDED)]
)
def test_a_vehicle_that_is_sent_through_the_geofence_is_brought_down(preset, end):
    fence = {"min": (-1, -1, 0), "max": (0.3, 1, 3)}
    rig = Rig(preset, (0, 0, 1), safety={"geofence": fence})
    assert rig.run(9, (0.2, 0.0, 0.0))[-1].position[0] < 0.65
    assert rig.tracker.state is end
    assert "outside the geofence" in rig.tracker.health().message


def test_a_quadrotor_that_runs_away_is_landed_without_waiting():
    autopilot = LaggingAutopilot((0, 0, 2), 0.4, drift=(4.0, 0.0, 0.0))
    rig = Rig("crazyflie", robot={"max_speed": 1.0}, autopilot=autopilot)
    rig.run(2, geo.ZERO)
    assert rig.tracker.state is TrackerState.LANDING
    assert "over its speed limit" in rig.tracker.health().message


def test_a_robot_that_is_moved_while_stopped_starts_from_there_at_once():
    move = {"time": 5, "action": "move", "robot": "r1", "position": (-0.7, 0, 0)}
    rig, orbit = orbiting("wheels", events=[move])
    rig.tracker.operate(Operation.STOP, rig.now)
    rig.run(1, orbit)
    rig.world.due_events()
    rig.run(0.2, orbit)
    assert rig.tracker.operate(Operation.START, rig.now) == (True, "following")
    rig.run(1, orbit)
    assert rig.tracker.health().level is Level.OK


@pytest.mark.parametrize(("noise", "is_refused"), [(0.35, False), (0.5, True)])
def test_the_noise_that_is_borne_is_as_documented(noise, is_refused):
    chance, scatter, learnt = random.Random(0), Scatter(3, 1e-4), []
    for tick in range(60 * 120):
        scatter.add(tick / 60, tuple(chance.gauss(0.0, noise) for _ in range(3)))
        learnt.append(scatter.deviation)
    assert (max(learnt[30:]) > LARGEST_NOISE) == is_refused
