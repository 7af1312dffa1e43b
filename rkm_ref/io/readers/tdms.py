"""LabVIEW's TDMS files, through npTDMS, in blocks."""

import mmap
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO, Any

import numpy as np

from rkm_ref.common.extras import require
from rkm_ref.io.readers.arrays import NUMERIC_KINDS, Fetch, Index, Variable
from rkm_ref.io.readers.rates import Rate, agree, rate_of_step, seconds
from rkm_ref.io.readers.signals import Chooser, File, printable
from rkm_ref.io.readers.units import not_applied, stated_unit
from rkm_ref.io.readers.variables import Variables

LEAD_IN = 28
HAS_METADATA, BIG_ENDIAN = 2, 64
NO_INDEX, DAQMX_SCALER_BYTES = (0, 0xFFFFFFFF), {0x1269: 20, 0x126A: 17}
STRING = 0x20
# The types of properties. Those that cannot be a step or a scale are only skipped.
PROPERTY_TYPES = dict(enumerate("bhiqBHIQfd", 1)) | {0x19: "f", 0x1A: "d", 0x21: "?", 0x44: "16s"}
PROPERTY_TYPES |= {0x08000C: "8s", 0x10000D: "16s"}
WATCHED = re.compile(r"wf_increment|unit_string|NI_Scale\[.*")


@dataclass
class _History:
    """npTDMS keeps the last value of a property, which is wrong for the samples before a change.

    `changes` has for each object its watched properties that change: where the segment starts, the name, both values.
    """

    changes: dict[str, list[tuple[int, str, Any, Any]]] = field(default_factory=dict)
    is_cut: bool = False

    @classmethod
    def of(cls, stream: IO[bytes], size: int) -> "_History":
        history, start, previous = cls(), 0, b""
        values: dict[tuple[str, str], Any] = {}
        while start + LEAD_IN <= size:
            stream.seek(start)
            lead_in = stream.read(LEAD_IN)
            order = ">" if lead_in[4] & BIG_ENDIAN else "<"
            length, described = struct.unpack(order + "QQ", lead_in[12:])
            if lead_in[4] & HAS_METADATA and start + LEAD_IN + described <= size:
                metadata = stream.read(described)
                for path, name, value in _properties(metadata, order) if metadata != previous else ():
                    if (old := values.get((path, name), value)) != value and value == value:  # NaN is no change
                        history.changes.setdefault(path, []).append((start, name, old, value))
                    values[path, name] = value
                previous = metadata
            start += LEAD_IN + length
        history.is_cut = start != size
        return history


def _properties(metadata: bytes, order: str) -> Iterator[tuple[str, str, Any]]:
    """The object, name and value of each watched property in a segment's metadata."""
    at = 0

    def take(code: str) -> Any:
        nonlocal at
        (value,) = struct.unpack_from(order + code, metadata, at)
        at += struct.calcsize(order + code)
        return value

    def text() -> str:
        return take(f"{take('I')}s").decode(errors="replace")

    for _ in range(take("I")):
        path, index = text(), take("I")
        if index not in NO_INDEX:
            kind, _, _ = take("I"), take("I"), take("Q")
            if index in DAQMX_SCALER_BYTES:
                take(f"{take('I') * DAQMX_SCALER_BYTES[index]}s")
                take(f"{take('I') * 4}s")
            elif kind == STRING:
                take("Q")
        for _ in range(take("I")):
            name, kind = text(), take("I")
            value = text() if kind == STRING else take(PROPERTY_TYPES[kind])
            if WATCHED.fullmatch(name):
                yield path, name, value


def _rate(properties: dict[str, Any], step: Any) -> Rate | None:
    unit = seconds(properties.get("wf_xunit_string") or "s")
    # LabVIEW writes a step of 1 when it knows none.
    return rate_of_step(float(step) * unit, "wf_increment", printed=False) if unit and step != 1 else None


def _refuse_changes(file: File, channel: Any, history: _History) -> None:
    from nptdms import TdmsFile

    for start, name, old, new in history.changes.get(channel.path, ()):
        what = "unit" if name == "unit_string" else "scale"
        if name == "wf_increment":
            before, after = (_rate(channel.properties, step) for step in (old, new))
            if not before or not after or agree(before._replace(error=1e-6), after):
                continue
            what, old, new = "sample rate", f"{before.fs:.10g} Hz", f"{after.fs:.10g} Hz"
        with open(file.stored, "rb") as stream, mmap.mmap(stream.fileno(), start, access=mmap.ACCESS_READ) as earlier:
            count = len(TdmsFile.read_metadata(earlier)[channel.group_name][channel.name])
        if count and (count < len(channel) or what != "sample rate"):
            raise ValueError(
                f"the {what} of {channel.name} changes at sample {count}, from {old} to {new}. "
                "Split the recording there."
            )


def _variable(file: File, channel: Any, around: list[dict[str, Any]], history: _History) -> Variable:
    """`around` has the properties of the group and of the file, which may state a scale as well."""
    from nptdms.scaling import get_scaling

    def fetch(index: Index) -> np.ndarray:
        with file.read_as("TDMS"):
            return channel[index[0]]  # with the scaling that the file states

    def open_checked() -> Fetch:
        with file.read_as("TDMS"):
            _refuse_changes(file, channel, history)
        return fetch

    properties, label = channel.properties, f"{file.path}:{printable(channel.name)}"
    statements = [statement for level in (properties, *around) for statement in level.items()]
    doubts = not_applied(label, statements)
    for level in (properties, *around):
        types = [str(value) for name, value in level.items() if name.endswith("_Scale_Type")]
        if types and level.get("NI_Scaling_Status") != "scaled":
            if get_scaling(level, {}, {}) is None:
                scale = printable(", ".join(types))
                doubts += (f"{label} states a scale ({scale}) that is not applied. The numbers are read as stored.",)
            break
    unit = None if doubts else stated_unit(properties.get("unit_string"))
    rate = _rate(properties, properties.get("wf_increment", 1))
    return Variable((len(channel),), channel.dtype, open_checked, rate, unit=unit, doubts=doubts)


def open_tdms(file: File) -> Chooser:
    nptdms = require("nptdms", "formats", "Reading a TDMS file")
    with file.read_as("TDMS"):
        stream = file.resources.enter_context(file.stored.open("rb"))
        tdms = nptdms.TdmsFile.open(stream)
        history = _History.of(stream, file.stored.stat().st_size)
        channels = {
            f"{group.name}/{channel.name}": _variable(file, channel, [group.properties, tdms.properties], history)
            for group in tdms.groups()
            for channel in group.channels()
            if channel.dtype.kind in NUMERIC_KINDS
        }
        if history.is_cut and not channels:
            raise EOFError("its first segment is incomplete")
    doubts = (f"{file.path} is cut short: its last segment is incomplete",) if history.is_cut else ()
    return Variables(file.path, "TDMS", channels, noun="channel", doubts=doubts)
