"""The picture of a result: each quantity with its confidence band."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rkm_ref.density import density, frequencies
from rkm_ref.extras import require
from rkm_ref.result import Estimate, Result
from rkm_ref.storage import StrPath, atomic_path

PICTURE_FORMATS = (".png", ".pdf", ".svg", ".eps", ".jpg", ".jpeg", ".tif", ".tiff")
# Okabe and Ito's colours, which stay distinct for colour-blind readers.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
STYLE = {
    "font.size": 9,
    "axes.titlesize": 9,
    "legend.fontsize": 8,
    "pdf.fonttype": 42,
    "axes.formatter.useoffset": False,
}
GREY = "0.65"
MAX_POINTS = 4000
THINNEST_BAND = 0.01  # as a share of the range shown; a thinner one hides behind its line
PREFIXES = ("", "k", "M", "G", "T")
Curve = tuple[str, np.ndarray, np.ndarray | None]


@dataclass(frozen=True)
class Abscissa:
    """The rows to draw, in the order of `x`."""

    rows: np.ndarray
    x: np.ndarray
    label: str
    logarithmic: bool = False


def check_plot_path(path: StrPath) -> None:
    """Refuse before any work is done if the picture could not be written."""
    if Path(path).suffix.lower() not in PICTURE_FORMATS:
        raise ValueError(f"cannot draw {path}: the name must end in {', '.join(PICTURE_FORMATS)}")
    require("matplotlib", "plot", "Drawing a result")


def plot_result(
    result: Result,
    path: StrPath | None = None,
    *,
    level: float = 0.95,
    small_sample: bool = True,
    log_frequency: bool = False,
    title: str | None = None,
    dpi: float = 200,
) -> Any:
    """Draw Ĥ, Ĥ*, the noise spectra and û, and return the matplotlib figure.

    Without a `path` the figure belongs to pyplot, so that ``plt.show()`` or a notebook shows it. Real signals are
    drawn up to fs/2. `level` and `small_sample` are those of `Estimate.region`.
    """
    if path is not None:
        check_plot_path(path)
    matplotlib = require("matplotlib", "plot", "Drawing a result")
    if log_frequency and not result.real:
        raise ValueError("a logarithmic frequency axis needs real signals; complex ones have negative frequencies")
    bounds = partial(_bounds, level=level, small_sample=small_sample)
    bounds(result.Phi, "real")  # a bad level must not leave an empty figure open
    over = _frequency_axis(result, log_frequency)
    panels: list[Callable[[Any], None]] = []
    for estimate, symbol in ((result.H, r"\hat H"), (result.H_conj, r"\hat H_*")):
        if estimate is not None:
            panels += [partial(draw, over, bounds, estimate, symbol) for draw in (_magnitude, _phase)]
    panels.append(partial(_noise, over, bounds, result))
    if result.u is not None:
        panels.append(partial(_disturbance, bounds, result, result.u))
    # Magnitude and phase stand side by side. A panel that is left without a partner takes the whole row.
    grid = [[i, min(i + 1, len(panels) - 1)] for i in range(0, len(panels), 2)]
    with matplotlib.rc_context(STYLE):
        module = require("matplotlib.pyplot" if path is None else "matplotlib.figure", "plot", "Drawing a result")
        new_figure = module.figure if path is None else module.Figure
        figure = new_figure(figsize=(7.2, 0.3 + 2.2 * len(grid)), layout="constrained")
        for i, axes in figure.subplot_mosaic(grid).items():
            panels[i](axes)
            axes.grid(True, color="0.9", linewidth=0.6)
            axes.set_axisbelow(True)
            axes.spines[["top", "right"]].set_visible(False)
            if len(axes.get_legend_handles_labels()[0]) > 1:
                legend = axes.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=2, frameon=False)
                for line in legend.get_lines():
                    line.set(linewidth=1.5, markersize=5)
        figure.align_ylabels()
        facts = f"M = {result.model.M}, L = {result.L}, {100 * level:g} % confidence bands"
        figure.suptitle(f"{title}: {facts}" if title else facts, fontsize=10, parse_math=False)
        if path is not None:
            with atomic_path(path) as scratch:
                figure.savefig(scratch, dpi=dpi)
    return figure


def _bounds(estimate: Estimate, part: str, level: float, small_sample: bool) -> np.ndarray:
    return np.array(estimate.region(level, small_sample).bounds(part))


def _with_prefix(values: np.ndarray, unit: str, direction: int) -> tuple[np.ndarray, str]:
    """Hz in kHz, MHz and so on (direction 1), or s in ms, µs and so on (direction −1)."""
    largest = np.abs(values).max(initial=0) or 1
    power = int(np.clip(direction * np.floor(np.log10(largest / 2) / 3), 0, 4))
    prefix = (PREFIXES if direction > 0 else ("", "m", "µ", "n", "p"))[power]
    return values / 1000.0 ** (direction * power), prefix + unit


def _frequency_axis(result: Result, logarithmic: bool) -> Abscissa:
    f = frequencies(result)
    rows = np.argsort(f)
    if result.real:
        rows = rows[f[rows] > 0 if logarithmic else f[rows] >= 0]
    x, unit = (f[rows], "cycles/sample") if result.fs is None else _with_prefix(f[rows], "Hz", 1)
    return Abscissa(rows, x, f"Frequency ({unit})", logarithmic)


def _decibels(x: np.ndarray, factor: int) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return factor * np.log10(np.maximum(x, 0))


def _draw(axes: Any, over: Abscissa, curves: list[Curve], margin: float) -> None:
    """Draw each (label, values, band), leaving out NaN. The view follows the values, as a band may have no end."""
    shown = np.concatenate([values[np.isfinite(values)] for _, values, _ in curves])
    low, high = (shown.min(), shown.max()) if shown.size else (0.0, 0.0)
    edges = [band[np.isfinite(band)] for _, _, band in curves if band is not None]
    if (ends := np.concatenate(edges)).size:
        reach = max(high - low, margin)
        low, high = (
            max(min(low, np.quantile(ends, 0.01)), low - reach),
            min(max(high, np.quantile(ends, 0.99)), high + reach),
        )
    pad = 0.05 * (high - low) if high - low > 1e-9 * max(abs(high), margin) else 0.05 * max(abs(high), margin) or 1
    low, high = low - pad, high + pad
    for i, (label, values, band) in enumerate(curves):
        keep = np.isfinite(values)
        if not keep.any():
            continue
        style = {"color": COLOURS[i % len(COLOURS)] if band is not None else GREY}
        present = np.pad(keep, 1)
        alone = keep & ~present[:-2] & ~present[2:]  # as where only odd bins are excited: no line would show these
        marker = {"marker": ".", "markersize": 2.5, "markevery": alone} if alone.any() else {}
        order = 1 if band is None else 3 - i / 100
        width = 0.9 if keep.sum() < 400 else 0.6 if keep.sum() < 2000 else 0.35
        axes.plot(over.x, np.where(keep, values, np.nan), linewidth=width, label=label, zorder=order, **style, **marker)
        if band is not None:
            band = np.where(keep, np.clip(band, low - pad, high + pad), np.nan)
            axes.fill_between(*_thinned(over, band), alpha=0.28, linewidth=0, zorder=2, **style)
            if alone.any():
                axes.vlines(over.x[alone], *band[:, alone], alpha=0.28, linewidth=1, zorder=2, **style)
    _frame(axes, over, (low, high))


def _frame(axes: Any, over: Abscissa, limits: tuple[float, float]) -> None:
    axes.set(xlabel=over.label, ylim=limits, xscale="log" if over.logarithmic else "linear")
    axes.margins(x=0.01)
    if over.logarithmic:
        from matplotlib.ticker import LogLocator, NullFormatter

        left, right = axes.get_xlim()
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if right < 200 * left else (1,)))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(NullFormatter())


def _thinned(over: Abscissa, band: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The envelope of a band with far more points than a picture has pixels, which no renderer could fill."""
    count = len(over.x)
    if count <= MAX_POINTS:
        return over.x, band[0], band[1]
    starts = np.unique((np.geomspace if over.logarithmic else np.linspace)(1, count, MAX_POINTS).astype(int)) - 1
    return over.x[starts], np.fmin.reduceat(band[0], starts), np.fmax.reduceat(band[1], starts)


def _determined(estimate: Estimate) -> np.ndarray:
    return np.where(estimate.var == np.inf, np.nan, estimate.value.astype(complex))


def _line_label(symbol: str, i: int, K: int) -> str:
    offset = rf" + {i if i > 1 else ''}M/{K}" if i else ""
    return rf"${symbol}(\mu, \mu{offset})$" if K > 1 else f"${symbol}$"


def _magnitude(over: Abscissa, bounds: Any, estimate: Estimate, symbol: str, axes: Any) -> None:
    limits = bounds(estimate, "abs")[:, over.rows]
    values, band = _decibels(abs(_determined(estimate))[over.rows], 20), _decibels(limits, 20)
    K = values.shape[1]
    curves: list[Curve] = [(_line_label(symbol, i, K), values[:, i], band[..., i]) for i in range(min(K, len(COLOURS)))]
    known = np.isfinite(values[:, 0])
    if known.any() and np.median(np.diff(band[:, known, 0], axis=0)) < THINNEST_BAND * np.ptp(values[known, 0]):
        half_width = np.where(known, (limits[1, :, 0] - limits[0, :, 0]) / 2, np.nan)
        curves.append(("half width of the band", _decibels(half_width, 20), None))
    _draw(axes, over, curves, margin=3)
    axes.set_ylabel(f"$|{symbol}|$ (dB)")


def _phase(over: Abscissa, bounds: Any, estimate: Estimate, symbol: str, axes: Any) -> None:
    """The phase of the main line. It is unwrapped if most regions exclude 0, and only along those."""
    wrapped, band = np.angle(_determined(estimate)[over.rows, 0]), bounds(estimate, "phase")[:, over.rows, 0]
    known = np.isfinite(wrapped)
    certain = known & (band[1] - band[0] < np.pi)
    axes.set_ylabel(f"Phase of ${symbol}$ (degrees)")
    if certain.sum() <= 0.8 * known.sum():  # mostly noise, where a line and a band would fill the panel
        vague = known & ~certain
        axes.plot(over.x[vague], np.degrees(wrapped[vague]), ".", markersize=2, color=GREY, label="may be 0")
        for turn in (-360, 0, 360):
            axes.vlines(over.x[certain], *np.degrees(band[:, certain]) + turn, color=COLOURS[0], alpha=0.3, linewidth=1)
        axes.plot(
            over.x[certain], np.degrees(wrapped[certain]), ".", markersize=3, color=COLOURS[0], label="differs from 0"
        )
        _frame(axes, over, (-190, 190))
        axes.set_yticks(range(-180, 181, 90))
        return
    guide = np.interp(over.x, over.x[certain], np.unwrap(wrapped[certain]))
    turns = np.round((guide - wrapped) / (2 * np.pi))
    anchor = np.flatnonzero(certain)[np.argmin(abs(over.x[certain]))]
    turns -= turns[anchor] + (wrapped[anchor] > 0.75 * np.pi)  # a double integrator starts at −180°, not at +180°
    _draw(axes, over, [("", np.degrees(wrapped) + 360 * turns, np.degrees(band) + 360 * turns)], margin=10)
    if np.ptp(axes.get_ylim()) > 150:
        axes.locator_params(axis="y", steps=[1, 1.8, 3.6, 4.5, 9, 10], nbins=6)


def _noise(over: Abscissa, bounds: Any, result: Result, axes: Any) -> None:
    """Φ̂ as a density with its band. Its side lines and Ψ̂, which repeats Φ̂ for real signals, share the scale."""
    kept, level = density(result)
    order = np.argsort(kept)[len(kept) - len(over.rows) :]
    power = level.value.astype(complex).real[order]
    Phi, Psi = (abs(estimate.value.astype(complex))[over.rows] for estimate in (result.Phi, result.Psi))
    scale = np.divide(power, Phi[:, 0], out=np.zeros_like(power), where=Phi[:, 0] > 0)
    K = result.model.K_Phi
    main = _line_label(r"\hat\Phi", 0, K)
    curves: list[Curve] = [(main, _decibels(power, 10), _decibels(bounds(level, "real")[:, order], 10))]
    if K > 1:
        band = _decibels(bounds(result.Phi, "abs")[:, over.rows] * scale[:, None], 10)
        for i in range(1, min(K, len(COLOURS))):
            curves.append((_line_label(r"\hat\Phi", i, K), _decibels(Phi[:, i] * scale, 10), band[:, :, i]))
    if not result.real:
        curves.append((r"$|\hat\Psi|$", _decibels(Psi[:, 0] * scale, 10), None))
    _draw(axes, over, curves, margin=10)
    unit = "dB" if result.fs is None else "dB/Hz"
    axes.set_ylabel(f"{'One-sided noise' if result.real else 'Noise'} density\n({unit})")


def _disturbance(bounds: Any, result: Result, u: Estimate, axes: Any) -> None:
    k, value = np.arange(len(u.value)), u.value.astype(complex)
    x, unit = (k, "samples") if result.fs is None else _with_prefix(k / result.fs, "s", -1)
    parts = {"real": "real part"} if result.real else {"real": "real part", "imag": "imaginary part"}
    curves = [(label, getattr(value, part), bounds(u, part)) for part, label in parts.items()]
    _draw(axes, Abscissa(k, x, f"Time ({unit})"), list(curves), margin=4 * float(np.max(u.var)) ** 0.5)
    axes.set_ylabel(r"Disturbance $\hat u$")
