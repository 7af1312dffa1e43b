"""The equations of chapter 10 that are rules or definitions, at values that can be worked out by hand."""

import numpy as np
import pytest
from mpmath import mp

from rkm_ref.common.window_parameters import WindowParameters
from rkm_ref.reference.windows import cepstrum, continuous, continuous_window, discrete, root_nyquist_pulse

ROUNDING = 1e-14  # of a few operations in float64


@pytest.mark.equation("10.14", "10.15")
def test_the_two_estimates_of_the_rounding_noise():
    logarithms = [mp.mpf(value) for value in (-3, 0.5, 1, 5)]  # 0.5 counts as 1
    assert cepstrum.least_noise(logarithms, 8) == pytest.approx(8 / (4 * 48**0.5) * 6, ROUNDING)
    assert cepstrum.most_noise(logarithms, 8) == pytest.approx(8 * (2 + 2) / (2 * 4) * 10, ROUNDING)


@pytest.mark.equation("10.52", "I-6.31")
def test_the_first_length_for_three_periods():
    assert continuous.least_length(WindowParameters(3, None), 53) == 52
    assert discrete.least_length(WindowParameters(3, 2), 53) == pytest.approx(52 * 3.6**0.5, ROUNDING)


@pytest.mark.equation("10.18")
@pytest.mark.parametrize(("root", "angle"), [(0.9, 0), (-0.9, np.pi)])
def test_a_real_root_lies_at_an_end_of_the_range_of_angles(root, angle):
    C = np.array([0, *(-(mp.mpf(root) ** k) / k for k in range(1, 33))])
    assert cepstrum.slowest_angle(C) == pytest.approx(angle, ROUNDING)


def window_for_two(t):
    """(10.25) with the coefficients (10.53)."""
    return 1 - mp.cospi(2 * t) + mp.sinpi(2 * t)


@pytest.mark.equation("10.21")
def test_the_continuous_window_is_zero_outside_its_unit_interval():
    values = continuous_window(2)([-0.25, 0.25, 0.5, 1.25])
    assert values.astype(float).tolist() == [0, 2, 2, 0]


@pytest.mark.equation("10.24")
def test_the_pulse_is_the_sampled_window_over_N():
    pulse = root_nyquist_pulse(2, 3, digits=40)
    with mp.workdps(60):
        assert all(abs(pulse[k] - window_for_two(mp.mpf(k) / 6) / 2) < 1e-40 for k in range(6))
