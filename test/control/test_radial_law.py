import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from encirclement_ros.control.laws.radial import gated_radial_rate, radial_gate, sigma
from encirclement_ros.settings.control import SafetySettings


def test_sigma_is_the_radius_at_which_the_closest_pair_would_touch():
    assert 2 * sigma(0.7, 0.25) * math.sin(0.7 / 2) == pytest.approx(2 * 0.25)
    assert sigma(0.0, 0.25) == math.inf
    assert sigma(math.tau, 0.25) == 0.0


@pytest.mark.parametrize(("sinusoidal", "at_a_quarter"), [(False, 0.25), (True, 0.1464)])
def test_lambda_ramps_from_zero_to_one(sinusoidal, at_a_quarter):
    values = [radial_gate(clearance, 0.1, sinusoidal) for clearance in (-1, 0, 0.025, 0.1, 1)]
    assert values == pytest.approx([0, 0, at_a_quarter, 1, 1], abs=1e-4)


@given(st.floats(0, 0.5), st.floats(-50, 0))
def test_no_step_goes_inside_sigma_plus_two_r(clearance, rate):
    floor = sigma(0.5, 0.25) + 0.5
    settings = SafetySettings(transition_width=1e-4)
    gated = gated_radial_rate(rate, floor + clearance, 0.5, 0.25, settings, 0.05)
    assert floor + clearance + gated * 0.05 >= floor - 1e-12
