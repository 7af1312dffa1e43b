"""From a recipe to a case whose expected values come from the reference and are confirmed at twice the precision."""

import threading
import warnings
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import mpmath
import numpy as np

from rkm_ref import reference
from rkm_ref.conformance.cases.accuracy import conditioning, scale
from rkm_ref.conformance.cases.case import Case
from rkm_ref.conformance.cases.quantities import flat_with_sequences
from rkm_ref.conformance.cases.recipes import Recipe, WindowRecipe, signals

DIGITS = 40
CERTIFIED_DIGITS = 31  # what a float64 and its remainder are sure to hold
WINDOW_DIGITS = 20  # enough to round to float64

_PRECISION_LOCK = threading.Lock()  # mpmath has one precision per process, which threads would change under each other


def _window_samples(recipe: Recipe) -> np.ndarray:
    if recipe.window == "hann":  # over N periods it meets (I-2.27), but not (I-2.20)
        F = recipe.N * recipe.M
        with mpmath.workdps(WINDOW_DIGITS):
            return np.array([float((1 - mpmath.cospi(mpmath.mpf(2 * k) / F)) / recipe.N) for k in range(F)])
    samples = np.asarray(reference.design_window(recipe.N, recipe.M, digits=DIGITS).samples).astype(float)
    return np.where(np.abs(samples) < 10.0**-CERTIFIED_DIGITS, 0.0, samples)


def _question(recipe: Recipe | WindowRecipe) -> Case:
    """The case without its answer."""
    about: dict[str, Any] = {"name": recipe.name, "hunts": recipe.hunts, "tier": recipe.tier, "expected": {}}
    if isinstance(recipe, WindowRecipe):
        parameters, inputs = {"N": recipe.N, "A1": recipe.A1}, {"zeros": np.array(recipe.zeros, complex)}
        if recipe.M is not None:
            return Case(kind="window", parameters=parameters | {"M": recipe.M}, inputs=inputs, **about)
        t = np.arange(1, 64, 2) / 64
        return Case(kind="continuous_window", parameters=parameters, inputs=inputs | {"t": t}, **about)
    f = _window_samples(recipe)
    v, y = signals(recipe, f)
    kappa, rho = (float(f"{factor:.3g}") for factor in conditioning(v, y, f, recipe.model))
    return Case(
        kind="estimate",
        parameters={name: getattr(recipe, name) for name in ("M", "K_H", "K_Phi", "conjugate", "disturbance")},
        inputs=({} if v is None else {"v": v}) | {"y": y, "f": f},
        kappa=kappa,
        rho=rho,
        **about,
    )


def _answer(case: Case, digits: int | None) -> tuple[dict[str, np.ndarray], tuple[int, ...]]:
    """The reference's values and the degrees of freedom."""
    given = case.arguments()
    if case.kind == "window":
        return {case.kind: np.asarray(reference.design_window(**given, digits=digits or WINDOW_DIGITS).samples)}, ()
    if case.kind == "continuous_window":
        t = given.pop("t")
        return {case.kind: np.asarray(reference.continuous_window(**given, digits=digits or WINDOW_DIGITS)(t))}, ()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*I-2.20")  # the Hann case breaks it on purpose
        result = reference.estimate(given["v"], given["y"], case.model, given["f"], digits)
    return flat_with_sequences(result), tuple(int(dof) for dof in result.dof)


def quick_case(recipe: Recipe | WindowRecipe) -> Case:
    """The case with the reference run in complex128: enough for a verdict on a core case, but not for its digits."""
    case = _question(recipe)
    values, dof = _answer(case, None)
    return replace(case, expected={name: array.astype(complex) for name, array in values.items()}, dof=dof)


def certified_case(recipe: Recipe | WindowRecipe) -> Case:
    with _PRECISION_LOCK:
        return _certified(_question(recipe))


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
