"""§2.3: the densities of cyclostationary noise, and what a window makes of them.

The correlation r is free in every element, so it stands for E{n·n*} and for E{n·n} alike, and each proof of a formula
for Φ is one for Ψ. Its lags are bounded, which makes every density a polynomial in z = e^(jΩ).
"""

from functools import cache

import numpy as np
import sympy as sp

from derivations import equal, plant, proof, symbols, vary
from derivations.ch02_common import Ensemble, any_window, dtft, expand, turn, z
from rkm_ref.reference import spectra
from rkm_ref.reference.correlation import window_autocorrelation
from rkm_ref.reference.numbers import abs_squared, herm, roots_of_unity
from rkm_ref.reference.theory import noise_model as theory

Omega = sp.Symbol("Omega", real=True)


def correlation(K_Phi, D):
    return symbols("r", K_Phi, 2 * D + 1)


def powers(polynomial):
    """The coefficients of an expanded polynomial in z and 1/z, by exponent."""
    terms = {}
    for term in sp.Add.make_args(polynomial):
        coefficient, exponent = term.as_coeff_exponent(z)
        if coefficient.has(z) or not exponent.is_Integer:
            raise ValueError(f"{term} is not a whole power of z")
        terms[exponent] = terms.get(exponent, 0) + coefficient
    return terms


def circle_mean(a, b):
    """∫ a·b dΩ/2π over a period."""
    of_b = powers(sp.expand(b))
    return sum(coefficient * of_b.get(-exponent, 0) for exponent, coefficient in powers(sp.expand(a)).items())


@cache
def _antiderivative(frequency):
    return sp.Lambda(Omega, sp.integrate(sp.exp(sp.I * frequency * Omega), Omega))


@cache
def _mean_of_wave(frequency, centre, M):
    integral = _antiderivative(frequency)(centre + sp.pi / M) - _antiderivative(frequency)(centre - sp.pi / M)
    return sp.expand_complex(integral * M / (2 * sp.pi))


def bin_mean(polynomial, mu, M):
    """∫ dΩ·M/2π over 2πμ/M ± π/M."""
    return sum(c * _mean_of_wave(n, 2 * sp.pi * mu / M, M) for n, c in powers(sp.expand(polynomial)).items())


def seen_through(f, r, mu, nu, M, line):
    """One line's share of the last integral of (2.39), for the bins μ and ν. F(·)* is F(−·), as in (2.50)."""
    weight = dtft(f, z) * dtft(f, turn(line, len(r)) * turn(mu - nu, M) / z)
    return circle_mean(weight, theory.line_strengths(r, turn(mu, M) / z)[line]) / M


@proof(
    "2.34",
    "2.45",
    "2.54",
    given="every correlation with lags up to 2; K_Φ = 1, 2, 3, 4",
    twins=[
        plant(theory._harmonics, "[np.outer", "[-np.outer"),
        plant(theory.density_at, "z**-kappa", "z**kappa"),
        plant(theory.correlation_matrix, "k_2 % K_Phi", "k_1 % K_Phi"),
    ],
)
def the_density_lies_on_lines():
    """The impulse lines have the correlation sequence as their Fourier coefficients, so they are the distribution
    (1.2) or (1.4), and (2.54) inverts it."""
    for K_Phi in (4, 3, 2, 1):
        r = correlation(K_Phi, 2)
        lines, R = expand(theory.line_strengths(r, z)), theory.correlation_matrix(r, K_Phi + 6)
        for k_2 in range(3, 3 + K_Phi):
            for k_1 in range(k_2 - 3, k_2 + 4):
                # On line i, Ω₂ = Ω₁ + 2π·i/K_Φ.
                inverse = sum(circle_mean(z ** (k_1 - k_2) * turn(-i * k_2, K_Phi), lines[i]) for i in range(K_Phi))
                equal(inverse, R[k_1, k_2])


@proof(
    "2.37",
    "2.40",
    "2.55",
    given="every correlation with lags up to M; (M, K_Φ) = (4, 4), (4, 2), (3, 1)",
    twins=[
        plant(theory.bin_average, "math.sin(math.pi", "math.sin(2 * math.pi"),
        plant(theory.total_power, "[-np.outer", "[np.outer"),
    ],
)
def bin_averages():
    """Both integrals of (2.37) give the coded bin average, Φ̄ is the average of one line over its bin (the corrected
    (2.40)), and the Φ̄ add up to the noise power at each time."""
    for M, K_Phi in ((4, 4), (4, 2), (3, 1)):
        r = correlation(K_Phi, M)
        Phi_bar = expand(theory.stepped_spectrum(r, M))
        equal(theory.total_power(Phi_bar), r[:, M], "(2.55)")
        density, lines = theory.density_at(r, z), expand(theory.line_strengths(r, z))
        for mu in range(M):
            average = theory.bin_average(r, mu, M)
            equal(average, [bin_mean(x, mu, M) for x in density], "the first form of (2.37)")
            equal(average, [bin_mean(x, 0, M) for x in theory.density_at(r, turn(mu, M) / z)], "the second form")
            # With K_Φ ≤ M the square of (2.40) meets one line, along its diagonal.
            equal(Phi_bar[mu], [bin_mean(line, mu, M) for line in lines], "(2.40)")


@proof(
    "2.39",
    "2.50",
    given="every real window of F samples, all noise for the definition and lags up to 1 for the integral; "
    "(M, K_Φ, F) = (4, 4, 3), (2, 1, 3), (4, 2, 5)",
    twins=[
        plant(theory.windowed_density, "mu + i * (M", "mu - i * (M"),
        plant(theory.bin_moments, "(f * roots[exponents % M]).T", "(f * roots[-exponents % M]).T"),
    ],
)
def the_window_weights_the_lines():
    """The coded Φ̃ and Ψ̃ are the expectations of N_f·N_f*/M and N_f·N_f/M, and equal the lines integrated against
    two shifted copies of the window's spectrum."""
    for M, K_Phi, F in ((4, 4, 3), (2, 1, 3), (4, 2, 5)):
        ensemble = Ensemble()
        f, r, n = any_window(M, F), correlation(K_Phi, 1), ensemble.centred(ensemble.variables("n", F))
        N = [spectra.windowed_spectrum(n, f, mu, roots_of_unity(M, f)) for mu in range(M)]
        Phi = theory.windowed_density(ensemble.covariance(n, n), f, M, K_Phi)
        Psi = theory.windowed_density(ensemble.covariance(n, np.conj(n)), f, M, K_Phi)
        on_lines = theory.windowed_density(theory.correlation_matrix(r, F), f, M, K_Phi)
        for mu, i in np.ndindex(M, K_Phi):
            nu = (mu + i * M // K_Phi) % M
            equal(Phi[mu, i], ensemble.mean(N[mu] * N[nu].conjugate()) / M, "the definition of Φ̃")
            equal(Psi[mu, i], ensemble.mean(N[mu] * N[-nu]) / M, "the definition of Ψ̃")
            equal(on_lines[mu, i], sum(seen_through(f, r, mu, nu, M, line) for line in range(K_Phi)), "the integral")


@proof(
    "2.42",
    "2.52",
    given="all noise, every real window; M = K_Φ = 4, F = 5",
    twins=[plant(theory.bin_moments, "(f * roots[exponents % M]).T", "(f * roots[-exponents % M]).T")],
)
def symmetries_of_the_spectra():
    """A Hermitian correlation matrix makes Φ̃ Hermitian, and a symmetric complementary one gives Ψ̃ its symmetry."""
    M, A, f = 4, symbols("A", 5, 5), any_window(4, 5)
    Phi, Psi = (expand(theory.windowed_density(R, f, M, M)) for R in (A + herm(A), A + A.T))
    for mu, i in np.ndindex(M, M):
        equal(Phi[(mu + i) % M, -i], Phi[mu, i].conjugate(), "(2.42)")
        equal(Psi[(mu + i) % M, -i], Psi[-mu, -i], "(2.52)")


@proof(
    "2.43",
    "2.53",
    given="all noise from 3 uncorrelated real sources; M = K_Φ = F = 4, the rectangle",
    twins=[plant(theory.windowed_density, "mu + i * (M", "-mu + i * (M"), vary(mirror=1)],
)
def bounds_on_the_spectra(mirror=-1):
    """The right side of each bound less its left side is a sum of squared magnitudes (Lagrange's identity)."""
    M, N = 4, symbols("N", 4, 3)  # N_f(μ) = N[μ]·sources
    factor = np.array([[turn(mu * k, M) for mu in range(M)] for k in range(M)]) @ N / M
    f = np.full(M, sp.S.One)
    Phi, Psi = (expand(theory.windowed_density(expand(factor @ other), f, M, M)) for other in (herm(factor), factor.T))

    def squares(a, b):
        return sum(abs_squared(a[s] * b[t] - a[t] * b[s]) for s in range(3) for t in range(s)) / M**2

    for mu, i in np.ndindex(M, M):
        nu = (mu + i) % M
        equal(Phi[mu, 0] * Phi[nu, 0] - abs_squared(Phi[mu, i]), squares(N[mu], N[nu]), "(2.43)")
        equal(Phi[mu, 0] * Phi[mirror * nu, 0] - abs_squared(Psi[mu, i]), squares(N[mu], np.conj(N[-nu])), "(2.53)")


@proof(
    "2.56",
    "2.57",
    given="every real window of F samples, every correlation with lags up to M; (M, K_Φ, F) = (3, 3, 4), (2, 1, 5), "
    "(4, 2, 5). The size of what is neglected for K_Φ > 1 is measured, not bounded",
    twins=[plant(theory.total_power, "[-np.outer", "[np.outer"), plant(theory.total_power, "/ M", "/ K_Phi")],
)
def the_spectra_add_up_to_the_power():
    """With only each line's own share kept, the sum is Σ d(κM)·r(k, κM), which (I-2.20) makes the power r(k, 0). With
    nothing neglected it is the same with the d_k of (4.4) for d, so it is exact for K_Φ = 1."""
    for M, K_Phi, F in ((3, 3, 4), (2, 1, 5), (4, 2, 5)):
        f, r = any_window(M, F), correlation(K_Phi, M)
        own = [[seen_through(f, r, mu, mu + i * M // K_Phi, M, i) for i in range(K_Phi)] for mu in range(M)]
        kept = theory.total_power(expand(np.array(own)))
        lags = (-M, 0, M)
        equal(kept, sum(r[:, M + lag] * window_autocorrelation(f, M, 1, 0, lag) for lag in lags), "the own shares")
        whole = theory.total_power(expand(theory.windowed_density(theory.correlation_matrix(r, F), f, M, K_Phi)))
        for k in range(K_Phi):
            equal(whole[k], sum(r[k, M + lag] * window_autocorrelation(f, M, K_Phi, k, lag) for lag in lags), "all")
