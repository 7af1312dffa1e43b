"""Finding records in the response by their waveform, to a sample."""

from dataclasses import replace

import numpy as np
import scipy.fft

from rkm_ref.recording.chance import TINY, deviation, smoothed
from rkm_ref.recording.cutting import Cut, extended, power
from rkm_ref.recording.regression import RESOLUTION
from rkm_ref.recording.resampling import level_span, total_samples

FOUND = 5.5  # standard deviations of the correlation, which chance reaches at one place in 25 million
WEAK = 1e-3  # of the strongest bin's power. Whitening lifts no bin by more, since the edges of a record leak.
ALIKE = 0.75  # of their power, records have in common if one of them does not say which it is
PROBE_SAMPLES = 2**12, 2**20  # the least and the most that are searched for at once
MAX_SEARCHES = 12  # through the whole response, for records that have gone missing


def clearest_input_first(cut: Cut) -> Cut:
    """The cut with its inputs in the order of how well each is found in the response."""
    if len(cut.inputs) == 1:
        return cut
    heights = np.array([Matcher(one).search(0)[1] for one in cut.each_input()])
    return replace(cut, inputs=tuple(cut.inputs[index] for index in np.argsort(-heights)))


class Matcher:
    """Correlates the first input with the response. Both are whitened, so that hum and resonances do not decide.

    The records are `repeated` if they are the same, and `alike` also if they differ by a phase alone, as chirps do.
    """

    def __init__(self, cut: Cut) -> None:
        self.cut, M, few = cut, cut.M, cut.sample()
        V = scipy.fft.fft(few.kept_excitation()[:, :M])
        V[:, 0] = 0
        played = power(V).mean(axis=0)
        self.repeated = bool(power(V.mean(axis=0)).sum() > ALIKE * played.sum())
        units = V[:, : M // 2] if cut.real else V
        units = units / (np.linalg.norm(units, axis=1, keepdims=True) + TINY)
        self.alike = self.repeated or bool(np.median(power(np.sum(units[1:] * units[:-1].conj(), axis=1))) > ALIKE)
        places = np.linspace(0, max(total_samples(cut.y) - M, 0), 2 * few.L + 2).astype(int)
        stretches = (level_span(cut.y, at, at + M)[0] * np.hanning(M) for at in places)
        heard = sum((power(scipy.fft.fft(stretch)) for stretch in stretches), np.zeros(M))
        self._weights = np.zeros(M)
        if played.any() and heard.any():
            heard = smoothed(heard + WEAK * np.median(heard[played > WEAK * played.max()]))
            self._weights = np.sqrt(played / (heard + RESOLUTION * heard.max())) / (played + WEAK * played.max())
            self._weights /= self._weights.max()

    def _probe(self, first: int, count: int) -> np.ndarray:
        """The whitened waveform of the cut's records from this index on, with zeros for any that it leaves out."""
        cut = self.cut
        chosen = cut.take(slice(first, np.searchsorted(cut.records, cut.records[first] + count)))
        periods = scipy.fft.ifft(scipy.fft.fft(chosen.kept_excitation()[:, : cut.M]) * self._weights)
        places = (chosen.offsets - chosen.offsets[0])[:, None] + np.arange(cut.length)
        probe = np.zeros(places.max() + 1, float if cut.real else complex)
        probe[places] = extended(periods.real if cut.real else periods, cut.E, cut.F)
        return probe

    def _correlate(self, probe: np.ndarray, first: int, count: int) -> tuple[np.ndarray, float]:
        """|correlation| with the probe laid at `count` positions, and its standard deviation around the peak."""
        cut, stop = self.cut, first + count + len(probe)
        if cut.drift:
            samples = cut.heard(first, stop)
            samples -= samples.mean()
        else:
            samples = level_span(cut.y, cut.start + first, cut.start + stop)[0]
        size = scipy.fft.next_fast_len(len(samples), real=True)
        forward, back = (scipy.fft.rfft, scipy.fft.irfft) if cut.real else (scipy.fft.fft, scipy.fft.ifft)
        match = abs(back(forward(samples, size) * forward(probe, size).conj(), size)[:count])
        peak, reach = int(match.argmax()), max(cut.M, cut.length // 4)
        around = match[max(peak - reach, 0) : peak + reach]
        # For complex signals, the factor makes a height of FOUND as rare as it is for real ones.
        return match, (deviation(around) if cut.real else 0.9 * float(np.median(around))) + TINY

    def _scan(self, probe: np.ndarray, decisive: float) -> tuple[int, float]:
        """The position of the best match in the response, and its height in standard deviations.

        A repeated excitation matches in every period, so the first wins. Half a period early, a match is lower by
        M/(2·len(probe)).
        """
        cut, size = self.cut, 4 * max(len(probe), PROBE_SAMPLES[0])
        near = 1 - cut.M / (4 * len(probe)) if self.repeated else 1
        best, position, height = 0.0, 0, 0.0
        for first in range(-cut.M // 2 if self.repeated else -len(probe), total_samples(cut.y) - cut.start, size):
            match, noise = self._correlate(probe, first, size)
            cut.progress(1)
            if near * match.max() > best:
                early = int(np.argmax(match >= near * match.max()))
                position = first + early + int(match[early : early + cut.M // 4 + 1].argmax())
                best, height = match.max(), match.max() / noise
            elif height >= decisive:
                break
        return position, height

    def search(self, index: int, alone: bool = False) -> tuple[int, float]:
        """The delay of one record on the excitation's clock, wherever it lies, and the height of its match.

        Later records help as needed, unless it is searched for `alone`, as it has to be if a gap follows.
        """
        cut = self.cut
        decisive = FOUND * max(np.sqrt(2 * cut.length / cut.M), 2)  # enough to tell the match from one a period off
        count = max(cut.sample().L if self.alike else 1, PROBE_SAMPLES[0] // cut.length)
        count = 1 if self.repeated or alone else count
        position, height = 0, 0.0
        while True:
            probe = self._probe(index, count)
            position, height = max((position, height), self._scan(probe, decisive), key=lambda match: match[1])
            if alone or height >= decisive or index + count >= cut.L or 4 * len(probe) > PROBE_SAMPLES[1]:
                return position - (0 if self.repeated else int(cut.offsets[index])), height
            count *= 4

    def follow(self, search: bool = True) -> Cut:
        """The cut with each record's rough delay. A record that is not found keeps the delay of the one before.

        The first is searched for everywhere, or else expected where the cut has it.
        """
        cut, delay = self.cut, int(self.cut.moves[0])
        tried = [0] if self.repeated else [0, cut.L // 2, 3 * cut.L // 4]  # the recorder may have missed the first
        for index in tried if search else []:
            found, height = self.search(index)
            if height > FOUND:
                delay = found
                break
        delays, offsets, missed, searches, index = np.empty(cut.L), cut.offsets, 0, 0, 0
        while index < cut.L:
            change = self._change(index, offsets[index] + delay)
            missed = missed + 1 if change is None else 0
            delay += change or 0
            delays[index] = delay
            if missed == 2 and not self.alike and searches < MAX_SEARCHES:
                searches += 1
                found, height = self.search(index, alone=True)
                if height <= FOUND:
                    found, height = self.search(index)
                if height > FOUND and abs(found - delay) > cut.length:
                    delay, index, missed = found, index - 2, 0  # look at both records again
            index += 1
            cut.progress(1)
        return replace(cut, delays=delays * cut.step, lead=0)

    def _change(self, index: int, expected: int) -> int | None:
        """How far a record lies from where it is expected; None if it is not near. In doubt it has not moved."""
        length, M = self.cut.length, self.cut.M
        match, noise = self._correlate(self._probe(index, 1), expected - length, 2 * length + 1)
        peak, share = match.max(), M / length
        if peak <= FOUND * noise:
            return None
        # A period off, the match is lower by this share. The two differ by the noise of that part alone.
        doubt = min(max(share * peak / 2, FOUND * noise * np.sqrt(share)), peak / 2)
        changes = np.flatnonzero(match >= peak - doubt) - length
        change = int(changes[abs(changes).argmin()])
        return (change + M // 2) % M - M // 2 if self.alike else change
