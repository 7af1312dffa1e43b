"""Would another cut fit better? Cheap signs decide whether to search, and only a step that helps gives a finding."""

from dataclasses import replace

import numpy as np

from rkm_ref.recording.alignment.choice import Trial
from rkm_ref.recording.alignment.search import Alignment, align
from rkm_ref.recording.chance import FALSE_ALARM, MATTERS, student_limit
from rkm_ref.recording.cutting import SAMPLED_RECORDS, Cut
from rkm_ref.recording.findings import Finding, format_records, name_records, numbers
from rkm_ref.recording.regression import RESOLUTION, Regression
from rkm_ref.recording.residuals import Residuals

SHOWN_JUMPS = 3


def in_doubt(fit: Regression, left: Residuals, bins: np.ndarray) -> bool:
    """Whether a search is worth its time, for records that are explained and of which none stands out."""
    from scipy.special import chdtri

    if np.sum((left.shifts / left.shift_errors) ** 2) > 2 * chdtri(fit.L, FALSE_ALARM):
        return True
    if not (np.median((fit.residual / (fit.total + fit.floor))[bins]) > 0.5 or _edges_misfit(fit)):
        return False
    # Noise and transients give these two signs too, so a long recording's first records are tried first.
    few = fit.cut.take(slice(SAMPLED_RECORDS * len(fit.H)))
    if 2 * few.L >= fit.cut.L:
        return True
    found = align(few)
    return bool(found and Trial(few, found, fit.spectra.window).needed())


def _edges_misfit(fit: Regression) -> bool:
    """Whether the first or the last samples of the records fit worse than the others."""
    cut, few = fit.cut, fit.cut.sample()
    profile = fit.profile(few)[cut.E :] + RESOLUTION * fit.total.sum() / (fit.L * cut.M**2)
    counts = np.arange(1, max(cut.F // 2, 1) + 1)
    limit = 1 + 2 * MATTERS + student_limit(few.L, cut.F) * np.sqrt(2 / (counts * few.L))
    edges = np.cumsum([profile, profile[::-1]], axis=1)[:, : len(counts)]
    return bool(np.any(edges / counts > limit * (profile.sum() - edges) / np.maximum(cut.F - counts, 1)))


def findings(trial: Trial, steps: set[str], label: str) -> list[Finding]:
    """A finding for each of the steps that help."""
    cut, found, told = trial.given, trial.found, []
    if "each" in steps and found.timing.jumps:
        told.append(_lost(cut, found, label))
    elif "each" in steps:
        spread = float(np.ptp((found.cut.delays - cut.delays)[found.good]))
        message = f"the latency of {label} changes from record to record, by up to {spread:.4g} samples."
        told.append(Finding("latency", message, {"delay": "each"} if found.linked else {}, size=spread))
    if "delay" in steps and not (told and found.timing.scatters):
        late = found.delay - cut.delays[found.good][0] or cut.lead - found.cut.lead
        when = f"{abs(late):.9g} samples {'later' if late > 0 else 'earlier'} than where it is cut"
        mend = {"delay": "each" if told or np.ptp(cut.delays) else "auto"}
        told.insert(0, Finding("misaligned", f"{label} is misaligned: it begins {when}.", mend, size=late))
    if "drift" in steps:
        drift = found.cut.drift
        message = (
            f"the clocks drift apart: that of the excitation is {abs(drift):.6g} ppm "
            f"{'faster' if drift > 0 else 'slower'} than that of {label}, which smears H."
        )
        told.append(Finding("drift", message, {"drift": "auto"}, size=drift))
    return told


def of_one_output(cut: Cut, found: Alignment, window: np.ndarray | None) -> list[Finding]:
    """What only one of several outputs needs, so that no option can give it."""
    trial = Trial(cut, found, window)
    reason = "All outputs are cut at the same places. Measure this one alone, or play with a longer --settle."
    alone = findings(trial, trial.needed(), cut.y.label)
    return [replace(one, message=f"{one.message} {reason}", mend={}) for one in alone if one.kind != "latency"]


def _lost(cut: Cut, found: Alignment, label: str) -> Finding:
    events, concerned, jumps = [], [], found.timing.jumps
    for jump in jumps:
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
    mend = {"delay": "each"} | ({"records": format_records(whole)} if len(whole) < cut.L else {})
    message = f"{label} falls out of step with the excitation: {'; '.join(events)}."
    return Finding("lost samples", message, mend, numbers(named), -sum(jump.samples for jump in jumps))
