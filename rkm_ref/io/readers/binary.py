"""NPY and NPZ files, and the block reader for any array that lies in a file as plain bytes."""

import math
import os
import zipfile
from functools import cache, partial
from typing import IO

import numpy as np
from numpy.lib import format as npy

from rkm_ref.io.readers.arrays import NUMERIC_KINDS, Fetch, Index, Variable, as_signal
from rkm_ref.io.readers.packed import CHUNK, check_ratio, temporary_copy
from rkm_ref.io.readers.signals import Chooser, File
from rkm_ref.io.readers.variables import Variables

MAPPED_BYTES = 2**25
MAX_TEXT_BYTES = 100  # a longer string is no unit


def stored_array(file: IO[bytes], offset: int, shape: tuple[int, ...], dtype: np.dtype, fortran: bool = False) -> Fetch:
    """Fetch blocks of the array at `offset`.

    Mapped pages count as resident memory until they are unmapped, so the file is mapped piece by piece.
    """
    if fortran:
        transposed = stored_array(file, offset, shape[::-1], dtype)
        return lambda index: transposed(index[::-1]).T
    if not shape:
        single = stored_array(file, offset, (1,), dtype)
        return lambda index: single((slice(None),)).reshape(())
    row_bytes = math.prod(shape[1:]) * dtype.itemsize
    missing = offset + shape[0] * row_bytes - os.fstat(file.fileno()).st_size
    if missing > 0:
        raise ValueError(f"it is cut short: {missing} bytes are missing from an array of shape {shape}")
    rows = max(1, MAPPED_BYTES // max(row_bytes, 1))

    def fetch(index: Index) -> np.ndarray:
        ranges = [range(size)[part] for size, part in zip(shape, index, strict=True)]
        block = np.empty([len(part) for part in ranges], dtype)
        for at in range(0, len(block), rows):
            piece = block[at : at + rows]
            mapped = np.memmap(file, dtype, "r", offset + ranges[0][at] * row_bytes, (len(piece), *shape[1:]))
            piece[...] = mapped[(slice(None), *index[1:])]
        return block

    return fetch


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype, bool]:
    read = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    shape, fortran, dtype = read(file)
    return shape, dtype, fortran


def open_npy(file: File) -> Chooser:
    stream = file.resources.enter_context(file.stored.open("rb"))
    with file.read_as("a NumPy file"):
        shape, dtype, fortran = _header(stream)
        if dtype.kind not in NUMERIC_KINDS:
            raise ValueError(f"it holds {dtype}, not plain numbers; save an array of integers, floats or complex")
        fetch = stored_array(stream, stream.tell(), shape, dtype, fortran)
    variable = Variable(shape, dtype, lambda: fetch)
    return lambda request: as_signal(variable, str(file.path), "NPY", request.name, request.axes)


def open_npz(file: File) -> Chooser:
    @cache
    def unpack(member: str) -> Fetch:
        # A zip member can only be read in order. Copying it out also verifies its checksum before any of it is used.
        with file.read_as("a NumPy file"), archive.open(member) as stream:
            check_ratio(archive.getinfo(member).file_size, archive.getinfo(member).compress_size)
            layout = _header(stream)
            copy = temporary_copy(file.resources, iter(partial(stream.read, CHUNK), b""))
            return stored_array(copy, 0, *layout)

    variables, texts, unread = {}, {}, []
    with file.read_as("a NumPy file"):
        archive = file.resources.enter_context(zipfile.ZipFile(file.stored))
        members = [member for member in archive.namelist() if member.endswith(".npy")]
        for member in members:
            with archive.open(member) as stream:
                shape, dtype, _ = _header(stream)
                if dtype.kind == "U" and math.prod(shape) == 1 and 0 < dtype.itemsize <= MAX_TEXT_BYTES:
                    texts[member.removesuffix(".npy")] = np.frombuffer(stream.read(dtype.itemsize), dtype).item()
            if dtype.kind in NUMERIC_KINDS:
                variables[member.removesuffix(".npy")] = Variable(shape, dtype, partial(unpack, member))
            elif dtype.kind in "OV":
                unread.append(member.removesuffix(".npy"))
    return Variables(file.path, "NPZ", variables, unread, texts=texts)
