"""Magnitudes as sums of products of distances, which keep their relative accuracy however small they are.

Frequencies x are counted in steps of the grid: Ω = 2π·x/F, or ω = 2π·x. A frequency enters as a *direction*
(sin(πx/F), cos(πx/F)), or (x, 1) for a continuous window. Every distance is linear in the direction, and the bilinear
map only rescales its two parts, so one formula serves both kinds of window, before and after the map.

Products of up to 2·N factors leave the range of float64. They are held as a mantissa and a power of two, which is
exact and needs neither scale factors nor a particular order of the zeros.
"""

import numpy as np

from rkm_ref.common.tags import equation
from rkm_ref.common.window_parameters import WindowParameters

Direction = tuple[np.ndarray, np.ndarray]
Scaled = tuple[np.ndarray, np.ndarray]  # mantissa · 2**exponent


def direction(p: WindowParameters, x: np.ndarray) -> Direction:
    """The direction of the frequencies x. Its first part is half the signed distance from frequency 0."""
    if p.M is None:
        return x * 1.0, np.ones(np.shape(x))
    return np.sin(np.pi * (x / p.F)), np.sin(np.pi * ((p.F / 2 - np.abs(x)) / p.F))


def _shifted(p: WindowParameters, at: Direction, nu: np.ndarray) -> Direction:
    """The directions of x − ν, one row per ν."""
    (S, C), (sine, cosine) = at, direction(p, nu[:, None])
    return S * cosine - C * sine, C * cosine if p.M is None else C * cosine + S * sine


def product(factors: np.ndarray) -> Scaled:
    """The product of the rows."""
    mantissas, exponents = np.frexp(factors)
    mantissa, exponent = np.frexp(mantissas.prod(axis=0))
    return mantissa, exponent + exponents.sum(axis=0)


def _running_products(factors: np.ndarray) -> Scaled:
    """The products of the first 0, 1, 2, … rows."""
    mantissas, exponents = np.frexp(np.vstack([np.ones(factors.shape[1]), factors]))
    return mantissas.cumprod(axis=0), exponents.cumsum(axis=0)


def free_zero_weights(p: WindowParameters) -> np.ndarray:
    """A row (a, b) per free zero: its distance from the direction (S, C) is |a·S + b·C|, up to a constant.

    Reflecting a zero at the frequency axis changes only that constant, so it need not be done.
    """
    pairs = [(2j * np.pi, -zero) if p.M is None else (1j * (1 + zero), 1 - zero) for zero in map(complex, p.zeros)]
    weights = np.reshape(pairs, (-1, 2))
    return weights * 2.0 ** -np.frexp(np.abs(weights).max(axis=1, keepdims=True))[1]


def _times_free_zeros(p: WindowParameters, terms: Scaled, at: Direction) -> Scaled:
    """Multiply by the distances to the free zeros."""
    (mantissa, exponent), (S, C) = terms, at
    for a, b in free_zero_weights(p):
        mantissa, more = np.frexp(mantissa * np.abs(a * S + b * C))
        exponent = exponent + more
    return mantissa, exponent


def _squares(terms: Scaled) -> Scaled:
    """The squares of the rows, with one exponent, an even one, for each column."""
    mantissa, exponent = np.frexp(terms[0])
    exponent = np.where(mantissa == 0, -(2**28), exponent + terms[1])
    largest = exponent.max(axis=0)
    return np.ldexp(mantissa, exponent - largest) ** 2, 2 * largest


@equation("10.8", "10.10", "10.12", "10.40", "10.44", "10.49")
def remainder(p: WindowParameters, at: Direction) -> Scaled:
    """D_Ē up to a constant: the part of |F|² that has no zeros on the frequency axis."""
    # Term ν₁ takes the first i of the low grid points and the last N − 1 − i of the high ones, so running products
    # from both ends give all N terms.
    ends = np.arange(p.highest, -p.A1, -1)
    low, low_exponent = _running_products(_shifted(p, at, -ends)[0])
    high, high_exponent = _running_products(_shifted(p, at, ends)[0])
    terms = low * high[::-1], low_exponent + high_exponent[::-1]
    if p.zeros:
        terms = _times_free_zeros(p, terms, _shifted(p, at, np.arange(p.N) - (p.N - 1) / 2))
    squares, exponent = _squares(terms)
    return squares.sum(axis=0), exponent


@equation("10.9", "10.39")
def grid_magnitudes(p: WindowParameters) -> np.ndarray:
    """|F| at ν = 0 … N − 1 − A1, relative to |F(0)|."""
    # The base window has only `count` spectral lines, and (10.9) adds up the powers of the last few of them.
    count = p.N - 2 * p.A1
    steps = direction(p, np.arange(1, count))[0]
    mantissa, exponent = _running_products(steps[:, None])
    lines = 1 / (mantissa * mantissa[::-1]), -(exponent + exponent[::-1])
    lines = _times_free_zeros(p, lines, direction(p, np.arange(count)[:, None] - (count - 1) / 2))
    tails = np.cumsum(_squares(lines)[0].ravel())[::-1]
    return np.sqrt(np.concatenate([np.ones(p.A1), tails / tails[0]]))


def in_blocks(p: WindowParameters, count: int) -> list[slice]:
    """Slices of `count` frequencies, short enough for the tables of distances to stay in the cache."""
    size = max(2**15 // p.N, 1)
    return [slice(start, start + size) for start in range(0, count, size)]
