"""Finding records by their waveform: where the excitation begins, and where a record lies in the response."""

from dataclasses import replace

import numpy as np
import scipy.fft

from rkm_ref.io.readers.signals import BLOCK_SAMPLES, Signal
from rkm_ref.recording.cutting import Cut, extended, power
from rkm_ref.recording.regression import TINY, smoothed
from rkm_ref.recording.resampling import level_span, resample, span, total_samples

FOUND = 5.5  # standard deviations of the correlation
LONGEST_PROBE = 2**20
MAX_SEARCHES = 12
SAMPLED_RECORDS = 16


def sounding_part(cut: Cut) -> tuple[int, int]:
    """Where the first record of a parallel excitation begins after any silence, and where the last one ends."""
    starts, ends = zip(*(_sounding_part(v, cut.M, cut.length) for v in cut.inputs), strict=True)
    return min(starts), max(ends)


def _sounding_part(v: Signal, M: int, length: int) -> tuple[int, int]:
    total = total_samples(v)
    chunk = max(min(M, 64), total // 2**20)
    size = max(1, BLOCK_SAMPLES // chunk) * chunk
    blocks = (span(v, at, min(at + size, total // chunk * chunk)) for at in range(0, total // chunk * chunk, size))
    levels = np.concatenate([block.reshape(-1, chunk).var(axis=1) for block in blocks])
    loud = np.average(levels, weights=levels) if levels.any() else 0.0
    quiet = min(levels[0], levels[-1])
    onset, end = 0, total
    if quiet < 0.1 * loud:
        threshold = np.sqrt(max(quiet, 1e-12 * loud) * loud)
        sounding = np.flatnonzero(levels > threshold)
        if sounding[0] > 0:
            before = (sounding[0] - 1) * chunk
            samples = span(v, before, before + 3 * chunk)
            excess = np.cumsum(np.minimum(power(samples - samples[:chunk].mean()), 4 * threshold) - threshold)
            onset = before + int(excess.argmin()) + 1
        end = min(total, (sounding[-1] + 1) * chunk + length // 2)
    return _periodic_start(v, M, length, onset, end), end


def _periodic_start(v: Signal, M: int, length: int, onset: int, end: int) -> int:
    """The start near the onset from which the records repeat best. It is 0 unless there is a reason."""
    first = max(onset - M, 0)
    count = min(SAMPLED_RECORDS, (end - onset) // length, max(1, BLOCK_SAMPLES // length))
    if length <= M or count < 1:
        return onset
    candidates = np.arange(first, onset + M)
    samples = span(v, first, candidates[-1] + count * length)
    changes = np.cumsum(np.append(0, power(samples[M:] - samples[:-M])))
    starts = candidates - first + length * np.arange(count)[:, None]
    cost = (changes[starts + length - M] - changes[starts]).sum(axis=0)
    if first == 0 and cost[0] <= 2 * cost.min():
        return 0
    good = candidates[cost <= 1.05 * cost.min()]
    return int(good[abs(good - onset).argmin()])


def clearest_input_first(cut: Cut) -> Cut:
    """The cut with its inputs in the order of how well each is found in the response."""
    if len(cut.inputs) == 1:
        return cut
    heights = np.array([Matcher(one).search(0)[1] for one in cut.each_input()])
    return replace(cut, inputs=tuple(cut.inputs[index] for index in np.argsort(-heights)))


class Matcher:
    """Correlates the first input with the response. Both are whitened, so that hum and resonances do not decide."""

    def __init__(self, cut: Cut) -> None:
        self.cut, M = cut, cut.M
        few = cut.spread(max(2, min(SAMPLED_RECORDS, BLOCK_SAMPLES // cut.length)))
        V = scipy.fft.fft(few.kept_excitation()[:, :M])
        V[:, 0] = 0
        played = power(V).mean(axis=0)
        self.repeated = bool(power(V.mean(axis=0)).sum() > 0.75 * played.sum())
        # Chirps differ by a phase alone, so one record says little about which it is.
        units = V / (np.linalg.norm(V, axis=1, keepdims=True) + TINY)
        units = units[:, : M // 2] * np.sqrt(2) if cut.real else units
        self.alike = bool(np.median(abs(np.sum(units[1:] * units[:-1].conj(), axis=1))) > 0.9) or self.repeated
        places = np.linspace(0, max(total_samples(cut.y) - M, 0), 2 * few.L + 2).astype(int)
        heard = sum(power(scipy.fft.fft(level_span(cut.y, at, at + M)[0] * np.hanning(M))) for at in places)
        self._weights = np.zeros(M)
        if played.any() and np.any(heard):
            # The probe's edges leak, so the weights are kept within 40 dB.
            heard = smoothed(heard + 1e-4 * np.quantile(np.asarray(heard)[played > 1e-3 * played.max()], 0.9), 1)
            self._weights = np.sqrt(played / (heard + 1e-12 * heard.max())) / (played + 1e-3 * played.max())
            self._weights /= self._weights.max()

    def _probe(self, first: int, count: int) -> np.ndarray:
        """The whitened waveform of the cut's records from this index on, with zeros for any that it leaves out."""
        cut = self.cut
        chosen = cut.take(slice(first, np.searchsorted(cut.records, cut.records[first] + count)))
        periods = scipy.fft.ifft(scipy.fft.fft(chosen.kept_excitation()[:, : cut.M]) * self._weights)
        rows = chosen.records - chosen.records[0]
        probe = np.zeros((rows[-1] + 1, cut.length), float if cut.real else complex)
        probe[rows] = extended(periods.real if cut.real else periods, cut.E, cut.F)
        return probe.ravel()

    def _correlate(self, probe: np.ndarray, samples: np.ndarray) -> np.ndarray:
        """|correlation| with the probe laid at each position at which it fits into the samples."""
        size = scipy.fft.next_fast_len(len(samples), real=True)
        forward, back = (scipy.fft.rfft, scipy.fft.irfft) if self.cut.real else (scipy.fft.fft, scipy.fft.ifft)
        return abs(back(forward(samples, size) * forward(probe, size).conj(), size)[: len(samples) - len(probe)])

    def _noise(self, match: np.ndarray) -> float:
        """The correlation's standard deviation around its peak."""
        peak, reach = int(match.argmax()), max(self.cut.M // 2, 64)
        # For complex signals, the factor makes a height of FOUND as rare as it is for real ones.
        factor = 1.48 if self.cut.real else 0.9
        return factor * float(np.median(match[max(peak - reach, 0) : peak + reach])) + TINY

    def _scan(self, probe: np.ndarray, decisive: float) -> tuple[int, float]:
        """The position of the best match in the response, and its height in standard deviations.

        A match one period off is lower by M/len(probe). Among equal ones, as a repeated excitation has, the first wins.
        """
        M, size = self.cut.M, max(4 * len(probe), 2**16)
        near = 1 - 0.5 * M / len(probe)
        best, position, height = 0.0, 0, 0.0
        earliest = self.cut.start - M // 2 if self.repeated else -len(probe)
        for first in range(earliest, total_samples(self.cut.y), size):
            match = self._correlate(probe, level_span(self.cut.y, first, first + size + len(probe))[0])
            if near * match.max() > best:
                early = int(np.argmax(match >= near * match.max()))
                position = first + early + int(match[early : early + M // 2 + 1].argmax())
                best, height = match.max(), match.max() / self._noise(match)
            elif height >= decisive:
                break
        return position, height

    def search(self, index: int, alone: bool = False) -> tuple[float, float]:
        """The delay of one record, wherever it lies, and the height of its match.

        Later records help as needed, unless it is searched for `alone`, as it has to be if a gap follows.
        """
        cut = self.cut
        decisive = max(8 * np.sqrt(cut.length / cut.M), 2 * FOUND)
        count = 1 if self.repeated or alone else max(16 if self.alike else 1, 4096 // cut.length)
        position, height = 0, 0.0
        while True:
            probe = self._probe(index, count)
            longer = self._scan(probe, decisive)
            if longer[1] > 1.3 * height:  # else drift or a gap spoils it, or it is longer than what was played
                position, height = longer
            if alone or height >= decisive or index + count >= cut.L or 4 * len(probe) > LONGEST_PROBE:
                break
            count *= 4
        record = 0 if self.repeated else cut.records[index]
        return position - cut.start - round(record * cut.length * cut.step), height

    def follow(self, search: bool = True) -> Cut:
        """The cut with each record's rough delay. A record that is not found keeps the delay of the one before.

        The first is searched for everywhere, or else expected where the cut has it.
        """
        cut, delay = self.cut, float(self.cut.moves[0])
        tried = [0] if self.repeated else [0, cut.L // 2, 3 * cut.L // 4]  # the recorder may have missed the first
        for index in tried if search else []:
            found, height = self.search(index)
            if height > FOUND:
                delay = found
                break
        delays, missed, searches = np.empty(cut.L), 0, 0
        nominal = np.round(cut.positions - cut.moves).astype(int)
        index = 0
        while index < cut.L:
            change = self._change(index, nominal[index] + int(delay))
            missed = missed + 1 if change is None else 0
            delay += change or 0
            delays[index] = delay
            if missed == 2 and not self.alike and searches < MAX_SEARCHES:
                searches += 1
                found, height = self.search(index, alone=True)
                if height <= 1.5 * FOUND:
                    found, height = self.search(index)
                if height > 1.5 * FOUND and abs(found - delay) > cut.M // 4:
                    delay, index = found, index - 2  # look at both records again
                    missed = 0
            index += 1
        return replace(cut, delays=delays, lead=0)

    def in_place(self) -> bool:
        """A quick look: whether three records are found with one delay, which the samples to settle make room for."""
        cut = self.cut
        changes = [self._change(index, round(cut.positions[index])) for index in (0, cut.L // 2, cut.L - 1)]
        found = [change for change in changes if change is not None and 0 <= change <= cut.E]
        return len(found) == len(changes) and max(found) - min(found) <= 1

    def _change(self, index: int, expected: int) -> int | None:
        """How far a record lies from where it is expected; None if it is not near. In doubt it has not moved."""
        cut, length, share = self.cut, self.cut.length, self.cut.M / self.cut.length
        if cut.drift:
            samples = resample(cut.y, expected - length * cut.step, cut.step, 3 * length + 1)
            samples -= samples.mean()
        else:
            samples = level_span(cut.y, expected - length, expected + 2 * length + 1)[0]
        match = self._correlate(self._probe(index, 1), samples)
        peak, noise = match.max(), self._noise(match)
        if peak <= FOUND * noise:
            return None
        doubt = min(max(0.5 * share * peak, 3 * noise * np.sqrt(2 * share)), 0.5 * peak)
        changes = np.flatnonzero(match >= peak - doubt) - length
        change, M = int(changes[abs(changes).argmin()]), self.cut.M
        return (change + M // 2) % M - M // 2 if self.alike else change
