"""A second opinion on every accepted claim: both sides are computed anew on random exact matrices.

An array is computed from the operations that made it, with sympy's matrices and none of the rules for words. A scalar
is computed from its symbols, and each trace that the rules gave is compared with that of the explicit matrix. The
pairing of the noise has no such counterpart; the tests compare it with quadrature.
"""

import random
from collections.abc import Iterator
from contextlib import contextmanager
from functools import reduce
from operator import add, mul
from typing import Any

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from derivations.algebra.example import Example, Unfit, examples
from derivations.algebra.explicit import Complex, real
from derivations.algebra.words import Relations
from derivations.algebra.zero import irrationals, real_field
from derivations.claims import Contradicted, Undecided, doubted
from derivations.scope import unwatched

Claim = tuple[Any, Any, str]  # two arrays or scalars, and what is claimed

_waiting: list[list[Claim]] = []  # for each open `AllSizes` block


def submit(left: Any, right: Any, what: str) -> None:
    """Have an accepted claim looked at: at the end of its block, when all assumptions are known, or else at once."""
    if not doubted.get():
        return
    if _waiting:
        _waiting[-1].append((left, right, what))
    else:
        review(getattr(left, "relations", Relations()), [(left, right, what)])


@contextmanager
def collecting(relations: Relations) -> Iterator[None]:
    """Review the claims of a block when it ends."""
    _waiting.append([])
    try:
        yield
    finally:
        claims = _waiting.pop()
    if claims:
        review(relations, claims)


@unwatched()
def review(relations: Relations, claims: list[Claim]) -> None:
    """Raise `Contradicted` if a claim is false on the first example for which all of them are defined."""
    numbers = irrationals(*_scalars(side for claim in claims for side in claim[:2]))
    for example in examples(relations):
        evaluation = Evaluation(example, frozenset(numbers))
        try:
            for left, right, what in claims:
                if not (evaluation.of(left) - evaluation.of(right)).is_zero():
                    raise Contradicted(
                        f"{what}: accepted, but false for explicit matrices of the sizes {example.sizes}"
                    )
        except (ZeroDivisionError, Unfit):
            continue
        return
    raise Undecided(f"{claims[0][2]}, or a later claim of its block, is undefined for every example tried")


def _scalars(operands: Any) -> list[sp.Expr]:
    """Every scalar that went into these arrays and scalars."""
    found, visited, waiting = [], set(), list(operands)
    while waiting:
        x = waiting.pop()
        if isinstance(x, sp.Expr):
            found.append(x)
        elif id(x) not in visited:
            visited.add(id(x))
            operation, *parts = x.recipe
            waiting += [factor for factor, _ in parts[0]] if operation == "words" else parts
    return found


class Evaluation:
    """The explicit values of arrays and scalars for one example."""

    def __init__(self, example: Example, numbers: frozenset[sp.Expr]) -> None:
        self.example, (self.field, parts) = example, real_field(numbers)
        self._draw = random.Random(example.seed)
        self._known: dict[Any, Complex] = {x: Complex(*pair) for x, pair in parts.items()}
        self._known[sp.I] = Complex(self.field.zero, self.field.one)

    def of(self, x: Any) -> Complex:
        """The value of a scalar or an array. A vector is a row."""
        if x not in self._known:
            self._known[x] = self._scalar(x) if isinstance(x, sp.Expr) else self._array(x)
        return self._known[x]

    def _number(self, re: Any, im: Any = 0) -> Complex:
        return Complex(self.field.convert(sp.QQ.convert(re), sp.QQ), self.field.convert(sp.QQ.convert(im), sp.QQ))

    def _scalar(self, x: sp.Expr) -> Complex:
        if x.is_Rational:
            return self._number(x)
        if x.is_Symbol:
            return self._symbol(x)
        if isinstance(x, sp.conjugate):
            return self.of(x.args[0]).conjugate()
        if x.is_Add or x.is_Mul:
            return reduce(add if x.is_Add else mul, map(self.of, x.args))
        if x.is_Pow and x.exp.is_Integer:
            base = self.of(x.base) if x.exp > 0 else self.of(x.base).inverse()
            return reduce(mul, [base] * abs(int(x.exp)))
        raise TypeError(f"{x} is not a rational function")

    def _symbol(self, x: sp.Symbol) -> Complex:
        if x in self.example.relations.words:
            trace = self.example.word(self.example.relations.words[x], 1).trace()
            return self._number(trace.re, trace.im)
        if x in self.example.sizes:
            return self._number(self.example.sizes[x])
        re, im = self._draw.randint(11, 999), self._draw.randint(11, 999)
        return self._number(0 if x.is_imaginary else re, 0 if x.is_real else im)

    def _array(self, A: Any) -> Complex:
        operation, *operands = A.recipe
        if operation == "words":
            rows, columns = (1, *A.shape)[-2:]
            zero = real(DomainMatrix.zeros((self.example.size(rows), self.example.size(columns)), self.field))
            terms = (self.example.word(word, rows).over(self.field) * self.of(c) for c, word in operands[0])
            return sum(terms, zero)
        return OPERATIONS[operation](*map(self.of, operands))


OPERATIONS = {
    "copy": lambda A: A,
    "conjugate": Complex.conjugate,
    "transpose": Complex.transpose,
    "inverse": Complex.inverse,
    "trace": Complex.trace,
    "sum": add,
    "product": mul,
    "multiple": mul,
}
