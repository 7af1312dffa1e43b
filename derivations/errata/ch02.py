"""Misprints in chapter 2."""

import numpy as np
import sympy as sp

from derivations import equal, erratum, symbols
from derivations.ch02_common import any_window, turn, z
from derivations.ch02_spectra import bin_mean, correlation, seen_through
from rkm_ref.reference.numbers import inverse
from rkm_ref.reference.theory import noise_model, system_model


@erratum("text after (2.25)", labels=["2.25"], printed="multiply by the inverse from the left", right="from the right")
def side_of_the_inverse(printed):
    """H(μ) is a row and stands left of the covariance matrix. The check solves a symbolic 2×2 system both ways."""
    H, C = symbols("H", 2), symbols("C", 2, 2)
    solution = inverse(C) @ (H @ C) if printed else system_model.best_coefficients(H @ C, C)
    equal([sp.cancel(element) for element in solution], H)


@erratum("(2.40)", labels=["2.40"], printed="last integrand Φ̀(Ω, μ̃)", right="Φ̀(2πμ/M − Ω, μ̃)")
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
)
def neglected_lines(printed):
    """(2.57) itself keeps μ̄ = μ̃. The check sums the kept lines for K_Φ = 3 and expects the window's d(0) times
    E{n(k)²}."""
    M = K_Phi = 3
    f, r = any_window(M, 2), correlation(K_Phi, 0)
    sign = -1 if printed else 1
    kept = [[seen_through(f, r, mu, mu + i, M, sign * i % K_Phi) for i in range(K_Phi)] for mu in range(M)]
    equal(noise_model.total_power(np.array(kept)), r[:, 0] * (f @ f) / M)
