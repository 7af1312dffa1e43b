"""Appendix A.10: how much of a joint normal law the variances of Φ̂ and Ψ̂ need."""

from itertools import product

import numpy as np
import sympy as sp

from derivations import claim, equal, plant, proof, symbols, vary
from derivations.algebra import same
from rkm_ref.reference import spectra
from rkm_ref.reference.numbers import roots_of_unity
from rkm_ref.reference.theory import moments


def pinwheel(n_1, n_2):
    """Whether the density (A.63) is not 0."""
    return not (n_2 > n_1 >= 0 or -n_1 < n_2 <= 0 or n_2 < n_1 <= 0 or -n_1 > n_2 >= 0)


def two_quadrants(n_1, n_2):
    """Another half of the plane, which gives normal marginals too, but correlated ones."""
    return bool(n_1 * n_2 > 0)


@proof("A.63", steps=["A.62"], given="the example as printed", twins=[vary(support=two_quadrants)])
def normal_marginals_without_a_normal_law(support=pinwheel):
    """Both variables of (A.63) are standard normal and they are uncorrelated, yet a fourth moment breaks (A.66)."""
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
    claim(moment(3) != 0, "for a joint normal law E{n₁³·n₂} would be 0")


@proof(
    *("A.64", "A.67"),
    steps=["A.65"],
    given="every real window and all second moments; M = 4, F = 2, three choices of the four bins",
    twins=[
        plant(moments.moment_products, "E(N_2, N_4).conjugate()", "E(N_2, N_4)"),
        plant(spectra.windowed_spectrum, "-mu * ", "mu * "),
    ],
)
def four_samples_at_a_time():
    """If every four samples of the noise obey (A.66), then so do any four of its windowed spectral values."""
    F = 2
    n, f, loads = symbols("n", F), symbols("f", F, real=True), symbols("load", F, 2 * F)
    roots = roots_of_unity(4, n)

    def E(a, b):
        """E{a·b} of two linear forms, where n = loads·(real white sources) has any second moments."""
        slopes = [
            sum(x.coeff(n[k]) * loads[k] + x.coeff(n[k].conjugate()) * np.conj(loads[k]) for k in range(F))
            for x in (a.expand(), b.expand())
        ]
        return slopes[0] @ slopes[1]

    def paired(variables):
        return moments.fourth_moment(moments.moment_products(E, variables))

    for bins in ((2, 1, 3, 0), (1, 1, 3, 3), (0, 0, 0, 0)):
        N = [spectra.windowed_spectrum(n, f, mu, roots) for mu in bins]
        product_in_time = mean = 0
        for k in map(list, product(range(F), repeat=4)):
            weight = np.prod(f[k]) * roots[-np.dot([1, -1, 1, -1], np.multiply(bins, k)) % 4]
            product_in_time += weight * n[k[0]] * n[k[1]].conjugate() * n[k[2]] * n[k[3]].conjugate()
            mean += weight * paired(n[k])
        product_of_spectra = N[0] * N[1].conjugate() * N[2] * N[3].conjugate()
        same(product_of_spectra, product_in_time, "(A.64)")
        same(mean, paired(N), "(A.67)")
