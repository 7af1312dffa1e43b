"""The equations of the continuous window, §10.7, extended to A1 and free zeros as §11.4 describes."""

from collections.abc import Callable
from functools import cache
from math import comb, factorial, prod
from typing import Any

from mpmath import mp

from rkm_ref.common.tags import equation
from rkm_ref.common.window_parameters import WindowParameters
from rkm_ref.reference.numbers import Scalar
from rkm_ref.reference.windows.sums import all_coefficients, centred, distance_squared, overlay

ORIGIN = 0  # the point of the s-plane that is frequency 0


@equation("10.33")
def base_window(N: int, t: Scalar, lib: Any = mp) -> Scalar:
    """g∞(t) of the standard window for 0 ≤ t < 1."""
    return 2 ** (N - 1) * lib.sin(lib.pi * t) ** (N - 1) / lib.sqrt(comb(2 * N - 2, N - 1))


@equation("10.34")
def base_coefficient(N: int, nu: Scalar, lib: Any = mp) -> Scalar:
    """G∞(j·2π·ν) of the standard window, for ν = (1 − N)/2 (1) (N − 1)/2."""
    return lib.j ** int(-2 * nu) * comb(N - 1, int(N - 1 + 2 * nu) // 2) / lib.sqrt(comb(2 * N - 2, N - 1))


@equation("10.36", "10.37")
def base_transform(p: WindowParameters, s: Scalar, lib: Any = mp) -> Scalar:
    """G∞(s). A1 takes poles away, and the free zeros multiply it."""
    N, j, pi = p.N, lib.j, lib.pi
    scale = (j * 2 * pi) ** N * factorial(N - 1) / (pi * lib.sqrt(comb(2 * N - 2, N - 1)))
    poles = prod(s - j * nu_2 * 2 * pi for nu_2 in centred(N - 2 * p.A1, lib))
    free = prod(s - lib.convert(zero) for zero in p.zeros)
    return scale * lib.exp(-s / 2) * lib.sin((s - j * (N - 1) * pi) / (2 * j)) * free / poles


@equation("10.22", "10.40")
def stop_band_amplitude(p: WindowParameters, omega: Scalar, lib: Any = mp) -> Scalar:
    """The square root of D_E,∞ at s = jω without its constant, with the sign that changes at each of its zeros."""
    return lib.sinc(omega / 2) / prod(omega - 2 * lib.pi * nu_3 for nu_3 in range(-p.highest, p.highest + 1) if nu_3)


@equation("10.40")
def remainder(p: WindowParameters, omega: Scalar, lib: Any = mp) -> Scalar:
    """D_Ē,∞ at s = jω: the part of |F∞|² that has no zeros on the imaginary axis."""
    s, step = lib.j * omega, lib.j * 2 * lib.pi

    def free(zero: Scalar, nu_1: Scalar) -> Scalar:
        return (s - step * nu_1 - zero) * (-s + step * nu_1 - lib.conj(zero))

    return (-1) ** (p.N - 1) * overlay(p, lambda nu_2: (s - step * nu_2) ** 2, free, lib)


@equation("10.39")
def grid_powers(p: WindowParameters, lib: Any = mp) -> list[Scalar]:
    """|F∞(2πν)|² for ν = 0 … N − 1 − A1; with free zeros, up to a constant."""
    n = p.N - 1 - 2 * p.A1
    terms = []
    for nu_1, pole in enumerate(centred(n + 1, lib)):
        gaps = [lib.j * 2 * lib.pi * pole - lib.convert(zero) for zero in p.zeros]
        terms.append(lib.mpf(comb(n, nu_1) ** 2) * prod(lib.re(gap * lib.conj(gap)) for gap in gaps))
    return [sum(terms[: p.highest + 1 - nu]) / comb(2 * n, n) for nu in range(p.highest + 1)]


def direction(omega: Scalar, lib: Any = mp) -> tuple[Scalar, Scalar]:
    """Numerator and denominator of τ = ω, the variable in which the roots are sought."""
    return omega, lib.mpf(1)


def linear_factor(p: WindowParameters, zero: Scalar, nu: Scalar, lib: Any = mp) -> tuple[Scalar, Scalar]:
    """a and b with |a·τ + b|² = |s − zero − j·2π·ν|² on the imaginary axis."""
    return lib.j, -zero - lib.j * 2 * lib.pi * nu


def delay(p: WindowParameters, lib: Any = mp) -> Scalar:
    """The delay that makes the window causal: half of its length."""
    return lib.mpf(1) / 2


@equation("10.51")
def first_c(p: WindowParameters, lib: Any = mp) -> Scalar:
    """The parameter c∞ of the bilinear map that suits the standard window."""
    return (lib.convert(p.N) / 2) ** (lib.mpf(4) / 3)


@equation("10.52")
def least_length(p: WindowParameters, mantissa_bits: int, lib: Any = mp) -> Scalar:
    """The length M̃ that the standard window needs."""
    return (mantissa_bits - 1) * 2 ** lib.log(lib.convert(p.N) / 3)


def next_c(c: Scalar, delta_c: Scalar) -> Scalar:
    """(10.16) for the map (10.41)."""
    return c * (1 - delta_c) / (1 + delta_c)


@equation("10.43", "10.48")
def mapped_frequency(c: Scalar, omega: Scalar, lib: Any = mp) -> Scalar:
    """Ω̃ for s = jω. The monograph prints c∞ as a factor of ω; it is a divisor."""
    return 2 * lib.atan(omega / (2 * lib.pi * c))


@equation("10.42", "10.45")
def mapped_zero(p: WindowParameters, c: Scalar, zero: Scalar, nu_1: Scalar, lib: Any = mp) -> tuple[Scalar, Scalar]:
    """Numerator and denominator of a zero after its shift and the map."""
    s = zero + lib.j * 2 * lib.pi * nu_1
    return c * 2 * lib.pi + s, c * 2 * lib.pi - s


@equation("10.44", "10.46", "10.49")
def mapped_remainder(p: WindowParameters, c: Scalar, lib: Any = mp) -> Callable[[Scalar], Scalar]:
    """D̃_N,∞ on the unit circle, as a function of Ω̃."""
    grid = range(-p.highest, p.highest + 1)
    K = {nu_2: (2 * lib.pi) ** 2 * (c**2 + nu_2**2) for nu_2 in grid}
    angle = {nu_2: lib.atan(nu_2 / c) for nu_2 in grid}
    free = cache(lambda zero, nu_1: distance_squared(*mapped_zero(p, c, zero, nu_1, lib), lib))
    return lambda Omega: overlay(
        p,
        lambda nu_2: 4 * K[nu_2] * lib.sin(Omega / 2 - angle[nu_2]) ** 2,
        lambda zero, nu_1: free(zero, nu_1)(Omega),
        lib,
    )


@equation("10.54")
def sine_coefficients(p: WindowParameters, coefficients: Any, lib: Any = mp) -> dict[int, Scalar]:
    """S_ν."""
    c = all_coefficients(coefficients)
    return {
        nu: sum(lib.re(lib.conj(c[nu]) * c[other]) / (other - nu) for other in c if other != nu) / lib.pi for nu in c
    }


@equation("10.55")
def autocorrelation(p: WindowParameters, coefficients: Any, S: dict[int, Scalar], t: Scalar, lib: Any = mp) -> Scalar:
    """d∞(t) for 0 ≤ t < 1."""
    c = all_coefficients(coefficients)
    sines = sum(S[nu] * lib.sin(2 * lib.pi * nu * t) for nu in c)
    return sines + (1 - t) * sum(lib.re(c[nu] * lib.conj(c[nu])) * lib.cos(2 * lib.pi * nu * t) for nu in c)
