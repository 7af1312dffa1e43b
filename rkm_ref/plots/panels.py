"""The panels of which the picture of a result is made."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from rkm_ref.plots.curves import Abscissa, Curve, Panel, decibels, in_unit, line_width
from rkm_ref.plots.style import COLOURS, GREY, PALE
from rkm_ref.result import Estimate, Result

THINNEST_BAND = 0.01  # as a share of the range shown; a thinner one hides behind its line


@dataclass(frozen=True)
class Options:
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


def frequency_axis(result: Result, options: Options, panel: Panel) -> Abscissa:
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


def draw_magnitude(estimate: Estimate, symbol: str, result: Result, options: Options, panel: Panel) -> None:
    over = frequency_axis(result, options, panel)
    limits = options.bounds(estimate, "abs")[:, over.rows]
    values, band = decibels(abs(determined(estimate))[over.rows], 20), decibels(limits, 20)
    K = values.shape[1]
    curves: list[Curve] = [(_line_label(symbol, i, K), values[:, i], band[..., i]) for i in range(min(K, len(COLOURS)))]
    known = np.isfinite(values[:, 0])
    if known.any() and np.median(np.diff(band[:, known, 0], axis=0)) < THINNEST_BAND * np.ptp(values[known, 0]):
        half_width = np.where(known, (limits[1, :, 0] - limits[0, :, 0]) / 2, np.nan)
        curves.append(("half width of the band", decibels(half_width, 20), None))
    panel.draw(over, curves, margin=3)
    panel.axes.set_ylabel(f"$|{symbol}|$ (dB)")


def draw_phase(estimate: Estimate, symbol: str, result: Result, options: Options, panel: Panel) -> None:
    """The phase of the main line. It is unwrapped if most regions exclude 0, and only along those."""
    over = frequency_axis(result, options, panel)
    axes = panel.axes
    wrapped, band = np.angle(determined(estimate)[over.rows, 0]), options.bounds(estimate, "phase")[:, over.rows, 0]
    known = np.isfinite(wrapped)
    certain = known & (band[1] - band[0] < np.pi)
    panel.axes.set_ylabel(f"Phase of ${symbol}$ (degrees)")
    if certain.sum() <= 0.8 * known.sum():  # mostly noise, where a line and a band would fill the panel
        vague = known & ~certain
        axes.plot(
            over.x[vague],
            np.degrees(wrapped[vague]),
            ".",
            markersize=2,
            color=GREY,
            label=panel.legend_entry("may be 0"),
        )
        for turn in (-360, 0, 360):
            axes.vlines(
                over.x[certain], *np.degrees(band[:, certain]) + turn, color=panel.colour(0), alpha=0.3, linewidth=1
            )
        axes.plot(
            over.x[certain],
            np.degrees(wrapped[certain]),
            ".",
            markersize=3,
            color=panel.colour(0),
            label=panel.legend_entry("differs from 0"),
        )
        panel.frame(over, (-190, 190))
        axes.set_yticks(range(-180, 181, 90))
        return
    guide = np.interp(over.x, over.x[certain], np.unwrap(wrapped[certain]))
    turns = np.round((guide - wrapped) / (2 * np.pi))
    anchor = np.flatnonzero(certain)[np.argmin(abs(over.x[certain]))]
    turns -= turns[anchor] + (wrapped[anchor] > 0.75 * np.pi)  # a double integrator starts at −180°, not at +180°
    panel.draw(over, [("", np.degrees(wrapped) + 360 * turns, np.degrees(band) + 360 * turns)], margin=10)
    if np.ptp(axes.get_ylim()) > 150:
        axes.locator_params(axis="y", steps=[1, 1.8, 3.6, 4.5, 9, 10], nbins=6)


def draw_noise(result: Result, options: Options, panel: Panel) -> None:
    """Φ̂ as a density with its band. Its side lines and Ψ̂, which repeats Φ̂ for real signals, share the scale."""
    over = frequency_axis(result, options, panel)
    kept, level = result.density()
    order = np.argsort(kept)[len(kept) - len(over.rows) :]
    power = level.value.astype(complex).real[order]
    Phi, Psi = (abs(estimate.value.astype(complex))[over.rows] for estimate in (result.Phi, result.Psi))
    scale = np.divide(power, Phi[:, 0], out=np.zeros_like(power), where=Phi[:, 0] > 0)
    K = result.model.K_Phi
    main = _line_label(r"\hat\Phi", 0, K)
    curves: list[Curve] = [(main, decibels(power, 10), decibels(options.bounds(level, "real")[:, order], 10))]
    if K > 1:
        band = decibels(options.bounds(result.Phi, "abs")[:, over.rows] * scale[:, None], 10)
        for i in range(1, min(K, len(COLOURS))):
            curves.append((_line_label(r"\hat\Phi", i, K), decibels(Phi[:, i] * scale, 10), band[:, :, i]))
    if not result.real:
        curves.append((r"$|\hat\Psi|$", decibels(Psi[:, 0] * scale, 10), None))
    if result.model.shifts > 1:  # the two parts take the place of their sum, its side lines and Ψ̂
        noise, distortion = result.density(part="noise")[1], result.density(part="distortion")[1]
        found, bound = (decibels(level[order], 10) for level in options.distortion_levels(distortion))
        panel.dots(over.x, bound, "distortion's upper bound, where it may be 0", PALE, marker="v")
        noise_level = decibels(noise.value.astype(complex).real[order], 10)
        curves = [
            ("noise", noise_level, decibels(options.bounds(noise, "real")[:, order], 10)),
            ("distortion", found, decibels(options.bounds(distortion, "real")[:, order], 10)),
        ]
    panel.draw(over, curves, margin=10)
    unit = "dB" if result.fs is None else "dB/Hz"
    panel.axes.set_ylabel(f"{'One-sided noise' if result.real else 'Noise'} density\n({unit})")


def draw_disturbance(u: Estimate, result: Result, options: Options, panel: Panel) -> None:
    k, value = np.arange(len(u.value)), u.value.astype(complex)
    x, axis_label = in_unit(panel.axes, "Time", k / (result.fs or 1), result.fs is not None)
    parts: dict[Any, str] = {"real": "real part"} if result.real else {"real": "real part", "imag": "imaginary part"}
    curves = [(label, getattr(value, part), options.bounds(u, part)) for part, label in parts.items()]
    panel.draw(Abscissa(k, x, axis_label), list(curves), margin=4 * float(np.max(u.var)) ** 0.5)
    panel.axes.set_ylabel(r"Disturbance $\hat u$")


def draw_coherence(result: Result, options: Options, panel: Panel) -> None:
    """The share of the output that the excitation explains, in the strip above a panel."""
    if panel.strip is None or result.coherence is None or result.H is None:
        return
    over = frequency_axis(result, options, panel)
    share = np.where((result.H.var != np.inf).any(axis=1), result.coherence.astype(float), np.nan)[over.rows]
    look = {"linewidth": line_width(len(share)), "marker": ".", "markersize": 0.8, "markeredgewidth": 0}
    panel.strip.plot(over.x, share, color=panel.colour(0), **look)
    panel.strip.set_ylabel("Explained", fontsize=8)
