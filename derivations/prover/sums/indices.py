"""Sizes and indices that have no value, and the polynomials that are made of them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache, cached_property
from itertools import count as numbers
from math import prod
from typing import Any, Literal

import sympy as sp

from derivations.prover.claims import OutsideDomain


@dataclass(frozen=True, eq=False)
class Variable:
    """A size (any whole number from 1), an index (a whole number, within bounds if it has any), or a real number."""

    name: str
    kind: Literal["size", "index", "real"] = "index"
    bounds: "tuple[Polynomial, Polynomial] | None" = None
    examples: tuple[int, ...] = ()
    serial: int = field(default_factory=numbers().__next__)

    @cached_property
    def value(self) -> "Polynomial":
        return Polynomial([(frozenset({(self, 1)}), 1)])

    @cached_property
    def count(self) -> "Polynomial":
        """How many values a bounded index takes."""
        assert self.bounds is not None
        return self.bounds[1] - self.bounds[0] + 1

    def twin(self) -> "Variable":
        """Another variable with the same range."""
        return Variable(self.name, self.kind, self.bounds)


Monomial = frozenset[tuple[Variable, int]]


def _times(a: Monomial, b: Monomial) -> Monomial:
    if not a or not b:
        return a or b
    powers = dict(a)
    for variable, power in b:
        powers[variable] = powers.get(variable, 0) + power
    return frozenset(pair for pair in powers.items() if pair[1])


def _is_whole(monomial: Monomial) -> bool:
    return all(power > 0 and variable.kind != "real" for variable, power in monomial)


class Polynomial:
    """A polynomial with rational coefficients. Sizes may also have negative powers.

    It cannot be compared or used as a condition, so code that branches on a size or an index is refused.
    """

    __array_ufunc__ = None

    def __init__(self, terms: Iterable[tuple[Monomial, Any]]) -> None:
        total: dict[Monomial, Any] = {}
        for monomial, factor in terms:
            total[monomial] = total.get(monomial, 0) + factor
        self.terms = {monomial: factor for monomial, factor in total.items() if factor}

    @cached_property
    def variables(self) -> frozenset[Variable]:
        return frozenset(variable for monomial in self.terms for variable, _ in monomial)

    def __add__(self, other: Any) -> Any:
        if not isinstance(other, Exact):
            return NotImplemented
        return Polynomial([*self.terms.items(), *polynomial(other).terms.items()])

    def __mul__(self, other: Any) -> Any:
        if not isinstance(other, Exact):
            return NotImplemented
        right = polynomial(other).terms.items()
        return Polynomial((_times(a, b), x * y) for a, x in self.terms.items() for b, y in right)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Polynomial":
        return Polynomial((monomial, -factor) for monomial, factor in self.terms.items())

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __pow__(self, power: int) -> "Polynomial":
        return prod([self if power > 0 else polynomial(1) / self] * abs(power), start=polynomial(1))

    def __truediv__(self, other: Any) -> Any:
        divisor = polynomial(other)
        if not divisor.is_product_of_sizes:
            raise OutsideDomain(f"an index can be divided only by a product of sizes, not by {divisor}")
        ((monomial, factor),) = divisor.terms.items()
        reciprocal = factor if abs(factor) == 1 else 1 / Fraction(factor)  # an int is much the faster
        return self * Polynomial([(frozenset((x, -power) for x, power in monomial), reciprocal)])

    def __floordiv__(self, other: Any) -> "Polynomial":
        quotient = self / other
        rest = quotient.fractional
        if rest.variables:
            raise OutsideDomain(f"{other} is not known to divide {self}")
        return quotient - rest

    def __mod__(self, modulus: Any) -> "Residue":
        return Residue(self, polynomial(modulus))

    def __rmod__(self, number: int) -> "Residue":
        return Residue(polynomial(number), self)

    def __eq__(self, other: object) -> bool:
        if self.equals(other):
            return True
        raise OutsideDomain(f"whether {self} equals {other} depends on the sizes")

    def __hash__(self) -> int:
        raise OutsideDomain(f"the code looks {self} up in a set or a dict")

    def __bool__(self) -> bool:
        raise OutsideDomain(f"the code branches on {self}")

    def __repr__(self) -> str:
        return str(self.evaluate({x: sp.Symbol(x.name) for x in self.variables}))

    @property
    def number(self) -> Any:
        """Its value if it is a constant, and else None."""
        return None if self.variables else self.evaluate({})

    def equals(self, other: Any) -> bool:
        """Whether both are the same polynomial."""
        return self.terms == polynomial(other).terms

    @property
    def is_product_of_sizes(self) -> bool:
        """Whether it is one monomial in the sizes, and so never 0."""
        return len(self.terms) == 1 and all(x.kind == "size" for x in self.variables)

    @property
    def fractional(self) -> "Polynomial":
        """The same modulo 1, without the terms that are always whole."""
        return Polynomial((m, factor % 1 if _is_whole(m) else factor) for m, factor in self.terms.items())

    @property
    def is_whole(self) -> bool:
        """Whether every term is a whole number for all values of the variables."""
        return all(factor % 1 == 0 and _is_whole(monomial) for monomial, factor in self.terms.items())

    def linear_in(self, variable: Variable) -> "tuple[Polynomial, Polynomial]":
        """The slope and the rest."""
        slope, rest = [], []
        for monomial, factor in self.terms.items():
            if (variable, 1) in monomial:
                slope.append((monomial - {(variable, 1)}, factor))
            else:
                rest.append((monomial, factor))
        if variable in (remainder := Polynomial(rest)).variables:
            raise OutsideDomain(f"{self} is not linear in {variable.name}")
        return Polynomial(slope), remainder

    def substitute(self, values: "Mapping[Variable, Polynomial]") -> "Polynomial":
        if self.variables.isdisjoint(values):
            return self
        terms: list[tuple[Monomial, Any]] = []
        for monomial, factor in self.terms.items():
            term = Polynomial([(frozenset(pair for pair in monomial if pair[0] not in values), factor)])
            for variable, power in monomial:
                if variable in values:
                    term *= values[variable] if power == 1 else values[variable] ** power
            terms += term.terms.items()
        return Polynomial(terms)

    def evaluate(self, values: Mapping[Variable, Any]) -> Any:
        """The value for numbers of any type that can be multiplied by a Fraction."""
        return sum(factor * prod(values[x] ** power for x, power in m) for m, factor in self.terms.items())

    def is_at_least(self, bound: Any, strictly: bool = False) -> bool:
        """Whether this is certain for all sizes, and all indices within their bounds."""
        lowest = []
        for monomial, factor in (self - bound).terms.items():
            indices = [(x, power) for x, power in monomial if x.kind != "size"]
            if not indices:
                lowest.append((monomial, factor))
                continue
            (variable, power), *others = indices
            if others or power != 1 or variable.bounds is None:
                return False
            sizes, end = monomial - {(variable, 1)}, variable.bounds[0 if factor > 0 else 1]
            lowest += [(_times(sizes, m), factor * x) for m, x in end.terms.items()]
        return _is_positive(frozenset(Polynomial(lowest).terms.items()), strictly)

    def lies_within(self, low: Any, high: Any, strictly: bool = False) -> bool:
        return self.is_at_least(low, strictly) and (-self).is_at_least(-high, strictly)


@cache
def _is_positive(terms: frozenset, strictly: bool) -> bool:
    """Whether a function of the sizes, cleared of denominators, has no negative coefficient in the sizes less 1."""
    gap = Polynomial(terms)
    for variable in gap.variables:
        gap *= variable.value ** -min(dict(monomial).get(variable, 0) for monomial in gap.terms)
    shifted = gap.substitute({x: x.value + 1 for x in gap.variables}).terms
    return all(factor > 0 for factor in shifted.values()) and (frozenset() in shifted or not strictly)


Exact = Polynomial | int | Fraction


def polynomial(value: Any) -> Polynomial:
    if not isinstance(value, Exact):
        raise OutsideDomain(f"{value!r} is no size, index or exact number")
    return value if isinstance(value, Polynomial) else Polynomial([(frozenset(), value)])


@dataclass(frozen=True, eq=False)
class Residue:
    """value % modulus. After further arithmetic it is still congruent to `value`, but no longer `reduced`."""

    value: Polynomial
    modulus: Polynomial
    reduced: bool = True

    def __post_init__(self) -> None:
        if not (self.value.is_whole and self.modulus.is_whole and self.modulus.is_at_least(1)):
            raise OutsideDomain(f"cannot take {self.value} modulo {self.modulus}")

    def __mul__(self, factor: Any) -> Any:
        if not isinstance(factor, Exact):
            return NotImplemented
        if not polynomial(factor).is_whole:
            raise OutsideDomain(f"a congruence does not survive the factor {factor}")
        return Residue(self.value * factor, self.modulus, False)

    def __mod__(self, modulus: Any) -> "Residue":
        if not (self.modulus / modulus).is_whole:
            raise OutsideDomain(f"{modulus} is not known to divide {self.modulus}")
        return self.value % modulus

    def __eq__(self, other: object) -> bool:
        raise OutsideDomain(f"the code branches on {self.value} modulo {self.modulus}")

    def __bool__(self) -> bool:
        return self != 0

    def substitute(self, values: Mapping[Variable, Polynomial]) -> "Residue":
        return Residue(self.value.substitute(values), self.modulus, self.reduced)


def size(name: str, *examples: int) -> Polynomial:
    """Any whole number from 1. The two examples are its values where a result is evaluated as a check."""
    return Variable(name, "size", examples=examples).value


def counter(count: Any, name: str = "i") -> Variable:
    """A new index from 0 to count − 1."""
    count = polynomial(count)
    if not (count.is_whole and count.is_at_least(0) and all(x.kind == "size" for x in count.variables)):
        raise OutsideDomain(f"{count} is no count")
    return Variable(name, bounds=(polynomial(0), count - 1))


def index(name: str, count: Any = None) -> Polynomial:
    """Any whole number, or any from 0 to count − 1."""
    return (Variable(name) if count is None else counter(count, name)).value


def between(name: str, low: Polynomial, high: Polynomial) -> Polynomial:
    """Any number within these bounds, for use in `lies_within`."""
    return Variable(name, "real", (low, high)).value
