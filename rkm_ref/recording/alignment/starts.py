"""Where the records begin in a parallel excitation: after silence, after a lead-in, or after each pause."""

from dataclasses import replace

import numpy as np

from rkm_ref.io.readers.signals import BLOCK_SAMPLES
from rkm_ref.recording.chance import MATTERS, OUTLYING, TINY
from rkm_ref.recording.cutting import SAMPLED_RECORDS, Cut, power
from rkm_ref.recording.regression import RESOLUTION
from rkm_ref.recording.resampling import span, total_samples

QUIET = 0.1  # of the excitation's power: short stretches of a signal that sounds seldom have less
UNRELATED = 0.5  # of `mismatch`, which is 0 for periods that repeat and 1 for unrelated ones
LEVEL_SAMPLES = 64  # over which the power is measured


def mismatch(cut: Cut) -> np.ndarray:
    """How much each record differs from itself a period later. A source may take half of the E samples to settle."""
    records = np.stack([one.played() for one in cut.each_input()])
    changes = power(records[..., cut.E // 2 + cut.M :] - records[..., cut.E // 2 : -cut.M]).mean(axis=2).sum(axis=0)
    return (changes + TINY) / (2 * records.var(axis=2).sum(axis=0) + TINY)


def typical_mismatch(cut: Cut) -> float:
    """The median over some records. Records of one period cannot show any."""
    return float(np.median(mismatch(cut.sample()))) if cut.length > cut.M else 0.0


def from_first_record(cut: Cut) -> Cut:
    """The cut with all records from the first to the last, without silence or a lead-in that is not periodic."""
    levels = _Levels(cut, ends_only=True)
    onset = levels.onset(0)
    count = min(SAMPLED_RECORDS, (levels.end - onset) // cut.length, max(1, BLOCK_SAMPLES // cut.length))
    found = _from(cut, _best_start(cut, onset, count), levels.end)
    if cut.length == cut.M or not found.L:
        return found
    # After a lead-in, the last records show where the records lie. Among equal starts the latest settles best.
    last = max(count // 4, 1)
    starts = np.arange(cut.length) + max(levels.end - (last + 1) * cut.length, 0)
    cost = _changes(cut, starts, last, skipped=cut.E // 2)
    other = _from(cut, int(starts[cost <= (1 + MATTERS) * cost.min()][-1]) % cut.length, levels.end)
    if other.L and typical_mismatch(found) > 2 * typical_mismatch(other) + RESOLUTION:
        found = other
    limit = OUTLYING * typical_mismatch(found) + QUIET**2
    first = next((r for r in range(found.L) if mismatch(found.take(slice(r, r + 1)))[0] < limit), 0)
    return _from(cut, found.start + first * cut.length, levels.end)


def after_pauses(cut: Cut) -> Cut:
    """The cut with every record where it begins after its pause."""
    levels, starts, at = _Levels(cut, ends_only=False), [], 0
    while (onset := levels.onset(at)) + cut.length - levels.chunk <= levels.end:
        start = _best_start(cut, onset, 1)
        if start + cut.length <= levels.total:
            starts.append(start)
        at = max(start, onset) + cut.length
    first, records = starts[0] if starts else 0, np.arange(len(starts))
    pauses = np.array(starts, int) - first - records * cut.length
    return replace(cut, start=first, records=records, delays=np.zeros(len(starts)), pauses=pauses)


def _from(cut: Cut, start: int, end: int) -> Cut:
    count = max(end - start, 0) // cut.length
    return replace(cut, start=start, records=np.arange(count), delays=np.zeros(count), pauses=None)


class _Levels:
    """The excitation's power over time. The silence is that at its ends, or else its quietest stretch."""

    def __init__(self, cut: Cut, ends_only: bool) -> None:
        self.cut, self.total = cut, total_samples(cut.inputs[0])
        self.chunk = chunk = max(min(cut.M, LEVEL_SAMPLES), self.total // BLOCK_SAMPLES)
        size, whole = max(1, BLOCK_SAMPLES // chunk) * chunk, max(self.total // chunk, 1) * chunk
        blocks = (_samples(cut, at, min(at + size, whole)) for at in range(0, whole, size))
        levels = np.concatenate([x.reshape(len(x), -1, chunk).var(axis=2).sum(axis=0) for x in blocks])
        loud = np.average(levels, weights=levels + TINY)
        quietest = min(0, len(levels) - 1, key=lambda i: levels[i]) if ends_only else int(levels.argmin())
        self.offset = _samples(cut, quietest * chunk, (quietest + 1) * chunk).mean(axis=1, keepdims=True)
        silent = levels[quietest] < QUIET * loud
        self.threshold = np.sqrt(max(levels[quietest], RESOLUTION * loud) * loud) if silent else -1.0
        self.sounding = np.flatnonzero(levels > self.threshold) * chunk
        self.end = min(self.total, self.sounding[-1] + chunk + cut.length // 2)

    def onset(self, at: int) -> int:
        """The first sample from this one on at which the excitation sounds, or the end."""
        index = np.searchsorted(self.sounding, at)
        if index == len(self.sounding):
            return self.total
        before = max(int(self.sounding[index]) - self.chunk, at)
        if self.sounding[index] == at or self.threshold < 0:
            return at
        levels = power(_samples(self.cut, before, before + 3 * self.chunk) - self.offset).sum(axis=0)
        return before + int(np.cumsum(np.append(0, np.sign(levels - self.threshold))).argmin())


def _best_start(cut: Cut, onset: int, count: int) -> int:
    """The start near the onset from which so many records repeat best. Among equals it is 0, or else the nearest."""
    if cut.length == cut.M or count < 1:
        return onset
    starts = np.arange(max(onset - cut.M, 0), onset + cut.M)
    cost = _changes(cut, starts, count)
    equal = starts[cost <= (1 + MATTERS) * cost.min()]
    return 0 if starts[0] == 0 and cost[0] <= 2 * cost.min() else int(equal[abs(equal - onset).argmin()])


def _changes(cut: Cut, starts: np.ndarray, count: int, skipped: int = 0) -> np.ndarray:
    """For each start, how much the `count` records from there differ from themselves a period later."""
    samples = _samples(cut, starts[0], starts[-1] + count * cut.length)
    sums = np.cumsum(np.append(0, power(samples[:, cut.M :] - samples[:, : -cut.M]).sum(axis=0)))
    firsts = starts - starts[0] + cut.length * np.arange(count)[:, None]
    return (sums[firsts + cut.length - cut.M] - sums[firsts + skipped]).sum(axis=0)


def _samples(cut: Cut, first: int, stop: int) -> np.ndarray:
    return np.stack([span(v, first, stop) for v in cut.inputs])
