"""LabVIEW's two formats: TDMS through npTDMS, in blocks, and LVM through lvm_read, whole."""

from dataclasses import replace
from importlib.util import find_spec
from itertools import pairwise
from typing import Any

import numpy as np

from rkm_ref.common.extras import require
from rkm_ref.io.readers.arrays import NUMERIC_KINDS, Index, Variable
from rkm_ref.io.readers.rates import Rate, rate_of_step, seconds
from rkm_ref.io.readers.signals import Chooser, File
from rkm_ref.io.readers.text import open_text
from rkm_ref.io.readers.text_lines import read_lines
from rkm_ref.io.readers.variables import Variables

TIME = "X_Value"
Segment = dict[str, Any]


def _tdms_variable(file: File, channel: Any) -> Variable:
    def fetch(index: Index) -> np.ndarray:
        with file.read_as("TDMS"):
            return channel[index[0]]  # with the scaling that the file states

    step, unit = channel.properties.get("wf_increment", 1), seconds(channel.properties.get("wf_xunit_string") or "s")
    # LabVIEW writes a step of 1 when it knows none.
    rate = rate_of_step(float(step) * unit, "wf_increment", printed=False) if unit and step != 1 else None
    return Variable((len(channel),), channel.dtype, lambda: fetch, rate)


def open_tdms(file: File) -> Chooser:
    nptdms = require("nptdms", "formats", "Reading a TDMS file")
    with file.read_as("TDMS"):
        tdms = nptdms.TdmsFile.open(file.resources.enter_context(file.stored.open("rb")))
        channels = {
            f"{group.name}/{channel.name}": _tdms_variable(file, channel)
            for group in tdms.groups()
            for channel in group.channels()
            if channel.dtype.kind in NUMERIC_KINDS
        }
        cut = tdms.file_status.incomplete_final_segment
    doubts = (f"{file.path} is cut short: its last segment is incomplete",) if cut else ()
    return Variables(file.path, "TDMS", channels, noun="channel", doubts=doubts)


def _stated(segment: Segment, key: str, column: int, default: Any = np.nan) -> Any:
    """What the header says of a column. Its entries start above the second column."""
    values = segment.get(key, [])
    return values[column - 1] if 0 < column <= len(values) else default


def _lvm_rate(segment: Segment, column: int) -> Rate | None:
    step = _stated(segment, "Delta_X", column)
    is_time = _stated(segment, "X_Dimension", column, "Time") in ("Time", "")
    return rate_of_step(step, "Delta_X") if is_time and step != 1 else None


def _lvm_variable(segments: list[Segment], names: list[str], column: int, skipped: int) -> Variable:
    """One column through all segments. `skipped` is 1 if lvm_read has left out an empty first column."""
    parts = [segment["data"][:, column - skipped] for segment in segments]
    for number, segment in enumerate(segments):  # a channel that is shorter than the others ends in empty cells
        stated = _stated(segment, "Samples", column)
        if stated < len(parts[number]) and np.isnan(parts[number][int(stated) :]).all():
            parts[number] = parts[number][: int(stated)]
    rates = {_lvm_rate(segment, column) for segment in segments}
    if len(rates) > 1:
        raise ValueError(f"the sample rate of {names[column]} changes between its segments")
    rate, breaks = rates.pop(), {}
    if rate and not skipped:
        clock = max(i for i in range(column + 1) if names[i] == TIME)
        times = np.concatenate([s["data"][: len(part), clock] for s, part in zip(segments, parts, strict=True)])
        # Times are printed to a microsecond, which may be more than a step.
        jumps = np.flatnonzero(np.abs(np.diff(times) - 1 / rate.fs) > max(0.75 / rate.fs, 1.5e-6)) + 1
        breaks = {int(at): f"{TIME} jumps at sample {at}" for at in jumps}
    elif rate:
        at = 0
        for (before, after), part in zip(pairwise(segments), parts, strict=False):
            at += len(part)
            elapsed = (_stated(after, "X0", column) - _stated(before, "X0", column)) * rate.fs
            if elapsed and abs(elapsed - len(part)) > 0.75 + rate.error * len(part) / 100:
                breaks[at] = f"X0 jumps at sample {at}"
    return replace(Variable.in_memory(np.concatenate(parts)), rate=rate, breaks=breaks)


def open_lvm(file: File) -> Chooser:
    with file.read_as("LVM"):
        lines = [line + "\n" for _, line in read_lines(file.stored)]
    separator = "," if lines[0].startswith("LabVIEW Measurement,") or "Separator,Comma\n" in lines[:20] else "\t"
    if not find_spec("lvm_read") and f"X_Columns{separator}One\n" in lines[:20]:
        return open_text(file)  # with one time column it is a table like any other
    lvm_read = require("lvm_read", "formats", "Reading an LVM file")
    with file.read_as("LVM"):
        while not lines[-1].strip(f"\n {separator}"):
            lines.pop()
        lvm = lvm_read.read_lines(lines, separator=separator)  # its `read` would load and write pickles beside the file
        segments = [lvm[number] for number in range(lvm["Segments"])]
        if any(segment["Channel names"] != segments[0]["Channel names"] for segment in segments):
            raise ValueError("its segments hold different channels")
        skipped = int(lvm.get("X_Columns") == "No")
        names = [TIME, *segments[0]["Channel names"]] if skipped else segments[0]["Channel names"]
        channels = {}
        for column, name in enumerate(names):
            if name in (TIME, "Comment"):  # no signal, but they count, so that numbers are those of the columns
                channels[f"{name} {column + 1}"] = Variable.in_memory(np.empty(0))
            else:
                unique = name if name and names.count(name) == 1 else str(column + 1)
                channels[unique] = _lvm_variable(segments, names, column, skipped)
    return Variables(file.path, "LVM", channels, noun="channel")
