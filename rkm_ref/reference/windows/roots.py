"""The minimum phase of D_Ē from its roots.

In z the roots crowd around 1 when M is large, and one of them goes to 0 when the polynomial loses degree at small M.
In τ = tan(Ω/2), counted in widths of the pass band, neither happens: D_Ē is an even polynomial of full degree, because
it is positive at Ω = π, and its roots are spread as those of the continuous window are.
"""

from dataclasses import dataclass
from functools import cache
from types import ModuleType
from typing import Any

import numpy as np
from mpmath import mp
from numpy.polynomial import Polynomial

from rkm_ref.common.window_parameters import WindowParameters
from rkm_ref.reference.numbers import Scalar
from rkm_ref.reference.windows.sums import overlay


@dataclass(frozen=True)
class RootPhase:
    """The roots of D_Ē in jτ that lie in the left half plane, which is the inside of the unit circle."""

    roots: list[Scalar]

    def __call__(self, kind: ModuleType, frequency: Scalar) -> Scalar:
        """e^(j·phase), without the window's delay."""
        numerator, denominator = kind.direction(frequency)
        return mp.sign(mp.fprod(mp.j * numerator - root * denominator for root in self.roots))


def polynomial(p: WindowParameters, kind: ModuleType, unit: Scalar, lib: Any = mp) -> list[Scalar]:
    """The coefficients of D_Ē, times (1 + τ²)^degree if it is discrete, in rising powers of (τ/unit)²."""

    def factor(zero: Scalar, nu: Scalar) -> Polynomial:
        a, b = kind.linear_factor(p, zero, nu, lib)
        terms = b * lib.conj(b), 2 * a * lib.conj(b) * unit, a * lib.conj(a) * unit**2
        return Polynomial(np.array([lib.re(term) for term in terms], dtype=object))

    return list(overlay(p, lambda nu: factor(kind.ORIGIN, nu), factor, lib).coef[::2])


def _first_guess(p: WindowParameters, kind: ModuleType, unit: Scalar) -> list[Scalar]:
    """The roots in (τ/unit)² to about float64, by Aberth's iteration on the sum of products, which is well conditioned.

    Only the speed of `find_phase` depends on these.
    """

    @cache
    def line(zero: Scalar, nu: Scalar) -> tuple[complex, complex]:
        a, b = kind.linear_factor(p, zero, nu)
        size = abs(kind.linear_factor(p, zero, 0)[0]) * unit + abs(kind.linear_factor(p, zero, 0)[1])
        return complex(a * unit / size), complex(b / size)

    def value(u: np.ndarray, size: np.ndarray) -> np.ndarray:
        t = np.sqrt(u)

        def factor(zero: Scalar, nu: Scalar) -> np.ndarray:
            a, b = line(zero, nu)
            return (a * t + b) * (a.conjugate() * t + b.conjugate()) / size

        return overlay(p, lambda nu: factor(kind.ORIGIN, nu), factor, mp)

    # N − 1 roots surround the pass band, and one lies near each free zero. No start is real or the same as another.
    near_zeros = [line(mp.convert(zero), mp.mpf(0.3)) for zero in p.zeros]
    with np.errstate(all="ignore"):
        u = np.exp(2j * np.pi * (np.arange(p.N - 1) + 0.3) / max(p.N - 1, 1)) + 0.2
        u = np.append(u, [np.complex128(b) ** 2 / (a**2 + 1e-60) + 0.1 for a, b in near_zeros])
        u *= 1 + 0.01 * np.exp(1j * np.arange(len(u)))
        for _ in range(100 + 2 * p.degree):
            size = 1 + np.abs(u)
            here, h = value(u, size), 1e-9 * size
            slope = (value(u + h, size) / here - 1) / h
            gaps = u[:, None] - u + np.diag(np.full(len(u), np.inf))
            step = np.nan_to_num(1 / (slope - (1 / gaps).sum(axis=1)), posinf=0, neginf=0)
            u -= step
            if np.all(np.abs(step) < 1e-11 * size):
                break
    return [mp.mpc(root) for root in u]


def find_phase(p: WindowParameters, kind: ModuleType, earlier: RootPhase | None) -> RootPhase:
    """The roots at the working precision, starting from those of an `earlier`, coarser pass if there is one."""
    if p.degree == 0:
        return RootPhase([])
    numerator, denominator = kind.direction(mp.pi * p.N / p.F)
    unit = numerator / denominator
    start = [-((root / unit) ** 2) for root in earlier.roots] if earlier else _first_guess(p, kind, unit)
    extra = 4 * p.degree + mp.prec // 4 + max(0, *map(mp.mag, start))  # for the cancellation in expanded form
    while True:
        with mp.extraprec(extra):
            coefficients = polynomial(p, kind, unit)[::-1]
        try:
            squares = mp.polyroots(coefficients, 20 + extra // 4, cleanup=False, extraprec=extra, roots_init=start)
        except mp.NoConvergence:  # roots that nearly coincide need more digits and more steps
            extra *= 4
            if extra > 64 * p.degree * mp.prec:
                raise ValueError("the roots did not converge; move the free zeros apart") from None
        else:
            return RootPhase([-unit * mp.sqrt(-square) for square in squares])
