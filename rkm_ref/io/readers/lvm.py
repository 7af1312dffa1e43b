"""LabVIEW's LVM files, through lvm_read, whole."""

from dataclasses import replace
from importlib.util import find_spec
from itertools import pairwise
from typing import Any

import numpy as np

from rkm_ref.common.extras import require
from rkm_ref.io.readers.arrays import Variable
from rkm_ref.io.readers.rates import Rate, agree, rate_of_step
from rkm_ref.io.readers.signals import Chooser, File
from rkm_ref.io.readers.units import stated_unit
from rkm_ref.io.readers.variables import Variables
from rkm_ref.io.text.cells import ends_with_newline, read_lines
from rkm_ref.io.text.table import open_text

TIME = "X_Value"
RESOLUTION = 1e-6  # LabVIEW prints times with six decimals, unless it is told otherwise
Segment = dict[str, Any]


def _stated(segment: Segment, key: str, column: int, default: Any = np.nan) -> Any:
    """What the header says of a column. Its entries start above the second column."""
    values = segment.get(key, [])
    return values[column - 1] if 0 < column <= len(values) else default


def _counts_time(segment: Segment, column: int) -> bool:
    return _stated(segment, "X_Dimension", column, "Time") in ("Time", "")


def _rate(segment: Segment, column: int) -> Rate | None:
    step = _stated(segment, "Delta_X", column)
    rate = rate_of_step(step, "Delta_X") if _counts_time(segment, column) and step != 1 else None
    return rate._replace(error=0.501 * RESOLUTION / step + 1e-9) if rate and round(step, 6) == step else rate


def _without_times(variable: Variable, starts: list[float], counts: list[int]) -> Variable:
    """X0 is where each segment starts. It shows the gaps, and has more digits than Delta_X."""
    rate, spans, lengths = variable.rate, np.diff(starts), np.array(counts[:-1])
    if rate is None:
        return variable
    moves = (spans != 0) & np.isfinite(spans)  # X0 may be 0 throughout
    if moves.any():
        step = np.quantile(spans[moves] / lengths[moves].clip(1), 0.5, method="lower")
        finer = rate_of_step(float(f"{step:.9g}"), "X0")
        rate = finer if finer and finer.error < rate.error and agree(finer, rate) else rate
    jumps = np.cumsum(lengths)[moves & (np.abs(spans * rate.fs - lengths) > 0.75 + rate.error * lengths / 100)]
    return replace(variable, rate=rate, breaks={int(at): f"X0 jumps at sample {at}" for at in jumps})


def _variable(segments: list[Segment], names: list[str], column: int, has_times: bool) -> Variable:
    """One column through all segments. Without times, lvm_read leaves out the empty first column."""
    parts = [segment["data"][:, column if has_times else column - 1] for segment in segments]
    for number, segment in enumerate(segments):  # a channel that is shorter than the others ends in empty cells
        stated = _stated(segment, "Samples", column)
        if stated < len(parts[number]) and np.isnan(parts[number][int(stated) :]).all():
            parts[number] = parts[number][: int(stated)]
    counts = [len(part) for part in parts]
    rates = [_rate(segment, column) for segment in segments]
    units = [stated_unit(_stated(segment, "Y_Unit_Label", column)) for segment in segments]
    stated_rates = [f"{rate.fs:.6g} Hz" if rate else None for rate in rates]
    for what, values in (("sample rate", stated_rates), ("unit", units)):
        for number, (old, new) in enumerate(pairwise(values), 1):
            if old != new:
                at = sum(counts[:number])
                raise ValueError(f"the {what} of {names[column]} changes at sample {at}, from {old} to {new}")
    variable = replace(Variable.in_memory(np.concatenate(parts)), rate=rates[0], unit=units[0])
    if not has_times:
        return _without_times(variable, [_stated(segment, "X0", column) for segment in segments], counts)
    if not _counts_time(segments[0], column) or _stated(segments[0], "Delta_X", column) == 1:
        return variable
    clock = max(i for i in range(column + 1) if names[i] == TIME)
    times = np.concatenate([segment["data"][:count, clock] for segment, count in zip(segments, counts, strict=True)])
    if variable.rate and variable.rate.fs * RESOLUTION > 0.5:  # the printed times cannot follow the samples
        jumps = np.flatnonzero(np.abs(np.diff(times) - 1 / variable.rate.fs) > 1.5 * RESOLUTION) + 1
        return replace(variable, breaks={int(at): f"{TIME} jumps at sample {at}" for at in jumps})
    return replace(variable, times=(TIME, replace(Variable.in_memory(times), unit="s")))


def _segments(lvm: dict[Any, Any]) -> list[Segment]:
    segments = [lvm[number] for number in range(lvm["Segments"]) if len(lvm[number]["data"])]
    if not segments:
        raise EOFError("it has a header and no samples")
    if any(segment["Channel names"] != segments[0]["Channel names"] for segment in segments):
        raise ValueError("its segments hold different channels")
    return segments


def open_lvm(file: File) -> Chooser:
    with file.read_as("LVM"):
        lines = [line + "\n" for _, line in read_lines(file.stored)]
    separator = "," if lines[0].startswith("LabVIEW Measurement,") or "Separator,Comma\n" in lines[:20] else "\t"
    if not find_spec("lvm_read") and f"X_Columns{separator}One\n" in lines[:20]:
        return open_text(file)  # with one time column it is a table like any other
    lvm_read = require("lvm_read", "formats", "Reading an LVM file")
    with file.read_as("LVM"):
        cut = None
        if not ends_with_newline(file.stored):  # LabVIEW ends every line
            last, before = (line.strip().split(separator) for line in (lines[-1], lines[max(0, len(lines) - 2)]))
            if len(last) < len(before) or len(last[-1].lstrip("-")) < len(before[-1].lstrip("-")):
                cut = f"line {len(lines)} is half written, and was left out"
                lines.pop()
        # Blank lines at the end, or the header of a segment that was never written.
        while lines and not (lines[-1].strip(f"\n {separator}") and lines[-1][0] in f"{separator} +-0123456789N"):
            if lines.pop().strip(f"\n {separator}"):
                cut = cut or "it ends in a header"
        if not any(line.startswith(TIME) for line in lines):
            raise EOFError("it has a header and no samples")
        lvm = lvm_read.read_lines(lines, separator=separator)  # its `read` would load and write pickles beside the file
        segments = _segments(lvm)
        announced, held = np.nanmax([0, *segments[-1].get("Samples", [])]), len(segments[-1]["data"])
        if held < announced:
            cut = f"its last segment announces {announced:.0f} samples and holds {held}"
        has_times = lvm.get("X_Columns") != "No"
        names = segments[0]["Channel names"] if has_times else [TIME, *segments[0]["Channel names"]]
        channels = {}
        for column, name in enumerate(names):
            if name in (TIME, "Comment"):  # no signal, but they count, so that numbers are those of the columns
                channels[f"{name} {column + 1}"] = Variable.in_memory(np.empty(0))
            else:
                unique = name if name and names.count(name) == 1 else str(column + 1)
                channels[unique] = _variable(segments, names, column, has_times)
    doubts = (f"{file.path} is cut short: {cut}",) if cut else ()
    return Variables(file.path, "LVM", channels, noun="channel", doubts=doubts)
