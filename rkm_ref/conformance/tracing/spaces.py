"""The cases that an experiment may run, for measurements and for windows: how to change a factor, and what it costs."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rkm_ref.conformance.cases.case import Case
from rkm_ref.conformance.cases.designs import design_of
from rkm_ref.conformance.cases.factors import FACTORS, RULES, UNEXCITED, Design, factors_of
from rkm_ref.conformance.cases.questions import question
from rkm_ref.conformance.cases.recipes import WindowRecipe
from rkm_ref.conformance.running.own import run_fast_path
from rkm_ref.conformance.selection import Selection
from rkm_ref.conformance.tracing import features
from rkm_ref.conformance.tracing.features import ZEROS, Feature, Point, WindowDesign

# Where programs change: at the sizes of buffers and blocks, and where a number or its square outgrows its type.
LIMITS = sorted(
    {2**bits + step for bits in range(2, 18) for step in (0, 1)}
    | {10**digits + step for digits in range(1, 6) for step in (0, 1)}
    | {math.isqrt(2**bits) + step for bits in (15, 31) for step in (1, 2)}
)
_LADDER = sorted({*LIMITS, *(3 * 2**bits for bits in range(15)), 20, 21, 25, 27, 30, 35, 45, 49, 61, 243, 521})
_FEW = {"M": (*range(3, 10), 12, 16), "N": (1, 2, 3, 4), "K_H": (1, 2, 3, 4), "K_Phi": (1, 2, 3, 4)}
_FEW |= {"inputs": (1, 2, 3), "outputs": (1, 2, 3), "shifts": (1, 2, 3), "spacing": (1, 2)}
_MANY = {"M": sorted({*range(3, 41), *_LADDER}), "N": (*range(1, 10), 12, 15, 16, 17, 32, 33)}
_MANY |= {name: range(1, most + 1) for name, most in (("K_H", 6), ("K_Phi", 6), ("spacing", 3))}
_MANY |= dict.fromkeys(("inputs", "outputs", "shifts"), range(1, 5))
_SPARSE = (*UNEXCITED, "repeated")  # these excitations leave out terms, and may leave out the wrong one
_NEARBY = 12  # beside a large size, so many of its neighbours have every residue that is asked about


class Space(ABC):
    """`pairs` are factors that some feature joins, so that they are also varied together."""

    features: Sequence[Feature]
    factors: Sequence[str]
    pairs: Sequence[tuple[str, str]]

    @abstractmethod
    def point_of(self, case: Case) -> Point | None:
        """The factors of a case, if it is one of this space."""

    @abstractmethod
    def levels(self, point: Any, factor: str, many: bool = False) -> Sequence[Any]:
        """The levels to try, the plainest first."""

    @abstractmethod
    def changed(self, point: Any, **levels: Any) -> Point | None:
        """The point with other levels, if there is such a case at all."""

    @abstractmethod
    def allows(self, point: Any) -> bool:
        """Whether the program may be asked for this case."""

    @abstractmethod
    def size(self, point: Any) -> tuple[float, ...]:
        """A key to sort by. It begins with the cost: roughly the seconds that a run takes, with reading and writing."""

    @abstractmethod
    def case(self, point: Any) -> Case:
        """The case to run."""

    def is_degenerate(self, point: Any, failing: Any) -> bool:
        """Whether the case is so special that its passing says little about a failure."""
        return False

    def lowered(self, point: Any, factor: str, level: Any) -> Point | None:
        """The point with a plainer level, for shrinking."""
        return self.changed(point, **{factor: level})

    def level(self, point: Any, factor: str) -> Any:
        return getattr(point, factor)

    def forced(self, point: Any, factor: str, level: Any) -> Point | None:
        """The point with another level, and with the further changes that this level needs."""
        return self.changed(point, **{factor: level})


class Measurements(Space):
    """An experiment decides no verdict, so if it is `quick`, the fast path computes the right answers where it can."""

    features = features.MEASUREMENT
    factors = tuple(FACTORS)
    pairs = (
        *(("M", other) for other in ("K_H", "K_Phi", "N", "L")),
        *(("K_H", "K_Phi"), ("inputs", "outputs"), ("N", "window"), ("window", "excitation"), ("real", "excitation")),
    )

    def __init__(self, selection: Selection, quick: bool) -> None:
        self.selection, self.quick = selection, quick and selection.V_breve == "symmetric"

    def point_of(self, case: Case) -> Design | None:
        design = design_of(case)
        return design if design is not None and design.is_feasible else None

    def is_degenerate(self, point: Design, failing: Design) -> bool:
        if point.excitation in _SPARSE and failing.excitation not in _SPARSE:
            return True
        # With two bins, each is its own mirror image. And the standard window ends in N − 1 zeros.
        return point.M == 2 or (point.window == "standard" and point.N > point.M)

    def lowered(self, point: Design, factor: str, level: Any) -> Design | None:
        if factor == "real" and point.excitation in ("improper", "real"):  # real signals are both
            return self.changed(point, real=level, excitation="gaussian")
        if (design := self.changed(point, **{factor: level})) is not None or factor not in ("K_H", "K_Phi"):
            return design
        step = math.lcm(level, point.K_Phi if factor == "K_H" else point.K_H)
        return self.changed(point, M=point.M // step * step, **{factor: level})

    def level(self, point: Design, factor: str) -> Any:
        return point.records if factor == "L" else getattr(point, factor)

    def levels(self, point: Design, factor: str, many: bool = False) -> Sequence[Any]:
        if factor not in (*_FEW, "L"):
            return list(FACTORS[factor])
        setup, level = self.selection.setup, self.level(point, factor)
        if setup is not None and setup.declared.get(factor):
            return setup.declared[factor]
        if factor == "L":
            found = {point.fewest_records + extra for extra in (range(2 * _NEARBY) if many else (0, 1, 2, 7))}
            found |= {L for L in (_LADDER if many else (33,)) if point.fewest_records <= L}
        else:
            found = set((_MANY if many else _FEW)[factor])
        if factor == "M":
            step = math.lcm(point.K_H, point.K_Phi)
            found |= {step * lines for lines in range(1, _NEARBY if many else 5) if step * lines > 2}
        if many and factor in ("M", "L"):
            found |= {*range(level, level + _NEARBY), 2 * level, 3 * level // 2}
        return sorted(found)

    def _with(self, point: Design, levels: dict[str, Any]) -> Design:
        design = replace(point, **levels)
        if "L" not in levels and design.records < design.fewest_records:
            return design.with_records(design.fewest_records + point.records - point.fewest_records)
        return design.with_records(design.records)

    def changed(self, point: Design, **levels: Any) -> Design | None:
        design = self._with(point, levels)
        return design if design.is_feasible else None

    def forced(self, point: Design, factor: str, level: Any) -> Design | None:
        designs = [self._with(point, {factor: level})]
        for _ in range(0 if factor in ("M", "L") else 4):  # other sizes are plentiful, and need no help
            if any(design.is_feasible for design in designs):
                break
            designs = [repaired for design in designs[:4] for repaired in self._repairs(design, factor)]
        return next((design for design in designs if design.is_feasible), None)

    def _repairs(self, design: Design, kept: str) -> Iterator[Design]:
        """Designs that meet the first rule that this one breaks, each by the plainest change of one other factor."""
        if (rule := RULES.get(design.problem)) is None:
            return
        for factor in factors_of(rule):
            levels = self.levels(design, factor) if factor != kept else []
            if factor == "M" and levels:
                step = math.lcm(design.K_H, design.K_Phi)
                levels = [M for M in (design.M + -design.M % step, *levels) if M >= design.M]
            others = (self._with(design, {factor: level}) for level in levels)
            if found := next((other for other in others if other.problem != design.problem), None):
                yield found

    def allows(self, point: Design) -> bool:
        return self.selection.allows(point)

    def size(self, point: Design) -> tuple[float, ...]:
        elements = point.M * point.outputs * (point.K_H * point.inputs + point.K_Phi * point.outputs * point.shifts)
        seconds = 0.01 + 2e-6 * point.samples + 2e-5 * elements
        return seconds + (0 if self._is_quick(point) else point.work), point.size[1]

    def _is_quick(self, design: Design) -> bool:
        return self.quick and design.excitation not in UNEXCITED

    def case(self, point: Design) -> Case:
        case = replace(self.selection.case_of(point), digits=0)
        if not self._is_quick(point) or (ours := run_fast_path([case]).outcomes[case.name]).status != "ok":
            return case
        dof = point.records - point.fewest_records + 2
        return replace(case, expected=ours.arrays, dof=(dof,) * point.M)


class Windows(Space):
    """The discrete windows, or the continuous ones. Their right answers come from the fast path."""

    features = features.WINDOW
    factors = ("N", "M", "A1", "zeros")
    pairs = (("N", "M"), ("N", "A1"))

    def __init__(self, kind: str) -> None:
        self.kind = kind

    def point_of(self, case: Case) -> WindowDesign | None:
        if case.kind != self.kind:
            return None
        zeros, N, A1 = case.inputs["zeros"], case.parameters["N"], case.parameters["A1"]
        places = {
            "complex": zeros.imag != 0,
            "outside": abs(zeros) > 1,
            "circle": abs(zeros) == 1,
            "inside": zeros != 0,
        }
        found = [place for place, lie_there in places.items() if lie_there.any()]
        return WindowDesign(N, case.parameters.get("M"), A1, found[0] if found else "none")

    def levels(self, point: WindowDesign, factor: str, many: bool = False) -> Sequence[Any]:
        if point.M is None and factor in ("M", "zeros"):
            return [getattr(point, factor)]
        sizes = (*range(2, 19), 24, 32, 33, 64, 65) if many else range(2, 10)
        return {"N": range(1, 10), "M": sizes, "A1": range(4), "zeros": list(ZEROS)}[factor]  # type: ignore[return-value]

    def changed(self, point: WindowDesign, **levels: Any) -> WindowDesign | None:
        design = replace(point, **levels)
        return design if 2 * design.A1 + len(ZEROS[design.zeros]) < design.N and design.M != 1 else None

    def forced(self, point: WindowDesign, factor: str, level: Any) -> WindowDesign | None:
        design = replace(point, **{factor: level})
        least = 1 + 2 * design.A1 + len(ZEROS[design.zeros])
        return self.changed(design, N=design.N if factor == "N" else max(design.N, least))

    def allows(self, point: WindowDesign) -> bool:
        return True

    def size(self, point: WindowDesign) -> tuple[float, ...]:
        return 0.02 + 2e-5 * point.N**2 * (point.M or 32), point.A1, list(ZEROS).index(point.zeros)

    def case(self, point: WindowDesign) -> Case:
        name = f"window-N{point.N}-M{point.M or 0}-A{point.A1}-{point.zeros}"
        tier: Any = "stress" if point.zeros == "circle" else "core"
        case = question(WindowRecipe(name, "", point.N, point.M, point.A1, ZEROS[point.zeros], tier))
        asked = replace(case, expected={case.kind: np.empty(0)})  # only what a case expects is taken from an answer
        return replace(case, expected=run_fast_path([asked]).outcomes[name].arrays)
