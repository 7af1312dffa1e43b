"""Which checks run on each channel of a recording, and which of their findings are told."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from rkm_ref.recording import checks, timing_checks
from rkm_ref.recording.findings import Finding, format_records, parse_records
from rkm_ref.recording.measured import Noise
from rkm_ref.recording.planning import Options
from rkm_ref.recording.regression import Fit
from rkm_ref.recording.residuals import Residuals
from rkm_ref.recording.watches import OutputWatch, Watches

TIMING = ("misaligned", "latency", "lost samples", "drift")


@dataclass(frozen=True)
class Examination:
    """A recording that has been fed: each output's fit on all inputs, and the watch on each channel.

    Where a method takes `counted`, that holds the M bins that count for each input.
    """

    fits: list[Fit]
    watches: Watches
    options: Options
    referenced: bool

    def noise_of(self, index: int, band: np.ndarray) -> Noise | None:
        """The noise of one input. Stop if that is all by which its records differ."""
        watch, fit = self.watches.inputs[index], self.fits[0]

        def is_excitation(weak: np.ndarray) -> bool:
            """The response tells, if the records differ. One excitation explains its own distortion; then the user."""
            if watch.noise.repeated:
                return self.options.band is not None and bool((weak & band).any())
            return checks.input_explains(self.fits, index, weak)

        model, foreign = fit.spectra.model, np.zeros(watch.cut.M)
        for other, share in zip(self.watches.inputs, fit.spectra.in_all_bins(fit.mixing[index]), strict=True):
            if other is not watch:
                foreign += share * other.noise.passed_on(model)
        noise = watch.noise.assess(model, fit.spectra.in_all_bins(fit.own[index]), foreign, is_excitation)
        checks.refuse_repeated(self.fits, index, watch, noise)
        return noise

    def explained(self, counted: list[np.ndarray]) -> list[float]:
        """The share of each output that the inputs explain. Empty if no ordinary bin counts."""
        return [fit.explained(bins) for fit in self.fits if (bins := _fitted(fit, counted)).any()]

    def of_spectrum(self) -> tuple[Finding, ...]:
        """The findings without an excitation."""
        findings = []
        for fit, watch in zip(self.fits, self.watches.outputs, strict=True):
            findings.append(checks.clipped_output(fit, watch, []))
            bad = checks.outlying_records(fit, Residuals(fit, fit.excited), watch)
            if bad.any():
                findings.append(checks.outliers(watch.cut, bad))
        return self._told(findings)

    def of_system(self, noises: list[Noise | None], counted: list[np.ndarray]) -> tuple[Finding, ...]:
        """The findings, without those that merely follow from another."""
        cut, sources = self.watches.cut, self.watches.inputs
        broken = (watch.not_repeating() for watch in sources if watch.repeats.broken)
        if wrong_cut := timing_checks.silence(cut, sources) or next(filter(None, broken), None):
            return (wrong_cut,)
        findings = []
        for index, watch in enumerate(sources):
            if self.referenced:  # its noise does not bias the plant
                findings.append(watch.not_repeating())
            elif not cut.averaged:
                findings.append(checks.noisy_excitation(self.fits[0], index, watch, noises[index], counted[index]))
            findings.append(checks.false_distortion(self.fits, index, watch, noises[index]))
            findings.append(checks.clipped_input(watch))
        for fit, output in zip(self.fits, self.watches.outputs, strict=True):
            findings.append(checks.clipped_output(fit, output, sources))
            findings += self._of_output(fit, output, _fitted(fit, counted))
        return self._told(findings)

    def _of_output(self, fit: Fit, watch: OutputWatch, bins: np.ndarray) -> Iterable[Finding | None]:
        model, left = fit.spectra.model, Residuals(fit, bins)
        bad = checks.outlying_records(fit, left, watch)
        explained = not bins.any() or fit.lines < model.K_H or checks.explains(fit, bins)

        if bins.any() and (wrong_timing := timing_checks.timing(fit, left, bad, explained)):
            return wrong_timing
        if not explained and not (bad.any() and checks.explains(Fit(fit.spectra, ~bad), bins)):
            return [checks.unexplained(watch.cut)]
        if bad.any():
            # A transient in the first record alone is that of switching on.
            unsettled = watch.unsettled(model) if bad[0] and bad.sum() == 1 else None
            outliers = checks.outliers(watch.cut, bad)
            return [replace(unsettled, mend=outliers.mend, records=outliers.records) if unsettled else outliers]
        if all(source.noise.repeated for source in self.watches.inputs):  # it explains all that repeats with it
            return [watch.unsettled(model)]
        mirrored = checks.mirrored_response(fit, fit.spectra.ordinary)
        return [
            watch.unsettled(model),
            checks.response_under_rank_tol(fit),
            mirrored or checks.other_input(fit, watch, bins),
        ]

    def _told(self, found: list[Finding | None]) -> tuple[Finding, ...]:
        """With several channels, the advice has to suit them all, and what they have in common is told once."""
        findings = [finding for finding in found if finding]
        if not self.fits[0].spectra.model.several_channels:
            return tuple(findings)
        alike: dict[tuple, list[Finding]] = {}
        for finding in map(self._within_reach, self._with_common_records(findings)):
            # Without a common mend, each channel has to be named.
            advice = tuple(finding.options) or finding.message
            alike.setdefault((finding.kind, finding.records, advice), []).append(finding)
        return tuple(map(_as_one, alike.values()))

    def _with_common_records(self, findings: list[Finding]) -> list[Finding]:
        """Each finding that chooses records chooses those to which no other objects."""
        kept = self.watches.cut.records
        count = kept[-1] + 1
        for finding in findings:
            if "records" in finding.mend:
                kept = np.intersect1d(kept, parse_records(finding.mend["records"], count))
        if not len(kept):
            return findings
        common = {"records": format_records(kept)}
        return [replace(one, mend=one.mend | common) if "records" in one.mend else one for one in findings]

    def _within_reach(self, finding: Finding) -> Finding:
        """Take back advice that cannot help."""
        if finding.kind == "conjugate" and self.referenced:
            return replace(finding, message=f"{finding.message} --reference cannot allow for it.", mend={})
        followed = all(getattr(self.options, name, None) == value for name, value in finding.mend.items())
        if finding.kind in TIMING and followed and len(self.fits) > 1:
            reason = "All outputs are cut at the same places. Measure this one alone, or play with a longer --settle."
            return replace(finding, message=f"{finding.message} {reason}", mend={})
        return finding


def _as_one(findings: list[Finding]) -> Finding:
    first, more = findings[0], len(findings) - 1
    if not more:
        return first
    others = "1 more channel shows" if more == 1 else f"{more} more channels show"
    return replace(first, message=f"{first.message} {others} the like.")


def _fitted(fit: Fit, counted: list[np.ndarray]) -> np.ndarray:
    """The bins of the fit in which an input is excited, and counts."""
    return np.any(fit.driven & np.array(counted)[:, fit.spectra.bins], axis=0)
