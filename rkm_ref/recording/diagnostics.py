"""Signs that a recording was cut wrongly, gathered block by block. They only warn, and never change the data."""

import math

import numpy as np

from rkm_ref.recording.cutting import power


class RepeatWatch:
    """Compares the later periods of each record's excitation with the first one."""

    TOLERANCE = 0.01  # of the period's standard deviation
    GLITCH_SHARE = 1e-3

    def __init__(self, M: int) -> None:
        self.M = M
        self.compared = self.unequal = self.differing = self.periods = 0
        self.error = self.power = 0.0
        self.first = ""
        self._gross: list[np.ndarray] = []

    def add(self, v: np.ndarray, records: np.ndarray) -> None:
        M = self.M
        if v.shape[1] == M:
            return
        variance = v[:, :M].var(axis=1, keepdims=True)
        self.periods = -(-v.shape[1] // M)
        self._gross.append(np.zeros(len(v), int))
        for start in range(M, v.shape[1], M):
            period = v[:, start : start + M]
            self.compared += period.size
            self.power += float(variance.sum()) * period.shape[1]
            if np.array_equal(period, v[:, : period.shape[1]]):
                continue
            error = power(period - v[:, : period.shape[1]])
            differs = error > self.TOLERANCE**2 * variance
            if not self.first and differs.any():
                row, k = np.argwhere(differs)[0]
                self.first = f"k = {start + k} in record {records[row] + 1}"
            self.unequal += int(np.count_nonzero(error))
            self.differing += int(np.count_nonzero(differs))
            # Half the signal's size, and six standard deviations of Gaussian noise with this median.
            limit = max(variance.mean() / 4, 80 * np.median(error[:, ::7]))
            self._gross[-1] += np.count_nonzero(error > limit, axis=1)
            self.error += float(error.sum())

    def _more_than_glitches(self, count: int) -> bool:
        # One bad sample in a first period differs from each of the others.
        return count > max(self.periods - 1, self.GLITCH_SHARE * self.compared)

    @property
    def gross(self) -> np.ndarray:
        """Per record, the number of samples that differ by far more than noise."""
        return np.concatenate(self._gross)

    @property
    def exact(self) -> bool:
        """Whether periods were compared, and are equal but for glitches."""
        return self.compared > 0 and not self._more_than_glitches(self.unequal)

    @property
    def differs(self) -> bool:
        """Whether the periods differ by more than the tolerance, be it by noise."""
        return self._more_than_glitches(self.differing)

    @property
    def broken(self) -> bool:
        """Whether the periods differ as noise does not make them: grossly in places, or as unrelated signals do."""
        return self.differs and (self._more_than_glitches(self.gross.sum()) or self.error > 1.2 * self.power)

    def remarks(self) -> list[str]:
        if not self.differing or self.differs:
            return []
        return [f"its periods agree, except in {self.differing} of {self.compared} samples ({self.first})"]

    def problem(self) -> str:
        size = f"by {100 * math.sqrt(self.error / self.power):.3g} % rms" if self.power else "in places"
        return f"does not repeat with M = {self.M}: the later periods of a record differ from its first {size}."


class ClipWatch:
    """Counts the samples at the highest and the lowest values of a signal, which a limit makes pile up."""

    LEVELS = 4
    FALSE_ALARM = 1e-4  # for each extreme
    # A quantised sine has 2.4 times as many samples at its extreme value as at the next.
    HONEST_RATIO = 3

    def __init__(self) -> None:
        self.samples = 0
        self._tops: dict[tuple[str, int], dict[float, int]] = {}
        self._peaks: dict[tuple[str, int], list[np.ndarray]] = {}

    def add(self, records: np.ndarray) -> None:
        parts = {"real": records.real, "imag": records.imag} if np.iscomplexobj(records) else {"real": records}
        for name, part in parts.items():
            self.samples += part.size
            some = np.unique(part[:, :: max(1, part.size // 4096)])
            for sign in (1, -1):
                top = self._tops.setdefault((name, sign), {})
                least = sorted({*top, *np.sort(sign * some)[-self.LEVELS :]})[-self.LEVELS :][0]
                if len(some) < self.LEVELS:
                    least = -np.inf
                near = part[part >= least] if sign > 0 else -part[part <= -least]
                levels, counts = np.unique(near, return_counts=True)
                for level, count in zip(levels[-self.LEVELS :], counts[-self.LEVELS :], strict=True):
                    top[level] = top.get(level, 0) + int(count)
                self._tops[name, sign] = dict(sorted(top.items())[-self.LEVELS :])
                self._peaks.setdefault((name, sign), []).append(part.max(axis=1) if sign > 0 else -part.min(axis=1))

    @property
    def few_levels(self) -> bool:
        """Whether the signal takes fewer than four values, as a binary one does."""
        return any(len(top) < self.LEVELS for top in self._tops.values())

    def clipped(self) -> tuple[int, list[float], np.ndarray]:
        """How many samples lie at a limit, the limits, and whether each record reaches one."""
        from scipy.special import bdtrc

        samples, limits, reached = 0, [], []
        for (name, sign), top in self._tops.items():
            *inner, (level, count) = top.items()
            if len(inner) < self.LEVELS - 1:
                continue
            rival = max(count for _, count in inner)
            if bdtrc(count - 1, count + rival, self.HONEST_RATIO / (self.HONEST_RATIO + 1)) < self.FALSE_ALARM:
                samples += count
                limits.append(sign * level)
                reached.append(np.concatenate(self._peaks[name, sign]) == level)
        return samples, sorted(set(limits)), np.any(reached, axis=0)


class TransientWatch:
    """Compares the change between the first two periods of the responses with the change between the last two.

    Settled responses change by their noise alone, as much early as late. With only two periods, the first half of
    their difference is compared with the second.
    """

    RATIO = 2.0
    FALSE_ALARM = 1e-4
    SAMPLES_PER_DOF = 4  # allows for noise that is not white
    ROUNDING = 1e-24
    STEPS = 25  # coarsely quantised periods differ in so few samples that chance decides where

    def __init__(self, M: int) -> None:
        self.M = M
        self.count = 0
        self.power = 0.0
        self.step = math.inf  # the smallest change other than 0, squared
        self.sums, self.peaks = np.zeros(2), np.zeros(2)

    def add(self, v: np.ndarray, y: np.ndarray, earlier: int) -> None:
        M = self.M
        if y.shape[1] == M and not earlier and len(y) > 2 and (v[1:-1] == v[0]).all():
            y = y[:-1].reshape(1, -1)  # one period per record and one excitation: the records are the periods
        if y.shape[1] < 2 * M or M < 2:
            return
        early = y[:, :M] - y[:, M : 2 * M]
        if y.shape[1] < 3 * M:
            early, late = early[:, : M // 2], early[:, -(M // 2) :]
        else:
            late = y[:, -2 * M : -M] - y[:, -M:]
        for i, change in enumerate((power(early), power(late))):
            self.sums[i] += change.sum()
            self.peaks[i] = max(self.peaks[i], change.max())
            self.step = change.min(initial=self.step, where=change > 0)
        self.count += early.size
        self.power += float(power(y[:, : early.shape[1]]).sum())

    def problem(self) -> str | None:
        from scipy.special import fdtri

        early, late = self.sums - self.peaks  # one glitch is not a transient
        dof = max(1, self.count / self.SAMPLES_PER_DOF)
        ratio = max(self.RATIO, fdtri(dof, dof, 1 - self.FALSE_ALARM))
        if early <= max(ratio * late + self.STEPS * self.step, self.ROUNDING * self.power):
            return None
        excess = f"{math.sqrt(early / late):.2g} times as much as" if early < 1e4 * late else "far more than"
        return f"may not have settled: its first period differs from the next {excess} later samples do."
