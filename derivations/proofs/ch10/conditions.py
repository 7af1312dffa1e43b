"""The window of §10.1 meets both window conditions."""

from types import SimpleNamespace
from unittest import mock

import numpy as np
import sympy as sp

from derivations import cross_check, each, equal, plant, proof, symbols, vary
from derivations.proofs.ch02.window_conditions import folded
from derivations.proofs.ch10.common import ANGLE, real_coefficients
from derivations.proofs.ch10.common import window as window_with
from derivations.proofs.ch10.discrete import power
from derivations.proofs.common import any_M, transform
from derivations.prover.sums import (
    array,
    as_array,
    frequency,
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
from rkm_ref.reference.windows import discrete, sums, window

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
    for_all="M, N",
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

    equal(folded(table(series, F), M), 1, "Σ f(k + κM)")
    with cross_check("the reference designs such a series"):
        time = sp.Symbol("k", integer=True)
        for periods, bins, A1, zeros in each("N, M, A1, zeros", SHAPES):
            p = window_with(periods, bins, A1, zeros)
            equal(len(designed := designed_coefficients(p)), periods - A1, "the number of coefficients")
            coefficients = [designed[0], *real_coefficients(len(designed))[1:]]
            both_signs = sums.all_coefficients(coefficients)
            padded = np.array([both_signs.get(nu, 0) for nu in range(1 - periods, periods)])
            typed = written_out(series(k), [(N, periods), (M, bins), (k, time)], {c: padded})
            equal(typed, sums.fourier_series(p, coefficients, time, EXACT), "(I-6.16)")


def overlay(g, omega, N, copies):
    """D of (10.8): the sum of shifted copies of |G|², 2π/F apart and centred on 0."""
    F = g.shape[0]
    return total(lambda i: abs_squared(transform(g, omega - (i - (N - 1) / 2) / F)), copies)


@proof(
    "I-2.20",
    for_all="M, N",
    steps=["10.8"],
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
    equal(lines(on_grid / F), as_array(any_g), "g is the sum of its F lines, of which (10.4) removes all from n = N")

    g, copies = lines(array("c", N + further_lines)), N - missing_copies
    equal(total(lambda mu: overlay(g, omega - mu / M, N, copies), M), overlay(g, 0, N, copies), "the sum")

    with cross_check("the typed D is the reference's D_E·D_Ē"):
        z = sp.Symbol("z")
        for periods, bins, A1, zeros in each("N, M, A1, zeros", SHAPES):
            p = window_with(periods, bins, A1, zeros)
            fixed = range(p.N + 1 - 2 * p.A1, 2 * p.F - p.N + 2 * p.A1, 2)
            G = sp.Mul(*(1 - zero * z for zero in (*(EXACT.expj(sp.pi * nu / p.F) for nu in fixed), *p.zeros))).expand()
            samples = np.array([G.coeff(z, k) for k in range(p.F)])
            values = [(N, periods), (M, bins), (omega, ANGLE / (2 * sp.pi))]
            typed = written_out(overlay(as_array(any_g), omega, N, N), values, {any_g: samples})
            equal(typed, power(p, ANGLE), "D as the reference has it")
