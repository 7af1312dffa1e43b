"""The description of a simulated measurement, and drawing records from it."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rkm_ref.common import checks
from rkm_ref.excitation import MAX_SAMPLES
from rkm_ref.fast.accumulator import Accumulator
from rkm_ref.fast.windows import design_window
from rkm_ref.model import Model, whole_number
from rkm_ref.result import Result
from rkm_ref.study import channels, expected, records, truth
from rkm_ref.study.arguments import returned
from rkm_ref.study.records import Seed
from rkm_ref.study.signals import Excitation, Noise, Tone, correlation_matrix
from rkm_ref.study.systems import Linear, Static

Source = Callable[[np.random.Generator, int], np.ndarray]


@dataclass(frozen=True, eq=False)
class Experiment:
    """y = system(v) + disturbance + noise, and the model that it is measured with.

    Wherever a method takes a window, a whole number N stands for the standard window of N·M samples. A callable
    that stands for several channels takes and returns a row for each.

    Parameters
    ----------
    model
        It need not fit the system.
    system
        `Linear`, `Static`, or any callable that maps the samples of one record, k = −settle … F − 1, to as many output
        samples. None measures the disturbance and the noise without an excitation (chapter 5). With several channels,
        a list with a row for each output, which holds a `Linear`, a `Static` or None for each input.
    excitation
        `Excitation`, or a callable (generator, M) that returns one period.
    disturbance
        `Tone`, a callable of the array of times k, or one period of samples from k = 0; a number is a constant. With
        several outputs, a list holds one of these for each.
    noise
        `Noise`, or a callable (generator, samples) that returns the noise of one record. A list holds one of these,
        or None, for each output.
    input_noise
        The same for noise in the measurement of v: the estimator sees it, and the system does not. It is drawn for the
        M samples of a period.
    real
        Whether `Excitation`, `Tone` and `Noise` give real signals.
    settle
        The samples that the system gets before the record starts. If it is given, a `Linear` system starts from rest
        at k = −settle. By default a `Linear` system has settled fully, and a callable gets M samples.
    reference
        Whether v is a reference, and the last output the measured input of a plant. A study then follows the plant as
        well, which is `Result.ratio` of each other output over the last.
    """

    model: Model
    system: Linear | Static | Callable[[np.ndarray], np.ndarray] | Sequence[Any] | None = None
    _: KW_ONLY
    excitation: Excitation | Source = field(default_factory=Excitation)
    disturbance: Any = 0
    noise: Noise | Source | Sequence[Noise | Source | None] | None = None
    input_noise: Noise | Source | Sequence[Noise | Source | None] | None = None
    real: bool = False
    settle: int | None = None
    reference: bool = False

    def __post_init__(self) -> None:
        checks.check_model(model := self.model)
        if not isinstance(self.excitation, Excitation) and not callable(self.excitation):
            raise ValueError(
                f'excitation must be a callable or something like Excitation("multisine"), got {self.excitation!r}'
            )
        checked = {
            "system": channels.checked_system(self.system, model),
            "noise": channels.checked_noise("noise", self.noise, model.outputs),
            "input_noise": channels.checked_noise("input_noise", self.input_noise, model.inputs),
            "disturbance": channels.checked_disturbance(self.disturbance, model.outputs),
            "settle": None if self.settle is None else whole_number("settle", self.settle, minimum=0),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.system is None and (self.input_noise is not None or self.reference or model.inputs > 1):
            raise ValueError("without a system there is no input, so leave out input_noise, reference and inputs")
        if self.reference:
            channels.check_reference(model)
        # One draw from each described part shows whether it suits M and `real`. A user's callables are left alone.
        rng = np.random.default_rng(0)
        for source in channels.parts_of(self.excitation, self.noise, self.input_noise):
            if isinstance(source, Excitation | Noise):
                source.draw(rng, 1, model.M, self.real)
        for path in self.paths().values():
            if isinstance(path, Linear):
                path.transfer_functions(model.M)

    def paths(self) -> dict[tuple[int, int], Linear | Static]:
        """The described systems by output and input. A callable has none.

        :meta private:
        """
        if isinstance(self.system, tuple):
            return {(a, i): path for a, row in enumerate(self.system) for i, path in enumerate(row) if path is not None}
        return {(0, 0): self.system} if isinstance(self.system, Linear | Static) else {}

    def noises(self) -> list[tuple[Any, np.ndarray]]:
        """The independent noises, each with its covariance between the outputs, (outputs, outputs).

        :meta private:
        """
        outputs = self.model.outputs
        if isinstance(self.noise, tuple):
            alone = map(np.diag, np.eye(outputs))
            return [(noise, matrix) for noise, matrix in zip(self.noise, alone, strict=True) if noise is not None]
        correlation = self.noise.correlation if isinstance(self.noise, Noise) else 0
        return [] if self.noise is None else [(self.noise, correlation_matrix(correlation, outputs))]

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
        """(F, outputs): the disturbance that is added at k = 0 … F − 1.

        :meta private:
        """

        def samples(part: Any) -> np.ndarray:
            if not callable(part):
                return part[np.arange(F) % len(part)]
            u = returned("disturbance", part(np.arange(F)), F)
            return u.real if self.real and isinstance(part, Tone) else u

        if isinstance(self.disturbance, tuple):
            return np.transpose([samples(part) for part in self.disturbance])
        return np.tile(samples(self.disturbance)[:, None], self.model.outputs)

    def true_values(self, window: ArrayLike = 4) -> dict[str, np.ndarray]:
        """H and H_conj (2.25), U (2.29), u (2.19), Phi (2.39) and Psi (2.50), shaped as in a Result.

        They belong to the settled system and its true input, whatever `settle` and `input_noise` are. With shifts,
        Phi_noise is the added noise under one window, and Phi_distortion is what the model leaves of the response.

        Parameters
        ----------
        window
            A window, or the N of a standard window.

        Returns
        -------
        dict
            Arrays by the names of the model's quantities, and with a reference as plant.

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
            Unless every path is `Linear`, settled and inside the model, with a described noise and a clean input.
        """
        return expected.variances(self, whole_number("L", L), self.window_samples(window))

    def cramer_rao_bound(self, L: int, window: ArrayLike = 4) -> dict[str, np.ndarray]:
        """The least variance of any unbiased estimator that works from one bin's windowed spectra, in Gaussian noise.

        For Ĥ it is Φ/(S·L), with S the power of the excitation. An estimator that takes H for smooth, or that averages
        the N periods of a record, knows more and can do better. With shifts, Φ is Phi_residual.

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
        """Draw records as long as the window and its shifts.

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
            (L, M) as it is measured, or (L, inputs, M); None without a system.
        y : numpy.ndarray
            (L, samples), or (L, outputs, samples).
        """
        L, F = whole_number("L", L), len(self.window_samples(window))
        if L * (size := self.model.record_length(F) * self.model.outputs) > MAX_SAMPLES:
            raise ValueError(
                f"{L} records of {size} samples are past the limit of {MAX_SAMPLES}; measure() streams them"
            )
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
