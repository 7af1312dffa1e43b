"""What the checks need to know of the samples themselves. It is gathered while the accumulator is fed."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy.fft

from rkm_ref.fast.accumulator import Accumulator
from rkm_ref.recording.alignment.starts import UNRELATED
from rkm_ref.recording.checks.clipping import ClipWatch
from rkm_ref.recording.cutting import Cut, Progress, power, stacked

EQUAL = 0.01  # of a period's standard deviation: what a converter's rounding may change
GLITCHES = 1e-3  # of the samples, which may differ without doing harm
GROSS = 80  # times the median squared difference: six standard deviations of Gaussian noise


class InputWatch:
    """Compares the later periods of each record with the first. Only a `thorough` one looks for noise and clipping."""

    def __init__(self, cut: Cut, thorough: bool) -> None:
        self.cut, self.label, self.thorough, self.clipping = cut, cut.inputs[0].label, thorough, ClipWatch()
        self.periods = cut.F // cut.M if cut.form == "parallel" else 1
        self.compared = self.unequal = self.differing = 0  # samples
        self.error = self.power = 0.0  # of the differences, and of the samples that were compared
        self.gross = np.zeros(cut.L, int)  # per record, the samples that differ by far more than noise
        self.noise = np.zeros(cut.M)  # per bin, the power of the noise in one period

    def read(self, part: Cut, place: slice) -> np.ndarray:
        """Look at all kept samples of some records, and return their periods."""
        M, v = part.M, replace(part, inputs=self.cut.inputs).kept_excitation()
        variance = v[:, :M].var(axis=1, keepdims=True)
        for period in (v[:, start : start + M] for start in range(M, v.shape[1], M)):
            self.compared += period.size
            self.power += float(variance.sum()) * period.shape[1]
            if np.array_equal(period, v[:, : period.shape[1]]):
                continue
            error = power(period - v[:, : period.shape[1]])
            self.error += float(error.sum())
            self.unequal += int(np.count_nonzero(error))
            self.differing += int(np.count_nonzero(error > EQUAL**2 * variance))
            limit = max(UNRELATED**2 * variance.mean(), GROSS * np.median(error[:, ::7]))
            self.gross[place] += np.count_nonzero(error > limit, axis=1)
        if self.thorough:
            self.clipping.add(v if self.unequal else v[:, :M])
        if self.thorough and self.unequal and self.periods > 1:
            periods = v[:, : self.periods * M].reshape(len(v), -1, M)
            self.noise += scipy.fft.fft(periods).var(axis=1, ddof=1).sum(axis=0) / self.cut.L
        return part.periods(v)

    def many(self, samples: int) -> bool:
        """Whether so many samples are more than glitches. One in a first period differs from each of the others."""
        return samples > max(self.periods - 1, GLITCHES * self.compared)

    @property
    def exact(self) -> bool:
        """Whether the input is free of noise, as its periods show, or else as the user says."""
        return not (self.many(self.unequal) if self.compared else self.cut.averaged)

    @property
    def broken(self) -> bool:
        """Whether the periods differ as noise does not make them: grossly in places, or as unrelated signals do."""
        return self.many(self.differing) and (self.many(self.gross.sum()) or self.error > 2 * UNRELATED * self.power)


class OutputWatch:
    """Compares the change between each record's first two periods with that between its last two.

    With only two periods, it compares the halves of their difference. A `thorough` one also looks for clipping.
    """

    def __init__(self, cut: Cut, thorough: bool) -> None:
        self.cut, self.thorough, self.clipping = cut, thorough, ClipWatch()
        self.compared, self.power = 0, 0.0
        self.sums, self.peaks = np.zeros((2, 2))  # of the squared changes, early and late
        self.step = np.inf  # the smallest of them other than 0
        self.changes = np.zeros(cut.L)  # per record, the power of a white noise that would change it as much

    def read(self, part: Cut, place: slice, v: np.ndarray | None) -> np.ndarray:
        """Look at the kept samples of some records, whose excitation is v, and return them."""
        part, M = replace(part, inputs=(), outputs=self.cut.outputs), part.M
        y = part.read()[1]
        if v is not None:  # with one period per record and one excitation, the records are the periods
            one_run = part.F == M and not place.start and len(y) > 2 and (v[1:-1] == v[0]).all()
            self._compare(y[:-1].reshape(1, -1) if one_run else y, M)
        if self.thorough:
            raw = replace(part, drift=0.0, lead=0, delays=part.positions - part.start - part.offsets)
            self.clipping.add(raw.read()[1] if part.drift else y)  # resampling hides a limit
            # A difference over two samples removes slow wander, which has few degrees of freedom, and aliases at fs/2.
            changes = (record[M:] - record[:-M] for record in y)
            sums = [power(change[2:] - change[:-2]).sum() for change in changes] if part.F > M else 0
            self.changes[place] = np.divide(sums, 4 * max(part.F - M - 2, 1))
        return y

    def _compare(self, y: np.ndarray, M: int) -> None:
        if y.shape[1] < 2 * M or M < 2:
            return
        size = M if y.shape[1] >= 3 * M else M // 2
        changes = power(np.stack([y[:, :size] - y[:, M : M + size], y[:, -M - size : -M] - y[:, -size:]]))
        self.sums += changes.sum(axis=(1, 2))
        self.peaks = np.maximum(self.peaks, changes.max(axis=(1, 2)))
        self.step = changes.min(initial=self.step, where=changes > 0)
        self.compared += changes[0].size
        self.power += float(power(y[:, :size]).sum())


class Watches:
    """A watch on each channel of a recording."""

    def __init__(self, cut: Cut, thorough: bool) -> None:
        self.cut = cut
        self.inputs = [InputWatch(one, thorough) for one in cut.each_input()]
        self.outputs = [OutputWatch(one, thorough) for one in cut.each_output()]

    def stream(self, accumulator: Accumulator, progress: Progress | None) -> Iterator[tuple]:
        """Look at each block of records, feed it, and pass it on."""
        place = slice(0, 0)
        for part in self.cut.parts():
            place = slice(place.stop, place.stop + part.L)
            v = stacked([watch.read(part, place) for watch in self.inputs]) if self.inputs else None
            y = stacked([watch.read(part, place, v) for watch in self.outputs])
            accumulator.update(v, y)
            yield v, y
            del v, y  # before the next block is read
            if progress:
                progress(part.L)
