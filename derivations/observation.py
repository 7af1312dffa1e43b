"""The record of what a proof met while it ran, and the statement of sizes that follows from it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from types import FrameType
from typing import Any

import numpy as np
import sympy as sp

from derivations.claims import symbols
from rkm_ref.common.window_parameters import WindowParameters
from rkm_ref.model import Model

ALL, FIXED, PARTICULAR = KINDS = ("all sizes", "fixed sizes", "particular numbers")  # strongest first
SIZE_NAMES = ("L", "K", "R", "M", "N", "F", "K_H", "K_Φ")
GAUSSIAN = "Gaussian noise"
# A proof that is about one case of (3.55) alone says so with `assumes`.
SELF_MIRRORED_BIN, CIRCULAR_BIN = "a self-mirrored bin", "a circular bin"
CASES = {SELF_MIRRORED_BIN: True, CIRCULAR_BIN: False}
LISTED = 8  # sets of sizes that a statement spells out; of more it gives the number and the bounds

_ROOT = Path(__file__).parent.parent
_PACKAGE = f"{_ROOT}/rkm_ref/"
_WATCHED = (_PACKAGE, f"{_ROOT}/derivations/")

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
    assumptions: set[str] = field(default_factory=set)  # on which a rule of the algebra relied
    bins: dict[Model, set[int]] = field(default_factory=dict)  # the models, and the bins of each that were asked for
    inherent: set[str] = field(default_factory=set)
    cross_checks: list[str] = field(default_factory=list)
    explicit_array: str = ""  # the first function that got or made one
    claims: set[str] = field(default_factory=set)  # their texts
    functions: set[str] = field(default_factory=set)  # of rkm_ref, as "path::Class::name"

    def limits(self) -> Cases:
        """The concrete sizes, but for those that only represent all others."""
        limits = dict(self.named)
        covered = self.inherent.union(*self.named, *self.represented)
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
        free = self.symbolic.union(*self.represented).difference(self.inherent, *limits)
        ordered = [name for name in SIZE_NAMES if name in free] + sorted(free.difference(SIZE_NAMES))
        parts = [f"all {', '.join(ordered)}"] if free else []
        for names, cases in limits.items():
            parts += _spell(names, sorted(cases))
        return "; ".join(parts + self.particulars) or "no size enters"

    def missed_cases(self) -> list[str]:
        """The cases of (3.55) that no bin reached. A period that is taken above 1 must meet both cases too."""
        groups: dict[str, Callable[[Model], bool]] = {
            "": lambda model: True,
            " with K_H > 1": lambda model: model.K_H > 1,
            " with K_Φ > 1": lambda model: model.K_Phi > 1,
        }
        cases = {name: mirrored for name, mirrored in CASES.items() if name in self.assumptions} or CASES
        missed = []
        for condition, belongs in groups.items():
            models = filter(belongs, self.bins)
            reached = {model.is_self_mirrored(mu) for model in models for mu in self.bins[model] or range(model.M)}
            missed += [name + condition for name, mirrored in cases.items() if reached and mirrored not in reached]
        return missed

    def watch(self, frame: FrameType, event: str, argument: Any) -> None:
        """Note the sizes among the arguments of a call."""
        code = frame.f_code
        if not code.co_filename.startswith(_WATCHED):
            return
        arguments, in_package = dict(frame.f_locals), code.co_filename.startswith(_PACKAGE)
        if in_package:
            path = code.co_filename.removeprefix(f"{_ROOT}/")
            self.functions.add("::".join([path, *code.co_qualname.split(".")]))
        if code.co_name.startswith("__"):  # the object may be half built
            arguments.pop("self", None)
        if isinstance(arguments.get("what"), str):
            self.claims.add(arguments["what"])
        if code is symbols.__code__ or (in_package and any(map(_is_array, arguments.values()))):
            self.explicit_array = self.explicit_array or code.co_qualname
        # These take the same names for other things: the fourth roots of unity have M = 4.
        is_helper = code.co_name.startswith(("_", "<")) or code.co_filename.endswith("numbers.py")
        for name, value in arguments.items():
            name = name.replace("Phi", "Φ")
            self._note(name, value)
            if in_package and not is_helper and name in SIZE_NAMES:
                self._see({name: value})
        model = arguments.get("model", getattr(arguments.get("self"), "model", None))
        if isinstance(model, Model) and _is_whole(arguments.get("mu")):
            self.bins.setdefault(model, set()).add(int(arguments["mu"]))

    def _note(self, name: str, value: Any) -> None:
        if isinstance(value, Model):
            self.bins.setdefault(value, set())
            self._see({"M": value.M, "K_H": value.K_H, "K_Φ": value.K_Phi})
        elif isinstance(value, WindowParameters):
            count = len(value.real_zeros) + 2 * len(value.upper_zeros)
            self._see({"N": value.N, "A1": value.A1, "free zeros": count})
            self._see({"M": value.M})
        elif isinstance(value, sp.Symbol) and value.name in SIZE_NAMES and value.is_integer:
            self.symbolic.add(value.name)
        elif name == "shape" and isinstance(value, tuple):
            self.symbolic.update(x.name for x in value if isinstance(x, sp.Symbol) and x.name in SIZE_NAMES)

    def _see(self, sizes: dict[str, Any]) -> None:
        self.symbolic.update(name for name, value in sizes.items() if isinstance(value, sp.Symbol))
        whole = {name: int(value) for name, value in sizes.items() if _is_whole(value)}
        if whole:
            self.seen.setdefault(tuple(whole), set()).add(tuple(whole.values()))


def _is_array(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.ndim > 0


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
