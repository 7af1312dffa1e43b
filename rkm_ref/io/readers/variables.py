"""Choosing among the named arrays or channels of a file."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rkm_ref.io.readers.arrays import Variable, as_signal
from rkm_ref.io.readers.rates import Rate
from rkm_ref.io.readers.signals import ChoiceError, Request, Signal, as_complex, choice_error, printable

RATE_NAMES = ("fs", "sample_rate", "samplerate", "sampling_rate")
TIME_NAMES = ("t", "time", "tout", "x_value")
RATE_ERROR = 1e-7  # float32 is the coarsest type that a rate is kept in


def _leaf(name: str) -> str:
    """The last part of bench.y or group/y."""
    return re.split(r"[./]", name)[-1]


def rate_in(value: object, source: str) -> Rate | None:
    """The rate that a variable or an attribute holds, if it is one positive number."""
    array = np.asarray(value)
    if array.size == 1 and array.dtype.kind in "iuf" and 0 < array.item() < math.inf:
        return Rate(float(array.item()), source, RATE_ERROR)
    return None


@dataclass(frozen=True)
class Variables:
    """A chooser among the numeric arrays of a file. `unread` names its objects, which may hide the signal.

    The `noun` "channel" says that they have an order, so that a number can pick one. `doubts` go to every signal.
    """

    path: Path
    kind: str
    arrays: Mapping[str, Variable]
    unread: Sequence[str] = ()
    noun: str = "variable"
    doubts: tuple[str, ...] = ()

    def __call__(self, request: Request) -> Signal:
        """The array that NAME, NAME:COLUMN or REAL,IMAGINARY asks for, or else the only signal."""
        name = request.name
        if name is None:
            return self._only_signal(request)
        if found := self._find(name):
            return self._signal(found, None, request)
        whole, _, column = name.rpartition(":")
        if found := self._find(whole):
            return self._signal(found, column, request)
        pair = [found for part in name.split(",") if (found := self._find(part.strip()))]
        if len(pair) == 2 and name.count(",") == 1:
            real, imag = (self._signal(part, None, request) for part in pair)
            return self._joined(real, imag, name)
        raise self._choice(f"has no numeric {self.noun} {name!r}, or more than one")

    def _find(self, name: str) -> str | None:
        """By its exact name, else in any letter case, else by the end of its name, else by its number."""
        if name in self.arrays:
            return name
        wanted = name.lower().lstrip("/")
        found = [other for other in self.arrays if other.lower() == wanted]
        found = found or [other for other in self.arrays if other.lower().endswith(("/" + wanted, "." + wanted))]
        if found:
            return found[0] if len(found) == 1 else None
        if self.noun == "channel" and name.isdecimal() and 1 <= int(name) <= len(self.arrays):
            return list(self.arrays)[int(name) - 1]
        return None

    def _counts_time(self, name: str) -> bool:
        variable = self.arrays[name]
        if _leaf(name).lower() not in TIME_NAMES or variable.dtype.kind == "c" or variable.size > max(variable.shape):
            return False
        times = variable.corner(100)
        return bool((times[1:] > times[:-1]).all())

    def _signals(self) -> list[str]:
        return [name for name, variable in self.arrays.items() if variable.size > 1 and not self._counts_time(name)]

    def _unread(self) -> str:
        return f"{printable(', '.join(self.unread))}, which cannot be read (save it as a plain array)"

    def _choice(self, problem: str) -> ChoiceError | ValueError:
        options = [(name, str(self.arrays[name])) for name in self._signals()]
        if options:
            return choice_error(self.path, problem, options)
        found = "only a time" if any(variable.size > 1 for variable in self.arrays.values()) else "no numeric array"
        return ValueError(f"{self.path} holds {found}" + (f", and {self._unread()}" if self.unread else ""))

    def _only_signal(self, request: Request) -> Signal:
        names = self._signals()
        if len(names) != 1:
            raise self._choice(f"holds {len(names)} {'arrays' if self.noun == 'variable' else 'channels'}")
        signal = self._signal(names[0], None, request)
        if self.unread:
            return signal.doubting(f"{signal.label} was read, but the file also holds {self._unread()}")
        return signal

    def _rate_beside(self, name: str) -> Rate | None:
        """From a scalar such as fs, in the same struct or group or in one around it."""
        for other in sorted(self.arrays, key=len, reverse=True):
            leaf, variable = _leaf(other), self.arrays[other]
            near = leaf.lower() in RATE_NAMES and variable.size == 1 and name.startswith(other.removesuffix(leaf))
            if near and (rate := rate_in(variable.corner(1), f"the variable {printable(other)}")):
                return rate
        return None

    def _signal(self, name: str, column: str | None, request: Request) -> Signal:
        variable, shown = self.arrays[name], printable(name, 200)
        variable = replace(variable, rate=variable.rate or self._rate_beside(name))
        signal = as_signal(variable, f"{self.path}:{shown}", f"{self.kind}, {self.noun} {shown}", column, request.axes)
        return signal.doubting(*self.doubts)

    def _joined(self, real: Signal, imag: Signal, name: str) -> Signal:
        if real.is_complex or imag.is_complex or real.shape != imag.shape or len({real.fs, imag.fs} - {None}) > 1:
            raise ValueError(
                f"{real.label} and {imag.label} are no real and imaginary part: those are real, and have the same "
                "shape and sample rate"
            )
        return replace(
            real,
            label=f"{self.path}:{name}",
            description=f"{real.description}, with {imag.label} as imaginary part",
            is_complex=True,
            fetch=lambda start, stop: as_complex(real.fetch(start, stop), imag.fetch(start, stop)),
            breaks=imag.breaks | real.breaks,
        )
