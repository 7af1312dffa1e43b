"""The index ranges and sums that the discrete and the continuous window have in common."""

from collections.abc import Callable
from typing import Any

from rkm_ref.common.tags import equation
from rkm_ref.common.window_parameters import WindowParameters
from rkm_ref.reference.numbers import Scalar


def centred(count: int, lib: Any) -> list[Scalar]:
    """(1 − count)/2 (1) (count − 1)/2: half-integers if `count` is even."""
    return [lib.mpf(twice) / 2 for twice in range(1 - count, count, 2)]


def all_coefficients(c: Any) -> dict[int, Scalar]:
    """The Fourier coefficients of a real window for both signs of ν, from those for ν ≥ 0."""
    return {nu: c[nu] if nu >= 0 else c[-nu].conjugate() for nu in range(1 - len(c), len(c))}


def overlay(p: WindowParameters, grid: Callable[[int], Any], free: Callable[[Any, Any], Any], lib: Any) -> Any:
    """Σ_ν₁ Π_ν₂ grid(ν₂) · Π_ρ free(z₀_ρ, ν₁), the sum left when (10.8) or (10.38) is put over one denominator.

    ν₂ takes the N − 1 values of −highest … highest that are no pole of term ν₁. From one term to the next, one more
    value joins at the low end and one leaves at the high end, so the sum nests as in Horner's scheme.
    """
    zeros = [lib.convert(zero) for zero in p.zeros]
    total, low = 0, 1
    for i, nu_1 in enumerate(centred(p.N, lib)):
        if i:
            total, low = total * grid(i - p.A1), low * grid(i - 1 - p.highest)
        term = low
        for zero in zeros:
            term = term * free(zero, nu_1)
        total = total + term
    return total


@equation("10.12")
def distance_squared(numerator: Scalar, denominator: Scalar, lib: Any) -> Callable[[Scalar], Scalar]:
    """|z̃·denominator − numerator|² on the unit circle as a function of Ω̃, written so that nothing cancels."""
    Z, N, psi = abs(numerator), abs(denominator), lib.arg(numerator) - lib.arg(denominator)
    return lambda Omega: (N - Z) ** 2 + 4 * N * Z * lib.sin((Omega - psi) / 2) ** 2


@equation("I-6.16", "10.25")
def fourier_series(p: WindowParameters, coefficients: Any, time: Scalar, lib: Any) -> Scalar:
    """The window at a time from 0 up to but not including F."""
    c = all_coefficients(coefficients)
    return lib.re(sum(c[nu] * lib.expj(2 * lib.pi * nu * time / p.F) for nu in c))
