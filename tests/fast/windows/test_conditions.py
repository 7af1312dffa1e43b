"""Every window, whatever its parameters, meets (I-2.27) and (I-2.20)."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mpmath import mp

from rkm_ref.common.checks import window_errors
from rkm_ref.fast import windows as fast
from rkm_ref.reference import windows as reference
from rkm_ref.reference.windows.conditions import amplitude_error, power_error


@st.composite
def parameters(draw, largest_N, largest_M):
    """N, M, A1 and zeros inside, on and outside the circle, in any order."""
    N, M = draw(st.integers(1, largest_N)), draw(st.integers(2, largest_M))
    A1 = draw(st.integers(0, (N - 1) // 2))
    count, zeros = draw(st.integers(0, N - 1 - 2 * A1)), []
    while len(zeros) < count:
        radius = draw(st.sampled_from([1, 0.999]) | st.floats(0.01, 0.9) | st.floats(1.1, 100))
        if count - len(zeros) > 1 and draw(st.booleans()):
            # A third of a step off the grid, so never at the forbidden point, which is on it.
            zero = radius * np.exp(1j * np.pi * (draw(st.integers(0, N * M - 1)) + 1 / 3) / (N * M))
            zeros += [zero, zero.conjugate()]
        else:
            zeros.append(radius * draw(st.sampled_from([1, -1])))
    return N, M, A1, draw(st.permutations(zeros))


@pytest.mark.equation("I-2.20", "I-2.27", "10.7")
@settings(max_examples=100)
@given(parameters(16, 100))
def test_in_float64(drawn):
    N, M, *_ = drawn
    w = fast.design_window(*drawn)
    amplitude, power = window_errors(w.samples, M)
    assert amplitude < 2e-15  # the rounding of up to 16 samples
    assert power < 4e-15  # and of their phases
    assert np.abs(w.samples[w.F - w.A0 :]).max(initial=0) < 4e-15

    shifted = w.spectrum(0.123 - 2 * np.pi * np.arange(M) / M)
    assert np.sum(np.abs(shifted) ** 2) == pytest.approx(M**2, rel=1e-12)  # the shifts themselves are rounded
    np.testing.assert_allclose(np.fft.fft(w.samples)[::N], M * (np.arange(M) == 0), rtol=0, atol=2e-15 * M)


@pytest.mark.equation("I-2.20", "I-2.27")
@given(parameters(8, 12), st.integers(10, 80))
def test_to_the_stated_digits(drawn, digits):
    f = reference.design_window(*drawn, digits=digits).samples
    with mp.workdps(digits + 20):
        assert amplitude_error(f, drawn[1]) < mp.mpf(10) ** -digits
        assert power_error(f, drawn[1]) < mp.mpf(10) ** -digits


def test_the_exact_measures_notice_a_broken_window():
    hann = [mp.mpf(0), mp.mpf(0.5), mp.mpf(1), mp.mpf(0.5)]
    assert (amplitude_error(hann, 2), power_error(hann, 2)) == (0, 0.25)
    assert (amplitude_error(hann, 4), power_error(hann, 4)) == (1, 0.625)


@pytest.mark.equation("10.23")
@pytest.mark.parametrize("arguments", [(4,), (5, 1), (7, 0, [-3 + 9j, 2, -3 - 9j]), (128,)])
def test_the_continuous_window(arguments):
    c = fast.continuous_window(*arguments)
    omega = np.array([[0.0], [1.7], [c.N * np.pi]]) - 2 * np.pi * c.N * np.arange(-400, 401)
    # With a slope of at least 3, the copies left out hold less than 1e-14.
    np.testing.assert_allclose(np.sum(np.abs(c.spectrum(omega)) ** 2, axis=1), 1, rtol=1e-12)
    np.testing.assert_allclose(c.autocorrelation(np.arange(c.N) / c.N) / c.N, np.arange(c.N) == 0, atol=2e-14)
