"""SigMF recordings, archives and collections, read by the specification (sigmf.org, version 1.2).

The sigmf package is not used: it rounds samples to float32, and mixes up the recordings of an archive.
"""

import hashlib
import tarfile
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from rkm_ref.common.documents import load_json
from rkm_ref.io.readers.raw import SampleType
from rkm_ref.io.readers.signals import Chooser, File, Signal, SignalRequest, choice_error, printable, take_columns
from rkm_ref.io.readers.units import not_applied
from rkm_ref.model import whole_number

META, DATA, COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf-collection"
HASH_BLOCK = 2**20


@dataclass(frozen=True)
class _Bytes:
    """A whole file, or a member of an archive."""

    path: Path
    offset: int
    size: int

    def document(self) -> Any:
        with open(self.path, "rb") as stream:
            stream.seek(self.offset)
            return load_json(stream.read(self.size))

    def verify(self, expected: str | None, what: str) -> None:
        if not expected:
            return
        digest = hashlib.sha512()
        with open(self.path, "rb") as stream:
            stream.seek(self.offset)
            for done in range(0, self.size, HASH_BLOCK):
                digest.update(stream.read(min(HASH_BLOCK, self.size - done)))
        if digest.hexdigest() != expected.lower():
            raise ValueError(f"the hash of {what} is not the one that is stated, so it was changed or damaged")


Find = Callable[[str], _Bytes]


def _in_folder(folder: Path) -> Find:
    def find(name: str) -> _Bytes:
        path = folder / PurePosixPath(name).name
        if not path.is_file():
            raise ValueError(f"{path} is missing")
        return _Bytes(path, 0, path.stat().st_size)

    return find


def _contents(file: File) -> tuple[Find, dict[str, str | None]]:
    """How to find a file by name, and the base name of each recording with the hash of its metadata, if stated."""
    suffix = file.path.suffix.lower()
    if suffix in (META, DATA):
        return _in_folder(file.path.parent), {file.path.stem: None}
    if suffix == COLLECTION:
        streams = load_json(file.stored.read_bytes())["collection"]["core:streams"]
        named = [(entry["name"], entry.get("hash")) if isinstance(entry, dict) else entry for entry in streams]
        return _in_folder(file.path.parent), dict(named)
    with tarfile.open(file.stored, "r:") as archive:
        if any(member.issparse() for member in archive):
            raise ValueError("it is a sparse archive; unpack it")
        members = {m.name: _Bytes(file.stored, m.offset_data, m.size) for m in archive if m.isfile()}

    def find(name: str) -> _Bytes:
        if name not in members:
            raise ValueError(f"{name} is missing from the archive")
        return members[name]

    visible = [name for name in members if not PurePosixPath(name).name.startswith("._")]  # macOS adds such files
    return find, {name.removesuffix(META): None for name in visible if name.endswith(META)}


def _breaks(captures: list[dict[str, Any]], starts: list[int]) -> dict[int, str]:
    """Where the captures say that samples were lost, or that the receiver was tuned anew."""
    breaks = {}
    lead, frequency = 0, None  # lead: how far the count of the source is ahead of that of the file
    for number, (capture, start) in enumerate(zip(captures, starts, strict=True)):
        events = []
        if "core:global_index" in capture:
            lost = capture["core:global_index"] - capture.get("core:sample_start", 0) - lead
            lead += lost
            if lost and number:
                events.append(f"{abs(lost)} samples are {'lost' if lost > 0 else 'repeated'}")
        tuned = capture.get("core:frequency", frequency)
        if frequency is not None and tuned != frequency:
            events.append(f"the centre frequency changes from {frequency:.12g} to {tuned:.12g} Hz")
        frequency = tuned
        if events:
            breaks[start] = f"{' and '.join(events)} at sample {start}"
    return breaks


def _recording(file: File, label: str, find: Find, base: str, meta_hash: str | None) -> Signal:
    """All channels of one recording."""
    meta = find(base + META)
    meta.verify(meta_hash, base + META)
    document = meta.document()
    fields, captures = document["global"], document.get("captures") or [{}]
    channels = whole_number("core:num_channels", fields.get("core:num_channels", 1))
    sample, fs = SampleType.parse(fields["core:datatype"], channels), fields.get("core:sample_rate")
    if fields.get("core:metadata_only"):
        raise ValueError("it has metadata only, and no samples")
    dataset = fields.get("core:dataset")
    data = find(base[: base.rfind("/") + 1] + dataset if dataset else base + DATA)
    data.verify(fields.get("core:sha512"), "its samples")

    def size_of(entry: dict[str, Any], key: str) -> int:
        return whole_number(key, entry.get(key, 0), minimum=0)

    headers = [size_of(capture, "core:header_bytes") for capture in captures]
    count = sample.count(data.size - sum(headers) - size_of(fields, "core:trailing_bytes"))
    starts = [size_of(capture, "core:sample_start") for capture in captures]
    if starts[0] >= (first := size_of(fields, "core:offset")):  # a part of a longer recording counts from its start
        starts = [start - first for start in starts]
    if any(a > b for a, b in pairwise([*starts, count])):
        raise ValueError(f"it is cut short, or its captures are out of order or after the last of its {count} samples")
    for capture, start in zip(captures, starts, strict=True):  # early versions had the rate in each capture
        fs = capture.get("core:sample_rate") if fs is None else fs
        if (stated := capture.get("core:sample_rate", fs)) != fs:
            raise ValueError(f"the sample rate changes at sample {start}, from {fs} Hz to {stated} Hz")
    if fs is not None and not 0 < fs < np.inf:
        raise ValueError(f"core:sample_rate is {fs!r}")

    stream = file.resources.enter_context(data.path.open("rb"))
    edges, offset, pieces = [0, *starts[1:], count], data.offset, []
    for header, (start, stop) in zip(headers, pairwise(edges), strict=True):
        pieces.append(sample.at(stream, offset + header, stop - start))
        offset += header + (stop - start) * sample.frame_bytes

    def fetch(start: int, stop: int) -> np.ndarray:
        touched = range(bisect_right(edges, start) - 1, bisect_right(edges, stop - 1))
        return np.concatenate([pieces[i](max(start - edges[i], 0), stop - edges[i]) for i in touched])

    description = f"SigMF, {sample}" + (f", {len(captures)} captures joined" if len(captures) > 1 else "")
    shape, breaks = (count, channels), _breaks(captures, starts)
    doubts = not_applied(
        label, ((name.rpartition(":")[2], value) for name, value in fields.items() if "core:" not in name)
    )
    notes = document.get("annotations") or []
    end = max((note.get("core:sample_start", 0) + note.get("core:sample_count", 0) for note in notes), default=0)
    if end > first + count:
        doubts += (f"{label} may be cut short: it holds {count} samples, but an annotation ends at sample {end}",)
    return Signal(label, description, shape, sample.is_complex, fetch, fs, "the metadata", breaks=breaks, doubts=doubts)


def open_sigmf(file: File) -> Chooser:
    with file.read_as("a SigMF recording"):
        find, hashes = _contents(file)
        if not hashes:
            raise ValueError("it is a tar archive without a SigMF recording in it. Unpack it first.")
    names = {PurePosixPath(base).name: base for base in hashes}
    if len(names) < len(hashes):
        names = {base: base for base in hashes}

    @cache
    def recording(name: str) -> Signal:
        label = f"{file.path}:{printable(name, 200)}" if len(names) > 1 else str(file.path)
        with file.read_as("a SigMF recording"):
            return _recording(file, label, find, names[name], hashes[names[name]])

    def choose(request: SignalRequest) -> Signal:
        wanted = request.name or ""
        for name, channel in ((wanted, ""), wanted.rpartition(":")[::2]):
            found = [name] if name in names else [other for other in names if other.lower() == name.lower()]
            if len(found) == 1 and not (len(names) == 1 and wanted.isdecimal()):  # that is a channel
                return take_columns(recording(found[0]), channel or None, "channel")
        if len(names) == 1:
            return take_columns(recording(next(iter(names))), request.name, "channel")
        problem = f"has no recording {wanted!r}" if wanted else f"holds {len(names)} recordings"
        raise choice_error(file.path, problem, [(name, "") for name in names])

    return choose
