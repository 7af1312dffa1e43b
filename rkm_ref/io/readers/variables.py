"""Choosing among the named arrays or channels of a file."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from rkm_ref.common.documents import MAX_NESTING
from rkm_ref.io.readers.arrays import Variable, as_signal
from rkm_ref.io.readers.rates import HERTZ, Rate, plain
from rkm_ref.io.readers.signals import ChoiceError, Signal, SignalRequest, as_complex, choice_error, printable
from rkm_ref.io.readers.units import FILL_NAMES, NEUTRAL, UNIT_NAMES, key, not_applied, stated_unit

RATE_NAMES = ("fs", "sample_rate", "samplerate", "sampling_rate")
TIME_NAMES = ("t", "time", "tout", "x_value")
RATE_ERROR = 1e-7  # float32 is the coarsest type that a rate is kept in
SPELLED_HERTZ = re.compile(r"hertz|^s\^?-1$|^(1|samples?)( ?/ ?| per )s(ec|econd)?$")
MAX_SCALES = 64  # a variable such as scale has an entry for each channel at most


def _leaf(name: str) -> str:
    """The last part of bench.y or group/y."""
    return re.split(r"[./]", name)[-1]


def check_depth(depth: int) -> None:
    if depth > MAX_NESTING:
        raise ValueError(f"its contents are nested more than {MAX_NESTING} levels deep, which is the limit")


def describes_others(name: str) -> bool:
    """Whether a variable of this name may hold the rate, the times, the unit or the scale of another."""
    return name.lower() in (*RATE_NAMES, *TIME_NAMES) or key(name).endswith((*UNIT_NAMES, *NEUTRAL, *FILL_NAMES))


def rate_in(value: object, source: str, unit: str | None = None) -> Rate | None:
    """The rate that a variable or an attribute holds, if it is one positive number."""
    array = np.asarray(value)
    hertz = None if (unit or "").startswith("mH") else HERTZ.get(SPELLED_HERTZ.sub("hz", plain(unit or "Hz")))
    if hertz and array.size == 1 and array.dtype.kind in "iuf" and 0 < array.item() < math.inf:
        return Rate(float(array.item()) * hertz, source, RATE_ERROR)
    return None


@dataclass(frozen=True)
class Variables:
    """A chooser among the numeric arrays of a file. `unread` names its objects, which may hide the signal.

    The `noun` "channel" says that they have an order, so that a number can pick one. `doubts` go to every signal.
    `texts` are the file's short strings, and `aliases` the names that are links to an array of another name.
    """

    path: Path
    kind: str
    arrays: Mapping[str, Variable]
    unread: Sequence[str] = ()
    noun: str = "variable"
    doubts: tuple[str, ...] = ()
    texts: Mapping[str, str] = field(default_factory=dict)
    aliases: Collection[str] = ()

    def __call__(self, request: SignalRequest) -> Signal:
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
        found = [other for other in found if other not in self.aliases] or found
        if found:
            return found[0] if len(found) == 1 else None
        if self.noun == "channel" and name.isdecimal() and 1 <= int(name) <= len(self.arrays):
            return list(self.arrays)[int(name) - 1]
        return None

    def _counts_time(self, name: str) -> bool:
        variable = self.arrays[name]
        if (
            _leaf(name).lower() not in TIME_NAMES
            or variable.dtype.kind == "c"
            or variable.size > max(variable.shape, default=0)
        ):
            return False
        times = variable.corner(100)
        return bool((times[1:] > times[:-1]).all())

    def _signals(self) -> list[str]:
        long = [name for name, variable in self.arrays.items() if variable.size > 1 and name not in self.aliases]
        return [name for name in long if not self._counts_time(name)]

    def _unread(self) -> str:
        return f"{printable(', '.join(self.unread))}, which cannot be read (save it as a plain array)"

    def _choice(self, problem: str) -> ChoiceError | ValueError:
        options = [(name, str(self.arrays[name])) for name in self._signals()]
        if options:
            return choice_error(self.path, problem, options)
        found = "only a time" if any(variable.size > 1 for variable in self.arrays.values()) else "no numeric array"
        return ValueError(f"{self.path} holds {found}" + (f", and {self._unread()}" if self.unread else ""))

    def _only_signal(self, request: SignalRequest) -> Signal:
        names = self._signals()
        if len(names) != 1:
            raise self._choice(f"holds {len(names)} {'arrays' if self.noun == 'variable' else 'channels'}")
        signal = self._signal(names[0], None, request)
        if self.unread:
            return signal.doubting(f"{signal.label} was read, but the file also holds {self._unread()}")
        return signal

    def _beside(self, name: str, others: Collection[str]) -> list[str]:
        """Those in the same struct or group or in one around it, the nearest first."""
        near = (other for other in others if other != name and name.startswith(other.removesuffix(_leaf(other))))
        return sorted(near, key=lambda other: len(_leaf(other)) - len(other))

    def _unit(self, name: str) -> str | None:
        """Its own, or that in a string such as y_unit. A bare `unit` may mean any variable but a time or a rate."""
        own = [key(_leaf(name)) + word for word in ("unit", "units")]
        for spelling in own if describes_others(_leaf(name)) else [*own, "unit", "units"]:
            for other in self._beside(name, self.texts):
                if key(_leaf(other)) == spelling:
                    return stated_unit(self.texts[other])
        return self.arrays[name].unit

    def _described(self, name: str, label: str) -> Variable:
        """The variable with the rate, the times, the unit and the scales that others beside it state."""
        variable, scales = self.arrays[name], []
        for other in self._beside(name, self.arrays):
            leaf, value, source = _leaf(other), self.arrays[other], f"the {self.noun} {printable(other)}"
            if leaf.lower() in RATE_NAMES and value.size == 1:
                variable = replace(variable, rate=variable.rate or rate_in(value.corner(1), source, self._unit(other)))
            elif not variable.times and value.size > 2 and value.size in variable.shape and self._counts_time(other):
                variable = replace(variable, times=(source, replace(value, unit=self._unit(other))))
            elif value.size <= MAX_SCALES and describes_others(leaf):  # scale, or y_scale for y
                scales.append(
                    (leaf if key(leaf) in NEUTRAL else leaf.removeprefix(_leaf(name) + "_"), value.corner(MAX_SCALES))
                )
        doubts = not_applied(label, scales)
        return replace(
            variable, unit=None if doubts else self._unit(name), doubts=variable.doubts + doubts + self.doubts
        )

    def _signal(self, name: str, column: str | None, request: SignalRequest) -> Signal:
        shown = printable(name, 200)
        label, kind = f"{self.path}:{shown}", f"{self.kind}, {self.noun} {shown}"
        return as_signal(self._described(name, label), label, kind, column, request.axes)

    def _joined(self, real: Signal, imag: Signal, name: str) -> Signal:
        differ = len({real.fs, imag.fs} - {None}) > 1 or len({real.unit, imag.unit} - {None}) > 1
        if real.is_complex or imag.is_complex or real.shape != imag.shape or differ:
            raise ValueError(
                f"{real.label} and {imag.label} are no real and imaginary part: those are real, and have the same "
                "shape, sample rate and unit"
            )
        return replace(
            real,
            label=f"{self.path}:{name}",
            description=f"{real.description}, with {imag.label} as imaginary part",
            is_complex=True,
            fetch=lambda start, stop: as_complex(real.fetch(start, stop), imag.fetch(start, stop)),
            breaks=imag.breaks | real.breaks,
            doubts=tuple(dict.fromkeys(real.doubts + imag.doubts)),
        )
