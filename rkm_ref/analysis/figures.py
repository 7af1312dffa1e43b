"""The figures that engineers report, each with an error bar from the jackknife."""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np

from rkm_ref.analysis.paths import check_accumulator, coefficients, excitation_powers, gains, transfer_function
from rkm_ref.excitation import band_bins
from rkm_ref.fast.accumulator import Accumulator
from rkm_ref.model import whole_number
from rkm_ref.result import Estimate, Result
from rkm_ref.result.density import frequencies, sample_rate

Band = tuple[float, float]


class NoSignal(ValueError):
    """A figure needs the linear response in a band where it cannot be told from the noise."""


def band_power(
    accumulator: Accumulator,
    band: Band | None = None,
    part: Literal["total", "signal", "noise"] = "total",
    *,
    fs: float = 1.0,
    dB: bool = False,
) -> Estimate:
    """The output's power in a band, in units². The disturbance u is no part of it.

    Parameters
    ----------
    accumulator
        One that was made with `groups`.
    band
        (low, high), edges included; all bins by default. For real signals its mirror image counts too.
    part
        "signal" is the response of the linear systems, "noise" the noise and distortion, and "total" their sum.
    fs
        The sample rate in the unit of `band`. By default that is cycles per sample.
    dB
        Whether to give 10·log₁₀ of the power.

    Returns
    -------
    Estimate
        One number, whose interval is symmetric in dB.
    """
    powers = {"total": _total, "signal": _signal, "noise": _noise}
    if part not in powers:
        raise ValueError(f'part must be "total", "signal" or "noise", got {part!r}')
    bins = _bins(accumulator, band, fs)
    if part == "signal":
        _check_signal(accumulator.result(), bins)
    return _figure(accumulator, lambda result: powers[part](result)[bins].sum(), f"{part} power", dB)


def noise_power_ratio(
    accumulator: Accumulator, band: Band | None = None, *, fs: float = 1.0, dB: bool = False
) -> Estimate:
    """The power of the linear response over that of the noise and distortion in a band. It needs no notch.

    Parameters
    ----------
    accumulator, band, fs, dB
        As for `band_power`.

    Returns
    -------
    Estimate
        One number, whose interval is symmetric in dB.
    """
    bins = _bins(accumulator, band, fs)
    _check_signal(accumulator.result(), bins)
    return _figure(
        accumulator, lambda result: _signal(result)[bins].sum() / _noise(result)[bins].sum(), "noise power ratio", dB
    )


def adjacent_channel_leakage(
    accumulator: Accumulator, channel: Band, adjacent: Band, *, fs: float = 1.0, dB: bool = False
) -> Estimate:
    """The total power in an adjacent band over that in the channel. In dB it is the figure in dBc, and negative.

    Parameters
    ----------
    accumulator, fs, dB
        As for `band_power`.
    channel, adjacent
        Two bands (low, high) that share no bin.

    Returns
    -------
    Estimate
        One number, whose interval is symmetric in dB.
    """
    inside, outside = _bins(accumulator, channel, fs), _bins(accumulator, adjacent, fs)
    if len(shared := np.intersect1d(inside, outside)):
        raise ValueError(
            f"the channel and the adjacent band share bin {shared[0]}; edges count, so leave a gap between them"
        )

    def leakage(result: Result) -> float:
        power = _total(result)
        return power[outside].sum() / power[inside].sum()

    return _figure(accumulator, leakage, "adjacent-channel leakage", dB)


def group_delay(accumulator: Accumulator, *, fs: float = 1.0, aperture: int = 1) -> tuple[np.ndarray, Estimate]:
    """The slope −dφ/dω of the phase of Ĥ(μ, μ), from each bin to the one `aperture` bins above it.

    Like the impulse response it wraps around: a delay shows as one from −M/2 to M/2 samples.

    Parameters
    ----------
    accumulator
        One that was made with `groups`.
    fs
        The sample rate in Hz, which gives the delay in seconds. By default it is in samples.
    aperture
        A wider one smooths the delay, and narrows its error bar in proportion.

    Returns
    -------
    frequencies : numpy.ndarray
        (M,) the middle of each aperture, in the order of the bins.
    delay : Estimate
        (M,). Its variance is inf where the aperture holds a bin in which H is undetermined.
    """
    check_accumulator(accumulator)
    whole, fs = accumulator.result(), sample_rate(fs)
    M = whole.model.M
    aperture = whole_number("aperture", aperture, maximum=M - 1)

    def turns(result: Result) -> np.ndarray:
        H = transfer_function(result).value[:, 0]
        return np.roll(H, -1) * H.conj()

    def over_the_aperture(steps: np.ndarray) -> np.ndarray:
        return np.convolve(np.r_[steps, steps[: aperture - 1]], np.ones(aperture), "valid")

    reference = turns(whole)

    def delay(result: Result) -> np.ndarray:
        steps = np.angle(reference) + np.angle(turns(result) * reference.conj())  # on the branch of all records
        return -over_the_aperture(steps) * M / (2 * np.pi * aperture * fs)

    estimate = accumulator.jackknife(delay)
    H = transfer_function(whole)
    lost = (H.var[:, 0] == np.inf) | (H.value[:, 0] == 0)
    unknown = over_the_aperture((lost | np.roll(lost, -1)).astype(float)) > 0
    var, cov = np.where(unknown, np.inf, estimate.var), np.where(unknown, 0, estimate.cov)
    middle = (frequencies(whole, 1.0) + aperture / (2 * M) + 0.5) % 1 - 0.5
    return fs * middle, replace(estimate, var=var, cov=cov, name="group delay")


def _bins(accumulator: Accumulator, band: Band | None, fs: float) -> np.ndarray:
    check_accumulator(accumulator)
    M = accumulator.model.M
    if band is None:
        return np.arange(M)
    if np.shape(band) != (2,) or np.asarray(band).dtype.kind not in "iuf":
        raise ValueError(f"a band must be two frequencies (low, high), got {band!r}")
    bins = band_bins(M, *band, fs=sample_rate(fs))
    return np.unique(np.r_[bins, -bins] % M if accumulator.result().real else bins % M)


def _noise(result: Result) -> np.ndarray:
    """(M,) each bin's share in the power. A window that breaks (I-2.20) is corrected for as in `Result.density`."""
    return result.Phi.value[:, 0].real / (result.window @ result.window)


def _signal(result: Result) -> np.ndarray:
    """(M,) Ĥ·Ĉ·Ĥᴴ, less the share of the noise that each regressor fits by chance."""
    M = result.model.M
    powers, vectors = excitation_powers(result)
    gain = np.einsum("maa->ma", gains(result)).real
    H = np.where(gain > 1e-24 * gain.max(axis=1, keepdims=True), coefficients(result), 0)  # of the excited rows alone
    fitted = np.sum(powers * abs(np.einsum("ma,mab->mb", H, vectors)) ** 2, axis=1) / M
    by_chance = np.count_nonzero(powers, axis=1) * result.Phi.value[:, 0].real / (result.L - result.model.disturbance)
    return (fitted - by_chance) / M


def _total(result: Result) -> np.ndarray:
    return _noise(result) if result.H is None else _signal(result) + _noise(result)


def _check_signal(result: Result, bins: np.ndarray) -> None:
    if not _signal(result)[bins].sum() > 0:
        raise NoSignal(
            "no linear response can be told from the noise in this band. For a notch or a band beside the excitation, "
            'use adjacent_channel_leakage, or band_power with part="noise".'
        )


def _figure(accumulator: Accumulator, power: Callable[[Result], float], name: str, dB: bool) -> Estimate:
    with np.errstate(divide="ignore", invalid="ignore"):  # without any noise, the jackknife gives the variance inf
        if dB:
            return replace(accumulator.jackknife(lambda result: 10 * np.log10(power(result))), name=f"{name} in dB")
        return replace(accumulator.jackknife(power, log=True), name=name)
