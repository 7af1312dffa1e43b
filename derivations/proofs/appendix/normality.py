"""Appendix A.10: how much of a joint normal law the variances of Φ̂ and Ψ̂ need."""

from itertools import product

import sympy as sp

from derivations import differ, equal, particular, plant, proof, vary
from derivations.proofs.common import any_M, any_window, windowed
from derivations.prover.sums import array, index, run, size, total, turn
from rkm_ref.reference import spectra
from rkm_ref.reference.theory import moments


@proof(
    *("A.64", "A.67"),
    for_all="M, F",
    steps=["A.65"],
    given="every real window and all second moments",
    twins=[
        plant(moments.moment_products, "E(N_2, N_4).conjugate()", "E(N_2, N_4)"),
        plant(spectra.windowed_spectrum, "-mu * ", "mu * "),
    ],
)
def four_samples_at_a_time():
    """If every four samples of the noise obey (A.66), then so do any four of its windowed spectral values."""
    M, F, sources = any_M(), size("F", 3, 2), size("sources", 2, 3)
    f, bins = any_window(M, F), [index(f"mu{i}", M) for i in range(4)]

    def fourfold(summand):
        def term(*times):
            phase = sum(sign * mu * k for sign, mu, k in zip((-1, 1, -1, 1), bins, times, strict=True)) / M
            return summand(times) * f[times[0]] * f[times[1]] * f[times[2]] * f[times[3]] * turn(phase)

        return total(term, F, F, F, F)

    def product(x, places):
        a, b, c, d = (x[place] for place in places)
        return a * b.conjugate() * c * d.conjugate()

    def paired(x, places):
        """(A.66) for four mixtures of uncorrelated real sources, whose weights are rows of x."""
        rows = [x[place] for place in places]
        return run(lambda rows: moments.fourth_moment(moments.moment_products(lambda a, b: a @ b, rows)), rows)

    n, weights = array("n", F), array("A", F, sources)
    equal(product(windowed(n, f, M), bins), fourfold(lambda times: product(n, times)), "(A.64)")
    equal(paired(windowed(weights.T, f, M), bins), fourfold(lambda times: paired(weights, times)), "(A.67)")


def pinwheel(n_1, n_2):
    """Whether the density (A.63) is not 0."""
    return not (n_2 > n_1 >= 0 or -n_1 < n_2 <= 0 or n_2 < n_1 <= 0 or -n_1 > n_2 >= 0)


def two_quadrants(n_1, n_2):
    """Another half of the plane, which gives normal marginals too, but correlated ones."""
    return bool(n_1 * n_2 > 0)


@proof("A.63", steps=["A.62"], twins=[vary(support=two_quadrants)])
def normal_marginals_without_a_normal_law(support=pinwheel):
    """Both variables of (A.63) are standard normal and they are uncorrelated, yet a fourth moment breaks (A.66)."""
    particular("the example as printed")
    x, t, angle = sp.Symbol("x", positive=True), sp.Symbol("t", real=True), sp.Symbol("angle", real=True)
    bell = sp.integrate(sp.exp(-(t**2) / 2), t)
    cuts = [bell.subs(t, edge) for edge in (-sp.oo, -x, 0, x, sp.oo)]  # the support changes only there
    for sign, order in product((1, -1), repeat=2):
        inside = [support(*(2 * sign, other)[::order]) for other in (-3, -1, 1, 3)]
        mass = sum(high - low for low, high, kept in zip(cuts, cuts[1:], inside, strict=False) if kept)
        equal(mass * sp.exp(-(x**2) / 2) / sp.pi, sp.exp(-(x**2) / 2) / sp.sqrt(2 * sp.pi), "a marginal density")

    def moment(power):
        """E{n₁^power·n₂} in polar coordinates, octant by octant."""
        radial = 2 ** sp.Rational(power + 1, 2) * sp.gamma(sp.Rational(power + 3, 2)) / sp.pi
        around = -(sp.cos(angle) ** (power + 1)) / (power + 1)
        equal(around.diff(angle), sp.cos(angle) ** power * sp.sin(angle), "the antiderivative")
        middles = [(2, 1), (1, 2), (-1, 2), (-2, 1), (-2, -1), (-1, -2), (1, -2), (2, -1)]
        kept = [n * sp.pi / 4 for n, point in enumerate(middles) if support(*point)]
        return radial * sum(around.subs(angle, start + sp.pi / 4) - around.subs(angle, start) for start in kept)

    equal(moment(1), 0, "they are uncorrelated")
    differ(moment(3), 0, "for a joint normal law E{n₁³·n₂} would be 0")
