"""The equations of the discrete window, §10.1 to §10.3. `continuous` has the same names for the same steps."""

from collections.abc import Callable
from functools import cache
from math import prod
from typing import Any

from mpmath import mp

from rkm_ref.common.tags import equation
from rkm_ref.common.window_parameters import WindowParameters
from rkm_ref.reference.numbers import Scalar
from rkm_ref.reference.windows.sums import all_coefficients, centred, distance_squared, overlay

ORIGIN = 1  # the point of the z-plane that is frequency 0


def rotation(p: WindowParameters, nu: Scalar, lib: Any = mp) -> Scalar:
    """e^(j·2π·ν/F)."""
    return lib.expj(2 * lib.pi * nu / p.F)


@equation("10.3", "10.5", "10.6")
def base_transform(p: WindowParameters, z: Scalar, lib: Any = mp) -> Scalar:
    """G(z): the fixed zeros on the unit circle, times the free ones."""
    fixed = (z**p.F + (-1) ** p.N) / prod(z - rotation(p, nu_2, lib) for nu_2 in centred(p.N - 2 * p.A1, lib))
    free = prod(z - lib.convert(zero) for zero in p.zeros)
    return fixed * free / z ** (p.F - p.A0 - 1)


@equation("10.7", "10.8")
def stop_band_amplitude(p: WindowParameters, Omega: Scalar, lib: Any = mp) -> Scalar:
    """The square root of D_E on the unit circle, with the sign that changes at each of its zeros."""
    poles = [2 * lib.sin(Omega / 2 - lib.pi * nu_3 / p.F) for nu_3 in range(-p.highest, p.highest + 1) if nu_3]
    return (lib.convert(p.F) if Omega == 0 else lib.sin(p.F * Omega / 2) / lib.sin(Omega / 2)) / prod(poles)


@equation("10.8")
def remainder(p: WindowParameters, Omega: Scalar, lib: Any = mp) -> Scalar:
    """D_Ē at z = e^(jΩ): the part of |F|² that has no zeros on the unit circle."""
    z = lib.expj(Omega)

    def free(zero: Scalar, nu_1: Scalar) -> Scalar:
        return (z / rotation(p, nu_1, lib) - zero) * (rotation(p, nu_1, lib) / z - lib.conj(zero))

    return overlay(p, lambda nu_2: -z / rotation(p, nu_2, lib) + 2 - rotation(p, nu_2, lib) / z, free, lib)


@equation("10.9")
def grid_powers(p: WindowParameters, lib: Any = mp) -> list[Scalar]:
    """D(e^(j·2π·ν/F)) for ν = 0 … N − 1 − A1."""
    poles, zeros = centred(p.N - 2 * p.A1, lib), [lib.convert(zero) for zero in p.zeros]

    def term(shift: Scalar) -> Scalar:  # the summand with ν − ν₁ = shift
        sines = prod(lib.sin((shift - nu_2) * lib.pi / p.F) ** 2 for nu_2 in poles if nu_2 != shift)
        free = prod(distance_squared(zero, lib.mpf(1), lib)(2 * lib.pi * shift / p.F) for zero in zeros)
        return p.F**2 * lib.mpf(4) ** (1 - p.N + 2 * p.A1) * free / sines

    terms = {shift: term(shift) for shift in poles}
    middle = lib.mpf(p.N - 1) / 2

    def shifts(nu: int) -> list[Scalar]:  # ν₁ = i − middle
        return [nu - (i - middle) for i in range(max(nu + p.A1, 0), min(nu - p.A1, 0) + p.N)]

    return [sum(terms[shift] for shift in shifts(nu)) for nu in range(p.highest + 1)]


def direction(Omega: Scalar, lib: Any = mp) -> tuple[Scalar, Scalar]:
    """Numerator and denominator of τ = tan(Ω/2), the variable in which the roots are sought."""
    return lib.sin(Omega / 2), lib.cos(Omega / 2)


def linear_factor(p: WindowParameters, zero: Scalar, nu: Scalar, lib: Any = mp) -> tuple[Scalar, Scalar]:
    """a and b with |a·τ + b|² = (1 + τ²)·|z − zero·e^(j·2π·ν/F)|² on the unit circle."""
    rotated = zero * rotation(p, nu, lib)
    return lib.j * (1 + rotated), 1 - rotated


def delay(p: WindowParameters, lib: Any = mp) -> Scalar:
    """The delay that makes the window causal: half of its degree."""
    return lib.mpf(p.F - 1 - p.A0) / 2


@equation("I-6.30")
def first_c(p: WindowParameters, lib: Any = mp) -> Scalar:
    """The parameter of the bilinear map that suits the standard window."""
    M = lib.convert(p.M)
    return 2 / (1 + (lib.mpf(p.N) / 2) ** (M / 3 / (1 - M)) / lib.tan(lib.pi / (2 * M)))


@equation("I-6.31")
def least_length(p: WindowParameters, mantissa_bits: int, lib: Any = mp) -> Scalar:
    """The length M̃ that the standard window needs."""
    return (mantissa_bits - 1) * 2 ** lib.log(lib.mpf(p.N) / 3) * (lib.mpf(18) / 5) ** (1 / lib.convert(p.M))


@equation("10.16")
def next_c(c: Scalar, delta_c: Scalar) -> Scalar:
    """The one map that does what the map with c and then that with 1 − Δc do."""
    return c * (1 - delta_c) / (1 + (1 - c) * delta_c)


def mapped_frequency(c: Scalar, Omega: Scalar, lib: Any = mp) -> Scalar:
    """Ω̃ for z̃ = (z − (1 − c)) / (1 − (1 − c)·z)."""
    return Omega + 2 * lib.atan((1 - c) * lib.sin(Omega) / (c + 2 * (1 - c) * lib.sin(Omega / 2) ** 2))


@equation("10.11")
def mapped_zero(p: WindowParameters, c: Scalar, zero: Scalar, nu_1: Scalar, lib: Any = mp) -> tuple[Scalar, Scalar]:
    """Numerator and denominator of a free zero after its rotation and the map."""
    rotated = zero * rotation(p, nu_1, lib)
    return rotated - (1 - c), 1 - (1 - c) * rotated


@equation("10.10", "10.12")
def mapped_remainder(p: WindowParameters, c: Scalar, lib: Any = mp) -> Callable[[Scalar], Scalar]:
    """D̃_N on the unit circle, as a function of Ω̃."""
    grid = range(-p.highest, p.highest + 1)
    K = {nu_2: c**2 + 4 * (1 - c) * lib.sin(lib.pi * nu_2 / p.F) ** 2 for nu_2 in grid}
    angle = {nu_2: mapped_frequency(c, 2 * lib.pi * nu_2 / p.F, lib) for nu_2 in grid}
    free = cache(lambda zero, nu_1: distance_squared(*mapped_zero(p, c, zero, nu_1, lib), lib))
    return lambda Omega: overlay(
        p,
        lambda nu_2: 4 * K[nu_2] * lib.sin((Omega - angle[nu_2]) / 2) ** 2,
        lambda zero, nu_1: free(zero, nu_1)(Omega),
        lib,
    )


@equation("10.19")
def sine_coefficients(p: WindowParameters, coefficients: Any, lib: Any = mp) -> dict[int, Scalar]:
    """S_ν. The Fourier coefficients are F(2πν/F)/F, so they carry the F² of the denominators."""
    c = all_coefficients(coefficients)

    def term(nu: int, other: int) -> Scalar:
        product = lib.conj(c[nu]) * c[other]
        return (lib.re(product) * lib.cot(lib.pi * (other - nu) / p.F) + lib.im(product)) / p.M

    return {nu: sum(term(nu, other) for other in c if other != nu) for nu in c}


@equation("10.20")
def autocorrelation(p: WindowParameters, coefficients: Any, S: dict[int, Scalar], k: Scalar, lib: Any = mp) -> Scalar:
    """d(k) for 0 ≤ k < F."""
    c = all_coefficients(coefficients)
    sines = sum(S[nu] * lib.sin(2 * lib.pi * nu * k / p.F) for nu in c)
    cosines = sum(lib.re(c[nu] * lib.conj(c[nu])) * lib.cos(2 * lib.pi * nu * k / p.F) for nu in c)
    return sines + (p.F - k) * cosines / p.M
