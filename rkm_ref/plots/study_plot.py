"""The picture of a study: its table over L or over the windows, with one standard error either way."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rkm_ref.common.storage import StrPath
from rkm_ref.plots.style import COLOURS, new_figure, save_figure, styled
from rkm_ref.study.estimators import OURS
from rkm_ref.study.report import Report
from rkm_ref.study.text import SURE, Row, name_of, rows_of

MARKERS = "osD^vP*"
LINE_STYLES = ("-", "--", ":", "-.")


def plot_report(report: Report, path: StrPath | None = None, split: bool = False, quantity: str | None = None) -> Any:
    """Return the figure, and save it to `path`. Without one it belongs to pyplot, so that ``plt.show()`` shows it."""
    rows: Sequence[Row] = report.rows(split)
    others = [row for row in rows if row["estimator"] != OURS]
    if others and quantity is None:
        quantity = name_of(others[0])
    if quantity is not None:
        rows = rows_of(rows, quantity)
    coloured = "estimator" if others else "quantity"
    with styled(path):
        figure = new_figure(7.2, 8 if others else 5.4, path)
        places = figure.add_gridspec(3 if others else 2, 2)
        panels = (
            ("bias", "bias / standard deviation; × in magnitude", 1, 0),
            ("variance_ratio", "stated / observed variance", 1, 1),
            ("coverage", "coverage of the large-sample regions in %", 100, 100 * report.level),
            ("small_sample_coverage", "coverage of the small-sample regions in %", 100, 100 * report.level),
        )
        grid = [figure.add_subplot(places[row, column]) for row in range(2) for column in range(2)]
        grid[3].sharey(grid[2])
        # A colour belongs to its estimator, whichever quantity is drawn.
        names = _distinct(report.rows(split) if others else rows, coloured)
        for axes, (key, title, factor, target) in zip(grid, panels, strict=True):
            axes.axhline(target, color="0.6", linewidth=0.8)
            _draw(axes, rows, coloured, names, key, factor)
            axes.set_title(title)
        if others:
            relative = any(row["own_spectrum_rms"] is not None for row in rows)
            key, title, factor = ("mean_square_error", "mean square error", 1)
            if relative:
                key, title, factor = ("own_spectrum_rms", "rms error in % of the noise's own spectrum", 100)
            sizes = figure.add_subplot(places[2, :], title=title)
            _draw(sizes, rows, coloured, names, key, factor)
            if (errors := [row[key] for row in rows if row[key]]) and max(errors) > 10 * min(errors):
                sizes.set_yscale("log")
        figure.legend(*grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
        subject = "" if quantity is None else f"{quantity}, "
        legend = "bars are ±1 standard error; × is a worst element that chance does not explain"
        figure.suptitle(f"{subject}M = {report.model.M}, {report.trials} trials\n{legend}", fontsize=9)
        save_figure(figure, path)
    return figure


def _distinct(rows: Sequence[Row], key: str) -> list[Any]:
    return list(dict.fromkeys(row[key] for row in rows))


def _draw(axes: Any, rows: Sequence[Row], coloured: str, names: Sequence[str], key: str, factor: float) -> None:
    """One colour for each of the `names` in the column `coloured`. Whatever else differs gets a style of line."""
    counts, windows = sorted(_distinct(rows, "L")), _distinct(rows, "window")
    over_windows = len(counts) == 1 and len(windows) > 1
    swept, places = ("window", windows) if over_windows else ("L", counts)
    varied = [name for name in ("quantity", "window") if name not in (swept, coloured) and _distinct(rows, name)[1:]]

    def variant(row: Row) -> str:
        return "".join(f", {row[name]}" for name in varied)

    variants = list(dict.fromkeys(map(variant, rows)))
    for index, name in enumerate(names):
        colour, marker = COLOURS[index % len(COLOURS)], MARKERS[index % len(MARKERS)]
        nudge = 0.3 * ((index + 0.5) / len(names) - 0.5)  # keeps the bars apart
        for number, suffix in enumerate(variants):
            own = [row for row in rows if row[coloured] == name and variant(row) == suffix]
            if not own:
                continue
            points = np.array([(places.index(row[swept]), row[key], row[f"{key}_error"]) for row in own], float)
            points = points[np.argsort(points[:, 0])]
            x, y, error = points[np.isfinite(points).all(axis=1)].T
            look = {"color": colour, "marker": marker, "linestyle": LINE_STYLES[number % len(LINE_STYLES)]}
            label = (name + suffix).replace("$", r"\$").lstrip("_")
            axes.errorbar(x + nudge, factor * y, factor * error, label=label, markersize=3, linewidth=0.9, **look)
            for row in own:
                if row.get(f"worst_{key}") is not None and row[f"worst_{key}_chance"] < SURE:
                    axes.plot(places.index(row[swept]) + nudge, factor * row[f"worst_{key}"], "x", color=colour)
    axes.set_xticks(range(len(places)), map(str, places))
    axes.set_xlim(-0.5, len(places) - 0.5)
    axes.set_xlabel("window" if over_windows else "records L")
    axes.spines[["top", "right"]].set_visible(False)
