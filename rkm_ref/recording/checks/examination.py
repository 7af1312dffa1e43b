"""The order in which the questions are asked. A finding that merely follows from another is held back."""

from dataclasses import replace

import numpy as np

from rkm_ref.recording.alignment.choice import Trial
from rkm_ref.recording.alignment.search import align, in_common
from rkm_ref.recording.chance import significant
from rkm_ref.recording.checks import excitation, model, records, timing
from rkm_ref.recording.checks.clipping import clipped
from rkm_ref.recording.checks.noise import InputNoise
from rkm_ref.recording.checks.watches import OutputWatch, Watches
from rkm_ref.recording.cutting import Cut
from rkm_ref.recording.findings import Finding, format_records, parse_records
from rkm_ref.recording.regression import Regression
from rkm_ref.recording.residuals import Residuals


def examine(
    fits: list[Regression], watches: Watches, noises: list[InputNoise | None], counted: np.ndarray, referenced: bool
) -> tuple[Finding, ...]:
    """The findings, from each output's fit on all inputs. `counted` holds the M bins that count for each input."""
    cut, sources, findings = watches.cut, watches.inputs, []
    if sources and (wrong_cut := excitation.misplaced(watches)):
        return _reported([wrong_cut], fits[0], referenced)
    outputs = [_Output(fit, watch, fit.counted(counted)) for fit, watch in zip(fits, watches.outputs, strict=True)]
    if outputs[0].explained:
        findings.append(model.swapped(cut))
    for index, watch in enumerate(sources):
        if referenced:  # its noise does not bias the plant
            findings.append(excitation.not_repeating(watch))
        elif not cut.averaged:
            findings.append(excitation.noisy_excitation(fits[0], index, watch, noises[index], counted[index]))
        findings.append(excitation.false_distortion(fits, index, watch, noises[index]))
        findings.append(None if watch.exact else clipped(watch.label, watch.clipping, cut))
    # An exact excitation that dwells at its limits makes a linear system do so too.
    dwells = any(v.exact and v.clipping.dwells() for v in sources)
    for one in outputs:
        if not (dwells and one.fit.explained(one.fit.excited) > 1 - excitation.NOTABLE_BIAS):
            findings.append(clipped(one.fit.cut.y.label, one.watch.clipping, cut))
    return _reported(findings + _of_outputs(cut, outputs), fits[0], referenced)


class _Output:
    """One output's fit in the bins that count, and what its single records show."""

    def __init__(self, fit: Regression, watch: OutputWatch, bins: np.ndarray) -> None:
        self.fit, self.watch, self.bins, self.left = fit, watch, bins, Residuals(fit, bins)
        self.bad = records.outlying_records(fit, self.left, watch)
        self.gained = records.with_gains(fit, self.left, bins)
        self.explained = not bins.any() or fit.lines < fit.model.K_H or fit.explains(bins)
        suspect = not self.explained or self.bad.any() or self.gained or significant(self.left.along_surprises)
        self.needs_search = bool(bins.any() and (suspect or timing.in_doubt(fit, self.left, bins)))

    def findings(self) -> list[Finding | None]:
        """What is wrong if the timing is right."""
        fit, bins, bad = self.fit, self.bins, self.bad
        rest, unsettled = Regression(fit.spectra, ~bad) if bad.any() else fit, records.unsettled(self.watch, fit.model)
        if self.gained and (not bad.any() or records.with_gains(rest, Residuals(rest, bins), bins)):
            return [records.gain_pattern(fit, self.gained, bins)]
        if not (self.explained or rest.explains(bins)):
            return [model.conjugate(fit) or model.unexplained(fit.cut)]
        if bad.any():
            outliers = records.outliers(fit.cut, bad)
            if unsettled and bad[0] and bad.sum() == 1:  # the transient of switching on
                return [replace(outliers, kind="unsettled", message=unsettled.message)]
            return [outliers]
        if fit.repeated.all():  # one excitation explains all that repeats with it
            return [unsettled or records.changing(fit, self.left, bins)]
        misfit = model.conjugate(fit) or model.other_input(fit, self.watch, bins)
        return [unsettled, model.under_rank_tol(fit), misfit or records.changing(fit, self.left, bins)]


def _of_outputs(cut: Cut, outputs: list[_Output]) -> list[Finding | None]:
    """A better cut for all outputs comes first, unless a gain per record explains more than it does."""
    window, searched = outputs[0].fit.spectra.window, any(one.needs_search for one in outputs)
    alignments = [align(one.fit.cut) if searched else None for one in outputs]
    if any(alignments):
        found = in_common(cut, list(filter(None, alignments)))
        trial, usual = Trial(cut, found, window), found.good & ~np.any([one.bad for one in outputs], axis=0)
        steps = trial.needed()
        if steps == {"delay"} and cut.L / 2 < usual.sum() < found.good.sum():  # it may just dodge a spike
            steps &= Trial(cut, replace(found, good=usual), window).needed()
        pairs = zip(outputs, trial.fits(steps) if steps else (), strict=False)
        if steps and not any(one.gained and records.fall(fit, one.gained, one.bins) > 1 for one, fit in pairs):
            return [*timing.findings(trial, steps, cut.y.label if len(outputs) == 1 else "the response")]
    findings: list[Finding | None] = []
    for one, own in zip(outputs, alignments, strict=True):
        alone = own and len(outputs) > 1 and not one.gained and timing.of_one_output(one.fit.cut, own, window)
        findings += alone or one.findings()
    return findings


def _reported(found: list[Finding | None], fit: Regression, referenced: bool) -> tuple[Finding, ...]:
    """The advice has to suit all channels and to lead to a result. What the channels share is said once."""
    findings, used, kept = list(filter(None, found)), fit.cut.records, np.ones(fit.cut.L, bool)
    for finding in findings:
        if "records" in finding.mend:
            kept &= np.isin(used, parse_records(finding.mend["records"], used[-1] + 1))
    alike: dict[tuple, list[Finding]] = {}
    for finding in findings:
        message, mend = finding.message, dict(finding.mend)
        if "records" in mend and records.enough(fit, kept):
            mend["records"] = format_records(used[kept])
        elif "records" in mend:
            message, mend = f"{message} Too few other records are left for a result.", {}
        elif "conjugate" in mend and referenced:
            message, mend = f"{message} --reference cannot allow for it.", {}
        finding = replace(finding, message=message, mend=mend)
        alike.setdefault((finding.kind, finding.records or tuple(finding.options) or message), []).append(finding)
    for same in alike.values():
        if len(same) > 1:
            same[0] = replace(same[0], message=f"{same[0].message} That holds for {len(same)} channels.")
    return tuple(same[0] for same in alike.values())
