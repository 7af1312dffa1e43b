"""Appendix A.9: det(M·Mᴴ) ≥ |det(M·Mᵀ)|, and the inequality (A.55) that follows."""

import numpy as np
import sympy as sp

from derivations import equal, proof, vary
from derivations.proofs.ch03.inequalities import a, both_sides, imaginary, slack, wedge
from derivations.prover.matrices import AllSizes, L, R, norm_squared
from rkm_ref.reference.numbers import abs_squared, herm


def determinant(A):
    return sp.Matrix(A).det(method="laplace")


@proof(
    "A.50",
    "A.52",
    for_all="L, R",
    steps=["A.49", "A.51"],
    given="the singular value decomposition, and that determinants multiply",
    twins=[vary(transposed=False), vary(sign=1)],
)
def determinant_bound(transposed=True, sign=-1):
    """For orthonormal rows V₁ and G = V₁·V₁ᵀ, E − G·Gᴴ is a Gram matrix, so no singular value of G exceeds 1, nor does
    |det G|. For M = U·S·V₁, the products M·Mᴴ and M·Mᵀ differ by G and by unitary factors alone."""
    with AllSizes() as world:
        V_1, U = world.orthonormal_rows("V1", R, L), world.orthonormal_rows("U", R, R)
        S, G = world.matrix("S", R, R, real=True, hermitian=True), V_1 @ (V_1.T if transposed else herm(V_1))
        rest = V_1 + G @ np.conj(V_1) * sign
        equal(world.identity(R) - G @ herm(G), rest @ herm(rest), "E − G·Gᴴ")
        rows = U @ S @ V_1
        equal(
            [herm(U) @ rows @ herm(rows) @ U, herm(U) @ rows @ rows.T @ np.conj(U)], [S @ S, S @ G @ S], "with (A.51)"
        )


@proof(
    "A.54",
    "A.55",
    for_all="L",
    steps=["A.52", "A.53"],
    given="a ≥ 2; (A.54) as corrected in the errata",
    twins=[vary(conjugated=False), vary(least=1)],
)
def two_rows(conjugated=True, least=2):
    """(A.54) is (A.52) for the rows X and Y*, by a sum of squares. One more square bounds |X·Xᵀ·Y·Yᵀ|. The left side of
    (A.55) is a times that bound plus (a − 2)·|X·Yᵀ|², and the triangle inequality does the rest."""
    with AllSizes() as world:
        X, Y = world.vector("X"), world.vector("Y")
        rows = X, np.conj(Y) if conjugated else Y
        hermitian = determinant([[x @ herm(y) for y in rows] for x in rows])
        symmetric = determinant([[x @ y for y in rows] for x in rows])
        minors = norm_squared(imaginary(wedge(*rows)))
        equal(slack(hermitian, symmetric), minors, "(A.54)")
        bound, turned = hermitian + abs_squared(X @ herm(Y)), (X @ X) * (Y @ Y).conjugate()
        equal(slack(bound, turned), minors + 2 * abs_squared(imaginary(X @ herm(Y))), "the first line of (A.55)")
        equal(abs_squared(turned), abs_squared((X @ X) * (Y @ Y)), "the modulus")
        left, right = both_sides(X, Y, a)
        equal(left, a * bound + (a - least) * abs_squared(X @ Y), "the left side")
        equal(right, a * (X @ X) * (Y @ Y) + (a - least) * (X @ Y) ** 2, "the right side")
