"""The least-squares fit of §3.1: both transfer functions and the disturbance.

`one_perp` is 1⊥, whose trace is the L − 1 of the monograph. Without the disturbance it is the identity, and the trace
is L (chapter 8).
"""

from typing import Any

import numpy as np

from rkm_ref.common.tags import equation
from rkm_ref.reference.numbers import Matrix, Scalar, Vector, eigen, herm, identity, one_like


@equation("3.9")
def centering(L: int, like: Any, disturbance: bool = True) -> Matrix:
    """1⊥ = E − 1ᴴ·1/L in the number type of `like`; E alone if the model has no disturbance."""
    E = identity(L, like)
    return E - np.full((L, L), one_like(like) / L) if disturbance else E


@equation("3.6", "3.7")
def mean(X: np.ndarray) -> Any:
    """X·1ᴴ/L: the empirical mean of a sample vector, or of each row of a sample matrix."""
    return X.sum(axis=-1) / X.shape[-1]


@equation("3.10", "3.11", "3.27", "3.35")
def covariance(A: np.ndarray, B: np.ndarray, one_perp: Matrix) -> Any:
    """Ĉ = A·1⊥·Bᴴ/(L − 1) for sample vectors or sample matrices."""
    return A @ one_perp @ herm(B) / np.trace(one_perp)


@equation("3.12")
def diagonalise(C: Matrix) -> tuple[Matrix, Vector]:
    """The unitary U and the diagonal of D in U·Ĉ·Uᴴ = D."""
    D, eigenvectors = eigen(C)
    return herm(eigenvectors), D


@equation("3.13")
def limited_inverse(U: Matrix, D: Vector, threshold: Scalar) -> Matrix:
    """Uᴴ·D_Limit⁻¹·U, which stands in for Ĉ⁻¹ and makes Ĥ the solution of least norm.

    The monograph raises a zero of D to any small bound, since it only ever multiplies a zero vector. An eigenvalue that
    merely counts as zero multiplies a tiny vector instead, so its reciprocal is set to 0.
    """
    reciprocals = np.array([1 / d if d > threshold else 0 * d for d in D])
    return herm(U) @ np.diag(reciprocals) @ U


def undetermined(U: Matrix, D: Vector, threshold: Scalar) -> np.ndarray:
    """Which elements of H the data cannot determine.

    They are those whose variance the dropped directions would dominate, even with eigenvalues as large as the
    threshold. For an exactly singular Ĉ these are the elements that its null space reaches.
    """
    kept = np.array([d > threshold for d in D])
    share = np.abs(U) ** 2
    return np.array([sum(column[~kept]) > threshold * sum(column[kept] / D[kept]) for column in share.T])


@equation("3.3", "3.8")
def transfer_functions(Y: Vector, V_tilde: Matrix, C_inverse: Matrix, one_perp: Matrix) -> Vector:
    """Ĥ(μ) = Ĉ_YṼ·Ĉ_ṼṼ⁻¹: the K_H elements of H, followed by those of H*."""
    return covariance(Y, V_tilde, one_perp) @ C_inverse


@equation("3.5")
def disturbance_spectrum(Y: Vector, H: Vector, V_tilde: Matrix) -> Scalar:
    """Û_f(μ) = (Y_f − Ĥ·Ṽ)·1ᴴ/L."""
    return mean(Y - H @ V_tilde)


@equation("3.14", "3.15")
def disturbance(y: Matrix, H: list[Vector], V_tilde: list[Matrix], roots: Vector) -> Vector:
    """û(k): the mean of the records (rows) of y, less the model's response to the mean excitation.

    `H` and `V_tilde` hold Ĥ(μ) and Ṽ(μ) for all M bins, and `roots` the M roots of unity.
    """
    M = len(roots)
    X = np.array([H[mu] @ mean(V_tilde[mu]) for mu in range(M)])
    x = np.array([X @ roots[(np.arange(M) * k) % M] / M for k in range(M)])
    return mean(y.T) - x[np.arange(y.shape[1]) % M]
