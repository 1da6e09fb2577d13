"""The observer and the markers, fed with stand-ins for ROS messages."""

import dataclasses
import math
import typing
from types import SimpleNamespace

import pytest
from made_runs import TARGET, ring, roster

from encirclement_ros import geometry as geo
from encirclement_ros.cell import Cell
from encirclement_ros.messages import (
    Claim,
    ControllerStatus,
    Odometry,
    Track,
    TrackerStatus,
    Tracks,
    VelocityReference,
)
from encirclement_ros.report.judge import discovery
from encirclement_ros.report.judge.context import RunContext
from encirclement_ros.report.judge.observer import Observer
from encirclement_ros.report.views.markers import Layer, Scene
from encirclement_ros.states import TrackerState
from encirclement_ros.wire import topics

TASK = {
    "platform": "quadrotor",
    "safety_radius": "0.3",
    "mode": "escape_window",
    "radius": "2.0",
    "angular_speed": "0.1",
    "escape_window": "2.0",
    "forcing": "0.1",
}


class Team:
    def __init__(self, scenario=None):
        self.snapshots, self.notes = [], []
        context = RunContext.of(scenario) if scenario else RunContext()
        self.observer = Observer("/lab", scenario, context, self._observe, self.notes.append)
        self.scene = Scene(self.observer)
        self.time = 0.0

    def _observe(self, snapshot):
        self.snapshots.append(snapshot)
        self.scene.observe(snapshot)

    def send(self, topic, robot, value):
        as_it_is = dataclasses.replace(topic, read=lambda message: message)
        self.observer.receive(discovery.Source("", as_it_is, robot), value, self.time)

    def say(self, robot, node, message="encircling", level=0, team="/lab", **values):
        status = SimpleNamespace(
            name=f"{robot}: {node}",
            hardware_id=f"{team}/{robot}",
            level=bytes([level]),
            message=message,
            values=[SimpleNamespace(key=key, value=value) for key, value in values.items()],
        )
        self.send(topics.DIAGNOSTICS, "", SimpleNamespace(status=[status]))

    def fly(self, seconds, names=("r1", "r2", "r3"), state=TrackerState.FOLLOWING, **fixed):
        for _ in range(round(seconds * 20)):
            self.time += 0.05
            self.send(topics.TARGET_ODOM, "", Odometry(self.time, TARGET))
            for name in names:
                position = fixed.get(name, ring(self.time, 3).positions[name])
                self.send(topics.ODOM, name, Odometry(self.time, position))
                self.send(topics.TRACKER_STATUS, name, TrackerStatus(self.time, state))
                self.send(topics.VELOCITY_REFERENCE, name, VelocityReference(self.time, (1, 0, 0)))

    @property
    def shapes(self):
        return self.scene.shapes(self.snapshots[-1])


def test_the_task_and_the_bodies_are_learnt_from_the_diagnostics():
    team = Team()
    team.say("r1", "controller", **TASK)
    team.say("r2", "controller", team="/other", **TASK | {"radius": "9.0"})
    team.fly(0.5)
    last = team.snapshots[-1]
    assert (last.radius, last.angular_speed) == (2.0, pytest.approx(1.0472, abs=1e-4))
    assert team.observer.context.bodies == {"r1": ("quadrotor", 0.3)}


def test_a_robot_that_is_slow_to_hear_an_order_does_not_undo_it():
    team = Team()
    for robot, radius in (("r1", "2.0"), ("r2", "2.0"), ("r1", "3.0"), ("r2", "2.0")):
        team.say(robot, "controller", **TASK | {"radius": radius})
    assert team.observer.task.radius == 3.0


def test_only_robots_that_follow_their_reference_are_members():
    team = Team(roster(3))
    team.fly(0.5, state=TrackerState.IDLE)
    assert (team.snapshots[-1].members, team.observer.any_started) == (frozenset(), False)
    team.fly(0.5, names=("r1",))
    assert (team.snapshots[-1].members, team.observer.any_started) == ({"r1"}, True)


def test_a_robot_whose_pose_stops_leaves_the_ring_before_it_vanishes():
    team = Team(roster(3))
    team.fly(0.5)
    team.fly(0.5, names=("r1", "r2"))
    assert team.snapshots[-1].members == {"r1", "r2"}
    assert "r3" in team.snapshots[-1].positions


@pytest.mark.parametrize("jump", [-500.0, 1e6])
def test_the_run_goes_on_evenly_across_a_jump_of_the_clock(jump):
    team = Team(roster(3))
    team.fly(0.5)
    team.time += jump
    team.fly(0.5)
    assert 15 <= len(team.snapshots) <= 20
    assert [now.time for now in team.snapshots] == pytest.approx(
        [tick / 20 for tick in range(len(team.snapshots))]
    )


def test_onboard_sensing_is_shown_in_one_robots_frame():
    team = Team(roster(2))
    for _ in range(5):
        team.time += 0.05
        seen = [Track(name, (x, 0, 0), (0, 0, 0), 0.0) for name, x in (("r2", 4), ("target", 2))]
        team.send(topics.TRACKS, "r1", Tracks(team.time, (seen[0],), seen[1]))
        for name in ("r1", "r2"):
            team.send(topics.ODOM, name, Odometry(team.time, (0, 0, 0)))
    assert team.snapshots[-1].positions == {"r1": (0, 0, 0), "r2": (4, 0, 0)}


def test_every_layer_is_drawn_and_vanishes_with_its_robot():
    team = Team(roster(3))
    team.say("r1", "controller", **TASK, successor="r3")
    team.say("r3", "tracker", "the pose is stale", level=1)
    team.fly(1.0)
    x, y, z = team.snapshots[-1].positions["r1"]
    team.fly(0.1, r3=(x, y, z + 0.55))
    shapes = team.shapes
    elsewhere = {"room", "held", "sight"}
    assert {shape.layer for shape in shapes} == set(typing.get_args(Layer)) - elsewhere
    (link,) = (shape for shape in shapes if shape.layer == "links")
    far_end = geo.add(link.position, geo.rotate(link.orientation, link.points[1]))
    assert far_end == pytest.approx(team.snapshots[-1].positions["r3"])
    assert len({shape[:2] for shape in shapes}) == len(shapes)
    assert {"r1: encircling", "r3: the pose is stale"} <= {shape.text for shape in shapes}
    assert [note.text for note in team.notes] == ["the pose is stale"]
    team.fly(1.2, names=("r1", "r2"))
    assert not [shape for shape in team.shapes if "r3" in shape.key or shape.layer == "links"]


def test_a_team_is_found_among_other_robots():
    graph = {
        "/forklift/odom": [topics.ODOM.type],
        "/lab/cart/odom": [topics.ODOM.type],
        "/lab/r1/velocity_reference": [topics.VELOCITY_REFERENCE.type],
        "/lab/r2/velocity_reference": ["std_msgs/msg/String"],
    }
    assert [discovery.find_team(graph, under) for under in ("/", "/lab", "/la")] == [
        "/lab",
        "/lab",
        None,
    ]
    assert discovery.find_robots(graph, "/lab") == {"r1"}


def test_held_space_is_drawn_with_the_command_that_frees_it():
    team, claim = Team(roster(3)), Claim("r3", 7, Cell.around((2.0, 0.0, 2.0), 0.4, 0.25))
    for name in ("r1", "r2"):
        team.say(name, "controller", **TASK)
        status = ControllerStatus(name, "point", 0.25, "speed", 2.0, 0.8, 1.0, 0.0, "", 0)
        team.send(topics.CONTROLLER_STATUS, "", status._replace(held=(claim,)))
    team.fly(0.5, names=("r1", "r2"))
    outline, label = (shape for shape in team.shapes if shape.layer == "held")
    assert label.text == "held: encircle forget r3"
    assert all(0.39 < math.dist(point[:2], (2, 0)) < 0.41 for point in outline.points)
