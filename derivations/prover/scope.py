"""What a proof holds for: the sizes that it declares, and the check that they are what it showed.

A proof names its free sizes in `for_all`, and each must be a free symbol in an identity that it establishes. Any other
size is a number, and the algebras take a number for a size only once `fixed`, `each`, `inherent` or `representative`
has put it on record.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import product
from numbers import Integral
from typing import Any

import numpy as np
import sympy as sp

from derivations.prover.claims import OutsideDomain, Unsound, made
from rkm_ref.model import Model

KINDS = ("all sizes", "representative sizes", "fixed sizes", "particular numbers")  # strongest first
ALL, REPRESENTATIVE, FIXED, PARTICULAR = KINDS
GAUSSIAN = "Gaussian noise"
# A proof that is about one case of (3.55) alone says so with `assumes`.
SELF_MIRRORED_BIN, CIRCULAR_BIN = "a self-mirrored bin", "a circular bin"
LISTED = 8  # sets of sizes that a statement spells out; of more it gives the number and the bounds

Names = tuple[str, ...]


@dataclass
class Scope:
    """What a proof declares, and what one run of it showed."""

    for_all: Names = ()
    free: set[str] = field(default_factory=set)  # the free symbols of its identities
    fixed: dict[Names, set[tuple]] = field(default_factory=dict)
    inherent: dict[str, int] = field(default_factory=dict)
    represented: dict[Names, str] = field(default_factory=dict)
    particulars: list[str] = field(default_factory=list)
    stated: set[Any] = field(default_factory=set)  # the names and the values of all sizes that are numbers
    explicit: set[int] = field(default_factory=set)  # the lengths of its arrays of `symbols`
    assumptions: set[str] = field(default_factory=set)  # on which a rule of an algebra relied
    bins: dict[Model, set[int]] = field(default_factory=dict)  # the models, and the bins of each that were asked for
    cross_checks: dict[str, str] = field(default_factory=dict)  # what each checks, and for which sizes
    claims: set[str] = field(default_factory=set)  # the texts of its identities

    @property
    def kind(self) -> str:
        """One of `KINDS`."""
        return PARTICULAR if self.particulars else FIXED if self.fixed else REPRESENTATIVE if self.represented else ALL

    @property
    def statement(self) -> str:
        """The sizes in words, such as "all L; M = 3, 4"."""
        parts = [f"all {', '.join(self.for_all)}"] if self.for_all else []
        parts += [f"representative {', '.join(names)}" for names in self.represented]
        for names, cases in self.fixed.items():
            parts += _spell(names, sorted(cases))
        parts += [f"{name} = {value} by definition" for name, value in self.inherent.items()]
        return "; ".join(parts + self.particulars)

    def check(self) -> None:
        """Raise `Unsound` unless the run showed all that the statement says."""
        if self.kind == ALL and not self.for_all:
            raise Unsound("it declares no sizes; name the free ones in `for_all`, or take numbers from `fixed`")
        if missing := [name for name in self.for_all if name not in self.free]:
            found = ", ".join(sorted(self.free)[:12]) or "none"
            raise Unsound(f"it claims all {', '.join(missing)}, but the free symbols of its identities are: {found}")
        if both := self.stated.intersection(self.for_all):
            raise Unsound(f"it claims all {', '.join(sorted(both))}, but also takes a number for it")
        if self.kind == ALL and (lengths := self.explicit - self.stated):
            raise Unsound(f"it has an explicit array of length {min(lengths)}; take that size from `fixed`")
        if missed := self._missed_cases():
            raise Unsound(f"its models do not reach {' nor '.join(missed)}, see (3.55)")

    def _missed_cases(self) -> list[str]:
        """The cases of (3.55) that no bin reached. A period that is taken above 1 must meet both cases too."""
        groups: dict[str, Callable[[Model], bool]] = {
            "": lambda model: True,
            " with K_H > 1": lambda model: model.K_H > 1,
            " with K_Φ > 1": lambda model: model.K_Phi > 1,
        }
        both = {SELF_MIRRORED_BIN: True, CIRCULAR_BIN: False}
        cases = {name: mirrored for name, mirrored in both.items() if name in self.assumptions} or both
        missed = []
        for condition, belongs in groups.items():
            reached = {model.is_self_mirrored(mu) for model in filter(belongs, self.bins) for mu in self.bins[model]}
            missed += [name + condition for name, mirrored in cases.items() if reached and mirrored not in reached]
        return missed


_open: list[Scope] = []


def _current() -> Scope:
    """The scope of the running proof. Outside a proof, what is noted is thrown away."""
    return _open[-1] if _open else Scope()


def _names(text: str) -> Names:
    return tuple(name.strip().replace("Phi", "Φ") for name in text.split(",") if name.strip())


@contextmanager
def recording(for_all: str = "") -> Iterator[Scope]:
    """Note what the claims inside the block hold for. `Scope.check` compares that with `for_all`."""
    _open.append(Scope(_names(for_all)))
    try:
        yield _open[-1]
    finally:
        _open.pop()


@contextmanager
def cross_check(what: str, for_all: str = "") -> Iterator[None]:
    """For claims at concrete sizes that back a general one. The ledger lists them apart."""
    outer = _current()
    with recording(for_all) as inner:
        inner.claims, inner.assumptions = outer.claims, outer.assumptions
        yield
    inner.check()
    outer.cross_checks[what] = inner.statement


def _state(names: Names, values: Iterable[Any] = ()) -> None:
    _current().stated.update(names, values)


def fixed(**sizes: int) -> Any:
    """The values of sizes that a proof takes at one value each: ``M, F = fixed(M=4, F=9)``."""
    for name, value in sizes.items():
        _current().fixed.setdefault(_names(name), set()).add((value,))
        _state(_names(name), [value])
    values = tuple(sizes.values())
    return values if len(values) > 1 else values[0]


def each(names: str, cases: Iterable[Any]) -> Iterator[Any]:
    """Loop over sizes: ``for M, F in each("M, F", [(2, 5), (3, 7)])``. A case counts once it has made a claim."""
    key = _names(names)
    for case in cases:
        values, before = tuple(case) if len(key) > 1 else (case,), made.total()
        _state(key, values)
        _current().fixed.setdefault(key, set()).add(values)
        yield case
        if made.total() == before:
            raise Unsound(f"nothing is claimed for {names} = {case}")


def inherent(**sizes: int) -> Any:
    """Like `fixed`, for sizes that the equation itself sets: its three pairings, say, or K_Φ = 1 in chapter 5."""
    for name, value in sizes.items():
        _current().inherent[_names(name)[0]] = value
        _state(_names(name), [value])
    values = tuple(sizes.values())
    return values if len(values) > 1 else values[0]


def representative(names: str, *, because: str) -> None:
    """State that the concrete values of these sizes stand for all values. The machine does not check this reduction,
    so the ledger counts the proof apart and prints `because`."""
    _current().represented[_names(names)] = because
    _state(_names(names))


def particular(what: str, value: Any = None) -> Any:
    """`value`, noted as particular numbers where the equation speaks of any: ``particular("one excitation", v)``."""
    if what not in _current().particulars:
        _current().particulars.append(what)
    return value


def assumes(what: str) -> None:
    """Note an assumption on which a rule or a proof has just relied."""
    _current().assumptions.add(what)


def symbols(name: str, *shape: int, **assumptions: bool) -> np.ndarray:
    """An object array of distinct sympy symbols, complex unless `assumptions` say otherwise."""
    _current().explicit.update(shape)
    array = np.empty(shape, dtype=object)
    for index in np.ndindex(*shape):
        array[index] = sp.Symbol("_".join(map(str, (name, *index))), **assumptions)
    return array


def require_stated(*lengths: Any, **sizes: Any) -> None:
    """Refuse a number as a length, or as one of these sizes, unless the running proof has put it on record."""
    given = [(f"the length {x}", x, x) for x in lengths]
    given += [(f"{_names(name)[0]} = {x}", _names(name)[0], x) for name, x in sizes.items()]
    for what, key, value in given:
        if _open and isinstance(value, Integral) and key not in _current().stated:
            raise OutsideDomain(f"{what} is a number; take it from `fixed`, `each` or `inherent`, or use a symbol")


def note_bin(model: Model, mu: int) -> None:
    """Note that a proof has used this bin of a concrete model."""
    require_stated(M=model.M, K_H=model.K_H, K_Phi=model.K_Phi)
    _current().bins.setdefault(model, set()).add(mu % model.M)


def note_identity(what: str, free_names: Callable[[], set[str]]) -> None:
    """Note an established identity. Its free symbols are looked for only while a declared one is missing."""
    scope = _current()
    scope.claims.add(what)
    if not scope.free.issuperset(scope.for_all):
        scope.free |= free_names()


def _spell(names: Names, cases: Sequence[tuple]) -> list[str]:
    """Each size that varies independently of the others on its own, and the rest as a list of sets."""
    if len(names) == 1:
        values = [value for (value,) in cases]
        is_range = len(values) > 3 and values == list(range(values[0], values[-1] + 1))
        return [f"{names[0]} = " + (f"{values[0]} … {values[-1]}" if is_range else ", ".join(map(str, values)))]
    for i, name in enumerate(names):
        own, rest = sorted({case[i : i + 1] for case in cases}), sorted({case[:i] + case[i + 1 :] for case in cases})
        if len(list(product(own, rest))) == len(cases):
            return _spell((name,), own) + _spell(names[:i] + names[i + 1 :], rest)
    if len(cases) > LISTED:
        bounds = (f"{name} ≤ {max(values)}" for name, values in zip(names, zip(*cases, strict=True), strict=True))
        return [f"{len(cases)} sets with {', '.join(bounds)}"]
    return [f"({', '.join(names)}) = " + ", ".join(f"({', '.join(map(str, case))})" for case in cases)]
