"""Periodically varying systems, simulated sample by sample, and noise whose spectrum does not leak."""

import numpy as np

from rkm_ref.excitation import periodic_extension


def normal(rng, *shape):
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0]


def respond(h, v, F):
    """The F settled samples of x(n) = Σ v(κ)·h_κ(n), where h[k, κ] is the response k samples after an impulse at κ."""
    taps, K = h.shape
    x, n = periodic_extension(v, F, taps), np.arange(F)
    return sum(h[k, (n - k) % K] * x[:, taps + n - k] for k in range(taps))


def periodic_noise_factor(rng, M, K_Phi, real=False, tones=None):
    """G in n = G·w for real white w: coloured, improper, cyclostationary noise that repeats after M samples.

    For such noise (2.41) and (2.51) are exactly 0, under any window with (I-2.27). With `tones`, only these bins of
    the white noise are filtered, which takes fewer sources.
    """
    white = np.eye(M)
    if tones is not None:
        waves = np.fft.fft(white)[tones]
        white = np.array([wave for wave in (*waves.real, *waves.imag) if abs(wave).max() > 0.5])
    shapes = [rng.standard_normal((3, K_Phi))] if real else normal(rng, 2, 3, K_Phi)
    return np.hstack([respond(h, white, M).T for h in shapes])


def assert_close(found, expected, tolerance=1e-11):
    """By default: to the rounding of float64 after a regression on a few records, relative to the largest element."""
    assert np.shape(found) == np.shape(expected)
    assert np.abs(found - expected).max() <= tolerance * np.abs(expected).max()


def assert_same_estimate(found, expected, tolerance=1e-11):
    assert found.name == expected.name
    assert_close(found.value, expected.value, tolerance)
    assert_close(found.var, expected.var, tolerance)
    assert np.abs(found.cov - expected.cov).max() <= tolerance * expected.var.max()
