"""Arrays of balls: from floats without loss, back to floats with a bound, and the limited inverse (3.13)."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

import numpy as np
from flint import acb, acb_mat, arb, ctx

# The rank rule caps the condition of Ĉ at 2^40 by default, and noise at the rounding of float64 samples cancels 106
# bits. That leaves the 106 bits of a float64 and its remainder.
BITS = 256
_MOST_STEPS = 40  # each step doubles the logarithm of an eigenvalue's ratio to the threshold

_PRECISION_LOCK = threading.RLock()  # FLINT's precision is one per process
_bits = ContextVar("bits", default=BITS)

as_balls = np.frompyfunc(acb, 1, 1)


class Enclosed(NamedTuple):
    """An array whose exact elements lie within `radius` of `value + remainder`.

    Attributes
    ----------
    value, remainder
        The elements rounded to complex128, and what that rounding left over.
    radius
        The bound on the error of their sum, as float64.
    """

    value: np.ndarray
    remainder: np.ndarray
    radius: np.ndarray


@contextmanager
def working_precision(bits: int | None = None) -> Iterator[None]:
    """Compute with these bits, or else with those of an enclosing block, or else with BITS."""
    with _PRECISION_LOCK:
        token = _bits.set(bits or _bits.get())
        before, ctx.prec = ctx.prec, _bits.get()
        try:
            yield
        finally:
            ctx.prec = before
            _bits.reset(token)


def integers(x: np.ndarray) -> tuple[np.ndarray, int]:
    """Python integers n and one exponent e with x = n·2^e exactly."""
    fraction, exponent = np.frexp(x)
    mantissa = np.ldexp(fraction, 53).astype(np.int64)
    if not mantissa.any():
        return mantissa.astype(object), 0
    trailing = np.frexp(np.maximum(mantissa & -mantissa, 1))[1] - 1
    exponent = exponent + trailing - 53
    lowest = int(exponent[mantissa != 0].min())
    return (mantissa >> trailing).astype(object) << np.maximum(exponent - lowest, 0).astype(object), lowest


def dft(x: np.ndarray, inverse: bool = False) -> np.ndarray:
    """The DFT along the last axis."""
    rows = [acb.dft(row, inverse) for row in x.reshape(-1, x.shape[-1]).tolist()]
    return np.array(rows, dtype=object).reshape(x.shape)


def herm(A: np.ndarray) -> np.ndarray:
    """The conjugate transpose of each matrix in a stack."""
    return np.conj(A).swapaxes(-1, -2)


def rounded(balls: np.ndarray) -> Enclosed:
    """The balls as floats. A real or imaginary part that cannot be told from zero becomes zero."""
    identities = np.fromiter(map(id, balls.flat), np.uint64, balls.size)  # zeros and periodic values are shared
    _, first, places = np.unique(identities, return_index=True, return_inverse=True)
    return Enclosed(*(part[places].reshape(balls.shape) for part in _rounded(as_balls(balls.ravel()[first]))))


def _rounded(balls: np.ndarray) -> Enclosed:
    value = balls.astype(complex)
    radius = np.array([float(ball.rad()) for ball in balls])
    if np.isnan(value).any() or not np.isfinite(radius).all():
        raise ValueError("the records leave a divisor that cannot be told from zero; use more records")
    remainder = np.nan_to_num((balls - as_balls(value)).astype(complex))
    for high, low in ((value.real, remainder.real), (value.imag, remainder.imag)):
        dust = np.abs(high) <= radius
        high[dust] = low[dust] = 0.0
    # The ball's own radius, the dust in both parts, and the rounding of the remainder.
    return Enclosed(value, remainder, 4 * radius + 2.0**-51 * np.abs(remainder) + 2.0**-1070)


class Inverse(NamedTuple):
    """The limited inverse of a covariance matrix, its rank, and which of its rows the data leave undetermined."""

    matrix: Any
    rank: Any
    undetermined: Any


def limited_inverse(C: acb_mat, threshold: arb) -> Inverse:
    """(3.13) for a positive semidefinite C: an eigenvalue up to the threshold counts as zero."""
    size = C.nrows()
    if C.trace().real <= threshold:
        return Inverse(acb_mat(size, size), 0, [True] * size)
    K = C.inv(nonstop=True)
    if K.trace().real * threshold < 1:  # the trace bounds the reciprocal of the smallest eigenvalue
        return Inverse(K, size, [False] * size)
    E = acb_mat(size, size, 1)
    P = _projector(C, threshold, E)
    K = P * (C + (E - P) * threshold).inv(nonstop=True)
    excess = [(1 - P[n, n] - threshold * K[n, n]).real for n in range(size)]  # as in `regression.undetermined`
    rank = P.trace().real.unique_fmpz()
    if rank is None or not all(x > 0 or x <= 0 for x in excess):
        raise ValueError(
            "the excitation of a bin lies on the very threshold of the rank rule; change rank_tol a little"
        )
    return Inverse(K, int(rank), [x > 0 for x in excess])


def _projector(C: acb_mat, threshold: arb, E: acb_mat) -> acb_mat:
    """The projector onto the eigenvectors of C whose eigenvalues exceed the threshold.

    C·(C + threshold)⁻¹ has those eigenvalues above ½ and the others below. Each step p ↦ p²/(p² + (1 − p)²) drives
    them apart, towards 1 and 0. None is further from its limit than 2·p·(1 − p), so a trace bounds what is left.
    """
    P = C * (C + E * threshold).inv(nonstop=True)
    for _ in range(_MOST_STEPS):
        square = P * P
        left = 2 * (P - square).trace().real
        if not left > arb(2) ** -ctx.prec:
            break
        P = square * (2 * (square - P) + E).inv(nonstop=True)
    else:
        left = arb(1)
    error = arb(0, left.abs_upper())
    return P + acb_mat(C.nrows(), C.nrows(), [acb(error, error)] * C.nrows() ** 2)
