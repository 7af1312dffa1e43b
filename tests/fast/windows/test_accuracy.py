"""The float64 windows against the reference, which finds its phase by other means."""

import numpy as np
import pytest

from rkm_ref.fast import windows as fast
from rkm_ref.reference import windows as reference


def pair(radius, angle):
    return [radius * np.exp(1j * angle), radius * np.exp(-1j * angle)]


@pytest.mark.parametrize(
    "arguments",
    [
        (1, 2),
        (1, 7),
        (2, 2),
        (3, 7, 1),
        (4, 2),
        (4, 1021),
        (15, 2, 7),
        (16, 3),
        (16, 65536),
        (15, 65536, 7),
        (16, 65535, 3),
        (5, 16, 0, pair(1, 2)),
        (6, 9, 0, [*pair(1.0001, 0.4), -1]),
        (7, 64, 1, [1, 1, *pair(3, 1)]),
        (3, 4, 0, [1e-200]),
        (3, 4, 0, [-1e200]),
        (15, 65536, 3, [0.5]),  # without the known roots, the rounding of the logarithm shows
        (6, 16384, 1, [-0.999]),  # a slow tail, which adds up although each term is below the noise
    ],
    ids=str,
)
def test_samples(arguments):
    w, exact = fast.design_window(*arguments), reference.design_window(*arguments, digits=None)
    k = np.unique(np.linspace(0, w.F - 1, 60).astype(int))
    assert np.abs(w.samples[k] - exact(k)).max() < 4e-15


@pytest.mark.parametrize(
    "arguments", [(1, 5), (2, 2), (4, 1024), (5, 7, 2), (15, 1024), (6, 33, 1, pair(1, 1))], ids=str
)
def test_spectrum_keeps_its_relative_accuracy(arguments):
    w, exact = fast.design_window(*arguments), reference.design_window(*arguments, digits=None)
    last = w.N - w.A1
    grid = 2 * np.pi / w.F * np.array([0, 1, last - 1, last, last + 1, w.F // 2, w.F, w.F + 1, 5 * w.F + last, 10**9])
    Omega = np.concatenate([grid, np.nextafter(grid, 9), grid + 1e-9, [1e-300, 0.77, 3.0, np.pi, 7.0, 1e15, 1e100]])
    expected = exact.spectrum(Omega)
    # Rounding in up to 2·N factors, and in a phase of up to N·π.
    np.testing.assert_allclose(w.spectrum(Omega), expected, rtol=1e-13, atol=0)
    np.testing.assert_allclose(w.spectrum(-Omega), expected.conj(), rtol=1e-13, atol=0)


def test_spectrum_far_below_500_dB():
    w, Omega = fast.design_window(15, 65536), 3.0
    assert 20 * np.log10(abs(w.spectrum(Omega)) / w.M) < -1400
    assert w.spectrum(Omega) == pytest.approx(reference.design_window(15, 65536, digits=None).spectrum(Omega), 1e-13, 0)


@pytest.mark.parametrize("arguments", [(1,), (3, 1), (4,), (24, 3), (6, 0, [0, 5, 40j, -40j])], ids=str)
def test_continuous(arguments):
    c, exact = fast.continuous_window(*arguments), reference.continuous_window(*arguments, digits=None)
    t = np.array([-1.5, -1, -0.3, 0, 0.1, 0.37, 0.999, 1, 2])
    grid = 2 * np.pi * np.array([0, 1, -1, c.N - c.A1, -c.N, 1000, 10**9])
    omega = np.concatenate([grid, grid + 1e-9, grid - 2.5])
    np.testing.assert_allclose(c(t), exact(t), rtol=0, atol=1e-14 * c.N)
    np.testing.assert_allclose(c.autocorrelation(t), exact.autocorrelation(t), rtol=0, atol=1e-14 * c.N)
    np.testing.assert_allclose(c.spectrum(omega), exact.spectrum(omega), rtol=1e-13, atol=0)


@pytest.mark.parametrize("arguments", [(4, 5), (5, 8, 1, pair(0.8, 1))], ids=str)
def test_between_the_samples(arguments):
    w, exact = fast.design_window(*arguments), reference.design_window(*arguments, digits=None)
    k = np.array([-w.F, -3.25, -1e-9, 0, 0.5, 7.3, w.F - 0.5, w.F, 1e200])
    np.testing.assert_allclose(w(k), exact(k), rtol=0, atol=4e-15)
    np.testing.assert_allclose(w.autocorrelation(k), exact.autocorrelation(k), rtol=0, atol=4e-15)


@pytest.mark.equation("10.20")
@pytest.mark.parametrize("arguments", [(1, 3), (4, 2), (6, 7, 1, [-2]), (256, 2, 100)], ids=str)
def test_spectrum_and_autocorrelation_are_those_of_the_samples(arguments):
    w = fast.design_window(*arguments)
    f, Omega = w.samples, 2 * np.pi * np.arange(3 * w.F) / (3 * w.F)
    tolerance = 2e-15 * w.N  # the phase grows with N, and its rounding too
    np.testing.assert_allclose(w.spectrum(Omega), np.fft.fft(f, 3 * w.F), rtol=0, atol=tolerance * w.M)
    d = np.correlate(f, f, "full") / w.M
    np.testing.assert_allclose(w.autocorrelation(np.arange(1 - w.F, w.F)), d, rtol=0, atol=tolerance)


@pytest.mark.equation("10.21", "10.25")
def test_continuous_spectrum_is_the_integral_of_the_values():
    c = fast.continuous_window(6, 1, [-4])
    nodes, weights = np.polynomial.legendre.leggauss(60)
    t = np.concatenate([(nodes + 1) / 2 + shift for shift in (-1, 0, 1)])
    omega = np.array([0, 3.3, -20, 41.0])
    integral = np.exp(-1j * np.outer(omega, t)) @ (c(t) * np.tile(weights, 3) / 2)
    np.testing.assert_allclose(c.spectrum(omega), integral, rtol=0, atol=1e-13)  # the nodes' own accuracy


@pytest.mark.equation("10.24", "10.26")
@pytest.mark.parametrize(("A1", "zeros"), [(0, []), (1, [-2 + 15j, -2 - 15j])])
def test_discrete_windows_tend_to_the_continuous_one(A1, zeros):
    c, t, omega = fast.continuous_window(5, A1, zeros), np.linspace(0, 0.99, 34), np.linspace(-60, 60, 35)
    errors = []
    for M in (2**10, 2**16):
        w = fast.design_window(5, M, A1, np.exp(np.array(zeros) / (5 * M)))
        errors.append([abs(w(t * w.F) - c(t) / 5).max(), abs(w.spectrum(omega / w.F) / M - c.spectrum(omega)).max()])
    assert max(errors[1]) < 1e-4
    np.testing.assert_allclose(np.divide(*errors), 64, rtol=0.01)  # they fall as 1/M
