"""What the proofs for all sizes share: models, windows and transforms."""

from dataclasses import dataclass
from typing import Any

from derivations.prover.sums import array, if_multiple, multiple, periodic, roots, run, size, table, total, turn
from rkm_ref.reference import regression, spectra
from rkm_ref.reference.theory import system_model


@dataclass(frozen=True)
class AnyModel:
    """A `Model` whose sizes are symbolic."""

    M: Any
    K_H: Any = 1
    K_Phi: Any = 1
    K_S: Any = 1
    conjugate: bool = True


def any_M():
    return size("M", 3, 4)


def period_and_bins(name):
    """Any K_H or K_Φ, and any M that it divides."""
    period = size(name, 3, 2)
    return period, multiple("M", period, 1, 3)


def two_periods_and_bins():
    """Any K_H and K_Φ, as multiples of their greatest common divisor, and any M that both divide."""
    divisor = size("gcd", 3, 1)
    K_H, K_Phi = multiple("K_H", divisor, 1, 2), multiple("K_Φ", divisor, 1, 3)
    return K_H, K_Phi, multiple("M", K_H * K_Phi / divisor, 2, 1)


def whole_periods(M):
    """Any F = N·M. A shorter window is one that ends in zeros."""
    return M * size("N", 2, 3)


def any_window(M, F):
    """Any real window, which meets no condition for M."""
    return array("f", F, real=True)


def folding_window(M, F):
    """Any real window that meets (I-2.27): a free one, less its misses spread over its N periods."""
    f = any_window(M, F)
    return table(lambda k: f[k] - (total(lambda n: f[n] * if_multiple(n - k, M), F) - 1) * M / F, F)


def transform(x, omega):
    """Σ x(k)·e^(−jΩk) at Ω = 2π·omega."""
    return total(lambda k: x[k] * turn(-omega * k), x.shape[0])


def windowed(y, f, M):
    """Y_f of every bin. If y has a row for each record, then Y_f(μ) is a sample vector."""
    return table(lambda mu: run(spectra.windowed_spectrum, y, f, mu, roots(M)), M)


def spectrum(v, M):
    """V of every bin."""
    return table(lambda mu: run(spectra.spectrum, v, mu, roots(M)), M)


def response(H, V_tilde, F):
    """x(k) + x_*(k) of (2.16) for k = 0 … F − 1."""
    return table(lambda k: run(system_model.periodic_response, H, V_tilde, k), F)


def centering(L):
    """The reference's 1⊥."""
    return run(regression.centering, L, array("any", L))


def on_side_lines(function, M, K_Phi):
    """[μ, μ̃] is function(μ, μ + μ̃·M/K_Φ), the layout of `Result.Phi`."""
    return table(lambda mu, line: function(mu, mu + line * M / K_Phi), M, K_Phi)


def true_spectra(law, N):
    """Φ̃(μ, ν) and Ψ̃(μ, ν) by their definitions (2.39) and (2.50), from the sample vectors N[μ]."""
    M = N.shape[0]
    return (
        lambda mu, nu: law.mean(N[mu % M, 0] * N[nu % M, 0].conjugate()) / M,
        lambda mu, nu: law.mean(N[mu % M, 0] * N[-nu % M, 0]) / M,
    )


def comb_weight(M, K_Phi):
    """1/(L − 1 − K(μ)) for a V⊥ with the symmetries (3.33): real, even, and the same on all side lines."""
    half = array("w", periodic(M / K_Phi), real=True)
    return lambda mu: half[mu % (M / K_Phi)] + half[-mu % (M / K_Phi)]


def measured_spectra(N_hat, weight):
    """Φ̂(μ, ν) and Ψ̂(μ, ν) of (3.34), from the residuals N̂[μ]."""
    M = N_hat.shape[0]
    return (
        lambda mu, nu: N_hat[mu % M] @ N_hat[nu % M].conjugate() * weight(mu) / M,
        lambda mu, nu: N_hat[mu % M] @ N_hat[-nu % M] * weight(mu) / M,
    )


def norm_squared(A):
    return (A * A.conjugate()).sum()


def as_column(x):
    """x with a second axis of length 1: one regressor, or one side line."""
    return table(lambda mu, only: x[mu], x.shape[0], 1)


def outer(a, b):
    return table(lambda i: a[i] * b, a.shape[0])
