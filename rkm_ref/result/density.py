"""From bins to frequencies, and from Φ̂ to a power density in units²/Hz."""

import math
import numbers
from typing import Any

import numpy as np

from rkm_ref.result.estimate import Estimate, Law, WeightedSum
from rkm_ref.result.result import Result


def sample_rate(fs: Any) -> float:
    """`fs` as a positive, finite float."""
    if isinstance(fs, np.ndarray) and fs.size == 1:  # a scalar as MAT and NPZ files hold it
        fs = fs.item()
    if isinstance(fs, bool) or not isinstance(fs, numbers.Real) or not 0 < float(fs) < math.inf:
        raise ValueError(f"the sample rate fs must be a positive number of Hz, got {fs!r}")
    return float(fs)


def row_bins(result: Result) -> np.ndarray:
    """The bin that each row of a result stands for."""
    return np.arange(result.model.M) if result.bins is None else result.bins


def frequencies(result: Result, fs: float | None = None) -> np.ndarray:
    """The frequency of each row, in Hz or else in cycles per sample. The upper half of the bins is negative.

    Bin M/2 is at −fs/2 as in `numpy.fft.fftfreq`, and at +fs/2 for real signals.
    """
    M, bins = result.model.M, row_bins(result)
    negative = 2 * bins > M if result.real else 2 * bins >= M
    return np.where(negative, bins - M, bins) * chosen_rate(result, fs) / M


def chosen_rate(result: Result, fs: float | None) -> float:
    """The sample rate that is given, or else the result's own, or else 1."""
    return sample_rate(next(rate for rate in (fs, result.fs, 1.0) if rate is not None))


def density(
    result: Result, fs: float | None = None, one_sided: bool | None = None, part: str = "total"
) -> tuple[np.ndarray, Estimate]:
    """Frequencies and the noise's power density Φ̂(μ, μ)/fs, scaled as by `scipy.signal.welch`.

    Its sum times fs/M is the variance of the noise. One-sided, it holds the bins 0 … M/2, and all but bin 0 and an
    even M's bin M/2 count twice. Two-sided, it is in the order of the bins. A window that breaks (I-2.20) is
    corrected for by its power Σf²/M, which is otherwise 1. Without a sample rate, fs is 1.
    """
    if one_sided is None:
        one_sided = result.real
    if one_sided and not result.real:
        raise ValueError(
            "a one-sided density needs real signals; complex ones differ at −f and f. Use one_sided=False."
        )
    spectra = {"total": result.Phi, "noise": result.Phi_noise, "distortion": result.Phi_distortion}
    if part not in spectra:
        raise ValueError(f'part must be "total", "noise" or "distortion", got {part!r}')
    if (spectrum := spectra[part]) is None:
        raise ValueError(f"the {part} alone needs shifted windows; estimate with Model(..., shifts=2) or more")

    M, bins = result.model.M, row_bins(result)
    rows = np.flatnonzero(2 * bins <= M) if one_sided else np.arange(len(bins))
    sides = np.where(bool(one_sided) & (2 * bins[rows] % M != 0), 2, 1)
    with result.precision():
        scale = sides * M / (result.window @ result.window * chosen_rate(result, fs))
        return frequencies(result, fs)[rows], _scaled_main_line(spectrum, rows, scale)


def _scaled_main_line(spectrum: Estimate, rows: np.ndarray, per_row: np.ndarray) -> Estimate:
    value, var, cov, dof = (array[rows, ..., 0] for array in (spectrum.value, spectrum.var, spectrum.cov, spectrum.dof))
    scale = per_row.reshape(-1, *[1] * (value.ndim - 1))
    moments = value * scale, var * scale**2, cov * scale**2
    if isinstance(spectrum, WeightedSum):
        terms = tuple((weight, _scaled_main_line(term, rows, per_row)) for weight, term in spectrum.terms)
        return WeightedSum(*moments, "density", dof, law=Law.WEIGHTED_SUM, terms=terms)
    log_scale = None if spectrum.log_scale is None else spectrum.log_scale[rows, ..., 0] * scale
    return Estimate(*moments, "density", dof, law=spectrum.law, log_scale=log_scale)
