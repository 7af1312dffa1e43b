"""What the default cases cover, and what a run has left untried.

A row of a covering array has the kind and the size of M in place of M.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from itertools import product
from typing import Any, NamedTuple

from rkm_ref.conformance.cases.case import Case
from rkm_ref.conformance.cases.covering import Constraint, Row
from rkm_ref.conformance.cases.designs import design_of
from rkm_ref.conformance.cases.factors import (
    FACTORS,
    LIMITS,
    M_SIZES,
    MANY_RECORDS,
    RULES,
    UNEXCITED,
    Design,
    factors_of,
    kind_of,
    size_of,
)

# The adapters of 0.1.0 have no floor under the rank threshold, so only a set-up with unexcited bins asks for it.
ON_REQUEST = "floor"
# Every other level but the extreme ones, a huge M and 70001 records. The factors that rules depend on come first.
PAIRED: dict[str, tuple[Any, ...]] = {
    "M_size": ("small", "medium", "large"),
    "M_kind": tuple(dict.fromkeys(map(kind_of, M_SIZES["small"]))),
    **{
        factor: tuple(level for level in levels if level not in (MANY_RECORDS, ON_REQUEST))
        for factor, levels in FACTORS.items()
        if factor != "M"
    },
}
SMALL = {"M_size": ("small",), "N": (1, 2, 3), "L": ("few", "fewest", 41)}
ONE_PATH = {"inputs": (1,), "outputs": (1,), "shifts": (1,), "spacing": (1,)}
BATCH = {"feed": ("batch",)}
WELL_EXCITED = ("gaussian", "improper", "none")
# What a program that supports a model has no reason to decline.
PLAIN = BATCH | {"window": ("standard", "flat", "signed"), "excitation": WELL_EXCITED}


def _simple_models() -> Iterator[tuple[str, dict[str, tuple[Any, ...]]]]:
    """The models with one path and K_H = K_Φ = 1. Most programs support only one or two of them."""
    for real, system, disturbance in product((True, False), ("H", "H and H*", "no excitation"), (True, False)):
        if not (real and system == "H and H*"):
            excitations = tuple(x for x in PAIRED["excitation"] if (x == "none") == (system == "no excitation"))
            levels = {"real": (real,), "disturbance": (disturbance,), "conjugate": (system == "H and H*",)}
            label = f"{'real' if real else 'complex'}, {system}, {'u' if disturbance else 'no u'}"
            yield label, {**levels, **ONE_PATH, "excitation": excitations, "K_H": (1,), "K_Phi": (1,)}


SIMPLE_MODELS = dict(_simple_models())


class Goal(NamedTuple):
    """Each feasible combination of `strength` of these levels occurs in a case that lies within these levels."""

    label: str
    levels: dict[str, tuple[Any, ...]]
    strength: int


def within(*parts: dict[str, tuple[Any, ...]]) -> dict[str, tuple[Any, ...]]:
    """The paired levels that all parts allow."""
    return {
        factor: tuple(level for level in levels if all(level in part.get(factor, levels) for part in parts))
        for factor, levels in PAIRED.items()
    }


def goals() -> Iterator[Goal]:
    """A program declines whole cases, so each part that it may offer needs the pairs among its own cases."""
    for label, model in SIMPLE_MODELS.items():
        yield Goal(f"{label}: plain and small", within(model, PLAIN, SMALL), 2)
        yield Goal(f"{label}: plain", within(model, PLAIN), 2)
        yield Goal(label, within(model), 2)
    yield Goal("one path: triples", within(ONE_PATH, BATCH, SMALL), 3)
    yield Goal("all: triples", within(SMALL), 3)
    for label, part in {"one path": ONE_PATH, "all": {}}.items():
        yield Goal(f"{label}: plain and small", within(part, PLAIN, SMALL), 2)
        yield Goal(f"{label}: plain", within(part, PLAIN), 2)
        yield Goal(label, within(part), 2)


@cache
def lengths(M_size: str, M_kind: str) -> tuple[int, ...]:
    return tuple(M for M in M_SIZES[M_size] if kind_of(M) == M_kind)


def constraints() -> list[Constraint]:
    """The rules and the limits for rows. One on M holds if some length of the row's class meets it."""

    def holds(chosen: list[Any], row: Row) -> bool:
        options = lengths(row["M_size"], row["M_kind"]) if "M" in factors_of(chosen[0]) else (0,)
        return any(
            all(rule(*(M if name == "M" else row[name] for name in factors_of(rule))) for rule in chosen)
            for M in options
        )

    # The rules that tell lengths of one class apart must also be met by the same length.
    jointly = [rule for rule in RULES.values() if "M" in factors_of(rule)]
    found = []
    for chosen in (*([rule] for rule in (RULES | LIMITS).values()), jointly):
        names = dict.fromkeys(name for rule in chosen for name in factors_of(rule))
        factors = [factor for name in names for factor in (("M_size", "M_kind") if name == "M" else (name,))]
        found.append(Constraint(tuple(factors), partial(holds, chosen)))
    return found


def row_of(design: Design) -> Row:
    levels = {factor: getattr(design, factor) for factor in FACTORS if factor != "M"}
    return {"M_size": size_of(design.M), "M_kind": kind_of(design.M), **levels}


# In the order in which a user would miss them.
_FEATURES: dict[str, Callable[[Design], bool]] = {
    "real signals": lambda d: d.real,
    "complex signals": lambda d: not d.real,
    "an excitation": lambda d: d.excitation != "none",
    "no excitation": lambda d: d.excitation == "none",
    "u": lambda d: d.disturbance,
    "no u": lambda d: not d.disturbance,
    "H*": lambda d: d.conjugate,
    "K_H > 1": lambda d: d.K_H > 1,
    "K_Phi > 1": lambda d: d.K_Phi > 1,
    "unexcited bins": lambda d: d.excitation in UNEXCITED,
    "odd M": lambda d: d.M % 2 == 1,
    "a partial period": lambda d: d.window == "partial",
    "streams": lambda d: d.feed != "batch",
    "merging": lambda d: d.feed == "merge",
    "resetting": lambda d: d.feed == "reset",
    "several inputs": lambda d: d.inputs > 1,
    "several outputs": lambda d: d.outputs > 1,
    "shifts": lambda d: d.shifts > 1,
    "streams with channels or shifts": lambda d: d.feed != "batch" and d.has_channels,
}
# A feature goes without saying if all of these are untried.
_IMPLIED_BY = {
    "H*": ("complex signals",),
    "merging": ("streams",),
    "resetting": ("streams",),
    "streams with channels or shifts": ("channels", "shifts"),
}


def not_tried(judged: Iterable[Case]) -> list[str]:
    """Short phrases for what none of these cases has, and last the sizes at which they end."""
    cases = list(judged)
    designs = [design for design in map(design_of, cases) if design is not None]
    windows = [] if any(case.kind == "window" for case in cases) else ["designing windows"]
    if not designs:
        return ["measurements", *windows]
    missing = [phrase for phrase, has in _FEATURES.items() if not any(map(has, designs))]
    if "several inputs" in missing and "several outputs" in missing:
        missing = ["channels" if x == "several inputs" else x for x in missing if x != "several outputs"]
    said = [x for x in missing if not all(other in missing for other in _IMPLIED_BY.get(x, [""]))]
    said = [x for x in said if x != "streams with channels or shifts" or "streams" not in missing]
    most = {name: max(getattr(d, field) for d in designs) for name, field in (("M", "M"), ("N", "N"), ("L", "records"))}
    return [*said, *windows, ", ".join(f"{name} > {count}" for name, count in most.items())]
