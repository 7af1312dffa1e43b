"""Arguments, errors, and what a window object can be used for. Both implementations behave alike."""

import pickle
from functools import partial

import numpy as np
import pytest
import scipy.signal

from rkm_ref.fast import windows as fast
from rkm_ref.reference import windows as reference


@pytest.fixture(params=["fast", "reference"])
def both(request):
    """A function of the given name, in float64."""
    if request.param == "fast":
        return partial(getattr, fast)
    return lambda name: partial(getattr(reference, name), digits=None)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0, 8), "N must be at least 1"),
        ((257, 8), "N = 257 is past the limit of 256"),
        ((2.5, 8), "N must be a whole number"),
        ((4, 1), "M must be at least 2"),
        ((4, None), "M must be a whole number"),
        ((8, 2**24), r"N\*M = 134217728 is past the limit"),
        ((4, 8, 2), "A1 = 2 is too large for N = 4"),
        ((4, 8, -1), "A1 must be at least 0"),
        ((4, 8, 1, [0.5, 0.6]), "too many zeros: got 2.* = 1"),
        ((4, 8, 0, [0.5 + 0.5j]), "without its conjugate"),
        ((4, 8, 0, [0.5j, -0.5j, 0.5j]), "without its conjugate"),
        ((4, 8, 0, [0.5j, -0.500001j]), "without its conjugate"),
        ((4, 8, 0, [0]), "a zero at 0"),
        ((4, 8, 0, np.exp([3j * np.pi / 32, -3j * np.pi / 32])), "forbidden grid point.*raise A1"),
        ((4, 8, 0, [np.nan]), "zeros must be finite"),
        ((4, 8, 0, ["0.5"]), "zeros must hold numbers"),
        ((8, 8, 0, np.ones((2, 2))), "flat list"),
    ],
)
def test_wrong_parameters_are_named(both, arguments, message):
    with pytest.raises(ValueError, match=message):
        both("design_window")(*arguments)


def test_wrong_parameters_of_the_other_functions(both):
    with pytest.raises(ValueError, match="forbidden grid point"):
        both("continuous_window")(5, 1, [2j * np.pi, -2j * np.pi])
    with pytest.raises(ValueError, match="family must be 'steep' or 'balanced'"):
        both("half_band_filter")(2, "flat")
    with pytest.raises(ValueError, match="samples_per_symbol must be at least 1"):
        both("root_nyquist_pulse")(4, 0)


def test_limits_of_the_reference():
    for options, message in [({"digits": 0}, "digits"), ({"digits": 1001}, "limit"), ({"method": "fft"}, "method")]:
        with pytest.raises(ValueError, match=message):
            reference.design_window(4, 8, **options)
    with pytest.raises(ValueError, match="past the limit for all samples in mpmath"):
        np.asarray(reference.design_window(2, 2**20))


def test_a_pair_near_the_forbidden_point_is_nearly_the_next_A1():
    zeros = np.exp(np.array([1j, -1j]) * (4 * np.pi / 40 + 1e-11))
    near = reference.design_window(5, 8, 0, zeros, digits=None)
    np.testing.assert_allclose(near.samples, fast.design_window(5, 8, 1).samples, rtol=0, atol=1e-8)


def test_order_side_and_rounding_of_the_zeros_do_not_matter(both):
    design, zero = both("design_window"), 0.6 * np.exp(0.7j)
    expected = design(6, 8, 0, [zero, zero.conjugate(), -0.5]).samples
    np.testing.assert_array_equal(design(6, 8, 0, np.array([[zero.conjugate()], [-0.5], [zero]])).samples, expected)
    for zeros in ([-2, 1 / zero, 1 / zero.conjugate()], [zero, 0.5 * np.exp(1j * np.pi), zero.conjugate() + 1e-16]):
        np.testing.assert_allclose(design(6, 8, 0, zeros).samples, expected, rtol=0, atol=4e-15)
    assert design(4, 8, 0, 0.5).zeros == (0.5,)


@pytest.mark.parametrize("method", ["__call__", "spectrum", "autocorrelation"])
def test_any_shape_of_argument(both, method):
    for w in (both("design_window")(3, 4), both("continuous_window")(3)):
        evaluate, grid = getattr(w, method), np.arange(6).reshape(2, 3) / 8
        assert isinstance(evaluate(0.25), np.generic)
        assert evaluate(grid).shape == (2, 3)
        assert evaluate(grid.astype(np.float32))[0, 2] == pytest.approx(evaluate(0.25), rel=1e-15)
        assert evaluate(np.uint8(1)) == evaluate(1.0)
        assert evaluate([]).shape == (0,)
        for bad, message in [(np.nan, "finite"), ([1, np.inf], "finite"), (1j, "real"), ("1", "numbers")]:
            with pytest.raises(ValueError, match=message):
                evaluate(bad)


def test_a_window_stands_for_its_samples(both):
    w = both("design_window")(5, 8, 1, [0.5])
    assert np.asarray(w) is w.samples
    assert (w.N, w.M, w.F, len(w), w.A0, w.A1) == (5, 8, 40, 40, 1, 1)
    assert repr(w) == "Window(N=5, M=8, A1=1, zeros=(0.5,))"
    assert np.array(w).flags.writeable
    with pytest.raises(ValueError, match="read-only"):
        w.samples[0] = 1
    w.coefficients[:] = 0
    assert w(3) == pytest.approx(w.samples[3])


@pytest.mark.parametrize("module", [fast, reference])
def test_pickling(module):
    for w in (module.design_window(4, 8, 0, [0.5j, -0.5j]), module.continuous_window(3)):
        copy = pickle.loads(pickle.dumps(w))
        assert list(copy.coefficients) == list(w.coefficients)
        assert (copy(0.3), copy.spectrum(2.0)) == (w(0.3), w.spectrum(2.0))
    w = module.design_window(2, 4)
    assert list(w.samples) == list(pickle.loads(pickle.dumps(w)).samples)


def test_welch_takes_the_window_as_it_is():
    """With both conditions met, the densities at the M bins add up to the power of a line wherever it falls."""
    w = fast.design_window(4, 64)
    for window in (w, w.samples):
        for frequency in (10, 10.3, 10.5):
            x = 3 * np.exp(2j * np.pi * frequency / 64 * np.arange(1024))
            _, density = scipy.signal.welch(x, window=window, detrend=False, return_onesided=False)
            assert density[::4].mean() == pytest.approx(9, rel=1e-12)


@pytest.mark.parametrize(
    ("family", "A1", "length"), [("steep", 0, 3), ("steep", 7, 59), ("balanced", 0, 11), ("balanced", 5, 91)]
)
def test_half_band_filters(family, A1, length):
    taps = fast.half_band_filter(A1, family)
    assert len(taps) == length
    assert taps[1::2].tolist() == (np.arange(length // 2) == length // 4).tolist()
    np.testing.assert_array_equal(taps, taps[::-1])
    np.testing.assert_allclose(taps, reference.half_band_filter(A1, family, digits=None), rtol=0, atol=4e-15)
    response = np.cos(np.outer(np.linspace(0, np.pi, 201), np.arange(length) - length // 2)) @ taps
    np.testing.assert_allclose(response + response[::-1], 2, atol=1e-13)
    assert response.min() > -1e-13
    assert response[0] == pytest.approx(2)


def test_root_nyquist_pulse():
    pulse = fast.root_nyquist_pulse(4, 32)
    np.testing.assert_allclose(pulse, reference.root_nyquist_pulse(4, 32, digits=None), rtol=0, atol=4e-15)
    interference = []
    for rate in (16, 32):
        pulse = fast.root_nyquist_pulse(4, rate)
        received = np.convolve(pulse, pulse[::-1] / rate)[rate - 1 :: rate]
        interference.append(abs(received - (np.arange(7) == 3)).max())
    # Only the sum's departure from the integral is left. As the pulse starts with t³, it falls at least as rate⁻⁴.
    assert interference[1] < min(interference[0] / 15, 1e-8)
