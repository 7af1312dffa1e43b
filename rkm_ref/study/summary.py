"""A study on one screen: what was studied, its main rows, and what they come to."""

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from rkm_ref.common.tables import format_table
from rkm_ref.study.estimators import OURS, ROBUST
from rkm_ref.study.tally import BLOCKS
from rkm_ref.study.text import SURE, Row, name_of, rows_of

if TYPE_CHECKING:
    from rkm_ref.study.report import Report

LINES, WIDTH = 30, 80
LABEL_WIDTH = 9
MOST_HEADING_LINES = 3  # for each label
MOST_CONCLUSION_LINES = 9
MAIN_QUANTITIES = ("plant", "H", "Phi", "Phi_noise", "Phi_distortion", "H_conj")
DETAILS = ("side lines", "between outputs", "Phi_residual", "Psi_")  # rows that only the full table shows

# A fault is named only if it is large enough to matter, since enough trials find one in any approximation.
CERTAIN, SUSPECT = 4, 2.5  # standard errors from the ideal
LEAST_BIAS = 0.1  # standard deviations
LEAST_MISSES = 1.5  # times as many as the level allows
LEAST_MISSTATEMENT = 1.5  # the factor between the stated and the observed variance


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
    labels = [label for label in labels if not any(detail in label for detail in DETAILS)] or labels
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
        lines += _wrapped("", _ranking([row for row in rows if row["quantity"] == name and row["estimator"] != ROBUST]))
    for estimator in dict.fromkeys(point.estimator for point in report.points):
        own = [row for row in rows if row["estimator"] == estimator]
        lines += _wrapped("", f"{estimator}: {_faults(own, report) if own else 'errs only by rounding'}.")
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


def _faults(rows: Sequence[Row], report: "Report") -> str:
    """In words. What is only suspected is said too, so that too few trials do not pass for a clean result."""
    evidence = [_evidence(row, report, len(rows)) for row in rows]

    def named(fault: str, least: float) -> str:
        faulty = (name_of(row) for row, scores in zip(rows, evidence, strict=True) if scores[fault] > least)
        return ", ".join(dict.fromkeys(faulty))

    def said(fault: str, certain: str, suspected: str) -> list[str]:
        if names := named(fault, CERTAIN):
            return [f"{certain} {names}"]
        return [f"{suspected} {names} (run more trials)"] if (names := named(fault, SUSPECT)) else []

    (bias,) = said("bias", "biased in", "perhaps biased in") or ["no bias found"]
    if located := [row for row in rows if _worst_is_certain(row, "bias", len(rows)) and row["worst_bias"] > LEAST_BIAS]:
        worst = max(located, key=lambda row: row["worst_bias"])
        bias += f", by {worst['worst_bias']:.2g} σ at {name_of(worst)}{worst['worst_bias_element']}"
    bars = said("narrow", "error bars too small for", "error bars perhaps too small for")
    bars += said("wide", "error bars too large for", "error bars perhaps too large for")
    if all(row["small_sample_coverage"] is None for row in rows):
        bars = ["it states no error bars"]
    return "; ".join([bias, *(bars or ["no fault found in its error bars"])])


def _evidence(row: Row, report: "Report", rows: int) -> dict[str, float]:
    """For each fault that is large enough to matter, by how many standard errors the row misses the ideal."""
    level, dof = report.level, min(report.trials, BLOCKS) - 1

    def average(key: str, ideal: float, limit: float) -> float:
        value, error = row[key], row[f"{key}_error"]
        if value is None or not (value - limit) * (limit - ideal) > 0:
            return 0
        # The standard error comes from few blocks, so Student's score is turned into the normal one that is as rare.
        return -special.ndtri(special.stdtr(dof, -abs(value - ideal) / error)) if error else np.inf

    def worst(key: str, ideal: float, limit: float) -> float:
        return (
            np.inf if _worst_is_certain(row, key, rows) and (row[f"worst_{key}"] - limit) * (limit - ideal) > 0 else 0
        )

    coverage = "small_sample_coverage", level, 1 - LEAST_MISSES * (1 - level)
    outwards, inwards = average("bias", 0, LEAST_BIAS), average("bias", 0, -LEAST_BIAS)
    return {
        "bias": max(average("squared_bias", 0, LEAST_BIAS**2), outwards, inwards, worst("bias", 0, LEAST_BIAS)),
        "narrow": max(average(*coverage), worst(*coverage), average("variance_ratio", 1, 1 / LEAST_MISSTATEMENT)),
        "wide": average("variance_ratio", 1, LEAST_MISSTATEMENT),
    }


def _worst_is_certain(row: Row, key: str, rows: int) -> bool:
    """Whether chance seldom gives any of this many rows an element as bad as this one's worst."""
    return row[f"worst_{key}"] is not None and row[f"worst_{key}_chance"] * rows < SURE
