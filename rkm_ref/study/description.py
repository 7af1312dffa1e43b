"""An experiment in a few words, for the heading of its study."""

from functools import partial
from typing import Any

import numpy as np

from rkm_ref.study.experiment import Experiment
from rkm_ref.study.signals import Excitation, Noise, Tone
from rkm_ref.study.systems import Linear, Static

MOST_NUMBERS = 5


def described(experiment: Experiment) -> dict[str, str]:
    """The text under each of the labels System, Signals and Model."""
    return {"System": _system(experiment), "Signals": _signals(experiment), "Model": _model(experiment)}


def _system(experiment: Experiment) -> str:
    if experiment.system is None:
        return "none"
    paths = experiment.paths()
    if not paths:
        text = _name(experiment.system)
    elif not experiment.model.several_channels:
        text = _path(paths[0, 0])
    else:
        texts = {place: _path(path) for place, path in paths.items()}
        text = "; ".join(f"H{list(place)} {text}" for place, text in texts.items())
        if len(set(texts.values())) == 1 and len(paths) == experiment.model.inputs * experiment.model.outputs:
            text = f"each path {texts[0, 0]}"
    if experiment.settle is not None:
        return f"from rest, {experiment.settle} samples before each record: {text}"
    return f"settled: {text}" if paths else text


def _path(path: Linear | Static) -> str:
    if isinstance(path, Static):
        return f"static {_name(path.function)}"
    text = f"taps {_numbers(path.h)}"
    if path.h_conj.any():
        text += f", on v* {_numbers(path.h_conj)}"
    return text if list(path.a) == [1] else f"{text} over {_numbers(path.a)}"


def _signals(experiment: Experiment) -> str:
    parts = ["real" if experiment.real else "complex"]
    if experiment.system is not None:
        parts.append(_excitation(experiment.excitation))
    parts.append(_noise(experiment.noise))
    if experiment.input_noise is not None:
        parts.append(f"on the input {_noise(experiment.input_noise)}")
    disturbances = experiment.disturbance if isinstance(experiment.disturbance, tuple) else (experiment.disturbance,)
    return "; ".join([*parts, *filter(None, dict.fromkeys(map(_disturbance, disturbances)))])


def _excitation(excitation: Any) -> str:
    if not isinstance(excitation, Excitation):
        return f"excitation {_name(excitation)}"
    band = "" if excitation.bins is None else " in a band"
    extras = _unless_zero(excitation, "impropriety", "mean", "correlation")
    return f"{excitation.kind} excitation of rms {excitation.rms:g}{band}{extras}"


def _noise(noise: Any) -> str:
    if isinstance(noise, tuple):
        return " | ".join(map(_noise, noise))
    if not isinstance(noise, Noise):
        return "no noise" if noise is None else f"noise {_name(noise)}"
    text = f"{noise.law} noise of variance {noise.variance:g}"
    if list(noise.b) != [1] or list(noise.a) != [1]:
        text += ", filtered"
    if list(noise.envelope) != [1]:
        text += f", envelope {_numbers(noise.envelope)}"
    return text + _unless_zero(noise, "impropriety", "correlation")


def _disturbance(part: Any) -> str:
    if isinstance(part, Tone):
        return f"tone of {part.amplitude:g} at {part.frequency:g}" if part.amplitude else ""
    if callable(part):
        return f"disturbance {_name(part)}"
    return f"disturbance {_numbers(part)}" if part.any() else ""


def _model(experiment: Experiment) -> str:
    model = experiment.model
    sizes = {name: getattr(model, name) for name in ("K_H", "K_Phi", "inputs", "outputs", "shifts", "spacing")}
    parts = [f"M = {model.M}", *(f"{name} = {size}" for name, size in sizes.items() if size > 1)]
    terms = {"with H*": model.conjugate, "without u": not model.disturbance, "with a reference": experiment.reference}
    return ", ".join([*parts, *(term for term, present in terms.items() if present)])


def _unless_zero(part: Any, *names: str) -> str:
    return "".join(f", {name} {getattr(part, name):g}" for name in names if getattr(part, name))


def _numbers(array: np.ndarray) -> str:
    if array.ndim == 2 and array.shape[1] > 1:
        return f"that vary with period {array.shape[1]}"
    shown = [f"{x:.4g}" if x.imag else f"{x.real:.4g}" for x in array.ravel()[:MOST_NUMBERS]]
    return f"({', '.join(shown)}{', …' if array.size > MOST_NUMBERS else ''})"


def _name(function: Any) -> str:
    if isinstance(function, partial):
        numbers = [
            f"{x:g}" for x in (*function.args, *function.keywords.values()) if isinstance(x, float | complex | int)
        ]
        return f"{_name(function.func)}({', '.join(numbers)})"
    return str(getattr(function, "__name__", type(function).__name__))
