import random

import numpy as np
import pytest
from scipy.optimize import nnls

from encirclement_ros import geometry as geo
from encirclement_ros.projection import project


@pytest.mark.parametrize("seed", range(4))
def test_projection_meets_the_conditions_of_optimality(seed):
    chance = random.Random(seed)
    for _ in range(50):
        velocity = tuple(chance.gauss(0, 3) for _ in range(3))
        limits = [
            (geo.unit(tuple(chance.gauss(0, 1) for _ in range(3))), chance.uniform(0, 1))
            for _ in range(chance.randint(1, 12))
        ]
        result = project(velocity, limits)
        assert all(geo.dot(direction, result) <= bound + 1e-7 for direction, bound in limits)
        touching = [d for d, bound in limits if geo.dot(d, result) > bound - 1e-7] or [geo.ZERO]
        _, residual = nnls(np.transpose(touching), np.subtract(velocity, result))
        assert residual < 1e-6


def test_contradictory_limits_have_no_solution():
    assert project(geo.ZERO, [((1.0, 0.0, 0.0), -1.0), ((-1.0, 0.0, 0.0), -1.0)]) is None


def test_fixed_direction_keeps_a_wheeled_robot_on_the_ground():
    slanted = geo.unit((1.0, 0.0, 1.0))
    assert project((1.0, 1.0, 0.0), [(slanted, 0.0)], (geo.UP,)) == pytest.approx((0, 1, 0))
