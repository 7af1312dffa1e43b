"""Formal sums of terms, their arithmetic, and the sums, phases and conditions from which they are built."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from math import prod
from typing import Any

import sympy as sp

from derivations.prover.claims import OutsideDomain
from derivations.prover.scope import require_stated
from derivations.prover.sums.indices import Exact, Polynomial, Variable, counter, polynomial
from derivations.prover.sums.terms import Factor, Term, Unknown, as_weight


class Sum:
    """A complex number that is given as a sum of terms."""

    __array_ufunc__ = None

    def __init__(self, terms: Iterable[Term]) -> None:
        self.terms = [term for term in terms if term.weight is not sp.S.Zero]

    def __add__(self, other: Any) -> Any:
        return Sum(self.terms + as_sum(other).terms) if isinstance(other, Number) else NotImplemented

    def __mul__(self, other: Any) -> Any:
        if not isinstance(other, Number):
            return NotImplemented
        right = as_sum(other).terms
        return Sum(a.times(b) for a in self.terms for b in right)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Sum":
        return self * -1

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __truediv__(self, other: Any) -> "Sum":
        """Only a function of the sizes can divide. The result holds for the sizes at which it is not 0."""
        terms = as_sum(other).terms
        if any(x.bound or x.factors or x.wholes or x.zeros or x.phase.terms for x in terms):
            raise OutsideDomain("only a function of the sizes can be a divisor")
        if (divisor := sp.factor(sum(term.weight for term in terms))) == 0:
            raise ZeroDivisionError("a formal sum is divided by 0")
        return Sum(replace(term, weight=term.weight / divisor) for term in self.terms)

    def __pow__(self, power: Any) -> "Sum":
        if isinstance(power, int) and power >= 0:
            return prod([self] * power, start=as_sum(1))
        term, *others = self.terms
        is_phase = term.weight == 1 and not (others or term.bound or term.factors or term.wholes or term.zeros)
        if not (is_phase and polynomial(power).is_whole):
            raise OutsideDomain("only a phase can be raised to the power of an index")
        return turn(term.phase * power)

    def __eq__(self, other: object) -> bool:
        raise OutsideDomain("the code branches on a formal sum")

    def __bool__(self) -> bool:
        return self != 0

    def conjugate(self) -> "Sum":
        return Sum(
            replace(x, weight=x.weight.conjugate(), factors=tuple(f.conjugate() for f in x.factors), phase=-x.phase)
            for x in self.terms
        )

    def substitute(self, values: Mapping[Variable, Polynomial]) -> "Sum":
        terms = (term.substitute(values) for term in self.terms)
        return Sum(term for term in terms if not term.is_impossible)

    def over(self, variable: Variable) -> "Sum":
        """The sum over all values of a variable."""
        new = variable.twin()  # so that a bound variable is never free anywhere
        terms = [replace(x.substitute({variable: new.value}), bound=(*x.bound, new)) for x in self.terms]
        for term in terms:
            _require_finite(term)
        return Sum(term for term in map(Term.shortened, terms) if not term.is_impossible)


class Sequence(Unknown):
    """An unknown whose values are formal sums."""

    def __call__(self, *arguments: Any) -> Sum:
        indices = tuple(map(polynomial, arguments))
        if len(indices) != len(self.slots) or not all(x.is_whole for x in indices):
            raise OutsideDomain(f"{self.name} takes {len(self.slots)} whole arguments, got {arguments}")
        return Sum([Term(factors=(Factor(self, indices),))])


Number = Sum | sp.Expr | Exact


def as_sum(value: Any) -> Sum:
    return value if isinstance(value, Sum) else Sum([Term(as_weight(value))])


def _require_finite(term: Term) -> None:
    """Refuse a sum over all whole numbers unless the finite length of some sequence cuts it off."""
    endless = {x for x in term.bound if x.kind == "index" and x.bounds is None}
    limited = [
        x for f in term.factors for slot, x in zip(f.unknown.slots, f.arguments, strict=True) if not slot.periodic
    ]
    while endless:
        alone = [(x, *(x.variables & endless)) for x in limited if len(x.variables & endless) == 1]
        cut = {variable for x, variable in alone if x.linear_in(variable)[0].is_product_of_sizes}
        if not cut:
            raise OutsideDomain("a sum over all whole numbers may have endlessly many terms")
        endless -= cut


def turn(fraction: Any) -> Sum:
    """e^(j·2π·fraction)."""
    return Sum([Term(phase=polynomial(fraction).fractional)])


def if_multiple(value: Any, modulus: Any) -> Sum:
    """1 if the value is a multiple of the modulus, else 0."""
    return Sum([Term(wholes=(polynomial(value) / modulus,)).substitute({})])


def if_zero(value: Any) -> Sum:
    """1 if the value is 0, else 0."""
    return Sum([Term(zeros=(polynomial(value),)).substitute({})])


def total(summand: Callable[..., Any], *counts: Any) -> Sum:
    """Σ summand(i, j, …), each index from 0 to its count − 1, or over all whole numbers if its count is None."""
    require_stated(*(polynomial(count).number for count in counts if count is not None))
    variables = [Variable("n") if count is None else counter(count) for count in counts]
    result = as_sum(summand(*(x.value for x in variables)))
    for variable in variables:
        result = result.over(variable)
    return result


def frequency(name: str = "omega") -> Polynomial:
    """Any frequency, as Ω/2π."""
    return Variable(name, "real").value


def circle_mean(integrand: Callable[[Polynomial], Sum]) -> Sum:
    """∫ dΩ/2π from 0 to 2π. The integrand gets Ω/2π."""
    variable = Variable("omega", "real")
    return integrand(variable.value).over(variable)
