"""The figures that engineers report: powers in a band, their ratios, and the group delay."""

from typing import Literal, NamedTuple

import numpy as np

from rkm_ref.analysis.paths import has_groups, response, result_of
from rkm_ref.excitation import band_bins
from rkm_ref.fast.accumulator import Accumulator
from rkm_ref.model import whole_number
from rkm_ref.result import Estimate, Law, Result
from rkm_ref.result.density import chosen_rate, frequencies
from rkm_ref.result.jackknife import error_bars, skewness
from rkm_ref.result.regressors import transfer_function
from rkm_ref.result.robust import replicates_of

Band = tuple[float, float]
Part = Literal["total", "signal", "noise", "noise alone", "distortion"]
_PARTS = ("total", "signal", "noise", "noise alone", "distortion")


class NoSignal(ValueError):
    """A figure needs the linear response in a band where it cannot be told from the noise."""


def band_power(
    accumulator: Accumulator | Result,
    band: Band | None = None,
    part: Part = "total",
    *,
    fs: float | None = None,
    dB: bool = False,
    output: int = 0,
) -> Estimate:
    """An output's power in a band, in units², with a robust error bar. The disturbance u is no part of it.

    Parameters
    ----------
    accumulator
        One that was made with `groups`, or its robust result. For several figures, the result saves time.
    band
        (low, high), edges included; all bins by default. For real signals its mirror image counts too.
    part
        "signal" is the response to all inputs, "noise" the noise and distortion, and "total" their sum. With shifts,
        "noise alone" and "distortion" are the two parts of "noise".
    fs
        The sample rate in the unit of `band`. By default it is the result's own, or else 1.
    dB
        Whether to give 10·log₁₀ of the power.
    output
        Which output, counting from 0.

    Returns
    -------
    Estimate
        One number. A distortion may come out below 0.
    """
    if part not in _PARTS:
        raise ValueError(f"part must be one of {', '.join(map(repr, _PARTS))}; got {part!r}")
    powers = _powers(accumulator, band, fs, output)
    if part in ("noise alone", "distortion") and powers.noise_alone is None:
        raise ValueError("noise and distortion are told apart by shifted windows; estimate with Model(..., shifts=2)")
    if part == "distortion":
        return _distortion(powers, dB)
    if part == "signal":
        return _figure(powers.checked_signal(), powers.path, "signal power", dB)
    chosen = {"total": powers.total, "noise": powers.noise, "noise alone": powers.noise_alone}[part]
    assert chosen is not None
    return _figure(chosen, powers.path, f"{part} power", dB)


def noise_power_ratio(
    accumulator: Accumulator | Result,
    band: Band | None = None,
    *,
    fs: float | None = None,
    dB: bool = False,
    output: int = 0,
) -> Estimate:
    """The power of the linear response over that of the noise and distortion in a band. It needs no notch.

    Parameters
    ----------
    accumulator, band, fs, dB, output
        As for `band_power`.

    Returns
    -------
    Estimate
        One number, with a robust error bar.
    """
    powers = _powers(accumulator, band, fs, output)
    with np.errstate(divide="ignore"):  # without any noise, the variance is inf
        return _figure(powers.checked_signal() / powers.noise, powers.path, "noise power ratio", dB)


def adjacent_channel_leakage(
    accumulator: Accumulator | Result,
    channel: Band,
    adjacent: Band,
    *,
    fs: float | None = None,
    dB: bool = False,
    output: int = 0,
) -> Estimate:
    """The total power in an adjacent band over that in the channel. In dB it is the figure in dBc, and negative.

    Parameters
    ----------
    accumulator, fs, dB, output
        As for `band_power`.
    channel, adjacent
        Two bands (low, high) that share no bin.

    Returns
    -------
    Estimate
        One number, with a robust error bar.
    """
    result = result_of(accumulator, robust=True)
    if len(shared := np.intersect1d(_bins(result, channel, fs), _bins(result, adjacent, fs))):
        raise ValueError(
            f"the channel and the adjacent band share bin {shared[0]}; edges count, so leave a gap between them"
        )
    inside, outside = (_powers(result, band, fs, output) for band in (channel, adjacent))
    with np.errstate(divide="ignore", invalid="ignore"):
        return _figure(outside.total / inside.total, result, "adjacent-channel leakage", dB)


def group_delay(
    accumulator: Accumulator | Result,
    *,
    fs: float | None = None,
    aperture: int = 1,
    output: int = 0,
    input: int = 0,
    over: int | None = None,
) -> tuple[np.ndarray, Estimate]:
    """The slope −dφ/dω of the phase of Ĥ(μ, μ), from each bin to the one `aperture` bins above it.

    Like the impulse response it wraps around: a delay shows as one from −M/2 to M/2 samples.

    Parameters
    ----------
    accumulator
        An accumulator or a result. The error bars are robust if it has groups or is robust, and Gaussian otherwise.
    fs
        The sample rate in Hz, which gives the delay in seconds. By default it is the result's own, or else 1.
    aperture
        A wider one smooths the delay, and narrows its error bar in proportion.
    output, input
        The path, counting from 0.
    over
        Another output: give the delay of the plant `ratio(output, over)` in place of that of H.

    Returns
    -------
    frequencies : numpy.ndarray
        (M,) the middle of each aperture, in the order of the bins.
    delay : Estimate
        (M,). Its variance is inf where the aperture holds a bin in which H is undetermined.
    """
    result = result_of(accumulator, has_groups(accumulator))
    M, fs, H = result.model.M, chosen_rate(result, fs), response(result, output, input, over)
    aperture = whole_number("aperture", aperture, maximum=M - 1)
    per_radian, value = -M / (2 * np.pi * aperture * fs), H.value[:, 0]

    def turns(H: np.ndarray) -> np.ndarray:
        return np.roll(H, -1, axis=-1) * H.conj()

    def over_the_aperture(steps: np.ndarray) -> np.ndarray:
        wrapped = np.concatenate([steps, steps[..., : aperture - 1]], axis=-1)
        return np.lib.stride_tricks.sliding_window_view(wrapped, aperture, axis=-1).sum(axis=-1)

    delay = per_radian * over_the_aperture(np.angle(turns(value)))
    lost = (H.var[:, 0] == np.inf) | (value == 0)
    if over is not None:
        lost |= np.isinf(H.region().A1[:, 0])
    unknown = over_the_aperture(lost | np.roll(lost, -1)) > 0
    if result.robust:
        each = replicates_of(result[output, input])[0]["H"][..., 0]
        if over is not None:  # only the phase counts
            each = each * replicates_of(result[over, input])[0]["H"][..., 0].conj()
        changes = over_the_aperture(np.angle(turns(each) * turns(value).conj()))  # on the branch of all records
        var, cov, dof = error_bars(delay, delay + per_radian * changes, replicates_of(result)[1], unknown=unknown)
    else:
        across = (np.where(lost, 0, H.var[:, 0]) - (H.cov[:, 0] * np.exp(-2j * np.angle(value))).real) / 2
        of_phase = np.maximum(across, 0) / np.where(lost, np.inf, abs(value) ** 2)
        mirrored = result.real & ((2 * np.arange(M) + aperture) % M == 0)  # the two ends have opposite errors
        cov = np.where(unknown, 0j, per_radian**2 * (of_phase + np.roll(of_phase, -aperture)) * (1 + mirrored))
        var, dof = np.where(unknown, np.inf, cov.real), 2 * result.dof
    middle = (frequencies(result, 1.0) + aperture / (2 * M) + 0.5) % 1 - 0.5
    law = Law.JACKKNIFE if result.robust else Law.LINEAR
    return fs * middle, Estimate(delay, var, cov, "group delay", dof, law=law)


class _BandPowers(NamedTuple):
    """One output's powers in a band. Each holds the value from all records, and then those without each group."""

    path: Result
    signal: np.ndarray
    noise: np.ndarray
    noise_alone: np.ndarray | None

    @property
    def total(self) -> np.ndarray:
        return self.signal + self.noise

    def checked_signal(self) -> np.ndarray:
        transfer_function(self.path)
        if not self.signal[0] > 0:
            raise NoSignal(
                "no linear response can be told from the noise in this band. For a notch or a band beside the "
                'excitation, use adjacent_channel_leakage, or band_power with part="noise".'
            )
        return self.signal


def _powers(measurement: Accumulator | Result, band: Band | None, fs: float | None, output: int) -> _BandPowers:
    result = result_of(measurement, robust=True)
    if result.Phi is result.Phi_residual:  # the replicates are those of the whole noise
        raise ValueError("the powers in a band need the result itself, not its residual()")
    path = result[output, 0]
    replicates, bins = replicates_of(path)[0], _bins(path, band, fs)

    def of_spectrum(name: str) -> np.ndarray:
        """A window that breaks (I-2.20) is corrected for as in `Result.density`."""
        sums = getattr(path, name).value[bins, 0].real.sum(), replicates[name].real[:, bins, 0].sum(axis=1)
        return np.append(*sums) / (path.window @ path.window)

    noise = of_spectrum("Phi")
    signal = np.zeros_like(noise)
    if path.signal_power is not None:
        signal = np.append(path.signal_power[bins].sum(), replicates["signal_power"][:, bins].sum(axis=1))
    return _BandPowers(path, signal, noise, of_spectrum("Phi_noise") if path.model.shifts > 1 else None)


def _bins(result: Result, band: Band | None, fs: float | None) -> np.ndarray:
    M = result.model.M
    if band is None:
        return np.arange(M)
    if np.shape(band) != (2,) or np.asarray(band).dtype.kind not in "iuf":
        raise ValueError(f"a band must be two frequencies (low, high), got {band!r}")
    bins = band_bins(M, *band, fs=chosen_rate(result, fs))
    return np.unique(np.r_[bins, -bins] % M if result.real else bins % M)


@np.errstate(divide="ignore", invalid="ignore")
def _figure(power: np.ndarray, result: Result, name: str, dB: bool) -> Estimate:
    """The interval is formed in dB. Distortion comes from rare peaks, so even there the error is skewed."""
    sizes, level = replicates_of(result)[1], 10 * np.log10(power)
    skew = np.asarray(skewness(level[1:] - level[0], sizes))
    each = level if dB else power
    value = np.asarray(each[0])
    var, cov, dof = error_bars(value, each[1:], sizes, None if dB else value)
    law = Law.JACKKNIFE if dB else Law.JACKKNIFE_LOG
    return Estimate(value, var, cov, f"{name} in dB" if dB else name, dof, law=law, skewness=skew)


def _distortion(powers: _BandPowers, dB: bool) -> Estimate:
    assert powers.noise_alone is not None
    power, sizes = powers.noise - powers.noise_alone, replicates_of(powers.path)[1]
    value, scale = np.asarray(power[0]), np.asarray(powers.noise[0])
    var, cov, dof = error_bars(value, power[1:], sizes, scale)
    skew = np.asarray(skewness(power[1:] - value, sizes))
    found = Estimate(value, var, cov, "distortion power", dof, law=Law.JACKKNIFE, log_scale=scale, skewness=skew)
    if not dB:
        return found
    if not found.region().bounds()[0] > 0:
        raise ValueError("the distortion in this band cannot be told from 0, so it has no level in dB; use dB=False")
    return _figure(power, powers.path, found.name, dB)
