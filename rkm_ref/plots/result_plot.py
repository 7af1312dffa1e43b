"""The picture of a result: each quantity with its confidence band."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np

from rkm_ref.common.storage import StrPath
from rkm_ref.plots.curves import Abscissa, Curve, Panel, decibels, in_unit
from rkm_ref.plots.style import COLOURS, GREY, new_figure, save_figure, styled
from rkm_ref.result import Estimate, Result
from rkm_ref.result.density import density

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Target: TypeAlias = "Figure | Axes | Iterable[Axes] | Mapping[str, Axes]"
PANELS = ("H", "H_phase", "H_conj", "H_conj_phase", "noise", "u")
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

    def bounds(self, estimate: Estimate, part: Literal["real", "imag", "abs", "phase"]) -> np.ndarray:
        """The lower and the upper edge of a band, on the first axis."""
        return np.array(estimate.region(self.level, self.small_sample).bounds(part))


Drawing = Callable[[Result, Options, Panel], None]


def plot_result(result: Result, path: StrPath | None, target: "Target | None", options: Options) -> "Figure":
    """Do the work of `Result.plot`."""
    with styled(path):
        if options.log_frequency and not result.real:
            raise ValueError("a logarithmic frequency axis needs real signals; complex ones have negative frequencies")
        options.bounds(result.Phi, "real")  # a bad level must not leave an empty figure open
        drawings = _drawings(result)
        places = _new_axes(list(drawings), path) if target is None else _given_axes(list(drawings), target)
        for name, axes in places.items():
            panel = Panel(axes, options.label)
            drawings[name](result, options, panel)
            panel.finish()
            axes.set_label(name)  # a later call finds the panel by this
        figure = axes.figure.figure  # the axes may lie in a subfigure
        heading = [options.title] if options.title else []
        if target is None:
            figure.align_ylabels()
            bands = f"{100 * options.level:g} % confidence bands"
            # A labelled result is about to get company, of which M and L need not be true.
            heading.append(bands if options.label else f"M = {result.model.M}, L = {result.L}, {bands}")
        if heading:
            figure.suptitle(": ".join(heading), fontsize=10, parse_math=False)
        save_figure(figure, path, options.dpi)
    return figure


def _drawings(result: Result) -> dict[str, Drawing]:
    """The panels that this result has, in their order."""
    drawings: dict[str, Drawing] = {}
    for name, estimate, symbol in (("H", result.H, r"\hat H"), ("H_conj", result.H_conj, r"\hat H_*")):
        if estimate is not None:
            drawings[name] = partial(_magnitude, estimate, symbol)
            drawings[f"{name}_phase"] = partial(_phase, estimate, symbol)
    drawings["noise"] = _noise
    if result.u is not None:
        drawings["u"] = partial(_disturbance, result.u)
    return drawings


def _new_axes(names: list[str], path: StrPath | None) -> dict[str, Any]:
    """Magnitude and phase stand side by side. A panel that is left without a partner takes the whole row."""
    grid: Any = [[names[i], names[min(i + 1, len(names) - 1)]] for i in range(0, len(names), 2)]
    return new_figure(7.2, 0.3 + 2.2 * len(grid), path).subplot_mosaic(grid)


def _given_axes(names: list[str], target: Any) -> dict[str, Any]:
    """The axes for each panel: by name if they have one, and else in order."""
    from matplotlib.axes import Axes
    from matplotlib.figure import FigureBase

    given: Any
    if isinstance(target, Mapping):
        given, named = list(target.values()), dict(target)
    else:
        given = target.axes if isinstance(target, FigureBase) else list(np.array(target, dtype=object).flat)
        named = {axes.get_label(): axes for axes in given if isinstance(axes, Axes) and axes.get_label() in PANELS}
    if not given or not all(isinstance(axes, Axes) for axes in given):
        raise ValueError(f"ax must be a figure with axes, or one or more matplotlib axes, got {target!r}")
    if not named:
        return dict(zip(names, given, strict=False))
    if places := {name: named[name] for name in names if name in named}:
        return places
    raise ValueError(f"ax has the panels {', '.join(map(str, named))}, but this result has {', '.join(names)}")


def _frequency_axis(result: Result, options: Options, panel: Panel) -> Abscissa:
    logarithmic = options.log_frequency or (result.real and panel.axes.get_xscale() == "log")
    f = result.frequencies
    rows = np.argsort(f)
    if result.real:
        rows = rows[f[rows] > 0 if logarithmic else f[rows] >= 0]
    return Abscissa(rows, *in_unit(panel.axes, "Frequency", f[rows], result.fs is not None), logarithmic)


def _determined(estimate: Estimate) -> np.ndarray:
    return np.where(estimate.var == np.inf, np.nan, estimate.value.astype(complex))


def _line_label(symbol: str, i: int, K: int) -> str:
    offset = rf" + {i if i > 1 else ''}M/{K}" if i else ""
    return rf"${symbol}(\mu, \mu{offset})$" if K > 1 else f"${symbol}$"


def _magnitude(estimate: Estimate, symbol: str, result: Result, options: Options, panel: Panel) -> None:
    over = _frequency_axis(result, options, panel)
    limits = options.bounds(estimate, "abs")[:, over.rows]
    values, band = decibels(abs(_determined(estimate))[over.rows], 20), decibels(limits, 20)
    K = values.shape[1]
    curves: list[Curve] = [(_line_label(symbol, i, K), values[:, i], band[..., i]) for i in range(min(K, len(COLOURS)))]
    known = np.isfinite(values[:, 0])
    if known.any() and np.median(np.diff(band[:, known, 0], axis=0)) < THINNEST_BAND * np.ptp(values[known, 0]):
        half_width = np.where(known, (limits[1, :, 0] - limits[0, :, 0]) / 2, np.nan)
        curves.append(("half width of the band", decibels(half_width, 20), None))
    panel.draw(over, curves, margin=3)
    panel.axes.set_ylabel(f"$|{symbol}|$ (dB)")


def _phase(estimate: Estimate, symbol: str, result: Result, options: Options, panel: Panel) -> None:
    """The phase of the main line. It is unwrapped if most regions exclude 0, and only along those."""
    over = _frequency_axis(result, options, panel)
    axes = panel.axes
    wrapped, band = np.angle(_determined(estimate)[over.rows, 0]), options.bounds(estimate, "phase")[:, over.rows, 0]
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


def _noise(result: Result, options: Options, panel: Panel) -> None:
    """Φ̂ as a density with its band. Its side lines and Ψ̂, which repeats Φ̂ for real signals, share the scale."""
    over = _frequency_axis(result, options, panel)
    kept, level = density(result)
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
    panel.draw(over, curves, margin=10)
    unit = "dB" if result.fs is None else "dB/Hz"
    panel.axes.set_ylabel(f"{'One-sided noise' if result.real else 'Noise'} density\n({unit})")


def _disturbance(u: Estimate, result: Result, options: Options, panel: Panel) -> None:
    k, value = np.arange(len(u.value)), u.value.astype(complex)
    x, axis_label = in_unit(panel.axes, "Time", k / (result.fs or 1), result.fs is not None)
    parts: dict[Any, str] = {"real": "real part"} if result.real else {"real": "real part", "imag": "imaginary part"}
    curves = [(label, getattr(value, part), options.bounds(u, part)) for part, label in parts.items()]
    panel.draw(Abscissa(k, x, axis_label), list(curves), margin=4 * float(np.max(u.var)) ** 0.5)
    panel.axes.set_ylabel(r"Disturbance $\hat u$")
