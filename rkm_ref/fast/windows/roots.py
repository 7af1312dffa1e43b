"""The minimum phase of D_Ē from its roots: the slower route, for free zeros with which the cepstrum does not decay.

D_Ē is expanded in exact arithmetic from the float64 factors that `magnitude.remainder` multiplies, so the expansion
cancels no digit. It is an even polynomial in τ = tan(Ω/2) or ω/2π, and FLINT encloses its roots.
"""

from dataclasses import dataclass
from itertools import accumulate
from operator import mul
from typing import Any

import numpy as np

from rkm_ref.common.window_parameters import WindowParameters
from rkm_ref.fast.windows.magnitude import Direction, direction, free_zero_weights

MAX_WORK = 2**12


@dataclass(frozen=True)
class Roots:
    """The roots of D_Ē in jτ that lie in the left half plane, by their size and the cosine of their angle from −1."""

    sizes: np.ndarray
    cosines: np.ndarray
    length = 0  # of the cepstrum

    def phase(self, at: Direction) -> np.ndarray:
        """The phase of F, without the delay of (F − 1 − A0)/2 samples."""
        S, C = np.abs(at[0]), self.sizes[:, None] * at[1]
        S, C = S / np.hypot(S, C), C / np.hypot(S, C)
        # Each root takes half the angle of itself times its conjugate, in which their large opposite parts cancel.
        pairs = np.arctan2(2 * self.cosines[:, None] * S * C, (C - S) * (C + S)) % (2 * np.pi)
        return np.sign(at[0]) * np.ascontiguousarray(pairs.T).sum(axis=1) / 2


def _polynomial(p: WindowParameters) -> Any:
    """`magnitude.remainder` in powers of τ², up to a constant, with integer coefficients."""
    from flint import fmpq, fmpq_poly, fmpz_poly  # few designs come here

    def exact(value: float | np.ndarray) -> fmpq:
        return fmpq(*float(value).as_integer_ratio())

    def shifted(nu: float) -> tuple[fmpq_poly, fmpq_poly]:
        """The direction of x − ν, where that of x is (τ, 1)."""
        sine, cosine = map(exact, direction(p, np.array(nu)))
        return fmpq_poly([-sine, cosine]), fmpq_poly([cosine] if p.M is None else [cosine, sine])

    ends, one = range(p.highest, -p.A1, -1), fmpq_poly([1])
    low = accumulate((shifted(-nu)[0] ** 2 for nu in ends), mul, initial=one)
    high = list(accumulate((shifted(nu)[0] ** 2 for nu in ends), mul, initial=one))
    total, weights = fmpq_poly([]), free_zero_weights(p)
    for i, (from_below, from_above) in enumerate(zip(low, reversed(high), strict=True)):
        S, C = shifted(i - (p.N - 1) / 2)
        free = one
        for a, b in weights:
            free *= (exact(a.real) * S + exact(b.real) * C) ** 2 + (exact(a.imag) * S + exact(b.imag) * C) ** 2
        total += from_below * from_above * free
    return fmpz_poly(total.numer().coeffs()[::2])


def find_roots(p: WindowParameters) -> Roots:
    """The roots, unless there are so many free zeros that they would take minutes."""
    if p.N * len(p.zeros) > MAX_WORK:
        axis = "the imaginary axis" if p.M is None else "the unit circle"
        raise ValueError(
            f"the cepstrum did not converge, and the slower route is limited to N * len(zeros) = {MAX_WORK}; got "
            f"{p.N * len(p.zeros)}. Move the zeros away from {axis}, give fewer, or use the reference "
            "(rkm_ref.reference, or --digits)"
        )
    squares = [square for square, count in _polynomial(p).complex_roots() for _ in range(count)]
    roots = np.array([complex((-square.mid()).sqrt()) for square in squares])
    return Roots(np.abs(roots), roots.real / np.abs(roots))
