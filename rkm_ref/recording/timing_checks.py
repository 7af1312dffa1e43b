"""Whether a recording's timing is wrong. Cheap signs decide whether to search, and only the search gives a finding."""

from dataclasses import replace

import numpy as np

from rkm_ref.io.readers.signals import BLOCK_SAMPLES
from rkm_ref.recording import checks
from rkm_ref.recording.alignment import Alignment, align, is_better
from rkm_ref.recording.cutting import Cut
from rkm_ref.recording.findings import Finding, format_records, name_records, numbers
from rkm_ref.recording.regression import Fit
from rkm_ref.recording.resampling import span
from rkm_ref.recording.residuals import Residuals
from rkm_ref.recording.searching import Matcher, clearest_input_first, sounding_part
from rkm_ref.recording.tracking import NOISE_SHARE, SIGNAL_SHARE
from rkm_ref.recording.watches import InputWatch

TRIED_RECORDS = 16
SHOWN_JUMPS = 5
ENOUGH_RECORDS = 8


def silence(cut: Cut, watches: list[InputWatch]) -> Finding | None:
    """Silence before a parallel excitation, which puts every record in the wrong place, or after it.

    It is looked for if the excitation does not repeat, or if either end of it is quiet.
    """
    if cut.v is None or cut.form != "parallel" or len(cut.v.shape) == 2 or cut.in_rows:
        return None
    if not any(watch.repeats.broken or _quiet_end(watch.cut, watch.noise.power) for watch in watches):
        return None
    start, end = sounding_part(cut)
    before = cut.start + cut.records[0] * cut.length < start
    after = cut.start + (cut.records[-1] + 1) * cut.length > end
    if not (before or after or (start and (start - cut.start) % cut.length)):
        return None
    where = f"its first record begins after {start} samples" if start else "it ends before the last record does"
    return Finding("silence", f"{cut.v.label} holds silence: {where}.", {"start": "auto"}, size=start)


def _quiet_end(cut: Cut, power: float) -> bool:
    """Whether the excitation's first or last half period has under a hundredth of its mean power."""
    assert cut.v is not None
    half = max(cut.M // 2, 8)
    ends = (cut.start + cut.records[0] * cut.length, cut.start + (cut.records[-1] + 1) * cut.length - half)
    return min(span(cut.v, at, at + half).var() for at in ends) < 0.01 * power


def timing(fit: Fit, left: Residuals, outliers: np.ndarray, explained: bool) -> list[Finding]:
    """A misalignment, drift, lost samples or a changing latency."""
    cut, window = fit.spectra.cut, fit.spectra.window
    if explained and not (outliers.any() or _delays_vary(fit, left) or left.persistence > 4):
        edges = _edges_misfit(fit)
        if not edges and np.median(fit.residual[fit.excited] / (fit.total + fit.floor)[fit.excited]) < 0.5:
            return []
        if not (edges and cut.E) and Matcher(clearest_input_first(cut)).in_place():
            return []
        tried = TRIED_RECORDS * len(cut.inputs)
        if 2 * tried < cut.L:  # noise and transients give these signs too, so try a few records first
            few = cut.take(slice(tried))
            if not _findings(few, window, np.zeros(few.L, bool)):
                return []
    return _findings(cut, window, outliers)


def _delays_vary(fit: Fit, left: Residuals) -> bool:
    """Whether delays of single records would explain more than chance, and half of what matters."""
    gain = np.mean((left.shifts / left.shift_errors) ** 2)
    matters = gain > NOISE_SHARE * fit.excited.sum() or left.curvature * np.mean(left.shifts**2) > SIGNAL_SHARE / 2
    return bool(matters and gain > 1 + 4 * np.sqrt(2 / fit.L))


def _edges_misfit(fit: Fit) -> bool:
    """Whether the first or the last samples of the records fit worse than the others."""
    cut = fit.spectra.cut
    few = cut.sample(4, BLOCK_SAMPLES // 8)
    profile = fit.profile(few)[cut.E :]
    counts = np.arange(1, max(cut.F // 2, 1) + 1)
    least = profile.mean() * 1e-6 + 1e-12 * fit.total.sum() / (fit.L * cut.M**2)
    for samples in (profile, profile[::-1]):
        edge = np.cumsum(samples)[: len(counts)]
        others = (samples.sum() - edge) / np.maximum(cut.F - counts, 1) + least
        if np.any(edge / counts > others * (1.3 + 8 * np.sqrt(2 / (counts * few.L)))):
            return True
    return False


def _findings(cut: Cut, window: np.ndarray | None, outliers: np.ndarray) -> list[Finding]:
    found = align(cut)
    if found is None:
        return []
    model, label, findings = found.model, cut.y.label, []
    first = int(np.argmax(found.good))
    # The found timing, but with the first record where the user has it.
    in_place = replace(found.cut.delayed(cut.delays[first] - found.delay), lead=cut.lead)
    usable = found.good & ~outliers if (found.good & ~outliers).sum() > 3 else found.good
    late = found.delay - cut.delays[first] or cut.lead - found.cut.lead
    # What the search found has to beat the given cut first, for it may have been led astray.
    improved = is_better(found.cut.take(usable), replace(cut, drift=found.cut.drift).take(usable), model, None)
    misaligned = (
        improved and not cut.in_rows and is_better(found.cut.take(usable), in_place.take(usable), model, window)
    )
    best = found.cut if misaligned else in_place

    changes = np.ptp((found.cut.delays - cut.delays)[found.good]) > 0
    unchanged = replace(best, delays=cut.delays + (best.delays[first] - cut.delays[first]))
    if (
        changes
        and (improved or outliers.any())
        and is_better(best.take(found.good), unchanged.take(found.good), model, None)
    ):
        findings.append(_latency(cut, found) if found.course.scatters or not found.course.jumps else _lost(cut, found))
    if misaligned and not (findings and found.course.scatters):
        when = f"{abs(late):.9g} samples {'later' if late > 0 else 'earlier'} than where it is cut"
        mend = {"delay": "each" if findings or np.ptp(cut.delays) else "auto"}
        findings.insert(0, Finding("misaligned", f"{label} is misaligned: it begins {when}.", mend, size=late))
    if found.drift_matters:
        drift = found.cut.drift
        message = (
            f"the clocks drift apart: that of the excitation is {abs(drift):.6g} ppm "
            f"{'faster' if drift > 0 else 'slower'} than that of {label}, which smears H."
        )
        findings.append(Finding("drift", message, {"drift": "auto"}, size=drift))
    if not findings and (found.absent & ~outliers).any():  # too many to stand out from the rest
        findings.append(checks.outliers(cut, found.absent | outliers))
    return findings


def _latency(cut: Cut, found: Alignment) -> Finding:
    spread = float(np.ptp((found.cut.delays - cut.delays)[found.good]))
    message = f"the latency of {cut.y.label} changes from record to record, by up to {spread:.4g} samples."
    return Finding("latency", message, {"delay": "each"}, size=spread)


def _lost(cut: Cut, found: Alignment) -> Finding:
    events, concerned = [], []
    for jump in found.course.jumps:
        broken = cut.records[jump.before + 1 : jump.after]
        neighbours = cut.records[[jump.before, jump.after]]
        concerned.append(broken if len(broken) else neighbours)
        place = f"in {name_records(broken)}" if len(broken) else "in record {} or {}".format(*neighbours + 1)
        samples = round(abs(jump.samples), 1)
        count = f"{samples:.9g} sample{' is' if samples == 1 else 's are'}"
        events.append(f"{count} {'lost' if jump.samples < 0 else 'repeated or inserted'} {place}")
    if len(events) > SHOWN_JUMPS:
        events[SHOWN_JUMPS:] = [f"and so on, {len(events)} times in all"]
    named, whole = np.unique(np.concatenate(concerned)), cut.records[found.good]
    if len(beyond_doubt := np.setdiff1d(whole, named)) >= ENOUGH_RECORDS:
        whole = beyond_doubt
    mend = {"delay": "each"} | ({"records": format_records(whole)} if len(whole) < cut.L else {})
    message = f"{cut.y.label} falls out of step with the excitation: {'; '.join(events)}."
    size = -sum(jump.samples for jump in found.course.jumps)
    return Finding("lost samples", message, mend, numbers(named), size)
