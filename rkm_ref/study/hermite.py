"""A static function of a Gaussian process, split into its mean, its linear part and its distortion.

The function is expanded in the polynomials that are orthonormal for the Gaussian law. Terms of different degree are
uncorrelated at every lag, and a term of degree n correlates with itself as the n-th power of the input's correlation ρ.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

DEGREE = 64
# A kink in the function leaves an error of about 1e-6 with these; a smooth function is integrated to rounding.
REAL_NODES, RADII, ANGLES = 2**16, 2048, 512


class Expansion(NamedTuple):
    """g(z) = mean + linear·z + conjugate·z* + d, with E{d(k + κ)·d(k)*} and E{d(k + κ)·d(k)} at the lags of ρ.

    `doubt` bounds the error in those two from the terms past DEGREE, as a share of the power of d.
    """

    mean: complex
    linear: complex
    conjugate: complex
    correlation: np.ndarray
    complementary: np.ndarray
    doubt: float


def expand(g: Callable[[np.ndarray], np.ndarray], rho: np.ndarray, real: bool) -> Expansion:
    """Expand g(z) for a real or proper z of variance 1. `rho` is E{z(k + κ)·z(k)*}, starting at κ = 0."""
    z, weights = _real_nodes() if real else _polar_nodes()
    d = g(z).astype(complex)
    whole = np.sum(weights * abs(d) ** 2)
    mean = np.sum(weights * d)
    d -= mean
    linear, conjugate = np.sum(weights * d * z.conj()), 0 if real else np.sum(weights * d * z)
    d -= linear * z + conjugate * z.conj()
    powers = np.array([np.sum(weights * abs(d) ** 2), np.sum(weights * d**2)])

    # c[p, q] belongs to the term with leading power z^p·z*^q.
    c = _hermite_coefficients(d * weights, z) if real else _laguerre_coefficients(d * weights, abs(z[:, 0]))
    shares = np.stack([abs(c) ** 2, c * (c if real else c.T)], axis=-1)
    rest = powers - shares.sum(axis=(0, 1))
    rho = rho.astype(complex)
    plain, complementary = np.polynomial.polynomial.polyval2d(rho, rho.conj(), shares) + np.outer(
        rest, abs(rho) ** DEGREE
    )
    reach = np.max(abs(rho[1:]) ** DEGREE, initial=0)
    doubt = 2 * abs(rest[0]) * reach / max(powers[0].real, 1e-20 * whole, np.finfo(float).tiny)
    return Expansion(mean, linear, conjugate, plain, complementary, doubt)


def _panels(low: float, high: float, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Gauss–Legendre nodes and weights, four to a panel."""
    nodes, weights = np.polynomial.legendre.leggauss(4)
    width = (high - low) / (count // 4)
    return (low + width * (np.arange(count // 4)[:, None] + (nodes + 1) / 2)).ravel(), np.resize(weights, count)


def _real_nodes() -> tuple[np.ndarray, np.ndarray]:
    z, weights = _panels(-16, 16, REAL_NODES)
    weights *= np.exp(-(z**2) / 2)
    return z, weights / weights.sum()


def _polar_nodes() -> tuple[np.ndarray, np.ndarray]:
    radius, weights = _panels(0, 8, RADII)
    weights *= radius * np.exp(-(radius**2))
    turns = np.exp(2j * np.pi * (np.arange(ANGLES) + 0.5) / ANGLES)  # off the axes, where functions tend to jump
    return np.outer(radius, turns), weights[:, None] / (weights.sum() * ANGLES)


def _hermite_coefficients(weighted: np.ndarray, z: np.ndarray) -> np.ndarray:
    c = np.zeros((DEGREE + 1, 1), complex)
    previous, current = np.zeros_like(z), np.ones_like(z)
    for n in range(DEGREE + 1):
        c[n] = np.sum(weighted * current)
        previous, current = current, (z * current - np.sqrt(n) * previous) / np.sqrt(n + 1)
    return c


def _laguerre_coefficients(weighted: np.ndarray, radius: np.ndarray) -> np.ndarray:
    """The term p = n + m, q = n is √(n!/(n + m)!)·r^m·Lₙ^m(r²)·e^(jmθ), and p and q swap with the sign of θ."""
    harmonics = np.fft.fft(weighted, axis=1) * np.exp(-1j * np.pi * np.fft.fftfreq(ANGLES))
    c = np.zeros((DEGREE + 1, DEGREE + 1), complex)
    for m in range(DEGREE + 1):
        for n in range((DEGREE - m) // 2 + 1):
            radial = radius**m * special.eval_genlaguerre(n, m, radius**2) / np.sqrt(special.poch(n + 1, m))
            c[n + m, n], c[n, n + m] = radial @ harmonics[:, [m, -m]]
    return c
