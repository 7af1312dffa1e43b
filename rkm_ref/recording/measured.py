"""The noise on a measured excitation, and which bins stand out of it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.fft

from rkm_ref.model import Model
from rkm_ref.recording.cutting import power
from rkm_ref.recording.regression import smoothed

FALSE_ALARM = 1e-3  # that any bin which holds only noise stands out
GAP = 16.0  # in power, between the excited bins and a floor
FEWEST_BINS = 6  # on either side of the gap


class Noise(NamedTuple):
    """Per bin, the power of the mean of a record's periods, that of the noise in it, and whether it stands out.

    Of several inputs, `power` is what the others do not explain, and `foreign` is their noise within that.
    """

    source: str
    periods: int
    power: np.ndarray
    noise: np.ndarray
    stands_out: np.ndarray
    foreign: np.ndarray | float = 0.0

    @property
    def rms(self) -> float:
        """Of the noise in one sample."""
        return float(np.sqrt(self.periods * self.noise.mean() / len(self.noise)))

    def bias(self, averaged: bool) -> np.ndarray:
        """The share by which |H| comes out too low in each bin, if the noise does not reach the system."""
        in_mean = self.noise + self.foreign
        noise = in_mean if averaged else self.periods * in_mean
        total = np.maximum(self.power, in_mean) - in_mean + noise
        return np.divide(noise, total, out=np.zeros_like(noise), where=total > 0)


class NoiseWatch:
    """Gathers the spectrum of the excitation's mean period, and that of the differences between its periods."""

    def __init__(self, M: int) -> None:
        self.M, self.L, self.periods = M, 0, 1
        self._pivot, self._sum = np.zeros((2, M), complex)
        self._squares, self._differences = np.zeros((2, M))

    def add(self, v: np.ndarray) -> None:
        M, self.periods = self.M, v.shape[1] // self.M
        periods = v[:, : self.periods * M].reshape(len(v), -1, M)
        mean = periods[:, 0]
        if not (periods[:, 1:] == periods[:, :1]).all():
            mean = periods.mean(axis=1)
            self._differences += power(scipy.fft.fft(periods - mean[:, None])).sum(axis=(0, 1))
        V = scipy.fft.fft(mean)
        if not self.L:
            self._pivot = V[0].copy()
        V -= self._pivot
        self._sum += V.sum(axis=0)
        self._squares += power(V).sum(axis=0)
        self.L += len(v)

    @property
    def common(self) -> np.ndarray:
        """The power of what all records share."""
        return power(self._pivot + self._sum / self.L)

    @property
    def varying(self) -> np.ndarray:
        """The variance between the records."""
        return np.maximum(self._squares - power(self._sum) / self.L, 0) / max(self.L - 1, 1)

    @property
    def power(self) -> float:
        """The mean power of a sample, an offset aside."""
        return float((self.common + self.varying)[1:].sum() / self.M**2)

    @property
    def repeated_share(self) -> float:
        """The share of the power, an offset aside, that is the same in all records by more than chance."""
        common, varying = self.common[1:].sum(), self.varying[1:].sum()
        return max(0.0, 1 - varying / (common + varying * (1 - 1 / self.L))) if common else 0.0

    @property
    def repeated(self) -> bool:
        """Whether the records have the same excitation, but for noise."""
        return self.repeated_share > 0.5

    @property
    def between_periods(self) -> np.ndarray:
        """The power of the noise in the mean of a record's periods, as their differences show it."""
        return self._differences / (self.L * max(self.periods - 1, 1) * self.periods)

    def level(self, model: Model) -> np.ndarray:
        """The power that the model can use."""
        return self.varying if model.disturbance else self.common + self.varying * (1 - 1 / self.L)

    def passed_on(self, model: Model) -> np.ndarray:
        """The noise that this input brings into one that is like it. In an empty bin, only chance makes them alike."""
        noise = self.between_periods
        return np.where(self.level(model) > GAP * smoothed(noise), noise, 0)

    def assess(
        self, model: Model, own: np.ndarray, foreign: np.ndarray, is_excitation: Callable[[np.ndarray], bool]
    ) -> Noise | None:
        """The noise, from the best evidence that there is. None if there is none.

        Distortion repeats, and so stands out of the noise. But it makes a floor far below the excited bins, which is
        left out unless `is_excitation` says otherwise of these bins. Of several inputs, only the share `own` that the
        others do not explain tells the paths apart, so that has to stand out, of their `foreign` noise too.
        """
        L, N = self.L, self.periods
        level = self.level(model)
        floor = _floor(level, level > model.rank_tol * level.max())
        if floor.any() and is_excitation(floor):
            floor[:] = False
        weakest = level[floor]
        dof = max(L - model.disturbance - (model.inputs - 1), 1)
        if model.inputs > 1:
            level = level * own * (L - model.disturbance) / dof
        if N > 1:
            noise = self.between_periods
            stands_out = _stands_out(level, dof, noise + foreign, L * (N - 1))
            return Noise("the differences between its periods", N, level, noise, stands_out & ~floor, foreign)
        if not model.disturbance and model.inputs == 1 and self.repeated and self.varying.any():
            stands_out = _stands_out(L * self.common, 1, self.varying, L - 1) & (self.common > self.varying)
            return Noise("the differences between the records", 1, level, self.varying, stands_out & ~floor)
        if not floor.any():
            return None
        noise = np.full(self.M, weakest.mean())
        return Noise("the floor of its spectrum, taken as white", 1, level, noise, (level > weakest.max()) & ~floor)


def _stands_out(level: np.ndarray, level_dof: int, noise: np.ndarray, noise_dof: int) -> np.ndarray:
    """An F test in each bin. Five bins share their noise, and real values in a bin have half the degrees of freedom."""
    from scipy.special import fdtri

    M = len(level)
    parts = np.where(2 * np.arange(M) % M == 0, 1, 2)
    single, double = (fdtri(k * level_dof, 5 * k * noise_dof, 1 - FALSE_ALARM / M) for k in (1, 2))
    return level > np.maximum(np.where(parts == 1, single, double), 2) * smoothed(noise)


def _floor(level: np.ndarray, present: np.ndarray) -> np.ndarray:
    """The bins under a gap in the sorted levels. A few bins may lie in the gap, as a filter's edge does."""
    levels = np.sort(level[1:][present[1:]])[::-1]
    above = np.arange(len(levels))
    below = above + np.maximum(1, np.minimum(above // 10, len(level) // 100))
    enough = (above >= FEWEST_BINS - 1) & (below <= len(levels) - max(FEWEST_BINS, len(level) // 50))
    gaps = above[enough][levels[above[enough]] > GAP * levels[below[enough]]]
    if not len(gaps):
        return np.zeros_like(present)
    # Hum, or a pilot tone, makes a gap of its own above the excited bins. So the lowest gap counts.
    return present & (level <= levels[gaps[-1] + 1])
