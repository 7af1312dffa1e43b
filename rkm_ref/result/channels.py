"""The axes for inputs and outputs: leaving them out, and picking one path."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from rkm_ref.model import Model, whole_number
from rkm_ref.result.quantities import channel_axes
from rkm_ref.result.regressors import regressor_count
from rkm_ref.result.result import Result


def without_single_channels(arrays: Mapping[str, np.ndarray], model: Model) -> dict[str, np.ndarray]:
    """Arrays that have all axes for channels, as a result holds them: one input and one output have none."""
    if model.several_channels:
        return dict(arrays)
    return {name: array[:, 0] if len(channel_axes(name)) == 1 else array[:, 0, 0] for name, array in arrays.items()}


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
    for name in ("coherence", "signal_power"):
        if (per_output := getattr(result, name)) is not None:
            changes[name] = per_output[:, chosen["outputs"]]
    if result.H is not None and model.inputs > 1:
        changes["regressors"] = regressor_count(result)
    if result.replicates is not None:
        by_bin = {name: np.moveaxis(each, 0, -1) for name, each in result.replicates.items()}
        changes["replicates"] = {name: np.moveaxis(each, -1, 0) for name, each in _pick(by_bin, chosen).items()}
    for name, gain in (("gain", result.gain), ("pseudo_gain", result.pseudo_gain)):
        if gain is not None:
            size = gain.shape[-1] // model.inputs
            own = slice(chosen["inputs"] * size, (chosen["inputs"] + 1) * size)
            changes[name] = gain[..., own, own]
    return result.with_arrays(_pick(result.flat(), chosen), **changes)
