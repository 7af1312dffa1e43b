"""Formal sums written out at concrete sizes, with no use of the rules that `decision` has."""

import zlib
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import cache
from itertools import product
from typing import Any

import numpy as np
import sympy as sp

from derivations.prover.sums.indices import Polynomial, Variable, polynomial
from derivations.prover.sums.terms import SIZES, Term, Unknown
from derivations.prover.sums.values import Sum

_CIRCLE = 64  # points that integrate e^(jΩk) exactly for the k that the examples reach


def _reach(term: Term, value_of: Callable[[Polynomial], Any]) -> range:
    """Whole numbers beyond which a sum over all of them has no terms, for small free indices."""
    lengths = [value_of(slot.count) for factor in term.factors for slot in factor.unknown.slots if not slot.periodic]
    reach = 2 * int(sum(lengths)) + 8
    return range(-reach, reach + 1)


def written_out(formula: Sum, values: Sequence[tuple[Polynomial, Any]], sequences: Mapping[Unknown, Any]) -> sp.Expr:
    """The exact value, summand by summand, for these values of the sizes and free variables and these arrays."""
    given = {variable: sp.S(value) for name, value in values for variable in name.variables}
    result = sp.S.Zero
    for term in formula.terms:
        if any(x.kind == "real" for x in term.bound):
            raise NotImplementedError("an integral cannot be written out")
        everything = _reach(term, lambda x: x.evaluate(given))
        ranges = [range(x.count.evaluate(given)) if x.bounds else everything for x in term.bound]
        weight = term.weight.xreplace({symbol: given[x] for symbol, x in SIZES.items() if x in given})
        for indices in product(*ranges):
            result += weight * _summand(term, given | dict(zip(term.bound, indices, strict=True)), sequences)
    return result


def _summand(term: Term, values: dict, sequences: Mapping[Unknown, Any]) -> sp.Expr:
    if any(x.evaluate(values) for x in term.zeros) or any(x.evaluate(values) % 1 for x in term.wholes):
        return sp.S.Zero
    found = []
    for unknown, arguments, conjugated in term.factors:
        array, place = sequences[unknown], []
        for slot, argument, count in zip(unknown.slots, arguments, array.shape, strict=True):
            at = int(argument.evaluate(values))
            if not slot.periodic and not 0 <= at < count:
                return sp.S.Zero
            place.append(at % count)
        found.append(sp.conjugate(array[tuple(place)]) if conjugated else array[tuple(place)])
    return sp.Mul(*found, sp.exp(sp.expand(2 * sp.pi * sp.I * term.phase.evaluate(values))))


class Example:
    """Each size at its first or its second example, and seeded sequences in complex128."""

    def __init__(self, number: int) -> None:
        self.number = number
        self.sequence = cache(self._sequence)

    def _sized(self, x: Polynomial) -> Polynomial:
        return x.substitute({v: polynomial(v.examples[self.number]) for v in x.variables if v.kind == "size"})

    def whole(self, x: Polynomial) -> int:
        """The value of a size or an index, with each free variable at one of its values."""
        return int(x.evaluate({v: Fraction(self._choice(v)) for v in x.variables}))

    def _choice(self, variable: Variable) -> Any:
        if variable.kind == "size":
            return variable.examples[self.number]
        values = self._values(variable)
        return values[-1 - zlib.crc32(variable.name.encode()) % min(2, len(values))].item()

    def _values(self, variable: Variable) -> np.ndarray:
        if variable.kind == "real":
            return np.array([0.1372])
        return np.arange(self.whole(variable.count)) if variable.bounds else np.array([6, 0, -1, 2, 1])

    def _sequence(self, unknown: Unknown) -> np.ndarray:
        shape = [self.whole(slot.count) for slot in unknown.slots]
        real, imaginary = np.random.default_rng(zlib.crc32(unknown.name.encode())).standard_normal((2, *shape))
        values = np.asarray(real + 1j * imaginary)
        if unknown.mirror is None:
            return values
        return np.asarray(values + np.conj(values[unknown.mirror(*np.indices(shape))]))

    def array(self, formula: Sum, axes: Sequence[Variable]) -> np.ndarray:
        """The values along these variables. Any other free variable is at one of its values."""
        shape = [len(self._values(x)) for x in axes]
        return sum((self._term(term, axes) for term in formula.terms), np.zeros(shape, complex))

    def _term(self, term: Term, axes: Sequence[Variable]) -> np.ndarray:
        weight = complex(term.weight.xreplace({x: self._choice(SIZES[x]) for x in term.weight.free_symbols}))
        grids = {x: np.array([self._choice(x)]) for x in term.variables if x.kind != "size" and x not in term.bound}
        grids |= {x: self._values(x) for x in axes}
        for x in term.bound:
            if x.kind == "real":
                grids[x], weight = np.arange(_CIRCLE) / _CIRCLE, weight / _CIRCLE
            else:
                grids[x] = self._values(x) if x.bounds else np.array(_reach(term, self.whole))
        labels = {variable: label for label, variable in enumerate(grids)}
        operands = {(label,): np.ones(len(grids[variable])) for variable, label in labels.items()}
        for polynomials, function in self._parts(term):
            sized = [self._sized(x) for x in polynomials]
            own = sorted(frozenset().union(*(x.variables for x in sized)), key=labels.get)
            mesh = dict(zip(own, np.ix_(*(grids[x] for x in own)), strict=True))
            floats = (Polynomial((m, float(factor)) for m, factor in x.terms.items()) for x in sized)
            key = tuple(labels[x] for x in own)
            operands[key] = operands.get(key, 1) * function(*(x.evaluate(mesh) for x in floats))
        weight *= operands.pop((), 1)
        if not operands:
            return weight
        arguments = [x for key, array in operands.items() for x in (array, key)]
        return weight * np.einsum(*arguments, [labels[x] for x in axes], optimize=("greedy", 10**6))

    def _parts(self, term: Term) -> list[tuple[Sequence[Polynomial], Callable[..., Any]]]:
        """The factors of a summand, each as some polynomials and a function of their values."""
        parts = [([Polynomial([part])], lambda x: np.exp(2j * np.pi * x)) for part in term.phase.terms.items()]
        parts += [([whole], lambda x: abs(x - np.rint(x)) < 1e-9) for whole in term.wholes]
        parts += [([zero], lambda x: abs(x) < 1e-9) for zero in term.zeros]
        return parts + [(x.arguments, self._lookup(x.unknown, x.conjugated)) for x in term.factors]

    def _lookup(self, unknown: Unknown, conjugated: bool) -> Callable[..., Any]:
        array = np.conj(self.sequence(unknown)) if conjugated else self.sequence(unknown)

        def lookup(*arguments: Any) -> Any:
            inside, place = True, []
            for slot, argument, count in zip(unknown.slots, arguments, array.shape, strict=True):
                at = np.rint(argument).astype(int)
                inside = inside & (slot.periodic | (at >= 0) & (at < count))
                place.append(at % count)
            return array[tuple(place)] * inside

        return lookup


EXAMPLES = (Example(0), Example(1))


def agree(a: Any, b: Any) -> bool:
    """Whether two arrays are equal but for the rounding of short sums of numbers of about 1."""
    return np.shape(a) == np.shape(b) and bool(np.all(abs(a - b) <= 1e-9 * max(1, np.max(abs(a)))))
