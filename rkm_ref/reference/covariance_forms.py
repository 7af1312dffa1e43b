"""The estimates and their variances in terms of empirical covariances alone, which need no memory of the records.

Each function reaches the data only through `C`: `C(A, B)` is the empirical covariance Ĉ_AB of two sample vectors or
sample matrices.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from rkm_ref.common.tags import equation
from rkm_ref.reference.numbers import Matrix, Scalar, Vector, herm, inverse
from rkm_ref.reference.regression import mean

Covariance = Callable[[np.ndarray, np.ndarray], Any]


@equation("3.10", "3.11", "3.27", "3.35", "6.10", "6.11")
def covariance_from_sums(sum_AB: Matrix, sum_A: Matrix, sum_B: Matrix, L: Scalar) -> Matrix:
    """Ĉ_AB, from the sums of A_λ·B_λᴴ, of the columns A_λ and of the columns B_λ over all records."""
    return (sum_AB - sum_A @ herm(sum_B) / L) / (L - 1)


@equation("3.34")
def symmetric_spectrum(C: Covariance, Y_1: Vector, Y_2: Vector, V_breve: Matrix, M: int) -> Scalar:
    """Φ̂(μ₁, μ₂) from Y_f(μ₁) and Y_f(μ₂), or Ψ̂(μ₁, μ₂) from Y_f(μ₁) and Y_f(−μ₂)*, if (3.33) holds."""
    K, L = V_breve.shape
    explained = C(Y_1, V_breve) @ inverse(C(V_breve, V_breve)) @ C(V_breve, Y_2)
    return (C(Y_1, Y_2) - explained) * (L - 1) / (M * (L - 1 - K))


@equation("A.33")
def projected_form(C: Covariance, Y_1: Vector, V_1: Matrix, Y_2: Vector, V_2: Matrix) -> Scalar:
    """Y_f(μ₁)·V⊥(μ₁)·V⊥(μ₂)ᴴ·Y_f(μ₂)ᴴ/(L − 1), for any V̆ at μ₁ and at μ₂."""
    inverse_1, inverse_2 = inverse(C(V_1, V_1)), inverse(C(V_2, V_2))
    return (
        C(Y_1, Y_2)
        - C(Y_1, V_2) @ inverse_2 @ C(V_2, Y_2)
        - C(Y_1, V_1) @ inverse_1 @ C(V_1, Y_2)
        + C(Y_1, V_1) @ inverse_1 @ C(V_1, V_2) @ inverse_2 @ C(V_2, Y_2)
    )


@equation("A.34")
def projected_trace(C: Covariance, V_1: Matrix, V_2: Matrix) -> Scalar:
    """d = trace(V⊥(μ₁)·V⊥(μ₂)), for any V̆ at μ₁ and at μ₂."""
    inverse_1, inverse_2 = inverse(C(V_1, V_1)), inverse(C(V_2, V_2))
    shared = np.trace(inverse_1 @ C(V_1, V_2) @ inverse_2 @ C(V_2, V_1))
    return V_1.shape[1] - 1 - np.trace(inverse_2 @ C(V_2, V_2)) - np.trace(inverse_1 @ C(V_1, V_1)) + shared


@equation("3.40", "3.44.a")
def transfer_variance_from_C(C: Covariance, V_tilde: Matrix, E_n: Vector, Phi: Scalar, M: int) -> Scalar:
    """The variance of the element of Ĥ(μ) that the unit vector E_n picks. With Φ̃ for Φ̂ it is the true one."""
    L = V_tilde.shape[1]
    return M * (E_n @ inverse(C(V_tilde, V_tilde)) @ E_n) * Phi / (L - 1)


@equation("3.42", "3.43", "3.44.b")
def transfer_pseudo_variance_from_C(C: Covariance, V_tilde: Matrix, E_n: Vector, Psi: Scalar, M: int) -> Scalar:
    """The pseudo-variance of that element, from Ψ̂(μ, −μ), or the true one from Ψ̃(μ, −μ)."""
    L, C_inverse = V_tilde.shape[1], inverse(C(V_tilde, V_tilde))
    return M * (E_n @ np.conj(C_inverse) @ C(np.conj(V_tilde), V_tilde) @ C_inverse @ E_n) * Psi / (L - 1)


@equation("3.45", "3.47", "3.48")
def disturbance_covariance_from_C(C: Covariance, V_1: Matrix, V_2: Matrix, Phi: Scalar, M: int) -> Scalar:
    """The covariance of Û_f(μ₁) and Û_f(μ₂), from Ṽ(μ₁), Ṽ(μ₂) and Φ̂(μ₁, μ₂), or the true one from Φ̃.

    From Ṽ(−μ₂)* and Ψ̂(μ₁, μ₂) it is the pseudo-covariance of Û_f(μ₁) and Û_f(−μ₂).
    """
    L = V_1.shape[1]
    form = np.conj(mean(V_2)) @ inverse(C(V_2, V_2)) @ C(V_2, V_1) @ inverse(C(V_1, V_1)) @ mean(V_1)
    return M * (1 + L * form / (L - 1)) * Phi / L
