"""MAT files up to v7, through SciPy, which loads a variable whole."""

import re
import struct
import zlib
from collections.abc import Iterator
from typing import IO, Any, NamedTuple

import numpy as np

from rkm_ref.common.memory import check_memory
from rkm_ref.io.readers.arrays import NUMERIC_KINDS, Variable
from rkm_ref.io.readers.packed import check_ratio
from rkm_ref.io.readers.signals import Chooser, File
from rkm_ref.io.readers.variables import Variables, check_depth, describes_others

HEADER = 128
VERSION_5 = {b"\0\1IM": "<", b"\1\0MI": ">"}  # the end of the header, and the byte order
MATRIX, COMPRESSED = 14, 15  # types of elements
PLAIN_CLASSES, OPAQUE = range(4, 16), 17  # the other classes can hold further arrays


class _Stored(NamedTuple):
    """A variable in the file, with its size in bytes, unpacked and as it is stored, and where it starts."""

    name: str
    matlab_class: int
    size: int
    packed: int
    start: int


def _listing(stream: IO[bytes], order: str, end: int) -> Iterator[_Stored]:
    """SciPy's whosmat fails on objects, and gives no sizes."""

    def element(content: bytes) -> tuple[bytes, bytes]:
        """The first element's bytes, and what follows it. One of up to four bytes shares its tag."""
        kind, size = struct.unpack_from(order + "II", content)
        if kind >> 16:
            return content[4 : 4 + (kind >> 16)], content[8:]
        return content[8 : 8 + size], content[8 + size + -size % 8 :]

    at = HEADER
    while at < end:
        stream.seek(at)
        content = stream.read(4096)
        kind, packed = struct.unpack_from(order + "II", content.ljust(8, b"\0"))
        at += 8 + packed
        if at > end:
            raise EOFError(f"{at - end} bytes of its last variable are missing")
        if kind == COMPRESSED:
            content = zlib.decompressobj().decompress(content[8 : 8 + packed], 4096)
        size = struct.unpack_from(order + "II", content)[1]
        flags, rest = element(content[8:])
        matlab_class = struct.unpack_from(order + "I", flags)[0] & 0xFF
        name, _ = element(rest if matlab_class == OPAQUE else element(rest)[1])  # objects have no shape before it
        if name:
            yield _Stored(name.decode("latin-1"), matlab_class, size, packed, at - 8 - packed)


def _check_nesting(stream: IO[bytes], order: str, entry: _Stored) -> None:
    """SciPy recurses in C, so a variable that is nested very deeply would end the process."""
    if entry.matlab_class in PLAIN_CLASSES:
        return
    stream.seek(entry.start)
    content = stream.read(8 + entry.packed)
    if struct.unpack_from(order + "I", content)[0] == COMPRESSED:
        content = zlib.decompressobj().decompress(memoryview(content)[8:], 8 + entry.size)
    at = 0
    ends: list[int] = []
    while at + 8 <= len(content):
        ends = [end for end in ends if end > at]
        check_depth(len(ends) - 1)
        kind, size = struct.unpack_from(order + "II", content, at)
        at += 8
        if kind == MATRIX:
            ends.append(at + size)
        elif not kind >> 16:
            at += size + -size % 8


def open_mat(file: File) -> Chooser:
    names = [(name or "").partition(":")[0] for name in file.names]
    if all(names):  # leave the other variables on disk if the names are spelled exactly
        some = _variables(file, {re.split(r"[.({]", name)[0] for name in names})
        if all(name in some.arrays for name in names):
            return some
    return _variables(file, None)


def _variables(file: File, wanted: set[str] | None) -> Variables:
    from scipy.io import loadmat

    arrays, texts, unread = {}, {}, []

    def collect(name: str, value: Any) -> None:
        """Arrays inside structs and cells get the names that MATLAB gives them: out.signals(2).values, runs{3}."""
        if type(value) is not np.ndarray:  # sparse matrices and objects
            unread.append(name)
        elif value.dtype.kind in NUMERIC_KINDS:
            arrays[name] = Variable.in_memory(value)
        elif value.dtype.kind == "U" and value.size == 1:
            texts[name] = value.item()
        elif value.dtype.names:
            for number, element in enumerate(value.ravel("F"), 1):
                for field in value.dtype.names:
                    inner = f"{name}({number}).{field}" if value.size > 1 else f"{name}.{field}"
                    collect(inner, element[field])
        elif value.dtype.kind == "O":
            for number, element in enumerate(value.ravel("F"), 1):
                if element is not None:  # a struct without fields
                    collect(f"{name}{{{number}}}", element)

    with file.read_as("a MAT file"), open(file.stored, "rb") as stream, np.errstate(all="ignore"):
        names = None
        if order := VERSION_5.get(stream.read(HEADER)[-4:]):
            listed = list(_listing(stream, order, file.stored.stat().st_size))
            unread = [entry.name for entry in listed if entry.matlab_class == OPAQUE]
            needed = [
                entry for entry in listed if wanted is None or entry.name in wanted or describes_others(entry.name)
            ]
            size = sum(entry.size for entry in needed)
            check_ratio(size, sum(entry.packed for entry in needed))
            check_memory(size, "Loading it", "Save it with -v7.3, which is read in blocks.")
            for entry in needed:
                _check_nesting(stream, order, entry)
            names = [entry.name for entry in needed if entry.matlab_class != OPAQUE]  # SciPy warns of two objects
        stream.seek(0)
        for name, value in loadmat(stream, variable_names=names).items():  # mat_dtype=True would drop imaginary parts
            if not name.startswith("__"):
                collect(name, value)
    return Variables(file.path, "MAT", arrays, unread, texts=texts)
