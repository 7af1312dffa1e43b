"""The chain from the construction of §10.1 to the two window conditions, for all N and M.

1. A base window g of F = N·M samples with the zeros (10.4) is a sum of central spectral lines.
2. D, the sum of N shifted copies of |G|², is the transform of a sequence that is 0 at the multiples of M but 0.
3. So the M shifted copies of D add up to a constant, which is D at Ω = 0. A window with |F|² ∼ D meets (I-2.20).
4. D is 0 on the grid outside the pass band, (10.7), so that window is a short Fourier series.
5. Such a series meets (I-2.27), whatever its phases.

One link is not machine-checked: that a real window of F samples with |F|² ∼ D exists. That is the theorem of Fejér and
Riesz, whose premises are shown in 2. The reference finds the phases of that window numerically.
"""

from types import SimpleNamespace
from unittest import mock

import numpy as np
import sympy as sp

from derivations import cross_check, each, equal, plant, proof, symbols, vary
from derivations.proofs.ch02.window_conditions import folded, summed_power
from derivations.proofs.ch10.common import ANGLE, limit_at, real_coefficients, window, windows
from derivations.proofs.ch10.discrete import SHAPES, power
from derivations.proofs.common import any_M, transform
from derivations.prover.equality import vanishes
from derivations.prover.sums import (
    array,
    as_array,
    frequency,
    if_multiple,
    if_zero,
    index,
    sequence,
    size,
    table,
    total,
    turn,
    written_out,
)
from derivations.prover.trigonometry import EXACT
from rkm_ref.reference.numbers import abs_squared
from rkm_ref.reference.windows import discrete, sums
from rkm_ref.reference.windows import window as reference

# N, M, A1 and the number of free zeros at which the typed window is compared with the reference's.
WRITTEN_OUT = ((1, 3, 0, 0), (2, 2, 0, 1), (2, 3, 0, 0), (3, 2, 1, 0), (4, 2, 0, 0))


def designed_coefficients(p):
    """The Fourier coefficients as the reference designs them, with a free phase for each."""
    lib = SimpleNamespace(**vars(EXACT), mpc=sp.S)
    kind = SimpleNamespace(grid_powers=lambda p: symbols("D", len(discrete.grid_powers(p, EXACT)), positive=True))
    design = SimpleNamespace(_parameters=p, _kind=kind, _rotation=lambda Omega: sp.Symbol(f"phase({Omega})"))
    with mock.patch.object(reference, "mp", lib):
        return reference.Window._design(design)


def shifted(g, omega, N, copy):
    """G at Ω = 2π·omega in one of N copies, which lie 2π/F apart and are centred on 0."""
    return transform(g, omega - (copy - (N - 1) / 2) / g.shape[0])


def overlay(g, omega, N, copies):
    """D of (10.8): the sum of the copies of |G|²."""
    return total(lambda copy: abs_squared(shifted(g, omega, N, copy)), copies)


def lines(strengths, first, F):
    """F samples of the sum of spectral lines at the frequencies 2π·(first + n)/F."""
    return table(lambda k: total(lambda n: strengths[n] * turn((first + n) * k / F), strengths.shape[0]), F)


def any_shape():
    """Any A1 from 0, any number N − 2·A1 of poles from 1, and the N that goes with them."""
    A1, poles = size("A1", 1, 2) - 1, size("N", 3, 2)
    return A1, poles, poles + 2 * A1


@proof("10.7", for_all="M, N, A1", given="any free zeros", twins=[vary(centred=False), vary(lost=1)])
def base_window_is_a_sum_of_lines(centred=True, lost=0):
    """Any F samples are the sum of F lines whose strengths are their spectrum on the grid. The zeros (10.4) are all of
    these but the N − 2·A1 central ones."""
    M, N = any_M(), size("N", 2, 3)
    F, first = N * M, index("A1") - (N - 1) / 2
    g = array("g", F)
    on_grid = table(lambda n: transform(g, (first + n) / F), F)
    equal(lines(on_grid / F, first * int(centred), F), g, "the sum of all F lines")

    A1, poles, N = any_shape()
    F, first = N * M, A1 - (N - 1) / 2
    equal(2 * (first + poles), N + 1 - 2 * A1, "the first of the zeros (10.4) follows the central lines")
    equal(2 * (first + F - 1), 2 * F - N - 1 + 2 * A1 - lost, "the last of them is the last line")


@proof(
    "I-2.20",
    for_all="M, N",
    steps=["10.8"],
    given="every real base window",
    twins=[
        vary(missing_copies=1),
        plant(sums.overlay, "i - 1 - p.highest", "i - p.highest"),
        plant(discrete.stop_band_amplitude, "p.F * Omega / 2", "p.F * Omega / 4"),
    ],
)
def overlay_in_time(missing_copies=0):
    """D is the transform of g's autocorrelation times a periodic si function. That product is real and even, ends
    before the lag F, and is 0 at every multiple of M but 0."""
    M, N, omega, kappa = any_M(), size("N", 2, 3), frequency(), index("kappa")
    F, any_g = N * M, sequence("g", N * M, real=True)

    def g_Q(lag):
        return total(lambda k: any_g(k + lag) * any_g(k), None)

    def wave(copy, lag):
        return turn((copy - (N - 1) / 2) * lag / F)

    copy = index("copy", N)
    in_time = total(lambda lag: g_Q(lag) * wave(copy, lag) * turn(-omega * lag), None)
    equal(abs_squared(shifted(as_array(any_g), omega, N, copy)), in_time, "each copy in time")
    equal(g_Q(-kappa), g_Q(kappa), "the autocorrelation is even")
    equal(g_Q(F - 1 + size("beyond", 1, 2)), 0, "it ends before the lag F")
    equal(wave(copy, -kappa), wave(N - 1 - copy, kappa), "the waves come in conjugate pairs")
    si = total(lambda copy: wave(copy, kappa * M), N - missing_copies)
    equal(si, wave(0, kappa * M) * if_multiple(kappa * M, F) * N, "of the multiples of M, si keeps only those of F")

    with cross_check("the typed D is the reference's D_E·D_Ē"):
        z = sp.Symbol("z")
        for periods, bins, A1, zeros in each("N, M, A1, zeros", WRITTEN_OUT):
            p = window(periods, bins, A1, zeros)
            fixed = range(p.N + 1 - 2 * p.A1, 2 * p.F - p.N + 2 * p.A1, 2)
            G = sp.Mul(*(1 - zero * z for zero in (*(EXACT.expj(sp.pi * nu / p.F) for nu in fixed), *p.zeros))).expand()
            samples = np.array([G.coeff(z, k) for k in range(p.F)])
            values = [(N, periods), (M, bins), (omega, ANGLE / (2 * sp.pi))]
            typed = written_out(overlay(as_array(any_g), omega, N, N), values, {any_g: samples})
            equal(typed, power(p, ANGLE), "D as the reference has it")


@proof(
    "I-2.20",
    for_all="M, N",
    given="any A1 and free zeros; a real window of F samples with |F|² = M²·D/D(1), which exists by the theorem of "
    "Fejér and Riesz",
    twins=[vary(missing_copies=1), vary(further_lines=1)],
)
def designed_window_keeps_power(missing_copies=0, further_lines=0):
    """For every sum of the N central lines, the M shifted copies of D add up to D(1). So a window misses (I-2.20) only
    by as much as it misses |F|² = M²·D/D(1)."""
    M, N, omega = any_M(), size("N", 2, 3), frequency()
    g, f = lines(array("c", N + further_lines), (1 - N) / 2, N * M), array("f", N * M, real=True)

    def D(omega):
        return overlay(g, omega, N, N - missing_copies)

    def miss(omega):
        return abs_squared(transform(f, omega)) * D(0) - D(omega) * M**2

    equal(total(lambda mu: D(omega - mu / M), M), D(0), "the sum of the copies")
    equal((summed_power(f, M, omega) - M**2) * D(0), total(lambda mu: miss(omega - mu / M), M), "the miss of (I-2.20)")


@proof(
    "10.7",
    for_all="M, N, A1",
    given="any free zeros, and at least two bins",
    twins=[plant(discrete.stop_band_amplitude, "p.F * Omega / 2", "p.F * Omega / 4"), vary(wider=1), vary(shift=1)],
)
def zeros_on_the_grid(wider=0, shift=0):
    """At Ω = 2πν/F, each copy of G is F times the strength of the line that its shift moves to ν. From ν = N − A1 to
    F − N + A1 there is no such line, so D and F vanish there."""
    M, N, nu, A1, copy = any_M(), size("N", 2, 3), index("nu"), index("A1"), index("copy")
    F, c = N * M, array("c", size("poles", 2, 3))

    def distance(nu, copy, line, N, A1):
        return nu - (copy - (N - 1) / 2) - (line + A1 - (N - 1) / 2) + shift

    on_grid = total(lambda line: c[line] * if_multiple(distance(nu, copy, line, N, A1), F), c.shape[0]) * F
    equal(shifted(lines(c, A1 - (N - 1) / 2, F), nu / F, N, copy), on_grid, "each copy of G on the grid")

    A1, poles, N = any_shape()
    F = N * (M + 1)
    # The distance is linear, so it lies between its values at the two ends.
    equal(distance(N - A1 - wider, N - 1, poles - 1, N, A1), 1, "the least distance is above 0")
    equal(distance(F - N + A1, 0, 0, N, A1), F - 1, "the largest is below F")

    with cross_check("the reference's D has these zeros and no others on the grid"):
        for p in (p for bins in each("M", (2, 3)) for p in windows(SHAPES, bins)):
            amplitude = discrete.stop_band_amplitude(p, ANGLE, EXACT)
            found = [nu for nu in range(p.F) if vanishes(limit_at(amplitude, ANGLE, 2 * sp.pi * nu / p.F))]
            equal(found, list(range(p.N - p.A1, p.F - p.N + p.A1 + 1)), "the zeros")


@proof(
    *("I-2.27", "I-6.16"),
    for_all="M, N",
    given="any A1, free zeros and phases",
    twins=[
        plant(reference.Window._design, "mp.mpf(p.M or 1) / p.F", "mp.mpf(1) / p.F"),
        plant(discrete.grid_powers, "range(p.highest + 1)", "range(p.highest + 2)"),
        plant(sums.fourier_series, "time / p.F", "time / p.M"),
        vary(extra=1),
    ],
)
def designed_window_keeps_amplitude(extra=0):
    """A window of F samples is the Fourier series of its spectrum on the grid, so (10.7) leaves it no harmonic past
    N − 1. Every such series with the mean M/F meets (I-2.27)."""
    M, N = any_M(), size("N", 2, 3)
    F, highest, k = N * M, N - 1 + extra, index("k")
    c = sequence("c", 2 * highest + 1)

    def series(k):
        harmonics = total(lambda i: c(i) * (1 - if_zero(i - highest)) * turn((i - highest) * k / F), 2 * highest + 1)
        return harmonics + M / F

    f = array("f", F, real=True)
    equal(lines(table(lambda n: transform(f, (n - highest) / F) / F, F), -highest, F), f, "(I-6.16) with all F terms")
    equal(folded(table(series, F), M), 1, "Σ f(k + κM)")
    with cross_check("the reference designs such a series"):
        time = sp.Symbol("k", integer=True)
        for periods, bins, A1, zeros in each("N, M, A1, zeros", WRITTEN_OUT):
            p = window(periods, bins, A1, zeros)
            equal(len(designed := designed_coefficients(p)), periods - A1, "the number of coefficients")
            coefficients = [designed[0], *real_coefficients(len(designed))[1:]]
            both_signs = sums.all_coefficients(coefficients)
            padded = np.array([both_signs.get(nu, 0) for nu in range(1 - periods, periods)])
            typed = written_out(series(k), [(N, periods), (M, bins), (k, time)], {c: padded})
            equal(typed, sums.fourier_series(p, coefficients, time, EXACT), "(I-6.16)")
