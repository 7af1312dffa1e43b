"""The table of a study as CSV or JSON."""

import csv
import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, TextIO

from rkm_ref.common.storage import StrPath, atomic_path
from rkm_ref.study.report import Report

FORMAT, VERSION = "rkm_ref study", 2

Rows = list[dict[str, Any]]


def _write_csv(file: TextIO, report: Report, rows: Rows) -> None:
    """Every row repeats the settings, so that the tables of several runs can be joined."""
    settings = report.model.to_dict() | {"trials": report.trials, "level": report.level, "seed": report.seed}
    settings |= {"truth": report.truth, "format_version": VERSION}
    writer = csv.DictWriter(file, [*rows[0], *settings], lineterminator="\n")
    writer.writeheader()
    writer.writerows(row | settings for row in rows)


def _write_json(file: TextIO, report: Report, rows: Rows) -> None:
    content = {"format": FORMAT, "format_version": VERSION, "model": report.model.to_dict()}
    content |= {name: getattr(report, name) for name in ("trials", "level", "seed", "truth")}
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
