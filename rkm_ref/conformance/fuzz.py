"""Fresh cases from a seed, and the shrinking of one that fails."""

import cmath
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rkm_ref.conformance.cases.answers import completed, made
from rkm_ref.conformance.cases.case import Case
from rkm_ref.conformance.cases.profiles import Profile
from rkm_ref.conformance.cases.real_sizes import MANY_RECORDS
from rkm_ref.conformance.cases.recipes import Recipe, WindowRecipe
from rkm_ref.conformance.cases.setups import Setup
from rkm_ref.conformance.judging.judge import Failure, Judgement

HUNTS = "code that is right only on the shipped vectors"
MOST_SAMPLES = 2**17  # of a large draw, unless it has the fewest records or is about their number
MOST_LARGE_DRAWS = 1000  # the later draws are small, since the report holds every case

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


def draw(name: str, seed: int, number: int, profile: Profile | None = None) -> Recipe | WindowRecipe:
    """The recipe of one case. It does not depend on how many others are drawn.

    With a profile, half of the measurements have real sizes, and half have amplitudes from all of its range.
    """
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
    recipe = replace(recipe, L=recipe.fewest_records + K_S + pick(*range(1, 12), 25, 40))
    if profile is None:
        return recipe
    if number <= MOST_LARGE_DRAWS and pick(False, True):
        recipe = _enlarged(recipe, rng)
    return _at_any_level(recipe, rng, profile)


def _between(rng: np.random.Generator, low: int, high: int) -> int:
    """A whole number whose logarithm is uniform."""
    return int(math.exp(rng.uniform(math.log(low), math.log(max(low, high) + 1))))


def _enlarged(recipe: Recipe, rng: np.random.Generator) -> Recipe:
    K_S, kind = recipe.model.K_S, rng.choice(["power of two", "power of two", "prime", "any", "many records"])
    if kind == "many records":
        return replace(recipe, M=K_S * (1 if K_S > 1 else 4), N=1, L=int(rng.integers(2**16 + 1, MANY_RECORDS)))
    largest = max(16, 8192 // K_S**3)  # the work grows with the side lines
    if kind == "prime":
        lines = int(rng.choice([p for p in range(29, 258) if all(p % q for q in range(2, 17))]))
    else:
        lines = _between(rng, 16, largest) if kind == "any" else 2 ** int(rng.integers(4, largest.bit_length()))
    recipe = replace(recipe, M=K_S * min(lines, largest), N=_between(rng, 1, 16), v_offset=0.0)
    return replace(recipe, L=_between(rng, recipe.fewest_records + 2, MOST_SAMPLES // (recipe.M + recipe.F)))


def _at_any_level(recipe: Recipe, rng: np.random.Generator, profile: Profile) -> Recipe:
    v_level, y_level = rng.integers(*profile.levels, size=2, endpoint=True).tolist()
    return replace(recipe, levels=(v_level, y_level)) if rng.integers(2) else recipe


def draw_within(setup: Setup, name: str, seed: int, number: int, profile: Profile) -> Recipe:
    """One of the set-up's own cases with fresh signals, and with other values for what is left open."""
    rng = np.random.default_rng([seed, number])
    recipes = [r for r in setup.recipes(profile) if isinstance(r, Recipe) and not r.leaves_bins_out]
    recipe = replace(recipes[rng.integers(len(recipes))], name=name, hunts=HUNTS, seed="")
    other = _enlarged(recipe, rng)
    is_open = {size: not setup.declared[size] and recipe.samples is None for size in ("M", "N")}
    recipe = replace(recipe, **{size: getattr(other, size) for size in is_open if is_open[size]})
    if not setup.declared["L"]:
        recipe = replace(recipe, L=_between(rng, recipe.fewest_records + 2, MOST_SAMPLES // (recipe.M + recipe.F)))
    return _at_any_level(recipe, rng, profile)


def _simpler(r: Recipe | WindowRecipe) -> Iterator[Recipe | WindowRecipe]:
    """Recipes one step simpler, the boldest steps first."""
    if isinstance(r, WindowRecipe):
        assert r.M is not None
        steps: list[dict[str, Any]] = [{"zeros": ()}, {"A1": 0}, *({"M": M} for M in range(2, r.M))]
        steps += [{"N": N} for N in range(1 + 2 * r.A1 + len(r.zeros), r.N)]
    elif r.declared:  # any other size or model would leave the set-up
        steps = [{"levels": (0, 0)}]
    elif r.is_large:  # each trial is costly
        K_S, fewest = r.model.K_S, r.fewest_records
        steps = [{"M": M} for M in (4 * K_S, r.M // (2 * K_S) * K_S) if 2 <= M < r.M]
        steps += [{"L": L} for L in (fewest + 2, (fewest + r.L) // 2) if fewest <= L < r.L - r.L // 4]
        steps += [{"N": 1}, {"N": (r.N + 1) // 2}, {"levels": (0, 0)}]
    else:
        K_S, fewest = r.model.K_S, r.fewest_records
        steps = [{"K_H": 1}, {"K_Phi": 1}, {"conjugate": False}, {"disturbance": False}]
        steps += [{"M": M} for M in range(max(K_S, 2), r.M, K_S)] + [{"N": N} for N in range(1, r.N)]
        steps += [{"L": L} for L in (fewest, fewest + 1, (fewest + r.L) // 2, r.L - 1) if fewest <= L < r.L]
        steps += [{"v_offset": 0.0, "y_offset": 0.0}, {"levels": (0, 0)}]
    return (simpler for step in steps if (simpler := replace(r, **step)) != r)


def _alike(found: Failure | None, original: Failure) -> bool:
    """The cause must stay too: at tiny sizes M, N and 2 coincide, and the saved case would point at the wrong one."""
    if found is None or (found.reason, found.quantity) != (original.reason, original.quantity):
        return False
    return (
        original.cause is None
        or original.cause.is_guess
        or (found.cause is not None and found.cause.code == original.cause.code)
    )


def shrink(
    recipe: Recipe | WindowRecipe, failure: Failure, judge_all: Callable[[Sequence[Case]], Sequence[Judgement]]
) -> Case:
    """The simplest case that fails in the same way, certified. Each round is one run of the program."""
    while candidates := list(_simpler(recipe)):
        cases = [replace(made(r), name=f"{recipe.name}.{i}") for i, r in enumerate(candidates)]
        failing = {j.case.name for j in judge_all(cases) if _alike(j.failure, failure)}
        if not failing:
            break
        recipe = next(r for r, case in zip(candidates, cases, strict=True) if case.name in failing)
    return completed(made(recipe))
