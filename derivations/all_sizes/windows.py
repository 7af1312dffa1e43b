"""The two window conditions: their forms in time and in frequency, and that the window of §10.1 meets both."""

from itertools import product
from types import SimpleNamespace
from unittest import mock

import numpy as np
import sympy as sp

from derivations import ch02_window_conditions, ch10_algebra, ch10_discrete, equal, plant, proof, symbols, vary
from derivations.all_sizes.common import any_M, any_window, transform, whole_periods, windowed
from derivations.all_sizes.sums import (
    array,
    as_array,
    circle_mean,
    frequency,
    if_multiple,
    if_zero,
    index,
    run,
    same,
    sequence,
    size,
    table,
    total,
    turn,
    written_out,
)
from derivations.ch10_algebra import ANGLE, EXACT
from derivations.scope import cross_check, each
from rkm_ref.reference import procedure, spectra
from rkm_ref.reference.correlation import window_autocorrelation
from rkm_ref.reference.numbers import abs_squared
from rkm_ref.reference.windows import discrete, sums, window


def folded(f, M):
    """Σ f(k + κ·M) for k = 0 … M − 1."""
    return run(procedure.folded, table(lambda k: 1, f.shape[0]), f, M)


@proof(
    "I-2.27",
    given="every real window",
    generalises=[ch02_window_conditions.amplitude_condition],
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
    same(in_frequency, table(lambda mu: transform(in_time, mu / M), M), "time gives frequency")
    same(in_time, table(lambda k: transform(in_frequency, -k / M) / M, M), "frequency gives time")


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
    given="every real window",
    generalises=[ch02_window_conditions.power_condition],
    twins=[plant(window_autocorrelation, "f[n] * f[n + kappa]", "f[n] * f[n]"), vary(spacing=2)],
)
def power_condition(spacing=1):
    """Σ|F(Ω − 2πμ/M)|² is M² at every Ω if and only if d(κM) is 1 at κ = 0 and 0 elsewhere: the sum is a Fourier
    series, and its coefficients are M²·d(κM)."""
    M, kappa = any_M(), index("kappa")
    f = sequence("f", size("F", 7, 9), real=True)

    def power(omega):
        return total(lambda mu: abs_squared(transform(as_array(f), omega - mu / M)), M)

    def d(kappa):
        return autocorrelation(f, M, 1, 0, kappa * M * spacing)

    omega = frequency()
    same(power(omega), total(lambda kappa: d(kappa) * turn(-omega * kappa * M), None) * M**2, "time gives frequency")
    same(circle_mean(lambda omega: power(omega) * turn(omega * kappa * M)), d(kappa) * M**2, "frequency gives time")
    tie_autocorrelation()


# N, M, A1 and the number of free zeros at which the typed window is compared with the reference's.
SHAPES = ((1, 3, 0, 0), (2, 2, 0, 1), (2, 3, 0, 0), (3, 2, 1, 0), (4, 2, 0, 0))


def designed_coefficients(p):
    """The Fourier coefficients as the reference designs them, with a free phase for each."""
    lib = SimpleNamespace(**vars(EXACT), mpc=sp.S)
    kind = SimpleNamespace(grid_powers=lambda p: symbols("D", len(discrete.grid_powers(p, EXACT)), positive=True))
    design = SimpleNamespace(_parameters=p, _kind=kind, _rotation=lambda Omega: sp.Symbol(f"phase({Omega})"))
    with mock.patch.object(window, "mp", lib):
        return window.Window._design(design)


@proof(
    "I-2.27",
    steps=["I-6.16"],
    given="any A1, free zeros and phases",
    twins=[
        plant(window.Window._design, "mp.mpf(p.M or 1) / p.F", "mp.mpf(1) / p.F"),
        plant(discrete.grid_powers, "range(p.highest + 1)", "range(p.highest + 2)"),
        plant(sums.fourier_series, "time / p.F", "time / p.M"),
        vary(extra=1),
    ],
)
def designed_window_keeps_amplitude(extra=0):
    """A Fourier series with the mean M/F and no harmonic past N − 1 meets (I-2.27)."""
    M, N = any_M(), size("N", 2, 3)
    F, highest, k = N * M, N - 1 + extra, index("k")
    c = sequence("c", 2 * highest + 1)

    def series(k):
        harmonics = total(lambda i: c(i) * (1 - if_zero(i - highest)) * turn((i - highest) * k / F), 2 * highest + 1)
        return harmonics + M / F

    same(folded(table(series, F), M), 1, "Σ f(k + κM)")
    with cross_check("the reference designs such a series"):
        time = sp.Symbol("k", integer=True)
        for periods, bins, A1, zeros in each("N, M, A1, free zeros", SHAPES):
            p = ch10_algebra.window(periods, bins, A1, zeros)
            equal(len(designed := designed_coefficients(p)), periods - A1, "the number of coefficients")
            coefficients = [designed[0], *ch10_algebra.real_coefficients(len(designed))[1:]]
            both_signs = sums.all_coefficients(coefficients)
            padded = np.array([both_signs.get(nu, 0) for nu in range(1 - periods, periods)])
            typed = written_out(series(k), [(N, periods), (M, bins), (k, time)], {c: padded})
            ch10_algebra.same(typed, sums.fourier_series(p, coefficients, time, EXACT), "(I-6.16)")


def overlay(g, omega, N, copies):
    """D of (10.8): the sum of shifted copies of |G|², 2π/F apart and centred on 0."""
    F = g.shape[0]
    return total(lambda i: abs_squared(transform(g, omega - (i - (N - 1) / 2) / F)), copies)


@proof(
    "I-2.20",
    steps=["10.4", "10.8"],
    given="any A1 and free zeros; |F|² = M²·D/D(1), by a spectral factor of D that the reference finds numerically",
    twins=[
        vary(missing_copies=1),
        vary(further_lines=1),
        plant(sums.overlay, "i - 1 - p.highest", "i - p.highest"),
        plant(discrete.stop_band_amplitude, "p.F * Omega / 2", "p.F * Omega / 4"),
    ],
)
def designed_window_keeps_power(missing_copies=0, further_lines=0):
    """A base window of F samples with the zeros (10.4) is a sum of the N central lines. For every such sum the M
    shifted copies of D add up to D(1), so the window of §10.1 meets (I-2.20)."""
    M, N, omega = any_M(), size("N", 2, 3), frequency()
    F, any_g = N * M, sequence("g", N * M)

    def lines(strengths):
        return table(lambda k: total(lambda n: strengths[n] * turn((n - (N - 1) / 2) * k / F), strengths.shape[0]), F)

    on_grid = table(lambda n: transform(as_array(any_g), (n - (N - 1) / 2) / F), F)
    same(lines(on_grid / F), as_array(any_g), "g is the sum of its F lines, of which (10.4) removes all from n = N")

    g, copies = lines(array("c", N + further_lines)), N - missing_copies
    same(total(lambda mu: overlay(g, omega - mu / M, N, copies), M), overlay(g, 0, N, copies), "the sum")

    with cross_check("the typed D is the reference's D_E·D_Ē"):
        z = sp.Symbol("z")
        for periods, bins, A1, zeros in each("N, M, A1, free zeros", SHAPES):
            p = ch10_algebra.window(periods, bins, A1, zeros)
            fixed = range(p.N + 1 - 2 * p.A1, 2 * p.F - p.N + 2 * p.A1, 2)
            G = sp.Mul(*(1 - zero * z for zero in (*(EXACT.expj(sp.pi * nu / p.F) for nu in fixed), *p.zeros))).expand()
            samples = np.array([G.coeff(z, k) for k in range(p.F)])
            values = [(N, periods), (M, bins), (omega, ANGLE / (2 * sp.pi))]
            typed = written_out(overlay(as_array(any_g), omega, N, N), values, {any_g: samples})
            ch10_algebra.same(typed, ch10_discrete.power(p, ANGLE), "D as the reference has it")
