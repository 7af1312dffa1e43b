"""Moments of bilinear forms in the noise (A.5 and A.8), for a given excitation.

N holds the four sample vectors N₁ … N₄, and V the four Hermitian idempotent matrices V₁ … V₄.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from rkm_ref.common.tags import equation
from rkm_ref.reference.numbers import Matrix, Scalar, Vector, herm, identity, inverse


@equation("A.30", "A.32")
def bilinear_expectation(A: Matrix, moment: Scalar, mean_1: Scalar, mean_2: Scalar) -> Scalar:
    """E{N₁·A·N₂ᴴ} over independent records, from E{N₁·N₂*} within one record and the two means."""
    means = mean_1 * mean_2.conjugate()
    return (moment - means) * np.trace(A) + means * A.sum(axis=-1).sum(axis=-1)


@equation("A.40.b")
def moment_products(E: Callable[[Any, Any], Scalar], N: Sequence) -> Vector:
    """K̃: the three ways to pair N₁, N₂*, N₃ and N₄*. `E(x, y)` is E{x·y} within one record."""
    N_1, N_2, N_3, N_4 = N
    return np.array(
        [
            E(N_1, np.conj(N_2)) * E(N_3, np.conj(N_4)),
            E(N_1, N_3) * E(N_2, N_4).conjugate(),
            E(N_1, np.conj(N_4)) * E(N_2, np.conj(N_3)).conjugate(),
        ]
    )


@equation("A.66")
def fourth_moment(K_tilde: Vector) -> Scalar:
    """E{N₁·N₂*·N₃·N₄*} of jointly Gaussian variables with mean 0."""
    return K_tilde[0] + K_tilde[1] + K_tilde[2]


@equation("I-A.5.9")
def product_expectation(A: Matrix, B: Matrix, K_tilde: Vector) -> Scalar:
    """E{N₁·A·N₂ᴴ · N₃·B·N₄ᴴ} over independent records of such variables."""
    return K_tilde[0] * np.trace(A) * np.trace(B) + K_tilde[1] * np.trace(A @ B.T) + K_tilde[2] * np.trace(A @ B)


class Substitution(NamedTuple):
    """A row of Table A.1: the product N₁·A·N₂ᴴ · N₃·B·N₄ᴴ."""

    N: tuple[Vector, ...]
    A: Matrix
    B: Matrix


@equation("Table A.1")
def substitutions(N: Sequence[Vector], V: Sequence[Matrix]) -> list[Substitution]:
    """The three rows of Table A.1, one for each pairing."""
    (N_1, N_2, N_3, N_4), (V_1, V_2, V_3, V_4) = N, V
    return [
        Substitution((N_1, N_2, N_3, N_4), V_1 @ herm(V_2), V_3 @ herm(V_4)),
        Substitution((N_1, np.conj(N_3), np.conj(N_2), N_4), V_1 @ V_3.T, np.conj(V_2) @ herm(V_4)),
        Substitution((N_1, N_4, np.conj(N_2), np.conj(N_3)), V_1 @ herm(V_4), np.conj(V_2) @ V_3.T),
    ]


@equation("A.40.c", "Table A.1")
def normalisers(rows: list[Substitution]) -> Vector:
    """c₁, c₂ and c₃, the diagonal of D."""
    return np.array([np.trace(row.A) * np.trace(row.B) for row in rows])


@equation("A.40.a")
def empirical_products(rows: list[Substitution]) -> Vector:
    """K̂: for each pairing the product of two empirical covariances."""
    products = [(N[0] @ A @ herm(N[1])) * (N[2] @ B @ herm(N[3])) for N, A, B in rows]
    return np.array(products) / normalisers(rows)


@equation("A.40.d")
def cross_traces(V: Sequence[Matrix]) -> Matrix:
    """S: how much of each other pairing an element of K̂ picks up."""
    V_1, V_2, V_3, V_4 = V
    conj, trace = np.conj, np.trace
    return np.array(
        [
            [0, trace(V_1 @ herm(V_2) @ conj(V_4) @ V_3.T), trace(V_1 @ herm(V_2) @ V_3 @ herm(V_4))],
            [trace(V_1 @ V_3.T @ conj(V_4) @ herm(V_2)), 0, trace(V_1 @ V_3.T @ conj(V_2) @ herm(V_4))],
            [trace(V_1 @ herm(V_4) @ V_3 @ herm(V_2)), trace(V_1 @ herm(V_4) @ conj(V_2) @ V_3.T), 0],
        ]
    )


@equation("A.42", "A.43", "A.44")
def kept_pairings(second_vanishes: bool, third_vanishes: bool) -> list[int]:
    """The rows of K̂, K̃, D and S that remain when the second or third element of K̃ is known to be 0."""
    return [0] + [1] * (not second_vanishes) + [2] * (not third_vanishes)


def coupling(c: Vector, S: Matrix, kept: list[int]) -> Matrix:
    """D⁻¹·S, for the pairings that are kept."""
    return (S / c[:, None])[np.ix_(kept, kept)]


@equation("A.39")
def mixing(D_inverse_S: Matrix) -> Matrix:
    """F = E + D⁻¹·S, with which E{K̂} = F·K̃."""
    return identity(len(D_inverse_S), D_inverse_S) + D_inverse_S


@equation("A.41")
def central_moments(D_inverse_S: Matrix, K_tilde: Vector) -> Vector:
    """E{K̂} − K̃: the covariances of the empirical covariances."""
    return D_inverse_S @ K_tilde


@equation("A.45", "A.46")
def unmixing(D_inverse_S: Matrix) -> Matrix:
    """G = F⁻¹, with which G·K̂ is an unbiased estimate of K̃."""
    return inverse(mixing(D_inverse_S))


@equation("A.47", "A.48")
def central_moment_weights(D_inverse_S: Matrix) -> Matrix:
    """D⁻¹·S·F⁻¹. Applied to K̂ it gives unbiased estimates of (A.41)."""
    return D_inverse_S @ unmixing(D_inverse_S)
