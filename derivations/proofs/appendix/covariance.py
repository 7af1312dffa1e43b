"""The empirical covariance matrix: its condition, its scatter and the diagonal of its inverse, (A.17)–(A.29)."""

from itertools import product

import numpy as np
import sympy as sp

from derivations import claim, cross_check, each, equal, particular, plant, proof, symbols, vary
from derivations.proofs.common import centering
from derivations.prover import matrices
from derivations.prover.sums import Law, array, as_array, if_zero, index, run, sequence, size, table, total, written_out
from rkm_ref.reference import conditioning, regression
from rkm_ref.reference.numbers import abs_squared, herm


@proof(
    *("A.17", "A.18"),
    for_all="s, excess",
    given="n > 1",
    twins=[
        plant(conditioning.safe_deviation, "s_R / s_1", "s_1 / s_R"),
        plant(conditioning.safe_deviation, "n - 1", "n"),
    ],
)
def safe_deviation():
    """The safe deviation lies below s_R. There the bound (A.16), which rises with the deviation, is n times the true
    condition number."""
    s_1, s_R, excess, deviation = sp.symbols("s_1 s_R excess deviation", positive=True)
    safe = conditioning.safe_deviation(s_1, s_R, 1 + excess)
    equal(conditioning.condition_bound(s_1, s_R, safe), (1 + excess) * s_1 / s_R, "(A.18)")
    claim(sp.factor(s_R - safe).is_positive, "(A.17)")
    claim(
        sp.cancel(
            conditioning.condition_bound(s_1, s_R, deviation).diff(deviation) * (s_R - deviation) ** 2
        ).is_positive
    )


def covariance_errors(R, L):
    """For L records of R variables with any law: E{Ĉ}, E{|Ĉ − C|²} by element, and the law's moments."""
    x = symbols("x", R, L)
    letters = np.vstack([x, np.conj(x)])
    ring = sp.ring([sp.Dummy() for _ in letters.flat], sp.QQ)[0]
    rename = dict(zip(letters.flat, ring.symbols, strict=True))

    def moment(powers):
        """The mean of a monomial in the centred variables of one record and their conjugates."""
        return sp.Symbol(f"m{powers}") if sum(powers) > 1 else 1 - sum(powers)

    def E(expression):
        terms = ring(expression.xreplace(rename)).terms()
        return sp.Add(*(sp.Mul(c, *(moment(powers[n::L]) for n in range(L))) for powers, c in terms))

    V, mean = x + symbols("mean", R, 1), np.frompyfunc(E, 1, 1)
    C_hat = np.frompyfunc(sp.expand, 1, 1)(regression.covariance(V, V, regression.centering(L, V)))
    one, power = x[:, 0], x[:, 0] * np.conj(x[:, 0])
    C, pseudo, fourth = mean(np.outer(one, np.conj(one))), mean(np.outer(one, one)), mean(np.outer(power, power))
    conjugates = dict(zip(np.conj([C, pseudo]).flat, [*C.T.flat, *mean(np.conj(np.outer(one, one))).flat], strict=True))
    return mean(C_hat), mean(C_hat * np.conj(C_hat)) - C * C.T, (C, pseudo, fourth), conjugates


@proof(
    *("A.24", "A.25"),
    twins=[plant(conditioning.zero_variance_probability, '("L", L)', '("L", L - 1)'), vary(side=-1)],
)
def zero_variance(side=1):
    """A point's probability is the jump of the distribution function. Over all samples, the empirical variance is 0
    with the probability (A.25), and one more record lowers that at least by the largest probability of a value."""
    values = particular("a law on four given points", [sp.S.Zero, sp.S.One, sp.I, 1 + sp.I])
    p = symbols("p", len(values), positive=True)

    def below(z):
        return sum(q for x, q in zip(values, p, strict=True) if sp.re(x) < sp.re(z) and sp.im(x) < sp.im(z))

    step = side * sp.S.Half  # smaller than the gaps between the values, so this is the limit
    equal([below(x + step + sp.I * step) - below(x + step) - below(x + sp.I * step) + below(x) for x in values], p)
    for L in each("L", (2, 3)):
        one_perp, total = regression.centering(L, p), 0
        for draw in map(list, product(range(4), repeat=L)):
            V = np.array(values)[draw]
            total += np.prod(p[draw]) * int(sp.expand(regression.covariance(V, V, one_perp)) == 0)
        equal(conditioning.zero_variance_probability(p, L), total, "the probability")
        largest = sp.Symbol("largest")
        slack = largest * conditioning.zero_variance_probability(p, L - 1) - total
        equal(slack, np.sum((largest - p) * p ** (L - 1)), "a sum of terms that are not negative")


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
    for_all="L, R",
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
    equal(C_hat, x @ A @ x.conjugate().T, "(A.11) is (A.20), in the centred variables")
    equal(law.mean(C_hat), C, "(A.21)")

    def variance(i, j):  # |Ĉ_ij|² is a sum of the products x_i(a)·x_j(b)*·x_i(c)*·x_j(d)
        pairings = abs_squared(C[i, j]), C[i, i] * C[j, j], abs_squared(pseudo[i, j])
        mean_square = total(lambda *at: A[at[:2]] * A[at[2:]] * four_records(at, fourth[i, j], pairings), L, L, L, L)
        return mean_square - abs_squared(C[i, j])

    true = table(variance, R, R)
    equal(run(conditioning.element_variances, C, pseudo, fourth, L), true, "(A.22)")
    equal(run(conditioning.mean_squared_deviation, C, pseudo, fourth, L), true.sum(), "(A.23)")


@proof(
    *("A.28", "A.29"),
    for_all="R",
    steps=["A.26"],
    twins=[plant(regression.limited_inverse, "herm(U)", "U.T"), vary(sign=1)],
)
def diagonal_of_the_inverse(sign=-1):
    """An element on the diagonal of C⁻¹ is a mean of the 1/s_j with weights |U_jn|². Its distance from any number is
    the same mean of their distances, so it lies between the least and the largest."""
    with matrices.AllSizes() as world:
        R = matrices.R
        U, S, E_n = world.orthonormal_rows("U", R, R), world.regular("S", R), world.vector("E", R, real=True)
        equal(herm(U) @ world.inverse(S) @ U @ (herm(U) @ S @ U), world.identity(R), "the inverse of (A.26)")
        equal(matrices.norm_squared(U @ E_n), matrices.norm_squared(E_n), "the weights add up to 1")

    R, bound = size("R", 2, 3), array("bound", real=True)
    U, reciprocal, n = sequence("U", R, R), sequence("1/s", R, real=True), index("n", R)
    S_inverse = table(lambda i, j: reciprocal(i) * if_zero(i - j), R, R)
    element, weights = (as_array(U).conjugate().T @ S_inverse @ as_array(U))[n, n], abs_squared(as_array(U)[:, n])
    equal(element, weights @ as_array(reciprocal), "(A.28)")
    equal(element - weights.sum() * bound, weights @ (as_array(reciprocal) + bound * sign), "(A.29)")

    with cross_check("the typed inverse is the reference's"):
        for rows in each("R", (1, 2, 3)):
            arrays = {U: symbols("U", rows, rows), reciprocal: symbols("r", rows, positive=True)}
            for at, found in enumerate(np.diagonal(regression.limited_inverse(arrays[U], 1 / arrays[reciprocal], 0))):
                equal(written_out(element, [(R, rows), (n, at)], arrays), found, "the diagonal")
