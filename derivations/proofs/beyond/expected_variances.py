"""The variances averaged over a Gaussian excitation, and the Cramér–Rao bounds. The monograph has neither."""

import sympy as sp

from derivations import each, equal, plant, proof, symbols, vary
from rkm_ref.study import expected

L = sp.Symbol("L", integer=True, positive=True)


@proof("beyond:expected-variance", twins=[vary(sign=1)])
def gain_is_a_reciprocal_residual(sign=-1):
    """A diagonal element of (Ṽ·Ṽᴴ)⁻¹ is 1 over the squared length of what the other rows leave of its own."""
    for R in each("R", [2, 3, 4]):
        gram = sp.Matrix(symbols("G", R, R))
        others = gram[1:, 1:]
        left = gram[0, 0] * others.det() + sign * (gram[0, 1:] * others.adjugate() * gram[1:, 0])[0]
        equal(left, gram.det(), "the residual times the minor")


@proof(
    "beyond:expected-variance",
    for_all="n − R",
    given="that residual is χ² with n − R + 1 complex or real degrees of freedom, as it is for Gaussian rows",
    twins=[
        plant(expected.inverse_wishart_factor, "n - R - real", "n - R"),
        plant(expected.inverse_wishart_factor, "n - R - real", "n - R + 1 - real"),
    ],
)
def mean_of_the_gain():
    """The mean of that element is 1/(n − R) for n samples of R complex regressors, and 1/(n − R − 1) for real ones."""
    R, spare = (sp.Symbol(name, integer=True, positive=True) for name in ("R", "n − R"))
    x = sp.Symbol("x", positive=True)
    for real, parts in ((0, 2), (1, 1)):
        n = R + real + spare  # all n for which the mean exists
        shape, rate = sp.Rational(parts, 2) * (n - R + 1), sp.Rational(parts, 2)
        density = x ** (shape - 1) * sp.exp(-rate * x)
        total, of_reciprocal = (sp.integrate(sp.powsimp(density * g), (x, 0, sp.oo)) for g in (1, 1 / x))
        equal(sp.gammasimp(of_reciprocal / total), expected.inverse_wishart_factor(n, R, real), "the mean")


@proof(
    "beyond:cramer-rao",
    for_all="L",
    given="circular Gaussian noise, and an excitation of mean 0",
    twins=[
        plant(expected.transfer_bound, "/ L", "/ (L - 1)"),
        plant(expected.spectrum_variance, "/ dof", "/ (2 * dof)"),
    ],
)
def cramer_rao_bounds():
    """The inverse of the Fisher information of L records Y = H·Ṽ + U + N holds the stated bounds on H, U and Φ."""
    M, Phi = sp.symbols("M Phi", positive=True)
    for R in each("R", [1, 2]):
        # A quantity and its conjugate count as two variables, as in Wirtinger's calculus.
        H, H_bar, V, V_bar = (sp.Matrix(symbols(name, R)) for name in ("H", "Hbar", "V", "Vbar"))
        U, U_bar, Y, Y_bar, N, N_bar = sp.symbols("U Ubar Y Ybar N Nbar")
        covariance = sp.Matrix(symbols("C", R, R))
        likelihood = -sp.log(sp.pi * M * Phi) - (Y - H.dot(V) - U) * (Y_bar - H_bar.dot(V_bar) - U_bar) / (M * Phi)
        moments = {sp.S.One: 1, N * N_bar: M * Phi}
        moments |= {V[a] * V_bar[b]: M * covariance[a, b] for a in range(R) for b in range(R)}

        parameters, conjugates = [*H, U, *H_bar, U_bar, Phi], [*H_bar, U_bar, *H, U, Phi]
        curvature = sp.Matrix([[-likelihood.diff(a, b) for b in conjugates] for a in parameters])
        curvature = curvature.subs({Y: H.dot(V) + U + N, Y_bar: H_bar.dot(V_bar) + U_bar + N_bar})
        bound = (L * _mean(curvature, [*V, *V_bar, N, N_bar], moments)).inv()
        for a in range(R):
            equal(bound[a, a], expected.transfer_bound(Phi, covariance.inv()[a, a], L), "H")
        equal(bound[R, R], expected.transfer_bound(Phi, M, L), "U")
        equal(bound[-1, -1], expected.spectrum_variance(Phi**2, sp.S.Zero, L), "Φ")


def _mean(matrix, variables, moments):
    """The expectation of polynomials of degree 2. A product that `moments` lacks has the mean 0."""

    def of_entry(entry):
        polynomial = sp.Poly(sp.expand(entry), *variables)
        return sum(polynomial.coeff_monomial(product) * moment for product, moment in moments.items())

    return matrix.applyfunc(of_entry)
