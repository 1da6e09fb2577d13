import math

import pytest
from scipy.spatial.transform import Rotation
from tracking_support import LaggingAutopilot, Rig, orbit_error

from encirclement_ros import geometry as geo
from encirclement_ros.settings.margins import Margins
from encirclement_ros.settings.presets import PRESETS
from encirclement_ros.states import Operation, TrackerState
from encirclement_ros.tracking.quadrotor import limit_thrust, roll_and_pitch

pytest.importorskip("mujoco")

QUADROTOR = "paper_quadrotor"


@pytest.mark.parametrize("yaw", [0.0, 1.0, -2.5])
def test_roll_and_pitch_point_the_thrust_at_any_yaw(yaw):
    thrust = (2.0, -3.0, 9.0)
    roll, pitch = roll_and_pitch(thrust, yaw)
    axis = Rotation.from_euler("ZYX", (yaw, pitch, roll)).apply((0, 0, 1))
    assert tuple(axis) == pytest.approx(geo.unit(thrust))


@pytest.mark.parametrize("wanted", [(50, 0, 0), (50, 50, 50), (9, 0, -50), (0, 0, 500)])
def test_thrust_stays_within_tilt_and_thrust_limits(wanted):
    vehicle = PRESETS[QUADROTOR]
    x, y, z = limit_thrust(wanted, vehicle)
    assert math.atan2(math.hypot(x, y), z) <= vehicle.max_tilt + 1e-9
    assert 0 < math.hypot(x, y, z) <= vehicle.thrust_to_weight * 9.81


@pytest.mark.parametrize("preset", [QUADROTOR, "crazyflie"])
def test_quadrotor_takes_off_orbits_and_lands_softly(preset):
    rig = Rig(preset, (3, 0, 0), robot={"yaw": 2.0}, world={"mass_factor": 1.1, "wind": (2, 0, 0)})
    orbit = rig.orbit(2.0, 0.8)
    climb = rig.run(1.0, orbit)
    assert max(math.dist(state.position[:2], (3, 0)) for state in climb) < 0.05
    rig.run(15, orbit)
    assert orbit_error(rig.run(8, orbit), 2.0) < 0.02
    assert geo.yaw_of(rig.truth.orientation) == pytest.approx(2.0, abs=0.1)

    rig.tracker.operate(Operation.LAND, rig.now)
    descent = rig.run(7, orbit)
    assert rig.messages == ["taking off", "following", "landing", "landed"]
    assert rig.command.thrust == 0.0
    assert min(state.velocity[2] for state in descent if state.position[2] < 0.1) > -0.3
    assert descent[-1].position[2] == pytest.approx(rig.vehicle.height / 2, abs=0.005)
    assert geo.axes(descent[-1].orientation)[2][2] > 0.999

    assert rig.tracker.operate(Operation.START, rig.now) == (True, "taking off")
    assert rig.run(4, geo.ZERO)[-1].position[2] == pytest.approx(1.0, abs=0.1)


def test_without_position_gain_the_laws_see_the_measured_position():
    rig = Rig(QUADROTOR, (3, 0, 2), tracker={"position_gain": 0})
    rig.run(3, rig.orbit(2.0, 0.8))
    assert not rig.tracker.has_nominal_point
    assert rig.tracker.status(rig.now).nominal_offset == geo.ZERO


def test_position_gain_can_change_in_flight_without_a_jolt():
    rig = Rig(QUADROTOR, (2, 0, 2))
    orbit = rig.orbit(2.0, 0.8)
    rig.run(12, orbit)
    for gain in (0.0, 9.0):
        tracker = rig.setup.tracker.copy(update={"position_gain": gain})
        rig.tracker.reconfigure(rig.setup.copy(update={"tracker": tracker}), rig.now)
        assert rig.tracker.has_nominal_point == bool(gain)
        assert orbit_error(rig.run(2, orbit), 2.0) < 0.02


@pytest.mark.parametrize("preset", ["paper_quadrotor", "crazyflie"])
@pytest.mark.parametrize("half_period", [0.15, 0.2, 0.25, 0.3])
def test_a_reference_that_comes_in_fits_does_not_make_it_ring(preset, half_period):
    rig, errors = Rig(preset), []
    for speed in (0.7, 0.3) * 8:
        state = rig.run(half_period, (speed, speed, 0.0))[-1]
        errors.append(math.dist(state.position, rig.tracker.nominal.position))
    assert max(errors) < Margins(rig.setup).position_margin


def test_carried_quadrotor_does_not_dash_back():
    move = {"time": 1, "action": "move", "robot": "r1", "position": (5, 5, 3)}
    rig = Rig(QUADROTOR, events=[move])
    rig.run(1, geo.ZERO)
    rig.world.due_events()
    assert max(math.dist(state.position, (5, 5, 3)) for state in rig.run(2, geo.ZERO)) < 0.01


def test_quadrotor_too_heavy_to_take_off_gives_up_and_says_so():
    robot = {"vehicle": {"thrust_to_weight": 1.5}}
    rig = Rig(QUADROTOR, (0, 0, 0), robot, world={"mass_factor": 2.0})
    rig.run(16, geo.ZERO)
    assert rig.tracker.state is TrackerState.LANDED
    assert "did not reach the take-off height" in rig.messages[-1]


@pytest.mark.parametrize("lag", [0.4, 1.0])
def test_velocity_output_holds_the_orbit_through_a_lagging_drifting_autopilot(lag):
    autopilot = LaggingAutopilot((3, 0, 0.05), lag, drift=(0.1, 0.0, -0.05))
    rig = Rig(QUADROTOR, autopilot=autopilot)
    orbit = rig.orbit(2.0, 0.8)
    rig.run(20, orbit)
    assert orbit_error(rig.run(8, orbit), 2.0) < 0.05
    rig.tracker.operate(Operation.LAND, rig.now)
    rig.run(8, orbit)
    assert rig.messages == ["taking off", "following", "landing", "landed"]
    assert rig.command is None


def test_velocity_output_leaves_the_hover_to_the_autopilot_without_a_pose():
    rig = Rig(QUADROTOR, autopilot=LaggingAutopilot((0, 0, 2), 0.6))
    rig.run(2, (1.0, 0.0, 0.0))
    rig.spoil_odometry = lambda _: None
    rig.run(0.4, (1.0, 0.0, 0.0))
    assert rig.command.velocity == geo.ZERO


def test_tracker_flies_rotorpys_vehicle_no_worse_than_its_own_controller():
    pytest.importorskip("rotorpy", reason="RotorPy is needed only for this comparison")
    from benchmarks.rotorpy_circle import main

    assert main(["--quick"]) == 0
