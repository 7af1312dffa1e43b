"""The reference delivers the digits that it is asked for."""

import numpy as np
import pytest
from mpmath import mp

from rkm_ref.reference.windows import continuous_window, design_window
from rkm_ref.reference.windows.conditions import power_error


def assert_digits(found, expected, digits):
    with mp.workdps(3 * digits):
        for a, b in zip(found, expected, strict=True):
            assert abs(a - b) <= mp.mpf(10) ** -digits * abs(b)


@pytest.mark.parametrize(
    "arguments",
    [(15, 1024, 7), (16, 65536), (4, 2), (8, 2), (7, 4096, 0, [0.5] * 6), (5, 3, 0, [1e-30] * 2), (4, 65536, 1, [-1])],
    ids=str,
)
def test_every_value_has_its_digits(arguments):
    """Clustered roots, lost degree and multiple zeros. The samples at the ends go down to 1e-71."""
    w, finer = design_window(*arguments), design_window(*arguments, digits=100)
    k = [0, 1, w.F // 3, w.F - w.A0 - 2, w.F - w.A0 - 1, w.F - 1]
    Omega = [0, 2 * np.pi / w.F, 2 * np.pi / w.M, 3.0]
    assert_digits(w(k), finer(k), 50)
    assert_digits(w.coefficients, finer.coefficients, 50)
    assert_digits(w.spectrum(Omega), finer.spectrum(Omega), 50)


def test_closed_forms():
    with mp.workdps(220):
        samples = [0.5, 1, (1 + mp.sqrt(2)) / 2, 1, 0.5, 0, (1 - mp.sqrt(2)) / 2, 0]
    assert_digits(design_window(2, 4, digits=200).samples, samples, 200)
    assert_digits(continuous_window(2, digits=200).coefficients, [1, mp.mpc(-0.5, -0.5)], 200)
    assert list(design_window(1, 3).samples) == [1, 1, 1]


def test_the_polynomial_loses_degree():
    f = design_window(4, 2).samples
    assert [sample != 0 for sample in f] == [True] * 4 + [False] * 4
    with mp.workdps(70):
        assert power_error(f, 2) < 1e-50


@pytest.mark.parametrize("arguments", [(3, 5), (6, 4, 1, [2, 0.5j, -0.5j])], ids=str)
def test_spectrum_and_autocorrelation_are_those_of_the_samples(arguments):
    w = design_window(*arguments)
    f = w.samples
    with mp.workdps(70):
        for Omega in (mp.mpf("0.3"), -mp.e, mp.mpf(100), 2 * mp.pi / w.F, 2 * mp.pi):
            assert abs(w.spectrum(Omega) - mp.fdot(f, [mp.expj(-Omega * k) for k in range(w.F)])) < 1e-50
        for k in (0, 1, 7, w.F - 1):
            assert abs(w.autocorrelation(-k) - mp.fdot(f[k:], f[: w.F - k]) / w.M) < 1e-50
            assert abs(w(k) - f[k]) < 1e-50


@pytest.mark.equation("10.12", "10.13", "10.16", "10.17", "10.47", "10.48", "10.49")
@pytest.mark.parametrize(
    ("design", "arguments"),
    [
        (design_window, (1, 4)),
        (design_window, (4, 1024)),
        (design_window, (4, 2)),
        (design_window, (5, 3, 1, [0.3 + 0.3j, 0.3 - 0.3j])),
        (continuous_window, (4, 1, [5])),
    ],
)
@pytest.mark.slow
def test_roots_and_cepstrum_agree_to_50_digits(design, arguments):
    by_roots, by_cepstrum = design(*arguments), design(*arguments, method="cepstrum")
    assert_digits(by_cepstrum.coefficients, by_roots.coefficients, 50)
    assert_digits(by_cepstrum.spectrum([-0.4, 3.0, 31.0]), by_roots.spectrum([-0.4, 3.0, 31.0]), 50)


def test_the_callers_precision_plays_no_part():
    with mp.workdps(5):
        coarse = design_window(3, 4, 0, [0.5j, -0.5j]).samples
        assert mp.dps == 5
    assert_digits(coarse, design_window(3, 4, 0, [0.5j, -0.5j], digits=80).samples, 50)


def test_zeros_keep_their_digits():
    with mp.workdps(80):
        zero = mp.mpc("0.3", "0.4")
        inside, outside = [zero, zero.conjugate()], [1 / zero, 1 / zero.conjugate()]
    w = design_window(4, 4, 0, inside)
    assert_digits(w.coefficients, design_window(4, 4, 0, outside).coefficients, 50)
    assert 0 < abs(w.coefficients - design_window(4, 4, 0, [0.3 + 0.4j, 0.3 - 0.4j]).coefficients).max() < 1e-16


def test_no_digits_means_float64():
    w = design_window(4, 8, digits=None)
    assert w.samples.dtype == w([1]).dtype == float
    assert w.coefficients.dtype == w.spectrum([1]).dtype == complex
    assert w.samples.tolist() == [float(sample) for sample in design_window(4, 8).samples]
