"""The true variances and pseudo-variances of Φ̂(μ, ν) and Ψ̂(μ, ν), ν = μ + μ̃·M/K_Φ, for Gaussian noise.

They hold for a given excitation. The monograph's are their expectations over the excitation, which are the same if
(3.33) holds.
"""

from collections.abc import Callable

import numpy as np

from rkm_ref.common.tags import equation
from rkm_ref.reference.numbers import Scalar, abs_squared
from rkm_ref.reference.tables import Traces
from rkm_ref.reference.variances import Bifrequent


@equation("Table 3.1")
def arguments(X: Callable[[int], np.ndarray], mu: int, nu: int) -> dict[str, tuple[np.ndarray, ...]]:
    """For each variance N₁ … N₄ of (A.40) if X gives N_f of a bin, or V₁ … V₄ if it gives V⊥."""
    conj = np.conj
    return {
        "Phi_var": (X(mu), X(nu), conj(X(mu)), conj(X(nu))),
        "Phi_cov": (X(mu), X(nu), X(mu), X(nu)),
        "Psi_var": (X(mu), conj(X(-nu)), conj(X(mu)), X(-nu)),
        "Psi_cov": (X(mu), conj(X(-nu)), X(mu), conj(X(-nu))),
    }


@equation("3.54", "3.56")
def at_self_mirrored_bin(Phi: Bifrequent, Psi: Bifrequent, mu: int, nu: int, t: Traces) -> dict[str, Scalar]:
    """In case (3.55.a), from Φ̃ and Ψ̃."""
    return {
        "Phi_var": t.h / t.d**2 * abs_squared(Psi(mu, -nu)) + Phi(mu, mu) * Phi(nu, nu) / t.d,
        "Phi_cov": t.i / t.d**2 * Phi(mu, nu) ** 2 + t.j / t.d**2 * Psi(mu, -mu) * Psi(nu, -nu).conjugate(),
        "Psi_var": t.k / t.g**2 * abs_squared(Phi(mu, -nu)) + Phi(mu, mu) * Phi(-nu, -nu) / t.g,
        "Psi_cov": t.l / t.g**2 * Psi(mu, nu) ** 2 + t.m / t.g**2 * Psi(mu, -mu) * Psi(-nu, nu),
    }


@equation("3.54", "3.60")
def at_circular_bin(Phi: Bifrequent, Psi: Bifrequent, mu: int, nu: int, t: Traces) -> dict[str, Scalar]:
    """At all other bins, with leakage neglected."""
    return {
        "Phi_var": Phi(mu, mu) * Phi(nu, nu) / t.d,
        "Phi_cov": t.i / t.d**2 * Phi(mu, nu) ** 2,
        "Psi_var": Phi(mu, mu) * Phi(-nu, -nu) / t.g,
        "Psi_cov": t.l / t.g**2 * Psi(mu, nu) ** 2,
    }
