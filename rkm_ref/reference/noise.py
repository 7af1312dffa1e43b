"""The two noise spectra of §3.3, as bilinear forms of the projected sample vectors."""

import numpy as np

from rkm_ref.common.tags import equation
from rkm_ref.reference.numbers import Matrix, Scalar, Vector, herm, inverse, trace_of_product
from rkm_ref.reference.regression import covariance, diagonalise


def independent_rows(candidates: Matrix, one_perp: Matrix, threshold: Scalar) -> Matrix:
    """V̆: the K(μ) principal components of the candidate rows whose variance does not count as zero."""
    U, D = diagonalise(covariance(candidates, candidates, one_perp))
    return U[np.array([d > threshold for d in D])] @ candidates


@equation("3.26", "3.28")
def projector(V_breve: Matrix, one_perp: Matrix) -> Matrix:
    """V⊥ = 1⊥ − 1⊥·V̆ᴴ·Ĉ⁻¹·V̆·1⊥/(L − 1): project out the all-ones vector and the independent rows of V̆."""
    if len(V_breve) == 0:
        return one_perp
    C = covariance(V_breve, V_breve, one_perp)
    return one_perp - one_perp @ herm(V_breve) @ inverse(C) @ (V_breve @ one_perp) / np.trace(one_perp)


@equation("3.25")
def residual(Y: Vector, V_perp: Matrix) -> Vector:
    """N̂_f(μ) = Y_f(μ)·V⊥(μ)."""
    return Y @ V_perp


@equation("3.29.a")
def power_spectrum(Y_1: Vector, V_perp_1: Matrix, Y_2: Vector, V_perp_2: Matrix, M: int) -> Scalar:
    """Φ̂(μ₁, μ₂), from Y_f and V⊥ at μ₁ and at μ₂."""
    form = residual(Y_1, V_perp_1) @ herm(residual(Y_2, V_perp_2))
    return form / (M * trace_of_product(V_perp_1, herm(V_perp_2)))


@equation("3.29.b")
def complementary_spectrum(Y_1: Vector, V_perp_1: Matrix, Y_2: Vector, V_perp_2: Matrix, M: int) -> Scalar:
    """Ψ̂(μ₁, μ₂), from Y_f and V⊥ at μ₁ and at −μ₂."""
    form = residual(Y_1, V_perp_1) @ residual(Y_2, V_perp_2)
    return form / (M * trace_of_product(V_perp_1, V_perp_2.T))
