import math

import numpy as np
import pytest
from onboard_support import WALLS, Stage, polygon
from ros_support import graph  # noqa: F401

from encirclement_ros import geometry as geo
from encirclement_ros.deploy.plan import simulation_plan
from encirclement_ros.nodes.runtime import endpoints
from encirclement_ros.scenario.loader import load_scenario
from encirclement_ros.wire import topics
from encirclement_ros.wire.onboard import SCAN, SIGHTINGS


def round_trip(topic, value):
    message = endpoints.message_class(topic.type)()
    topic.write(value, message)
    return topic.read(message), message


def test_scans_and_sightings_survive_their_ros_messages():
    stage = Stage(polygon(3), WALLS[:2])
    stage.move()
    scan = stage.rig.sensors.scans()["r1"]
    read, message = round_trip(SCAN, scan)
    assert message.angle_max == pytest.approx(2.0923, abs=1e-4)
    assert read[:5] == pytest.approx(scan[:5]) and np.isinf(scan.ranges).any()
    np.testing.assert_allclose(read.ranges, scan.ranges, atol=1e-6)

    stage.move()
    _, sightings, _ = stage.rig.tick(["r1"])[0]
    read, message = round_trip(SIGHTINGS, sightings)
    assert read[1:] == sightings[1:] and read.centres
    message.position.pop()
    assert SIGHTINGS.read(message) is None


def test_team_localises_and_closes_in_on_the_ros_graph(graph):  # noqa: F811
    scenario = load_scenario("onboard_moving", ("controller.gains={radius: 0.6, phase: 0.6}",))
    graph.start_plan(simulation_plan(scenario, graph.folder, speed=4.0))
    tracks, poses = graph.listen(topics.TRACKS, "r3"), graph.listen(topics.ODOM, "r3")

    def on_the_circle():
        if not (tracks and poses and tracks[-1].target and len(tracks[-1].robots) == 2):
            return False
        return abs(math.dist(tracks[-1].target.position, poses[-1].position) - 0.5) < 0.03

    graph.wait(on_the_circle, "r3 on the circle, knowing the others")
    assert {track.name for track in tracks[-1].robots} == {"r1", "r2"}
    assert math.hypot(*tracks[-1].target.velocity) == pytest.approx(0.03, abs=0.005)
    # The probe may miss the first poses, so the frame is told from where the target lies in it.
    start, seen = scenario.robots[2], tracks[-1]
    in_world = geo.add_scaled(scenario.target.position, scenario.target.velocity, seen.stamp)
    from_start = geo.rotate(geo.from_yaw(-start.yaw), geo.subtract(in_world, start.position))
    assert math.dist(seen.target.position, from_start) < 0.15, "odometry starts at zero"
    assert math.dist(seen.target.position, in_world) > 0.3
