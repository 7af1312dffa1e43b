"""What a study compares its estimates with: true values that are given, computed, or measured by a pilot."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from rkm_ref.common import checks
from rkm_ref.fast.accumulator import Accumulator
from rkm_ref.result import Result
from rkm_ref.result.quantities import NOISE_PARTS
from rkm_ref.study import truth
from rkm_ref.study.arguments import finite_array, shaped
from rkm_ref.study.experiment import Experiment
from rkm_ref.study.quantities import estimates_of, powers
from rkm_ref.study.settling import faultless
from rkm_ref.study.signals import Noise
from rkm_ref.study.trials import stream

Arrays = dict[str, np.ndarray]
Pilot = Callable[[Experiment, Accumulator], Result]


class Target(NamedTuple):
    """True values by quantity, and their variances, which are 0 unless they were measured.

    `unwindowed` holds Phi, and with shifts Phi_noise, with the noise's own spectrum on the main line in the place of
    what the window makes of it. It is empty if that is unknown.
    """

    true: Arrays
    variance: Arrays
    unwindowed: Arrays

    @property
    def own_spectrum(self) -> np.ndarray | None:
        """The powers in the unwindowed Φ: (M,), or (M, outputs) with several channels."""
        if (Phi := self.unwindowed.get("Phi")) is None:
            return None
        return Phi[powers(Phi.shape)].real.reshape(Phi.shape[: Phi.ndim // 2])


class TrueValues:
    """Where the true values for each window come from. `forms` holds one measurement with each window, by label.

    Attributes
    ----------
    description
        That in a sentence or two.
    records
        How many records the pilots will take.
    """

    def __init__(
        self,
        experiment: Experiment,
        forms: Mapping[str, Result],
        true: Mapping[str, Any] | None,
        derived: bool,
        pilot: int,
        seed: int,
    ) -> None:
        self.experiment, self.forms, self.derived = experiment, forms, derived
        self.given = {label: _given_values(true, form, derived, experiment.reference) for label, form in forms.items()}
        self.computed: dict[str, Arrays] | None = None
        self.records, form = 0, next(iter(forms.values()))
        subject = f"True values of {', '.join(true)} given, the others" if true else "True values"
        if true and form.quantities().keys() <= true.keys():
            self.computed, self.description = self.given, "True values given."
            return
        try:
            self.computed = {label: truth.true_values(experiment, form.window) for label, form in forms.items()}
            self.description = f"{subject} computed."
        except truth.NoClosedForm as reason:
            self.experiment, remark = faultless(experiment, len(form.window), stream(seed, 0, 0))
            self.description = f"{subject} measured with L = {pilot}: {reason}.{remark}"
            self.records = pilot * sum(1 + self._needs_second_pilot(form.window) for form in forms.values())

    def target(self, label: str, empty: Accumulator, measure: Pilot) -> Target:
        """For one window. The sequences follow from the spectra, as their estimates do."""
        form, given = self.forms[label], self.given[label]
        base = measure(self.experiment, empty) if self.computed is None else _exact(form, self.computed[label])
        base, reference = _exact(base, given), self.experiment.reference
        found = estimates_of(base, self.derived, reference)
        true = {name: q.value for name, q in found.items()}
        if (
            self.derived and base.model.shifts > 1
        ):  # the correlation is that of Φ, whatever the shifts make of its parts
            no_parts: dict[str, Any] = dict.fromkeys(NOISE_PARTS)
            whole = replace(base, model=replace(base.model, shifts=1, spacing=1), **no_parts)
            true |= {name: q.value for name, q in estimates_of(whole, True, False).items() if name in ("phi", "psi")}
        true |= given
        variance = {name: np.zeros(value.shape) for name, value in true.items()}
        if self.computed is None:
            variance |= {name: q.var for name, q in found.items() if name not in given}
        if "Phi" in given:  # whether the user has given it with or without the window is unknown
            return Target(true, variance, {})
        return Target(true, variance, self._unwindowed(true, form.window, measure))

    def _unwindowed(self, true: Arrays, f: np.ndarray, measure: Pilot) -> Arrays:
        experiment, model, noises = self.experiment, self.experiment.model, self.experiment.noises()
        if noises and all(isinstance(noise, Noise) for noise, _ in noises):
            windowed = np.mean([truth.output_noise(experiment, copy)[0] for copy in truth.shifted_windows(f, model)], 0)
            change = np.zeros_like(windowed)
            change[..., 0] = sum(noise.spectrum(model.M)[:, None, None] * matrix for noise, matrix in noises)
            change[..., 0] -= windowed[..., 0]
            return {
                name: true[name] + change.reshape(true[name].shape) for name in ("Phi", "Phi_noise") if name in true
            }
        if self._needs_second_pilot(f):
            return {"Phi": measure(experiment, Accumulator(model, experiment.window_samples(4), workers=1)).Phi.value}
        return {}

    def _needs_second_pilot(self, f: np.ndarray) -> bool:
        """The spectrum of a callable's noise is unknown. Where f breaks (I-2.20), a standard window shows it better."""
        experiment = self.experiment
        noises = [noise for noise, _ in experiment.noises()]
        may_hide_noise = any(map(callable, noises)) or (not noises and callable(experiment.system))
        if not may_hide_noise or any("Phi" in given for given in self.given.values()):
            return False
        return checks.window_errors(f, experiment.model.M)[1] > checks.WINDOW_TOLERANCE


def _given_values(true: Mapping[str, Any] | None, form: Result, derived: bool, reference: bool) -> Arrays:
    """The user's true values, in the shapes of the estimates. One number stands for all elements."""
    if true is None:
        return {}
    if not isinstance(true, Mapping):
        raise ValueError(f'true must be a dictionary such as {{"H": array}}, got {type(true).__name__}')
    shapes = {name: estimate.value.shape for name, estimate in estimates_of(form, derived, reference).items()}
    if unknown := true.keys() - shapes.keys():
        raise ValueError(f"true holds {', '.join(map(repr, unknown))}, but the study has only {', '.join(shapes)}")
    given = {}
    for name, value in true.items():
        array = finite_array(f"true[{name!r}]", value, most_dimensions=4).astype(complex)
        given[name] = shaped(f"true[{name!r}]", array if np.ndim(value) else np.full(shapes[name], array), shapes[name])
    return given


def _exact(result: Result, values: Arrays) -> Result:
    """The result with these values in the place of its own, and no variance in them."""
    changes: dict[str, Any] = {
        name: replace(q, value=values[name], var=np.zeros_like(q.var))
        for name, q in result.quantities().items()
        if name in values
    }
    return replace(result, **changes)
