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
COMPRESSED, OPAQUE = 15, 17


class _Stored(NamedTuple):
    """A variable in the file, with its size in bytes, unpacked and as it is stored."""

    name: str
    is_object: bool
    size: int
    packed: int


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
        is_object = struct.unpack_from(order + "I", flags)[0] & 0xFF == OPAQUE
        name, _ = element(rest if is_object else element(rest)[1])  # the name follows the shape, which objects lack
        if name:
            yield _Stored(name.decode("latin-1"), is_object, size, packed)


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

    def collect(name: str, value: Any, depth: int) -> None:
        """Arrays inside structs and cells get the names that MATLAB gives them: out.signals(2).values, runs{3}."""
        check_depth(depth)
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
                    collect(inner, element[field], depth + 1)
        elif value.dtype.kind == "O":
            for number, element in enumerate(value.ravel("F"), 1):
                if element is not None:  # a struct without fields
                    collect(f"{name}{{{number}}}", element, depth + 1)

    with file.read_as("a MAT file"), open(file.stored, "rb") as stream, np.errstate(all="ignore"):
        names = None
        if order := VERSION_5.get(stream.read(HEADER)[-4:]):
            listed = list(_listing(stream, order, file.stored.stat().st_size))
            unread = [entry.name for entry in listed if entry.is_object]  # SciPy would call each None, and warn
            needed = [
                entry for entry in listed if wanted is None or entry.name in wanted or describes_others(entry.name)
            ]
            size = sum(entry.size for entry in needed)
            check_ratio(size, sum(entry.packed for entry in needed))
            check_memory(size, "Loading it", "Save it with -v7.3, which is read in blocks.")
            names = [entry.name for entry in needed if not entry.is_object]
        stream.seek(0)
        for name, value in loadmat(stream, variable_names=names).items():  # mat_dtype=True would drop imaginary parts
            if not name.startswith("__"):
                collect(name, value, 0)
    return Variables(file.path, "MAT", arrays, unread, texts=texts)
