"""The shipped cases: their expected values come from the literal reference, confirmed at twice the precision."""

import threading
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace

import mpmath
import numpy as np

from rkm_ref import reference
from rkm_ref.common import checks
from rkm_ref.conformance.cases.accuracy import scale
from rkm_ref.conformance.cases.case import Case
from rkm_ref.conformance.cases.quantities import flat_with_sequences
from rkm_ref.conformance.cases.questions import question
from rkm_ref.conformance.cases.recipes import DRAWS, Recipe, WindowRecipe, conditioning

DIGITS = 40
CERTIFIED_DIGITS = 31  # what a float64 and its remainder are sure to hold

_PRECISION_LOCK = threading.Lock()  # mpmath has one precision per process, which threads would change under each other


def _answer(case: Case, digits: int) -> tuple[dict[str, np.ndarray], tuple[int, ...]]:
    """The reference's values and the degrees of freedom."""
    given = case.arguments()
    if case.kind == "window":
        return {case.kind: np.asarray(reference.design_window(**given, digits=digits).samples)}, ()
    if case.kind == "continuous_window":
        t = given.pop("t")
        return {case.kind: np.asarray(reference.continuous_window(**given, digits=digits)(t))}, ()
    with checks.quiet():  # the Hann case breaks (I-2.20) on purpose
        result = reference.estimate(given["v"], given["y"], case.model, given["f"], digits)
    return flat_with_sequences(result), tuple(int(dof) for dof in result.dof)


def certified_case(recipe: Recipe | WindowRecipe) -> Case:
    with _PRECISION_LOCK:
        case = question(recipe, draws=DRAWS if recipe.tier == "core" else 1)
        if case.is_measurement:
            factors = conditioning(case.inputs.get("v"), case.inputs["y"], case.inputs["f"], case.model)
            kappa, rho = (float(f"{factor:.3g}") for factor in factors)
            case = replace(case, kappa=kappa, rho=rho)
        return _certified(case)


def _certified(case: Case) -> Case:
    (values, dof), (confirmation, _) = _answer(case, DIGITS), _answer(case, 2 * DIGITS)
    rounded = {name: array.astype(complex) for name, array in values.items()}
    expected, remainder = {}, {}
    with mpmath.workdps(2 * DIGITS):
        for name, high in rounded.items():
            size, finite = scale(name, rounded), np.isfinite(high)
            high = _without_dust(high, size)
            low = _without_dust(_less(values[name], high, finite).astype(complex), size)
            left = np.abs(_less(_less(confirmation[name], high, finite), low, finite).astype(complex))
            same_infinities = np.array_equal(high[~finite], confirmation[name][~finite].astype(complex))
            if not (same_infinities and np.all(left <= 10.0**-CERTIFIED_DIGITS * size)):
                raise ArithmeticError(f"{name} of the case {case.name} is not confirmed at {2 * DIGITS} digits")
            expected[name], remainder[name] = high, low
    return replace(case, expected=expected, remainder=remainder, dof=dof, digits=CERTIFIED_DIGITS)


def _less(exact: np.ndarray, rounded: np.ndarray, finite: np.ndarray) -> np.ndarray:
    return np.where(finite, exact, 0) - np.where(finite, rounded, 0).astype(object)


def _without_dust(array: np.ndarray, size: np.ndarray) -> np.ndarray:
    """Where a real or imaginary part is zero, the reference leaves its own rounding, which differs between builds."""
    clean = array.copy()
    for part in (clean.real, clean.imag):
        part[np.abs(part) < 10.0 ** (5 - DIGITS) * size] = 0.0
    return clean


def certified_cases(recipes: Sequence[Recipe | WindowRecipe], executor: Executor | None = None) -> list[Case]:
    """Certify each recipe as one task. Threads are safe, but only processes run at the same time."""
    if executor is None:
        return [certified_case(recipe) for recipe in recipes]
    futures = [executor.submit(certified_case, recipe) for recipe in recipes]
    try:
        return [future.result() for future in futures]
    finally:
        for future in futures:
            future.cancel()
