"""The whole way from an open recording to a result that has been examined."""

import warnings
from dataclasses import dataclass, replace

import numpy as np

from rkm_ref.fast.accumulator import Accumulator
from rkm_ref.model import Model
from rkm_ref.recording.checks import excitation
from rkm_ref.recording.checks.examination import examine
from rkm_ref.recording.checks.noise import InputNoise, input_noise
from rkm_ref.recording.cutting import Progress, stacked
from rkm_ref.recording.findings import Finding
from rkm_ref.recording.plant import Plant
from rkm_ref.recording.recording import Recording
from rkm_ref.recording.regression import Regression
from rkm_ref.recording.spectra import Spectra
from rkm_ref.result import Result
from rkm_ref.result.restriction import restricted

# The limit on M·outputs·inputs², as each output has a regression of its own.
MAX_EXAMINED = 2**25


@dataclass(frozen=True, eq=False)
class Measurement:
    """What `measure` returns.

    With several outputs, `explained` is an array over them. With several inputs, `counted`, `excitation_noise` and
    `bias` end in an axis for them, and the last two are NaN for an input whose noise cannot be estimated.

    Attributes
    ----------
    result
        The estimates, with the recording's sample rate. H is undetermined in the bins that do not count.
    findings
        What went wrong. Empty for a healthy recording.
    explained
        The share of the response's power in the excited bins that the excitation explains, beyond what chance does.
        None without an excitation.
    counted
        (M,) False where the excitation lies outside the band, in its own noise, or too near fs/2 to be resampled.
    excitation_noise, bias
        With ``measured=True``, the rms noise of the excitation, and (M,) the share by which it still makes |H| too low
        if it does not reach the system. None if the noise cannot be estimated.
    notes
        Why bins do not count, and how large the bias is, in words.
    plant
        With a reference, the plant. `result` then holds the responses to the reference.
    """

    result: Result
    findings: tuple[Finding, ...]
    explained: float | np.ndarray | None
    counted: np.ndarray
    excitation_noise: float | np.ndarray | None = None
    bias: np.ndarray | None = None
    notes: tuple[str, ...] = ()
    plant: Plant | None = None

    def describe(self) -> dict[str, list[str]]:
        """Say what the examination found out, apart from the findings.

        Returns
        -------
        dict
            Lines of text under their headings.
        """
        sections = {}
        if self.explained is not None:
            shares = ", ".join(map(_percent, np.atleast_1d(self.explained)))
            whose = "the response's power" if self.result.model.outputs == 1 else "the outputs' powers"
            if self.plant:
                whose = "the powers of the response and of the plant's input"
            sections["Explained"] = [f"{shares} of {whose} in the excited bins"]
        if self.notes:
            sections["Bins"] = list(self.notes)
        return sections


def measure(
    recording: Recording,
    accumulator: Accumulator,
    progress: Progress | None = None,
    *,
    warn: bool = True,
    robust: bool = False,
) -> Measurement:
    """Feed a recording to an accumulator, and examine it for all that would make the result wrong.

    This is what `rkm estimate` does. A long recording is read twice, and more often if its timing is in doubt.
    With several outputs, the excitation is read again for each.

    Parameters
    ----------
    recording
        From `open_recording`.
    accumulator
        It gives the model and the window, and holds the records afterwards.
    progress
        Is called with the number of records after each block that is fed.
    warn
        Whether each finding is also issued as a warning.
    robust
        As for `Accumulator.result`. The band may then lie in a notch of the excitation, to measure the power there.

    Returns
    -------
    Measurement
        The result, and the findings with their remedies.

    Raises
    ------
    ValueError
        Where H would be meaningless, as when one measured excitation is repeated and the model has a disturbance.

    Examples
    --------
    >>> from rkm_ref import Accumulator, Model
    >>> from rkm_ref.io import open_recording
    >>> v = np.random.default_rng(0).normal(size=20 * 64)
    >>> with open_recording(v, np.roll(v, 100), M=64, F=64) as recording:
    ...     measurement = measure(recording, Accumulator(Model(64), np.ones(64)), warn=False)
    >>> print(*measurement.findings)
    the response is misaligned: it begins 100 samples later than where it is cut. Use --delay auto.
    """
    plan, cut, model = recording.plan, recording.plan.cut, accumulator.model
    if model.inputs > 1 and model.M * model.outputs * model.inputs**2 > MAX_EXAMINED:
        raise ValueError(
            f"M*outputs*inputs^2 = {model.M * model.outputs * model.inputs**2} is past the limit of {MAX_EXAMINED} for "
            "the examination. Measure fewer outputs at a time, or use Recording.feed."
        )
    watches, window = recording.watch(accumulator, thorough=True), _mean_window(model, accumulator.window)
    stream = watches.stream(accumulator, progress)
    first_output = stream if model.outputs == 1 else ((v, y[:, 0].real if cut.real else y[:, 0]) for v, y in stream)
    fits = [Regression(Spectra(watches.outputs[0].cut, model, window, first_output))]
    try:
        result = replace(accumulator.result(robust=robust), fs=recording.fs)
    except ValueError as error:
        if advice := excitation.shorter_records(fits[0], watches, error):
            raise ValueError(f"{error}. {advice}") from None
        raise
    fits += [Regression(Spectra(watch.cut, model, window)) for watch in watches.outputs[1:]]
    for index, watch in enumerate(watches.inputs):
        excitation.refuse_repeated(fits, index, watch)

    band = None if plan.options.band is None else plan.band
    noises = [input_noise(fits, index, watches.inputs, band) for index in range(len(cut.inputs))]
    left_out = {"lie outside the band": plan.band, "lie too near fs/2 to be resampled": cut.faithful_bins()}
    usable = plan.band & cut.faithful_bins()
    counted = np.array([usable & noise.stands_out if cut.averaged and noise else usable for noise in noises], bool)
    findings = examine(fits, watches, noises, counted.reshape(-1, cut.M), plan.referenced)
    measurement = Measurement(result, findings, None, np.ones(cut.M, bool))
    if cut.inputs:
        result = restricted(result, counted.T)
        if not (robust and band is not None) and all(np.isinf(H.var).all() for H in (result.H, result.H_conj) if H):
            raise ValueError(
                "no element of H can be determined: no excited bin lies within --band and, with --measured, stands "
                "out of the excitation's noise. For the power in a notch of the excitation, add --robust."
            )
        shares = [fit.explained(bins) for fit in fits if (bins := fit.counted(counted)).any()]
        notes = tuple(f"left out of H: {np.sum(~kept)} that {why}" for why, kept in left_out.items() if not kept.all())
        plant = Plant(result) if plan.referenced else None
        measurement = Measurement(result, findings, _per_channel(shares), stacked([*counted]), notes=notes, plant=plant)
    if cut.averaged:
        measurement = _with_noise(measurement, noises)
    for finding in findings if warn else ():
        warnings.warn(str(finding), stacklevel=2)
    return measurement


def _mean_window(model: Model, window: np.ndarray) -> np.ndarray:
    """The mean of the shifted windows, which is as long as a record."""
    mean = np.zeros(model.record_length(len(window)))
    for shift in range(model.shifts):
        mean[shift * model.spacing * model.M :][: len(window)] += window / model.shifts
    return mean


def _per_channel(figures: list[float]) -> float | np.ndarray | None:
    return np.array(figures) if len(figures) > 1 else figures[0] if figures else None


def _percent(share: float) -> str:
    """With enough digits to show what is missing from 100 %."""
    return f"{100 * share:.{min(8, max(1, int(-np.log10(max(1 - share, 1e-12)))))}f} %"


def _with_noise(measurement: Measurement, noises: list[InputNoise | None]) -> Measurement:
    """Add the noise of each measured input, and the bias that it leaves."""
    result, referenced, notes = measurement.result, bool(measurement.plant), list(measurement.notes)
    for index, noise in enumerate(noises):
        lines = _noise_notes(noise, result[0, index], referenced, alone=len(noises) == 1)
        notes += lines if len(noises) == 1 else [f"input {index + 1}: {line}" for line in lines]
    if not any(noises):
        return replace(measurement, notes=tuple(notes))
    rms = _per_channel([noise.rms if noise else np.nan for noise in noises])
    bias = stacked([noise.bias if noise else np.full(result.model.M, np.nan) for noise in noises])
    return replace(measurement, excitation_noise=rms, bias=None if referenced else bias, notes=tuple(notes))


def _noise_notes(noise: InputNoise | None, path: Result, referenced: bool, alone: bool) -> list[str]:
    if noise is None and referenced:
        return ["the reference's noise is unknown, and does not bias the plant"]
    if noise is None:
        return ["the excitation's noise, and so the bias of H, is unknown; use --band to say which bins count"]
    assert path.H is not None
    lines = [
        f"the {'reference' if referenced else 'excitation'} has noise of {noise.rms:.3g} rms, from {noise.source}",
        f"left out of H: {np.sum(~noise.stands_out)} that do not stand out of its noise and distortion",
    ]
    bias = noise.bias[np.isfinite(path.H.var).any(axis=1)]
    if referenced or not bias.size:
        return lines
    median = np.median(bias)
    lines.append(f"remaining bias: |H| is too low by {100 * median:.2g} % (median), {100 * bias.max():.2g} % at most")
    return [*lines, excitation.REFERENCE] if alone and median > excitation.NOTABLE_BIAS else lines
