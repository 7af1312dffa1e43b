"""The picture of a study: its table over L or over the windows, with one standard error either way."""

from itertools import cycle
from typing import Any

import numpy as np

from rkm_ref.common.storage import StrPath
from rkm_ref.plots.style import COLOURS, new_figure, save_figure, styled
from rkm_ref.study.report import Report

MARKERS = "osD^v"
LINE_STYLES = ("-", "--", ":", "-.")


def plot_report(report: Report, path: StrPath | None = None, split: bool = False) -> Any:
    """Return the figure, and save it to `path`. Without one it belongs to pyplot, so that ``plt.show()`` shows it."""
    rows = report.rows(split)
    with styled(path):
        figure = new_figure(7.2, 5.4, path)
        panels = (
            ("bias", "bias / standard deviation", 1, 0),
            ("variance_ratio", "stated / observed variance", 1, 1),
            ("coverage", "coverage of steps 49–54 in %", 100, 100 * report.level),
            ("small_sample_coverage", "coverage of the small-sample regions in %", 100, 100 * report.level),
        )
        grid = figure.subplots(2, 2).ravel()
        grid[3].sharey(grid[2])
        for axes, (key, title, factor, target) in zip(grid, panels, strict=True):
            axes.axhline(target, color="0.6", linewidth=0.8)
            _draw(axes, rows, key, factor)
            axes.set_title(title)
        figure.legend(*grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
        figure.suptitle(f"M = {report.model.M}, {report.trials} trials; bars are ±1 standard error", fontsize=10)
        save_figure(figure, path)
    return figure


def _draw(axes: Any, rows: list[dict[str, Any]], key: str, factor: float) -> None:
    counts = sorted({row["L"] for row in rows})
    windows, quantities = (list(dict.fromkeys(row[name] for row in rows)) for name in ("window", "quantity"))
    over_windows = len(counts) == 1 and len(windows) > 1
    swept, places = ("window", windows) if over_windows else ("L", counts)
    curves = {"": windows} if over_windows or len(windows) == 1 else {f", {window}": [window] for window in windows}
    for index, (quantity, colour, marker) in enumerate(zip(quantities, cycle(COLOURS), cycle(MARKERS))):
        nudge = 0.3 * ((index + 0.5) / len(quantities) - 0.5)  # keeps the bars apart
        for (suffix, members), style in zip(curves.items(), cycle(LINE_STYLES)):
            own = [row for row in rows if row["quantity"] == quantity and row["window"] in members]
            points = np.array(sorted((places.index(row[swept]), row[key], row[f"{key}_error"]) for row in own))
            x, y, error = points[np.isfinite(points).all(axis=1)].T if own else np.empty((3, 0))
            look = {"color": colour, "marker": marker, "linestyle": style, "markersize": 3, "linewidth": 0.9}
            axes.errorbar(x + nudge, factor * y, factor * error, label=quantity + suffix, **look)
    axes.set_xticks(range(len(places)), map(str, places))
    axes.set_xlabel("window" if over_windows else "records L")
    axes.spines[["top", "right"]].set_visible(False)
