"""The right answers that are not shipped, from the reference in ball arithmetic. None comes from the fast path."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from statistics import NormalDist

import numpy as np

from rkm_ref import reference
from rkm_ref.conformance.cases import accuracy
from rkm_ref.conformance.cases.case import Case
from rkm_ref.conformance.cases.quantities import ALPHA, REGIONS, split
from rkm_ref.conformance.cases.questions import WINDOW_DIGITS, question
from rkm_ref.conformance.cases.recipes import Recipe, WindowRecipe
from rkm_ref.reference.enclosed import Enclosed, enclose, enclosed_spectra, standard_window

ENCLOSED_DIGITS = 30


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
    wanted = (case.quantities | case.optional_names.intersection(offered)) - set(case.expected)
    if not wanted:
        return case
    enclosed, dof = _enclosed(_Records(case), frozenset(wanted - set(REGIONS)))
    expected = {name: found.value for name, found in enclosed.items()} | dict(case.expected)
    remainder = {name: found.remainder for name, found in enclosed.items()} | dict(case.remainder)
    case = replace(case, expected=expected, remainder=remainder, dof=dof or case.dof)
    for name, found in enclosed.items():
        if case.digits and np.any(found.radius > 10.0**-ENCLOSED_DIGITS * accuracy.scale_in(case, name)):
            raise ArithmeticError(f"{name} of the case {case.name} is not enclosed to {ENCLOSED_DIGITS} digits")
    for base in {split(name)[0] for name in wanted if name in REGIONS}:
        expected |= _regions(base, expected[f"{base}_var"].real, expected[f"{base}_cov"])
    return case


class _Records:
    """A case as a key, which is equal for cases with the same answer, such as the streams of one set of records."""

    def __init__(self, case: Case) -> None:
        self.case = replace(case, inputs={name: x for name, x in case.inputs.items() if name != "steps"})
        self.fingerprint = self.case.fingerprint()

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Records) and self.fingerprint == other.fingerprint


@lru_cache(maxsize=256)
def _enclosed(records: _Records, names: frozenset[str]) -> tuple[dict[str, Enclosed], tuple[int, ...]]:
    case = records.case
    v, y, f, M = case.inputs.get("v"), case.inputs["y"], case.inputs["f"], case.model.M
    found = {}
    if "V" in names:
        found["V"] = enclosed_spectra(case.inputs["v"], np.ones(M), M)
    if "Y_f" in names:
        found["Y_f"] = enclosed_spectra(y, f, M)
    if names <= set(found):
        return found, ()
    enclosure = enclose(v, y, case.model, f, V_breve=case.V_breve)  # type: ignore[arg-type]
    return found | {name: enclosure[name] for name in names - set(found)}, tuple(enclosure.dof.tolist())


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
