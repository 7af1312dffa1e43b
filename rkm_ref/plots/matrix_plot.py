"""The picture of a result with several channels: a row of panels for each output, and a column for each input."""

from typing import TYPE_CHECKING, Any

import numpy as np

from rkm_ref.common.storage import StrPath
from rkm_ref.model import Model
from rkm_ref.plots import panels
from rkm_ref.plots.curves import Curve, Panel, child_axes, decibels, line_width
from rkm_ref.plots.panels import PlotOptions
from rkm_ref.plots.style import COLOURS, GREY, PALE, new_figure, tidy
from rkm_ref.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_PANELS = 64
PHASE_HEIGHT, PHASE_GAP = 0.8, 0.1  # in inches, below each magnitude
# The legend's text, the colour and the marker of each part of the error.
_ERRORS = {
    "total": ("standard error", GREY, "o"),
    "distortion": ("error from distortion", COLOURS[1], "o"),
    "bound": ("upper bound of that error", PALE, "v"),
    "noise": ("error from noise", COLOURS[2], "o"),
}


def draw_matrix(result: Result, path: StrPath | None, target: Any, options: PlotOptions) -> "Figure":
    """Each path's magnitude with its errors, above its phase; without an excitation, the spectra."""
    outputs, inputs = result.model.outputs, result.model.inputs
    grid = _new_grid(result, path) if target is None else _given_grid(outputs, inputs, target)
    for (output, source), axes in np.ndenumerate(grid):
        one_path, panel = result[output, source], Panel(axes, options.label)
        if one_path.H is None:
            panels.draw_noise(one_path, options, panel)
            axes.set_ylabel(f"Output {output + 1}\n{axes.get_ylabel()}")
        else:
            _draw_path(one_path, options, panel)
            axes.set_ylabel(f"Output {output + 1}\nMagnitude (dB)")
            axes.set_title(f"Input {source + 1}" if output == 0 else "")
            _draw_phase_below(one_path, options, axes)
        tidy(axes)
        axes.label_outer()
    figure = grid[0, 0].figure.figure
    entries = {text: line for axes in grid.flat for line, text in zip(*axes.get_legend_handles_labels(), strict=True)}
    figure.legends.clear()
    place = "outside lower center" if figure.get_constrained_layout() else "lower center"
    legend = figure.legend(entries.values(), entries, loc=place, ncols=min(4, len(entries) or 1), frameon=False)
    for line in legend.get_lines():
        line.set(linewidth=1.5, markersize=5)
    return figure


def check_panels(model: Model) -> None:
    """Refuse more paths than one picture can hold."""
    if model.outputs * model.inputs > MAX_PANELS:
        raise ValueError(
            f"{model.outputs}×{model.inputs} paths are past the limit of {MAX_PANELS} in one picture; draw "
            "result[output, input]"
        )


def _new_grid(result: Result, path: StrPath | None) -> np.ndarray:
    check_panels(result.model)
    outputs, inputs = result.model.outputs, result.model.inputs
    figure = new_figure(max(7.2, 1.9 * inputs), 0.9 + (1.8 if result.H is None else 2.6) * outputs, path)
    grid = figure.subplots(outputs, inputs, sharex=True, sharey="row", squeeze=False)
    if result.H is not None:
        for axes in grid.flat:
            _add_phase_axes(axes)
    return grid


def _given_grid(outputs: int, inputs: int, target: Any) -> np.ndarray:
    from matplotlib.axes import Axes
    from matplotlib.figure import FigureBase

    given = np.array(target.axes if isinstance(target, FigureBase) else target, dtype=object)
    if given.size != outputs * inputs or not all(isinstance(axes, Axes) for axes in given.flat):
        raise ValueError(f"ax must be {outputs}×{inputs} matplotlib axes, one for each path, or their figure")
    return given.reshape(outputs, inputs)


def _draw_path(result: Result, options: PlotOptions, panel: Panel) -> None:
    assert result.H is not None
    over = panels.frequency_axis(result, options, panel)
    gain = decibels(abs(panels.determined(result.H))[over.rows, 0], 20)
    errors = {name: decibels(var[over.rows], 10) for name, var in _variances(result, options).items()}
    limits = options.bounds(result.H, "abs")[:, over.rows, 0]
    colour, clear = panel.colour(0), panels.in_view(limits)
    shown = np.concatenate([level[np.isfinite(level)] for level in errors.values()])
    bottom = np.quantile(shown, 0.01) if shown.size else None
    band = decibels(limits, 20)
    panel.draw(over, [Curve(r"$|\hat H|$", gain, band, clear)], margin=3, bottom=bottom)
    if result.H_conj is not None:
        image = decibels(abs(panels.determined(result.H_conj))[over.rows, 0], 20)
        look = {"color": COLOURS[3], "linewidth": line_width(len(image)), "zorder": 2}
        panel.axes.plot(over.x, image, label=panel.legend_entry(r"$|\hat H_*|$"), **look)
    for name, level in errors.items():
        text, shade, marker = _ERRORS[name]
        panel.dots(over.x, level, text, shade if colour == COLOURS[0] else colour, marker)  # an overlay has one colour


def _add_phase_axes(axes: Any) -> None:
    """Hang axes below these. They are children, so that the figure lists one pair of axes for each path."""
    from matplotlib.transforms import ScaledTranslation, blended_transform_factory

    inches_below = axes.figure.dpi_scale_trans + ScaledTranslation(0, 0, axes.transAxes)
    place = blended_transform_factory(axes.transAxes, inches_below)
    axes.inset_axes((0, -PHASE_GAP - PHASE_HEIGHT, 1, PHASE_HEIGHT), transform=place, sharex=axes, label="phase")
    axes.tick_params(which="both", labelbottom=False)
    axes.xaxis.label.set_visible(False)


def _draw_phase_below(result: Result, options: PlotOptions, axes: Any) -> None:
    """A user's own axes have no room for the phase, and get none."""
    assert result.H is not None
    if (below := child_axes(axes, "phase")) is not None:
        place = axes.get_subplotspec()
        panels.draw_phase(result.H, r"\hat H", result, options, Panel(below, None))
        below.set_ylabel("Phase (degrees)" if place.is_first_col() else "")
        below.tick_params(which="both", labelbottom=place.is_last_row())
        below.xaxis.label.set_visible(place.is_last_row())
        tidy(below)


def _variances(result: Result, options: PlotOptions) -> dict[str, np.ndarray]:
    """The variance of the main line of Ĥ; with shifts, the parts of it that noise and distortion cause."""
    assert result.H is not None
    var = np.where(result.H.var == np.inf, np.nan, result.H.var)[:, 0].astype(float)
    if result.Phi_noise is None or result.Phi_distortion is None:
        return {"total": var}
    residual = result.residual().Phi.value[:, 0].astype(complex).real
    weight = np.divide(var, residual, out=np.full_like(var, np.nan), where=residual > 0)
    found, bound = (level[:, 0] for level in options.distortion_levels(result.Phi_distortion))
    noise = result.Phi_noise.value[:, 0].astype(complex).real / result.model.shifts
    return {"distortion": weight * found, "bound": weight * bound, "noise": weight * noise}
