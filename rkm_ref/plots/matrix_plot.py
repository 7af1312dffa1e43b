"""The picture of a result with several channels: a row of panels for each output, and a column for each input."""

from typing import TYPE_CHECKING, Any

import numpy as np

from rkm_ref.common.storage import StrPath
from rkm_ref.model import Model
from rkm_ref.plots import panels
from rkm_ref.plots.curves import Panel, decibels, line_width
from rkm_ref.plots.panels import Options
from rkm_ref.plots.style import COLOURS, GREY, PALE, new_figure, tidy
from rkm_ref.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_PANELS = 64
# The legend's text, the colour and the marker of each part of the error.
_ERRORS = {
    "total": ("standard error", GREY, "o"),
    "distortion": ("error from distortion", COLOURS[1], "o"),
    "bound": ("its upper bound, where it may be 0", PALE, "v"),
    "noise": ("error from noise", COLOURS[2], "o"),
}


def draw_matrix(result: Result, path: StrPath | None, target: Any, options: Options) -> "Figure":
    """|Ĥ| of each path above the errors that noise and distortion cause in it; without an excitation, the spectra."""
    outputs, inputs = result.model.outputs, result.model.inputs
    grid = _new_grid(result.model, path) if target is None else _given_grid(outputs, inputs, target)
    for (output, source), axes in np.ndenumerate(grid):
        panel = Panel(axes, options.label)
        if result.H is None:
            panels.draw_noise(result[output, source], options, panel)
            axes.set_ylabel(f"Output {output + 1}\n{axes.get_ylabel()}")
        else:
            _draw_path(result[output, source], options, panel)
            axes.set_ylabel(f"Output {output + 1} (dB)")
            axes.set_title(f"Input {source + 1}" if output == 0 else "")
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


def _new_grid(model: Model, path: StrPath | None) -> np.ndarray:
    check_panels(model)
    outputs, inputs = model.outputs, model.inputs
    figure = new_figure(max(7.2, 1.6 * inputs), 0.9 + 1.8 * outputs, path)
    return figure.subplots(outputs, inputs, sharex=True, sharey="row", squeeze=False)


def _given_grid(outputs: int, inputs: int, target: Any) -> np.ndarray:
    from matplotlib.axes import Axes
    from matplotlib.figure import FigureBase

    given = np.array(target.axes if isinstance(target, FigureBase) else target, dtype=object)
    if given.size != outputs * inputs or not all(isinstance(axes, Axes) for axes in given.flat):
        raise ValueError(f"ax must be {outputs}×{inputs} matplotlib axes, one for each path, or their figure")
    return given.reshape(outputs, inputs)


def _draw_path(result: Result, options: Options, panel: Panel) -> None:
    assert result.H is not None
    over = panels.frequency_axis(result, options, panel)
    gain = decibels(abs(panels.determined(result.H))[over.rows, 0], 20)
    errors = {name: decibels(var[over.rows], 10) for name, var in _variances(result, options).items()}
    colour = panel.colour(0)
    shown = np.concatenate([level[np.isfinite(level)] for level in errors.values()])
    bottom = np.quantile(shown, 0.01) if shown.size else None
    band = decibels(options.bounds(result.H, "abs")[:, over.rows, 0], 20)
    panel.draw(over, [(r"$|\hat H|$", gain, band)], margin=3, bottom=bottom)
    if result.H_conj is not None:
        image = decibels(abs(panels.determined(result.H_conj))[over.rows, 0], 20)
        look = {"color": COLOURS[3], "linewidth": line_width(len(image)), "zorder": 2}
        panel.axes.plot(over.x, image, label=panel.legend_entry(r"$|\hat H_*|$"), **look)
    for name, level in errors.items():
        text, shade, marker = _ERRORS[name]
        panel.dots(over.x, level, text, shade if colour == COLOURS[0] else colour, marker)  # an overlay has one colour


def _variances(result: Result, options: Options) -> dict[str, np.ndarray]:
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
