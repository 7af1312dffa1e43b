"""The discrete window: from the zeros of the base window to the formulas that the reference runs (§10.1, §10.3)."""

from fractions import Fraction
from math import prod
from unittest import mock

import sympy as sp

from derivations import cross_check, differ, each, equal, inherent, plant, proof, vary
from derivations.proofs.ch10.common import (
    ANGLE,
    ANY_A1,
    ANY_M,
    ANY_N,
    ANY_ZERO,
    SIGN,
    any_parameters,
    factor_by_factor,
    factors_of,
    limit_at,
    real_coefficients,
    squared_distance,
    two_harmonics,
    window,
    windows,
)
from derivations.prover import sums as formal
from derivations.prover.trigonometry import EXACT
from rkm_ref.reference.numbers import abs_squared
from rkm_ref.reference.windows import continuous, discrete, roots, sums
from rkm_ref.reference.windows.cepstrum import delta_c

SHAPES = [(2, 0, 1), (1, 0, 0), (3, 0, 2), (3, 1, 0), (4, 0, 0), (4, 1, 1)]  # N, A1 and the number of free zeros
Z = EXACT.expj(ANGLE)
C = sp.Symbol("c", positive=True)
MINUS = formal.turn(Fraction(1, 2))  # −1 as a phase
NU = sp.Symbol("nu", real=True)  # any point of the grid, or any shift


def power(p, Omega):
    """D at z = e^(jΩ), as the reference forms it."""
    return discrete.stop_band_amplitude(p, Omega, EXACT) ** 2 * discrete.remainder(p, Omega, EXACT)


@proof(
    "10.5",
    for_all="M, N",
    steps=["10.1"],
    given="that a monic polynomial is the product over its roots",
    twins=[
        plant(discrete.base_transform, "+ (-1)", "- (-1)"),
        plant(discrete.base_transform, "p.A0 - 1", "p.A0"),
        vary(step=2),
    ],
)
def fixed_zeros_in_closed_form(step=1):
    """z^F + (−1)^N is 0 at F different points of the grid. Dividing out the N − 2·A1 central ones leaves the zeros
    (10.4), so with the free zeros g(k) has F − A0 samples."""
    M, N = formal.size("M", 3, 4), formal.size("N", 2, 3)
    F, first = N * M, formal.index("A1") - (N - 1) / 2
    m, n = formal.index("m", F), formal.index("n", F)

    def point(n):
        return formal.turn((first + n * step) / F)

    equal(point(n) ** F * formal.turn(N / 2), MINUS, "each point is a root")
    quotient = point(m) * point(n).conjugate()
    equal(formal.total(lambda k: quotient**k, F), formal.if_zero(m - n) * F, "no two points are the same")

    with cross_check("the reference's G(z) is the product over all zeros"):
        for p in (p for bins in each("M", (2, 3)) for p in windows(SHAPES, bins)):
            fixed = range(p.N + 1 - 2 * p.A1, 2 * p.F - p.N + 2 * p.A1, 2)
            zeros = [*(EXACT.expj(sp.pi * nu / p.F) for nu in fixed), *p.zeros]
            equal(len(zeros), p.F - p.A0 - 1, "the degree that (10.1) asks for")
            equal(Z ** len(zeros) * discrete.base_transform(p, Z, EXACT), prod(Z - zero for zero in zeros), "the zeros")
    with cross_check("for the rectangle at z = 1 it gives Π sin(πρ/M) = M·2^(1−M), which opens the monograph"):
        for bins in each("M", range(2, 17)):
            gaps, z = [1 - EXACT.expj(2 * sp.pi * rho / bins) for rho in range(1, bins)], sp.Symbol("z")
            at_1 = limit_at(discrete.base_transform(window(inherent(N=1), bins), z, EXACT), z, 1)
            equal([at_1, prod(gaps)], bins, "G(1) is the sum of M ones")
            sines = sp.Mul(*(sp.sin(sp.pi * rho / bins, evaluate=False) for rho in range(1, bins)), evaluate=False)
            equal(sines, bins * sp.S(2) ** (1 - bins), "the product")


@proof(
    "10.8",
    for_all="M, N",
    twins=[
        plant(sums.overlay, "grid(i - p.A1)", "grid(i + 1 - p.A1)"),
        plant(discrete.remainder, "- lib.conj(zero)", "+ lib.conj(zero)"),
        plant(discrete.stop_band_amplitude, "p.highest + 1", "p.highest"),
    ],
)
def overlay_factorises():
    """The N shifted copies of G(z)·G(1/z) have the same numerator, and their poles lie on the grid. Over one
    denominator, their sum is D_E·D_Ē."""
    factor_by_factor()
    N, copy, omega = formal.size("N", 2, 3), formal.index("copy"), formal.frequency()
    F = N * formal.size("M", 3, 4)
    top = formal.turn(omega - (copy - (N - 1) / 2) / F) ** F + formal.turn(N / 2)
    equal(abs_squared(top), 2 + MINUS * (formal.turn(omega * F) + formal.turn(-omega * F)), "the numerator")

    p, nu_1 = any_parameters(), sp.Symbol("nu_1", real=True)
    grid, free = factors_of(discrete, discrete.remainder, p, ANGLE, EXACT, nu=NU)
    pole = Z / discrete.rotation(p, nu_1, EXACT) - discrete.rotation(p, NU - nu_1, EXACT)
    equal([abs_squared(pole), (2 * sp.sin(ANGLE / 2 - sp.pi * NU / p.F)) ** 2], grid, "a pole, in D_Ē and in D_E")
    equal(abs_squared(Z / discrete.rotation(p, NU, EXACT) - ANY_ZERO), free, "a free zero")

    with cross_check("the whole sum", for_all="M"):
        for p in windows(SHAPES, ANY_M):
            shifted = [EXACT.expj(ANGLE - 2 * sp.pi * nu_1 / p.F) for nu_1 in sums.centred(p.N, EXACT)]
            D = sum(discrete.base_transform(p, z, EXACT) * discrete.base_transform(p, 1 / z, EXACT) for z in shifted)
            equal(D, power(p, ANGLE), "D = D_E·D_Ē")


@proof(
    "10.9",
    for_all="M, N",
    twins=[plant(discrete.grid_powers, "0) + p.N)", "0) + p.N - 1)"), plant(discrete.grid_powers, "(1 - p.N", "(-p.N")],
)
def powers_on_the_grid():
    """At the grid points of the pass band, where a pole cancels, D is the finite sum (10.9), its factor included."""
    factor_by_factor()
    F, offset = ANY_N * ANY_M, sp.Symbol("offset", real=True)
    numerator, pole = sp.sin(F * offset / 2), sp.sin(offset / 2)
    equal(limit_at(numerator / pole, offset, 0), F, "the pole that cancels")
    equal(abs_squared(EXACT.expj(2 * sp.pi * NU / F) - 1), 4 * sp.sin(sp.pi * NU / F) ** 2, "any other pole")
    nu_1, last_pole = (NU + ANY_A1 - (ANY_N - 1) / 2, NU - ANY_A1 + (ANY_N - 1) / 2), (ANY_N - 1) / 2 - ANY_A1
    equal([NU - end for end in nu_1], [last_pole, -last_pole], "between the limits of the sum, ν − ν₁ is a pole")
    with cross_check("the whole sum", for_all="M"):
        for p in windows(SHAPES, ANY_M):
            amplitude = discrete.stop_band_amplitude(p, ANGLE, EXACT)
            at_zero = discrete.stop_band_amplitude(p, sp.S.Zero, EXACT)
            equal(at_zero, limit_at(amplitude, ANGLE, 0), "the reference's own value at Ω = 0")
            for nu, found in enumerate(discrete.grid_powers(p, EXACT)):
                Omega = 2 * sp.pi * nu / p.F
                equal(limit_at(amplitude, ANGLE, Omega) ** 2 * discrete.remainder(p, Omega, EXACT), found, f"ν = {nu}")


@proof("10.12", for_all="a, b, Omega", twins=[plant(sums.distance_squared, "Omega - psi", "Omega + psi")])
def distance_without_cancellation():
    """The form with moduli and a squared sine is the squared distance to a zero."""
    (a, b), (alpha, beta) = sp.symbols("a b", positive=True), sp.symbols("alpha beta", real=True)
    zero = a * EXACT.expj(alpha), b * EXACT.expj(beta), EXACT
    equal(sums.distance_squared(*zero)(ANGLE), squared_distance(*zero)(ANGLE), "the distance")


@proof(
    "10.10",
    "10.12",
    for_all="M, N, c",
    twins=[
        plant(discrete.mapped_zero, "1 - (1 - c) * rotated", "1 + (1 - c) * rotated"),
        plant(discrete.mapped_remainder, "4 * (1 - c)", "2 * (1 - c)"),
    ],
)
def bilinear_map():
    """With z = (z̃ + 1 − c)/(1 + (1 − c)·z̃), D_Ē(z) is D̃_P(z̃)·D̃_N(z̃), and D̃_N is the sum of sines (10.12)."""
    z = (Z + 1 - C) / (1 + (1 - C) * Z)
    before = sp.Symbol("before", real=True)
    mapped = EXACT.expj(discrete.mapped_frequency(C, before, EXACT))
    equal((mapped + 1 - C) / (1 + (1 - C) * mapped), EXACT.expj(before), "Ω̃ belongs to this map")
    at_z = type(EXACT)(**vars(EXACT) | {"expj": lambda x: z if x == before else EXACT.expj(x)})
    factor_by_factor()
    p, gain = any_parameters(), Z / ((1 + (1 - C) * Z) * (Z + 1 - C))
    after = factors_of(discrete, discrete.mapped_remainder, p, C, EXACT, nu=NU)
    equal(factors_of(discrete, discrete.remainder, p, before, at_z, nu=NU), gain * after, "each factor")
    with cross_check("the whole sum", for_all="M"):
        for p in windows([(2, 0, 1), (3, 0, 0), (3, 1, 0)], ANY_M):
            D_P = gain**p.degree
            with mock.patch.object(discrete, "distance_squared", squared_distance):
                D_N = discrete.mapped_remainder(p, C, EXACT)(ANGLE)
            equal(discrete.remainder(p, before, at_z), D_P * D_N, "D_Ē = D̃_P·D̃_N")


@proof(
    "10.16",
    for_all="c, Delta, z",
    twins=[
        plant(discrete.next_c, "1 + (1 - c)", "1 - (1 - c)"),
        plant(continuous.next_c, "1 + delta_c", "1 - delta_c"),
    ],
)
def two_maps_are_one():
    """The map with c followed by that with 1 − Δc is the map with the new c, for either kind of window."""
    point, delta, p = sp.Symbol("z"), sp.Symbol("Delta", real=True), any_parameters()
    for kind in (discrete, continuous):
        first = sp.Mul(*map(pow, kind.mapped_zero(p, C, point, 0, EXACT), (1, -1)))
        top, bottom = discrete.mapped_zero(p, 1 - delta, first, 0, EXACT)
        new_top, new_bottom = kind.mapped_zero(p, kind.next_c(C, delta), point, 0, EXACT)
        equal(top * new_bottom, new_top * bottom, "the composition")


@proof("10.17", for_all="Omega", twins=[plant(delta_c, "- 6 /", "- 3 /")])
def step_of_the_map():
    """Δc is a third of a sine, is ±1/3 at the angles 0 and π, passes through 0 at π/2 with the slope −2/3 (the aim is
    −2/π), and equals the two-step form of §11.1 that the float64 path uses."""
    offset = 1 - 2 * ANGLE / sp.pi
    equal(delta_c(ANGLE, EXACT), sp.sin(sp.expand(sp.pi * offset * (1 - offset**2 / 2))) / 3, "the two-step form")
    equal([3 * delta_c(psi, EXACT) for psi in (0, sp.pi / 2, sp.pi)], [1, 0, -1], "the ends and the middle")
    equal(delta_c(ANGLE, EXACT).diff(ANGLE).subs(ANGLE, sp.pi / 2), sp.Rational(-2, 3), "the slope")


@proof(
    "10.8",
    "10.40",
    for_all="M, N",
    twins=[plant(discrete.linear_factor, "1 + rotated", "1 - rotated"), plant(roots.polynomial, "unit**2", "unit")],
)
def polynomial_for_the_roots():
    """The polynomial whose roots give the reference its phase is D_Ē in the variable tan(Ω/2), or ω."""
    unit = sp.Symbol("unit", positive=True)
    factor_by_factor()
    for kind, M in ((discrete, ANY_M), (continuous, None)):
        top, bottom = kind.direction(ANGLE, EXACT)
        p = any_parameters(M)
        found = [kind.linear_factor(p, zero, NU, EXACT) for zero in (kind.ORIGIN, ANY_ZERO)]
        grid, free = factors_of(kind, kind.remainder, p, ANGLE, EXACT, nu=NU)
        if kind is continuous:
            grid, free = -grid / SIGN, free / SIGN
        equal([abs_squared(a * top + b * bottom) for a, b in found], [grid, free], "each factor")
        with cross_check("the whole polynomial"):
            for p in windows([(2, 0, 1), (3, 0, 0), (3, 1, 0)], M):
                terms = list(enumerate(roots.polynomial(p, kind, unit, EXACT)))
                value = sum(a * (top / unit) ** (2 * i) * bottom ** (2 * (p.degree - i)) for i, a in terms)
                equal(value, kind.remainder(p, ANGLE, EXACT), "the polynomial")
                equal(len(terms), p.degree + 1, "its degree")
                differ(terms[-1][1], 0, "its leading coefficient")


@proof(
    "10.19",
    "10.20",
    for_all="M, N",
    given="0 ≤ k < F",
    twins=[
        plant(discrete.sine_coefficients, "+ lib.im", "- lib.im"),
        plant(discrete.sine_coefficients, "(other - nu)", "(nu - other)"),
        plant(discrete.autocorrelation, "(p.F - k)", "(p.F - k - 1)"),
    ],
)
def autocorrelation_from_coefficients():
    """Σ f(n)·f(n + k)/M over n = 0 … F − k − 1, summed as geometric series, is a sine series plus a tapered cosine
    series."""
    k = sp.Symbol("k", integer=True)

    def wave(p, nu, time):
        return EXACT.expj(2 * sp.pi * nu * time / p.F)

    def compare(p, coefficients):
        def total(nu):  # Σ wave(nu, n) over n = 0 … F − k − 1
            return (wave(p, nu, -k) - 1) / (wave(p, nu, 1) - 1) if nu != 0 else p.F - k

        c, S = discrete.all_coefficients(coefficients), discrete.sine_coefficients(p, coefficients, EXACT)
        d = sum(c[a] * c[b] * wave(p, b, k) * total(a + b) for a in c for b in c) / p.M
        equal(d, discrete.autocorrelation(p, coefficients, S, k, EXACT), "d(k)")

    with cross_check("the reference's series", for_all="M"):
        for N in each("N", (2, 1, 3)):
            p, coefficients = window(N, ANY_M), real_coefficients(N)
            f = sum(c * wave(p, nu, k) for nu, c in sums.all_coefficients(coefficients).items())
            equal(f, sums.fourier_series(p, coefficients, k, EXACT), "f(k)")
            compare(p, coefficients)
    with two_harmonics(discrete) as c:
        compare(any_parameters(), c)
