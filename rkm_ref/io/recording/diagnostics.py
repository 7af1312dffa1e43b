"""Signs that a recording was cut wrongly, gathered block by block. They only warn, and never change the data."""

import math

import numpy as np


def _power(x: np.ndarray) -> np.ndarray:
    return x.real**2 + x.imag**2 if np.iscomplexobj(x) else x**2


class RepeatWatch:
    """Compares the later periods of each record's excitation with the first one, which alone is used."""

    TOLERANCE = 0.01  # of the period's standard deviation
    GLITCH_SHARE = 1e-3

    def __init__(self, M: int) -> None:
        self.M = M
        self.compared = self.differing = self.periods = 0
        self.error = self.power = 0.0
        self.first = ""

    def add(self, v: np.ndarray, earlier: int) -> None:
        M = self.M
        if v.shape[1] == M:
            return
        variance = v[:, :M].var(axis=1, keepdims=True)
        self.periods = -(-v.shape[1] // M)
        for start in range(M, v.shape[1], M):
            period = v[:, start : start + M]
            error = _power(period - v[:, : period.shape[1]])
            differs = error > self.TOLERANCE**2 * variance
            if not self.first and differs.any():
                record, k = np.argwhere(differs)[0]
                self.first = f"k = {start + k} in record {earlier + record + 1}"
            self.compared += error.size
            self.differing += int(np.count_nonzero(differs))
            self.error += float(error.sum())
            self.power += float(variance.sum()) * period.shape[1]

    def _only_glitches(self) -> bool:
        # One bad sample in a first period differs from each of the others.
        return self.differing <= max(self.periods - 1, self.GLITCH_SHARE * self.compared)

    def remarks(self) -> list[str]:
        if not self.differing or not self._only_glitches():
            return []
        return [f"its periods agree, except in {self.differing} of {self.compared} samples ({self.first})"]

    def problem(self) -> str | None:
        if self._only_glitches():
            return None
        size = f"by {100 * math.sqrt(self.error / self.power):.2g} % rms" if self.power else "in places"
        return (
            f"does not repeat with M = {self.M}: the later periods of a record differ from its first {size}. "
            "Unless that is noise on a measured excitation, check M, N and --settle."
        )


class TransientWatch:
    """Compares the change between the first two periods of the responses with the change between the last two.

    Settled responses change by their noise alone, as much early as late. With only two periods, the first half of
    their difference is compared with the second.
    """

    RATIO = 2.0
    FALSE_ALARM = 1e-4
    SAMPLES_PER_DOF = 4  # allows for noise that is not white
    ROUNDING = 1e-24

    def __init__(self, M: int) -> None:
        self.M = M
        self.count = 0
        self.power = 0.0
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
        for i, change in enumerate((_power(early), _power(late))):
            self.sums[i] += change.sum()
            self.peaks[i] = max(self.peaks[i], change.max())
        self.count += early.size
        self.power += float(_power(y[:, : early.shape[1]]).sum())

    def problem(self) -> str | None:
        from scipy.special import fdtri

        early, late = self.sums - self.peaks  # one glitch is not a transient
        dof = max(1, self.count / self.SAMPLES_PER_DOF)
        ratio = max(self.RATIO, fdtri(dof, dof, 1 - self.FALSE_ALARM))
        if early <= max(ratio * late, self.ROUNDING * self.power):
            return None
        excess = f"{math.sqrt(early / late):.2g} times as much as" if early < 1e4 * late else "far more than"
        return (
            f"may not have settled: its first period differs from the next {excess} later samples do, as a "
            "transient would. Drop the start of each record with --settle, and see whether the result changes."
        )
