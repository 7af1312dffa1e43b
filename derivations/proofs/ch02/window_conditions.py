"""The two window conditions of Part 1, in time and in frequency."""

from itertools import product
from types import SimpleNamespace

import numpy as np
import sympy as sp

from derivations import cross_check, each, equal, plant, proof, symbols, vary
from derivations.proofs.common import any_M, any_window, transform, whole_periods, windowed
from derivations.prover.sums import (
    as_array,
    circle_mean,
    frequency,
    if_multiple,
    index,
    run,
    sequence,
    size,
    table,
    total,
    turn,
    written_out,
)
from rkm_ref.reference import procedure, spectra
from rkm_ref.reference.correlation import window_autocorrelation
from rkm_ref.reference.numbers import abs_squared
from rkm_ref.reference.windows import conditions

# Stands in for mpmath, and hands back the misses whose maximum norm the reference asks for.
MISSES = SimpleNamespace(fsum=sum, fdot=np.dot, inf=sp.oo, norm=lambda misses, order: {sp.oo: misses}[order])


def folded(f, M):
    """Σ f(k + κ·M) for k = 0 … M − 1."""
    return run(procedure.folded, table(lambda k: 1, f.shape[0]), f, M)


@proof(
    "I-2.27",
    for_all="M, N",
    given="every real window",
    twins=[plant(spectra.windowed_spectrum, "-mu * ", "mu * "), plant(procedure.folded, "f[k::M] * ", "")],
)
def amplitude_condition():
    """F(2πμ/M) is M at μ = 0 and 0 elsewhere if and only if the samples M apart add up to 1: the misses in either form
    are a transform of the misses in the other."""
    M = any_M()
    F = whole_periods(M)
    f = any_window(M, F)
    in_frequency = windowed(table(lambda k: 1, F), f, M) - table(lambda mu: if_multiple(mu, M) * M, M)
    in_time = folded(f, M) - 1
    equal(in_frequency, table(lambda mu: transform(in_time, mu / M), M), "time gives frequency")
    equal(in_time, table(lambda k: transform(in_frequency, -k / M) / M, M), "frequency gives time")
    with cross_check("the misses in time are those that the reference measures"):
        for bins, length in each("M, F", [(2, 5), (4, 12)]):
            f = symbols("f", length, real=True)
            equal(conditions.amplitude_error(f, bins, MISSES), [sum(f[k::bins]) - 1 for k in range(bins)], "the misses")


def summed_power(f, M, omega):
    """Σ |F(Ω − 2πμ/M)|² over the M bins, at Ω = 2π·omega. (I-2.20) asks that it be M²."""
    return total(lambda mu: abs_squared(transform(f, omega - mu / M)), M)


def autocorrelation(f, M, K_Phi, k, kappa):
    """d_k(κ) of (4.4), for the unknown sequence f. `tie_autocorrelation` compares it with the reference's."""
    return total(lambda n: f(k + n * K_Phi) * f(k + kappa + n * K_Phi), None) * K_Phi / M


def tie_autocorrelation():
    with cross_check("the typed d_k(κ) is the reference's"):
        M, K_Phi, F, k, kappa = any_M(), size("K_Φ", 1, 3), size("F", 5, 4), index("k"), index("kappa")
        f = sequence("f", F, real=True)
        formula = autocorrelation(f, M, K_Phi, k, kappa)
        for bins, period, length in each("M, K_Φ, F", [(2, 1, 5), (4, 2, 3), (6, 3, 4)]):
            samples = symbols("f", length, real=True)
            for time, lag in product(range(period), range(-length, length + 1)):
                values = [(M, bins), (K_Phi, period), (F, length), (k, time), (kappa, lag)]
                found = window_autocorrelation(samples, bins, period, time, lag)
                equal(written_out(formula, values, {f: samples}), found, "d_k(κ)")


@proof(
    "I-2.20",
    for_all="M, F",
    given="every real window",
    twins=[plant(window_autocorrelation, "f[n] * f[n + kappa]", "f[n] * f[n]"), vary(spacing=2)],
)
def power_condition(spacing=1):
    """Σ|F(Ω − 2πμ/M)|² is M² at every Ω if and only if d(κM) is 1 at κ = 0 and 0 elsewhere: the sum is a Fourier
    series, and its coefficients are M²·d(κM)."""
    M, kappa = any_M(), index("kappa")
    f = sequence("f", size("F", 7, 9), real=True)

    def power(omega):
        return summed_power(as_array(f), M, omega)

    def d(kappa):
        return autocorrelation(f, M, 1, 0, kappa * M * spacing)

    omega = frequency()
    equal(power(omega), total(lambda kappa: d(kappa) * turn(-omega * kappa * M), None) * M**2, "time gives frequency")
    equal(circle_mean(lambda omega: power(omega) * turn(omega * kappa * M)), d(kappa) * M**2, "frequency gives time")
    tie_autocorrelation()
    with cross_check("the misses of d(κM) are those that the reference measures"):
        for bins, length in each("M, F", [(2, 5), (4, 9)]):
            f = symbols("f", length, real=True)
            misses = [window_autocorrelation(f, bins, 1, 0, lag) - int(lag == 0) for lag in range(0, length, bins)]
            equal(conditions.power_error(f, bins, MISSES), misses, "the misses")


@proof(
    *("I-2.20", "I-2.27"),
    for_all="M, N",
    given="every real window",
    twins=[plant(procedure.folded, "f[k::M] * ", ""), vary(weight=1)],
)
def power_condition_gives_amplitude_condition(weight=2):
    """A window with (I-2.20) and F(0) = M meets (I-2.27): the squared misses of Σ f(k + κM) = 1 add up to a combination
    of the misses of these two."""
    M = any_M()
    f = any_window(M, whole_periods(M))
    squares = abs_squared(folded(f, M) - 1).sum()
    equal(squares, (summed_power(f, M, 0) - M**2) / M - (transform(f, 0) - M) * weight, "the squared misses")
