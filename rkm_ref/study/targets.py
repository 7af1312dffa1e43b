"""What a study compares its estimates with: true values that are given, computed, or measured by a pilot."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from rkm_ref.common import checks
from rkm_ref.fast.accumulator import Accumulator
from rkm_ref.result import Result
from rkm_ref.study import truth
from rkm_ref.study.arguments import finite_array, shaped
from rkm_ref.study.experiment import Experiment
from rkm_ref.study.settling import faultless
from rkm_ref.study.signals import Noise
from rkm_ref.study.trials import estimates_of, stream

Arrays = dict[str, np.ndarray]
Pilot = Callable[[Experiment, Accumulator], Result]


class Target(NamedTuple):
    """True values by quantity; their variances, 0 unless they were measured; and the noise's own spectrum if known."""

    true: Arrays
    variance: Arrays
    own_spectrum: np.ndarray | None


class Source:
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
        self.given = {label: _given_values(true, form, derived) for label, form in forms.items()}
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
        found = estimates_of(_exact(base, given), self.derived)
        true = {name: given.get(name, q.value) for name, q in found.items()}
        variance = {name: np.zeros(value.shape) for name, value in true.items()}
        if self.computed is None:
            variance |= {name: q.var for name, q in found.items() if name not in given}
        return Target(true, variance, self._own_spectrum(true["Phi"], form.window, measure, "Phi" in given))

    def _own_spectrum(self, Phi: np.ndarray, f: np.ndarray, measure: Pilot, given: bool) -> np.ndarray | None:
        """Φ(μ, μ) with the noise's own spectrum in the place of what the window f makes of it."""
        experiment, noise = self.experiment, self.experiment.noise
        if given:  # which of the two the user has given is unknown
            return None
        if isinstance(noise, Noise):
            windowed = truth.noise_spectra(noise, f, experiment.model, experiment.real)[0]
            return (Phi - windowed)[:, 0].real + noise.spectrum(experiment.model.M)
        if self._needs_second_pilot(f):
            standard = Accumulator(experiment.model, experiment.window_samples(4), workers=1)
            return measure(experiment, standard).Phi.value[:, 0].real
        return None

    def _needs_second_pilot(self, f: np.ndarray) -> bool:
        """The spectrum of a callable's noise is unknown. Where f breaks (I-2.20), a standard window shows it better."""
        experiment = self.experiment
        may_hide_noise = callable(experiment.noise) or (experiment.noise is None and callable(experiment.system))
        if not may_hide_noise or any("Phi" in given for given in self.given.values()):
            return False
        return checks.window_errors(f, experiment.model.M)[1] > checks.WINDOW_TOLERANCE


def _given_values(true: Mapping[str, Any] | None, form: Result, derived: bool) -> Arrays:
    """The user's true values, in the shapes of the estimates. One number stands for all elements."""
    if true is None:
        return {}
    if not isinstance(true, Mapping):
        raise ValueError(f'true must be a dictionary such as {{"H": array}}, got {type(true).__name__}')
    shapes = {name: estimate.value.shape for name, estimate in estimates_of(form, derived).items()}
    if unknown := true.keys() - shapes.keys():
        raise ValueError(f"true holds {', '.join(map(repr, unknown))}, but the study has only {', '.join(shapes)}")
    given = {}
    for name, value in true.items():
        array = finite_array(f"true[{name!r}]", value, most_dimensions=2).astype(complex)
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
