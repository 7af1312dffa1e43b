"""Fresh cases from a seed, and the shrinking of one that fails."""

import cmath
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rkm_ref.conformance.cases.case import Case
from rkm_ref.conformance.cases.certify import certified_case, quick_case
from rkm_ref.conformance.cases.recipes import Recipe, WindowRecipe
from rkm_ref.conformance.judging.judge import Failure, Judgement

HUNTS = "code that is right only on the shipped vectors"

# Taken in turn, so that even a few draws hold some that a partial implementation supports. None is a window.
_TIME_INVARIANT = {"K_H": 1, "K_Phi": 1}
_FAMILIES: tuple[dict[str, Any] | None, ...] = (
    _TIME_INVARIANT | {"conjugate": True, "disturbance": True, "real": False},
    {},
    _TIME_INVARIANT | {"real": True},
    None,
    {"excitation": "none", "K_H": 1},
    _TIME_INVARIANT | {"conjugate": False},
    {},
)


def draw(name: str, seed: int, number: int) -> Recipe | WindowRecipe:
    """The recipe of one case. It does not depend on how many others are drawn."""
    rng = np.random.default_rng([seed, number])
    family = _FAMILIES[(number - 1) % len(_FAMILIES)]

    def pick(*choices: Any) -> Any:
        return choices[rng.integers(len(choices))]

    if family is None:
        N = pick(*range(1, 8))
        A1 = pick(0, pick(*range((N + 1) // 2)))
        zero = cmath.rect(rng.uniform(0.3, 0.8), rng.uniform(0.5, 2.5))
        options = [(), (), (-abs(zero),), (1 / abs(zero),), (zero, zero.conjugate())]
        zeros = pick(*(option for option in options if len(option) <= N - 1 - 2 * A1))
        return WindowRecipe(name, HUNTS, N, pick(*range(2, 25)), A1, zeros)
    K_H, K_Phi = pick((1, 2), (2, 1), (2, 2), (1, 3), (3, 1), (3, 3), (2, 3), (3, 2), (4, 2), (1, 4), (1, 1))
    facts = {"K_H": K_H, "K_Phi": K_Phi, "conjugate": pick(False, True), "disturbance": pick(False, True, True)}
    facts |= {"real": pick(False, False, True), "excitation": pick("gaussian", "improper")} | family
    if facts["real"] or facts["excitation"] == "none":
        facts |= {"conjugate": False, "excitation": facts["excitation"].replace("improper", "gaussian")}
    K_S = math.lcm(facts["K_H"], facts["K_Phi"])
    M = K_S * pick(*range(1 + (K_S == 1), 24 // K_S + 1))
    recipe = Recipe(name, HUNTS, M, pick(1, 2, 3, 4), 0, v_offset=pick(0.0, 0.5), y_offset=pick(0.0, -1.0), **facts)
    return replace(recipe, L=recipe.fewest_records + K_S + pick(*range(1, 12), 25, 40))


def _simpler(r: Recipe | WindowRecipe) -> Iterator[Recipe | WindowRecipe]:
    """Recipes one step simpler, the boldest steps first."""
    if isinstance(r, WindowRecipe):
        assert r.M is not None
        steps: list[dict[str, Any]] = [{"zeros": ()}, {"A1": 0}, *({"M": M} for M in range(2, r.M))]
        steps += [{"N": N} for N in range(1 + 2 * r.A1 + len(r.zeros), r.N)]
    else:
        K_S, fewest = r.model.K_S, r.fewest_records
        steps = [{"K_H": 1}, {"K_Phi": 1}, {"conjugate": False}, {"disturbance": False}]
        steps += [{"M": M} for M in range(max(K_S, 2), r.M, K_S)] + [{"N": N} for N in range(1, r.N)]
        steps += [{"L": L} for L in (fewest, fewest + 1, (fewest + r.L) // 2, r.L - 1) if fewest <= L < r.L]
        steps += [{"v_offset": 0.0, "y_offset": 0.0}]
    return (simpler for step in steps if (simpler := replace(r, **step)) != r)


def _alike(found: Failure | None, original: Failure) -> bool:
    """The cause must stay too: at tiny sizes M, N and 2 coincide, and the saved case would point at the wrong one."""
    if found is None or (found.reason, found.quantity) != (original.reason, original.quantity):
        return False
    return original.cause is None or (found.cause is not None and found.cause.code == original.cause.code)


def shrink(
    recipe: Recipe | WindowRecipe, failure: Failure, judge_all: Callable[[Sequence[Case]], Sequence[Judgement]]
) -> Case:
    """The simplest case that fails in the same way, certified. Each round is one run of the program."""
    while candidates := list(_simpler(recipe)):
        cases = [replace(quick_case(r), name=f"{recipe.name}.{i}") for i, r in enumerate(candidates)]
        failing = {j.case.name for j in judge_all(cases) if _alike(j.failure, failure)}
        if not failing:
            break
        recipe = next(r for r, case in zip(candidates, cases, strict=True) if case.name in failing)
    return certified_case(recipe)
