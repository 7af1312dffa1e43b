"""The cut that a recording should have: its delay, its drift, and each record's own latency."""

from dataclasses import dataclass, replace

import numpy as np

from rkm_ref.io.readers.signals import BLOCK_SAMPLES
from rkm_ref.model import Model
from rkm_ref.recording.cutting import Cut
from rkm_ref.recording.regression import TINY, Fit, significant, smoothed
from rkm_ref.recording.searching import Matcher, clearest_input_first
from rkm_ref.recording.spectra import Spectra
from rkm_ref.recording.tracking import Course, Track, course, track

FALSE_ALARM = 2e-4  # that one cut seems better than another
# A search tries every delay, so what it finds has to be far beyond chance.
FOUND = 1e-12
MAX_DRIFT = 1e4  # ppm
# Another cut matters if it lowers the noise by the first factor, or raises the evidence of a response by the second.
NOISE_RATIO, EVIDENCE_RATIO = 1.25, 1.05
FEWEST_RECORDS = 3
MAX_ATTEMPTS = 6
BLURRING_DRIFT = 0.3  # samples per record. With more, the rough search may be a period off, and is done again.


@dataclass(frozen=True)
class Alignment:
    """What the response itself says about its timing.

    Attributes
    ----------
    cut
        The given records, with the drift undone and each at its own delay.
    delay
        That of the first good record, up to the peak of the impulse response: a whole number of samples.
    good, absent
        The records that were found whole and fit like the rest, and those whose place holds something else.
    drift_error, drift_matters
        The standard error in ppm, and whether the drift beyond that of the given cut changes the result.
    evidence
        How well the excitation then explains the response, to choose between alignments.
    linked
        As in `Track`.
    """

    cut: Cut
    delay: int
    good: np.ndarray
    absent: np.ndarray
    drift_error: float
    drift_matters: bool
    course: Course
    model: Model
    evidence: float
    linked: bool


def align(given: Cut) -> Alignment | None:
    """Find the excitation in the response, wherever it is. None if it is not there."""
    if given.L < FEWEST_RECORDS or given.M < 4:
        return None
    given = clearest_input_first(given)
    matcher = Matcher(given)
    if given.in_rows:
        return _refined(given, replace(given, delays=np.zeros(given.L)), matcher.repeated)
    starts = [matcher.follow()]
    if matcher.alike and not matcher.repeated:  # the search may have taken one chirp for another
        starts.append(matcher.follow(search=False))
    alignments = filter(None, (_refined(given, rough, matcher.repeated) for rough in starts))
    return max(alignments, key=lambda alignment: alignment.evidence, default=None)


def _refined(given: Cut, rough: Cut, repeated: bool) -> Alignment | None:
    """From rough delays to exact ones, the drift and the lead."""
    present = rough.inside(slack=min(given.E, given.F // 2))  # an earlier cut may yet save such a record
    if present.sum() < FEWEST_RECORDS:
        return None
    # At first the records are cut well before their peak, which leaves room for what comes early or late.
    cut = replace(rough.take(present), lead=0 if given.in_rows else given.E // 4)
    model = Model(cut.M, disturbance=not repeated and FEWEST_RECORDS + len(cut.inputs) <= cut.L)
    matters = rough.drift != given.drift
    for attempt in range(MAX_ATTEMPTS):  # the drift within each record blurs the first estimate of it
        tracked = track(Spectra(cut, model))
        if not significant(tracked.fit.evidence()[tracked.fit.excited], FOUND):
            return None
        found = course(tracked, refining=cut.drift != given.drift)
        matters |= found.slope_matters
        cut = _following(cut, found)
        if abs(cut.drift) > MAX_DRIFT:
            return None
        if rough.drift == given.drift and 1e-6 * abs(cut.drift - given.drift) * cut.length > BLURRING_DRIFT:
            return _refined(given, Matcher(replace(given, drift=cut.drift)).follow(), repeated)
        cut = _at_peak(cut, tracked)
        if not cut.in_rows:
            whole = tracked.found if found.scatters else tracked.good & replace(cut, lead=0).inside()
            cut = replace(cut, lead=_lead(cut.take(whole if whole.sum() >= FEWEST_RECORDS else tracked.good), model))
        if attempt and abs(found.slope) < found.slope_error:
            break

    good, absent = np.zeros((2, given.L), bool)
    good[present], absent[present] = tracked.good, tracked.absent
    places = np.flatnonzero(present)
    delays = cut.delays[np.maximum(np.cumsum(present) - 1, 0)]
    jumps = [jump._replace(before=places[jump.before], after=places[jump.after]) for jump in found.jumps]
    aligned = replace(given, delays=delays, lead=cut.lead, drift=cut.drift)
    error = 1e6 * found.slope_error / cut.length
    found, evidence = replace(found, jumps=jumps), float(tracked.fit.evidence()[tracked.fit.excited].sum())
    return Alignment(
        aligned, int(delays[good][0]), good, absent, error, matters, found, model, evidence, tracked.linked
    )


def _following(cut: Cut, found: Course) -> Cut:
    """The cut that takes the records from where they were found."""
    if not found.slope:
        return replace(cut, delays=found.delays)
    rate = found.slope / cut.length
    middle = cut.E + cut.F / 2  # a record's delay is that of its middle
    return replace(cut, delays=found.delays - rate * middle, drift=1e6 * (1 / (cut.step + rate) - 1))


def _at_peak(cut: Cut, tracked: Track) -> Cut:
    """Move the aligned records to the peak of the whitened impulse response, with a whole delay for the first."""
    fit = tracked.fit
    played, heard = fit.strength[0] + 1e-3 * fit.strength[0].max(), smoothed(fit.total + fit.floor)
    coherent = fit.driven[0] * fit.H[0] * fit.strength[0] / np.sqrt(played + TINY) / np.sqrt(heard)
    lag = abs(fit.spectra.waveform(coherent, 8 * cut.M)).argmax() / 8
    expected = min(cut.E, cut.M) / 2 if cut.in_rows else 0
    lag = (lag - expected + cut.M / 2) % cut.M - cut.M / 2 + expected  # the fit knows it only modulo M
    first = cut.delays[tracked.good][0]
    return replace(cut, delays=np.round(cut.delays - first, 9) + round(first + lag))


def _lead(cut: Cut, model: Model) -> int:
    """How far before the peak to cut, so that a record's end holds nothing of the next one. At most E."""
    few, lead = cut.sample(8, BLOCK_SAMPLES), cut.lead
    for _ in range(3 if cut.E else 0):  # each fit is freer of what spoilt the one before
        fit = Fit(Spectra(replace(few, lead=lead), model))
        profile = fit.profile(replace(few, lead=0))
        noise = np.median(profile[cut.E :]) + fit.floor.mean() / (fit.L * cut.M)
        sums = np.cumsum(np.append(0, profile))
        cost = (sums[cut.F :] - sums[: cut.E + 1])[::-1] / noise
        # A sample is given up if it has 1.5 times the usual residual, and the peak only for more than chance gains.
        cost[1:] += 0.5 * np.arange(1, cut.E + 1) + 12 / np.sqrt(few.L)
        before, lead = lead, int(cost.argmin())
        if lead == before:
            break
    return lead


def is_better(new: Cut, old: Cut, model: Model, window: np.ndarray | None) -> bool:
    """Whether the excitation explains the same records better under the new cut: beyond chance, and to matter."""
    from scipy.special import stdtrit

    inside = new.inside() & old.inside()
    if inside.sum() < FEWEST_RECORDS + len(new.inputs) - (not model.disturbance):
        return False
    after, before = (Fit(Spectra(cut.take(inside), model, window)) for cut in (new, old))
    bins = after.excited & before.excited
    if bins.sum() < 3:
        return False
    gain = (after.evidence() - before.evidence())[bins]
    if gain.mean() <= stdtrit(len(gain) - 1, 1 - FALSE_ALARM) * gain.std(ddof=1) / np.sqrt(len(gain)):
        return False
    quieter = np.mean(gain / after.dof[bins]) > np.log(NOISE_RATIO)
    return bool(quieter or after.evidence()[bins].sum() > EVIDENCE_RATIO * before.evidence()[bins].sum())
