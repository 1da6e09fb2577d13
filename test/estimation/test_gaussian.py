"""The algebra that fusion writes out by hand, against numpy's."""

import numpy as np
import pytest

from encirclement_ros.estimation import gaussian, symmetric


def draw(random, time=0.0):
    root, mean = random.normal(size=(9, 9)), 0.1 * random.normal(size=(3, 3))
    return gaussian.Gaussian(time, tuple(map(tuple, mean)), root @ root.T, 0.5, time)


@pytest.mark.parametrize("seed", range(5))
def test_a_symmetric_inverse_and_product_are_numpys(seed):
    random = np.random.default_rng(seed)
    belief, (left, right) = draw(random), random.normal(size=(2, 3))
    expected = left @ np.linalg.solve(belief.covariance[:3, :3], right)
    assert symmetric.product(left, symmetric.inverse(belief.place), right) == pytest.approx(
        expected
    )


@pytest.mark.parametrize("seed", range(5))
def test_an_intersection_is_a_weighted_mean_of_information(seed):
    random = np.random.default_rng(seed)
    beliefs = [draw(random) for _ in range(3)]
    shares = np.array([1 / belief.covariance[:3, :3].trace() for belief in beliefs])
    weighted = [
        s * np.linalg.inv(b.covariance) for s, b in zip(shares / sum(shares), beliefs, strict=True)
    ]
    pull = sum(w @ np.ravel(b.motion) for w, b in zip(weighted, beliefs, strict=True))
    fused = gaussian.intersect(beliefs)
    assert fused.covariance == pytest.approx(np.linalg.inv(sum(weighted)), rel=1e-5)
    assert np.ravel(fused.motion) == pytest.approx(np.linalg.solve(sum(weighted), pull), abs=1e-6)


def test_a_belief_survives_coasting_and_the_way_to_a_neighbour():
    belief = draw(np.random.default_rng(1))
    back = gaussian.before_coasting(belief.at(0.7, coasting=True).motion, 0.7)
    assert np.array(back) == pytest.approx(np.array(belief.motion))
    assert gaussian.from_triangle(belief.triangle()) == pytest.approx(belief.covariance)
    assert gaussian.from_triangle(tuple(-x for x in belief.triangle())) is None
