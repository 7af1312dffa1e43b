"""Drawing the records of an experiment."""

from copy import copy
from typing import TYPE_CHECKING, Any

import numpy as np

from rkm_ref.excitation import periodic_extension
from rkm_ref.fast.accumulator import Accumulator
from rkm_ref.model import whole_number
from rkm_ref.study.arguments import returned
from rkm_ref.study.signals import Excitation, Noise
from rkm_ref.study.systems import Linear

if TYPE_CHECKING:
    from rkm_ref.study.experiment import Experiment

UPDATE_SAMPLES = 2**18

Seed = int | np.random.SeedSequence | np.random.Generator | None
Records = tuple[np.ndarray | None, np.ndarray]


def generator(seed: Seed) -> np.random.Generator:
    """NumPy's default generator, for a seed that is checked."""
    if seed is not None and not isinstance(seed, np.random.SeedSequence | np.random.Generator):
        seed = whole_number("seed", seed, minimum=0)
    return np.random.default_rng(seed)


def fed(experiment: "Experiment", empty: Accumulator, L: int, seed: Seed) -> Accumulator:
    """A copy of `empty` with L records. Unlike a new accumulator, it does not warn of its window again."""
    accumulator, rng, F = copy(empty), generator(seed), len(empty.window)
    inputs = experiment.model.inputs  # orthogonal multisines come in blocks of as many records
    batch = inputs * max(1, UPDATE_SAMPLES // (inputs * record_samples(experiment, F)))
    for start in range(0, L, batch):
        accumulator.update(*draw(experiment, rng, min(batch, L - start), F))
    return accumulator


def record_samples(experiment: "Experiment", F: int) -> int:
    """About how many samples it takes to simulate one record for a window of F samples."""
    model = experiment.model
    return (model.record_length(F) + (experiment.settle or 0)) * max(model.inputs, model.outputs)


def draw(experiment: "Experiment", rng: np.random.Generator, L: int, F: int) -> Records:
    """v as it is measured, or None, and y, for a window of F samples. Only several channels get an axis."""
    model, length = experiment.model, experiment.model.record_length(F)
    u = experiment.disturbance_samples(length)
    v = None if experiment.system is None else source(experiment, "excitation", rng, L, model.M)
    output = np.zeros((L, model.outputs, 1)) if v is None else response(experiment, v, length)
    noise = source(experiment, "noise", rng, L, length)
    y = noise.astype(np.result_type(noise, output, u), order="C", copy=False)
    periods = y.reshape(L, model.outputs, -1, output.shape[-1])  # a view
    periods += output[:, :, None]
    if u.any():
        y += u.T
    if experiment.input_noise is not None:
        v = v + source(experiment, "input_noise", rng, L, model.M)
    return None if v is None else _squeezed(v), _squeezed(y)


def response(experiment: "Experiment", v: np.ndarray, length: int) -> np.ndarray:
    """(L, outputs, samples) for k = 0 … length − 1, or one period of it if whole periods make up the record."""
    system, M, outputs = experiment.system, experiment.model.M, experiment.model.outputs
    E = M if experiment.settle is None else experiment.settle
    if callable(system):
        played = _squeezed(periodic_extension(v, length, E))
        responses = [returned("system", system(x), E + length, outputs)[..., E:] for x in played]
        return np.reshape(responses, (len(v), outputs, length))
    paths = experiment.paths()
    from_rest = experiment.settle is not None and any(isinstance(path, Linear) for path in paths.values())
    samples = length if from_rest or length % M else M
    parts = {}
    for (a, i), path in paths.items():
        if from_rest and isinstance(path, Linear):
            parts[a, i] = path.respond_from_rest(periodic_extension(v[:, i], length, E), -E)[:, E:]
        else:
            period = path.respond(v[:, i])
            parts[a, i] = period if samples == M else periodic_extension(period, samples)
    if not experiment.model.several_channels:
        return parts[0, 0][:, None]
    total = np.zeros((len(v), outputs, samples), np.result_type(*parts.values()))
    for (a, _), part in parts.items():
        total[:, a] += part
    return total


def source(experiment: "Experiment", name: str, rng: np.random.Generator, L: int, length: int) -> np.ndarray:
    """(L, channels, length) samples of the excitation or of a noise."""

    def drawn(part: Any, channels: int) -> np.ndarray:
        if part is None:
            return np.zeros((L, channels, length))
        if isinstance(part, Excitation | Noise):
            return part.draw(rng, L, length, experiment.real, channels).reshape(L, channels, length)
        return np.reshape([returned(name, part(rng, length), length, channels) for _ in range(L)], (L, -1, length))

    described = getattr(experiment, name)
    if isinstance(described, tuple):
        return np.concatenate([drawn(part, 1) for part in described], axis=1)
    return drawn(described, experiment.model.outputs if name == "noise" else experiment.model.inputs)


def _squeezed(records: np.ndarray) -> np.ndarray:
    return records[:, 0] if records.shape[1] == 1 else records
