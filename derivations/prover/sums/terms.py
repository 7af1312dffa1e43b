"""One term: a product of unknown sequences, conditions and a phase, summed over indices of symbolic range."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import sympy as sp

from derivations.prover.claims import OutsideDomain
from derivations.prover.sums.indices import Polynomial, Variable, counter, polynomial

ZERO = polynomial(0)


@dataclass(frozen=True, eq=False)
class Slot:
    """One argument of an unknown sequence. Outside 0 … count − 1 the sequence is 0, or it repeats."""

    count: Polynomial
    periodic: bool = False


@dataclass(frozen=True, eq=False)
class Unknown:
    """Any complex sequence, or any whose conjugate is its own value at the arguments that `mirror` gives."""

    name: str
    slots: tuple[Slot, ...]
    mirror: Callable[..., tuple] | None = None
    _copies: dict = field(default_factory=dict, repr=False)

    def arguments(self, copy: Any) -> list[Variable]:
        """The variables that stand for the arguments of one occurrence in a product."""
        if copy not in self._copies:
            self._copies[copy] = [Variable(self.name) if x.periodic else counter(x.count) for x in self.slots]
        return self._copies[copy]


class Factor(NamedTuple):
    unknown: Unknown
    arguments: tuple[Polynomial, ...]
    conjugated: bool = False

    def conjugate(self) -> "Factor":
        if self.unknown.mirror:
            return Factor(self.unknown, self.unknown.mirror(*self.arguments))
        return Factor(self.unknown, self.arguments, not self.conjugated)


@dataclass(frozen=True, eq=False)
class Term:
    """weight · Σ over `bound` of Π factors · e^(j·2π·phase), where all `wholes` are whole and all `zeros` are 0.

    A bound index without bounds runs over all whole numbers, and a bound real number is integrated from 0 to 1.
    """

    weight: sp.Expr = sp.S.One
    bound: tuple[Variable, ...] = ()
    factors: tuple[Factor, ...] = ()
    phase: Polynomial = ZERO
    wholes: tuple[Polynomial, ...] = ()
    zeros: tuple[Polynomial, ...] = ()

    @cached_property
    def variables(self) -> frozenset[Variable]:
        arguments = (x for factor in self.factors for x in factor.arguments)
        return self.phase.variables.union(*(x.variables for x in (*arguments, *self.wholes, *self.zeros)))

    def substitute(self, values: Mapping[Variable, Polynomial]) -> "Term":
        def each(polynomials: Iterable[Polynomial]) -> tuple[Polynomial, ...]:
            return tuple(x.substitute(values) for x in polynomials)

        return replace(
            self,
            factors=tuple(factor._replace(arguments=each(factor.arguments)) for factor in self.factors),
            phase=self.phase.substitute(values).fractional,
            wholes=tuple(x.fractional for x in each(self.wholes) if not x.is_whole),
            zeros=tuple(x for x in each(self.zeros) if x.terms),
        )

    def without(self, variable: Variable) -> "Term":
        """The summand of one of the sums."""
        return replace(self, bound=tuple(x for x in self.bound if x is not variable))

    def times(self, other: "Term") -> "Term":
        if clashes := {x: x.twin() for x in other.bound if x in self.bound}:
            renamed = other.substitute({old: new.value for old, new in clashes.items()})
            other = replace(renamed, bound=tuple(clashes.get(x, x) for x in other.bound))
        return Term(
            self.weight * other.weight,
            self.bound + other.bound,
            self.factors + other.factors,
            self.phase + other.phase,
            self.wholes + other.wholes,
            self.zeros + other.zeros,
        )

    def repeats(self, variable: Variable, period: Polynomial) -> bool:
        """Whether each part by itself stays the same when the variable grows by the period."""

        def step(x: Polynomial) -> Polynomial:
            return x.linear_in(variable)[0] * period

        for factor in self.factors:
            for slot, x in zip(factor.unknown.slots, factor.arguments, strict=True):
                if variable in x.variables and not (slot.periodic and (step(x) / slot.count).is_whole):
                    return False
        fixed = all(variable not in x.variables for x in self.zeros)
        return fixed and all(step(x).is_whole for x in (self.phase, *self.wholes))

    def pinned(self, variable: Variable) -> "Term | None":
        """The term without the sum over an index that it lacks, or that one of its equations fixes within its range."""
        if variable.kind != "index":
            return None
        if variable.bounds and variable not in self.variables:
            return replace(self.without(variable), weight=self.weight * as_weight(variable.count))
        for zero in (x for x in self.zeros if variable in x.variables):
            slope, rest = zero.linear_in(variable)
            if slope.is_product_of_sizes:
                value = -rest / slope
                fits = variable.bounds is None or value.lies_within(-1, variable.count, strictly=True)
                if fits and (value.is_whole or not self.factors):
                    return replace(self.without(variable), wholes=(*self.wholes, value)).substitute({variable: value})
        return None

    def shortened(self) -> "Term":
        """The term without all such sums."""
        shorter = next(filter(None, map(self.pinned, self.bound)), None)
        return self if shorter is None else shorter.shortened()

    @property
    def is_impossible(self) -> bool:
        return any(x.is_at_least(0, strictly=True) or (-x).is_at_least(0, strictly=True) for x in self.zeros)


def as_weight(value: Any) -> sp.Expr:
    """An exact number or a function of the sizes, as a sympy expression."""
    if isinstance(value, sp.Expr) and value.is_number and value.is_finite and not value.has(sp.Float):
        return value
    value = polynomial(value)
    if any(x.kind != "size" for x in value.variables):
        raise OutsideDomain(f"the index {value} cannot be a factor")
    return sp.S(value.evaluate({x: symbol_of(x) for x in value.variables}))


SIZES: dict[sp.Dummy, Variable] = {}
_SYMBOLS: dict[Variable, sp.Dummy] = {}


def symbol_of(size: Variable) -> sp.Dummy:
    if size not in _SYMBOLS:
        _SYMBOLS[size] = sp.Dummy(size.name, integer=True, positive=True)
        SIZES[_SYMBOLS[size]] = size
    return _SYMBOLS[size]
