"""Sums of words that behave like NumPy arrays, and the decision whether two of them are equal."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import sympy as sp

from derivations.prover.claims import OutsideDomain, exact, parts_of
from derivations.prover.matrices import opinion, words
from derivations.prover.matrices.words import L, Letter, Relations, Term, Word, is_trace
from derivations.prover.rational import is_zero

ONES = Letter("1", 1, L, real=True)


class Array:
    """A matrix, or with a shape of one size a vector. A vector is kept as a row and multiplies like NumPy's.

    `recipe` is the operation that made it, with its operands. From that the second opinion computes it anew.
    """

    def __init__(self, relations: Relations, shape: tuple, terms: Iterable[Term], recipe: tuple = ()) -> None:
        terms = list(terms)
        self.relations, self.shape, self.recipe = relations, shape, recipe or ("words", terms)
        total: dict[Word, sp.Expr] = {}
        for coefficient, word in terms:
            factor, word = relations.simplify(word)
            total[word] = total.get(word, 0) + coefficient * factor
        self.terms = [(coefficient, word) for word, coefficient in total.items() if coefficient != 0]

    def _new(self, shape: tuple, terms: Iterable[Term], *recipe: Any) -> "Array":
        if any(isinstance(operand, Array) and operand.relations is not self.relations for operand in recipe):
            raise OutsideDomain("these arrays belong to two different `AllSizes` blocks")
        return Array(self.relations, shape, terms, recipe)

    def as_row(self) -> "Array":
        """A vector as a matrix of one row."""
        (size,) = self.shape
        return self._new((1, size), self.terms, "copy", self)

    def as_vector(self) -> Any:
        """A matrix of one row as a vector."""
        _require(self.shape[0], 1)
        return self._new(self.shape[1:], self.terms, "copy", self)

    def conjugate(self) -> "Array":
        terms = ((c.conjugate(), words.conjugate(word)) for c, word in self.terms)
        return self._new(self.shape, terms, "conjugate", self)

    @property
    def T(self) -> "Array":
        if len(self.shape) == 1:
            return self
        return self._new(self.shape[::-1], ((c, words.transpose(word)) for c, word in self.terms), "transpose", self)

    def trace(self) -> sp.Expr:
        if len(self.shape) != 2:
            raise OutsideDomain("only a matrix has a trace")
        _require(*self.shape)
        value = sp.Add(*(c * self.relations.trace(word, self.shape[0]) for c, word in self.terms))
        opinion.submit(self._new((1, 1), [], "trace", self), value, "a trace")
        return value

    def sum(self, axis: int) -> Any:
        """The sum over the L records."""
        _require(axis, -1)
        return self @ self._new((L,), [(sp.S.One, (ONES,))])

    def __array_function__(self, function: Any, types: Any, args: tuple, kwargs: dict) -> Any:
        if function is not np.trace or len(args) > 1 or kwargs:
            raise OutsideDomain(f"of NumPy's functions only the plain trace is modelled, not this {function.__name__}")
        return self.trace()

    def __eq__(self, other: object) -> bool:
        raise OutsideDomain("the code branches on an abstract array")

    def __bool__(self) -> bool:
        return self != 0

    __hash__ = object.__hash__

    def __matmul__(self, other: "Array") -> Any:
        if len(other.shape) == 1:
            product = self @ other.as_row().T
            return product.as_row().trace() if len(self.shape) == 1 else product.T.as_vector()
        _require(self.shape[-1], other.shape[0])
        terms = ((c * d, left + right) for c, left in self.terms for d, right in other.terms)
        return self._new(self.shape[:-1] + other.shape[1:], terms, "product", self, other)

    def __add__(self, other: "Array") -> "Array":
        _require(self.shape, other.shape)
        return self._new(self.shape, self.terms + other.terms, "sum", self, other)

    def __radd__(self, zero: int) -> "Array":
        _require(zero, 0)
        return self

    def __mul__(self, scalar: Any) -> "Array":
        scalar = exact(scalar)
        return self._new(self.shape, ((c * scalar, word) for c, word in self.terms), "multiple", self, scalar)

    __rmul__ = __mul__

    def __sub__(self, other: "Array") -> "Array":
        return self + other * -1

    def __truediv__(self, scalar: Any) -> "Array":
        return self * (sp.S.One / scalar)


def _require(found: Any, expected: Any) -> None:
    if found != expected:
        raise OutsideDomain(f"an abstract array got {found} where {expected} is needed")


def norm_squared(A: Array) -> sp.Expr:
    """The sum of the squared moduli of all elements: the squares of a sum-of-squares certificate."""
    return A @ A.conjugate() if len(A.shape) == 1 else (A @ A.conjugate().T).trace()


def real_part(x: sp.Expr) -> sp.Expr:
    """Re x, in a form that stays a polynomial in x and x*."""
    return (x + x.conjugate()) / 2


def decide(left: Any, right: Any, what: str) -> bool | None:
    """Whether two arrays, or two scalars with traces in them, are equal: True if the declared relations make the
    difference vanish, False if explicit matrices differ, and otherwise None. An array may be compared with 0."""
    if isinstance(left, Array) or isinstance(right, Array):
        array = left if isinstance(left, Array) else right
        left, right = (x if isinstance(x, Array) else _zero_like(array, x) for x in (left, right))
        coefficients = [coefficient for coefficient, _ in (left - right).terms]
    else:
        coefficients = [left - right]
    if all(map(is_zero, coefficients)):
        opinion.submit(left, right, what)
        return True
    return False if opinion.refutes(left, right) else None


def _zero_like(array: Array, zero: Any) -> Array:
    _require(zero, 0)
    return array * 0


def free_names(*sides: Any) -> set[str]:
    """The names of the symbols in arrays and scalars, with the sizes of every matrix that went into them."""
    scalars, letters = opinion.ingredients(sides)
    symbols = {x for x in parts_of(*scalars) if x.is_Symbol}
    letters |= {letter for x in symbols if is_trace(x) for letter in x.relations.words[x]}
    symbols |= {x for letter in letters for size in (letter.rows, letter.columns) for x in sp.S(size).free_symbols}
    # An array of `symbols` counts under its own name.
    return {re.sub(r"(_\d+)+$", "", x.name) for x in symbols if not is_trace(x)}
