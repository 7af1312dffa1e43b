"""Unknown sequences, and random ones of any law as far as their first and second moments go."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from derivations.prover.claims import OutsideDomain
from derivations.prover.scope import require_stated
from derivations.prover.sums.arrays import Table, broadcast, table
from derivations.prover.sums.indices import Polynomial, index, polynomial, size
from derivations.prover.sums.terms import Factor, Slot, Term, Unknown
from derivations.prover.sums.values import Sequence, Sum, as_sum, if_multiple, if_zero, total


def periodic(count: Any) -> Slot:
    """An argument that counts modulo `count`."""
    return Slot(polynomial(count), periodic=True)


def sequence(name: str, *shape: Any, real: bool = False, mirror: Callable[..., tuple] | None = None) -> Sequence:
    """Any sequence. Each length is `periodic`, or else the sequence is 0 outside 0 … length − 1."""
    slots = tuple(x if isinstance(x, Slot) else Slot(polynomial(x)) for x in shape)
    require_stated(*(slot.count.number for slot in slots))
    if mirror is not None:
        _require_reflection(mirror, slots)
    return Sequence(name, slots, (lambda *at: at) if real else mirror)


def _require_reflection(mirror: Callable[..., tuple], slots: tuple[Slot, ...]) -> None:
    """Refuse a symmetry that only the sequence 0 might have."""
    at = [index("i") for _ in slots]
    for slot, image, again, own in zip(slots, mirror(*at), mirror(*mirror(*at)), at, strict=True):
        alike = [
            x
            for x, other in zip(at, slots, strict=True)
            if other.periodic == slot.periodic and other.count.equals(slot.count)
        ]
        if not (again.equals(own) and any(image.equals(x) or (slot.periodic and image.equals(-x)) for x in alike)):
            raise OutsideDomain("a mirror may only exchange like arguments in pairs, and negate periodic ones")


def as_array(unknown: Sequence) -> Any:
    """One period of a sequence, or all of it."""
    return table(unknown, *(slot.count for slot in unknown.slots))


def array(name: str, *shape: Any, **symmetry: Any) -> Any:
    """Any array, or without a shape any number."""
    return as_array(sequence(name, *shape, **symmetry))


class Law:
    """Random sequences with mean 0 and any second moments.

    Finitely many such variables have the second moments of mixtures of uncorrelated real sources of variance 1. The
    number of sources is a size, and the weights of the mixtures are unknown sequences.

    With `records`, the last argument of each sequence counts records, which are uncorrelated and share their moments.
    With `combs`, the first argument of a `spectrum` is a bin, and there is no leakage: a product of two values has the
    mean 0 unless their bins, negated where conjugated, add up to a multiple of `combs`.
    """

    def __init__(self, records: Polynomial | None = None, combs: Polynomial | None = None) -> None:
        self.records, self.combs, self.sources = records, combs, size("sources", 2, 3)
        self._weights: dict[Unknown, Sequence] = {}
        self._spectra: set[Unknown] = set()

    def centred(self, name: str, *shape: Any, real: bool = False) -> Any:
        """A new random array with mean 0."""
        return as_array(self._new(name, *shape, real=real))

    def variables(self, name: str, *shape: Any, real: bool = False) -> Any:
        """A new random array with any mean."""
        return self.centred(name, *shape, real=real) + array(f"mean {name}", *shape, real=real)

    def spectrum(self, name: str, M: Polynomial) -> Table:
        """A new random spectrum with mean 0."""
        unknown = self._new(name, periodic(M))
        self._spectra.add(unknown)
        return as_array(unknown)

    def _new(self, name: str, *shape: Any, real: bool = False) -> Sequence:
        unknown = sequence(name, *shape, *([] if self.records is None else [self.records]), real=real)
        self._weights[unknown] = sequence(f"weights {name}", *shape, self.sources, real=real)
        return unknown

    def mean(self, x: Any) -> Any:
        """The expectation of a number or an array that is at most quadratic in the random sequences."""
        return broadcast(lambda element: sum(map(self._mean, as_sum(element).terms), as_sum(0)), x)

    def covariance(self, a: Any, b: Any) -> Any:
        """E{(a − Ea)·(b − Eb)*} of every element of a with every element of b."""
        a, b = a - self.mean(a), (b - self.mean(b)).conjugate()
        return self.mean(broadcast(lambda element: element * b, a))

    def _mean(self, term: Term) -> Sum:
        random = [x for x in term.factors if x.unknown in self._weights]
        if len(random) > 2:
            raise OutsideDomain("a moment above the second depends on the law")
        if len(random) < 2:
            return Sum([] if random else [term])
        summand = replace(term, bound=(), factors=tuple(x for x in term.factors if x.unknown not in self._weights))
        result = Sum([summand]) * self._moment(*random)
        return Sum(replace(x, bound=x.bound + term.bound).shortened() for x in result.terms)

    def _moment(self, a: Factor, b: Factor) -> Sum:
        def weight(x: Factor, source: Polynomial) -> Sum:
            value = self._weights[x.unknown](*(x.arguments if self.records is None else x.arguments[:-1]), source)
            return value.conjugate() if x.conjugated else value

        moment = total(lambda source: weight(a, source) * weight(b, source), self.sources)
        if self.records is not None:
            record = a.arguments[-1]
            moment *= total(lambda i: if_zero(i - record) * if_zero(record - b.arguments[-1]), self.records)
        if self.combs is not None and {a.unknown, b.unknown} <= self._spectra:
            moment *= if_multiple(sum(-x.arguments[0] if x.conjugated else x.arguments[0] for x in (a, b)), self.combs)
        return moment
