"""The cut that a response suggests: its delay, its drift, and each record's own latency."""

from dataclasses import dataclass, replace

import numpy as np

from rkm_ref.model import Model
from rkm_ref.recording.alignment.matching import FOUND, WEAK, Matcher, clearest_input_first
from rkm_ref.recording.alignment.tracking import FEWEST_RECORDS, Timing, Track, latest, timing, track
from rkm_ref.recording.chance import MATTERS, TINY, smoothed
from rkm_ref.recording.cutting import Cut
from rkm_ref.recording.regression import Regression
from rkm_ref.recording.spectra import Spectra

MAX_DRIFT = 1e4  # ppm
MAX_ROUNDS = 6
SHARP = 30.0  # times the noise and the sample before: a first tap that is so strong is the start of the response


@dataclass(frozen=True)
class Alignment:
    """What the response itself says about its timing."""

    cut: Cut  # the given records, with the drift undone and each at its own delay
    good: np.ndarray  # the records that were found whole, and fit like the rest
    timing: Timing
    model: Model  # that of the search
    evidence: float  # how well it explains the response
    linked: bool  # as in `Track`

    @property
    def delay(self) -> float:
        """That of the first good record, in whole samples: to the start of the impulse response, or else its peak."""
        return float(self.cut.delays[self.good][0])


def align(given: Cut) -> Alignment | None:
    """Find the excitation in one output, wherever it is. None if it is not there."""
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


def in_common(given: Cut, alignments: list[Alignment]) -> Alignment:
    """One alignment for all outputs, which keeps their phases to each other: the clearest, cut like the earliest."""
    best = max(alignments, key=lambda alignment: alignment.evidence)
    earlier = [round(np.median(best.cut.delays - other.cut.delays)) for other in alignments]
    lead = max(by + other.cut.lead for by, other in zip(earlier, alignments, strict=True)) - max(earlier)
    return replace(best, cut=replace(best.cut.delayed(-max(earlier)), lead=lead, outputs=given.outputs))


def _refined(given: Cut, rough: Cut, repeated: bool) -> Alignment | None:
    """From rough delays to exact ones, the drift and the lead."""
    present = replace(rough, lead=min(given.E, given.F // 2)).inside() | rough.inside()  # cut early, a last record fits
    if present.sum() < FEWEST_RECORDS:
        return None
    # At first the records are cut well before their peak, which leaves room for what comes early or late.
    cut = replace(rough.take(present), lead=0 if given.in_rows else given.E // 4)
    model = Model(cut.M, disturbance=not repeated and FEWEST_RECORDS + len(cut.inputs) <= cut.L)
    for attempt in range(MAX_ROUNDS):  # the drift within each record blurs the first estimate of it
        tracked = track(Spectra(cut, model))
        evidence = tracked.fit.evidence()[tracked.fit.excited]
        if evidence.sum() <= len(evidence) + FOUND * (np.sqrt(len(evidence)) + FOUND):  # every delay was tried
            return None
        found = timing(tracked, refining=cut.drift != given.drift)
        drift = 1e6 * (1 / (cut.step + found.slope) - 1) if found.slope else cut.drift
        if abs(drift) > MAX_DRIFT:
            return None
        if rough.drift == given.drift and abs(found.slope) * cut.length > 1:  # it blurred the rough search
            return _refined(given, Matcher(replace(given, drift=drift)).follow(), repeated)
        cut = _at_peak(replace(cut, delays=found.delays, drift=drift), tracked)
        whole = tracked.found if found.scatters else tracked.good & replace(cut, lead=0).inside()
        lead, sharp = _lead(cut.take(whole if whole.sum() >= FEWEST_RECORDS else tracked.good), model)
        cut = replace(cut, lead=lead)
        if attempt and abs(found.slope) < 2 * found.slope_error:
            break
    if sharp and not found.scatters:  # records that were taken one by one end sharply too
        cut = replace(cut.delayed(-cut.lead), lead=0)

    good, places = np.zeros(given.L, bool), np.flatnonzero(present)
    good[present] = tracked.good
    jumps = [jump._replace(before=places[jump.before], after=places[jump.after]) for jump in found.jumps]
    aligned = replace(given, delays=cut.delays[latest(present)], lead=cut.lead, drift=cut.drift)
    return Alignment(aligned, good, replace(found, jumps=jumps), model, float(evidence.sum()), tracked.linked)


def _at_peak(cut: Cut, tracked: Track) -> Cut:
    """Move the aligned records to the peak of the whitened impulse response, with a whole delay for the first."""
    fit, M = tracked.fit, cut.M
    played, heard = fit.strength[0] + WEAK * fit.strength[0].max(), smoothed(fit.total + fit.floor)
    coherent = fit.driven[0] * fit.H[0] * fit.strength[0] / np.sqrt(played + TINY) / np.sqrt(heard)
    # The fit knows a lag only modulo M, or M/2 if every second bin is empty. Among equal peaks the nearest wins.
    expected = min(cut.E, M) / 2 if cut.in_rows else 0
    distances = (np.arange(8 * M) / 8 - expected + M / 2) % M - M / 2
    heights = abs(fit.spectra.waveform(coherent, 8 * M)) * (1 - MATTERS * abs(distances) / M)
    first = cut.delays[tracked.good][0]
    return replace(cut, delays=np.round(cut.delays - first, 9) + round(first + expected + distances[heights.argmax()]))


def _lead(cut: Cut, model: Model) -> tuple[int, bool]:
    """How far before the peak to cut, so that a record's end holds nothing of the next one. At most E.

    Also whether the impulse response starts sharply there, rather than rising out of the noise.
    """
    few, lead, onset = cut.sample(), cut.lead, 0
    rounds = MAX_ROUNDS // 2 if cut.E and not cut.in_rows else 0
    for _ in range(rounds):  # each fit is freer of what spoilt the one before
        fit = Regression(Spectra(replace(few, lead=lead), model))
        profile = fit.profile(replace(few, lead=0))
        noise = np.median(profile[cut.E :]) + fit.floor.mean() / (fit.L * cut.M)
        sums = np.cumsum(np.append(0, profile))
        cost = (sums[cut.F :] - sums[: cut.E + 1])[::-1] / noise
        # A sample is given up if it has 1.5 times the usual residual, and the peak only for more than chance gains.
        cost[1:] += np.arange(1, cut.E + 1) / 2 + 2 * FOUND / np.sqrt(few.L)
        before, lead = lead, int(cost.argmin())
        onset = max((k for k in range(1, lead + 1) if profile[-k] > np.sqrt(SHARP) * noise), default=0)
        if lead == before:
            break
    sharp = 0 < onset < cut.E and profile[-onset] > SHARP * max(profile[-onset - 1], noise)
    return onset if sharp else lead, sharp
