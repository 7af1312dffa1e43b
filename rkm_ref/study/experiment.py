"""The description of a simulated measurement, and drawing records from it."""

from collections.abc import Callable
from copy import copy
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from rkm_ref.analysis.paths import check_one_path
from rkm_ref.common import checks
from rkm_ref.excitation import MAX_SAMPLES, periodic_extension
from rkm_ref.fast.accumulator import Accumulator
from rkm_ref.fast.windows import design_window
from rkm_ref.model import Model, whole_number
from rkm_ref.result import Result
from rkm_ref.study import expected, truth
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
    input_noise
        The same for noise in the measurement of v: the estimator sees it, and the system does not. It is drawn for the
        M samples of a period.
    real
        Whether `Excitation`, `Tone` and `Noise` give real signals.
    settle
        The samples that the system gets before the record starts. If it is given, a `Linear` system starts from rest
        at k = −settle. By default a `Linear` system has settled fully, and a callable gets M samples.

    Wherever a method takes a window, a whole number N stands for the standard window of N·M samples.
    """

    model: Model
    system: Linear | Static | Callable[[np.ndarray], np.ndarray] | None = None
    _: KW_ONLY
    excitation: Excitation | Source = field(default_factory=Excitation)
    disturbance: Any = 0
    noise: Noise | Source | None = None
    input_noise: Noise | Source | None = None
    real: bool = False
    settle: int | None = None

    def __post_init__(self) -> None:
        checks.check_model(self.model)
        check_one_path(self.model)
        for name, kinds, example in (
            ("system", (Linear, Static, type(None)), "Linear([1, 0.5]) or Static(np.tanh)"),
            ("excitation", (Excitation,), 'Excitation("multisine")'),
            ("noise", (Noise, type(None)), "Noise(0.01)"),
            ("input_noise", (Noise, type(None)), "Noise(0.01)"),
        ):
            part = getattr(self, name)
            if not isinstance(part, kinds) and not callable(part):
                raise ValueError(f"{name} must be a callable or something like {example}, got {part!r}")
        if self.system is None and self.input_noise is not None:
            raise ValueError("without a system there is no input to add input_noise to")
        if not callable(self.disturbance):
            samples = finite_array("disturbance", 0 if self.disturbance is None else self.disturbance)
            object.__setattr__(self, "disturbance", samples)
        if self.settle is not None:
            object.__setattr__(self, "settle", whole_number("settle", self.settle, minimum=0))
        # One draw from each described part shows whether it suits M and `real`. A user's callables are left alone.
        rng, M = np.random.default_rng(0), self.model.M
        for source in (self.excitation, self.noise, self.input_noise):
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
            return self.disturbance[np.arange(F) % len(self.disturbance)]
        u = returned("disturbance", self.disturbance(np.arange(F)), F)
        return u.real if self.real and isinstance(self.disturbance, Tone) else u

    def true_values(self, window: Any = 4) -> dict[str, np.ndarray]:
        """H and H_conj (2.25), U (2.29), u (2.19), Phi (2.39) and Psi (2.50), shaped as in a Result.

        They belong to the settled system and its true input, whatever `settle` and `input_noise` are. Raises
        `NoClosedForm`, a ValueError that gives the reason, where they cannot be computed.
        """
        return truth.true_values(self, self.window_samples(window))

    def expected_variances(self, L: int, window: Any = 4) -> dict[str, np.ndarray]:
        """The variances of the estimates in closed form, averaged over the excitation.

        With R complex Gaussian regressors of power S, Ĥ has the variance Φ/(S·(L − 1 − R)).

        Parameters
        ----------
        L
            The number of records.
        window
            A window, or the N of a standard window.

        Returns
        -------
        dict
            H, H_conj and U for a Gaussian excitation, and Phi and Psi if the noise is Gaussian too, shaped as in a
            Result. An element without a closed form is NaN, and one that cannot be determined is inf.

        Raises
        ------
        NoClosedForm
            Unless the system is `Linear`, settled and inside the model, with a described noise and a clean input.
        """
        return expected.variances(self, whole_number("L", L), self.window_samples(window))

    def cramer_rao_bound(self, L: int, window: Any = 4) -> dict[str, np.ndarray]:
        """The least variance of any unbiased estimator that works from one bin's windowed spectra, in Gaussian noise.

        For Ĥ it is Φ/(S·L), with S the power of the excitation. An estimator that takes H for smooth, or that averages
        the N periods of a record, knows more and can do better.

        Parameters
        ----------
        L
            The number of records.
        window
            A window, or the N of a standard window.

        Returns
        -------
        dict
            As from `expected_variances`, but for a multisine as well.

        Raises
        ------
        NoClosedForm
            As `expected_variances` does, and for noise that is not Gaussian.
        """
        return expected.bounds(self, whole_number("L", L), self.window_samples(window))

    def simulate(self, L: int, window: Any = 4, seed: Seed = None) -> tuple[np.ndarray | None, np.ndarray]:
        """L records as long as the window: v as (L, M), or None without a system, and y as (L, F)."""
        L, F = whole_number("L", L), len(self.window_samples(window))
        if L * F > MAX_SAMPLES:
            raise ValueError(f"{L} records of {F} samples are past the limit of {MAX_SAMPLES}; measure() streams them")
        return self._records(_generator(seed), L, F)

    def measure(self, L: int, window: Any = 4, seed: Seed = None) -> Result:
        """Simulate L records and estimate from them."""
        return self.accumulate(L, window, seed).result()

    def accumulate(self, L: int, window: Any = 4, seed: Seed = None, groups: int | None = None) -> Accumulator:
        """Stream L simulated records into a new accumulator, which keeps `groups` for robust error bars if asked to."""
        L, f = whole_number("L", L), self.window_samples(window)
        return self._fed(Accumulator(self.model, f, workers=1, groups=groups), L, seed)

    def _calls_per_record(self) -> bool:
        return any(map(callable, (self.system, self.excitation, self.noise, self.input_noise)))

    def _fed(self, empty: Accumulator, L: int, seed: Seed) -> Accumulator:
        """A copy of `empty` with L records. Unlike a new accumulator, it does not warn of its window again."""
        accumulator, rng, F = copy(empty), _generator(seed), len(empty.window)
        batch = max(1, BATCH_SAMPLES // F)
        for start in range(0, L, batch):
            accumulator.update(*self._records(rng, min(batch, L - start), F))
        return accumulator

    def _records(self, rng: np.random.Generator, L: int, F: int) -> tuple[np.ndarray | None, np.ndarray]:
        M, u = self.model.M, self.disturbance_samples(F)
        v = None if self.system is None else self._draw("excitation", rng, L, M)
        response = np.zeros((L, 1)) if v is None else self._response(v, F)
        noise = np.zeros((L, F)) if self.noise is None else self._draw("noise", rng, L, F)
        y = noise.astype(np.result_type(noise, response, u), order="C", copy=False)
        periods = y.reshape(L, -1, response.shape[1])  # a view
        periods += response[:, None]
        if u.any():
            y += u
        return v if self.input_noise is None else v + self._draw("input_noise", rng, L, M), y

    def _response(self, v: np.ndarray, F: int) -> np.ndarray:
        """The system's output over k = 0 … F − 1, or one period of it if whole periods make up the record."""
        system, M = self.system, self.model.M
        E = M if self.settle is None else self.settle
        if isinstance(system, Linear) and self.settle is not None:
            return system.respond_from_rest(periodic_extension(v, F, E), -E)[:, E:]
        if isinstance(system, Linear | Static):
            return periodic_extension(system.respond(v), F) if F % M else system.respond(v)
        assert system is not None
        return np.array([returned("system", system(periodic_extension(x, F, E)), E + F)[E:] for x in v])

    def _draw(self, name: str, rng: np.random.Generator, L: int, length: int) -> np.ndarray:
        source = getattr(self, name)
        if isinstance(source, Excitation | Noise):
            return source.draw(rng, L, length, self.real)
        return np.array([returned(name, source(rng, length), length) for _ in range(L)])


def _generator(seed: Seed) -> np.random.Generator:
    if seed is not None and not isinstance(seed, np.random.SeedSequence | np.random.Generator):
        seed = whole_number("seed", seed, minimum=0)
    return np.random.default_rng(seed)
