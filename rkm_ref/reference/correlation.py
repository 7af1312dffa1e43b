"""The noise's correlation sequences of §4.2, and their variances, which the monograph only sketches.

The bins c, c + M/K_Φ, … form the comb c. The double sum of (4.5) is a sum of one share per comb, and for Gaussian
noise and a V̆ with (3.33) the share of comb c is correlated only with itself and with that of comb −c.
docs/evidence/beyond.md has the derivation.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from rkm_ref.common.tags import equation
from rkm_ref.model import Model
from rkm_ref.reference.numbers import Matrix, Scalar, Vector, one_like, roots_of_unity
from rkm_ref.reference.precision import real_part, working_precision
from rkm_ref.result import Result, sequences

# Gives the share of a comb c in the correlation between two times a and b.
Shares = Callable[[int, int, int], Scalar]

# The limit on (M·K_Φ)², which the work grows with. Either is a few minutes on one core.
MAX_WORK_MPMATH = 2**20
MAX_WORK_COMPLEX128 = 2**23


@equation("4.4")
def window_autocorrelation(f: Vector, M: int, K_Phi: int, k: int, kappa: int) -> Scalar:
    """d_k(κ) of a real window, which is 0 outside 0 … F − 1."""
    products = (f[n] * f[n + kappa] for n in range(k, len(f), K_Phi) if 0 <= n + kappa < len(f))
    return sum(products, 0 * one_like(f)) * K_Phi / M


@equation("4.5")
def comb_shares(spectrum: Matrix, roots: Vector) -> Shares:
    """Split (4.5) by combs: at the times a = k + κ and b = k, the shares add up to d_k(κ) times φ̂ or ψ̂."""
    M, K_Phi = spectrum.shape
    steps = np.arange(0, M, M // K_Phi)

    @cache
    def share(c: int, a: int, b: int) -> Scalar:
        mu = (c + steps) % M
        return roots[mu * (a - b) % M] @ spectrum[mu] @ roots[-steps * b % M] / M

    return share


def pairings(phi: Shares, psi: Shares, c: int, a: int, b: int, complementary: bool) -> tuple[Scalar, Scalar]:
    """ν times the covariance, and the pseudo-covariance, of comb c's share with the whole sum, by (A.66).

    With the true shares these are the true moments, where ν = L − 1 − K(c).
    """
    if complementary:
        return (
            phi(c, a, a) * phi(-c, b, b) + phi(c, a, b) * phi(-c, a, b).conjugate(),
            psi(c, a, a) * psi(-c, b, b) + psi(c, a, b) ** 2,
        )
    return (
        phi(c, a, a) * phi(c, b, b) + psi(c, a, b) * psi(-c, a, b).conjugate(),
        psi(c, a, a) * psi(c, b, b).conjugate() + phi(c, a, b) ** 2,
    )


def moments(
    phi: Shares, psi: Shares, model: Model, dof: Vector, k: int, kappa: int, complementary: bool
) -> tuple[Scalar, Scalar, Scalar]:
    """The sum of the shares, and unbiased estimates of its variance and its pseudo-variance."""
    a, b, own = k + kappa, k, psi if complementary else phi
    value = var = cov = 0
    for c in range(model.M // model.K_Phi):
        nu, share = dof[c], own(c, a, b)
        both = share + own(-c, a, b)
        paired, pseudo_paired = pairings(phi, psi, c, a, b, complementary)
        divisor = (nu - 1) * (nu + 2 if model.is_self_mirrored(c) else nu + 1)
        value += share
        var += (nu * paired - share * both.conjugate()) / divisor
        cov += (nu * pseudo_paired - share * both) / divisor
    return value, var, cov


def correlation(result: Result, complementary: bool = False) -> sequences.Correlation:
    """E{n(k + κ)·n(k)*}, or E{n(k + κ)·n(k)}, at [κ, k]."""
    model, M, K_Phi = result.model, result.model.M, result.model.K_Phi
    if not result.symmetric:
        raise ValueError("the variances of the correlation sequences need (3.33); estimate with V_breve='symmetric'")
    limit = MAX_WORK_COMPLEX128 if result.digits is None else MAX_WORK_MPMATH
    if (M * K_Phi) ** 2 > limit:
        raise ValueError(
            f"too large for the reference: M·K_Phi = {M * K_Phi} is past the limit of {limit**0.5:.0f} for correlation "
            "sequences. The result of rkm_ref.estimate has no such limit."
        )
    with working_precision(result):
        roots = roots_of_unity(M, result.Phi.value)

        def element(kappa: int, k: int) -> list[Scalar]:
            phi, psi = comb_shares(result.Phi.value, roots), comb_shares(result.Psi.value, roots)
            d = window_autocorrelation(result.window, M, K_Phi, k, kappa)
            return [d, *moments(phi, psi, model, result.dof.astype(object), k, kappa, complementary)]

        table = np.array([[element(kappa, k) for k in range(K_Phi)] for kappa in sequences.lags(M)])
        d, value, var, cov = np.moveaxis(table, -1, 0)
        return sequences.correlation_estimate(result, complementary, real_part(d), value, real_part(var), cov)
