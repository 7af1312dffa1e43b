"""How a claim can end, and the claims that need no algebra."""

import random
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np
import sympy as sp
from sympy.core.assumptions import check_assumptions
from sympy.core.evalf import PrecisionExhausted
from sympy.core.function import AppliedUndef

# How many "exact" and "numerical" claims were made. The harness refuses a check with none, and a numerical proof.
made: Counter[str] = Counter()
# Whether accepted claims also go to a second opinion.
doubted = ContextVar("doubted", default=False)


class ClaimFailed(AssertionError):
    """A claim is false: there is a counterexample. Only this rejects a twin."""


class Undecided(Exception):
    """A claim could be neither shown nor refuted. This fails a proof, and does not count as rejecting a twin."""


class OutsideDomain(ValueError):
    """An algebra was asked for something that it does not model."""


class Contradicted(Exception):
    """A claim was accepted, but is false for explicit numbers. That is a fault of the prover."""


class Unsound(AssertionError):
    """A check would not notice an error, or says more than it shows."""


@contextmanager
def doubting() -> Iterator[None]:
    """Inside the block, what an algebra accepts is also evaluated on explicit numbers."""
    token = doubted.set(True)
    try:
        yield
    finally:
        doubted.reset(token)


def claim(condition: Any, what: str = "a claim") -> None:
    """Claim a condition that is already decided exactly. It shows nothing about sizes; only `equal` does.

    sympy's None ("unknown") and unevaluated relations are `Undecided`.
    """
    made["exact"] += 1
    if not isinstance(condition, bool | np.bool_ | sp.logic.boolalg.BooleanAtom):
        raise Undecided(f"{what}: can be neither shown nor refuted")
    if not condition:
        raise ClaimFailed(what)


def close(left: Any, right: Any, tolerance: float, what: str = "a numerical claim") -> None:
    """Claim that no element differs by more than `tolerance` times the largest of `right`. For errata only."""
    made["numerical"] += 1
    a, b = np.asarray(left, dtype=complex), np.asarray(right, dtype=complex)
    if not a.size or (b.ndim and a.shape != b.shape):
        raise ValueError(f"{what}: cannot compare the shapes {a.shape} and {b.shape}")
    if not np.all(abs(a - b) <= tolerance * (abs(b).max() or 1)):
        raise ClaimFailed(what)


def exact(value: Any) -> sp.Expr:
    """The value as a sympy scalar in closed form. Floats, infinities and unevaluated sums are refused."""
    try:
        value = sp.sympify(value, strict=True)
    except sp.SympifyError:
        raise OutsideDomain(f"expected a scalar, got {type(value).__name__}") from None
    if not isinstance(value, sp.Expr) or not value.is_commutative:
        raise OutsideDomain(f"expected a scalar, got {value}")
    kinds = {type(part) for part in parts_of(value)}
    if sp.Float in kinds:
        raise OutsideDomain("a floating-point number has entered an exact claim")
    if unknown := [kind for kind in kinds if issubclass(kind, _NOT_MODELLED)]:
        raise OutsideDomain(f"no algebra models sympy's {unknown[0].__name__}")
    return value


_NOT_MODELLED = (
    *(sp.Sum, sp.Product, sp.Integral, sp.Derivative, sp.Limit, sp.Subs, sp.Piecewise, sp.Indexed, AppliedUndef),
    *map(type, (sp.oo, -sp.oo, sp.zoo, sp.nan)),
)


def parts_of(*expressions: sp.Expr) -> set[sp.Basic]:
    """All subexpressions. Unlike sympy's `atoms`, this visits a shared one only once."""
    found, waiting = set(), list(expressions)
    while waiting:
        if (part := waiting.pop()) not in found:
            found.add(part)
            waiting += part.args
    return found


def has_counterexample(difference: sp.Expr) -> bool:
    """Whether the expression is certainly not 0 at one seeded point that meets its symbols' assumptions."""
    draw = random.Random(0)

    def value(unknown: sp.Symbol) -> sp.Expr:
        size = sp.Integer(draw.randint(5, 40)) if unknown.is_integer else sp.Rational(draw.randint(1, 999), 401)
        if unknown.is_even or unknown.is_odd:
            size = 2 * size + int(bool(unknown.is_odd))
        if unknown.is_real:
            return -size if unknown.is_nonpositive else size
        return sp.I * size + (0 if unknown.is_imaginary else sp.Rational(draw.randint(1, 999), 409))

    point = {x: value(x) for x in sorted(difference.free_symbols, key=str)}
    if not all(check_assumptions(number, against=x) for x, number in point.items()):
        return False
    try:
        number = difference.xreplace(point).evalf(15, strict=True)
    except PrecisionExhausted:
        return False
    return bool(number.is_number and number.is_finite and number != 0)
