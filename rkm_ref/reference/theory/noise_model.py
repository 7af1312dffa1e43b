"""The noise model of §2.3: the true values that Φ̂ and Ψ̂ aim at, and the densities behind them.

Cyclostationary noise is an array r of shape (K_Φ, 2·D + 1) with r[k, D + κ] = E{n(k + κ)·n(k)*}, and 0 at lags past D.
With E{n(k + κ)·n(k)} in its place the same functions give the complementary quantities: for a real window Ψ follows
from that sequence exactly as Φ does from this one.
"""

from typing import Any

import mpmath
import numpy as np

from rkm_ref.common.tags import equation
from rkm_ref.reference.numbers import Matrix, Scalar, Vector, is_mpmath, one_like, roots_of_unity


def _lags(r: Matrix) -> range:
    return range(-(r.shape[1] // 2), r.shape[1] // 2 + 1)


def _harmonics(values: Vector) -> Vector:
    """Σ values(k)·e^(j2πik/K)/K for i = 0 … K−1: from the times of one period to the lines."""
    K = len(values)
    return roots_of_unity(K, values)[np.outer(range(K), range(K)) % K] @ values / K


@equation("1.1", "1.3", "2.33", "2.44")
def correlation_matrix(r: Matrix, F: int) -> Matrix:
    """(F, F); [k₁, k₂] is E{n(k₁)·n(k₂)*}."""
    K_Phi, D = len(r), r.shape[1] // 2
    k_1, k_2 = np.indices((F, F))
    return np.where(abs(k_1 - k_2) <= D, r[k_2 % K_Phi, np.clip(D + k_1 - k_2, 0, 2 * D)], 0 * one_like(r))


@equation("2.35", "2.46")
def density_at(r: Matrix, z: Scalar) -> Vector:
    """(K_Φ,) the density at each time k of a period, at the frequency Ω given as z = e^(jΩ)."""
    return r @ np.array([z**-kappa for kappa in _lags(r)])


@equation("2.34", "2.36", "2.45", "2.47")
def line_strengths(r: Matrix, z: Scalar) -> Vector:
    """(K_Φ,) the strength of each impulse line Ω₂ = Ω₁ + μ̄·2π/K_Φ of the density, over 2π, at z = e^(jΩ₁)."""
    return _harmonics(density_at(r, z))


@equation("2.37", "2.48")
def bin_average(r: Matrix, mu: int, M: int) -> Vector:
    """(K_Φ,) the density at each time of a period, averaged over the width 2π/M of bin μ."""
    math: Any = np
    if is_mpmath(r):
        math = mpmath
    elif r.dtype == object:
        import sympy

        math = sympy
    sinc = [math.sin(math.pi * kappa / M) / (math.pi * kappa / M) if kappa else 1 for kappa in _lags(r)]
    return density_at(r * np.array(sinc), roots_of_unity(M, r)[mu % M])


@equation("2.38", "2.40", "2.49")
def stepped_spectrum(r: Matrix, M: int) -> Matrix:
    """(M, K_Φ); [μ, i] is Φ̄(μ, μ + i·M/K_Φ): what a window with an ideal rectangular spectrum would measure."""
    return np.array([_harmonics(bin_average(r, mu, M)) for mu in range(M)])


@equation("2.41", "2.51")
def bin_moments(R: Matrix, f: Vector, M: int) -> Matrix:
    """(M, M); [μ, ν] is E{N_f(μ)·N_f(ν)*}, from the (F, F) correlation matrix R of any noise, leakage included.

    From the complementary correlation matrix it is E{N_f(μ)·N_f(−ν)}.
    """
    roots, exponents = roots_of_unity(M, R), np.outer(range(M), range(len(f)))
    return (f * roots[-exponents % M]) @ R @ (f * roots[exponents % M]).T


@equation("2.39", "2.50")
def windowed_density(R: Matrix, f: Vector, M: int, K_Phi: int) -> Matrix:
    """(M, K_Φ); [μ, i] is Φ̃(μ, μ + i·M/K_Φ), the layout of `Result.Phi`. Ψ̃ if R is the complementary matrix.

    Examples
    --------
    >>> windowed_density(3 * np.eye(2), np.ones(2), 2, 1).real
    array([[3.],
           [3.]])
    """
    mu, i = np.indices((M, K_Phi))
    return bin_moments(R, f, M)[mu, (mu + i * (M // K_Phi)) % M] / M


@equation("2.55", "2.56", "2.57")
def total_power(Phi: Matrix) -> Vector:
    """(K_Φ,) E{|n(k)|²} at each time of a period, summed from Φ̄ or Φ̃. From Ψ̃ it is E{n(k)²}."""
    M, K_Phi = Phi.shape
    return roots_of_unity(K_Phi, Phi)[-np.outer(range(K_Phi), range(K_Phi)) % K_Phi] @ Phi.sum(axis=0) / M
