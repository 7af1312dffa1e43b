"""The panels of which the picture of a result is made."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from rkm_ref.plots.curves import Abscissa, Curve, Panel, decibels, in_unit, line_width
from rkm_ref.plots.style import COLOURS, GREY, PALE
from rkm_ref.result import Estimate, Result

THINNEST_BAND = 0.01  # as a share of the range shown; a thinner one hides behind its line
# A value sets the view if the radius of its region is below this share of it. Noise alone hardly ever gets so far.
WELL_DETERMINED = 0.25


@dataclass(frozen=True)
class PlotOptions:
    """What `Result.plot` was asked for."""

    label: str | None
    level: float
    small_sample: bool
    log_frequency: bool
    title: str | None
    dpi: float
    ratio: tuple[int, int] | None

    def bounds(self, estimate: Estimate, part: Literal["real", "imag", "abs", "phase"]) -> np.ndarray:
        """The lower and the upper edge of a band, on the first axis."""
        return np.array(estimate.region(self.level, self.small_sample).bounds(part))

    def distortion_levels(self, distortion: Estimate) -> tuple[np.ndarray, np.ndarray]:
        """The distortion where it differs from 0, and its upper bound where it does not. Each is NaN elsewhere."""
        low, high = distortion_bounds(distortion, self.level, self.small_sample)
        return np.where(low > 0, distortion.value.astype(complex).real, np.nan), np.where(low > 0, np.nan, high)


def distortion_bounds(distortion: Estimate, level: float, small_sample: bool = True) -> tuple[np.ndarray, np.ndarray]:
    """The interval of a distortion's power. For the upper end, an estimate below 0 counts as 0."""
    low, high = distortion.region(level, small_sample).bounds("real")
    return low, high - np.minimum(distortion.value.astype(complex).real, 0)


def frequency_axis(result: Result, options: PlotOptions, panel: Panel) -> Abscissa:
    logarithmic = options.log_frequency or (result.real and panel.axes.get_xscale() == "log")
    f = result.frequencies
    rows = np.argsort(f)
    if result.real:
        rows = rows[f[rows] > 0 if logarithmic else f[rows] >= 0]
    return Abscissa(rows, *in_unit(panel.axes, "Frequency", f[rows], result.fs is not None), logarithmic)


def determined(estimate: Estimate) -> np.ndarray:
    return np.where(estimate.var == np.inf, np.nan, estimate.value.astype(complex))


def _line_label(symbol: str, i: int, K: int) -> str:
    offset = rf" + {i if i > 1 else ''}M/{K}" if i else ""
    return rf"${symbol}(\mu, \mu{offset})$" if K > 1 else f"${symbol}$"


def _relative_radius(limits: np.ndarray) -> np.ndarray:
    """From the bounds of a magnitude, the radius of each region over it. It is 1 if the region holds 0."""
    low, high = limits
    with np.errstate(invalid="ignore"):
        return (high - low) / (high + low)


def in_view(limits: np.ndarray) -> np.ndarray:
    """From the bounds of a magnitude: the well-determined values, which set the view. In a line without any, all."""
    clear = _relative_radius(limits) < WELL_DETERMINED
    return clear | ~clear.any(axis=0)


def draw_magnitude(estimate: Estimate, symbol: str, result: Result, options: PlotOptions, panel: Panel) -> None:
    over = frequency_axis(result, options, panel)
    limits = options.bounds(estimate, "abs")[:, over.rows]
    values, band = decibels(abs(determined(estimate))[over.rows], 20), decibels(limits, 20)
    clear, K = in_view(limits), values.shape[1]
    curves = [
        Curve(_line_label(symbol, i, K), values[:, i], band[..., i], clear[:, i]) for i in range(min(K, len(COLOURS)))
    ]
    known = np.isfinite(values[:, 0])
    if known.any() and np.median(np.diff(band[:, known, 0], axis=0)) < THINNEST_BAND * np.ptp(values[known, 0]):
        half_width = np.where(known, (limits[1, :, 0] - limits[0, :, 0]) / 2, np.nan)
        curves.append(Curve("uncertainty", decibels(half_width, 20), None, clear[:, 0]))
    panel.draw(over, curves, margin=3)
    panel.axes.set_ylabel(f"Magnitude $|{symbol}|$ (dB)")


def draw_phase(estimate: Estimate, symbol: str, result: Result, options: PlotOptions, panel: Panel) -> None:
    """The phase of the main line: unwrapped where it is known, and as dots if it is mostly noise."""
    over = frequency_axis(result, options, panel)
    wrapped, band = np.angle(determined(estimate)[over.rows, 0]), options.bounds(estimate, "phase")[:, over.rows, 0]
    radius = _relative_radius(options.bounds(estimate, "abs")[:, over.rows, 0])
    clear = radius < WELL_DETERMINED
    panel.axes.set_ylabel(f"Phase of ${symbol}$ (degrees)")
    if not clear.any():
        _draw_wrapped_phase(wrapped, band, over, panel)
        return
    turns = _turns(over.x, wrapped, radius)
    phase = np.where(radius < 1, np.degrees(wrapped) + 360 * turns, np.nan)  # else the region holds 0: no phase
    panel.draw(over, [Curve("", phase, np.degrees(band) + 360 * turns, clear)], margin=10)
    if np.ptp(panel.axes.get_ylim()) > 150:
        panel.axes.locator_params(axis="y", steps=[1, 1.8, 3.6, 4.5, 9, 10], nbins=6)


def _turns(x: np.ndarray, wrapped: np.ndarray, radius: np.ndarray) -> np.ndarray:
    """The whole turns that unwrap a phase along its well-determined bins.

    One bin keeps its phase within ±180°, as `rkm estimate` prints it: the nearest to frequency 0 whose relative
    error is at most twice the median. That lies in the pass band, and not on the slope of a high-pass below it.
    """
    clear = np.flatnonzero(radius < WELL_DETERMINED)
    guide = np.interp(x, x[clear], np.unwrap(wrapped[clear]))
    turns = np.round((guide - wrapped) / (2 * np.pi))
    usual = clear[radius[clear] <= 2 * np.median(radius[clear])]
    return turns - turns[usual[np.argmin(abs(x[usual]))]]


def _draw_wrapped_phase(wrapped: np.ndarray, band: np.ndarray, over: Abscissa, panel: Panel) -> None:
    axes, colour = panel.axes, panel.colour(0)
    known = np.isfinite(wrapped)
    significant = known & (band[1] - band[0] < np.pi)
    for turn in (-360, 0, 360):
        axes.vlines(over.x[significant], *np.degrees(band[:, significant]) + turn, color=colour, alpha=0.3, linewidth=1)
    panel.dots(over.x, np.where(significant, np.nan, np.degrees(wrapped)), "not significant", GREY)
    panel.dots(over.x, np.where(significant, np.degrees(wrapped), np.nan), "significant", colour)
    panel.frame(over, (-190, 190))
    axes.set_yticks(range(-180, 181, 90))


def draw_noise(result: Result, options: PlotOptions, panel: Panel) -> None:
    """Φ̂ as a density with its band. Its side lines and Ψ̂, which repeats Φ̂ for real signals, share the scale."""
    over = frequency_axis(result, options, panel)
    kept, level = result.density()
    order = np.argsort(kept)[len(kept) - len(over.rows) :]
    power = level.value.astype(complex).real[order]
    Phi, Psi = (abs(estimate.value.astype(complex))[over.rows] for estimate in (result.Phi, result.Psi))
    scale = np.divide(power, Phi[:, 0], out=np.zeros_like(power), where=Phi[:, 0] > 0)
    K = result.model.K_Phi
    main = _line_label(r"\hat\Phi", 0, K)
    curves = [Curve(main, decibels(power, 10), decibels(options.bounds(level, "real")[:, order], 10))]
    if K > 1:
        band = decibels(options.bounds(result.Phi, "abs")[:, over.rows] * scale[:, None], 10)
        for i in range(1, min(K, len(COLOURS))):
            curves.append(Curve(_line_label(r"\hat\Phi", i, K), decibels(Phi[:, i] * scale, 10), band[:, :, i]))
    if not result.real:
        curves.append(Curve(r"$|\hat\Psi|$", decibels(Psi[:, 0] * scale, 10), None))
    if result.model.shifts > 1:  # the two parts take the place of their sum, its side lines and Ψ̂
        noise, distortion = result.density(part="noise")[1], result.density(part="distortion")[1]
        found, bound = (decibels(level[order], 10) for level in options.distortion_levels(distortion))
        panel.dots(over.x, bound, "upper bound of distortion", PALE, marker="v")
        noise_level = decibels(noise.value.astype(complex).real[order], 10)
        curves = [
            Curve("noise", noise_level, decibels(options.bounds(noise, "real")[:, order], 10)),
            Curve("distortion", found, decibels(options.bounds(distortion, "real")[:, order], 10)),
        ]
    panel.draw(over, curves, margin=10)
    unit = "dB" if result.fs is None else "dB/Hz"
    panel.axes.set_ylabel(f"Noise spectral density\n({unit}{', one-sided' if result.real else ''})")


def draw_disturbance(u: Estimate, result: Result, options: PlotOptions, panel: Panel) -> None:
    k, value = np.arange(len(u.value)), u.value.astype(complex)
    x, axis_label = in_unit(panel.axes, "Time", k / (result.fs or 1), result.fs is not None)
    parts: dict[Any, str] = {"real": "real part"} if result.real else {"real": "real part", "imag": "imaginary part"}
    curves = [Curve(label, getattr(value, part), options.bounds(u, part)) for part, label in parts.items()]
    panel.draw(Abscissa(k, x, axis_label), curves, margin=4 * float(np.max(u.var)) ** 0.5)
    panel.axes.set_ylabel(r"Disturbance $\hat u$")


def draw_coherence(result: Result, options: PlotOptions, panel: Panel) -> None:
    """The coherence without its bias, in the strip above a panel."""
    if panel.strip is None or result.corrected_coherence is None or result.H is None:
        return
    over = frequency_axis(result, options, panel)
    share = np.where((result.H.var != np.inf).any(axis=1), result.corrected_coherence.astype(float), np.nan)[over.rows]
    look = {"linewidth": line_width(len(share)), "marker": ".", "markersize": 0.8, "markeredgewidth": 0}
    panel.strip.plot(over.x, share, color=panel.colour(0), **look)
    panel.strip.set_ylabel("Coherence\n(corrected)", fontsize=7)
