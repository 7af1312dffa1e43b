"""Fresh cases from a seed: random levels of the same factors, with any sizes and amplitudes in between."""

import cmath
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np

from rkm_ref.conformance.cases import coverage
from rkm_ref.conformance.cases.factors import FACTORS, LIMITS, MANY_RECORDS, Design, factors_of
from rkm_ref.conformance.cases.recipes import Recipe, WindowRecipe
from rkm_ref.conformance.cases.setup_cases import models
from rkm_ref.conformance.cases.setups import Setup

PURPOSE = "code that is right only on the default cases"
MOST_WORK = 2.5  # seconds for the certificate of a large draw
MOST_LARGE_DRAWS = 1000  # the later draws are small, since the report holds every case

_SIMPLE: dict[str, Sequence[Any]] = {**coverage.ONE_PATH, "K_H": (1,), "K_Phi": (1,)}
_PLAIN = _SIMPLE | coverage.PLAIN
_EXCITED = {"excitation": ("gaussian", "improper")}
_PLAIN_REAL = _PLAIN | {"excitation": ("gaussian",), "real": (True,)}
# Taken in turn, so that even a few draws hold some that a partial implementation supports. None is a window.
_FAMILIES: tuple[dict[str, Sequence[Any]] | None, ...] = (
    _PLAIN | _EXCITED | {"conjugate": (True,), "disturbance": (True,), "real": (False,)},
    dict(coverage.ONE_PATH),
    _PLAIN_REAL,
    None,
    {**coverage.ONE_PATH, **coverage.BATCH, "excitation": ("none",)},
    _SIMPLE | {"conjugate": (False,)},
    {},
)
# An earlier vector set draws only what it had.
_SET_2 = {**coverage.ONE_PATH, **coverage.BATCH, "window": ("standard",), "full_mantissa": (False,)}
_OF_VECTOR_SET: dict[str, dict[str, Sequence[Any]]] = {
    "1": {**_SET_2, "v_amplitude": ("unit",), "y_amplitude": ("unit",)},
    "2": {**_SET_2},
    "3": {},
}


def _pick(rng: np.random.Generator, choices: Sequence[Any]) -> Any:
    return choices[int(rng.integers(len(choices)))]


def _between(rng: np.random.Generator, low: int, high: int) -> int:
    """A whole number whose logarithm is uniform."""
    return int(math.exp(rng.uniform(math.log(low), math.log(max(low, high) + 1))))


def _has_disturbance(rng: np.random.Generator) -> bool:
    """The third draw of a fresh generator, as in every release. A program that supports only one of the two models
    then keeps the cases that a seed gave it, and a short run does not turn into one in which nothing was tried."""
    rng.integers(11), rng.integers(2)
    return bool(rng.integers(3))


def is_window(number: int) -> bool:
    return _FAMILIES[(number - 1) % len(_FAMILIES)] is None


def window(name: str, rng: np.random.Generator) -> WindowRecipe:
    N = _pick(rng, range(1, 8))
    A1 = _pick(rng, [0, _pick(rng, range((N + 1) // 2))])
    zero = cmath.rect(rng.uniform(0.3, 0.8), rng.uniform(0.5, 2.5))
    options = [(), (), (-abs(zero),), (1 / abs(zero),), (zero, zero.conjugate())]
    zeros = _pick(rng, [option for option in options if len(option) <= N - 1 - 2 * A1])
    return WindowRecipe(name, PURPOSE, N, _pick(rng, range(2, 25)), A1, zeros)


def design(
    number: int, rng: np.random.Generator, allows: Callable[[Design], bool], setup: Setup | None, vector_set: str
) -> Design:
    """A design that is allowed. Half of them have real sizes, except in vector set 1."""
    levels: dict[str, Sequence[Any]] = {factor: tuple(FACTORS[factor]) for factor in FACTORS}
    levels |= dict.fromkeys(("inputs", "outputs", "shifts"), (1, 1, 2, 3))
    if setup is None:
        family = _FAMILIES[(number - 1) % len(_FAMILIES)] or {}
        levels |= {"excitation": coverage.PAIRED["excitation"]} | family | _OF_VECTOR_SET[vector_set]
        if family is _PLAIN_REAL:
            levels["disturbance"] = [_has_disturbance(rng)]
        if vector_set != "3":
            levels["excitation"] = [x for x in levels["excitation"] if x in coverage.WELL_EXCITED]
    else:
        model = _pick(rng, models(setup))[1]
        levels |= {name: [getattr(model, name)] for name in setup.declared}
        levels["excitation"] = [x for x in setup.excitations if (x == "none") == (model.excitation == "none")]
    is_large = vector_set != "1" and number <= MOST_LARGE_DRAWS and rng.random() < 0.5
    excitation = _pick(rng, levels["excitation"])
    for attempt in count(1):
        if attempt % 200 == 0:  # it may be that no other levels go with these two choices
            is_large, excitation = is_large and attempt < 1000, _pick(rng, levels["excitation"])
        drawn = Design(**{factor: _pick(rng, values) for factor, values in levels.items()} | {"excitation": excitation})
        drawn = _resized(replace(drawn, V_breve=setup.V_breve if setup else "symmetric"), rng, is_large)
        if setup is not None:
            sizes = {name: _pick(rng, setup.declared[name]) for name in ("M", "N", "L") if setup.declared[name]}
            drawn = setup.windowed(replace(drawn, **sizes))
        is_usual = setup is not None or all(rule(*map(vars(drawn).get, factors_of(rule))) for rule in _KEPT_LIMITS)
        if drawn.is_feasible and is_usual and (drawn.work <= MOST_WORK or not is_large) and allows(drawn):
            return drawn
        if attempt == 20_000:
            break
    raise ValueError("no case can be drawn that suits both the set-up and the profile")


_KEPT_LIMITS = list(LIMITS.values())[:4]  # the others save time, as MOST_WORK does here


def _resized(d: Design, rng: np.random.Generator, is_large: bool) -> Design:
    K_S, fewest = math.lcm(d.K_H, d.K_Phi), d.fewest_records
    kind = _pick(rng, ["power of two", "power of two", "any", "any", "many records"]) if is_large else "small"
    if kind == "small":
        M, L = K_S * _pick(rng, range(1, max(2, 24 // K_S) + 1)), fewest + _pick(rng, [*range(12), 25, 40])
        return replace(d, M=M, N=_pick(rng, range(1, 5))).with_records(L)
    if kind == "many records":
        return replace(d, M=K_S if K_S > 1 else 4, N=1, L=int(rng.integers(2**16 + 1, MANY_RECORDS)))
    M = K_S * (_between(rng, 16, 8192) if kind == "any" else 2 ** int(rng.integers(4, 14)))
    N = _between(rng, 1, 16)
    return replace(d, M=M, N=N).with_records(_between(rng, fewest, 2**17 // (M * (N + 1))))


def freshened(recipe: Recipe, name: str, rng: np.random.Generator) -> Recipe:
    """With signals of its own, and with amplitudes anywhere up to the ends of the profile's range."""
    v_level, y_level = (
        int(np.sign(level) * rng.integers(min(1, abs(level)), abs(level) + 1)) for level in recipe.levels
    )
    # Finer samples than a design has, so that no draw is singular by chance.
    return replace(recipe, name=name, seed="", hunts=PURPOSE, levels=(v_level, y_level), grid_bits=recipe.grid_bits + 8)
