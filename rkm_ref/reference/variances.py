"""The estimated variances and pseudo-variances of §3.4."""

from collections.abc import Callable

import numpy as np

from rkm_ref.common.tags import equation
from rkm_ref.reference.numbers import Matrix, Scalar, Vector, abs_squared, herm, one_like
from rkm_ref.reference.regression import mean
from rkm_ref.reference.tables import Traces, coefficients_A_to_J, coefficients_K_to_P

# Gives Φ̂(μ₁, μ₂) or Ψ̂(μ₁, μ₂). Bins count modulo M.
Bifrequent = Callable[[int, int], Scalar]


@equation("3.38", "3.39", "3.41")
def transfer_weights(V_tilde: Matrix, C_inverse: Matrix, one_perp: Matrix) -> Matrix:
    """Ĉ⁻¹·Ṽ·1⊥. Its row n is Ĉ_n(μ), with which the noise enters element n of Ĥ."""
    return C_inverse @ V_tilde @ one_perp


@equation("3.44.a")
def transfer_variance(C_n: Vector, Phi: Scalar, M: int, one_perp: Matrix) -> Scalar:
    """The variance of one element of Ĥ(μ), from Φ̂(μ, μ)."""
    return M * (C_n @ herm(C_n)) * Phi / np.trace(one_perp) ** 2


@equation("3.44.b")
def transfer_pseudo_variance(C_n: Vector, Psi: Scalar, M: int, one_perp: Matrix) -> Scalar:
    """The pseudo-variance of one element of Ĥ(μ), from Ψ̂(μ, −μ)."""
    return M * (C_n @ C_n).conjugate() * Psi / np.trace(one_perp) ** 2


@equation("4.2")
def transfer_gain(C_1: Matrix, C_2: Matrix, one_perp: Matrix) -> Matrix:
    """Ĉ⁻¹(μ₂)·Ĉ(μ₂, μ₁)·Ĉ⁻¹(μ₁)/(L − 1), from the weights (3.41) at μ₁ and at μ₂."""
    return C_2 @ herm(C_1) / np.trace(one_perp) ** 2


@equation("3.46")
def disturbance_weights(V_tilde: Matrix, C_inverse: Matrix, one_perp: Matrix) -> Vector:
    """Ĉ_U(μ), with which the noise enters Û_f(μ)."""
    L = len(one_perp)
    ones = np.full(L, one_like(one_perp))
    return ones * (L - 1) / L - np.conj(mean(V_tilde)) @ C_inverse @ V_tilde @ one_perp


@equation("3.48.a")
def disturbance_covariance(C_U_1: Vector, C_U_2: Vector, Phi: Scalar, M: int) -> Scalar:
    """The covariance of Û_f(μ₁) and Û_f(μ₂), from Ĉ_U at μ₁ and at μ₂, and Φ̂(μ₁, μ₂)."""
    return M * (C_U_2 @ herm(C_U_1)) * Phi / (len(C_U_1) - 1) ** 2


@equation("3.48.b")
def disturbance_pseudo_covariance(C_U_1: Vector, C_U_2: Vector, Psi: Scalar, M: int) -> Scalar:
    """The pseudo-covariance of Û_f(μ₁) and Û_f(−μ₂), from Ĉ_U at μ₁ and at −μ₂, and Ψ̂(μ₁, μ₂)."""
    return M * (np.conj(C_U_2) @ herm(C_U_1)) * Psi / (len(C_U_1) - 1) ** 2


@equation("3.53")
def disturbance_time_variance(C_UU: Matrix, k: int, roots: Vector) -> Scalar:
    """The variance of û(k) from (3.48.a), or its pseudo-variance from (3.48.b).

    C_UU[μ, μ̃] belongs to μ₁ = μ and μ₂ = μ + μ̃·M/K_Φ, and `roots` are the K_Φ roots of unity.
    """
    M, K_Phi = C_UU.shape
    return C_UU.sum(axis=0) @ roots[(-np.arange(K_Phi) * k) % K_Phi] / M**2


@equation("3.58")
def self_mirrored_variances(Phi: Bifrequent, Psi: Bifrequent, mu: int, nu: int, t: Traces) -> dict[str, Scalar]:
    """The variances and pseudo-variances of Φ̂(μ, ν) and Ψ̂(μ, ν), ν = μ + μ̃·M/K_Φ, in case (3.55.a)."""
    A, B, C, D, E, F, G, H, I, J = coefficients_A_to_J(t).values()
    return {
        "Phi_var": A * abs_squared(Phi(mu, nu)) + B * abs_squared(Psi(mu, -nu)) + C * Phi(mu, mu) * Phi(nu, nu),
        "Phi_cov": D * Phi(mu, nu) ** 2 + E * Psi(mu, -mu) * Psi(nu, -nu).conjugate(),
        "Psi_var": F * abs_squared(Psi(mu, nu)) + G * abs_squared(Phi(mu, -nu)) + H * Phi(mu, mu) * Phi(-nu, -nu),
        "Psi_cov": I * Psi(mu, nu) ** 2 + J * Psi(mu, -mu) * Psi(-nu, nu),
    }


@equation("3.61")
def circular_variances(Phi: Bifrequent, Psi: Bifrequent, mu: int, nu: int, t: Traces) -> dict[str, Scalar]:
    """The same at all other bins, where the noise in each bin is circular."""
    K, L, M, N, O, P = coefficients_K_to_P(t).values()
    return {
        "Phi_var": K * abs_squared(Phi(mu, nu)) + L * Phi(mu, mu) * Phi(nu, nu),
        "Phi_cov": M * Phi(mu, nu) ** 2,
        "Psi_var": N * abs_squared(Psi(mu, nu)) + O * Phi(mu, mu) * Phi(-nu, -nu),
        "Psi_cov": P * Psi(mu, nu) ** 2,
    }
