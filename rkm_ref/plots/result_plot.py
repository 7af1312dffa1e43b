"""The picture of a result: each quantity with its confidence band."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from rkm_ref.common.storage import StrPath
from rkm_ref.plots import panels
from rkm_ref.plots.curves import Panel, add_strip
from rkm_ref.plots.matrix_plot import draw_matrix
from rkm_ref.plots.panels import PlotOptions
from rkm_ref.plots.style import new_figure, save_figure, styled
from rkm_ref.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Target: TypeAlias = "Figure | Axes | Iterable[Axes] | Mapping[str, Axes]"
PANELS = ("H", "H_phase", "H_conj", "H_conj_phase", "noise", "u")
LONGEST_HEADING = 90  # characters that fit across a new figure
Drawing = Callable[[Result, PlotOptions, Panel], None]


def plot_result(result: Result, path: StrPath | None, target: "Target | None", options: PlotOptions) -> "Figure":
    """Do the work of `Result.plot`."""
    with styled(path):
        if options.log_frequency and not result.real:
            raise ValueError("a logarithmic frequency axis needs real signals; complex ones have negative frequencies")
        options.bounds(result.Phi, "real")  # a bad level must not leave an empty figure open
        if result.model.several_channels and options.ratio is None:
            figure = draw_matrix(result, path, target, options)
        else:
            figure = _draw_panels(result, path, target, options)
        heading = [options.title] if options.title else []
        if target is None:
            figure.align_ylabels()
            bands = f"{100 * options.level:g} % {'robust ' if result.robust else ''}confidence bands"
            # A labelled result is about to get company, of which M and L need not be true.
            heading.append(bands if options.label else f"M = {result.model.M}, L = {result.L}, {bands}")
        if heading:
            joint = ": " if sum(map(len, heading)) <= LONGEST_HEADING else "\n"
            figure.suptitle(joint.join(heading), fontsize=10, parse_math=False)
        save_figure(figure, path, options.dpi)
    return figure


def _draw_panels(result: Result, path: StrPath | None, target: "Target | None", options: PlotOptions) -> "Figure":
    drawings = _drawings(result, options)
    places = _new_axes(list(drawings), path) if target is None else _given_axes(list(drawings), target)
    has_coherence = result.coherence is not None and options.ratio is None
    if target is None and has_coherence:
        add_strip(places["H"])
    for name, axes in places.items():
        panel = Panel(axes, options.label)
        drawings[name](result, options, panel)
        if has_coherence:
            panels.draw_coherence(result, options, panel)
        panel.finish()
        axes.set_label(name)  # a later call finds the panel by this
    return axes.figure.figure  # the axes may lie in a subfigure


def _drawings(result: Result, options: PlotOptions) -> dict[str, Drawing]:
    """The panels that this result has, in their order."""
    responses = [("H", result.H, r"\hat H"), ("H_conj", result.H_conj, r"\hat H_*")]
    if options.ratio is not None:
        responses = [("H", result.ratio(*options.ratio), r"\hat H")]
    drawings: dict[str, Drawing] = {}
    for name, estimate, symbol in responses:
        if estimate is not None:
            drawings[name] = partial(panels.draw_magnitude, estimate, symbol)
            drawings[f"{name}_phase"] = partial(panels.draw_phase, estimate, symbol)
    if options.ratio is None:
        drawings["noise"] = panels.draw_noise
        if result.u is not None:
            drawings["u"] = partial(panels.draw_disturbance, result.u)
    return drawings


def _new_axes(names: list[str], path: StrPath | None) -> dict[str, Any]:
    """Magnitude and phase stand side by side. A panel that is left without a partner takes the whole row."""
    grid: Any = [[names[i], names[min(i + 1, len(names) - 1)]] for i in range(0, len(names), 2)]
    return new_figure(7.2, 0.7 + 2.2 * len(grid), path).subplot_mosaic(grid)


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
