"""A study on one screen: what was studied, its main rows, and what they come to."""

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from rkm_ref.common.tables import format_table
from rkm_ref.study.estimators import OURS
from rkm_ref.study.text import SURE, Row, name_of, rows_of

if TYPE_CHECKING:
    from rkm_ref.study.report import Report

LINES, WIDTH = 30, 80
LABEL_WIDTH = 9
MOST_HEADING_LINES = 3  # for each label
MOST_CONCLUSION_LINES = 9
MAIN_QUANTITIES = ("plant", "H", "Phi", "Phi_noise", "Phi_distortion", "H_conj")

# A fault is named only if it is certain and large enough to matter, since enough trials find one in any approximation.
CERTAIN = 4  # standard errors
LEAST_BIAS = 0.1  # standard deviations
LEAST_MISSES = 1.5  # times as many as the level allows
LEAST_OVERSTATEMENT = 2  # times the observed variance


def summary(report: "Report", rows: Sequence[Row], quantity: str | None) -> str:
    """See `Report.summary`."""
    top, bottom = heading(report, MOST_HEADING_LINES), conclusion(report, rows)
    if len(bottom) > MOST_CONCLUSION_LINES:
        bottom[MOST_CONCLUSION_LINES - 1 :] = ["…"]
    room = LINES - len(top) - len(bottom) - 6  # two blank lines, two of headings and two of remarks
    shown = _main_rows(rows, room) if quantity is None else rows_of(rows, quantity)[:room]
    remarks = []
    if any(row["own_spectrum_rms"] is not None for row in shown):
        remarks.append("An error in % is relative to the noise's own spectrum, seen through no window.")
    more = f"{len(rows) - len(shown)} more rows, " if len(shown) < len(rows) else ""
    remarks.append(f"For {more}standard errors and the worst bins: --verbose or table().")
    return "\n".join([*top, "", _table(shown), *remarks, "", *bottom])


def heading(report: "Report", most_lines: int | None = None) -> list[str]:
    """The experiment and the settings, each after its label."""
    settings = f"{report.trials} trials, seed {report.seed}, level {100 * report.level:g} %. {report.truth}"
    lines = []
    for label, text in (report.description | {"Study": settings}).items():
        lines += _wrapped(label.ljust(LABEL_WIDTH), text, " " * LABEL_WIDTH, most_lines)
    return lines


def _wrapped(start: str, text: str, indent: str = "  ", most_lines: int | None = None) -> list[str]:
    return textwrap.wrap(
        text, WIDTH, initial_indent=start, subsequent_indent=indent, max_lines=most_lines, placeholder=" …"
    )


def _main_rows(rows: Sequence[Row], room: int) -> list[Row]:
    """Whole quantities as long as they fit, the main ones first. In a comparison, only those that are compared."""
    compared = {row["quantity"] for row in rows if row["estimator"] != OURS}
    labels = [label for label in dict.fromkeys(row["quantity"] for row in rows) if not compared or label in compared]
    ranks = {label: rank for rank, name in enumerate(MAIN_QUANTITIES) for label in (name, f"{name}, self-mirrored")}
    shown: list[Row] = []
    for label in sorted(labels, key=lambda label: ranks.get(label, len(ranks))):
        own = [row for row in rows if row["quantity"] == label]
        if shown and len(shown) + len(own) > room:
            break
        shown += own
    return shown[:room]


def _table(rows: Sequence[Row]) -> str:
    def cell(figure: float | None, form: str, factor: float = 1) -> str:
        return "" if figure is None or not np.isfinite(figure) else f"{factor * figure:{form}}"

    labels = ["quantity", "window", "L"]
    if any(row["estimator"] != OURS for row in rows):
        labels.append("estimator")
    lines = [
        [*[""] * len(labels), "rms", "bias²/", "stated/", "coverage"],
        [*labels, "error", "variance", "observed", "%"],
    ]
    for row in rows:
        size, relative = _size(row)[0], row["own_spectrum_rms"] is not None
        squared_bias = row["squared_bias"]
        lines.append(
            [
                *(str(row[label]) for label in labels),
                f"{cell(size, '.0f' if 0.1 <= size < 1e4 else '.2g', 100)} %" if relative else cell(size, ".1e"),
                cell(squared_bias, "z.2f" if squared_bias < 1e4 else ".1e"),
                cell(row["variance_ratio"], ".2f" if (row["variance_ratio"] or 0) < 1e4 else ".1e"),
                cell(row["small_sample_coverage"], ".1f", 100),
            ]
        )
    # Shorten the longest name until the table fits.
    while max(map(len, (table := format_table(lines, left=(0, 3)[: len(labels) - 2])).splitlines())) > WIDTH:
        longest = max((text for line in lines for text in line[: len(labels)]), key=len)
        half = len(longest) // 2
        shorter = f"{longest[: half - 1]}…{longest[half + 1 :]}"
        lines = [[shorter if text == longest else text for text in line] for line in lines]
    return table


def _size(row: Row) -> tuple[float, float]:
    """The rms error and its standard error: for Φ against the noise's own spectrum, which is fair to any estimator."""
    if row["own_spectrum_rms"] is not None:
        return row["own_spectrum_rms"], row["own_spectrum_rms_error"]
    rms = np.sqrt(row["mean_square_error"])
    return rms, row["mean_square_error_error"] / (2 * rms) if rms else 0


def conclusion(report: "Report", rows: Sequence[Row]) -> list[str]:
    """Who has the least error, if there is a choice, and the faults of each estimator."""
    true, scale = report.points[0].true, report.points[0].rounding()
    spectra = ("Phi", "Psi", "phi", "psi")
    rows = [
        row for row in rows if row["mean_square_error"] > scale ** (4 if row["quantity"].startswith(spectra) else 2)
    ]
    if not rows:
        return ["All errors are mere rounding."]
    lines = []
    for name in ("plant" if "plant" in true else "H", "Phi"):
        lines += _wrapped("", _ranking([row for row in rows if row["quantity"] == name]))
    for estimator in dict.fromkeys(point.estimator for point in report.points):
        own = [row for row in rows if row["estimator"] == estimator]
        lines += _wrapped("", f"{estimator}: {_faults(own, report.level) if own else 'errs only by rounding'}.")
    return lines


def _ranking(rows: Sequence[Row]) -> str:
    """At the largest L, the estimator and window with the least error against ours, or against the next best."""
    most = max((row["L"] for row in rows), default=0)
    best, *others = sorted((row for row in rows if row["L"] == most), key=lambda row: _size(row)[0]) or [{}]
    if not others:
        return ""
    ours = [row for row in others if row["estimator"] == OURS != best["estimator"]]
    rival, several_windows = (ours or others)[0], len({row["window"] for row in rows}) > 1
    first, second = (
        f"{row['estimator']} {row['window']}" if several_windows else row["estimator"] for row in (best, rival)
    )
    (low, low_error), (high, high_error) = _size(best), _size(rival)
    start = f"{best['quantity']} at L = {most}:"
    if high - low <= 2 * np.hypot(low_error, high_error) or not low:
        return f"{start} {first} and {second} are level, within the study's scatter."
    return f"{start} {first} is best; {second} has {high / low:.3g} times its rms error."


def _faults(rows: Sequence[Row], level: float) -> str:
    """In words. The worst element of a row counts if chance gives one as bad in under 1 % of such studies."""

    def certain(row: Row, key: str, limit: float, sign: int) -> bool:
        """Whether the average lies past the limit, upwards or downwards."""
        return row[key] is not None and sign * (row[key] - limit) > CERTAIN * row[f"{key}_error"]

    def worst_is_certain(row: Row, key: str) -> bool:
        return row[f"worst_{key}"] is not None and row[f"worst_{key}_chance"] * len(rows) < SURE

    def biased(row: Row) -> bool:
        on_average = certain(row, "squared_bias", LEAST_BIAS**2, 1)
        outwards = certain(row, "bias", LEAST_BIAS, 1) or certain(row, "bias", -LEAST_BIAS, -1)
        return on_average or outwards or (worst_is_certain(row, "bias") and row["worst_bias"] > LEAST_BIAS)

    def too_small(row: Row) -> bool:
        key, least = "small_sample_coverage", 1 - LEAST_MISSES * (1 - level)
        return certain(row, key, least, -1) or (worst_is_certain(row, key) and row[f"worst_{key}"] < least)

    def too_large(row: Row) -> bool:
        return certain(row, "variance_ratio", LEAST_OVERSTATEMENT, 1)

    def names(chosen: Sequence[Row]) -> str:
        return ", ".join(dict.fromkeys(map(name_of, chosen)))

    with_bias, narrow, wide = (list(filter(fault, rows)) for fault in (biased, too_small, too_large))
    parts = ["no bias found"]
    if with_bias:
        worst = max(with_bias, key=lambda row: row["worst_bias"] or 0)
        parts = [f"biased in {names(with_bias)}"]
        if worst_is_certain(worst, "bias"):
            parts[0] += f", by {worst['worst_bias']:.2g} σ at {name_of(worst)}{worst['worst_bias_element']}"
    if narrow:
        parts.append(f"its regions miss too often for {names(narrow)}")
    if wide:
        parts.append(f"it overstates the variance of {names(wide)}")
    if all(row["small_sample_coverage"] is None for row in rows):
        parts.append("it states no error bars")
    elif not narrow and not wide:
        parts.append("no fault found in its error bars")
    return "; ".join(parts)
