"""From a recipe to a case that still lacks its answer."""

from typing import Any

import numpy as np
from flint import arb, fmpq

from rkm_ref.conformance.cases import streams
from rkm_ref.conformance.cases.case import Case, Kind, Tier
from rkm_ref.conformance.cases.recipes import Recipe, WindowRecipe, fixed_window, signals, uneven_window
from rkm_ref.reference.enclosed import standard_window
from rkm_ref.reference.enclosed.balls import working_precision

WINDOW_DIGITS = 20  # enough to round to float64


def _window_samples(recipe: Recipe) -> np.ndarray:
    if recipe.samples is not None:
        return recipe.samples
    if recipe.window in ("signed", "partial"):  # its samples lie on the grid of every profile
        return uneven_window(recipe.F, recipe.M)
    if recipe.window == "flat":
        f = np.full(recipe.F, 1 / max(2, recipe.N))
    elif recipe.window == "hann":  # over several periods it meets (I-2.27), but not (I-2.20)
        with working_precision():  # NumPy's cosine differs between machines
            cosines = (arb.cos_pi_fmpq(fmpq(2 * k, recipe.F)) for k in range(recipe.F))
            f = np.array([float((1 - cosine) / recipe.N) for cosine in cosines])
    else:
        f = standard_window(recipe.N, recipe.M)[:: -1 if recipe.window == "reversed" else 1].copy()
    return fixed_window(f, recipe.M, recipe.fraction_bits) if recipe.fraction_bits else f


def tier_of(entry: Case | Recipe | WindowRecipe) -> Tier:
    return "large" if isinstance(entry, Recipe) and entry.is_large else entry.tier


def question(recipe: Recipe | WindowRecipe, draws: int = 1) -> Case:
    about: dict[str, Any] = {name: getattr(recipe, name) for name in ("name", "hunts", "declared")}
    about |= {"tier": tier_of(recipe), "expected": {}}
    if isinstance(recipe, WindowRecipe):
        parameters, inputs = {"N": recipe.N, "A1": recipe.A1}, {"zeros": np.array(recipe.zeros, complex)}
        if recipe.M is not None:
            return Case(kind="window", parameters=parameters | {"M": recipe.M}, inputs=inputs, **about)
        t = np.arange(1, 64, 2) / 64
        return Case(kind="continuous_window", parameters=parameters, inputs=inputs | {"t": t}, **about)
    f = _window_samples(recipe)
    v, y = signals(recipe, f, draws)
    inputs = ({} if v is None else {"v": v}) | {"y": y, "f": f}
    if recipe.script:
        inputs["steps"] = streams.script(recipe.script, recipe.L, recipe.fewest_records, recipe.every_order)
    kinds: tuple[Kind, Kind] = ("channels", "stream_channels") if recipe.channels else ("estimate", "stream")
    return Case(
        kind=kinds[bool(recipe.script)],
        parameters={name: getattr(recipe, name) for name in ("M", "K_H", "K_Phi", "conjugate", "disturbance")}
        | recipe.channels,
        inputs=inputs,
        V_breve=recipe.V_breve,
        levels=recipe.levels,
        recipe=recipe,
        **about,
    )
