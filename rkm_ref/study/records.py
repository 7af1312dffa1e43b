"""Drawing the records of an experiment."""

from copy import copy
from typing import TYPE_CHECKING

import numpy as np

from rkm_ref.excitation import periodic_extension
from rkm_ref.fast.accumulator import Accumulator
from rkm_ref.model import whole_number
from rkm_ref.study.arguments import returned
from rkm_ref.study.signals import Excitation, Noise
from rkm_ref.study.systems import Linear, Static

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
    batch = max(1, UPDATE_SAMPLES // (F + (experiment.settle or 0)))
    for start in range(0, L, batch):
        accumulator.update(*draw(experiment, rng, min(batch, L - start), F))
    return accumulator


def draw(experiment: "Experiment", rng: np.random.Generator, L: int, F: int) -> Records:
    """v as it is measured, (L, M) or None, and y as (L, F)."""
    M, u = experiment.model.M, experiment.disturbance_samples(F)
    v = None if experiment.system is None else source(experiment, "excitation", rng, L, M)
    output = np.zeros((L, 1)) if v is None else response(experiment, v, F)
    noise = np.zeros((L, F)) if experiment.noise is None else source(experiment, "noise", rng, L, F)
    y = noise.astype(np.result_type(noise, output, u), order="C", copy=False)
    periods = y.reshape(L, -1, output.shape[1])  # a view
    periods += output[:, None]
    if u.any():
        y += u
    if experiment.input_noise is not None:
        v = v + source(experiment, "input_noise", rng, L, M)
    return v, y


def response(experiment: "Experiment", v: np.ndarray, F: int) -> np.ndarray:
    """The system's output over k = 0 … F − 1, or one period of it if whole periods make up the record."""
    system, M = experiment.system, experiment.model.M
    E = M if experiment.settle is None else experiment.settle
    if isinstance(system, Linear) and experiment.settle is not None:
        return system.respond_from_rest(periodic_extension(v, F, E), -E)[:, E:]
    if isinstance(system, Linear | Static):
        return periodic_extension(system.respond(v), F) if F % M else system.respond(v)
    assert system is not None
    return np.array([returned("system", system(x), E + F)[E:] for x in periodic_extension(v, F, E)])


def source(experiment: "Experiment", name: str, rng: np.random.Generator, L: int, length: int) -> np.ndarray:
    """(L, length) samples of the excitation or of a noise."""
    part = getattr(experiment, name)
    if isinstance(part, Excitation | Noise):
        return part.draw(rng, L, length, experiment.real)
    return np.array([returned(name, part(rng, length), length) for _ in range(L)])
