"""From an array in a file to a signal: by its shape, or by the names that the user gives its axes."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from rkm_ref.io.readers.clock import with_times
from rkm_ref.io.readers.rates import Rate, seconds, with_rate
from rkm_ref.io.readers.signals import Signal, as_complex, numbered

NUMERIC_KINDS = "biufc"
AXES = ("channels", "records", "periods", "samples")
Index = tuple[slice, ...]  # a range on every axis
Fetch = Callable[[Index], np.ndarray]


@dataclass(frozen=True)
class Variable:
    """A numeric array in a file. `open` returns a function that fetches blocks of it.

    `times` are the name and the values of the times that the format keeps with it. `note` says how the stored numbers
    are converted. The other fields are as in `Signal`.
    """

    shape: tuple[int, ...]
    dtype: np.dtype
    open: Callable[[], Fetch]
    rate: Rate | None = None
    breaks: dict[int, str] = field(default_factory=dict)
    unit: str | None = None
    doubts: tuple[str, ...] = ()
    times: "tuple[str, Variable] | None" = None
    note: str = ""

    @classmethod
    def in_memory(cls, array: np.ndarray) -> "Variable":
        return cls(array.shape, array.dtype, lambda: array.__getitem__)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def corner(self, count: int) -> np.ndarray:
        """The first `count` elements along each axis, as a vector."""
        return np.ravel(self.open()((slice(0, count),) * len(self.shape)))

    def __str__(self) -> str:
        return f"{' x '.join(map(str, self.shape)) or 'one'} {self.dtype.name} {self.note}".rstrip()


def axis_names(axes: str | Sequence[str] | None) -> tuple[str, ...]:
    """The checked names from "samples,channels" or a sequence. The singular will do."""
    if axes is None:
        return ()
    words = axes.split(",") if isinstance(axes, str) else axes
    names = tuple(str(word).strip().lower().removesuffix("s") + "s" for word in words)
    if "samples" not in names or len(set(names)) < len(names) or not set(names) <= set(AXES):
        raise ValueError(
            f"axes must name each axis of the array once, in order: samples, and any of {', '.join(AXES[:-1])}; "
            f"got {axes!r}"
        )
    return names


def _positions(variable: Variable, label: str, has_column: bool, axes: tuple[str, ...]) -> dict[str, int]:
    """Where each named axis is. An axis of length 1 needs no name."""
    long = [axis for axis, size in enumerate(variable.shape) if size > 1] or [0]
    if variable.size == 0 or not variable.shape or (len(long) > 2 and not axes):
        raise ValueError(
            f"{label} has shape {variable.shape}; expected a run of samples, one record per row, "
            f"or names for its axes ({', '.join(AXES)}) in --axes"
        )
    if len(long) == 1:
        return {"samples": long[0]}
    if not axes:
        axes = ("samples", "channels") if has_column else ("records", "samples")
    for named in (range(len(variable.shape)), long, range(long[-1] + 1)):
        if len(named) == len(axes):
            return dict(zip(axes, named, strict=True))
    raise ValueError(f"{label} has shape {variable.shape}, but {len(axes)} axes are named: {', '.join(axes)}")


def channels_of(variable: Variable, label: str, kind: str, axes: tuple[str, ...]) -> list[Signal]:
    """Every channel of an array whose axes are named."""
    at = _positions(variable, label, False, axes)
    count = variable.shape[at["channels"]] if "channels" in at else 1
    return [as_signal(variable, label, kind, str(number), axes) for number in range(1, count + 1)]


def as_signal(variable: Variable, label: str, kind: str, channel: str | None, axes: tuple[str, ...] = ()) -> Signal:
    """One channel of an array. With an axis of records it has a record per row, whose periods follow one another.

    Without `axes`, a row or a column is a run of samples, and a matrix holds records unless `channel` picks a column.
    """
    at = _positions(variable, label, channel is not None, axes)
    sizes = {name: variable.shape[at[name]] if name in at else 1 for name in AXES}
    if list(at) == ["samples"] and channel not in (None, "1"):
        raise ValueError(f"{label} is a single run of samples, so there is no {channel!r} to choose; leave it out")
    noun = "channel" if axes else "column"
    parts = numbered(label, channel, sizes["channels"], noun, variable.dtype.kind == "c")
    stored = variable.open()
    order = [at[name] for name in AXES if name in at]

    def block(**ranges: slice) -> np.ndarray:
        """The elements in these ranges as a vector, with the samples running fastest."""
        index = [slice(None)] * len(variable.shape)
        for name in ranges.keys() & at.keys():
            index[at[name]] = ranges[name]
        return np.moveaxis(stored(tuple(index)), order, range(len(order))).ravel()

    def rows(part: int, start: int, stop: int) -> np.ndarray:
        channels, period = slice(part, part + 1), sizes["samples"]
        if "records" in at:
            return block(channels=channels, records=slice(start, stop)).reshape(stop - start, -1)
        if sizes["periods"] == 1:
            return block(channels=channels, samples=slice(start, stop))
        first, skipped = divmod(start, period)
        return block(channels=channels, periods=slice(first, math.ceil(stop / period)))[skipped:][: stop - start]

    def fetch(start: int, stop: int) -> np.ndarray:
        blocks = [rows(part, start, stop) for part in parts]
        return blocks[0] if len(blocks) == 1 else as_complex(*blocks)

    length = sizes["periods"] * sizes["samples"]
    shape = (sizes["records"], length) if "records" in at else (length,)
    description = f"{kind}, {variable}" + (f" ({', '.join(at)})" if axes else "")
    signal = Signal(label, description, shape, variable.dtype.kind == "c" or len(parts) == 2, fetch)
    if sizes["channels"] > 1:
        chosen = f"{noun} {' + j*'.join(str(part + 1) for part in parts)} of {sizes['channels']}"
        signal = replace(signal, label=f"{label}:{channel}", description=f"{description}, {chosen}")
    signal = replace(signal, breaks=variable.breaks, unit=variable.unit, doubts=variable.doubts)
    signal = with_rate(signal, variable.rate)
    if variable.times and signal.shape == (variable.times[1].size,):
        source, times = variable.times
        signal = with_times(signal, as_signal(times, source, kind, None), source, seconds(times.unit or ""))
    return signal
