"""The figures that cover all of a stage, and the robots that never came."""

import math

import pytest
from made_runs import TARGET, judged, orbit, roster

from encirclement_ros.report.judge.context import RunContext
from encirclement_ros.report.judge.judge import Judge, Note
from encirclement_ros.report.storage.reading import read_run
from encirclement_ros.report.storage.recorder import Recorder
from encirclement_ros.report.storage.trace import read_trace


def with_lapse():
    """The whole ring is 1 m too high for the first 2 s of 20, and 0.4 m from 10 s to 12 s."""
    for snapshot in orbit(3, end=19.95):
        drop = 1.0 if snapshot.time < 2 else 0.4 if 10 <= snapshot.time < 12 else 0.0
        yield snapshot._replace(target=(*TARGET[:2], TARGET[2] - drop))


@pytest.mark.parametrize(
    ("settle_time", "rms", "worst", "share"),
    [(None, 0.4 / 3, 0.4, 0.8), (4, 0.4 / math.sqrt(8), 0.4, 0.875), (12, 0, 0, 1)],
)
def test_a_stage_is_measured_from_when_it_settled(settle_time, rms, worst, share):
    summary = judged(with_lapse(), roster(3, verdict={"settle_time": settle_time}))
    stage = summary.final
    assert (stage.rms_error, stage.worst_error) == pytest.approx((rms, worst), abs=1e-9)
    assert stage.share_in_formation == pytest.approx(share)
    assert summary.verdict == "pass"


@pytest.mark.parametrize(
    ("key", "tight", "loose", "reason"),
    [
        ("rms_tolerance", 0.1, 0.15, "RMS error 13.3 cm > 10.0 cm"),
        ("worst_tolerance", 0.3, 0.5, "worst error 40.0 cm > 30.0 cm"),
        ("least_share", 0.9, 0.7, "in formation 80.0% of the time < 90.0%"),
    ],
)
def test_a_tolerance_makes_them_count_also_under_an_own_law(key, tight, loose, reason):
    assert reason in judged(with_lapse(), roster(3, verdict={key: tight})).headline
    assert judged(with_lapse(), roster(3, verdict={key: loose})).verdict == "pass"
    own = roster(3, verdict={key: tight}, controller={"law": "mine"})
    assert judged(with_lapse(), own).verdict == "fail"


def event(time, action, robot=None):
    return {"time": time, "action": action, "robot": robot}


@pytest.mark.parametrize(
    ("keys", "complains", "absent"),
    [
        ({}, True, True),
        ({"controller": {"law": "mine"}}, True, True),
        ({}, False, False),  # Left out by --robots.
        ({"autostart": False}, True, False),
        ({"autostart": False, "events": [event(1, "start")]}, True, True),
        ({"autostart": False, "events": [event(1, "start", "r1")]}, True, False),
        ({"events": [event(3, "kill", "r3")]}, True, False),
        ({"events": [event(0, "stop", "r3")]}, True, False),
        ({"events": [event(0, "remove", "r3"), event(5, "add", "r3")]}, True, False),
        ({"events": [event(4, "stop")]}, True, True),
    ],
)
def test_a_robot_that_should_have_encircled_fails_the_run_by_name(keys, complains, absent):
    judge = Judge(RunContext.of(roster(3, **keys)))
    for snapshot in orbit(2, end=6):
        judge.observe(snapshot)
    if complains:
        judge.note(Note(2.0, "r3", "no pose has ever been received"))
    assert judge.summary().reasons == ["r3 should have encircled, and never did"] * absent


def test_a_stored_run_keeps_its_absentee_and_its_yaws(tmp_path):
    recorder = Recorder(tmp_path, roster(3), report=False)
    for snapshot in orbit(2):
        recorder.record(snapshot._replace(yaws={"r1": snapshot.time}))
    recorder.note(2.0, "r3", "no pose has ever been received")
    assert recorder.finish().absentees == read_run(tmp_path).summary.absentees == ("r3",)
    assert list(read_trace(tmp_path / "trace.csv"))[30].yaws == {"r1": 1.5}


@pytest.mark.parametrize(
    ("change", "what", "worst"),
    [
        ({"radius": 2.3}, "radius", ("r2",)),
        ({"speed": 0.5}, "speed", ("r2",)),
        ({"speed": 0.5}, "gap", ("r1", "r2")),
    ],
)
def test_the_worst_robot_of_each_error_is_named(change, what, worst):
    run = list(orbit(3))
    for snapshot, astray in zip(run, orbit(3, **change), strict=True):
        snapshot.positions["r2"] = astray.positions["r2"]
    summary = judged(run, roster(3, verdict={"worst_tolerance": 0.1, "settle_time": 1}))
    assert summary.final.worst_robots[what] == worst
    assert f"({' to '.join(worst)})" in summary.reasons[0]
    assert ("r2 was farthest from the circle" in summary.headline) == (what == "radius")
