"""Calling a user's estimator, and checking what it returns."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from rkm_ref.common.checks import as_channels, as_numbers
from rkm_ref.model import Model
from rkm_ref.result import Estimate, Law
from rkm_ref.study.arguments import finite_array, shaped
from rkm_ref.study.quantities import is_plain

OURS, ROBUST = "rkm", "rkm-robust"
# What the conformance kit calls the sequences.
KIT_NAMES = {"h": "impulse", "h_conj": "impulse_conj", "phi": "correlation", "psi": "correlation_comp"}

# An estimator that returns bare arrays gets the regions of these laws, since it gives no terms of a ratio or a sum.
PLAIN_LAWS = {Law.RATIO: Law.LINEAR, Law.WEIGHTED_SUM: Law.QUADRATIC}

Estimator = Callable[..., Mapping[str, Any]]
Function = TypeVar("Function", bound=Estimator)


def ignores_window(function: Function) -> Function:
    """Mark an estimator whose Φ̂ aims at the noise's own spectrum, and not at what our window makes of it."""
    vars(function)["uses_window"] = False
    return function


def uses_window(function: Estimator) -> bool:
    """Whether an estimator lacks that mark."""
    return getattr(function, "uses_window", not isinstance(function, partial) or uses_window(function.func))


def as_periods(method: str, v: Any, y: Any, f: np.ndarray, model: Model) -> tuple[np.ndarray | None, np.ndarray]:
    """For a shipped estimator: v as (L, inputs, M) or None, and the whole periods of y as (L, outputs, periods, M)."""
    inputs, outputs = as_channels(v, y, model, len(f))
    count = outputs[0].shape[1] // model.M
    if not count:
        raise ValueError(f"{method} needs a whole period of {model.M} samples, got {outputs[0].shape[1]}")
    periods = np.stack(outputs, axis=1)[..., : count * model.M].reshape(-1, model.outputs, count, model.M)
    return np.stack(inputs, axis=1) if inputs else None, periods


def checked(estimators: Mapping[str, Estimator] | None) -> dict[str, Estimator]:
    """The estimators by name. A name goes into tables, so it must not look like a spreadsheet's formula."""
    if estimators is None:
        return {}
    if not isinstance(estimators, Mapping):
        raise ValueError(f'estimators must be a dictionary such as {{"mine": function}}, got {estimators!r}')
    for name, function in estimators.items():
        if not isinstance(name, str) or not re.match(r"\w", name) or not name.isprintable() or name == OURS:
            raise ValueError(
                f"an estimator's name must be one line that starts with a letter or a digit, and not {OURS!r}, "
                f"which is the package's own; got {name!r}"
            )
        if not callable(function):
            raise ValueError(f"the estimator {name!r} must be a function, got {type(function).__name__}")
    return dict(estimators)


def call(
    name: str,
    function: Estimator,
    records: tuple[np.ndarray | None, np.ndarray],
    ours: Mapping[str, Estimate],
    model: Model,
    f: np.ndarray,
) -> dict[str, Estimate]:
    """One measurement's estimates, in the form of ours. A variance that the estimator does not state is NaN."""
    v, y = (None if x is None else x.copy() for x in records)
    keys = ["M", "K_H", "K_Phi", "conjugate", "disturbance"]
    if not is_plain(model):  # as the kit calls estimate_channels
        keys += ["inputs", "outputs", "shifts", "spacing"]
        v, y = (None if x is None else x.reshape(len(x), -1, x.shape[-1]) for x in (v, y))
    signals, terms = {"v": v, "y": y, "f": f.copy()}, {key: getattr(model, key) for key in keys}
    try:
        returned = function(**signals, **terms)
    except Exception as error:
        error.add_note(f"This came from the estimator {name!r}, called with v, y, f, {', '.join(terms)} by keyword.")
        raise
    if not isinstance(returned, Mapping):
        raise ValueError(f"the estimator {name!r} must return a dictionary of arrays, got {type(returned).__name__}")
    returned = {**returned, **returned.get("estimates", {})}
    found, kit_names = {}, KIT_NAMES | ({"plant": "ratio"} if model.outputs == 2 else {})
    for quantity, form in ours.items():
        key = quantity if quantity in returned else kit_names.get(quantity, quantity)
        if returned.get(key) is not None:
            found[quantity] = _estimate(f"{key} of the estimator {name!r}", returned, key, form)
    if not found:
        raise ValueError(f"the estimator {name!r} returned none of the study's quantities: {', '.join(ours)}")
    if "plant" in ours and "plant" not in found and "H" in found:
        H = found["H"].value[:, :, 0]
        with np.errstate(divide="ignore", invalid="ignore"):
            plant = {"plant": H[:, :-1] / H[:, -1:]}
        found = {"plant": _estimate(f"the plant of the estimator {name!r}", plant, "plant", ours["plant"])} | found
    return found


def check_same_quantities(name: str, trials: Iterable[Mapping[str, Any]]) -> None:
    """Refuse an estimator that leaves out a quantity now and then, which would spare it its worst trials."""
    if len(kinds := {tuple(trial) for trial in trials}) > 1:
        listed = " in some trials and ".join(", ".join(kind) for kind in sorted(kinds)[:2])
        raise ValueError(f"the estimator {name!r} returned {listed} in others; it must always return the same")


def _estimate(label: str, returned: Mapping[str, Any], key: str, form: Estimate) -> Estimate:
    if form.law in PLAIN_LAWS:
        form = replace(form, law=PLAIN_LAWS[form.law])
    shape, template = form.value.shape, form
    value, var, cov = (returned.get(key + suffix) for suffix in ("", "_var", "_cov"))
    if isinstance(value, Estimate):
        template = value
        value, var, cov = template.value, template.var, template.cov
    elif returned.get("dof") is not None:
        template = replace(form, dof=_degrees_of_freedom(label, returned["dof"], form))
    value = shaped(label, as_numbers(label, value).astype(complex), shape)
    stated = var is not None
    if stated:
        var = shaped(f"the variance of {label}", as_numbers(label, var).astype(complex).real, shape)
    else:
        var = np.full(shape, np.nan)
    if cov is None:
        cov = np.where(value.imag == 0, var, 0) + 0j
    cov = shaped(f"the pseudo-variance of {label}", as_numbers(label, cov).astype(complex), shape)

    unknown = (var == np.inf) | (form.var == np.inf)
    bad = ~np.isfinite(value) | (stated & ~((var >= 0) & np.isfinite(cov)))
    if np.any(bad & ~unknown):
        raise ValueError(
            f"{label} is not finite at {np.argwhere(bad & ~unknown)[0].tolist()}, or its variance is NaN or negative. "
            "Give an element that it cannot determine the variance inf."
        )
    value, var, cov = np.where(unknown, 0, value), np.where(unknown, np.inf, var), np.where(unknown, 0, cov)
    return replace(template, value=value, var=var, cov=cov)


def _degrees_of_freedom(label: str, dof: Any, form: Estimate) -> np.ndarray:
    """From one number, or one for each bin."""
    dof = finite_array(f"dof for {label}", dof, most_dimensions=2).real.ravel()
    if len(dof) == 1 or form.law in (Law.LINEAR_SUM, Law.QUADRATIC_SUM):
        return dof.min(keepdims=True)
    return shaped(f"dof for {label}", dof, form.value.shape[:1]).reshape(-1, *[1] * (form.value.ndim - 1))
