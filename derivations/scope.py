"""What a proof holds for, worked out from a run of it.

A proof takes its concrete sizes from `fixed` and `each`, which note them. Besides, every call that the proof makes is
watched for models, window parameters, whole-number sizes and NumPy arrays, so a size cannot enter unnoticed.
"""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from derivations.claims import made
from derivations.observation import Scope

_current = Scope()


@contextmanager
def _noting(scope: Scope, watch: Callable | None) -> Iterator[Scope]:
    global _current
    outer, outer_watch = _current, sys.gettrace()
    _current = scope
    sys.settrace(watch)
    try:
        yield scope
    finally:
        _current = outer
        sys.settrace(outer_watch)


def _instead_of_ours(watch: Callable | None) -> Callable | None:
    """Any other tracer, such as a debugger's or the mutation run's, stays in place."""
    return watch if sys.gettrace() == _current.watch else sys.gettrace()


def observing() -> AbstractContextManager[Scope]:
    """Watch what runs inside the block. This about doubles its time."""
    scope = Scope()
    return _noting(scope, scope.watch)


@contextmanager
def unwatched() -> Iterator[None]:
    """For the prover's own work, whose sizes are not the proof's. It also serves as a decorator."""
    with _noting(Scope(), _instead_of_ours(None)):
        yield


@contextmanager
def cross_check(what: str) -> Iterator[None]:
    """For claims at concrete sizes that back a general one. The ledger prints them apart, with their sizes."""
    inner = Scope(functions=_current.functions, claims=_current.claims, assumptions=_current.assumptions)
    with _noting(inner, _instead_of_ours(inner.watch)):
        yield
    text = f"{what} ({inner.statement})"
    if text not in _current.cross_checks:
        _current.cross_checks.append(text)


def fixed(**sizes: int) -> Any:
    """The values of sizes that a proof takes at one value each: ``M, F = fixed(M=4, F=9)``."""
    for name, value in sizes.items():
        _current.named.setdefault((name.replace("Phi", "Φ"),), set()).add((value,))
    values = tuple(sizes.values())
    return values if len(values) > 1 else values[0]


def each(names: str, cases: Iterable[Any]) -> Iterator[Any]:
    """Loop over sizes: ``for M, F in each("M, F", [(2, 5), (3, 7)])``. A case counts once it has made a claim."""
    key = tuple(name.strip() for name in names.split(","))
    for case in cases:
        before = made.total()
        yield case
        if made.total() == before:
            raise ValueError(f"nothing is claimed for {names} = {case}")
        _current.named.setdefault(key, set()).add(tuple(case) if len(key) > 1 else (case,))


def particular(what: str, value: Any = None) -> Any:
    """`value`, noted as particular numbers where the equation speaks of any: ``particular("one excitation", v)``."""
    if what not in _current.particulars:
        _current.particulars.append(what)
    return value


def assumes(what: str) -> None:
    """Note an assumption on which a rule or a proof has just relied."""
    _current.assumptions.add(what)


def representative(names: str, *, because: str) -> None:
    """State that the concrete values of these sizes stand for all values, since every case is a substitution into the
    one that runs. The machine does not check this reduction, so the ledger prints `because`."""
    _current.represented[tuple(name.strip() for name in names.split(","))] = because


def inherent(*names: str) -> None:
    """State that the equation itself fixes these sizes: its three pairings, say, or K_Φ = 1 in chapter 5."""
    _current.inherent.update(names)


def symbolic(*names: str) -> None:
    """Note sizes that are free although no sympy symbol stands for them."""
    _current.symbolic.update(names)
