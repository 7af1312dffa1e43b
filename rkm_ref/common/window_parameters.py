"""The parameters of a window of chapter 10, and the rules for them. Both implementations apply the same ones."""

import cmath
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from rkm_ref.common.checks import as_numbers, is_real
from rkm_ref.common.tags import equation
from rkm_ref.model import MAX_M, whole_number

MAX_N = 256
MAX_LENGTH = 2**26
MAX_SAMPLED_LENGTH = 2**20  # where each sample is a sum of its own: in mpmath, and for a pulse
MAX_ARGUMENT = 1e290  # times the length of the window, a frequency still has to fit into float64

# Zeros this close, relative to their size, are taken to be the same one with different rounding.
_SAME_ZERO = 1e-13


@dataclass(frozen=True)
class WindowParameters:
    """N, M, A1 and the free zeros. M is None for a continuous window, whose zeros lie in the s-plane.

    Of each conjugate pair only the upper zero is kept, so the window is real whatever the rounding of the other.
    """

    N: int
    M: int | None
    A1: int = 0
    real_zeros: tuple[Any, ...] = ()
    upper_zeros: tuple[Any, ...] = ()

    @property
    def zeros(self) -> tuple[Any, ...]:
        """All free zeros."""
        return (*self.real_zeros, *(zero for upper in self.upper_zeros for zero in (upper, upper.conjugate())))

    @property
    def A0(self) -> int:
        """The degrees of freedom left unused: the number of trailing zero samples."""
        return self.N - 1 - 2 * self.A1 - len(self.real_zeros) - 2 * len(self.upper_zeros)

    @property
    def F(self) -> int:
        """The length: N·M samples, or 1 for a continuous window."""
        return 1 if self.M is None else self.N * self.M

    @property
    def highest(self) -> int:
        """The index N − 1 − A1 of the last Fourier coefficient that is not zero."""
        return self.N - 1 - self.A1

    @property
    def degree(self) -> int:
        """The number 2·(N − 1 − A1) − A0 of the window's zeros that are not known in advance."""
        return 2 * self.highest - self.A0


def discrete_parameters(N: Any, M: Any, A1: Any, zeros: Any) -> WindowParameters:
    """Check the parameters of a discrete window."""
    N, M = whole_number("N", N, maximum=MAX_N), whole_number("M", M, minimum=2, maximum=MAX_M)
    whole_number("the window length N*M", N * M, maximum=MAX_LENGTH)
    return _parameters(N, M, A1, zeros)


def continuous_parameters(N: Any, A1: Any, zeros: Any) -> WindowParameters:
    """Check the parameters of a continuous window."""
    return _parameters(whole_number("N", N, maximum=MAX_N), None, A1, zeros)


@equation("10.1", "10.4", "10.6")
def _parameters(N: int, M: int | None, A1: Any, zeros: Any) -> WindowParameters:
    A1 = whole_number("A1", A1, minimum=0)
    if 2 * A1 > N - 1:
        raise ValueError(f"A1 = {A1} is too large for N = {N}: it can be at most (N - 1) // 2 = {(N - 1) // 2}")
    given, room = _as_list(zeros), N - 1 - 2 * A1
    if len(given) > room:
        raise ValueError(
            f"too many zeros: got {len(given)}, but N = {N} and A1 = {A1} leave room for N - 1 - 2*A1 = {room}; "
            "give fewer, raise N or lower A1"
        )
    edge = 1j * math.pi * room if M is None else cmath.exp(1j * math.pi * room / (N * M))
    for zero in given:
        if not abs(zero) <= MAX_ARGUMENT:
            raise ValueError(f"zeros must be finite and at most {MAX_ARGUMENT:g} in size, got {zero}")
        if M is not None and complex(zero) == 0:
            raise ValueError("zeros holds a zero at 0, which only shortens the window; leave it out, and A0 rises by 1")
        if _same(zero, edge) or _same(zero, edge.conjugate()):
            point = f"+-j*pi*{room}" if M is None else f"exp(+-j*pi*{room}/{N * M})"
            raise ValueError(
                f"the zero {zero} lies on the forbidden grid point {point}, next to the fixed zeros; "
                "leave that pair out and raise A1 by 1, which gives the same window"
            )
    real = [zero.real for zero in given if _same(zero, zero.conjugate())]
    upper = _pair([zero for zero in given if not _same(zero, zero.conjugate())])
    return WindowParameters(N, M, A1, tuple(sorted(real)), tuple(sorted(upper, key=lambda z: (z.real, z.imag))))


def _as_list(zeros: Any) -> list[Any]:
    """Python's complex numbers, except for mpmath's, which keep their digits."""
    array = as_numbers("zeros", () if zeros is None else zeros)
    if array.dtype.kind == "b" or sum(size > 1 for size in array.shape) > 1:
        raise ValueError(f"zeros must be a flat list of real or complex numbers, got {array.dtype} {array.shape}")
    return [zero if hasattr(zero, "context") else complex(zero) for zero in array.flat]


def _same(a: Any, b: Any) -> bool:
    return bool(abs(a - b) <= _SAME_ZERO * abs(b))


def _pair(zeros: list[Any]) -> list[Any]:
    """The upper zero of each conjugate pair."""
    upper = []
    while zeros:
        zero = zeros.pop(0)
        partner = min(zeros, key=lambda other: abs(other - zero.conjugate()), default=zero)
        if not _same(partner, zero.conjugate()):
            raise ValueError(
                f"the complex zero {zero} comes without its conjugate {zero.conjugate()}; a real window needs both"
            )
        zeros.remove(partner)
        upper.append(zero if zero.imag > 0 else partner)
    return upper


def real_argument(name: str, values: Any) -> np.ndarray:
    """Times or frequencies as an array of any shape: real and finite. mpmath numbers stay as they are."""
    array = as_numbers(name, values)
    if array.size and not is_real(array.reshape(-1)):
        raise ValueError(f"{name} must be real, but has complex values")
    exact = array.dtype.kind == "O"
    flat = np.array([entry.real for entry in array.flat], dtype=object) if exact else array.real.astype(float).ravel()
    bad = [not abs(entry) <= MAX_ARGUMENT for entry in flat] if exact else ~(np.abs(flat) <= MAX_ARGUMENT)
    if np.any(bad):
        raise ValueError(f"{name} must be finite and at most {MAX_ARGUMENT:g} in size, but holds {flat[bad][0]}")
    return flat.reshape(array.shape)


def half_band_parameters(family: Any, A1: Any) -> tuple[int, int, int]:
    """N, A1 and the multiplicity of the free pair e^(±jπ(A1+2)/N) for the two half-band families of §10.6."""
    if not isinstance(family, str) or family not in ("steep", "balanced"):
        raise ValueError(f"family must be 'steep' or 'balanced', got {family!r}")
    if family == "steep":
        A1 = whole_number("A1", A1, minimum=0, maximum=(MAX_N - 1) // 2)
        return 2 * A1 + 1, A1, 0
    A1 = whole_number("A1", A1, minimum=0, maximum=(MAX_N - 3) // 4)
    return 4 * A1 + 3, A1, A1 + 1


def pulse_length(N: Any, samples_per_symbol: Any) -> int:
    """The number of samples in a pulse of N symbols."""
    length = whole_number("N", N, maximum=MAX_N) * whole_number("samples_per_symbol", samples_per_symbol)
    return whole_number("the pulse length N*samples_per_symbol", length, maximum=MAX_SAMPLED_LENGTH)


def check_exact_length(p: WindowParameters) -> None:
    """Refuse a window whose samples would take more than about a minute in mpmath."""
    if p.F > MAX_SAMPLED_LENGTH or p.N * p.F > 16 * MAX_SAMPLED_LENGTH:
        raise ValueError(
            f"N = {p.N}, M = {p.M} is past the limit for all samples in mpmath: N*M up to {MAX_SAMPLED_LENGTH} and "
            f"N*N*M up to {16 * MAX_SAMPLED_LENGTH}. Use float64, or take single samples as w(k)"
        )
