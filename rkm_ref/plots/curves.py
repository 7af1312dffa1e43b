"""Curves with confidence bands over frequency or time, on empty axes or over earlier ones."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rkm_ref.plots.style import COLOURS, GREY, MAX_POINTS, tidy

# Each unit in Hz or in s, from the plain one outwards.
UNITS = {
    "Frequency": {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9, "THz": 1e12},
    "Time": {"s": 1.0, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9, "ps": 1e-12},
}
UNITS_WITHOUT_RATE = {"Frequency": "cycles/sample", "Time": "samples"}
STRIP = (0, 1.07, 1, 0.22)  # left, bottom, width and height, as shares of the axes below


class Curve(NamedTuple):
    """Values over an abscissa, with NaN where there is none."""

    label: str
    values: np.ndarray
    band: np.ndarray | None  # the lower and the upper edge
    in_view: np.ndarray | bool = True  # which values the axes have to show


@dataclass(frozen=True)
class Abscissa:
    """The rows to draw, in the order of `x`."""

    rows: np.ndarray
    x: np.ndarray
    label: str
    logarithmic: bool = False


def in_unit(axes: Any, quantity: str, values: np.ndarray, has_rate: bool) -> tuple[np.ndarray, str]:
    """Frequencies or times in the unit that the axes show already, or else in a handy one, and the axis label."""
    units = UNITS[quantity] if has_rate else {UNITS_WITHOUT_RATE[quantity]: 1.0}
    labels = {f"{quantity} ({unit})": size for unit, size in units.items()}
    shown = axes.get_xlabel()
    if shown in labels:
        return values / labels[shown], shown
    if shown in [f"{quantity} ({unit})" for unit in (*UNITS[quantity], UNITS_WITHOUT_RATE[quantity])]:
        raise ValueError(
            f"the axes show {shown}, but this result has {'a' if has_rate else 'no'} sample rate; give both results "
            "one with dataclasses.replace(result, fs=…), or neither"
        )
    largest = np.abs(values).max(initial=0) or 2
    fitting = [label for label, size in labels.items() if largest >= 2 * size]
    label = max(fitting, key=labels.__getitem__) if fitting else min(labels, key=labels.__getitem__)
    return values / labels[label], label


def decibels(x: np.ndarray, factor: int) -> np.ndarray:
    """factor·log₁₀ x, and −inf for anything up to 0."""
    with np.errstate(divide="ignore"):
        return factor * np.log10(np.maximum(x, 0))


def add_strip(axes: Any) -> None:
    """Put narrow axes for a share from 0 to 1 above these."""
    strip = axes.inset_axes(STRIP, sharex=axes, label="strip", ylim=(-0.05, 1.05), yticks=(0, 1))
    strip.tick_params(which="both", labelbottom=False, bottom=False)
    tidy(strip)


def child_axes(axes: Any, label: str) -> Any:
    """The axes of that label that hang on these, or None."""
    return next((child for child in axes.child_axes if child.get_label() == label), None)


def line_width(points: int) -> float:
    """Thinner for more points, so that a noisy curve does not turn into a blot."""
    return 0.9 if points < 400 else 0.6 if points < 2000 else 0.35


class Panel:
    """One result's part in a pair of axes. It takes the colours that earlier curves have left."""

    def __init__(self, axes: Any, label: str | None) -> None:
        self.axes, self.label = axes, label
        taken = [line.get_color() for line in axes.get_lines()]
        self._colours = [colour for colour in COLOURS if colour not in taken] or list(COLOURS)
        self._earlier_view = axes.get_ylim() if axes.has_data() else None

    @property
    def strip(self) -> Any:
        """The narrow axes above these, if `add_strip` has made any."""
        return child_axes(self.axes, "strip")

    def colour(self, index: int) -> str:
        """The colour of this result's curve with that index."""
        return self._colours[index % len(self._colours)]

    def legend_entry(self, curve: str) -> str:
        """A curve's name after the result's label, which is the user's text and never a formula."""
        if not self.label:
            return curve
        # matplotlib leaves out an entry that starts with an underscore, unless something invisible comes first.
        label = self.label.replace("$", r"\$")
        if label.startswith("_"):
            label = "\N{ZERO WIDTH SPACE}" + label
        return f"{label}: {curve}" if curve else label

    def draw(self, over: Abscissa, curves: list[Curve], margin: float, bottom: float | None = None) -> None:
        """Draw the curves. The view follows the values, as a band may have no end, and reaches down to `bottom`."""
        axes = self.axes
        shown = np.concatenate([curve.values[np.isfinite(curve.values) & curve.in_view] for curve in curves])
        low, high = (shown.min(), shown.max()) if shown.size else (0.0, 0.0)
        edges = [band[np.isfinite(band) & in_view] for _, _, band, in_view in curves if band is not None]
        if (ends := np.concatenate(edges)).size:
            reach = max(high - low, margin)
            low, high = (
                max(min(low, np.quantile(ends, 0.01)), low - reach),
                min(max(high, np.quantile(ends, 0.99)), high + reach),
            )
        if bottom is not None:
            low = min(low, bottom)
        pad = 0.05 * (high - low) if high - low > 1e-9 * max(abs(high), margin) else 0.05 * max(abs(high), margin) or 1
        low, high = low - pad, high + pad
        for i, (label, values, band, _) in enumerate(curves):
            keep = np.isfinite(values)
            if not keep.any():
                continue
            style = {"color": self.colour(i) if band is not None else GREY}
            present = np.pad(keep, 1)
            alone = keep & ~present[:-2] & ~present[2:]  # as where only odd bins are excited: no line would show these
            marker = {"marker": ".", "markersize": 2.5, "markevery": alone} if alone.any() else {}
            order = 1 if band is None else 3 - i / 100
            width = line_width(keep.sum())
            axes.plot(
                over.x,
                np.where(keep, values, np.nan),
                linewidth=width,
                label=self.legend_entry(label),
                zorder=order,
                **style,
                **marker,
            )
            if band is not None:
                band = np.where(keep, np.clip(band, low - pad, high + pad), np.nan)
                axes.fill_between(*_thinned(over, band), alpha=0.28, linewidth=0, zorder=2, **style)
                if alone.any():
                    axes.vlines(over.x[alone], *band[:, alone], alpha=0.28, linewidth=1, zorder=2, **style)
        self.frame(over, (low, high))

    def dots(self, x: np.ndarray, y: np.ndarray, label: str, colour: str, marker: str = "o") -> None:
        """Scattered values, leaving out what is not finite. Many become a raster, which keeps a PDF small."""
        keep = np.isfinite(y)
        size = 2.5 if len(y) < 400 else 1.5 if len(y) < 2000 else 0.9
        look = {"color": colour, "marker": marker, "markersize": size, "markeredgewidth": 0, "linestyle": "none"}
        if keep.any():
            self.axes.plot(x[keep], y[keep], label=self.legend_entry(label), rasterized=len(y) > 2000, zorder=1, **look)

    def frame(self, over: Abscissa, limits: tuple[float, float]) -> None:
        """Label and scale the axes. The view keeps what they showed before."""
        axes = self.axes
        if self._earlier_view is not None:
            limits = min(limits[0], self._earlier_view[0]), max(limits[1], self._earlier_view[1])
        axes.set(xlabel=over.label, ylim=limits, xscale="log" if over.logarithmic else "linear")
        axes.margins(x=0.01)
        if over.logarithmic:
            from matplotlib.ticker import LogLocator, NullFormatter

            left, right = axes.get_xlim()
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if right < 200 * left else (1,)))
            axes.xaxis.set_major_formatter("{x:g}")
            axes.xaxis.set_minor_formatter(NullFormatter())

    def finish(self) -> None:
        """Add the grid, and a legend if there is anything to tell apart."""
        tidy(self.axes)
        if self.label or len(self.axes.get_legend_handles_labels()[0]) > 1:
            height = 0.97 + (STRIP[1] + STRIP[3] - 1 if self.strip is not None else 0)
            legend = self.axes.legend(loc="lower right", bbox_to_anchor=(1, height), ncols=2, frameon=False)
            for line in legend.get_lines():
                line.set(linewidth=1.5, markersize=5)


def _thinned(over: Abscissa, band: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The envelope of a band with far more points than a picture has pixels, which no renderer could fill."""
    count = len(over.x)
    if count <= MAX_POINTS:
        return over.x, band[0], band[1]
    starts = np.unique((np.geomspace if over.logarithmic else np.linspace)(1, count, MAX_POINTS).astype(int)) - 1
    return over.x[starts], np.fmin.reduceat(band[0], starts), np.fmax.reduceat(band[1], starts)
