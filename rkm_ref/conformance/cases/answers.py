"""From a recipe to a case, and to its right answer."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from rkm_ref import reference
from rkm_ref.conformance.cases import cache
from rkm_ref.conformance.cases.case import Case, Outcome, Progress
from rkm_ref.conformance.cases.certificates import (
    ENCLOSED_DIGITS,
    Certificate,
    Request,
    at_unit_amplitude,
    certificates,
    key_of,
)
from rkm_ref.conformance.cases.designs import design_of
from rkm_ref.conformance.cases.quantities import ALPHA, REGIONS, split
from rkm_ref.conformance.cases.questions import WINDOW_DIGITS, question
from rkm_ref.conformance.cases.recipes import Recipe, WindowRecipe
from rkm_ref.reference.enclosed import standard_window


def made(recipe: Recipe | WindowRecipe, counts: bool = True) -> Case:
    """The recipe's case. A measurement is certified only when it has been answered, since most programs decline many.

    A case that `counts` enters the correct digits that are reported and guarded.
    """
    case = question(recipe)
    if isinstance(recipe, Recipe):
        return replace(case, digits=ENCLOSED_DIGITS if counts else 0)
    given = case.arguments()
    if recipe.M is None:
        t = given.pop("t")
        samples = reference.continuous_window(**given, digits=WINDOW_DIGITS)(t)
    elif recipe.A1 or recipe.zeros:
        samples = reference.design_window(**given, digits=WINDOW_DIGITS).samples
    else:
        samples = standard_window(recipe.N, recipe.M)
    return replace(case, expected={case.kind: np.asarray(samples).astype(complex)})


def completed(case: Case, offered: Iterable[str] = ()) -> Case:
    """The case with the right values of all its quantities, and of the optional ones that are offered."""
    return _all_completed([(case, offered)])[0]


def certify_all(cases: Sequence[Case], outcomes: Mapping[str, Outcome], progress: Progress | None = None) -> list[Case]:
    """The cases, with those that were answered completed. `progress` is told how many need no more work."""
    answered = [case for case in cases if case.name in outcomes and outcomes[case.name].status == "ok"]
    done = _all_completed(
        [(case, outcomes[case.name].arrays) for case in answered],
        lambda left: progress(len(cases) - left) if progress else None,
    )
    by_name = {case.name: case for case in done}
    return [by_name.get(case.name, case) for case in cases]


def _all_completed(
    asked: Sequence[tuple[Case, Iterable[str]]], on_left: Callable[[int], None] = lambda left: None
) -> list[Case]:
    wanted = [(c.quantities | c.optional_names.intersection(offered)) - set(c.expected) for c, offered in asked]
    keys: dict[int, str] = {}
    requests: dict[str, Request] = {}
    for place, ((case, _), names) in enumerate(zip(asked, wanted, strict=True)):
        if names := names - set(REGIONS):
            unit, design = at_unit_amplitude(case), design_of(case)
            key = keys[place] = key_of(unit)
            names |= unit.quantities | (requests[key].names if key in requests else set())
            requests[key] = Request(unit, frozenset(names), design.work if design else 0)
    found = _certified(requests, Counter(keys.values()), on_left)
    cases = []
    for place, ((case, _), names) in enumerate(zip(asked, wanted, strict=True)):
        if place in keys:
            own = found[keys[place]].at(case.levels, frozenset(names - set(REGIONS)))
            if case.digits and own.loose:
                raise ArithmeticError(f"{own.loose[0]} of {case.name} is not enclosed to {ENCLOSED_DIGITS} digits")
            tables = {"expected": {**own.values, **case.expected}, "remainder": {**own.remainders, **case.remainder}}
            case = replace(case, dof=own.dof, **tables)  # type: ignore[arg-type]
        for base in {split(name)[0] for name in names if name in REGIONS}:
            regions = _regions(base, case.expected[f"{base}_var"].real, case.expected[f"{base}_cov"])
            case = replace(case, expected={**case.expected, **regions})
        cases.append(case)
    return cases


def _certified(
    requests: Mapping[str, Request], users: Counter[str], on_left: Callable[[int], None]
) -> dict[str, Certificate]:
    """From the cache, or made anew. Fuzzed cases and users' recordings have no `digits`, and are not kept."""
    found, missing = {}, {}
    for key, request in requests.items():
        kept = cache.load(key) if request.case.digits else None
        if kept is not None and request.names <= set(kept.values):
            found[key] = kept
        else:
            missing[key] = request._replace(names=request.names.union(kept.values if kept else ()))
    keys, left = list(missing), sum(users[key] for key in missing)
    on_left(left)
    for place, fresh in certificates(list(missing.values())):
        found[key := keys[place]] = fresh
        if requests[key].case.digits:
            cache.store(key, fresh)
        on_left(left := left - users[key])
    if missing:
        cache.trim()
    return found


def _regions(name: str, var: np.ndarray, cov: np.ndarray) -> dict[str, np.ndarray]:
    """Steps 49 to 54, in float64 from the certified moments."""
    if name == "Phi":
        return {"Phi_A": NormalDist().inv_cdf(1 - ALPHA / 2) * np.sqrt(var[:, 0]) + 0j}
    known, turn = np.isfinite(var), np.exp(0.5j * np.angle(cov))
    major, minor = (
        np.sqrt(-math.log(ALPHA) * np.where(known, var + sign * np.abs(cov), 0).clip(0)) for sign in (1, -1)
    )
    axes = {f"{name}_A1": major * turn, f"{name}_A2": 1j * minor * turn}
    return {axis: np.where(known, values, np.inf) for axis, values in axes.items()}
