"""The noise on a measured excitation, and which bins stand out of it."""

from typing import NamedTuple

import numpy as np

from rkm_ref.recording.chance import FALSE_ALARM, FEWEST_BINS, LOW_SHARE, NEIGHBOURS, TINY, smoothed
from rkm_ref.recording.checks.watches import InputWatch
from rkm_ref.recording.regression import Regression

GAP = 16.0  # in power, between the excited bins and a floor. Within either, levels scatter by less.


class InputNoise(NamedTuple):
    """The noise of one input. The arrays cover all M bins."""

    source: str  # how it was found
    rms: float  # in one sample
    stands_out: np.ndarray
    bias: np.ndarray  # the share by which |H| comes out too low, if the noise does not reach the system
    power: np.ndarray  # in the period that is used


def input_noise(
    fits: list[Regression], index: int, watches: list[InputWatch], band: np.ndarray | None
) -> InputNoise | None:
    """The noise of one input, from the best evidence that there is. None if there is none.

    Distortion repeats, and so stands out of the noise. But it makes a floor far below the excited bins, which is left
    out, unless the records differ and a response follows it, or they do not and the user's `band` includes it.
    """
    fit, watch = fits[0], watches[index]
    cut, model, L, N, in_all_bins = fit.cut, fit.model, fit.L, watch.periods, fit.spectra.in_all_bins
    levels, averaged = in_all_bins(fit.strength) / (L - model.disturbance), N if cut.averaged else 1
    level, repeated = levels[index], fit.repeated[index]
    floor = _floor(level, level > model.rank_tol * level.max())
    if repeated:
        floor &= band is None or not (floor & band).any()
    else:
        floor &= all(one.follows(one.driven[index] & floor[one.spectra.bins], index) < LOW_SHARE for one in fits)
    # Of several inputs, only what the others do not explain tells the paths apart. That holds their noise too.
    dof, foreign = max(L - model.disturbance - (len(watches) - 1), 1), np.zeros(cut.M)
    for other, share, its_level in zip(watches, in_all_bins(fit.mixing[index]), levels, strict=True):
        if other is not watch:  # in an empty bin, only chance makes two inputs alike
            foreign += share * np.where(its_level > GAP * smoothed(other.noise) / averaged, other.noise / averaged, 0)
    own = level * in_all_bins(fit.own[index]) * (L - model.disturbance) / dof

    if N > 1:
        source, noise = "the differences between its periods", watch.noise / averaged
        clear = _stands_out(own, dof, noise + foreign, L * (N - 1))
    elif repeated and not model.disturbance and len(watches) == 1 and fit.varying.any() and not np.ptp(cut.delays % 1):
        source, noise = "the differences between the records", in_all_bins(fit.varying[0]) / (L - 1)
        common = in_all_bins(fit.common[0])
        clear = _stands_out(common, 1, noise, L - 1) & (common > L * noise)
    elif floor.any():
        source, noise = "the floor of its spectrum, taken as white", np.full(cut.M, level[floor].mean())
        clear = own > level[floor].max()
    else:
        return None
    bias = (noise + foreign) / (np.maximum(own, noise + foreign) + TINY)
    return InputNoise(source, float(np.sqrt(averaged * noise.mean() / cut.M)), clear & ~floor, bias, noise)


def _stands_out(level: np.ndarray, level_dof: int, noise: np.ndarray, noise_dof: int) -> np.ndarray:
    """An F test in each bin. Neighbours share their noise, and real values have half the degrees of freedom."""
    from scipy.special import fdtri

    M = len(level)
    limits = [fdtri(k * level_dof, NEIGHBOURS * k * noise_dof, 1 - FALSE_ALARM / M) for k in (1, 2)]
    return level > np.maximum(np.where(2 * np.arange(M) % M == 0, *limits), 2) * smoothed(noise)


def _floor(level: np.ndarray, present: np.ndarray) -> np.ndarray:
    """The bins under a gap in the sorted levels. A few bins may lie in the gap, as a filter's edge does."""
    levels = np.sort(level[1:][present[1:]])[::-1]
    above = np.arange(len(levels))
    within = np.maximum(1, np.minimum(above // 10, len(level) // 100))
    enough = (above >= FEWEST_BINS - 1) & (above + within <= len(levels) - max(FEWEST_BINS, len(level) // 50))
    gaps = above[enough][levels[above[enough]] > GAP * levels[(above + within)[enough]]]
    if not len(gaps):
        return np.zeros_like(present)
    # Hum, or a pilot tone, makes a gap of its own above the excited bins. So the lowest counts, at its steepest step.
    edge = levels[gaps[-1] - within[gaps[-1]] + 1 : gaps[-1] + within[gaps[-1]] + 1]
    return present & (level < edge[np.argmax(edge[:-1] / edge[1:])])
