"""The empirical covariance matrix: its scatter, (A.21)–(A.23), and the diagonal of its inverse, (A.28) and (A.29)."""

import numpy as np

from derivations import algebra, equal, plant, proof, symbols, vary
from derivations.all_sizes.common import centering
from derivations.all_sizes.sums import (
    Law,
    array,
    as_array,
    if_zero,
    index,
    run,
    same,
    sequence,
    size,
    table,
    total,
    written_out,
)
from derivations.scope import cross_check, each
from rkm_ref.reference import conditioning, regression
from rkm_ref.reference.numbers import abs_squared, herm


def four_records(records, all_in_one, pairings):
    """The mean of a product of four variables with mean 0, taken from these four of the independent records.

    It is `all_in_one` if the records are the same, one of three `pairings` if they form two pairs, and else 0.
    """
    a, b, c, d = records
    one = if_zero(a - b) * if_zero(b - c) * if_zero(c - d)
    pairs = (if_zero(a - b) * if_zero(c - d), if_zero(a - c) * if_zero(b - d), if_zero(a - d) * if_zero(b - c))
    return one * all_in_one + sum((pair - one) * moment for pair, moment in zip(pairs, pairings, strict=True))


@proof(
    *("A.21", "A.22", "A.23"),
    steps=["A.11", "A.20"],
    given="any law with fourth moments; (A.23) as corrected in the errata",
    twins=[
        plant(conditioning.element_variances, "abs_squared(pseudo)", "abs_squared(C)"),
        plant(conditioning.element_variances, "L * (L - 1)", "L * L"),
    ],
)
def scatter_of_the_empirical_covariance():
    """Ĉ is unbiased, its elements have the variances (A.22), and these add up to E{‖Ĉ − C‖²}."""
    L, R = size("L", 3, 4), size("R", 2, 3)
    law, one_perp = Law(records=L), centering(L)
    x, fourth = law.centred("x", R), array("fourth", R, R, real=True)
    V = (x.T + array("mean", R)).T
    C_hat, A = run(regression.covariance, V, V, one_perp), one_perp / (L - 1)
    C, pseudo = law.covariance(x[:, 0], x[:, 0]), law.covariance(x[:, 0], x[:, 0].conjugate())
    same(C_hat, x @ A @ x.conjugate().T, "(A.11) is (A.20), in the centred variables")
    same(law.mean(C_hat), C, "(A.21)")

    def variance(i, j):  # |Ĉ_ij|² is a sum of the products x_i(a)·x_j(b)*·x_i(c)*·x_j(d)
        pairings = abs_squared(C[i, j]), C[i, i] * C[j, j], abs_squared(pseudo[i, j])
        mean_square = total(lambda *at: A[at[:2]] * A[at[2:]] * four_records(at, fourth[i, j], pairings), L, L, L, L)
        return mean_square - abs_squared(C[i, j])

    true = table(variance, R, R)
    same(run(conditioning.element_variances, C, pseudo, fourth, L), true, "(A.22)")
    same(run(conditioning.mean_squared_deviation, C, pseudo, fourth, L), true.sum(), "(A.23)")


@proof(
    *("A.28", "A.29"),
    steps=["A.26"],
    twins=[plant(regression.limited_inverse, "herm(U)", "U.T"), vary(sign=1)],
)
def diagonal_of_the_inverse(sign=-1):
    """An element on the diagonal of C⁻¹ is a mean of the 1/s_j with weights |U_jn|². Its distance from any number is
    the same mean of their distances, so it lies between the least and the largest."""
    with algebra.AllSizes() as world:
        R = algebra.R
        U, S, E_n = world.orthonormal_rows("U", R, R), world.regular("S", R), world.vector("E", R, real=True)
        algebra.same(herm(U) @ world.inverse(S) @ U @ (herm(U) @ S @ U), world.identity(R), "the inverse of (A.26)")
        algebra.same(algebra.norm_squared(U @ E_n), algebra.norm_squared(E_n), "the weights add up to 1")

    R, bound = size("R", 2, 3), array("bound", real=True)
    U, reciprocal, n = sequence("U", R, R), sequence("1/s", R, real=True), index("n", R)
    S_inverse = table(lambda i, j: reciprocal(i) * if_zero(i - j), R, R)
    element, weights = (as_array(U).conjugate().T @ S_inverse @ as_array(U))[n, n], abs_squared(as_array(U)[:, n])
    same(element, weights @ as_array(reciprocal), "(A.28)")
    same(element - weights.sum() * bound, weights @ (as_array(reciprocal) + bound * sign), "(A.29)")

    with cross_check("the typed inverse is the reference's"):
        for rows in each("R", (1, 2, 3)):
            arrays = {U: symbols("U", rows, rows), reciprocal: symbols("r", rows, positive=True)}
            for at, found in enumerate(np.diagonal(regression.limited_inverse(arrays[U], 1 / arrays[reciprocal], 0))):
                equal(written_out(element, [(R, rows), (n, at)], arrays), found, "the diagonal")
