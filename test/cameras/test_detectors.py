"""What real detectors do: they are late, stamp wrongly, use other axes, and see several things."""

import math
from types import SimpleNamespace as Bunch

import numpy as np
import pytest
from team_support import Run, on_circle

from benchmarks.cameras import off_circle
from encirclement_ros.estimation import stamp_error
from encirclement_ros.scenario.loader import load_scenario
from encirclement_ros.settings.sensor import SensorSettings
from encirclement_ros.sim.runner import Simulation
from encirclement_ros.sim.sensor import SimulatedSensor
from encirclement_ros.wire.detections import DetectionReader

WALK = {"position": (0, 0, 2), "velocity": (0.5, 0.2, 0)}


def filming(duration=12, **keys):
    sensor = {"kind": "position", "noise": 0.03} | keys.pop("sensor", {})
    robots = on_circle(3, 3.5, platform="quadrotor", sensor=sensor)
    for index, robot in enumerate(robots):
        robot["yaw"] = math.tau * index / 3 + math.pi
    controller = {"radius": 3, "angular_speed": 0.3, "heading": "target"}
    return Run(**{"target": WALK} | keys, robots=robots, controller=controller, duration=duration)


def worst(run, start):
    return max(error for snapshot in run.between(start) for error in off_circle(snapshot))


def said(run, robot="r1"):
    return run.simulation.robots[robot].estimator.health()


@pytest.mark.parametrize(
    ("latency", "error"), [(0.05, 0.05), (0.0, -0.1), (0.4, 0.0), (0.5, 0.1), (0.3, 0.3)]
)
def test_the_ring_holds_whatever_the_stamps_say_and_learns_their_error(latency, error):
    run = filming(sensor={"latency": latency, "stamp_error": error})
    assert worst(run, 8) < 0.2
    assert float(said(run).values["stamp error (s)"]) == pytest.approx(error, abs=0.03)


@pytest.mark.parametrize("latencies", [(0.5, 0.5, 0.5, 0.5), (0.0, 0.5, 0.2, 0.5)])
def test_late_bearings_of_a_walker_who_stops_dead_do_not_set_the_ring_swinging(latencies):
    changes = [f"robots.{index}.sensor.latency={late}" for index, late in enumerate(latencies)]
    changes += ["target.waypoints=[[14, 0, 1.6]]", "duration=19"]
    snapshots = Simulation(load_scenario("camera_drones", changes)).snapshots()
    assert max(max(off_circle(each)) for each in snapshots if each.time > 16.5) < 0.4


def test_three_cameras_of_four_do_not_learn_to_follow_their_own_noise():
    scenario = load_scenario("camera_drones", ["robots.3.sensor.range=0.1", "seed=2"])
    snapshots = Simulation(scenario).snapshots()
    assert max(max(off_circle(each)) for each in snapshots if each.time > 10) < 0.5


def test_a_team_that_trusted_its_stamps_would_be_unstable(monkeypatch):
    monkeypatch.setattr(stamp_error, "_USUAL", 0.0)
    monkeypatch.setattr(stamp_error.StampError, "is_due", lambda *_: False)
    assert worst(filming(sensor={"latency": 0.1, "stamp_error": 0.1}), 8) > 0.5


@pytest.mark.parametrize(("latency", "error"), [(1.2, 0.0), (1.2, 1.2)])
def test_detections_too_late_to_fly_by_make_it_hold_and_say_so(latency, error):
    run = filming(14, sensor={"latency": latency, "stamp_error": error}, target={})
    assert "after their images" in said(run).message
    assert max(run.path_length(name, 11) for name in ("r1", "r2", "r3")) < 0.1
    places = [(at, each.target) for each in run.between(0) for at in each.positions.values()]
    assert min(math.dist(*pair) for pair in places) > 0.75  # The default clearance, and a body.


def test_a_cameras_axes_that_are_read_as_the_bodys_make_it_hold_and_name_the_key(monkeypatch):
    noisy = SimulatedSensor._noisy
    monkeypatch.setattr(SimulatedSensor, "_noisy", lambda s, at: noisy(s, (-at[1], -at[2], at[0])))
    run = filming(5)
    assert "sensor.axes" in said(run).message and run.path_length("r1", 0) < 0.05


def test_a_target_that_really_is_overhead_is_believed_once_the_axes_are_stated():
    run = filming(10, sensor={"axes": "body"}, target={"position": (0, 0, 7)})
    assert worst(run, 9) < 0.2


@pytest.mark.parametrize("kind", ["position", "bearing"])
def test_it_keeps_to_the_target_when_another_person_crosses_its_path(kind):
    other = {"name": "other", "position": (3, -6.5, 2), "velocity": (0, 1.0, 0)}
    sensor = {"kind": kind, "lookalikes": True, "noise": None, "missed": 0.3}
    run = filming(14, sensor=sensor, targets=[other], safety={"target_clearance": 0})
    assert worst(run, 6) < 0.4


def detection(column, row, name="person", pose=(0.0, 0.0, 0.0)):
    def point(x, y, z=0.0):
        return Bunch(position=Bunch(x=x, y=y, z=z))

    result = Bunch(hypothesis=Bunch(class_id=name, score=0.9), pose=Bunch(pose=point(*pose)))
    return Bunch(id="", bbox=Bunch(center=point(column, row)), results=[result])


def image(*detections):
    header = Bunch(stamp=Bunch(sec=3, nanosec=0), frame_id="camera")
    return Bunch(header=header, detections=detections)


def test_a_pixel_becomes_a_bearing_through_the_lens_distortion():
    reader = DetectionReader(
        SensorSettings(kind="bearing", topic_type="Detection2DArray", label="person")
    )
    x, y, (k1, k2, p1, p2) = 0.5, -0.3, (-0.28, 0.07, 0.001, -0.002)
    r = x * x + y * y
    u = x * (1 + k1 * r + k2 * r * r) + 2 * p1 * x * y + p2 * (r + 2 * x * x)
    v = y * (1 + k1 * r + k2 * r * r) + p1 * (r + 2 * y * y) + 2 * p2 * x * y
    message = image(detection(10, 10, "dog"), detection(460 * u + 370, 455 * v + 250))
    assert not list(reader.read(message)) and "sensor.camera_info_topic" in reader.problem
    lens = {
        "k": np.array([460, 0, 370, 0, 455, 250, 0, 0, 1.0]),
        "p": np.zeros(12),
        "d": (k1, k2, p1, p2, 0),
    }
    whole = {"binning_x": 0, "binning_y": 0, "roi": Bunch(x_offset=0, y_offset=0)}
    reader.receive_camera(Bunch(distortion_model="plumb_bob", **lens, **whole))
    ((stamp, offset),) = reader.read(message)
    assert stamp == 3.0 and offset == pytest.approx((1.0, -x, -y), abs=1e-4) and not reader.problem


def test_a_tags_pose_is_a_position():
    reader = DetectionReader(SensorSettings(kind="position", topic_type="Detection2DArray"))
    assert [each.offset for each in reader.read(image(detection(0, 0, pose=(1, 2, 3))))] == [
        (3, -1, -2)
    ]
