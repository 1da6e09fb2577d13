import math
import random

import pytest

from encirclement_ros import geometry as geo
from encirclement_ros.estimation.target import TargetEstimator, extrapolate
from encirclement_ros.estimation.target_filter import TargetFilter
from encirclement_ros.messages import Odometry, TargetEstimate
from encirclement_ros.settings.robot import RobotSetup


def filtered(path, duration, noise=0.0, rate=50, twist=lambda time: geo.ZERO):
    """Return the estimate at each sample, or None for one that is rejected."""
    target_filter, draw = TargetFilter(), random.Random(1)
    times = [tick / rate for tick in range(round(duration * rate))]
    blurred = ([draw.gauss(value, noise) for value in path(time)] for time in times)
    return [
        target_filter.update(Odometry(time, tuple(position), twist(time)))
        for time, position in zip(times, blurred, strict=True)
    ]


def line(time):
    return (0.05 * time, 1.0, 2.0)


def circle(time):
    return (math.cos(time), math.sin(time), 2.0)


@pytest.mark.parametrize("twist", [geo.ZERO, (0.0, 0.05, 0.0), (math.nan, 0.0, 0.0)])
def test_the_velocity_is_estimated_whatever_the_twist_says(twist):
    last = filtered(line, 10, noise=0.0003, twist=lambda time: twist)[-1]
    assert last.velocity == pytest.approx((0.05, 0, 0), abs=0.001)


def test_the_acceleration_is_estimated_from_noisy_positions():
    estimates = filtered(circle, 10, noise=0.001)[250:]
    misses = [math.dist(e.acceleration[:2], geo.scale(circle(e.stamp), -1)[:2]) for e in estimates]
    assert sum(misses) / len(misses) < 0.3


def test_it_calms_down_after_a_manoeuvre():
    def dash(time):
        return (math.tanh(3 * (time - 5)), 0.0, 2.0)

    estimates = filtered(dash, 25, noise=0.001)
    assert max(math.dist(e.position, dash(e.stamp)) for e in estimates) < 0.01
    assert max(geo.norm(e.velocity) for e in estimates[-250:]) < 0.003


def test_outliers_are_rejected_and_a_lasting_jump_is_followed():
    def jumpy(time):
        return geo.add(line(time), (0.0, 0.5 * (1.0 <= time < 1.2) + 3.0 * (time >= 3.0), 0.0))

    estimates = filtered(jumpy, 4, noise=0.0005)
    assert estimates[50:60] == [None] * 10
    assert all(estimates[60:150]) and not any(estimates[150:165])
    assert math.dist(estimates[-1].position, jumpy(3.98)) < 0.003
    assert max(geo.norm(e.velocity) for e in estimates[30:] if e) < 0.2


def test_a_lost_target_soon_coasts_at_a_constant_velocity_over_any_number_of_hops():
    start = hopped = TargetEstimate(0.0, geo.ZERO, (1.0, 0.0, 0.0), acceleration=(0.0, 2.0, 0.0))
    for hop in range(1, 101):
        hopped = extrapolate(hopped, 0.05 * hop)
    assert hopped.position == pytest.approx(extrapolate(start, 5.0).position)
    assert hopped.velocity == pytest.approx((1.0, 1.0, 0.0), abs=1e-3)


def test_the_papers_consensus_takes_a_sample_as_it_is():
    estimator = TargetEstimator(
        RobotSetup(name="r", informed=True, estimator={"mode": "consensus"})
    )
    for tick in range(20):
        estimator.receive_target(Odometry(tick / 20, circle(tick)), tick / 20)
        assert estimator.tick(tick / 20)[1:3] == (circle(tick), geo.ZERO)
