"""Choosing among the named arrays of an NPZ or MAT file."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from rkm_ref.io.readers.signals import Request, Signal, choice_error, printable, take_columns

RATE_NAMES = ("fs", "sample_rate", "samplerate")
NUMERIC_KINDS = "biufc"


@dataclass(frozen=True)
class Variable:
    """A numeric array in a file. `open` returns a function that fetches a range along one axis."""

    shape: tuple[int, ...]
    dtype: np.dtype
    open: Callable[[], Callable[[int, int, int], np.ndarray]]

    @classmethod
    def in_memory(cls, array: np.ndarray) -> "Variable":
        return cls(array.shape, array.dtype, lambda: lambda axis, start, stop: array[along(axis, start, stop)])

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def __str__(self) -> str:
        return f"{' x '.join(map(str, self.shape)) or 'one'} {self.dtype.name}"


def along(axis: int, start: int, stop: int) -> tuple[slice, ...]:
    """The index of a range along one axis."""
    return (slice(None),) * axis + (slice(start, stop),)


def as_signal(variable: Variable, label: str, description: str, columns: str | None) -> Signal:
    """A row or a column is a run of samples. A matrix holds one record per row, unless `columns` picks from it."""
    if variable.size == 0 or len(variable.shape) not in (1, 2):
        raise ValueError(f"{label} has shape {variable.shape}; expected a run of samples, or one record per row")
    fetch = variable.open()
    whole = Signal(
        label,
        f"{description}, {variable}",
        variable.shape,
        variable.dtype.kind == "c",
        lambda start, stop: fetch(0, start, stop),
    )
    if variable.size > max(variable.shape):
        return take_columns(whole, columns, "column") if columns else whole
    if columns not in (None, "1"):
        raise ValueError(f"{label} is a single run of samples, so there is no {columns!r} to choose; leave it out")
    axis = int(np.argmax(variable.shape))
    return replace(whole, shape=(variable.size,), fetch=lambda start, stop: fetch(axis, start, stop).ravel())


def choose_variable(request: Request, variables: Mapping[str, Variable], kind: str) -> Signal:
    """The variable that NAME or NAME:COLUMN asks for, or else the only one with more than one element."""
    arrays = [name for name, variable in variables.items() if variable.size > 1]
    options = [(name, str(variables[name])) for name in arrays]
    name, columns = request.name, None
    if name is not None and name not in variables and ":" in name:
        name, _, columns = name.rpartition(":")
    if name is None:
        found, problem = arrays, f"holds {len(arrays)} arrays"
    else:
        found = [name] if name in variables else [other for other in variables if other.lower() == name.lower()]
        problem = f"has no numeric variable {name!r}"
    if len(found) != 1:
        if not arrays:
            raise ValueError(f"{request.path} holds no numeric array (cells, tables and objects cannot be read)")
        raise choice_error(request.path, problem, options)
    shown = printable(found[0])
    signal = as_signal(variables[found[0]], f"{request.path}:{shown}", f"{kind}, variable {shown}", columns)
    for other, rate in variables.items():
        if other.lower() in RATE_NAMES and rate.size == 1 and rate.dtype.kind in "iuf":
            fs = float(rate.open()(0, 0, 1).item())
            if 0 < fs < math.inf:  # float32 is the coarsest type that a rate is kept in
                return replace(signal, fs=fs, fs_source=f"the variable {other}", fs_error=1e-7)
    return signal
