"""§4.2: the correlation sequences, the variances that the monograph only sketches, and its open inequality."""

from itertools import product

import numpy as np
import sympy as sp

from derivations import plant, proof, symbols
from derivations.algebra import AllSizes, Noise, norm_squared, real_part, same
from derivations.ch04_impulse import Residuals, outer
from rkm_ref.model import Model
from rkm_ref.reference import correlation
from rkm_ref.reference.numbers import herm, roots_of_unity
from rkm_ref.reference.theory import noise_model
from rkm_ref.result.sequences import lags


def short_correlation(M, K_Phi, F):
    """Any cyclostationary E{n(a)·n(b)*}, or E{n(a)·n(b)}, that is 0 for |a − b| ≥ M/2."""
    return np.array(
        [[sp.Symbol(f"r({a - b},{b % K_Phi})") * int(2 * abs(a - b) < M) for b in range(F)] for a in range(F)]
    )


def recovered(R, f, M, K_Phi, k, kappa):
    """The double sum of (4.5), at the true spectrum that the window makes of R."""
    share = correlation.comb_shares(noise_model.windowed_density(R, f, M, K_Phi), roots_of_unity(M, R))
    return sum(share(c, k + kappa, k) for c in range(M // K_Phi))


@proof(
    "4.4",
    "4.5",
    given="every real window; (M, K_Φ, F) = (4, 4, 6), (3, 1, 4), (4, 2, 5); k as corrected in the errata",
    twins=[
        plant(correlation.comb_shares, "-steps * b", "steps * b"),
        plant(correlation.window_autocorrelation, "range(k, ", "range(0, "),
    ],
)
def sequences_are_unbiased():
    """At the true spectra (2.39) and (2.50), the double sum of (4.5) is d_k(κ) times the true correlation. It is
    linear, so it keeps the lack of bias of Φ̂ and Ψ̂."""
    for M, K_Phi, F in ((4, 4, 6), (3, 1, 4), (4, 2, 5)):
        R, f = short_correlation(M, K_Phi, F), symbols("f", F, real=True)
        for k, kappa in product(range(K_Phi), lags(M)):
            true = correlation.window_autocorrelation(f, M, K_Phi, k, kappa) * sp.Symbol(f"r({kappa},{k})")
            same(recovered(R, f, M, K_Phi, k, kappa), true, "(4.5)")


# A model, k and κ. Together they have combs that are their own mirror images and combs that are not.
PLACES = ((Model(4), 0, 1), (Model(4, K_Phi=2), 1, -1), (Model(6, K_Phi=2), 0, 1), (Model(3, K_Phi=3), 1, 1))
SIZES = "φ̂ and ψ̂ at one lag each of (M, K_Φ) = (4, 1), (4, 2), (6, 2), (3, 3)"


def stated(data, k, kappa, complementary):
    """The reference's value, variance and pseudo-variance, before the division by d_k(κ)."""
    M, K_Phi = data.model.M, data.model.K_Phi
    tables = [
        np.array([[X(mu, mu + i * data.combs) for i in range(K_Phi)] for mu in range(M)]) for X in (data.Phi, data.Psi)
    ]
    phi, psi = (correlation.comb_shares(table, roots_of_unity(M, table)) for table in tables)
    return correlation.moments(phi, psi, data.model, [data.nu(c) for c in range(M)], k, kappa, complementary)


@proof(
    "4.5",
    given=f"all L and K(μ), Gaussian noise without leakage; {SIZES}",
    twins=[
        plant(correlation.moments, "nu + 2", "nu + 1"),
        plant(correlation.moments, "own(-c, a, b)", "own(c, a, b)"),
        plant(correlation.pairings, "psi(c, b, b).conjugate()", "psi(c, b, b)"),
        plant(correlation.pairings, "phi(-c, b, b)", "phi(c, b, b)"),
    ],
)
def sequence_variances_are_unbiased():
    """The estimated variance and pseudo-variance of each correlation sequence have the true ones as their means."""
    for (model, k, kappa), complementary in product(PLACES, (False, True)):
        with AllSizes() as world:
            source = Noise(world, model, gaussian=True)
            value, var, cov = stated(Residuals(world, model, source.N), k, kappa, complementary)
            same([source.expect(var), source.expect(cov)], list(source.variances("x", value).values()), "the means")


@proof(
    "4.5",
    given=f"all L and K(μ) with a trace of V⊥ of 2 or more, all records; {SIZES}",
    twins=[
        plant(correlation.moments, "nu * paired", "(nu - 1) * paired"),
        plant(correlation.pairings, "phi(c, a, b) ** 2", "phi(c, b, a) ** 2"),
    ],
)
def sequence_variance_bounds_pseudo_variance():
    """The question that ends §4.2 has the answer yes. For every complex t, |t|²·var + Re(t²·cov) is a sum of squares
    over positive divisors, so var ≥ |cov|."""
    t = sp.Symbol("t")
    for (model, k, kappa), complementary in product(PLACES, (False, True)):
        with AllSizes() as world:
            data, M = Residuals(world, model, Noise(world, model).N), model.M
            _, var, cov = stated(data, k, kappa, complementary)
            roots, combs, B, squares = roots_of_unity(M, var), range(data.combs), [], 0
            x = {
                (c, time): sum(data.N_hat(mu) * roots[mu * time % M] for mu in range(c, M, data.combs)) / M
                for c, time in product(combs, (k, k + kappa))
            }
            for c in combs:
                second = x[-c % data.combs, k].conjugate() if complementary else x[c, k]
                A = outer(second, x[c, k + kappa]) * t / data.nu(c)
                B.append(A + herm(A))
            for c in combs:
                Z, nu = B[c] + B[-c].T, data.nu(c)
                divisor = 4 * nu * (nu - 1) * (nu + 1 + int(model.is_self_mirrored(c)))
                squares += norm_squared(Z * nu - data.V_perp(c) * np.trace(Z)) / divisor
            same(t * t.conjugate() * var + real_part(t**2 * cov), squares, "the certificate")
