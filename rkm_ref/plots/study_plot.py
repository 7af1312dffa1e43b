"""The picture of a study: its table over L or over the windows, with one standard error either way."""

from itertools import cycle
from typing import Any

import numpy as np

from rkm_ref.common.storage import StrPath
from rkm_ref.plots.style import COLOURS, new_figure, save_figure, styled
from rkm_ref.study.report import Report
from rkm_ref.study.text import SURE

MARKERS = "osD^v"
LINE_STYLES = ("-", "--", ":", "-.")


def plot_report(report: Report, path: StrPath | None = None, split: bool = False) -> Any:
    """Return the figure, and save it to `path`. Without one it belongs to pyplot, so that ``plt.show()`` shows it."""
    rows = report.rows(split)
    with styled(path):
        compares = len({point.estimator for point in report.points}) > 1
        figure = new_figure(7.2, 8 if compares else 5.4, path)
        places = figure.add_gridspec(3 if compares else 2, 2)
        panels = (
            ("bias", "bias / standard deviation; × in magnitude", 1, 0),
            ("variance_ratio", "stated / observed variance", 1, 1),
            ("coverage", "coverage of steps 49–54 in %", 100, 100 * report.level),
            ("small_sample_coverage", "coverage of the small-sample regions in %", 100, 100 * report.level),
        )
        grid = [figure.add_subplot(places[row, column]) for row in range(2) for column in range(2)]
        grid[3].sharey(grid[2])
        for axes, (key, title, factor, target) in zip(grid, panels, strict=True):
            axes.axhline(target, color="0.6", linewidth=0.8)
            _draw(axes, rows, key, factor)
            axes.set_title(title)
        if compares:
            sizes = figure.add_subplot(places[2, :], title="mean square error")
            _draw(sizes, rows, "mean_square_error", 1)
            if any(row["mean_square_error"] > 0 for row in rows):
                sizes.set_yscale("log")
        figure.legend(*grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
        key = "bars are ±1 standard error; × is a worst element that chance does not explain"
        figure.suptitle(f"M = {report.model.M}, {report.trials} trials; {key}", fontsize=9)
        save_figure(figure, path)
    return figure


def _draw(axes: Any, rows: list[dict[str, Any]], key: str, factor: float) -> None:
    counts = sorted({row["L"] for row in rows})
    windows, quantities, estimators = (
        list(dict.fromkeys(row[name] for row in rows)) for name in ("window", "quantity", "estimator")
    )
    over_windows = len(counts) == 1 and len(windows) > 1
    swept, places = ("window", windows) if over_windows else ("L", counts)
    telling = [name for name, kinds in (("window", windows), ("estimator", estimators)) if name != swept and kinds[1:]]

    def variant(row: dict[str, Any]) -> str:
        return "".join(f", {row[name]}" for name in telling).replace("$", r"\$")

    variants = list(dict.fromkeys(map(variant, rows)))
    for index, (quantity, colour, marker) in enumerate(zip(quantities, cycle(COLOURS), cycle(MARKERS))):
        nudge = 0.3 * ((index + 0.5) / len(quantities) - 0.5)  # keeps the bars apart
        for suffix, style in zip(variants, cycle(LINE_STYLES)):
            own = [row for row in rows if row["quantity"] == quantity and variant(row) == suffix]
            if not own:
                continue
            points = np.array([(places.index(row[swept]), row[key], row[f"{key}_error"]) for row in own], float)
            points = points[np.argsort(points[:, 0])]
            x, y, error = points[np.isfinite(points).all(axis=1)].T
            look = {"color": colour, "marker": marker, "linestyle": style, "markersize": 3, "linewidth": 0.9}
            axes.errorbar(x + nudge, factor * y, factor * error, label=quantity + suffix, **look)
            for row in own:
                if row.get(f"worst_{key}") is not None and row[f"worst_{key}_chance"] < SURE:
                    axes.plot(places.index(row[swept]) + nudge, factor * row[f"worst_{key}"], "x", color=colour)
    axes.set_xticks(range(len(places)), map(str, places))
    axes.set_xlabel("window" if over_windows else "records L")
    axes.spines[["top", "right"]].set_visible(False)
