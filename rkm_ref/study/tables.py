"""The table of a study as CSV or JSON."""

import csv
import json
import math
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any, TextIO

from rkm_ref.common.storage import StrPath, atomic_path
from rkm_ref.study.report import Report

FORMAT, VERSION = "rkm_ref study", 3
# Scripts may rely on the order of the columns, so what a version adds comes after all the columns of the one before.
ADDED_IN_VERSION_3 = ("own_spectrum_rms", "own_spectrum_rms_error", "inputs", "outputs", "shifts", "spacing")

Rows = list[dict[str, Any]]


def _write_csv(file: TextIO, report: Report, rows: Rows) -> None:
    """Every row repeats the settings, so that the tables of several runs can be joined."""
    settings = asdict(report.model) | {"trials": report.trials, "level": report.level, "seed": report.seed}
    settings |= {"truth": report.truth, "format_version": VERSION}
    earlier = [name for name in (*rows[0], *settings) if name not in ADDED_IN_VERSION_3]
    writer = csv.DictWriter(file, [*earlier, *ADDED_IN_VERSION_3], lineterminator="\n")
    writer.writeheader()
    writer.writerows(row | settings for row in rows)


def _write_json(file: TextIO, report: Report, rows: Rows) -> None:
    content = {"format": FORMAT, "format_version": VERSION, "model": report.model.to_dict()}
    content |= {name: getattr(report, name) for name in ("trials", "level", "seed", "truth", "description")}
    json.dump(content | {"rows": rows}, file, indent=1, allow_nan=False)
    file.write("\n")


def report_writer(path: StrPath) -> Callable[[TextIO, Report, Rows], None]:
    """The writer for a file's suffix."""
    writer = {".csv": _write_csv, ".json": _write_json}.get(Path(path).suffix.lower())
    if writer is None:
        raise ValueError(f"cannot save a study as {path}: the name must end in .csv or .json")
    return writer


def save_report(report: Report, path: StrPath, split: bool = False) -> None:
    """Write the rows. A figure that does not apply, or does not exist for want of any scatter, is empty or null."""
    write = report_writer(path)
    rows = [
        {key: None if isinstance(cell, float) and not math.isfinite(cell) else cell for key, cell in row.items()}
        for row in report.rows(split)
    ]
    with atomic_path(path) as scratch, open(scratch, "w", encoding="utf-8", newline="") as file:
        write(file, report, rows)
