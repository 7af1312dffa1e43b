"""§4.1: the variances of the impulse responses, and the inequality that the monograph leaves open."""

import numpy as np

from derivations import equal, inherent, plant, proof, symbols
from derivations.proofs.ch03.disturbance import slack
from derivations.proofs.common import (
    centering,
    comb_weight,
    measured_spectra,
    norm_squared,
    on_side_lines,
    outer,
    true_spectra,
    two_periods_and_bins,
)
from derivations.prover.sums import Law, array, concatenate, index, periodic, roots, run, size, table, turn
from rkm_ref.reference import impulse, variances
from rkm_ref.reference.numbers import abs_squared
from rkm_ref.reference.theory import system_model


class Tap:
    """Any tap [k, κ] of any real multiple of h plus any of h*, for any excitation.

    The rows Ĉ_n(μ) of (3.41) are free vectors. By (8.5) and (8.6), a step of M/K_H bins only permutes them.
    """

    def __init__(self):
        (self.K_H, self.K_Phi, self.M), self.L = two_periods_and_bins(), size("L", 3, 2)
        self.k, self.kappa, self.one_perp = index("k"), index("kappa"), centering(self.L)
        self.factors = [array(f"factor {branch}", real=True) for branch in range(2)]
        self.rows = [array(f"C {branch}", periodic(self.M), self.L) for branch in range(2)]

    def C_n(self, mu):
        """For each branch, its K_H rows."""
        return [table(lambda i, x=x: x[(mu + i * self.M / self.K_H) % self.M], self.K_H) for x in self.rows]

    def error(self, N):
        """(4.1) applied to the errors N_f·Ĉ_nᴴ/(L − 1) of Ĥ, (3.17)."""

        def at_bin(mu):
            return sum(C.conjugate() @ N[mu] * x for C, x in zip(self.C_n(mu), self.factors, strict=True)) / (
                self.L - 1
            )

        return run(impulse.tap, table(at_bin, self.M), self.k, self.kappa, roots(self.M))

    def stated(self, Phi, Psi):
        """(4.2.a) and (4.2.b) for the spectra Phi(μ₁, μ₂) and Psi(μ₁, μ₂)."""
        M, K_Phi = self.M, self.K_Phi
        w = run(impulse.selector, self.K_H, self.kappa, self.factors, roots(M))

        def apply(formula, other_rows, density):
            def gain(mu, line):
                other = other_rows(mu + line * M / K_Phi)
                return run(variances.transfer_gain, concatenate(self.C_n(mu)), other, self.one_perp)

            return run(formula, w, table(gain, M / self.K_H, K_Phi), on_side_lines(density, M, K_Phi), self.k, roots(M))

        return (
            apply(impulse.variance, lambda nu: concatenate(self.C_n(nu)), Phi),
            apply(impulse.pseudo_variance, lambda nu: concatenate(self.C_n(-nu)).conjugate(), Psi),
        )


@proof(
    *("4.2", "4.3"),
    for_all="L, M, K_H, K_Φ",
    given="every tap and excitation, noise without leakage; (4.3) as corrected in the errata",
    twins=[
        plant(impulse.selector, "np.arange(K_H) * kappa", "-np.arange(K_H) * kappa"),
        plant(impulse.pseudo_variance, "np.conj(w)", "w"),
        plant(impulse._double_sum, "-line * k", "line * k"),
    ],
)
def tap_variances():
    """(4.2) at the true spectra is the variance and the pseudo-variance of a tap. It is linear in Φ̂ and Ψ̂, so at the
    measured spectra it is unbiased."""
    tap = Tap()
    law = Law(records=tap.L, combs=tap.M / tap.K_Phi)
    N = law.spectrum("N", tap.M)
    error, (var, cov) = tap.error(N), tap.stated(*true_spectra(law, N))
    equal(var, law.mean(abs_squared(error)), "(4.2.a)")
    equal(cov, law.mean(error**2), "(4.2.b)")


@proof(
    "4.2",
    for_all="L, M, K_H, K_Φ",
    given="every tap, all records; Φ̂ and Ψ̂ of (3.34), with (3.33)",
    twins=[plant(impulse.pseudo_variance, "np.conj(w)", "w"), plant(impulse._double_sum, "-line * k", "line * k")],
)
def tap_variance_bounds_pseudo_variance():
    """The conjecture of §4.1 is true: var ≥ |cov|, since |t|²·var − Re(t²·cov) is a sum of squares for every t."""
    tap, t = Tap(), array("t")
    M, K_H, K_Phi = tap.M, tap.K_H, tap.K_Phi
    N_hat, weight = array("N", periodic(M), tap.L), comb_weight(M, K_Phi)
    var, cov = tap.stated(*measured_spectra(N_hat, weight))
    twiddles = table(lambda i: turn(-i * tap.kappa / K_H), K_H)

    def term(c, line):
        mu = c + line * M / K_Phi
        weights = sum(twiddles @ C.conjugate() * x for C, x in zip(tap.C_n(mu), tap.factors, strict=True))
        return outer(weights, N_hat[mu % M]) * turn(mu * tap.k / M) * t / (M * (tap.L - 1))

    def Z(c):
        return table(lambda line: term(c, line), K_Phi).sum(axis=0)

    squares = table(lambda c: norm_squared(Z(c) - Z(-c).conjugate()) * weight(c) / 2, M / K_Phi).sum()
    equal(slack(var, cov, t), squares, "the certificate")


@proof(
    "2.1",
    for_all="z, S",
    given="any joint law of the four real estimates",
    twins=[
        plant(impulse.real_responses, "(difference, j)", "(difference, -j)"),
        plant(impulse.real_responses, "turn**2", "1"),
    ],
)
def four_real_responses():
    """The real responses are (2.1) solved, and their variances follow from the moments of h + h* and h − h*."""
    inherent(responses=4, taps=1)
    real, S = symbols("z", 4, 1, real=True), symbols("S", 4, 4, real=True)
    h, h_conj = system_model.complex_responses(*real)

    def moments(x):
        """The value, variance and pseudo-variance of a linear form in the four, whose covariance is S + Sᵀ."""
        slopes = np.array([x[0].diff(z) for z in real[:, 0]])
        return np.array([x[0], slopes @ (S + S.T) @ np.conj(slopes), slopes @ (S + S.T) @ slopes])

    found = impulse.real_responses(moments(h + h_conj), moments(h - h_conj))
    for name, x in zip(("alpha", "beta", "gamma", "delta"), real, strict=True):
        equal(found[name], moments(x)[:2], name)
