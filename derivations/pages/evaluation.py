"""Giving the expression of a step its value in one of the prover's algebras."""

import ast
from dataclasses import dataclass
from fractions import Fraction
from numbers import Rational
from typing import Any

import numpy as np
import sympy as sp

from derivations.prover import sums
from derivations.prover.matrices import Array, norm_squared


@dataclass(frozen=True)
class Angle:
    """2π·turns, or j times that. The algebra of sums knows π and j only in exp(j·angle), so nothing else takes one."""

    turns: Any
    factors_j: int = 0
    factors_pi: int = 1

    def __mul__(self, other: Any) -> "Angle":
        other = other if isinstance(other, Angle) else Angle(other, 0, 0)
        return Angle(self.turns * other.turns, self.factors_j + other.factors_j, self.factors_pi + other.factors_pi)

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> "Angle":
        return self * divide(1, other)

    def __neg__(self) -> "Angle":
        return self * -1

    def __add__(self, other: "Angle") -> "Angle":
        return Angle(self.turns + other.in_turns(self.factors_j, self.factors_pi), self.factors_j, self.factors_pi)

    def __sub__(self, other: "Angle") -> "Angle":
        return self + -other

    def __rsub__(self, number: int) -> "Angle":
        """0 is an angle too."""
        return -self if number == 0 else NotImplemented

    def in_turns(self, factors_j: int = 0, factors_pi: int = 1) -> Any:
        """The turns, if the angle has these factors."""
        if (self.factors_j, self.factors_pi) != (factors_j, factors_pi):
            raise ValueError("j and π may stand only in an angle, or in exp(j·angle)")
        return self.turns


@dataclass(frozen=True)
class Modulus:
    """|x| or ‖X‖. Only its square is a polynomial, and so has a value."""

    square: Any

    def __pow__(self, power: int) -> Any:
        if power != 2:
            raise ValueError("a modulus may only be squared")
        return self.square


def divide(a: Any, b: Any) -> Any:
    """a/b, with no floating-point number."""
    if isinstance(a, Rational) and isinstance(b, Rational):
        return Fraction(a, b)
    if isinstance(b, sums.Polynomial) and isinstance(a, Rational):
        return b**-1 * a
    return a / b


def total(term: Any, low: Any, high: Any) -> Any:
    """Σ term(k) from low to high, both included."""
    if low is -sp.oo and high is sp.oo:
        return sums.total(term, None)
    return sums.total(lambda k: term(k + low), high - low + 1)


def _matrix(X: Array) -> Array:
    return X.as_row() if len(X.shape) == 1 else X


def _simplest(X: Array) -> Any:
    """A matrix of one row as a vector, and one of a single element as a number."""
    if X.shape == (1, 1):
        return X.trace()
    return X.as_vector() if X.shape[0] == 1 else X


def transpose(X: Array) -> Array:
    """On a page every vector is a row, so its transpose is a column, unlike NumPy's."""
    return _simplest(_matrix(X).T)


def product(A: Array, B: Array) -> Any:
    return _simplest(_matrix(A) @ _matrix(B))


NAMES = {
    "j": Angle(1, factors_j=1, factors_pi=0),
    "pi": Angle(Fraction(1, 2)),
    "inf": sp.oo,
    "exp": lambda angle: sums.turn(angle.in_turns(factors_j=1)),
    "conj": lambda x: x.conjugate(),
    "herm": lambda X: transpose(X.conjugate()),
    "transpose": transpose,
    "trace": np.trace,
    "abs": lambda x: Modulus(x * x.conjugate()),
    "norm": lambda X: Modulus(norm_squared(X)),
    "Re": lambda x: (x + x.conjugate()) / 2,
    "Im": lambda x: (x - x.conjugate()) * (-sp.I / 2),
    "_divide": divide,
    "_product": product,
    "_total": total,
}


class _Exact(ast.NodeTransformer):
    """Turns a/b, A @ B and sum(… for k in span(…)) into calls of the functions above."""

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        self.generic_visit(node)
        function = {ast.Div: "_divide", ast.MatMult: "_product"}.get(type(node.op))
        return ast.Call(ast.Name(function), [node.left, node.right], []) if function else node

    def visit_Call(self, node: ast.Call) -> ast.expr:
        self.generic_visit(node)
        match node:
            case ast.Call(ast.Name("sum"), [ast.GeneratorExp(term, [ast.comprehension(index, span, [])])]):
                limits = ", ".join(map(ast.unparse, span.args))
                return ast.parse(f"_total(lambda {index.id}: {ast.unparse(term)}, {limits})", mode="eval").body
        return node


def evaluate(expression: str, names: dict[str, Any]) -> Any:
    """The value of an expression, in which only `NAMES` and these names exist."""
    exact = _Exact().visit(ast.parse(expression.strip(), mode="eval"))
    return eval(ast.unparse(exact), {"__builtins__": {}} | NAMES | names)
