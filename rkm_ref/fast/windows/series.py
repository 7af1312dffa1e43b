"""A window and its autocorrelation in time, from the Fourier coefficients c_ν, ν = 0 … N − 1 − A1."""

import math

import numpy as np

from rkm_ref.common.tags import equation
from rkm_ref.common.window_parameters import WindowParameters


def turn(whole: np.ndarray, period: int, fraction: np.ndarray | float = 0.0) -> np.ndarray:
    """e^(j·2π·(whole + fraction)/period). Quarter turns come off as integers, so the angle's size costs no accuracy."""
    quarters, rest = np.divmod(8 * whole + period, 2 * period)
    return np.array([1, 1j, -1, -1j])[quarters % 4] * np.exp(
        1j * np.pi * ((rest - period + 8 * fraction) / (4 * period))
    )


def _two_sided(c: np.ndarray) -> np.ndarray:
    """The weights of a real series over ν ≥ 0 alone."""
    return np.concatenate([c[:1], 2 * c[1:]])


@equation("I-6.16")
def samples(c: np.ndarray, F: int) -> np.ndarray:
    """f(0) … f(F − 1).

    With k = a·B + b the series is a matrix product of two tables of √F rows. That is more accurate than an inverse FFT,
    and as quick for a prime length as for any other.
    """
    nu, B = np.arange(len(c))[::-1], math.isqrt(F)  # the smallest terms first
    coarse = turn(np.outer(np.arange(0, F, B), nu), F) * _two_sided(c)[::-1]
    fine = turn(np.outer(np.arange(B), nu), F)
    return (coarse.view(float) @ fine.conj().view(float).T).ravel()[:F]


def _series(p: WindowParameters, weights: np.ndarray, time: np.ndarray) -> np.ndarray:
    """Σ weights_ν · e^(j·2π·ν·time/F), for 0 ≤ time < F."""
    period = 2**26 if p.M is None else p.F
    fraction, whole = np.modf(time * (period // p.F))
    total = np.zeros(time.shape, complex)
    for nu in reversed(range(len(weights))):
        total += weights[nu] * turn(nu * whole.astype(np.int64), period, nu * fraction)
    return total


@equation("10.21", "10.25")
def values(p: WindowParameters, c: np.ndarray, time: np.ndarray) -> np.ndarray:
    """The window at any time: its Fourier series from 0 up to but not including F, and zero elsewhere."""
    inside = (time >= 0) & (time < p.F)
    return np.where(inside, _series(p, _two_sided(c), np.where(inside, time, 0)).real, 0)


@equation("10.19", "10.54")
def _sine_coefficients(p: WindowParameters, c: np.ndarray) -> np.ndarray:
    """S_ν for ν ≥ 0, times M for a discrete window."""
    products = np.outer(c.conj(), np.concatenate([c[:0:-1].conj(), c]))
    gap = np.arange(-p.highest, p.highest + 1) - np.arange(p.highest + 1)[:, None]
    products[gap == 0], gap[gap == 0] = 0, 1
    if p.M is None:
        return (products.real / (np.pi * gap)).sum(axis=1)
    half_step = turn(gap, 2 * p.F)
    return (products.real * half_step.real / half_step.imag + products.imag).sum(axis=1)


@equation("10.20", "10.55")
def autocorrelation(p: WindowParameters, c: np.ndarray, lag: np.ndarray) -> np.ndarray:
    """d at any lag."""
    inside = np.abs(lag) < p.F
    lag = np.where(inside, np.abs(lag), 0)
    sines = _series(p, _two_sided(_sine_coefficients(p, c)), lag).imag
    cosines = _series(p, _two_sided(np.abs(c) ** 2), lag).real
    return np.where(inside, (sines + (p.F - lag) * cosines) / (p.M or 1), 0)
