"""Sums of words that behave like NumPy arrays, and the claim that two of them are the same."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import sympy as sp

from derivations.algebra import opinion, words
from derivations.algebra.words import L, Letter, Relations, Term, Word
from derivations.algebra.zero import exact, is_zero
from derivations.claims import claim
from derivations.scope import unwatched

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

    @unwatched()
    def _new(self, shape: tuple, terms: Iterable[Term], *recipe: Any) -> "Array":
        if any(isinstance(operand, Array) and operand.relations is not self.relations for operand in recipe):
            raise ValueError("these arrays belong to two different `AllSizes` blocks")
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
        _require(*self.shape)
        value = sp.Add(*(c * self.relations.trace(word, self.shape[0]) for c, word in self.terms))
        opinion.submit(self._new((1, 1), [], "trace", self), value, "a trace")
        return value

    def sum(self, axis: int) -> Any:
        """The sum over the L records."""
        _require(axis, -1)
        return self @ self._new((L,), [(sp.S.One, (ONES,))])

    def __array_function__(self, function: Any, types: Any, args: tuple, kwargs: dict) -> Any:
        return self.trace() if function is np.trace else NotImplemented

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


class Rows:
    """A matrix given by a few rows of length L. Its transpose stands for records (L, F), such as y."""

    def __init__(self, rows: Sequence[Array], transposed: bool = False) -> None:
        self.rows, self.transposed = rows, transposed
        self.shape = (L, len(rows)) if transposed else (len(rows), L)

    @property
    def T(self) -> "Rows":
        return Rows(self.rows, not self.transposed)

    def sum(self, axis: int) -> np.ndarray:
        _require(self.shape[axis], L)
        return np.array([row.sum(axis=-1) for row in self.rows])

    def __matmul__(self, weights: np.ndarray) -> Array:
        _require(self.shape[1], len(weights))
        return sum(row * weight for row, weight in zip(self.rows, weights, strict=True))


def _require(found: Any, expected: Any) -> None:
    if found != expected:
        raise ValueError(f"an abstract array got {found} where {expected} is needed")


def norm_squared(A: Array) -> sp.Expr:
    """The sum of the squared moduli of all elements: the squares of a sum-of-squares certificate."""
    return A @ A.conjugate() if len(A.shape) == 1 else (A @ A.conjugate().T).trace()


def real_part(x: sp.Expr) -> sp.Expr:
    """Re x, in a form that stays a polynomial in x and x*."""
    return (x + x.conjugate()) / 2


def same(left: Any, right: Any, what: str) -> None:
    """Claim that two abstract arrays, two scalars, or two lists, arrays or dicts of them are identically equal.

    The right side may be a plain 0. The claim fails if the declared relations do not make the difference vanish.
    """
    if isinstance(left, dict):
        claim(left.keys() == right.keys(), f"{what}: the names")
        for name in left:
            same(left[name], right[name], f"{what}: {name}")
    elif isinstance(left, list | tuple | np.ndarray):
        claim(len(left) == len(right) > 0, f"{what}: the lengths")
        for index, (a, b) in enumerate(zip(left, right, strict=True)):
            same(a, b, f"{what} [{index}]")
    elif isinstance(left, Array):
        difference = left - right if right != 0 else left
        claim(all(is_zero(coefficient) for coefficient, _ in difference.terms), what)
        opinion.submit(left, right if right != 0 else left * 0, what)
    else:
        left, right = exact(left), exact(right)
        claim(is_zero(left - right), what)
        opinion.submit(left, right, what)
