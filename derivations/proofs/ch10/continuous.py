"""The continuous window: from the power of a sine to the formulas that the reference runs (§10.7)."""

from functools import partial
from math import comb, factorial, prod
from types import SimpleNamespace
from unittest import mock

import sympy as sp

from derivations import (
    claim,
    cross_check,
    each,
    equal,
    fixed,
    inherent,
    particular,
    plant,
    proof,
    symbols,
    vary,
)
from derivations.proofs.ch10.common import (
    ANGLE,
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
from derivations.proofs.ch10.discrete import NU, SHAPES, C, Z
from derivations.prover.trigonometry import EXACT, integral
from rkm_ref.reference.numbers import abs_squared
from rkm_ref.reference.windows import cepstrum, continuous, discrete, roots, sums

omega, t, lag = sp.symbols("omega t lag", real=True)
j, pi = sp.I, sp.pi


def root(N):
    """The square root in (10.33). Multiplying by it leaves rational numbers."""
    return sp.sqrt(comb(2 * N - 2, N - 1))


def base_series(N, time):
    """root(N)·g∞, from its Fourier series (10.27)."""
    terms = [
        continuous.base_coefficient(N, nu, EXACT) * sp.exp(2 * j * pi * nu * time) for nu in sums.centred(N, EXACT)
    ]
    return sum(root(N) * term for term in terms)


def raised(spectrum, frequency):
    """The spectrum of a function after it is multiplied by 2·sin(πt)."""
    return (spectrum(frequency - pi) - spectrum(frequency + pi)) / j


def over_the_poles(N, frequency):
    """The left side of (10.35), with its product of N factors written as a rising factorial."""
    last = frequency / (2 * pi) - sp.S(N - 1) / 2
    return sp.factorial(N - 1) / (pi * sp.rf(last, N))


def overlaid(p, s):
    """D∞(s) as (10.31) and the first line of (10.38) define it."""
    shifted = [s - j * nu_1 * 2 * pi for nu_1 in sums.centred(p.N, EXACT)]
    return sum(continuous.base_transform(p, x, EXACT) * continuous.base_transform(p, -x, EXACT) for x in shifted)


def scale(p):
    """The constant of D_E,∞ in (10.40), for the square of `stop_band_amplitude`."""
    return (2 * pi) ** (2 * p.N - 2) * factorial(p.N - 1) ** 2 / comb(2 * p.N - 2, p.N - 1)


@proof(
    "10.34",
    for_all="N",
    steps=["10.27"],
    twins=[
        plant(continuous.base_coefficient, "-2 * nu", "2 * nu"),
        plant(continuous.base_window, "2 ** (N - 1)", "2**N"),
    ],
)
def base_coefficients():
    """The power of the sine has binomial Fourier coefficients. By induction: one more factor 2·sin(πt) is one step of
    Pascal's rule."""
    i = sp.Symbol("i", integer=True, nonnegative=True)

    def coefficient(N, i):  # at ν = i − (N − 1)/2, without the root
        return j ** (N - 1 - 2 * i) * sp.binomial(N - 1, i)

    equal([coefficient(1, i) for i in (-1, 0, 1)], [0, 1, 0], "N = 1")
    equal(coefficient(ANY_N + 1, i), (coefficient(ANY_N, i - 1) - coefficient(ANY_N, i)) / j, "from N to N + 1")
    with cross_check("the reference's series, whose squared coefficients add up to 1"):
        for N in each("N", range(1, 9)):
            equal(root(N) * continuous.base_window(N, t, EXACT), base_series(N, t), "the series (10.27)")
            equal(
                sum(abs(continuous.base_coefficient(N, nu, EXACT)) ** 2 for nu in sums.centred(N, EXACT)), 1, "the sum"
            )


@proof("10.28", for_all="N", twins=[vary(shift=1)])
def spectrum_of_a_series(shift=0):
    """The Fourier integral of (10.27) is a sum of si functions, and they share one sine."""
    line = sp.Symbol("i", integer=True)
    nu = line - (ANY_N - 1) / 2
    x, common = omega / 2 - nu * pi, (omega - (ANY_N - 1 + shift) * pi) / 2
    spectrum = integral(sp.exp(j * (2 * pi * nu - omega) * t), t, 0, 1)
    equal(spectrum, sp.exp(-j * x) * EXACT.sinc(x), "each term in the first form")
    equal(spectrum, sp.exp(-j * common) * sp.sin(common) / x, "each term in the second")
    with cross_check("the whole sum"):
        for N in each("N", range(1, 5)):
            G = {nu: sp.Symbol(f"G_{nu}") for nu in sums.centred(N, EXACT)}
            spectrum = integral(sum(G[nu] * sp.exp(j * (2 * pi * nu - omega) * t) for nu in G), t, 0, 1)
            angles, common = {nu: omega / 2 - nu * pi for nu in G}, (omega - (N - 1 + shift) * pi) / 2
            equal(spectrum, sum(G[nu] * sp.exp(-j * x) * EXACT.sinc(x) for nu, x in angles.items()), "the first form")
            equal(
                spectrum,
                sp.exp(-j * common) * sp.sin(common) * sum(G[nu] / x for nu, x in angles.items()),
                "the second",
            )


@proof("10.35", for_all="N", twins=[plant(continuous.base_coefficient, "-2 * nu", "2 * nu"), vary(lost=0)])
def partial_fractions(lost=1):
    """The poles with the coefficients (10.34) as residues add up to one over their product. By induction: from N to
    N + 1 the product takes the same step as the coefficients."""
    equal(over_the_poles(1, omega), 2 / omega, "N = 1")
    equal(over_the_poles(ANY_N + 1, omega), j * raised(partial(over_the_poles, ANY_N), omega), "from N to N + 1")
    with cross_check("with the reference's coefficients"):
        for N in each("N", range(1, 9)):
            poles = sums.centred(N, EXACT)
            fractions = sum(
                2 * root(N) * continuous.base_coefficient(N, nu, EXACT) / (omega - nu * 2 * pi) for nu in poles
            )
            whole = factorial(N - 1) * pi ** (N - 1) / prod(omega / 2 - nu * pi for nu in poles)
            equal(whole, j ** (N - lost) * fractions, "the decomposition")


@proof(
    "10.36",
    "10.37",
    for_all="N",
    twins=[
        plant(continuous.base_transform, "exp(-s / 2)", "exp(s / 2)"),
        plant(continuous.base_transform, "s - j * (N", "s + j * (N"),
    ],
)
def base_spectrum():
    """The Fourier integral of the power of the sine is (10.36), and so G∞(s) at s = jω. By induction: one more factor
    2·sin(πt) takes the closed form from N to N + 1."""

    def closed_form(N, frequency):
        return sp.exp(-j * frequency / 2) * sp.sin((frequency - pi * (N - 1)) / 2) * over_the_poles(N, frequency)

    equal(closed_form(1, omega), integral(sp.exp(-j * omega * t), t, 0, 1), "N = 1")
    equal(closed_form(ANY_N + 1, omega), raised(partial(closed_form, ANY_N), omega), "from N to N + 1")
    with cross_check("the typed spectrum is the reference's"):
        for N in each("N", range(1, 7)):
            spectrum = integral(root(N) * continuous.base_window(N, t, EXACT) * sp.exp(-j * omega * t), t, 0, 1)
            top = pi ** (N - 1) * factorial(N - 1) * sp.exp(-j * omega / 2) * sp.sin((omega - pi * (N - 1)) / 2)
            equal(spectrum, top / prod(omega / 2 - pi * nu for nu in sums.centred(N, EXACT)), "(10.36)")
            equal(spectrum, closed_form(N, omega), "with the rising factorial")
            equal(spectrum, root(N) * continuous.base_transform(window(N, None), j * omega, EXACT), "(10.37)")


@proof("10.29", "10.31", twins=[vary(extra=2)])
def product_in_time_is_overlay(extra=0):
    """The base window's autocorrelation has the spectrum |G∞|². Times the periodic si function, which vanishes at the
    multiples of 1/N, it has the spectrum D∞."""
    for N in each("N", (1, 2, 3)):
        p = window(N, None)
        g_Q = integral(base_series(N, t) * base_series(N, t + lag), t, 0, 1 - lag) / root(N) ** 2
        comb_of_lines = sum(sp.exp(2 * j * pi * nu * lag) for nu in sums.centred(N + extra, EXACT))
        equal(comb_of_lines, sp.sin((N + extra) * pi * lag) / sp.sin(pi * lag), "(10.30)")
        G, G_mirrored = (continuous.base_transform(p, sign * j * omega, EXACT) for sign in (1, -1))
        equal(integral(2 * g_Q * sp.cos(omega * lag), lag, 0, 1), G * G_mirrored, "(10.29)")
        equal(integral(2 * g_Q * comb_of_lines * sp.cos(omega * lag), lag, 0, 1), overlaid(p, j * omega), "(10.31)")


@proof(
    "10.38",
    "10.40",
    for_all="omega",
    twins=[plant(continuous.remainder, "(p.N - 1)", "p.N"), plant(continuous.remainder, "-s + step", "-s - step")],
)
def overlay_factorises():
    """The sum of the N shifted copies of G∞(s)·G∞(−s) has one common sine, and is D_E,∞·D_Ē,∞."""
    factor_by_factor()
    copy, nu_1 = sp.Symbol("copy", integer=True), sp.Symbol("nu_1", real=True)
    sine = sp.sin((omega - 2 * pi * (copy - (ANY_N - 1) / 2) - (ANY_N - 1) * pi) / 2)
    equal(sine**2, sp.sin(omega / 2) ** 2, "the numerator")
    grid, free = factors_of(continuous, continuous.remainder, any_parameters(None), omega, EXACT, nu=NU) / SIGN
    equal(abs_squared(j * (omega - 2 * pi * nu_1) - j * 2 * pi * (NU - nu_1)), -grid, "a pole")
    equal(abs_squared(j * (omega - 2 * pi * NU) - ANY_ZERO), free, "a free zero")
    with cross_check("the whole sum"):
        for p in windows(SHAPES, None):
            D, s, grid = overlaid(p, j * omega), j * omega, sums.centred(p.N, EXACT)
            if p.A0 == p.N - 1:
                poles = sum(1 / prod((s - j * (nu_2 + nu_1) * 2 * pi) ** 2 for nu_2 in grid) for nu_1 in grid)
                equal(D, (-1) ** p.N * 4 * scale(p) * sp.sin(s / (2 * j)) ** 2 * poles, "(10.38)")
            factors = continuous.stop_band_amplitude(p, omega, EXACT) ** 2 * continuous.remainder(p, omega, EXACT)
            equal(D, scale(p) * factors, "(10.40)")
            for zero in p.zeros:
                equal(continuous.base_transform(p, zero, EXACT), 0, "G∞ has the free zeros")


@proof(
    "10.22",
    "10.39",
    twins=[
        plant(continuous.grid_powers, "p.highest + 1 - nu", "p.highest - nu"),
        plant(continuous.grid_powers, ") ** 2", ")"),
    ],
)
def powers_on_the_grid():
    """|F∞(2πν)|² is a partial sum of squared binomial coefficients for |ν| < N − A1, is 1 at ν = 0 for the standard
    window, and is 0 at every other whole ν."""
    beyond = sp.Symbol("beyond", integer=True, positive=True)
    for p in windows([*SHAPES, *((N, 0, 0) for N in range(5, 9))], None):
        amplitude, found = continuous.stop_band_amplitude(p, omega, EXACT), continuous.grid_powers(p, EXACT)
        D = [
            scale(p) * limit_at(amplitude, omega, 2 * pi * nu) ** 2 * continuous.remainder(p, 2 * pi * nu, EXACT)
            for nu in range(p.highest + 1)
        ]
        equal(len(found), len(D), "the number of values")
        for nu in range(p.highest + 1):
            equal(D[nu] * found[0], found[nu] * D[0], f"ν = {nu}, relative to ν = 0")
        if p.A0 == p.N - 1:
            equal([D[0], found[0]], 1, "the scale")
        equal([amplitude.subs(omega, sign * 2 * pi * (p.highest + beyond)) for sign in (1, -1)], 0, "the zeros")


@proof(
    "10.42",
    "10.43",
    "10.45",
    "10.47",
    "10.48",
    for_all="c, omega, nu",
    given="(10.43) and (10.48) as corrected in the errata",
    twins=[
        plant(continuous.mapped_frequency, "omega / (2 * lib.pi * c)", "c * omega / (2 * lib.pi)"),
        plant(continuous.mapped_zero, "zero + lib.j", "zero - lib.j"),
    ],
)
def bilinear_map():
    """(10.42) inverts (10.41) and takes jω to e^(jΩ̃). D̃_P,∞ has its zeros at s = ±2πc∞, and the left one the phase
    Ω̃/2."""
    p, s, nu = any_parameters(None), j * omega, sp.Symbol("nu", real=True)
    top, bottom = continuous.mapped_zero(p, C, s, 0, EXACT)
    z, turn = top / bottom, EXACT.expj(continuous.mapped_frequency(C, omega, EXACT))
    equal(C * 2 * pi * (z - 1) / (z + 1), s, "(10.42) inverts (10.41)")
    equal(turn, z, "(10.43)")
    top, bottom = continuous.mapped_zero(p, C, 0, nu, EXACT)
    equal(top / bottom, (C + j * nu) / (C - j * nu), "(10.45)")
    equal(top / bottom, EXACT.expj(2 * sp.atan(nu / C)), "(10.45) as an angle")
    equal(z / (1 + z) ** 2, -(s + C * 2 * pi) * (s - C * 2 * pi) / (4 * pi * C) ** 2, "(10.47)")
    equal((s + C * 2 * pi) / sp.conjugate(s + C * 2 * pi), turn, "(10.48), doubled")
    with cross_check("the phase that the reference takes from a cepstrum"):
        length, degree = fixed(length=4), sp.Symbol("degree")
        cepstral = symbols("C", length, real=True)
        kind = SimpleNamespace(mapped_frequency=lambda c, frequency: ANGLE)
        with mock.patch.object(cepstrum, "mp", SimpleNamespace(fsum=sum, sin=sp.sin, expj=lambda phase: phase)):
            phase = cepstrum.CepstralPhase(cepstral, C, degree)(kind, omega)
        logarithm = sum(2 * cepstral[k] * Z**-k for k in range(length - 1))
        equal(phase, degree * ANGLE / 2 + EXACT.im(logarithm), "Ω̃/2 for each factor, and the minimum phase of D̃_N")


@proof(
    "10.44",
    "10.49",
    for_all="c",
    twins=[
        plant(continuous.mapped_remainder, "c**2 + nu_2**2", "c**2 - nu_2**2"),
        plant(continuous.mapped_remainder, "nu_2 / c", "nu_2 * c"),
    ],
)
def mapped_remainder():
    """After the map, D_Ē,∞ is D̃_P,∞·D̃_N,∞, and D̃_N,∞ is the sum of sines (10.49)."""
    factor_by_factor()
    p, frequency = any_parameters(None), C * 2 * pi * (Z - 1) / (Z + 1) / j
    grid, free = factors_of(continuous, continuous.remainder, p, frequency, EXACT, nu=NU) / SIGN
    after = factors_of(continuous, continuous.mapped_remainder, p, C, EXACT, nu=NU)
    equal([-grid, free], Z / (1 + Z) ** 2 * after, "each factor")
    with cross_check("the whole sum"):
        for p in windows([(2, 0, 1), (3, 0, 0), (3, 1, 0)], None):
            with mock.patch.object(continuous, "distance_squared", squared_distance):
                D_N = continuous.mapped_remainder(p, C, EXACT)(ANGLE)
            before = continuous.remainder(p, C * 2 * pi * (Z - 1) / (Z + 1) / j, EXACT)
            equal(before, (Z / (1 + Z) ** 2) ** p.degree * D_N, "D_Ē,∞ = D̃_P,∞·D̃_N,∞")


@proof("10.50", for_all="length, angle", twins=[vary(half=sp.Rational(1, 4))])
def range_of_eta(half=sp.S.Half):
    """Over this range of η, one period long, the argument of the sine in (10.49) rises from −π/2 to π/2."""
    length, angle = sp.Symbol("length", positive=True), sp.Symbol("angle", real=True)
    ends = [length * (angle / pi + sign * half) for sign in (-1, 1)]
    equal([pi / length * (eta - length / pi * angle) for eta in ends], [-pi / 2, pi / 2], "the arguments")
    equal(ends[1] - ends[0], length, "the width")


@proof("10.51", for_all="N", twins=[plant(continuous.first_c, "(4) / 3", "(2) / 3")])
def first_map_is_the_limit():
    """c∞ is the limit of c·M·N/2π for M → ∞."""
    step = sp.Symbol("step", positive=True)
    scaled = (discrete.first_c(any_parameters(), EXACT) * ANY_M * ANY_N / (2 * pi)).subs(ANY_M, 1 / step)
    equal(sp.limit(scaled, step, 0), continuous.first_c(any_parameters(None), EXACT), "the limit")


@proof("10.53", twins=[vary(side=1), plant(continuous.delay, "/ 2", "/ 4")])
def closed_form_for_two(side=-1):
    """With the root in the left half plane, N = 2 has the coefficients 1 and −(1 ± j)/2."""
    particular("the window that the equation gives")
    p = window(inherent(N=2), None)
    constant, leading = roots.polynomial(p, continuous, sp.S.One, EXACT)
    zero, powers = side * sp.sqrt(sp.expand(constant / leading)), continuous.grid_powers(p, EXACT)
    claim(zero.is_real, "the root is real")
    for nu, printed in ((-1, -(1 - j) / 2), (0, 1), (1, -(1 + j) / 2)):
        factor = (j * 2 * pi * nu - zero) / -zero
        turn = factor / abs(factor) * EXACT.expj(-continuous.delay(p, EXACT) * 2 * pi * nu)
        equal(sp.sqrt(powers[abs(nu)]) * turn, printed, f"ν = {nu}")


@proof(
    "10.54",
    "10.55",
    for_all="nu, lag",
    given="0 ≤ t < 1",
    twins=[
        plant(continuous.sine_coefficients, "(other - nu)", "(nu - other)"),
        plant(continuous.autocorrelation, "(1 - t)", "(1 + t)"),
    ],
)
def autocorrelation_from_coefficients():
    """∫ f∞(τ)·f∞(τ + t) dτ over the overlap is a sine series plus a tapered cosine series."""
    with two_harmonics(continuous) as c:
        product = sum(c[a] * c[b] * sp.exp(2 * j * pi * (a * t + b * (t + lag))) for a in c for b in c)
        S = continuous.sine_coefficients(None, c, EXACT)
        equal(integral(product, t, 0, 1 - lag), continuous.autocorrelation(None, c, S, lag, EXACT), "d∞(t)")
    with cross_check("the reference's series"):
        for N in each("N", (2, 1, 3)):
            p, c = window(N, None), real_coefficients(N)
            d = integral(sums.fourier_series(p, c, t, EXACT) * sums.fourier_series(p, c, t + lag, EXACT), t, 0, 1 - lag)
            equal(d, continuous.autocorrelation(p, c, continuous.sine_coefficients(p, c, EXACT), lag, EXACT), "d∞(t)")
