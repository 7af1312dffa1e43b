"""Showing that a formal sum is 0 for all sizes.

Each term is written as Σ (its unknowns at arguments of their own) · (a kernel). The kernel's own sums are removed one
by one, by an equation, by a congruence, or by the orthogonality of the roots of unity. What remains is a weight, a
phase and conditions. The sum is 0 if the weights of equal kernels cancel. If a rule does not apply, nothing is shown.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import chain, permutations, product

import sympy as sp

from derivations.prover.sums.indices import Polynomial, Variable, counter
from derivations.prover.sums.terms import Term, Unknown, as_weight
from derivations.prover.sums.values import Sum

Kind = tuple[Unknown, bool]  # an unknown, and whether it is conjugated


class Conditions:
    """What follows from the equations and congruences of a term, whatever the bounds of its indices."""

    def __init__(self, term: Term) -> None:
        self.term = term

    @cached_property
    def _solution(self) -> dict[Variable, Polynomial]:
        """Whole values for some indices that reach every solution. A condition that cannot be solved is left out."""
        solution: dict[Variable, Polynomial] = {}
        for equation in (*self.term.zeros, *(x - Variable("multiple").value for x in self.term.wholes)):
            equation = equation.substitute(solution)
            for variable in _in_order(equation):
                slope, rest = equation.linear_in(variable)
                if slope.is_product_of_sizes and (value := -rest / slope).is_whole:
                    solution = {x: old.substitute({variable: value}) for x, old in solution.items()} | {variable: value}
                    break
        return solution

    @cached_property
    def _unsolved(self) -> list[Polynomial]:
        return [x for x in (whole.substitute(self._solution) for whole in self.term.wholes) if not x.is_whole]

    def make_whole(self, x: Polynomial) -> bool:
        if x.is_whole:
            return True
        x = x.substitute(self._solution)
        return x.is_whole or any((x + sign * known).is_whole for known in self._unsolved for sign in (1, -1))

    def imply(self, other: Term) -> bool:
        return all(not x.substitute(self._solution).terms for x in other.zeros) and all(
            map(self.make_whole, other.wholes)
        )


def _in_order(x: Polynomial) -> list[Variable]:
    """The indices of a polynomial, in an order that is the same in every run."""
    return sorted((variable for variable in x.variables if variable.kind == "index"), key=lambda v: v.serial)


def _has_period(term: Term, variable: Variable) -> bool:
    """Whether a kernel stays the same when a bound index grows by its count."""
    if any(variable in x.variables for x in term.zeros):
        return False
    conditions = Conditions(term)
    return all(conditions.make_whole(x.linear_in(variable)[0] * variable.count) for x in (term.phase, *term.wholes))


def _by_congruence(term: Term, variable: Variable) -> Term | None:
    """In a period n that q divides, i/q + r is whole just if q·r is, and then for i = q·(t − r), t = 0 … n/q − 1."""
    options = []
    for whole in (x for x in term.wholes if variable.bounds and variable in x.variables):
        slope, rest = whole.linear_in(variable)
        if slope.is_product_of_sizes:
            sign = 1 if min(slope.terms.values()) > 0 else -1
            step, count = slope**-1 * sign, variable.count * slope * sign
            if step.is_whole and count.is_whole and not step.equals(1):
                options.append((not count.equals(1), step, count, -rest / slope))
    if not options or not _has_period(term, variable):
        return None
    several, step, count, first = min(options, key=lambda option: option[0])
    term = replace(term.without(variable), wholes=(*term.wholes, first))
    if not several:
        return term.substitute({variable: first})
    new = counter(count)
    return replace(term, bound=(*term.bound, new)).substitute({variable: first + step * new.value})


def _by_orthogonality(term: Term, variable: Variable) -> Term | None:
    """Over a period n, Σ e^(j2π·s·i) is n if s is whole and else 0. For a whole s, ∫ e^(j2π·s·ω) dω is 1 if s = 0."""
    if any(variable in x.variables for x in (*term.wholes, *term.zeros)):
        return None
    slope, rest = term.phase.linear_in(variable)
    summand = replace(term.without(variable), phase=rest)
    if variable.kind == "real" and Conditions(term).make_whole(slope):
        return replace(summand, zeros=(*term.zeros, slope)).substitute({})
    if variable.bounds and _has_period(term, variable):
        return replace(
            summand, weight=term.weight * as_weight(variable.count), wholes=(*term.wholes, slope)
        ).substitute({})
    return None


def _by_bounds(term: Term) -> Term | None:
    """The only whole number between −1 and 1 is 0."""
    for (i, whole), shift in product(enumerate(term.wholes), (0, 1, -1)):
        if (whole - shift).lies_within(-1, 1, strictly=True):
            return replace(term, wholes=term.wholes[:i] + term.wholes[i + 1 :], zeros=(*term.zeros, whole - shift))
    return None


def _reduced(term: Term) -> Term:
    rules = (Term.pinned, _by_congruence, _by_orthogonality)
    while True:
        attempts = (rule(term, variable) for rule in rules for variable in term.bound)
        shorter = next(filter(None, attempts), None) or _by_bounds(term)
        if shorter is None:
            return term
        term = shorter


def _kernel(term: Term) -> tuple[dict[Kind, int], Term]:
    """How often each unknown occurs, and what multiplies them when each has arguments of its own."""
    counts: dict[Kind, int] = defaultdict(int)
    wholes, zeros = list(term.wholes), list(term.zeros)
    for unknown, arguments, conjugated in term.factors:
        own = unknown.arguments((conjugated, counts[unknown, conjugated]))
        counts[unknown, conjugated] += 1
        for slot, variable, argument in zip(unknown.slots, own, arguments, strict=True):
            if slot.periodic:
                wholes.append((variable.value - argument) / slot.count)
            else:
                zeros.append(variable.value - argument)
    return counts, _reduced(replace(term, factors=(), wholes=tuple(wholes), zeros=tuple(zeros)).substitute({}))


def _exchanges(counts: dict[Kind, int]) -> Iterator[dict[Variable, Polynomial]]:
    """The substitutions that exchange occurrences of the same unknown."""

    def orders(unknown: Unknown, conjugated: bool, count: int) -> Iterator[list]:
        copies = [unknown.arguments((conjugated, i)) for i in range(count)]
        for order in permutations(copies):
            yield [(old, new.value) for old, new in zip(chain(*copies), chain(*order), strict=True) if old is not new]

    for choice in product(*(orders(*kind, count) for kind, count in counts.items())):
        yield dict(chain(*choice))


def _alike(a: Conditions, b: Conditions) -> bool:
    if a.term.bound or b.term.bound:
        return False
    return a.imply(b.term) and a.make_whole(a.term.phase - b.term.phase) and b.imply(a.term)


def vanishes(difference: Sum) -> bool:
    """True if the sum is 0 for all sizes, all values of its free indices, and all sequences. False decides nothing."""
    groups: dict[frozenset, dict[Conditions, sp.Expr]] = defaultdict(dict)
    for counts, kernel in map(_kernel, difference.terms):
        if kernel.is_impossible:
            continue
        weights = groups[frozenset(counts.items())]
        forms = (Conditions(kernel.substitute(exchange)) for exchange in _exchanges(counts))
        match = next((known for form in forms for known in weights if _alike(known, form)), Conditions(kernel))
        weights[match] = weights.get(match, 0) + kernel.weight
    return all(sp.expand(sp.numer(sp.together(x))) == 0 for weights in groups.values() for x in weights.values())
