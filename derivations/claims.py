"""The statements that a proof or an erratum's check can make."""

import random
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Rational
from typing import Any

import mpmath
import numpy as np
import sympy as sp
from sympy.core.evalf import PrecisionExhausted
from sympy.core.function import AppliedUndef
from sympy.polys.domains.domainelement import DomainElement

# How many "exact" and "numerical" claims were made. The harness refuses a check with none, and a numerical proof.
made: Counter[str] = Counter()
# Whether accepted claims also go to a second opinion.
doubted = ContextVar("doubted", default=False)


class ClaimFailed(AssertionError):
    """A claim is false."""


class Undecided(Exception):
    """A claim could be neither shown nor refuted. This fails a proof, and does not count as rejecting a twin."""


class Contradicted(Exception):
    """A claim was accepted, but is false for explicit numbers. That is a fault of the prover."""


@contextmanager
def doubting() -> Iterator[None]:
    """Inside the block, what the project's own algebra accepts is also evaluated on explicit numbers."""
    token = doubted.set(True)
    try:
        yield
    finally:
        doubted.reset(token)


def symbols(name: str, *shape: int, **assumptions: bool) -> np.ndarray:
    """An object array of distinct sympy symbols, complex unless `assumptions` say otherwise."""
    array = np.empty(shape, dtype=object)
    for index in np.ndindex(*shape):
        array[index] = sp.Symbol("_".join(map(str, (name, *index))), **assumptions)
    return array


def claim(condition: Any, what: str = "a claim") -> None:
    """Claim an exactly decided condition. sympy's None ("unknown") and unevaluated relations are `Undecided`."""
    made["exact"] += 1
    if not isinstance(condition, bool | np.bool_ | sp.logic.boolalg.BooleanAtom):
        raise Undecided(f"{what}: neither true nor false: {condition}")
    if not condition:
        raise ClaimFailed(what)


def equal(left: Any, right: Any, what: str = "an identity") -> None:
    """Claim that two scalars, arrays or matrices are identically equal. One side may be a scalar for all elements.

    Elements are sympy expressions or any exact numbers (int, Fraction, sympy's ring and field elements). Floats are
    refused.
    """
    made["exact"] += 1
    for index, a, b in _pairs(left, right, what):
        if any(_is_inexact(side) for side in (a, b)):
            raise TypeError(f"{what}: a floating-point number has entered an exact claim")
        if not all(isinstance(side, Rational | sp.Expr | DomainElement) for side in (a, b)):
            raise TypeError(f"{what}: expected numbers or expressions, got {type(a).__name__} and {type(b).__name__}")
        if not vanishes(a - b, what):
            raise ClaimFailed(what + (f", at {list(index)}" if index else ""))


def differ(left: Any, right: Any, what: str = "a difference") -> None:
    """Claim that two scalars are not identically equal. sympy's `!=` only says that they are written differently."""
    if _is_inexact(left) or _is_inexact(right):
        raise TypeError(f"{what}: a floating-point number has entered an exact claim")
    claim(not vanishes(left - right, what), what)


def close(left: Any, right: Any, tolerance: float, what: str = "a numerical claim") -> None:
    """Claim that no element differs by more than `tolerance` times the largest of `right`. For errata only."""
    made["numerical"] += 1
    pairs = _pairs(left, right, what)
    scale = max(abs(b) for _, _, b in pairs) or 1
    if not all(abs(a - b) <= tolerance * scale for _, a, b in pairs):
        raise ClaimFailed(what)


def _pairs(left: Any, right: Any, what: str) -> list[tuple[tuple[int, ...], Any, Any]]:
    a, b = _as_array(left), _as_array(right)
    if a.ndim and b.ndim and a.shape != b.shape:
        raise ClaimFailed(f"{what}: the shapes are {a.shape} and {b.shape}")
    a, b = np.broadcast_arrays(a, b)
    if not a.size:
        raise ValueError(f"{what}: there is nothing to compare")
    return [(index, a[index], b[index]) for index in np.ndindex(a.shape)]


def _as_array(value: Any) -> np.ndarray:
    if isinstance(value, np.ndarray | list | tuple | sp.MatrixBase):
        return np.array(value, dtype=object)
    scalar = np.empty((), dtype=object)
    scalar[()] = value
    return scalar


def _is_inexact(value: Any) -> bool:
    if isinstance(value, sp.Basic):
        return value.has(sp.Float)
    return isinstance(value, float | complex | np.inexact | mpmath.mpf | mpmath.mpc)


def vanishes(difference: Any, what: str = "a zero") -> bool:
    """Whether a number or an expression is identically 0. If sympy cannot tell, that is `Undecided`."""
    if not isinstance(difference, sp.Expr):
        return not difference or bool(difference == 0)
    difference = sp.expand(difference)
    if difference.is_Matrix:
        return bool(difference.doit().is_ZeroMatrix)
    if difference == 0:
        return True
    if has_counterexample(difference):
        return False
    if sp.expand(sp.numer(sp.together(difference))) == 0 or sp.simplify(difference) == 0:
        return True
    if difference.is_number and sp.minimal_polynomial(difference).is_Symbol:
        return True
    raise Undecided(f"{what}: cannot decide whether this is 0: {str(difference)[:300]}")


def has_counterexample(difference: sp.Expr) -> bool:
    """Whether the expression is certainly not 0 at one seeded point that respects its symbols' assumptions."""
    draw = random.Random(0)

    def value(unknown: sp.Expr) -> sp.Expr:
        size = sp.Integer(draw.randint(5, 40)) if unknown.is_integer else sp.Rational(draw.randint(1, 999), 401)
        if unknown.is_even or unknown.is_odd:
            size = 2 * size + int(bool(unknown.is_odd))
        if unknown.is_real:
            return -size if unknown.is_nonpositive else size
        return sp.I * size + (0 if unknown.is_imaginary else sp.Rational(draw.randint(1, 999), 409))

    for unknowns in (lambda e: e.atoms(AppliedUndef, sp.Indexed), lambda e: e.free_symbols):
        difference = difference.xreplace({x: value(x) for x in sorted(unknowns(difference), key=str)})
    try:
        number = difference.doit().evalf(15, strict=True)
    except PrecisionExhausted:
        return False
    return bool(number.is_number and number.is_finite and number != 0)
