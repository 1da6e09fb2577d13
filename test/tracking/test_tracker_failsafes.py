import importlib.util
import math

import pytest
from tracking_support import Rig

from encirclement_ros import geometry as geo
from encirclement_ros.messages import Level
from encirclement_ros.states import Operation, TrackerState
from encirclement_ros.timing import Timeline

NAN = (math.nan, 0.0, 0.0)
CRUISE = (0.25, 0.0, 0.0)
needs_mujoco = pytest.mark.skipif(not importlib.util.find_spec("mujoco"), reason="needs MuJoCo")


@pytest.fixture(
    params=[
        "point",
        pytest.param("paper_quadrotor", marks=needs_mujoco),
        pytest.param("khepera3", marks=needs_mujoco),
    ]
)
def preset(request):
    return request.param


def speed(state):
    return geo.norm(state.velocity)


@pytest.mark.parametrize(
    ("spoil", "reference", "reason"),
    [
        (lambda _: None, CRUISE, "the pose is stale"),
        (lambda pose: pose._replace(position=NAN), CRUISE, "the pose is NaN"),
        (lambda pose: pose._replace(velocity=NAN), CRUISE, "the pose is NaN"),
        (lambda pose: pose, None, "the velocity reference is stale"),
        (lambda pose: pose, NAN, "the velocity reference is NaN"),
        (lambda pose: pose, (math.inf, 0.0, 0.0), "the velocity reference is NaN or infinite"),
    ],
)
def test_robot_stops_on_bad_data_says_why_once_and_resumes(preset, spoil, reference, reason):
    rig = Rig(preset)
    rig.run(2.5, CRUISE)
    rig.spoil_odometry = spoil
    states = rig.run(2, reference)
    assert max(map(speed, states[9:])) < 0.3 * CRUISE[0]  # From 0.5 s on.
    assert speed(states[-1]) < 0.01
    assert rig.tracker.health().level is Level.ERROR

    rig.spoil_odometry = lambda pose: pose
    resumed = rig.run(2, CRUISE)
    assert speed(resumed[-1]) == pytest.approx(CRUISE[0], rel=0.03)
    assert max(map(speed, resumed)) < 1.3 * CRUISE[0]
    assert len(rig.messages) == 3
    assert rig.messages[1].startswith(f"holding: {reason}")
    assert rig.messages[2] == "following"


def test_one_bad_frame_is_no_fault(preset):
    rig = Rig(preset)
    rig.run(1, CRUISE)
    rig.spoil_odometry = lambda pose: pose._replace(position=NAN)
    rig.run(0.05, CRUISE)
    rig.spoil_odometry = lambda pose: pose
    assert speed(rig.run(1, CRUISE)[-1]) == pytest.approx(CRUISE[0], rel=0.03)
    assert rig.messages == ["following"]


def test_pose_never_received_is_reported_as_such(preset):
    rig = Rig(preset)
    rig.spoil_odometry = lambda _: None
    assert max(map(speed, rig.run(3, CRUISE))) < 0.02
    assert rig.messages == ["idle", "no pose has ever been received"]
    assert rig.tracker.operate(Operation.START, rig.now) == (False, rig.messages[1])


@needs_mujoco
@pytest.mark.parametrize("orientation", [(math.nan, 0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 0.0)])
def test_wheels_do_not_start_without_an_orientation(orientation):
    rig = Rig("khepera3")
    rig.spoil_odometry = lambda pose: pose._replace(orientation=orientation)
    rig.run(0.5, CRUISE)
    assert rig.command is None
    assert "no valid orientation" in rig.messages[-1]


@needs_mujoco
@pytest.mark.parametrize("lost", ["pose", "reference"])
def test_quadrotor_hovers_then_lands_after_a_long_loss_and_stays_down(lost):
    rig = Rig("paper_quadrotor", (2, 0, 2), world={"mass_factor": 1.1, "wind": (2, 0, 0)})
    orbit = rig.orbit(2.0, 0.8)
    rig.run(6, orbit)
    if lost == "pose":
        rig.spoil_odometry = lambda _: None
    reference = orbit if lost == "pose" else None
    hover = rig.run(5, reference)
    assert speed(hover[9]) < 1.2, "braking by 0.5 s"
    assert max(math.dist(state.position, hover[20].position) for state in hover[20:]) < 0.5
    assert rig.tracker.state is TrackerState.FOLLOWING

    descent = rig.run(16, reference)
    assert rig.tracker.state is TrackerState.LANDED
    assert min(state.velocity[2] for state in descent) > -0.8
    assert descent[-1].position[2] < 0.06
    assert geo.axes(descent[-1].orientation)[2][2] > 0.99
    rig.spoil_odometry = lambda pose: pose
    rig.run(1, orbit)
    assert rig.command.thrust == 0.0
    assert len(rig.messages) == 3
    assert rig.messages[-1].startswith("failsafe landing")


@pytest.mark.parametrize("jump", [-100.0, -2.0, 2.0, 1.7e9])
def test_clock_jump_causes_no_wrong_motion(preset, jump):
    rig = Rig(preset)
    before = rig.run(2, CRUISE)[-1]
    rig.clock_offset = jump
    states = rig.run(2, CRUISE)
    assert max(map(speed, states)) < 1.3 * CRUISE[0]
    assert math.dist(states[-1].position, geo.add_scaled(before.position, CRUISE, 2)) < 0.05
    assert rig.tracker.state is TrackerState.FOLLOWING
    assert jump > 0 or "jumped back" in rig.messages[-1]


@pytest.mark.parametrize("skew", [-2.0, 2.0, 1.7e9, math.nan])
def test_odometry_on_another_clock_is_used_by_arrival_and_named(preset, skew):
    true, skewed = Rig(preset), Rig(preset)
    skewed.spoil_odometry = lambda pose: pose._replace(stamp=pose.stamp + skew)
    assert skewed.run(2, CRUISE)[-1].position == pytest.approx(true.run(2, CRUISE)[-1].position)
    assert "the clock of the odometry" in skewed.messages[-1]


def test_one_late_message_does_not_hide_a_clock_that_is_far_off():
    timeline = Timeline()
    for now in (10.0, 10.1):
        timeline.sent_at(now - 0.4, now, "the controller")
        timeline.sent_at(now + 2.0, now, "the odometry")
        assert timeline.problem.startswith("the clock of the odometry is 2.0 s ahead")


def test_nothing_moves_until_start_and_stop_holds_until_the_next(preset):
    rig = Rig(preset, autostart=False)
    assert max(map(speed, rig.run(1, CRUISE))) < 0.02
    assert rig.command is None
    assert rig.tracker.operate(Operation.START, rig.now) == (True, "following")
    assert speed(rig.run(2, CRUISE)[-1]) > 0.2
    assert rig.tracker.operate(Operation.STOP, rig.now) == (True, "stopped")
    assert speed(rig.run(7, CRUISE)[-1]) < 0.005
    assert rig.tracker.operate(Operation.START, rig.now) == (True, "following")
    assert speed(rig.run(2, CRUISE)[-1]) > 0.2


@pytest.mark.parametrize("operation", [Operation.STOP, Operation.LAND])
def test_stop_or_land_before_the_first_pose_cancels_autostart(preset, operation):
    rig = Rig(preset)
    assert rig.tracker.operate(operation, 0.0) == (True, "idle")
    rig.run(0.5, CRUISE)
    assert rig.command is None


def test_emergency_cuts_the_output_and_is_latched(preset):
    rig = Rig(preset)
    rig.run(1, CRUISE)
    assert rig.tracker.operate(Operation.EMERGENCY, rig.now)[0]
    rig.tracker.operate(Operation.STOP, rig.now)
    accepted, reason = rig.tracker.operate(Operation.START, rig.now)
    assert not accepted
    assert "latched" in reason
    rig.run(0.05, CRUISE)
    assert not any(getattr(rig.command, "velocity", rig.command))


def test_released_tracker_never_takes_control_back(preset):
    rig = Rig(preset)
    rig.run(0.5, CRUISE)
    rig.tracker.release("the pilot changed mode")
    assert not any(rig.tracker.operate(operation, rig.now)[0] for operation in Operation)
    rig.run(0.5, CRUISE)
    assert rig.command is None
    assert rig.messages[-1] == "released: the pilot changed mode"
