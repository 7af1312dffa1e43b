"""Misprints in chapter 2."""

from functools import cache

import numpy as np
import sympy as sp

from derivations import equal, erratum, symbols
from derivations.errata.common import any_window, dtft, turn, z
from rkm_ref.reference.numbers import inverse
from rkm_ref.reference.theory import noise_model, system_model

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
    return circle_mean(weight, noise_model.line_strengths(r, turn(mu, M) / z)[line]) / M


@erratum(
    "text after (2.25)",
    labels=["2.25"],
    printed="multiply by the inverse from the left",
    right="from the right",
    changes_a_number=False,
)
def side_of_the_inverse(printed):
    """H(μ) is a row and stands left of the covariance matrix. The check solves a symbolic 2×2 system both ways."""
    H, C = symbols("H", 2), symbols("C", 2, 2)
    solution = inverse(C) @ (H @ C) if printed else system_model.best_coefficients(H @ C, C)
    equal([sp.cancel(element) for element in solution], H)


@erratum("(2.40)", labels=["2.40"], printed="last integrand Φ̀(Ω, μ̃)", right="Φ̀(2πμ/M − Ω, μ̃)", changes_a_number=True)
def integrand_without_its_bin(printed):
    """As printed the result does not depend on μ. The check compares both with Φ̄ from (2.37) and (2.38)."""
    M, r = 4, correlation(2, 1)
    for mu, Phi_bar in enumerate(noise_model.stepped_spectrum(r, M)):
        lines = noise_model.line_strengths(r, z if printed else turn(mu, M) / z)
        equal([bin_mean(line, 0, M) for line in lines], Phi_bar)


@erratum(
    "text before (2.57)",
    labels=["2.57"],
    printed="neglect the lines with μ̄ ≠ −μ̃ of Ψ from (2.25)",
    right="the lines with μ̄ ≠ μ̃ of Ψ from (2.45)",
    changes_a_number=False,
)
def neglected_lines(printed):
    """(2.57) itself keeps μ̄ = μ̃. The check sums the kept lines for K_Φ = 3 and expects the window's d(0) times
    E{n(k)²}."""
    M = K_Phi = 3
    f, r = any_window(M, 2), correlation(K_Phi, 0)
    sign = -1 if printed else 1
    kept = [[seen_through(f, r, mu, mu + i, M, sign * i % K_Phi) for i in range(K_Phi)] for mu in range(M)]
    equal(noise_model.total_power(np.array(kept)), r[:, 0] * (f @ f) / M)
