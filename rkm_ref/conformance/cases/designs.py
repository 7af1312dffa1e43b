"""From a design to its recipe, and back from a case to its design."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from rkm_ref.conformance.cases.case import Case
from rkm_ref.conformance.cases.catalogue import RECIPES
from rkm_ref.conformance.cases.factors import NEAR_THRESHOLD, Design, design_named
from rkm_ref.conformance.cases.profiles import PROFILES, Profile
from rkm_ref.conformance.cases.real_sizes import real_size_recipes
from rkm_ref.conformance.cases.recipes import Recipe, WindowRecipe
from rkm_ref.conformance.cases.streams import Action

_SHARED: tuple[str, ...] = ("M", "N", "real", "disturbance", "conjugate", "K_H", "K_Phi", "full_mantissa", "V_breve")
_SHARED += ("inputs", "outputs", "shifts", "spacing")
# What the older vector sets have beside the table's levels.
_NEAREST = {
    "notched": "band",
    "one-sided notch": "one-sided",
    "weak under a pattern": "floor",
}
_NEAREST |= dict.fromkeys(("hann", "reversed"), "signed")
_NEAREST |= dict.fromkeys(("nearly real", "tilted", "same inputs"), "gaussian")


def recipe_of(design: Design, profile: Profile, samples: np.ndarray | None = None) -> Recipe:
    """The recipe of a design; `samples` are a set-up's own window.

    Designs that differ only in their amplitudes or their feed get the same signals, and so share one certificate.
    """
    exponents = dict(zip(("unit", "low", "high"), (0, *profile.levels), strict=True))
    facts: dict[str, Any] = {name: getattr(design, name) for name in (*_SHARED, "excitation")}
    facts |= {"samples": samples} if design.window == "own" else {"window": design.window}
    return Recipe(
        design.name,
        str(design),
        L=design.records,
        levels=(exponents[design.v_amplitude], exponents[design.y_amplitude]),
        v_offset=0.25 * design.offset,
        y_offset=-0.5 * design.offset,
        script="" if design.feed == "batch" else design.feed,
        every_order=True,
        seed=replace(design, v_amplitude="unit", y_amplitude="unit", feed="batch").name,
        # A coarse grid could make a small case singular by chance, and would bias the rounding of sums in float32.
        grid_bits=4 if design.samples >= 5000 and profile == PROFILES["float64"] else 8,
        tier="stress" if design.excitation in NEAR_THRESHOLD else "core",
        **facts,
    )


def design_of(entry: Case | Recipe | WindowRecipe) -> Design | None:
    """The design that is nearest to a measurement, or None for a window or the echo.

    A case of an older vector set has other signals than the case of its design, and may be harder on rounding.
    """
    if isinstance(entry, WindowRecipe) or (isinstance(entry, Case) and not entry.is_measurement):
        return None
    if (named := design_named(entry.name, entry.V_breve)) is not None:
        return named
    r = entry if isinstance(entry, Recipe) else _recipe_behind(entry)
    v, y = ("unit" if level == 0 else "low" if level < 0 else "high" for level in r.levels)
    design = Design(
        excitation=_NEAREST.get(r.excitation, r.excitation),
        window=_NEAREST.get(r.window, r.window) if r.samples is None else "own",
        v_amplitude="unit" if r.excitation == "none" else v,
        y_amplitude=y,
        offset=bool(r.v_offset or r.y_offset),
        feed=r.script or "batch",
        **{name: getattr(r, name) for name in _SHARED},
    )
    return replace(design, V_breve=entry.V_breve).with_records(r.L)


@cache
def _listed() -> dict[str, Recipe]:
    return {r.name: r for r in (*RECIPES, *real_size_recipes(PROFILES["float64"])) if isinstance(r, Recipe)}


def _recipe_behind(case: Case) -> Recipe:
    """A file does not hold the recipes of its cases. They are then looked up, or read off the arguments."""
    if case.recipe is not None:
        return case.recipe
    if (listed := _listed().get(case.name.partition(".")[0])) is not None:
        return listed
    M, actions = case.model.M, case.inputs.get("steps", np.zeros((0, 4)))[:, 0]
    facts: dict[str, Any] = {name: getattr(case.model, name) for name in _SHARED if name in case.parameters}
    facts["script"] = "merge" if Action.MERGE in actions else "reset" if Action.RESET in actions else "updates"
    facts |= {} if actions.size else {"script": ""}
    facts |= {} if "v" in case.inputs else {"excitation": "none"}
    facts |= {"window": "partial"} if case.F % M else {}
    return Recipe(case.name, "", N=-(-case.F // M), L=case.L, real=case.is_real, levels=case.levels, **facts)
