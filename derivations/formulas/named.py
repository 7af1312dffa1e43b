"""Arrays that are only names. Unlike those of `prover.matrices` they simplify nothing, so they stay readable."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sympy as sp

L = sp.Symbol("L", real=True)


@dataclass(frozen=True)
class Factor:
    """A named matrix or row vector, perhaps conjugated or transposed."""

    source: str
    real: bool = False
    hermitian: bool = False
    conjugated: bool = False
    transposed: bool = False

    def conjugate(self) -> "Factor":
        return self if self.real else replace(self, conjugated=not self.conjugated)

    def transpose(self) -> "Factor":
        return self.conjugate() if self.hermitian else replace(self, transposed=not self.transposed)

    def __str__(self) -> str:
        if self.transposed:
            return f"{'herm' if self.conjugated else 'transpose'}({self.source})"
        return f"conj({self.source})" if self.conjugated else self.source


Product = tuple[Factor, ...]


def _transposed(product: Product) -> Product:
    return tuple(factor.transpose() for factor in reversed(product))


def _spelled(product: Product) -> str:
    return " @ ".join(map(str, product))


class Named:
    """A sum of products of named arrays that behaves like a NumPy array. A vector is a row."""

    def __init__(self, shape: tuple, terms: Iterable[tuple[Product, Any]]) -> None:
        self.shape, self.terms = shape, {}
        for product, coefficient in terms:
            self.terms[product] = self.terms.get(product, sp.S.Zero) + coefficient

    def conjugate(self) -> "Named":
        terms = ((tuple(f.conjugate() for f in product), c.conjugate()) for product, c in self.terms.items())
        return Named(self.shape, terms)

    def flipped(self) -> "Named":
        return Named(self.shape[::-1], ((_transposed(product), c) for product, c in self.terms.items()))

    @property
    def T(self) -> "Named":
        return self if len(self.shape) == 1 else self.flipped()

    def sum(self, axis: int) -> Any:
        """The sum over the records."""
        assert axis == -1
        return self @ ONES

    def trace(self) -> sp.Expr:
        names = {product: f"trace({_spelled(product)})".replace("trace(one_perp)", "L_perp") for product in self.terms}
        return sum(c * sp.Symbol(names[product]) for product, c in self.terms.items())

    def __array_function__(self, function: Any, types: Any, args: tuple, kwargs: dict) -> Any:
        return self.trace() if function is np.trace else NotImplemented

    def __matmul__(self, other: "Named") -> Any:
        right = other.flipped() if len(other.shape) == 1 else other
        terms = [(a + b, c * d) for a, c in self.terms.items() for b, d in right.terms.items()]
        shape = self.shape[:-1] + other.shape[1:]
        if not shape:
            return sum(c * sp.Symbol(f"({_spelled(product)})") for product, c in terms)
        return Named(shape, terms).flipped() if len(other.shape) == 1 else Named(shape, terms)

    def __add__(self, other: "Named") -> "Named":
        return Named(self.shape, [*self.terms.items(), *other.terms.items()])

    def __mul__(self, scalar: Any) -> "Named":
        return Named(self.shape, ((product, c * scalar) for product, c in self.terms.items()))

    __rmul__ = __mul__

    def __sub__(self, other: "Named") -> "Named":
        return self + other * -1

    def __truediv__(self, scalar: Any) -> "Named":
        return self * (sp.S.One / scalar)

    def inverse(self) -> "Named":
        ((product, coefficient),) = self.terms.items()
        return Named(self.shape, [((Factor(f"inv({_spelled(product)})"),), 1 / coefficient)])

    def __str__(self) -> str:
        text = ""
        for product in sorted(self.terms, key=lambda product: (len(product), _spelled(product))):
            coefficient = sp.factor(self.terms[product])
            sign = -1 if coefficient.could_extract_minus_sign() else 1
            scale = "" if sign * coefficient == 1 else f"({sign * coefficient}) * "
            text += f" {'+' if sign > 0 else '-'} {scale}({_spelled(product)})"
        return text.removeprefix(" + ").strip()


ONES = Named((L,), [((Factor("one", real=True),), 1)])
