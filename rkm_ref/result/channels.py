"""The axes for inputs and outputs: leaving them out, picking one path, and the covariance of the elements of H."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from rkm_ref.model import Model, whole_number
from rkm_ref.result.quantities import channel_axes
from rkm_ref.result.result import Result


def without_single_channels(arrays: Mapping[str, np.ndarray], model: Model) -> dict[str, np.ndarray]:
    """Arrays that have all axes for channels, as a result holds them: one input and one output have none."""
    return dict(arrays) if model.several_channels else _pick(arrays, {"outputs": 0, "inputs": 0})


def _pick(arrays: Mapping[str, np.ndarray], chosen: Mapping[str, int]) -> dict[str, np.ndarray]:
    indices: dict[str, Any] = {name: (slice(None), *map(chosen.get, channel_axes(name))) for name in arrays}
    return {name: array[indices[name]] for name, array in arrays.items()}


def channel_number(kind: str, number: Any, count: int) -> int:
    """The number of an input or an output, counting from 0, or from the end if it is negative."""
    index = whole_number(f"the {kind}", number, minimum=-np.iinfo(int).max)
    if not -count <= index < count:
        raise IndexError(f"there is no {kind} {index}: the result has {count}, counted from 0")
    return index % count


def path(result: Result, index: Any) -> Result:
    """`Result.__getitem__`."""
    model = result.model
    if not isinstance(index, tuple) or len(index) != 2:
        raise TypeError(f"a path is chosen as result[output, input], such as result[0, 0]; got {index!r}")
    chosen = {
        "outputs": channel_number("output", index[0], model.outputs),
        "inputs": channel_number("input", index[1], model.inputs),
    }
    if not model.several_channels:
        return result
    changes: dict[str, Any] = {"model": replace(model, inputs=1, outputs=1)}
    if result.coherence is not None:
        changes["coherence"] = result.coherence[:, chosen["outputs"]]
    for name, gain in (("gain", result.gain), ("pseudo_gain", result.pseudo_gain)):
        if gain is not None:
            size = gain.shape[-1] // model.inputs
            own = slice(chosen["inputs"] * size, (chosen["inputs"] + 1) * size)
            changes[name] = gain[..., own, own]
    return result.with_arrays(_pick(result.flat(), chosen), **changes)


def H_covariance(result: Result) -> np.ndarray:
    """`Result.H_covariance`."""
    if result.H is None or result.gain is None:
        raise ValueError("the covariance of H needs a result with an excitation and with all M bins")
    model, count = result.model, result.gain.shape[-1]
    block, line = np.divmod(np.arange(count), model.K_H)
    # By (8.5), the bins that are M/K_H further on have the same regressors, with the lines moved round by one.
    orders = [block * model.K_H + (line + turn) % model.K_H for turn in range(model.K_H)]
    gain = np.concatenate([result.gain[:, 0, order, order[:, None]] for order in orders]).astype(complex)
    noise = result.residual().Phi.value[..., 0].astype(complex).reshape(model.M, model.outputs, model.outputs)
    covariance = model.M * noise.diagonal(axis1=1, axis2=2).real[..., None, None] * gain[:, None]

    branches = [branch.var for branch in (result.H, result.H_conj) if branch is not None]
    var = np.concatenate(branches, axis=-1).astype(float).reshape(model.M, model.outputs, count)
    unknown = np.isinf(var)
    covariance[unknown[..., None] | unknown[..., None, :]] = 0
    covariance[..., range(count), range(count)] = var
    return covariance if model.several_channels else covariance[:, 0]
