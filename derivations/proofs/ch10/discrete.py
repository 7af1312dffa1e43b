"""The discrete window: from the zeros of the base window to the formulas that the reference runs (§10.1, §10.3)."""

from math import prod
from unittest import mock

import sympy as sp

from derivations import claim, differ, each, equal, inherent, plant, proof, vary
from derivations.proofs.ch10.common import ANGLE, ANY_M, ANY_N, limit_at, real_coefficients, window, windows
from derivations.prover.equality import vanishes
from derivations.prover.trigonometry import EXACT
from rkm_ref.reference.windows import continuous, discrete, roots, sums
from rkm_ref.reference.windows.cepstrum import delta_c

SHAPES = [(2, 0, 1), (1, 0, 0), (3, 0, 2), (3, 1, 0), (4, 0, 0), (4, 1, 1)]  # N, A1 and the number of free zeros
Z = EXACT.expj(ANGLE)
C = sp.Symbol("c", positive=True)


def power(p, Omega):
    """D at z = e^(jΩ), as the reference forms it."""
    return discrete.stop_band_amplitude(p, Omega, EXACT) ** 2 * discrete.remainder(p, Omega, EXACT)


def squared_distance(numerator, denominator, lib):
    """What `distance_without_cancellation` shows `sums.distance_squared` to be."""
    return lambda Omega: (gap := lib.expj(Omega) * denominator - numerator) * lib.conj(gap)


@proof(
    "10.5",
    steps=["10.1", "10.2", "10.6"],
    twins=[plant(discrete.base_transform, "+ (-1)", "- (-1)"), plant(discrete.base_transform, "p.A0 - 1", "p.A0")],
)
def base_window_has_its_zeros():
    """G(z) is z^−(F−A0−1) times the monic polynomial with the fixed zeros (10.4) and the free ones. Its degree is
    F − A0 − 1 and no zero is 0, so g(k) begins at 0 and ends at F − A0 − 1."""
    for p in (p for M in each("M", (2, 3)) for p in windows(SHAPES, M)):
        fixed = range(p.N + 1 - 2 * p.A1, 2 * p.F - p.N + 2 * p.A1, 2)
        zeros = [*(EXACT.expj(sp.pi * nu / p.F) for nu in fixed), *p.zeros]
        equal(len(zeros), p.F - p.A0 - 1, "the degree that (10.1) asks for")
        equal(Z ** len(zeros) * discrete.base_transform(p, Z, EXACT), prod(Z - zero for zero in zeros), "the zeros")


@proof("10.5", twins=[vary(lost=0)])
def sine_product(lost=1):
    """The puzzle that opens the monograph, Π sin(πρ/M) = M·2^(1−M) over ρ = 1 … M − 1: it is (10.5) for the rectangle,
    taken at z = 1."""
    inherent(N=1)  # the rectangle
    for M in each("M", range(2, 17)):
        gaps = [1 - EXACT.expj(2 * sp.pi * rho / M) for rho in range(1, M)]
        z = sp.Symbol("z")
        equal(limit_at(discrete.base_transform(window(1, M), z, EXACT), z, 1), prod(gaps), "G(1) from its zeros")
        equal(prod(gaps), M, "G(1) is the sum of M ones")
        sines = sp.Mul(*(sp.sin(sp.pi * rho / M, evaluate=False) for rho in range(1, M)), evaluate=False)
        equal(sines, M * sp.S(2) ** (lost - M), "the product")


@proof(
    "10.8",
    for_all="M",
    twins=[
        plant(sums.overlay, "grid(i - p.A1)", "grid(i + 1 - p.A1)"),
        plant(discrete.remainder, "- lib.conj(zero)", "+ lib.conj(zero)"),
        plant(discrete.stop_band_amplitude, "p.highest + 1", "p.highest"),
    ],
)
def overlay_factorises():
    """The sum of the N shifted copies of G(z)·G(1/z) is D_E·D_Ē."""
    for p in windows(SHAPES, ANY_M):
        shifted = [EXACT.expj(ANGLE - 2 * sp.pi * nu_1 / p.F) for nu_1 in sums.centred(p.N, EXACT)]
        D = sum(discrete.base_transform(p, z, EXACT) * discrete.base_transform(p, 1 / z, EXACT) for z in shifted)
        equal(D, power(p, ANGLE), "D = D_E·D_Ē")


@proof(
    "10.7",
    twins=[plant(discrete.stop_band_amplitude, "p.F * Omega / 2", "p.F * Omega / 4"), vary(wider=1)],
)
def zeros_on_the_grid(wider=0):
    """F vanishes at ν = N − A1 … F − N + A1 and at no other grid point. These include every bin but 0, which is
    (I-2.27)."""
    for p in (p for M in each("M", (2, 3, 4)) for p in windows(SHAPES, M)):
        amplitude = discrete.stop_band_amplitude(p, ANGLE, EXACT)
        found = {nu for nu in range(p.F) if vanishes(limit_at(amplitude, ANGLE, 2 * sp.pi * nu / p.F))}
        claim(found == set(range(p.N - p.A1 - wider, p.F - p.N + p.A1 + 1)), "the zeros")
        claim(found >= set(range(p.N, p.F, p.N)), "the other bins are among them")


@proof(
    "10.9",
    for_all="M",
    twins=[plant(discrete.grid_powers, "0) + p.N)", "0) + p.N - 1)"), plant(discrete.grid_powers, "(1 - p.N", "(-p.N")],
)
def powers_on_the_grid():
    """At the grid points of the pass band, where a pole cancels, D is the finite sum (10.9), its factor included."""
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
    for_all="M",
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
    for p in windows([(2, 0, 1), (3, 0, 0), (3, 1, 0)], ANY_M):
        D_P = (Z / ((1 + (1 - C) * Z) * (Z + 1 - C))) ** p.degree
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
    point, delta, p = sp.Symbol("z"), sp.Symbol("Delta", real=True), window(ANY_N, ANY_M)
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
    for_all="M",
    twins=[plant(discrete.linear_factor, "1 + rotated", "1 - rotated"), plant(roots.polynomial, "unit**2", "unit")],
)
def polynomial_for_the_roots():
    """The even polynomial whose roots give the reference its phase is D_Ē in the variable tan(Ω/2), or ω."""
    unit = sp.Symbol("unit", positive=True)
    for kind, M in ((discrete, ANY_M), (continuous, None)):
        top, bottom = kind.direction(ANGLE, EXACT)
        for p in windows([(2, 0, 1), (3, 0, 0), (3, 1, 0)], M):
            terms = list(enumerate(roots.polynomial(p, kind, unit, EXACT)))
            value = sum(a * (top / unit) ** (2 * i) * bottom ** (2 * (p.degree - i)) for i, a in terms)
            equal(value, kind.remainder(p, ANGLE, EXACT), "the polynomial")
            equal(len(terms), p.degree + 1, "its degree")
            differ(terms[-1][1], 0, "its leading coefficient")


@proof(
    "10.19",
    "10.20",
    for_all="M",
    steps=["I-6.16"],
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
    for N in each("N", (2, 1, 3, 4)):
        p, coefficients = window(N, ANY_M), real_coefficients(N)
        c = sums.all_coefficients(coefficients)

        def wave(nu, time, p=p):
            return EXACT.expj(2 * sp.pi * nu * time / p.F)

        def total(nu, p=p):  # Σ wave(nu, n) over n = 0 … F − k − 1
            return (wave(nu, p.F - k) - 1) / (wave(nu, 1) - 1) if nu else p.F - k

        equal(sum(c[nu] * wave(nu, k) for nu in c), sums.fourier_series(p, coefficients, k, EXACT), "f(k)")
        d = sum(c[a] * c[b] * wave(b, k) * total(a + b) for a in c for b in c) / p.M
        S = discrete.sine_coefficients(p, coefficients, EXACT)
        equal(d, discrete.autocorrelation(p, coefficients, S, k, EXACT), "d(k)")
