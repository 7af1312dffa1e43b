"""The two window conditions of Part 1, in time and in frequency, and what each is for."""

import numpy as np
import sympy as sp

from derivations import claim, equal, plant, proof, symbols, vary
from derivations.ch02_common import any_window, dtft, expand, folding_window, regressor_columns, turn, z
from rkm_ref.model import Model
from rkm_ref.reference import spectra
from rkm_ref.reference.correlation import window_autocorrelation
from rkm_ref.reference.numbers import roots_of_unity
from rkm_ref.reference.theory import system_model


@proof(
    "I-2.27",
    given="every real window; (M, F) = (2, 5), (3, 7), (4, 12), (6, 12)",
    twins=[plant(spectra.windowed_spectrum, "(f * roots", "(f[::-1] * roots")],
)
def amplitude_condition():
    """F(2πμ/M) is M at μ = 0 and 0 elsewhere if and only if the samples M apart add up to 1: the misses in one form
    are the DFT of the misses in the other."""
    for M, F in ((2, 5), (3, 7), (4, 12), (6, 12)):
        f = any_window(M, F)
        ones, roots = np.ones(F, dtype=int), roots_of_unity(M, f)
        in_frequency = [spectra.windowed_spectrum(ones, f, mu, roots) - M * (mu == 0) for mu in range(M)]
        in_time = [sum(f[k::M]) - 1 for k in range(M)]
        equal(in_frequency, [dtft(in_time, turn(mu, M)) for mu in range(M)], "time gives frequency")
        equal(in_time, [dtft(in_frequency, turn(-k, M)) / M for k in range(M)], "frequency gives time")


@proof(
    "I-2.20",
    given="every real window; (M, F) = (2, 5), (3, 7), (4, 9)",
    twins=[plant(window_autocorrelation, "f[n] * f[n + kappa]", "f[n] * f[n]"), vary(spacing_error=1)],
)
def power_condition(spacing_error=0):
    """Σ|F(Ω − 2πμ/M)|² is M² at every Ω if and only if d(κM) is 1 at κ = 0 and 0 elsewhere: the sum is a Fourier
    series with the coefficients M²·d(κM)."""
    for M, F in ((2, 5), (3, 7), (4, 9)):
        f = any_window(M, F)
        total = sp.expand(sum(dtft(f, z * turn(-mu, M)) * dtft(f, turn(mu, M) / z) for mu in range(M)))
        lags = [lag for lag in range(1 - F, F) if lag % (M + spacing_error) == 0]
        equal(total, M**2 * sum(window_autocorrelation(f, M, 1, 0, lag) * z**lag for lag in lags))
        claim(all(total.coeff(z, lag) != 0 for lag in lags), "each lag is a condition of its own")


@proof(
    "2.26",
    given="every window with (I-2.27), all signals; (M, K_H, F) = (4, 2, 9), (3, 3, 5)",
    twins=[vary(window=any_window), plant(spectra.windowed_spectrum, "-mu * np.arange", "mu * np.arange")],
)
def each_bin_stands_alone(window=folding_window):
    """With (I-2.27), the windowed spectrum of the noise (2.17) is Y_f − H·Ṽ − U_f, with no share of any other bin."""
    for M, K_H, F in ((4, 2, 9), (3, 3, 5)):
        f, y, u, H = window(M, F), symbols("y", F), symbols("u", F), symbols("H", M, 2 * K_H)
        V_tilde = regressor_columns(symbols("V", M), Model(M, K_H, conjugate=True))
        noise = expand(y - [system_model.periodic_response(H, V_tilde, k) for k in range(F)] - u)
        for mu in range(M):
            N, Y, U = spectra.windowed_spectrum(np.array([noise, y, u]), f, mu, roots_of_unity(M, f))
            equal(N, Y - H[mu] @ V_tilde[mu] - U)
