"""The quantities that a study follows, and putting the estimates of several paths or trials side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from rkm_ref.model import Model
from rkm_ref.result import Estimate, Result
from rkm_ref.result.estimate import WeightedSum

Estimates = dict[str, Estimate]


def is_plain(model: Model) -> bool:
    """Whether the model is the monograph's: one input, one output and one shift."""
    return not model.several_channels and model.shifts == 1


def estimates_of(result: Result, derived: bool, reference: bool) -> Estimates:
    """By name: the result's quantities, the plant if there is a reference, and the sequences if they are wanted."""
    found = {"plant": plant_of(result)} if reference else {}
    return found | result.quantities() | (sequences(result) if derived else {})


def plant_of(result: Result) -> Estimate:
    """Each output's H over that of the last: (M, 1) for a plant with one output, else (M, its outputs, 1)."""
    ratios = [result.ratio(output, -1) for output in range(result.model.outputs - 1)]
    return stacked(ratios) if len(ratios) > 1 else ratios[0]


def sequences(result: Result) -> Estimates:
    """The impulse responses, with the axes of H, and each output's correlation sequences, with the axes of U."""
    model = result.model
    if not model.several_channels:
        return _responses(result) | _correlations(result)
    paths = [[result[a, i] for i in range(model.inputs)] for a in range(model.outputs)]
    return stacked_by_name(
        [stacked_by_name([_responses(path) for path in row]) | _correlations(row[0]) for row in paths]
    )


def _responses(path: Result) -> Estimates:
    found = []
    if path.H is not None:
        found.append(path.impulse_response())
        if path.H_conj is not None:
            found.append(path.impulse_response(conjugate=True))
        if not path.real:
            found += path.real_impulse_responses().values()
    return {estimate.name: estimate for estimate in found}


def _correlations(path: Result) -> Estimates:
    return {"phi": path.correlation(), "psi": path.correlation(complementary=True)}


def same_output(shape: tuple[int, ...]) -> np.ndarray:
    """Which elements of a noise spectrum with this shape pair an output with itself."""
    return np.broadcast_to(np.eye(shape[1], dtype=bool)[..., None] if len(shape) == 4 else True, shape)


def powers(shape: tuple[int, ...]) -> np.ndarray:
    """Which elements of a Φ with this shape are powers: those of one output on the main line."""
    return same_output(shape) & (np.arange(shape[-1]) == 0)


def stacked_by_name(several: Sequence[Mapping[str, Estimate]]) -> Estimates:
    """`stacked` for each quantity."""
    return {name: stacked([each[name] for each in several]) for name in several[0]}


def stacked(estimates: Sequence[Estimate]) -> Estimate:
    """Estimates of one kind along a new axis 1, which is where `estimate_trials` has the trials."""
    first, parts = estimates[0], [_arrays(estimate) for estimate in estimates]
    changes: dict[str, Any] = {name: np.stack([part[name] for part in parts], axis=1) for name in parts[0]}
    if isinstance(first, WeightedSum):
        terms = []
        for same_term in zip(*(getattr(estimate, "terms", ()) for estimate in estimates), strict=True):
            weights = np.stack([np.broadcast_to(weight, first.value.shape) for weight, _ in same_term], axis=1)
            terms.append((weights, stacked([term for _, term in same_term])))
        changes["terms"] = tuple(terms)
    return replace(first, **changes)


def single(trials: Estimate, trial: int) -> Estimate:
    """One trial of a stack, without the parts that only a ratio or a weighted sum has."""
    arrays = _arrays(trials)
    own: dict[str, Any] = {
        part.name: arrays[part.name][:, trial] if part.name in arrays else getattr(trials, part.name)
        for part in fields(Estimate)
    }
    return Estimate(**own)


def _arrays(estimate: Estimate) -> dict[str, np.ndarray]:
    """All that differs from trial to trial. What only broadcasts against the values gets their shape."""
    arrays, shape = {}, estimate.value.shape
    for part in fields(estimate):
        array = getattr(estimate, part.name)
        if part.name == "shares" and array is not None:
            arrays[part.name] = np.expand_dims(array, tuple(range(array.ndim, len(shape))))
        elif part.name == "dof" or isinstance(array, np.ndarray):
            arrays[part.name] = array if np.shape(array) == shape else np.broadcast_to(array, shape)
    return arrays
