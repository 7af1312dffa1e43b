"""Chapter 4: the variances of the impulse responses and of the correlation sequences, and its two open inequalities."""

from itertools import product

import numpy as np
import sympy as sp

from derivations import algebra, plant, proof
from derivations.all_sizes.common import (
    centering,
    comb_weight,
    measured_spectra,
    norm_squared,
    on_side_lines,
    outer,
    period_and_bins,
    true_spectra,
    two_periods_and_bins,
)
from derivations.all_sizes.disturbance import slack
from derivations.all_sizes.noise import share
from derivations.all_sizes.sums import (
    Law,
    array,
    concatenate,
    if_multiple,
    index,
    periodic,
    roots,
    run,
    same,
    size,
    table,
    turn,
)
from derivations.scope import representative
from rkm_ref.model import Model
from rkm_ref.reference import correlation, impulse, variances
from rkm_ref.reference.numbers import abs_squared, herm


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
    same(var, law.mean(abs_squared(error)), "(4.2.a)")
    same(cov, law.mean(error**2), "(4.2.b)")


@proof(
    "4.2",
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
    same(slack(var, cov, t), squares, "the certificate")


@proof(
    "4.5",
    given="all records, Φ̂ and Ψ̂ of (3.34) with (3.33); noise without leakage for the moments",
    twins=[plant(correlation.comb_shares, "-steps * b", "steps * b"), plant(correlation.comb_shares, "a - b", "a")],
)
def shares_are_products_of_combs():
    """Let x_c(a) be the inverse DFT of comb c alone. Its shares in φ̂ and ψ̂ are x_c(a)·x_c(b)ᴴ and x_c(a)·x_−c(b)ᵀ over
    the trace of V⊥, its true shares are the means of these products, and it is correlated with no comb but c and −c."""
    (K_Phi, M), L, a, b = period_and_bins("K_Φ"), size("L", 3, 2), index("a"), index("b")
    law, weight, c, other = Law(records=L, combs=M / K_Phi), comb_weight(M, K_Phi), index("c"), index("other")
    N = law.spectrum("N", M)

    def x(c, time):
        return on_comb(N, c, time, K_Phi)

    for i, second in enumerate((lambda c: x(c, b).conjugate(), lambda c: x(-c, b))):
        measured, true = (
            on_side_lines(forms[i], M, K_Phi) for forms in (measured_spectra(N, weight), true_spectra(law, N))
        )
        same(share(measured, c, a, b), x(c, a) @ second(c) * weight(c), "the measured share")
        moment = law.mean(x(c, a)[0] * second(other)[0])
        same(moment, share(true, c, a, b) * if_multiple(c - other, M / K_Phi), "the moments of two combs")


def on_comb(N, c, time, K_Phi):
    """Σ N(μ)·e^(j2πμ·time/M)/M over the bins μ of comb c."""
    M = N.shape[0]
    return table(lambda i: N[(c + i * M / K_Phi) % M] * turn((c + i * M / K_Phi) * time / M), K_Phi).sum(axis=0) / M


class Combs:
    """Two combs that are their own mirror images and two mirrored pairs, as abstract vectors x[c, time] and V⊥(c)."""

    def __init__(self, world):
        representative(
            "M, K_H, K_Φ",
            because="by `shares_are_products_of_combs` the value and both estimates are sums over the combs, so each "
            "claim is a sum over pairs of combs, and every kind of pair occurs among six",
        )
        self.world, self.model = world, Model(6)
        self.source = algebra.Noise(world, self.model, gaussian=True)
        places = product(range(self.model.M), range(2))
        self._x = {(c, time): self.source.vector(f"x({c},{time})", c) @ self.V_perp(c) for c, time in places}

    def nu(self, c):
        """The trace of V⊥, which is free for each pair of combs."""
        return sp.Symbol(f"nu{min(c % self.model.M, -c % self.model.M)}", positive=True)

    def V_perp(self, c):
        """Any projector with the symmetries (3.33)."""
        c, mirror = c % self.model.M, -c % self.model.M
        P = self.world.projector(f"P{min(c, mirror)}", self.nu(c), real=c == mirror)
        return P.conjugate() if mirror < c else P

    def x(self, c, time):
        return self._x[c % self.model.M, time]

    def stated(self, complementary):
        """The reference's value, variance and pseudo-variance between the times 1 and 0, before dividing by d_k(κ)."""

        def phi(c, a, b):
            return self.x(c, a) @ herm(self.x(c, b)) / self.nu(c)

        def psi(c, a, b):
            return self.x(c, a) @ self.x(-c, b) / self.nu(c)

        return correlation.moments(phi, psi, self.model, [self.nu(c) for c in range(self.model.M)], 0, 1, complementary)


@proof(
    "4.5",
    given="every lag and K(μ), Gaussian noise without leakage",
    twins=[
        plant(correlation.moments, "nu + 2", "nu + 1"),
        plant(correlation.moments, "own(-c, a, b)", "own(c, a, b)"),
        plant(correlation.pairings, "psi(c, b, b).conjugate()", "psi(c, b, b)"),
        plant(correlation.pairings, "phi(-c, b, b)", "phi(c, b, b)"),
    ],
)
def sequence_variances_are_unbiased():
    """The estimated variance and pseudo-variance of each correlation sequence have the true ones as their means."""
    for complementary in (False, True):
        with algebra.AllSizes() as world:
            combs = Combs(world)
            value, var, cov = combs.stated(complementary)
            true = list(combs.source.variances("x", value).values())
            algebra.same([combs.source.expect(var), combs.source.expect(cov)], true, "the means")


@proof(
    "4.5",
    given="every lag, all records, and any K(μ) that leaves V⊥ a trace of 2 or more",
    twins=[
        plant(correlation.moments, "nu * paired", "(nu - 1) * paired"),
        plant(correlation.pairings, "phi(c, a, b) ** 2", "phi(c, b, a) ** 2"),
    ],
)
def sequence_variance_bounds_pseudo_variance():
    """The question that ends §4.2 has the answer yes. For every complex t, |t|²·var + Re(t²·cov) is a sum of squares
    over positive divisors, so var ≥ |cov|."""
    t = sp.Symbol("t")
    for complementary in (False, True):
        with algebra.AllSizes() as world:
            combs, B, squares = Combs(world), [], 0
            _, var, cov = combs.stated(complementary)
            for c in range(combs.model.M):
                second = combs.x(-c, 0).conjugate() if complementary else combs.x(c, 0)
                A = herm(second.as_row()) @ combs.x(c, 1).as_row() * t / combs.nu(c)
                B.append(A + herm(A))
            for c in range(combs.model.M):
                Z, nu = B[c] + B[-c].T, combs.nu(c)
                divisor = 4 * nu * (nu - 1) * (nu + 1 + int(combs.model.is_self_mirrored(c)))
                squares += algebra.norm_squared(Z * nu - combs.V_perp(c) * np.trace(Z)) / divisor
            algebra.same(t * t.conjugate() * var + algebra.real_part(t**2 * cov), squares, "the certificate")
