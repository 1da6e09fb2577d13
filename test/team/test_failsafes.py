import math

import pytest
from team_support import MODES, Run, on_circle

from encirclement_ros.control.controller import Controller
from encirclement_ros.estimation.target import TargetEstimator
from encirclement_ros.geometry import ZERO
from encirclement_ros.messages import Odometry, TargetEstimate
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.states import TrackerState
from encirclement_ros.tracking.base import Tracker

NAN = (math.nan, 0.0, 0.0)


def drive(controller, start, end, pose=(3.0, 0.0, 0.0), target=ZERO):
    """Tick with this pose and target, where None is no message; return the last velocity."""
    for tick in range(round(start * 20), round(end * 20)):
        now = tick / 20
        if pose:
            controller.receive_odometry(Odometry(now, pose), now)
        if target:
            controller.receive_estimate(TargetEstimate(now, target), now)
        reference = controller.tick(now).reference
    return reference.velocity


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ({"pose": None}, "pose is stale"),
        ({"pose": NAN}, "pose is NaN"),
        ({"target": None}, "estimate is stale"),
        ({"target": NAN}, "estimate is stale"),
    ],
)
def test_controller_holds_within_half_a_second_says_why_and_resumes(fault, reason):
    controller = Controller(RobotSetup(name="a", autostart=True), 1)
    assert drive(controller, 0, 2) != ZERO
    assert drive(controller, 2, 2.4, **fault) == ZERO
    assert reason in controller.health().message
    assert drive(controller, 2.4, 4) != ZERO


def test_a_pose_never_received_is_reported_as_such():
    controller = Controller(RobotSetup(name="a", autostart=True), 1)
    assert drive(controller, 0, 2, pose=None) == ZERO
    assert "never received a pose" in controller.health().message
    assert "never received a pose" in controller.start_problem()


def test_controller_waits_to_be_started():
    controller = Controller(RobotSetup(name="a"), 1)
    assert drive(controller, 0, 3) == ZERO
    assert controller.start_problem() == ""


def test_team_coasts_then_holds_without_its_informed_robot_and_resumes():
    run = Run(
        robots=on_circle(4),
        duration=30,
        target={"velocity": (0.1, 0, 0)},
        events=[
            {"time": 5, "action": "kill", "robot": "r1"},
            {"time": 15, "action": "restart", "robot": "r1"},
        ],
    )
    assert run.path_length("r3", 7.5, 8.5) > 0.5
    assert run.path_length("r3", 8.6, 15) == 0.0
    reasons = [text for _, name, text in run.notices if name == "r3" and "holds" in text]
    assert reasons == ["controller: holds: its target estimate is stale"]
    run.assert_formed()
    assert run.least_distance() > 0.5


def test_quadrotors_land_when_the_target_stays_lost():
    run = Run(
        robots=[
            {**r, "position": (*r["position"][:2], 0)} for r in on_circle(2, platform="quadrotor")
        ],
        duration=30,
        safety={"hover_time": 3},
        events=[{"time": 8, "action": "remove", "robot": "r1"}],
    )
    assert run.at(14).positions["r2"][2] > 1.5
    assert run.simulation.robots["r2"].tracker.state is TrackerState.LANDED


def set_clock(monkeypatch, name, offset_at):
    """Make one robot's host read `now + offset_at(now)` from its clock."""

    def shifted(method):
        def call(self, *arguments):
            *rest, now = arguments
            setup = getattr(self, "setup", None) or self._setup
            return method(self, *rest, now + (offset_at(now) if setup.name == name else 0.0))

        return call

    for kind in (TargetEstimator, Controller, Tracker):
        for attribute in list(vars(kind)):
            if attribute.startswith("receive_") or attribute in ("tick", "status"):
                monkeypatch.setattr(kind, attribute, shifted(getattr(kind, attribute)))


@pytest.mark.parametrize(
    ("offset_at", "diagnosis"),
    [
        (lambda now: 2.0, "2.0 s"),
        (lambda now: -2.0, "2.0 s"),
        (lambda now: 1.8e9, "use_sim_time"),
        (lambda now: -4.0 if now > 6 else 0.0, "jumped back"),
    ],
    ids=["ahead", "behind", "wall clock", "jump"],
)
@pytest.mark.parametrize("mode", MODES)
def test_a_wrong_clock_is_named_and_moves_no_one_wrongly(monkeypatch, mode, offset_at, diagnosis):
    set_clock(monkeypatch, "r3", offset_at)
    run = Run(
        robots=on_circle(5),
        duration=15,
        controller={"mode": mode, "escape_window": 1.5},
        target={"velocity": (0.2, 0, 0)},
        network={"delay": 0.05},
    )
    run.assert_formed()
    assert run.least_distance() > 2.0
    assert any(diagnosis in text for _, _, text in run.notices)
