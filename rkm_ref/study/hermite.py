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
    """g(z) = mean + linear·z + conjugate·z* + d, where d is the distortion."""

    mean: complex
    linear: complex
    conjugate: complex
    coefficients: np.ndarray  # of d; [p, q] belongs to the term with leading power z^p·z*^q
    distortion: np.ndarray  # d at the nodes of the quadrature, times the roots of their weights
    tail: float  # the share of the power of d that lies in the terms past DEGREE


def expand(g: Callable[[np.ndarray], np.ndarray], real: bool) -> Expansion:
    """Expand g(z) for a real or proper z of variance 1."""
    z, weights = _real_nodes() if real else _polar_nodes()
    d = g(z).astype(complex)
    whole = np.sum(weights * abs(d) ** 2)
    mean = np.sum(weights * d)
    d -= mean
    linear, conjugate = np.sum(weights * d * z.conj()), 0 if real else np.sum(weights * d * z)
    d -= linear * z + conjugate * z.conj()
    c = _hermite_coefficients(d * weights, z) if real else _laguerre_coefficients(d * weights, abs(z[:, 0]))
    power = np.sum(weights * abs(d) ** 2)
    tail = abs(power - np.sum(abs(c) ** 2)) / max(power, 1e-20 * whole, np.finfo(float).tiny)
    return Expansion(mean, linear, conjugate, c, d * np.sqrt(weights), tail)


def correlate(first: Expansion, second: Expansion, rho: np.ndarray, real: bool) -> np.ndarray:
    """E{d₁(k + κ)·d₂(k)*} and E{d₁(k + κ)·d₂(k)} as two rows. `rho` is E{z₁(k + κ)·z₂(k)*}."""
    c1, c2, d1, d2 = first.coefficients, second.coefficients, first.distortion, second.distortion
    shares = np.stack([c1 * c2.conj(), c1 * (c2 if real else c2.T)], axis=-1)
    rest = np.array([np.sum(d1 * d2.conj()), np.sum(d1 * d2)]) - shares.sum(axis=(0, 1))
    rho = rho.astype(complex)
    return np.polynomial.polynomial.polyval2d(rho, rho.conj(), shares) + np.outer(rest, abs(rho) ** DEGREE)


def doubt(first: Expansion, second: Expansion, rho: np.ndarray) -> float:
    """A bound on the error of `correlate` at these ρ, from the terms past DEGREE, as a share of the powers."""
    return 2 * np.sqrt(first.tail * second.tail) * np.max(abs(rho) ** DEGREE, initial=0)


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
