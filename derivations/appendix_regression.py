"""Appendices A.1–A.3: the solutions of the normal equations, and the chance of a bad empirical covariance."""

from itertools import product

import numpy as np
import sympy as sp

from derivations import claim, each, equal, particular, plant, proof, symbols, vary
from derivations.algebra import AllSizes, K, R, same
from rkm_ref.reference import conditioning, regression
from rkm_ref.reference.numbers import herm


@proof(
    *("A.4", "A.6", "A.7"),
    steps=["A.5"],
    given="any law of equally likely outcomes",
    twins=[vary(in_subspace=False), plant(regression.covariance, "herm(B)", "B.T")],
)
def same_solutions(in_subspace=True):
    """The covariance of Ṽ with all spectral values is its own covariance times a matrix. So two solutions of (2.22)
    give the same left side of (A.7): if (A.7) can be solved at all, both have the same solutions."""
    with AllSizes() as world:
        one_perp, U = world.one_perp(), world.orthonormal_rows("U", K, R)  # the K principal axes with a variance

        def C(A, B):
            return regression.covariance(A, B, one_perp)

        V_acute, V_grave = world.samples("V_acute", K), world.samples("V_grave", sp.Symbol("r", positive=True))
        V_tilde = herm(U) @ V_acute if in_subspace else world.samples("V", R)
        same(C(U @ V_tilde, U @ V_tilde), U @ C(V_tilde, V_tilde) @ herm(U), "(A.4)")
        same(herm(U) @ C(U @ V_tilde, V_grave), C(V_tilde, V_grave), "(A.6)")
        factor = herm(U) @ world.inverse(C(V_acute, V_acute)) @ C(V_acute, V_grave)
        same(C(V_tilde, V_tilde) @ factor, C(V_tilde, V_grave), "the factor, from (A.5)")


@proof(
    *("A.17", "A.18"),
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
    same(conditioning.condition_bound(s_1, s_R, safe), (1 + excess) * s_1 / s_R, "(A.18)")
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
