"""The two window conditions of Part 1, in time and in frequency, and how the reference measures them."""

from types import SimpleNamespace

import numpy as np
import sympy as sp

from derivations import differ, each, equal, inherent, plant, proof, vary
from derivations.ch02_common import any_window, dtft, turn, z
from rkm_ref.reference import spectra
from rkm_ref.reference.correlation import window_autocorrelation
from rkm_ref.reference.numbers import roots_of_unity
from rkm_ref.reference.windows import conditions

# Stands in for mpmath, and hands back the misses whose maximum norm the reference asks for.
MISSES = SimpleNamespace(fsum=sum, fdot=np.dot, inf=sp.oo, norm=lambda misses, order: {sp.oo: misses}[order])


@proof(
    "I-2.27",
    given="any real window",
    twins=[
        plant(spectra.windowed_spectrum, "(f * roots", "(f[::-1] * roots"),
        plant(conditions.amplitude_error, "- 1", "+ 1"),
    ],
)
def amplitude_condition():
    """F(2πμ/M) is M at μ = 0 and 0 elsewhere if and only if the samples M apart add up to 1: the misses in one form
    are the DFT of the misses in the other."""
    for M, F in each("M, F", [(2, 5), (4, 12)]):
        f = any_window(M, F)
        ones, roots = np.ones(F, dtype=int), roots_of_unity(M, f)
        in_frequency = [spectra.windowed_spectrum(ones, f, mu, roots) - M * (mu == 0) for mu in range(M)]
        in_time = [sum(f[k::M]) - 1 for k in range(M)]
        equal(in_frequency, [dtft(in_time, turn(mu, M)) for mu in range(M)], "time gives frequency")
        equal(in_time, [dtft(in_frequency, turn(-k, M)) / M for k in range(M)], "frequency gives time")
        equal(conditions.amplitude_error(f, M, MISSES), in_time, "what the reference takes the largest of")


@proof(
    "I-2.20",
    given="any real window",
    twins=[
        plant(window_autocorrelation, "f[n] * f[n + kappa]", "f[n] * f[n]"),
        plant(conditions.power_error, "lag == 0", "lag > 0"),
        vary(spacing_error=1),
    ],
)
def power_condition(spacing_error=0):
    """Σ|F(Ω − 2πμ/M)|² is M² at every Ω if and only if d(κM) is 1 at κ = 0 and 0 elsewhere: the sum is a Fourier
    series with the coefficients M²·d(κM)."""
    inherent("K_Φ")  # d(κ) is the d_k(κ) of (4.4) for a period of 1
    for M, F in each("M, F", [(2, 5), (4, 9)]):
        f = any_window(M, F)
        total = sp.expand(sum(dtft(f, z * turn(-mu, M)) * dtft(f, turn(mu, M) / z) for mu in range(M)))
        lags = [lag for lag in range(1 - F, F) if lag % (M + spacing_error) == 0]
        d = {lag: window_autocorrelation(f, M, 1, 0, lag) for lag in lags}
        equal(total, M**2 * sum(d[lag] * z**lag for lag in lags))
        for lag in lags:
            differ(d[lag], 0, "each lag is a condition of its own")
        misses = [d[lag] - int(lag == 0) for lag in lags if lag >= 0]
        equal(conditions.power_error(f, M, MISSES), misses, "what the reference takes the largest of")
