"""No estimated pseudo-variance exceeds its variance: (3.36), (3.59), (3.62) and (A.49)–(A.55), by sums of squares.

A claim x ≥ |z| is shown as the identity |ω|²·x − Re(ω²·z) = a sum of squares, for a free complex ω. With |ω| = 1 and
the phase that makes ω²·z real and positive, the left side is x − |z|.
"""

import numpy as np
import sympy as sp

from derivations import assumes, equal, plant, proof
from derivations.proofs.ch03.spectra import CIRCULAR, SELF_MIRRORED, bin_1_stands_for_all, symmetric_projectors
from derivations.prover.matrices import AllSizes, L, M, norm_squared, real_part
from derivations.prover.scope import CIRCULAR_BIN, SELF_MIRRORED_BIN
from rkm_ref.reference import estimator, noise, tables, variances
from rkm_ref.reference.numbers import abs_squared, herm

omega = sp.Symbol("omega")
# The trace of V⊥, L − 1 − K(μ). The estimates need a ≥ 2.
a = sp.Symbol("a", positive=True)


def slack(x, z):
    """|ω|²·x − Re(ω²·z)."""
    return abs_squared(omega) * x - real_part(omega**2 * z)


def imaginary(A):
    """j times the imaginary part of ω·A."""
    return (A * omega - np.conj(A * omega)) / 2


def outer(X, Y):
    return X.as_row().T @ Y.as_row()


def wedge(X, Y):
    """The matrix of all 2×2 minors of the rows X and Y, each of them twice."""
    return outer(X, Y) - outer(Y, X)


def residuals(m, mu, nu):
    """For Φ̂(μ, ν) and Ψ̂(μ, ν): the name, the value, the other bin, and X and Y with value = X·Yᵀ/(M·a)."""
    X, Y_Phi, Y_Psi = (noise.residual(m.Y(x), m.V_perp(x)) for x in (mu, nu, -nu))
    return [("Phi", m.Phi(mu, nu), nu, X, np.conj(Y_Phi)), ("Psi", m.Psi(mu, nu), -nu, X, Y_Psi)]


@proof(
    "3.36",
    for_all="L, M",
    given="(3.33)",
    twins=[
        plant(noise.power_spectrum, "herm(residual(Y_2, V_perp_2))", "residual(Y_2, V_perp_2)"),
        plant(noise.complementary_spectrum, "(M * trace", "(-1 + M * trace"),
    ],
)
def cauchy_schwarz():
    """Φ̂(μ, μ)·Φ̂(ν, ν) − |Φ̂(μ, ν)|² is a sum of squared 2×2 minors of the residuals, and likewise for Ψ̂."""
    with AllSizes() as world:
        P, Y_1, Y_2 = world.projector("P", a), world.vector("Y1"), world.vector("Y2")
        for form, P_2, second in ((noise.power_spectrum, P, np.conj), (noise.complementary_spectrum, P.T, lambda x: x)):
            powers = noise.power_spectrum(Y_1, P, Y_1, P, M) * noise.power_spectrum(Y_2, P_2, Y_2, P_2, M)
            minors = wedge(noise.residual(Y_1, P), np.conj(second(noise.residual(Y_2, P_2))))
            gap = powers - abs_squared(form(Y_1, P, Y_2, P_2, M))
            equal(gap, norm_squared(minors) / (2 * (M * a) ** 2), form.__name__)


@proof(
    "3.62",
    for_all="L",
    steps=["3.36"],
    given="(3.33), and a V⊥ of trace 2 or more",
    twins=[
        plant(tables.coefficients_K_to_P, '"K": 1 / (1 - a * b)', '"K": 1 / (a * b - 1)'),
        plant(variances.circular_variances, "Phi(-nu, -nu)", "Phi(nu, nu)"),
    ],
)
def circular_bins():
    """At a bin that is not self-mirrored, the pseudo-variance of x = Φ̂ or Ψ̂ is x²/(a + 1), and the variance exceeds
    its modulus by a/(a² − 1) times the squares of (3.36)."""
    bin_1_stands_for_all()
    assumes(CIRCULAR_BIN)
    with AllSizes() as world:
        m = symmetric_projectors(world, CIRCULAR, a)[1]
        reported = estimator._noise_at(m, 1)
        for i, nu in enumerate(m.side_lines(1)):
            for name, value, _, X, Y in residuals(m, 1, nu):
                squares = norm_squared(wedge(X, np.conj(Y))) / (2 * (CIRCULAR.M * a) ** 2)
                equal(reported[f"{name}_cov"][i], value**2 / (a + 1), f"{name}_cov")
                equal(reported[f"{name}_var"][i] - abs_squared(value) / (a + 1), squares * a / (a**2 - 1), name)


def both_sides(X, Y, a):
    """The last line of (A.55): the left side, and the number whose modulus is the right side."""
    left = a * norm_squared(X) * norm_squared(Y) + a * abs_squared(X @ herm(Y)) - 2 * abs_squared(X @ Y)
    return left, (a - 2) * (X @ Y) ** 2 + a * (X @ X) * (Y @ Y)


@proof(
    "3.59",
    for_all="L",
    steps=["3.57"],
    given="(3.33), and a V⊥ of trace 2 or more",
    twins=[
        plant(tables.coefficients_A_to_J, '"D": (i * n * o - 2', '"D": (i * n * o + 2'),
        plant(variances.self_mirrored_variances, "Psi(nu, -nu).conjugate()", "Psi(nu, -nu)"),
        plant(variances.self_mirrored_variances, "abs_squared(Phi(mu, -nu))", "abs_squared(Phi(mu, nu))"),
    ],
)
def self_mirrored_bins():
    """At a self-mirrored bin, α times the variance and the pseudo-variance are the two sides of (A.55). Their gap is a
    single squared norm: that of Im ω·(XᵀY + YᵀX), less its part along V⊥."""
    bin_1_stands_for_all()
    assumes(SELF_MIRRORED_BIN)
    alpha = SELF_MIRRORED.M**2 * a**2 * (a - 1) * (a + 2)
    with AllSizes() as world:
        m = symmetric_projectors(world, SELF_MIRRORED, a)[1]
        reported = estimator._noise_at(m, 1)
        for i, nu in enumerate(m.side_lines(1)):
            for name, _, _, X, Y in residuals(m, 1, nu):
                var, cov = alpha * reported[f"{name}_var"][i], alpha * reported[f"{name}_cov"][i]
                equal([var, cov], both_sides(X, Y, a), f"α times the estimates for {name}")
                J = imaginary(outer(X, Y) + outer(Y, X))
                equal(slack(var, cov), a * norm_squared(J - m.V_perp(1) * (np.trace(J) / a)), f"the gap for {name}")


@proof(
    "3.44",
    "3.48",
    for_all="L",
    given="(3.33)",
    twins=[
        plant(variances.transfer_pseudo_variance, "(C_n @ C_n).conjugate()", "(C_n @ C_n)"),
        plant(variances.disturbance_pseudo_covariance, "(len(C_U_1) - 1)", "len(C_U_1)"),
    ],
)
def linear_estimates():
    """At a self-mirrored bin, the estimated variance of Ĥ or Û exceeds the modulus of its pseudo-variance by a sum of
    squares, whatever the weights Ĉ_n or Ĉ_U."""
    assumes(SELF_MIRRORED_BIN)
    with AllSizes() as world:
        P, Y, C, one_perp = world.projector("P", a, real=True), world.vector("Y"), world.vector("C"), world.one_perp()
        Phi, Psi = noise.power_spectrum(Y, P, Y, P, M), noise.complementary_spectrum(Y, P, Y, P, M)
        squares = 2 * norm_squared(imaginary(outer(np.conj(C), noise.residual(Y, P))))
        squares /= a * (L - 1) ** 2
        var = variances.transfer_variance(C, Phi, M, one_perp)
        equal(slack(var, variances.transfer_pseudo_variance(C, Psi, M, one_perp)), squares, "Ĥ")
        var = variances.disturbance_covariance(C, C, Phi, M)
        equal(slack(var, variances.disturbance_pseudo_covariance(C, C, Psi, M)), squares, "Û")
