"""The description of a simulated measurement, and drawing records from it."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from rkm_ref.common import checks
from rkm_ref.excitation import MAX_SAMPLES, periodic_extension
from rkm_ref.fast.accumulator import Accumulator
from rkm_ref.fast.windows import design_window
from rkm_ref.model import Model, whole_number
from rkm_ref.result import Result
from rkm_ref.study import truth
from rkm_ref.study.arguments import finite_array, returned
from rkm_ref.study.signals import Excitation, Noise, Tone
from rkm_ref.study.systems import Linear, Static

BATCH_SAMPLES = 2**18

Seed = int | np.random.SeedSequence | np.random.Generator | None
Source = Callable[[np.random.Generator, int], np.ndarray]


@dataclass(frozen=True, eq=False)
class Experiment:
    """y = system(v) + disturbance + noise, and the model that it is measured with.

    Parameters
    ----------
    model
        It need not fit the system.
    system
        `Linear`, `Static`, or any callable that maps the samples of one record, k = −settle … F − 1, to as many output
        samples. None measures the disturbance and the noise without an excitation (chapter 5).
    excitation
        `Excitation`, or a callable (generator, M) that returns one period.
    disturbance
        `Tone`, a callable of the array of times k, or one period of samples from k = 0; a number is a constant.
    noise
        `Noise`, or a callable (generator, F) that returns the noise of one record.
    real
        Whether `Excitation`, `Tone` and `Noise` give real signals.
    settle
        The samples that a callable system gets before the record starts; M by default.

    Wherever a method takes a window, a whole number N stands for the standard window of N·M samples.
    """

    model: Model
    system: Linear | Static | Callable[[np.ndarray], np.ndarray] | None = None
    _: KW_ONLY
    excitation: Excitation | Source = field(default_factory=Excitation)
    disturbance: Any = 0
    noise: Noise | Source | None = None
    real: bool = False
    settle: int | None = None

    def __post_init__(self) -> None:
        checks.check_model(self.model)
        for name, kinds, example in (
            ("system", (Linear, Static, type(None)), "Linear([1, 0.5]) or Static(np.tanh)"),
            ("excitation", (Excitation,), 'Excitation("multisine")'),
            ("noise", (Noise, type(None)), "Noise(0.01)"),
        ):
            part = getattr(self, name)
            if not isinstance(part, kinds) and not callable(part):
                raise ValueError(f"{name} must be a callable or something like {example}, got {part!r}")
        if not callable(self.disturbance):
            samples = finite_array("disturbance", 0 if self.disturbance is None else self.disturbance)
            object.__setattr__(self, "disturbance", samples)
        if self.settle is not None:
            object.__setattr__(self, "settle", whole_number("settle", self.settle, minimum=0))
        # One draw from each described part shows whether it suits M and `real`. A user's callables are left alone.
        rng, M = np.random.default_rng(0), self.model.M
        for source in (self.excitation, self.noise):
            if isinstance(source, Excitation | Noise):
                source.draw(rng, 1, M, self.real)
        if isinstance(self.system, Linear):
            self.system.transfer_functions(M)

    def window_samples(self, window: Any) -> np.ndarray:
        """The samples of a window, which must suit the model."""
        if np.ndim(window) == 0:
            window = design_window(whole_number("a window's N", window), self.model.M)
        f = checks.as_window(window).astype(float)
        if self.system is not None:
            checks.check_window_sum(f, self.model.M)
        return f

    def disturbance_samples(self, F: int) -> np.ndarray:
        """The disturbance that is added at k = 0 … F − 1."""
        if not callable(self.disturbance):
            return np.resize(self.disturbance, F)
        u = returned("disturbance", self.disturbance(np.arange(F)), F)
        return u.real if self.real and isinstance(self.disturbance, Tone) else u

    def true_values(self, window: Any = 4) -> dict[str, np.ndarray]:
        """H and H_conj (2.25), U (2.29), u (2.19), Phi (2.39) and Psi (2.50), shaped as in a Result.

        Raises `NoClosedForm`, a ValueError that gives the reason, where they cannot be computed.
        """
        return truth.true_values(self, self.window_samples(window))

    def simulate(self, L: int, window: Any = 4, seed: Seed = None) -> tuple[np.ndarray | None, np.ndarray]:
        """L records as long as the window: v as (L, M), or None without a system, and y as (L, F)."""
        L, F = whole_number("L", L), len(self.window_samples(window))
        if L * F > MAX_SAMPLES:
            raise ValueError(f"{L} records of {F} samples are past the limit of {MAX_SAMPLES}; measure() streams them")
        return self._records(_generator(seed), L, F)

    def measure(self, L: int, window: Any = 4, seed: Seed = None) -> Result:
        """Simulate L records and estimate from them."""
        return self.accumulate(L, window, seed).result()

    def accumulate(self, L: int, window: Any = 4, seed: Seed = None) -> Accumulator:
        """Stream L simulated records into a new accumulator, a batch at a time."""
        L, f, rng = whole_number("L", L), self.window_samples(window), _generator(seed)
        accumulator = Accumulator(self.model, f, workers=1)
        batch = max(1, BATCH_SAMPLES // len(f))
        for start in range(0, L, batch):
            accumulator.update(*self._records(rng, min(batch, L - start), len(f)))
        return accumulator

    def _records(self, rng: np.random.Generator, L: int, F: int) -> tuple[np.ndarray | None, np.ndarray]:
        v, y = None, np.tile(self.disturbance_samples(F), (L, 1))
        if self.system is not None:
            v = self._draw("excitation", rng, L, self.model.M)
            if isinstance(self.system, Linear | Static):
                y = y + periodic_extension(self.system.respond(v), F)
            else:
                E = self.model.M if self.settle is None else self.settle
                y = y + [returned("system", self.system(x), E + F)[E:] for x in periodic_extension(v, F, E)]
        return v, y if self.noise is None else y + self._draw("noise", rng, L, F)

    def _draw(self, name: str, rng: np.random.Generator, L: int, length: int) -> np.ndarray:
        source = getattr(self, name)
        if isinstance(source, Excitation | Noise):
            return source.draw(rng, L, length, self.real)
        return np.array([returned(name, source(rng, length), length) for _ in range(L)])


def _generator(seed: Seed) -> np.random.Generator:
    if seed is not None and not isinstance(seed, np.random.SeedSequence | np.random.Generator):
        seed = whole_number("seed", seed, minimum=0)
    return np.random.default_rng(seed)
