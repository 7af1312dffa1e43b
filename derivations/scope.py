"""What a proof holds for, worked out from a run of it.

A proof takes its concrete sizes from `fixed` and `each`, which note them. Besides, every call that the proof makes is
watched for models, window parameters, whole-number sizes and NumPy arrays, so a size cannot enter unnoticed.
"""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from types import FrameType
from typing import Any

import numpy as np
import sympy as sp

from derivations import claims
from rkm_ref.common.window_parameters import WindowParameters
from rkm_ref.model import Model

ALL, FIXED, PARTICULAR = KINDS = ("all sizes", "fixed sizes", "particular numbers")  # strongest first
SIZE_NAMES = ("L", "K", "R", "M", "N", "F", "K_H", "K_Φ")
LISTED = 8  # sets of sizes that a statement spells out; of more it gives the number and the bounds

_ROOT = Path(__file__).parent.parent
_PACKAGE, _PROOFS = f"{_ROOT / 'rkm_ref'}/", f"{_ROOT / 'derivations'}/"

Names = tuple[str, ...]
Cases = dict[Names, set[tuple]]


@dataclass
class Scope:
    """What one run of a proof met."""

    named: Cases = field(default_factory=dict)  # sizes that it took from `fixed` and `each`
    seen: Cases = field(default_factory=dict)  # sizes that were seen in calls
    symbolic: set[str] = field(default_factory=set)
    represented: dict[Names, str] = field(default_factory=dict)
    particulars: list[str] = field(default_factory=list)
    models: set[Model] = field(default_factory=set)
    explicit_array: str = ""  # the first function that got or made one
    functions: set[str] = field(default_factory=set)  # of rkm_ref, as "path::Class::name"

    def limits(self) -> Cases:
        """The concrete sizes, but for those that only represent all others."""
        limits = dict(self.named)
        covered = {name for names in (*self.named, *self.represented) for name in names}
        for names, cases in sorted(self.seen.items(), key=lambda item: (-len(item[0]), item[0])):
            own = [i for i, name in enumerate(names) if name not in covered]
            if own:
                limits[tuple(names[i] for i in own)] = {tuple(case[i] for i in own) for case in cases}
                covered.update(names)
        return limits

    @property
    def kind(self) -> str:
        """One of `KINDS`."""
        return PARTICULAR if self.particulars else FIXED if self.limits() else ALL

    @property
    def statement(self) -> str:
        """The sizes in words, such as "all L; M = 3, 4"."""
        limits = self.limits()
        free = self.symbolic.union(*self.represented).difference(*limits)
        ordered = [name for name in SIZE_NAMES if name in free] + sorted(free.difference(SIZE_NAMES))
        parts = [f"all {', '.join(ordered)}"] if free else []
        for names, cases in limits.items():
            parts += _spell(names, sorted(cases))
        return "; ".join(parts + self.particulars) or "no size enters"

    def watch(self, frame: FrameType, event: str, argument: Any) -> None:
        """Note the sizes among the arguments of a call."""
        code = frame.f_code
        in_package = code.co_filename.startswith(_PACKAGE)
        if not in_package and not code.co_filename.startswith(_PROOFS):
            return
        if in_package:
            path = Path(code.co_filename).relative_to(_ROOT).as_posix()
            self.functions.add("::".join([path, *code.co_qualname.split(".")]))
        if code is claims.symbols.__code__:
            self.explicit_array = self.explicit_array or "symbols"
        for name, value in frame.f_locals.items():
            if name == "self" and code.co_name.startswith("__"):  # it may be half built
                continue
            self._note(name.replace("Phi", "Φ"), value, code.co_qualname if in_package else "")

    def _note(self, name: str, value: Any, package_function: str) -> None:
        if isinstance(value, Model):
            self.models.add(value)
            self._see({"M": value.M, "K_H": value.K_H, "K_Φ": value.K_Phi})
        elif isinstance(value, WindowParameters):
            count = len(value.real_zeros) + 2 * len(value.upper_zeros)
            self._see({"N": value.N, "A1": value.A1, "free zeros": count})
            self._see({"M": value.M})
        elif isinstance(value, sp.Symbol) and value.name in SIZE_NAMES and value.is_integer:
            self.symbolic.add(value.name)
        elif name == "shape" and isinstance(value, tuple):
            self.symbolic.update(x.name for x in value if isinstance(x, sp.Symbol) and x.name in SIZE_NAMES)
        elif package_function and name in SIZE_NAMES and _is_whole(value):
            self._see({name: value})
        elif package_function and isinstance(value, np.ndarray) and value.ndim:
            self.explicit_array = self.explicit_array or package_function

    def _see(self, sizes: dict[str, Any]) -> None:
        self.symbolic.update(
            name for name, value in sizes.items() if isinstance(value, sp.Expr) and not value.is_number
        )
        whole = {name: int(value) for name, value in sizes.items() if _is_whole(value)}
        if whole:
            self.seen.setdefault(tuple(whole), set()).add(tuple(whole.values()))


_current = Scope()


@contextmanager
def observing() -> Iterator[Scope]:
    """Watch what runs inside the block. This about doubles its time."""
    global _current
    _current, before = Scope(), sys.gettrace()
    sys.settrace(_current.watch)
    try:
        yield _current
    finally:
        sys.settrace(before)
        _current = Scope()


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
        before = claims.made.total()
        yield case
        if claims.made.total() == before:
            raise ValueError(f"nothing is claimed for {names} = {case}")
        _current.named.setdefault(key, set()).add(tuple(case) if len(key) > 1 else (case,))


def particular(what: str, value: Any = None) -> Any:
    """`value`, noted as particular numbers where the equation speaks of any: ``particular("one excitation", v)``."""
    if what not in _current.particulars:
        _current.particulars.append(what)
    return value


def representative(names: str, *, because: str) -> None:
    """State that the concrete values of these sizes stand for all values, since every case is a substitution into the
    one that runs. The machine does not check this reduction, so the ledger prints `because`."""
    _current.represented[tuple(name.strip() for name in names.split(","))] = because


def missed_cases(models: Iterable[Model]) -> list[str]:
    """The cases of (3.55) that no bin of these models reaches. Each period that they take above 1 must meet both."""
    groups: dict[str, Callable[[Model], bool]] = {
        "": lambda model: True,
        " with K_H > 1": lambda model: model.K_H > 1,
        " with K_Φ > 1": lambda model: model.K_Phi > 1,
    }
    missed = []
    for condition, belongs in groups.items():
        # Bin 0 is always self-mirrored, and bin 1 is circular if any is.
        members = list(filter(belongs, models))
        if members and all(model.is_self_mirrored(1) for model in members):
            missed.append(f"a circular bin{condition}")
    return missed


def _is_whole(value: Any) -> bool:
    return isinstance(value, int | np.integer | sp.Integer) and not isinstance(value, bool)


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
