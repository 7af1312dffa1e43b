"""Running the reference's own functions on formal arrays.

A loop over a range of symbolic length runs once, at a free index. `sum` or `np.array` must then collect that loop.
Since this reading of the code could be wrong, the second opinion repeats each call with NumPy at small sizes.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, fields, is_dataclass, replace
from types import SimpleNamespace
from typing import Any
from unittest import mock

import numpy as np
import sympy as sp

from derivations.prover.claims import Contradicted, OutsideDomain, doubted
from derivations.prover.sums.arrays import Table, along, concatenate, table
from derivations.prover.sums.examples import EXAMPLES, Example, agree
from derivations.prover.sums.indices import Polynomial, Variable, counter, polynomial
from derivations.prover.sums.values import Sum, as_sum, if_zero, turn


def roots(M: Polynomial) -> Table:
    """e^(j·2π·k/M) for k = 0 … M − 1."""
    return table(lambda k: turn(k / M), M)


def identity(size: Polynomial) -> Table:
    return table(lambda i, j: if_zero(i - j), size, size)


def _diagonal(A: Table) -> Table:
    if len(A.shape) != 2 or not A.shape[0].equals(A.shape[1]):
        raise OutsideDomain("only a square matrix has a diagonal here")
    return table(lambda i: A[i, i], A.shape[0])


@dataclass(eq=False)
class _Range:
    start: Any
    stop: Any
    step: Any
    finished: list[Variable]

    def _counter(self) -> Variable:
        return counter(polynomial(self.stop - self.start) / self.step)

    def __iter__(self) -> Iterator[Polynomial]:
        variable = self._counter()
        yield self.start + variable.value * self.step
        self.finished.append(variable)

    def as_table(self) -> Table:
        return table(lambda i: self.start + i * self.step, self._counter().count)


class _Run:
    """The stand-ins for `range`, `sum`, `len` and NumPy during one call."""

    def __init__(self) -> None:
        self.finished: list[Variable] = []  # loops that nothing has collected yet

    def _collect(self) -> list[Variable]:
        loops = sorted(self.finished, key=lambda x: x.serial)
        self.finished.clear()
        return loops

    def range(self, *arguments: Any) -> Any:
        if all(isinstance(x, int) for x in arguments):
            return range(*arguments)
        start, stop, step = (0, *arguments, 1) if len(arguments) == 1 else (*arguments, 1)[:3]
        if not polynomial(step).is_at_least(1):
            raise OutsideDomain("a range must rise")
        return _Range(start, stop, step, self.finished)

    def sum(self, summands: Any, start: Any = 0) -> Any:
        if isinstance(summands, Table):
            return start + summands.sum(axis=0)
        self.require_no_loop()
        values, loops = list(summands), self._collect()
        result = along(loops, sum(values))
        for _ in loops:
            result = result.sum(axis=0)
        return start + result

    def array(self, values: Any) -> Table:
        if isinstance(values, Table):
            return values
        if isinstance(values, _Range):
            return values.as_table()
        loops = self._collect()
        if len(loops) <= 1:  # several entries are lists that were joined, or without a loop single elements
            return concatenate([along(loops or [counter(1)], value) for value in values])
        for _ in loops:
            if not isinstance(values, list) or len(values) != 1:
                raise OutsideDomain("the loops do not match the nesting of the lists")
            (values,) = values
        return along(loops, values)

    def length(self, x: Any) -> Any:
        if isinstance(x, Table):
            return x.shape[0] if x.shape[0].variables else x.shape[0].evaluate({})
        self.require_no_loop()  # its list has one entry, whatever the length
        return len(x)

    def rows(self, x: Table) -> Iterator[Any]:
        return (x[i] for i in self.range(x.shape[0]))

    def require_no_loop(self) -> None:
        if self.finished:
            raise OutsideDomain("a loop of symbolic length was collected neither by sum nor by np.array")

    def names(self) -> dict[str, Any]:
        numpy = SimpleNamespace(
            arange=lambda *arguments: self.range(*map(polynomial, arguments)).as_table(),
            array=self.array,
            concatenate=concatenate,
            conj=lambda x: x.conjugate(),
            diagonal=_diagonal,
            diag=_diagonal,
            full=lambda shape, value: table(lambda *_: value, *(shape if isinstance(shape, tuple) else [shape])),
            indices=lambda shape: [table(lambda *at, axis=axis: at[axis], *shape) for axis in range(len(shape))],
            outer=lambda a, b: table(lambda i: self.array(a)[i] * self.array(b), self.array(a).shape[0]),
            sum=lambda A: A.sum(),
            trace=lambda A: _diagonal(A).sum(),
        )
        return {
            "np": numpy,
            "cache": lambda function: function,  # an index cannot be looked up
            "range": self.range,
            "sum": self.sum,
            "len": self.length,
            "roots_of_unity": lambda M, like: [1, sp.I, -1, -sp.I] if isinstance(M, int) and M == 4 else roots(M),
            "identity": lambda size, like: identity(size),
            "one_like": lambda like: as_sum(1),
            "imaginary_unit": lambda like: sp.I,
        }


def run(function: Callable[..., Any], *arguments: Any) -> Any:
    """function(*arguments), where the reference builds formal arrays. The arguments may hold any free indices."""
    state = _Run()
    names = state.names()
    with ExitStack() as stack:
        stack.enter_context(mock.patch.object(Table, "__iter__", lambda x: state.rows(x)))
        for name, module in list(sys.modules.items()):
            if name.startswith("rkm_ref.reference."):
                stack.enter_context(mock.patch.dict(vars(module), names))
        result = function(*arguments)
    state.require_no_loop()
    for example in EXAMPLES if doubted.get() else ():
        plain = function(*_concrete(arguments, example))
        if not _all_agree(_concrete(result, example), plain):
            raise Contradicted(f"{function.__qualname__} gives another result on formal arrays than on NumPy's")
    return result


def _concrete(value: Any, example: Example) -> Any:
    """A value with all formal parts evaluated."""
    if isinstance(value, Table) and isinstance(value.element, Polynomial) and len(value.axes) == 1:
        places = ({value.axes[0]: polynomial(i)} for i in range(example.whole(value.shape[0])))
        return np.array([example.whole(value.element.substitute(place)) for place in places])
    if isinstance(value, Table):
        return example.array(as_sum(value.element), value.axes)
    if isinstance(value, Sum):
        return example.array(value, ())[()]
    if isinstance(value, Polynomial):
        return example.whole(value)
    if isinstance(getattr(value, "__self__", None), Table):
        return getattr(_concrete(value.__self__, example), value.__name__)
    if isinstance(value, list | tuple):
        return [_concrete(x, example) for x in value]
    if isinstance(value, dict):
        return {name: _concrete(x, example) for name, x in value.items()}
    if is_dataclass(value):
        return replace(value, **{x.name: _concrete(getattr(value, x.name), example) for x in fields(value)})
    return value


def _all_agree(formal: Any, plain: Any) -> bool:
    if isinstance(formal, dict):
        return formal.keys() == plain.keys() and all(_all_agree(formal[name], plain[name]) for name in formal)
    if isinstance(formal, list):
        return len(formal) == len(plain) and all(map(_all_agree, formal, plain))
    return agree(np.asarray(formal), np.asarray(plain))
