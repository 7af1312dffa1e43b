"""The whole way from an open recording to a result that has been examined."""

import warnings
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from rkm_ref.common.bins import side_lines
from rkm_ref.io.recording import checks, timing_checks
from rkm_ref.io.recording.diagnostics import Watches
from rkm_ref.io.recording.findings import Finding
from rkm_ref.io.recording.measured import Noise
from rkm_ref.io.recording.recording import Progress, Recording
from rkm_ref.io.recording.regression import Fit, Spectra
from rkm_ref.io.recording.residuals import Residuals
from rkm_ref.result import Result

if TYPE_CHECKING:
    from rkm_ref.fast.accumulator import Accumulator


@dataclass(frozen=True, eq=False)
class Measurement:
    """What `measure` returns.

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
    """

    result: Result
    findings: tuple[Finding, ...]
    explained: float | None
    counted: np.ndarray
    excitation_noise: float | None = None
    bias: np.ndarray | None = None
    notes: tuple[str, ...] = ()

    def describe(self) -> dict[str, list[str]]:
        """Say what the examination found out, apart from the findings.

        Returns
        -------
        dict
            Lines of text under their headings.
        """
        sections = {}
        if self.explained is not None:
            sections["Explained"] = [f"{_percent(self.explained)} of the response's power in the excited bins"]
        if self.notes:
            sections["Bins"] = list(self.notes)
        return sections

    def restrict(self, result: Result) -> Result:
        """Leave the bins that do not count out of another result of the same records.

        Parameters
        ----------
        result
            Such as one with other error bars.

        Returns
        -------
        Result
            With H = 0 and an infinite variance wherever its input bin does not count.
        """
        return _restricted(replace(result, fs=self.result.fs), self.counted)


def measure(
    recording: Recording, accumulator: "Accumulator", progress: Progress | None = None, *, warn: bool = True
) -> Measurement:
    """Feed a recording to an accumulator, and examine it for all that would make the result wrong.

    This is what `rkm estimate` does. A long recording is read twice, and more often if its timing is in doubt.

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

    Returns
    -------
    Measurement
        The result, and the findings with the arguments that mend them.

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
    cut, model = recording._cut, accumulator.model
    watches = Watches(cut, thorough=True)
    fit = Fit(Spectra(cut, model, accumulator.window, recording._stream(accumulator, watches, progress)))
    result = replace(accumulator.result(), fs=recording.fs)
    if cut.v is None:
        measurement = Measurement(result, _examine_spectrum(fit, watches), None, np.ones(cut.M, bool))
    else:
        measurement = _measure_system(recording, result, fit, watches)
    if warn:
        for finding in measurement.findings:
            warnings.warn(str(finding), stacklevel=2)
    return measurement


def _measure_system(recording: Recording, result: Result, fit: Fit, watches: Watches) -> Measurement:
    cut = watches.cut

    def is_excitation(weak: np.ndarray) -> bool:
        """The response tells, if the records differ. One excitation explains its own distortion, so the user must."""
        if watches.noise.repeated:
            return recording._options.band is not None and bool((weak & recording._band).any())
        return checks.explains(fit, _fitted(fit, weak))

    noise = watches.noise.assess(result.model, is_excitation)
    checks.refuse_repeated(fit, watches, noise)
    counted, notes = recording._band & cut.faithful_bins(), _left_out(recording)
    rms = bias = None
    if cut.averaged and noise is not None:
        counted &= noise.stands_out
        rms, bias = noise.rms, noise.bias(averaged=True)
    result = _restricted(result, counted)
    if cut.averaged:
        notes += _noise_notes(noise, result)
    bins = _fitted(fit, counted)
    explained = fit.explained(bins) if bins.any() else None
    return Measurement(result, _examine(fit, watches, noise, counted), explained, counted, rms, bias, tuple(notes))


def _percent(share: float) -> str:
    """With enough digits to show what is missing from 100 %."""
    return f"{100 * share:.{min(8, max(1, int(-np.log10(max(1 - share, 1e-12)))))}f} %"


def _left_out(recording: Recording) -> list[str]:
    reasons = {
        "lie outside the band": recording._band,
        "lie too near fs/2 to be shifted by a fraction of a sample": recording._cut.faithful_bins(),
    }
    return [f"left out of H: {np.sum(~kept)} that {reason}" for reason, kept in reasons.items() if not kept.all()]


def _noise_notes(noise: Noise | None, result: Result) -> list[str]:
    if noise is None:
        return [
            "the excitation's noise, and so the bias of H, is unknown: it has one period per record and no floor",
            "use --band to say which bins count",
        ]
    assert result.H is not None
    bias = noise.bias(averaged=True)[np.isfinite(result.H.var).any(axis=1)]
    return [
        f"the excitation has noise of {noise.rms:.3g} rms, from {noise.source}",
        f"left out of H: {np.sum(~noise.stands_out)} that do not stand out of its noise and distortion",
        f"remaining bias: |H| is too low by {100 * np.median(bias):.2g} % (median), {100 * bias.max():.2g} % at most",
    ]


def _fitted(fit: Fit, counted: np.ndarray) -> np.ndarray:
    """The bins of the fit that are excited, and count."""
    return fit.excited & counted[fit.spectra.bins]


def _examine_spectrum(fit: Fit, watches: Watches) -> tuple[Finding, ...]:
    findings = checks.clipping(fit, watches)
    bad = checks.outlying_records(fit, Residuals(fit, fit.excited), watches)
    if bad.any():
        findings.append(checks.outliers(watches.cut, bad))
    return tuple(findings)


def _examine(fit: Fit, watches: Watches, noise: Noise | None, counted: np.ndarray) -> tuple[Finding, ...]:
    """The findings, without those that merely follow from another."""
    cut, bins = watches.cut, _fitted(fit, counted)
    silence = timing_checks.silence(watches)
    if wrong_cut := silence or (watches.not_repeating() if watches.repeats.broken else None):
        return (wrong_cut,)
    findings = [] if cut.averaged else [checks.noisy_excitation(fit, watches, noise, counted)]
    findings += checks.clipping(fit, watches)
    left = Residuals(fit, bins)
    bad = checks.outlying_records(fit, left, watches)
    explained = not bins.any() or fit.lines < fit.spectra.model.K_H or checks.explains(fit, bins)

    if bins.any() and (wrong_timing := timing_checks.timing(fit, left, bad, explained)):
        findings += wrong_timing
    elif not explained and not (bad.any() and checks.explains(Fit(fit.spectra, ~bad), bins)):
        findings.append(checks.unexplained(cut))
    elif bad.any():
        # A transient in the first record alone is that of switching on.
        unsettled = watches.unsettled() if bad[0] and bad.sum() == 1 else None
        outliers = checks.outliers(cut, bad)
        findings.append(replace(unsettled, mend=outliers.mend, records=outliers.records) if unsettled else outliers)
    else:
        findings.append(watches.unsettled())
        if not watches.noise.repeated:  # one excitation explains all that repeats with it
            mirrored = checks.mirrored_response(fit, fit.spectra.ordinary)
            findings += [checks.response_under_rank_tol(fit), mirrored or checks.other_input(fit, watches, bins)]
    return tuple(filter(None, findings))


def _restricted(result: Result, counted: np.ndarray) -> Result:
    """Mark elements of H as undetermined after the fit. Left out before it, their response would count as noise."""
    if counted.all():
        return result
    model, M = result.model, result.model.M
    inputs = side_lines(M, model.K_H)
    kept = {"H": counted[inputs], "H_conj": counted[-inputs % M]}
    changes = {}
    for name, keep in kept.items():
        if (estimate := getattr(result, name)) is not None:
            value, cov = np.where(keep, estimate.value, 0), np.where(keep, estimate.cov, 0)
            changes[name] = replace(estimate, value=value, var=np.where(keep, estimate.var, np.inf), cov=cov)
    if all(np.isinf(estimate.var).all() for estimate in changes.values()):
        raise ValueError(
            "no element of H can be determined: no excited bin lies within --band and, with --measured, stands out "
            "of the excitation's noise."
        )
    elements = np.hstack([kept[name] for name in changes])
    rows = side_lines(M, model.K_Phi)[: M // model.K_H]
    columns = elements[: M // model.K_H, None, None, :]
    gain = result.gain * (elements[rows][..., None] & columns)
    pseudo_gain = result.pseudo_gain * (elements[-rows % M][..., None] & columns)
    coherence = None if result.coherence is None else result.coherence * elements.any(axis=1)
    return replace(result, coherence=coherence, gain=gain, pseudo_gain=pseudo_gain, **changes)
