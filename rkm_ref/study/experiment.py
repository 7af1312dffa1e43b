"""The description of a simulated measurement, and drawing records from it."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rkm_ref.analysis.paths import check_one_path
from rkm_ref.common import checks
from rkm_ref.excitation import MAX_SAMPLES
from rkm_ref.fast.accumulator import Accumulator
from rkm_ref.fast.windows import design_window
from rkm_ref.model import Model, whole_number
from rkm_ref.result import Result
from rkm_ref.study import expected, records, truth
from rkm_ref.study.arguments import finite_array, returned
from rkm_ref.study.records import Seed
from rkm_ref.study.signals import Excitation, Noise, Tone
from rkm_ref.study.systems import Linear, Static

Source = Callable[[np.random.Generator, int], np.ndarray]


@dataclass(frozen=True, eq=False)
class Experiment:
    """y = system(v) + disturbance + noise, and the model that it is measured with.

    Wherever a method takes a window, a whole number N stands for the standard window of N·M samples.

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

    def window_samples(self, window: ArrayLike) -> np.ndarray:
        """The samples of a window, which must suit the model.

        :meta private:
        """
        if np.ndim(window) == 0:
            window = design_window(whole_number("a window's N", window), self.model.M)
        f = checks.as_window(window).astype(float)
        if self.system is not None:
            checks.check_window_sum(f, self.model.M)
        return f

    def disturbance_samples(self, F: int) -> np.ndarray:
        """The disturbance that is added at k = 0 … F − 1.

        :meta private:
        """
        if not callable(self.disturbance):
            return self.disturbance[np.arange(F) % len(self.disturbance)]
        u = returned("disturbance", self.disturbance(np.arange(F)), F)
        return u.real if self.real and isinstance(self.disturbance, Tone) else u

    def true_values(self, window: ArrayLike = 4) -> dict[str, np.ndarray]:
        """H and H_conj (2.25), U (2.29), u (2.19), Phi (2.39) and Psi (2.50), shaped as in a Result.

        They belong to the settled system and its true input, whatever `settle` and `input_noise` are.

        Parameters
        ----------
        window
            A window, or the N of a standard window.

        Returns
        -------
        dict
            Arrays by the names of the model's quantities.

        Raises
        ------
        NoClosedForm
            A ValueError that gives the reason, where they cannot be computed.
        """
        return truth.true_values(self, self.window_samples(window))

    def expected_variances(self, L: int, window: ArrayLike = 4) -> dict[str, np.ndarray]:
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

    def cramer_rao_bound(self, L: int, window: ArrayLike = 4) -> dict[str, np.ndarray]:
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

    def simulate(self, L: int, window: ArrayLike = 4, seed: Seed = None) -> tuple[np.ndarray | None, np.ndarray]:
        """Draw records as long as the window.

        Parameters
        ----------
        L
            The number of records.
        window
            A window, or the N of a standard window.
        seed
            Fixes the records.

        Returns
        -------
        v : numpy.ndarray or None
            (L, M) as it is measured; None without a system.
        y : numpy.ndarray
            (L, F).
        """
        L, F = whole_number("L", L), len(self.window_samples(window))
        if L * F > MAX_SAMPLES:
            raise ValueError(f"{L} records of {F} samples are past the limit of {MAX_SAMPLES}; measure() streams them")
        return records.draw(self, records.generator(seed), L, F)

    def measure(self, L: int, window: ArrayLike = 4, seed: Seed = None) -> Result:
        """Simulate records and estimate from them.

        Parameters
        ----------
        L, window, seed
            As for `simulate`.

        Returns
        -------
        Result
            Of the experiment's model.
        """
        return self.accumulate(L, window, seed).result()

    def accumulate(self, L: int, window: ArrayLike = 4, seed: Seed = None, groups: int | None = None) -> Accumulator:
        """Stream simulated records into a new accumulator, a batch at a time.

        Parameters
        ----------
        L, window, seed
            As for `simulate`.
        groups
            As for `Accumulator`; robust error bars need them.

        Returns
        -------
        Accumulator
            With the L records.
        """
        L, f = whole_number("L", L), self.window_samples(window)
        return records.fed(self, Accumulator(self.model, f, workers=1, groups=groups), L, seed)
