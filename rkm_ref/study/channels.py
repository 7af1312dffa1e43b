"""Checks of the parts of an experiment against the channels of its model. A part for each channel becomes a tuple."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from rkm_ref.model import Model
from rkm_ref.study.arguments import finite_array
from rkm_ref.study.signals import Noise
from rkm_ref.study.systems import Linear, Static


def parts_of(*described: Any) -> Iterator[Any]:
    """The parts themselves, or those of each of their channels."""
    for part in described:
        yield from parts_of(*part) if isinstance(part, tuple) else (part,)


def checked_system(system: Any, model: Model) -> Any:
    """None, a callable, one path, or a row of paths for each output. One row or one column may come as a flat list."""
    if system is None or callable(system) or (isinstance(system, Linear | Static) and not model.several_channels):
        return system
    if not model.several_channels and not isinstance(system, list | tuple):
        raise ValueError(
            f"system must be a callable or something like Linear([1, 0.5]) or Static(np.tanh), got {system!r}"
        )
    table, shape = np.array(system, object), (model.outputs, model.inputs)
    if table.shape != shape and not (1 in shape and table.shape == (max(shape),)):
        found = f"shape {table.shape}" if table.ndim else f"one {type(system).__name__}"
        raise ValueError(
            f"the model has {model.outputs} × {model.inputs} paths, so system must be a callable, or a list with a row "
            f"for each output that holds a Linear, a Static or None for each input; got {found}"
        )
    if wrong := [path for path in table.flat if not isinstance(path, Linear | Static | None)]:
        raise ValueError(f"each path of the system must be a Linear, a Static or None, got {wrong[0]!r}")
    if all(path is None for path in table.flat):
        raise ValueError("the system has no path; give system=None to measure without an excitation")
    return tuple(map(tuple, table.reshape(shape)))


def checked_noise(name: str, noise: Any, channels: int) -> Any:
    """One noise for all channels, or one for each."""
    if isinstance(noise, list | tuple):
        noise = _for_each(name, noise, channels)
    for part in noise if isinstance(noise, tuple) else (noise,):
        if not isinstance(part, Noise | None) and not callable(part):
            raise ValueError(f"{name} must be a callable or something like Noise(0.01), got {part!r}")
        if isinstance(part, Noise) and part.correlation and part is not noise:
            raise ValueError(f"the noises in a list are independent; for a correlation, give one Noise as {name}")
    return noise


def checked_disturbance(disturbance: Any, outputs: int) -> Any:
    """A callable or one period of samples, for all outputs or for each."""

    def checked(part: Any) -> Any:
        return part if callable(part) else finite_array("disturbance", 0 if part is None else part)

    if outputs > 1 and (isinstance(disturbance, list | tuple) or np.ndim(disturbance) == 2):
        return tuple(map(checked, _for_each("disturbance", disturbance, outputs)))
    return checked(disturbance)


def check_reference(model: Model) -> None:
    """Refuse a model in which the plant is not the ratio of two responses."""
    if model.inputs != 1 or model.outputs < 2:
        raise ValueError(
            "with a reference, the model has it as its one input, and as outputs those of the plant and then its "
            f"measured input; got inputs={model.inputs} and outputs={model.outputs}"
        )
    if model.K_H > 1 or model.conjugate:
        raise ValueError(
            "a plant that varies in time or acts on v* is not the ratio of two responses, so a reference needs "
            "K_H = 1 and conjugate=False"
        )


def _for_each(name: str, parts: Any, channels: int) -> tuple[Any, ...]:
    if len(parts) != channels:
        raise ValueError(f"a list as {name} needs an entry for each of the {channels} channels, got {len(parts)}")
    return tuple(parts)
