"""The exact test whether a rational function is 0."""

from functools import cache
from typing import Any

import sympy as sp

from derivations.prover.claims import OutsideDomain, parts_of


def irrationals(*expressions: sp.Expr) -> set[sp.Expr]:
    """The numbers other than j and the rationals from which these are built by +, ·, and whole powers."""
    found, visited, waiting = set(), set(), list(expressions)
    while waiting:
        x = waiting.pop()
        if x in visited:
            continue
        visited.add(x)
        if x.is_Add or x.is_Mul or (x.is_Pow and x.exp.is_Integer):
            waiting += x.args
        elif x.is_number and not x.is_Rational and x is not sp.I:
            found.add(x)
    return found


@cache
def real_field(numbers: frozenset[sp.Expr]) -> tuple[Any, dict[sp.Expr, tuple[Any, Any]]]:
    """A real number field ℚ(θ), and the real and the imaginary part of each of these algebraic numbers in it."""
    for x in numbers:
        if not (x.is_algebraic or sp.expand_complex(x).is_algebraic):
            raise OutsideDomain(f"{x} is not known to be an algebraic number")
    parts = {x: x.as_real_imag() for x in numbers}
    generators = sorted({part for pair in parts.values() for part in pair if not part.is_Rational}, key=str)
    field = sp.QQ.algebraic_field(*generators) if generators else sp.QQ
    return field, {x: (field.from_sympy(re), field.from_sympy(im)) for x, (re, im) in parts.items()}


def is_zero(expression: sp.Expr) -> bool:
    """Whether a rational function of symbols and their conjugates, with algebraic coefficients, is 0.

    Every coefficient is a polynomial in j and in the generator θ of a real number field. Since j is not in that field,
    the remainder by j² + 1 and by θ's minimal polynomial is unique.
    """
    expression = sp.sympify(expression)
    present = parts_of(expression)
    symbols = sorted((x for x in present if x.is_Symbol), key=str)
    unknowns = symbols + [x.conjugate() for x in symbols if isinstance(x.conjugate(), sp.conjugate)]
    unknowns = [x for x in unknowns if x in present]
    ring, j, theta, *generators = sp.ring([sp.Dummy() for _ in range(len(unknowns) + 2)], sp.QQ)
    values = dict(zip(unknowns, generators, strict=True)) | {sp.I: j}
    relations = [j**2 + 1]

    def polynomial(coefficients: list) -> Any:
        return sum((theta**power * c for power, c in enumerate(reversed(coefficients))), ring.zero)

    field, parts = real_field(frozenset(irrationals(expression)))
    if field.is_AlgebraicField:
        relations.append(polynomial(field.mod.to_list()))
        values |= {x: polynomial(re.to_list()) + j * polynomial(im.to_list()) for x, (re, im) in parts.items()}
    else:
        values |= {x: j * im + re for x, (re, im) in parts.items()}
    fractions = {x: (value, {}) for x, value in values.items()}
    numerator, _ = _as_fraction(expression, fractions, ring)
    divisors = {factor for _, below in fractions.values() for factor in below}
    if not all(factor.rem(relations) for factor in divisors):
        raise ZeroDivisionError(f"a denominator is 0 in {expression}")
    return not numerator.rem(relations)


def _as_fraction(expression: sp.Expr, known: dict, ring: Any) -> tuple[Any, dict]:
    """A numerator, and the denominator as {factor: power}. Unlike sympy's fractions this takes no costly gcd."""
    if expression in known:
        return known[expression]
    if expression.is_Rational:
        return ring(expression), {}
    below: dict[Any, int] = {}
    if expression.is_Pow and expression.exp.is_Integer:
        (top, factors), power = _as_fraction(expression.base, known, ring), int(expression.exp)
        if power > 0:
            top, below = top**power, {factor: count * power for factor, count in factors.items()}
        elif top:
            top, below = _product(ring, factors) ** -power, {top: -power}
        else:
            raise ZeroDivisionError(f"{expression.base} is 0")
    elif expression.is_Mul:
        top = ring.one
        for part, factors in (_as_fraction(x, known, ring) for x in expression.args):
            top *= part
            below |= {factor: below.get(factor, 0) + count for factor, count in factors.items()}
    elif expression.is_Add:
        parts = [_as_fraction(x, known, ring) for x in expression.args]
        for _, factors in parts:
            below |= {factor: max(below.get(factor, 0), count) for factor, count in factors.items()}
        top = sum(part * _product(ring, {x: n - own.get(x, 0) for x, n in below.items()}) for part, own in parts)
    else:
        raise OutsideDomain(f"{expression} is not a rational function")
    known[expression] = (top, below)
    return top, below


def _product(ring: Any, factors: dict) -> Any:
    return ring.mul(factor**count for factor, count in factors.items())
