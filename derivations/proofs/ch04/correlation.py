"""§4.2: the correlation sequences, their variances, and the inequality that the monograph leaves open."""

from itertools import product

import numpy as np
import sympy as sp

from derivations import claim, equal, plant, proof, representative
from derivations.proofs.ch02.noise import Cyclostationary
from derivations.proofs.ch02.window_conditions import tie_autocorrelation
from derivations.proofs.common import comb_weight, measured_spectra, on_side_lines, period_and_bins, true_spectra
from derivations.prover import matrices
from derivations.prover.sums import Law, between, if_multiple, index, roots, run, size, table, total, turn
from rkm_ref.model import Model
from rkm_ref.reference import correlation
from rkm_ref.reference.numbers import herm


def share(spectrum, c, a, b):
    """The reference's share of comb c in the double sum of (4.5), at the times a and b."""
    M = spectrum.shape[0]
    return run(lambda spectrum, roots, *at: correlation.comb_shares(spectrum, roots)(*at), spectrum, roots(M), c, a, b)


@proof(
    *("4.4", "4.5"),
    for_all="M, F, K_Φ",
    given="every real window; k as corrected in the errata",
    twins=[
        plant(correlation.comb_shares, "-steps * b", "steps * b"),
        plant(correlation.window_autocorrelation, "range(k, ", "range(0, "),
    ],
)
def sequences_are_unbiased():
    """At the true spectra (2.39) and (2.50), the double sum of (4.5) is d_k times the true correlation, summed over
    the lags κ + n·M. Of these only n = 0 lies within ±M/2. The sum is linear, so it keeps the lack of bias of Φ̂ and
    Ψ̂."""
    noise, k, kappa = Cyclostationary(), index("k"), index("kappa")
    M, Phi = noise.M, noise.windowed_density()
    found = total(lambda c: share(Phi, c, k + kappa, k), M / noise.K_Phi)
    equal(found, noise.aliased(k, kappa, noise.K_Phi), "(4.5)")
    lag, alias = (between(name, (1 - M) / 2, (M - 1) / 2) for name in ("lag", "alias"))
    claim((alias - lag).lies_within(-M, M, strictly=True) or None, "two short lags are less than M apart")
    tie_autocorrelation()


@proof(
    "4.5",
    for_all="L, M, K_Φ",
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
        equal(share(measured, c, a, b), x(c, a) @ second(c) * weight(c), "the measured share")
        moment = law.mean(x(c, a)[0] * second(other)[0])
        equal(moment, share(true, c, a, b) * if_multiple(c - other, M / K_Phi), "the moments of two combs")


def on_comb(N, c, time, K_Phi):
    """Σ N(μ)·e^(j2πμ·time/M)/M over the bins μ of comb c."""
    M = N.shape[0]
    return table(lambda i: N[(c + i * M / K_Phi) % M] * turn((c + i * M / K_Phi) * time / M), K_Phi).sum(axis=0) / M


class Combs:
    """Two combs that are their own mirror images and two mirrored pairs, as abstract vectors x[c, time] and V⊥(c)."""

    def __init__(self, world):
        representative(
            "M, K_H, K_Φ",
            because="By `shares_are_products_of_combs` the value and both estimates are sums over the combs, so each "
            "claim is a sum over pairs of combs, and every kind of pair occurs among six.",
        )
        self.world, self.model = world, Model(6)
        self.source = matrices.Noise(world, self.model, gaussian=True)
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
    for_all="L",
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
        with matrices.AllSizes() as world:
            combs = Combs(world)
            value, var, cov = combs.stated(complementary)
            true = list(combs.source.variances("x", value).values())
            equal([combs.source.expect(var), combs.source.expect(cov)], true, "the means")


@proof(
    "4.5",
    for_all="L",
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
        with matrices.AllSizes() as world:
            combs, B, squares = Combs(world), [], 0
            _, var, cov = combs.stated(complementary)
            for c in range(combs.model.M):
                second = combs.x(-c, 0).conjugate() if complementary else combs.x(c, 0)
                A = herm(second.as_row()) @ combs.x(c, 1).as_row() * t / combs.nu(c)
                B.append(A + herm(A))
            for c in range(combs.model.M):
                Z, nu = B[c] + B[-c].T, combs.nu(c)
                divisor = 4 * nu * (nu - 1) * (nu + 1 + int(combs.model.is_self_mirrored(c)))
                squares += matrices.norm_squared(Z * nu - combs.V_perp(c) * np.trace(Z)) / divisor
            equal(t * t.conjugate() * var + matrices.real_part(t**2 * cov), squares, "the certificate")
