"""NPY and NPZ files, and the block reader for any array that lies in a file as plain bytes."""

import math
import os
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from tokenize import TokenError
from typing import IO

import numpy as np
from numpy.lib import format as npy

from rkm_ref.io.readers.signals import Request, Signal
from rkm_ref.io.readers.variables import NUMERIC_KINDS, Variable, along, as_signal, choose_variable

MAPPED_BYTES = 2**25
DAMAGE = (ValueError, OSError, EOFError, SyntaxError, TokenError, RuntimeError, zipfile.BadZipFile, zlib.error)
Fetch = Callable[[int, int, int], np.ndarray]


def stored_array(file: IO[bytes], offset: int, shape: tuple[int, ...], dtype: np.dtype, fortran: bool = False) -> Fetch:
    """Fetch ranges along an axis of the array at `offset`.

    Mapped pages count as resident memory until they are unmapped, so the file is mapped piece by piece.
    """
    if fortran and len(shape) == 2:
        transposed = stored_array(file, offset, shape[::-1], dtype)
        return lambda axis, start, stop: transposed(1 - axis, start, stop).T
    shape = shape or (1,)
    row_bytes = math.prod(shape[1:]) * dtype.itemsize
    missing = offset + shape[0] * row_bytes - os.fstat(file.fileno()).st_size
    if missing > 0:
        raise ValueError(f"it is cut short: {missing} bytes are missing from an array of shape {shape}")
    rows = max(1, MAPPED_BYTES // max(row_bytes, 1))

    def fetch(axis: int, start: int, stop: int) -> np.ndarray:
        first, last = (start, stop) if axis == 0 else (0, shape[0])
        block = np.empty((last - first, *(shape[1:] if axis == 0 else [stop - start])), dtype)
        for at in range(first, last, rows):
            mapped = np.memmap(file, dtype, "r", offset + at * row_bytes, (min(rows, last - at), *shape[1:]))
            block[at - first : at - first + rows] = mapped[along(1, start, stop)] if axis else mapped
        return block

    return fetch


@contextmanager
def _damage_reported(request: Request) -> Iterator[None]:
    try:
        yield
    except DAMAGE as error:
        raise ValueError(f"{request.path} cannot be read as a NumPy file: {error}") from error


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype, bool]:
    read = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    shape, fortran, dtype = read(file)
    return shape, dtype, fortran


def open_npy(request: Request) -> Signal:
    file = request.resources.enter_context(request.path.open("rb"))
    with _damage_reported(request):
        shape, dtype, fortran = _header(file)
        if dtype.kind not in NUMERIC_KINDS:
            raise ValueError(f"it holds {dtype}, not plain numbers; save an array of integers, floats or complex")
        fetch = stored_array(file, file.tell(), shape, dtype, fortran)
    return as_signal(Variable(shape, dtype, lambda: fetch), str(request.path), "NPY", request.name)


def open_npz(request: Request) -> Signal:
    def unpack(member: str) -> Fetch:
        # A zip member can only be read in order. Copying it out also verifies its checksum before any of it is used.
        copy = request.resources.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        with _damage_reported(request), archive.open(member) as file:
            layout = _header(file)
            shutil.copyfileobj(file, copy)
            copy.flush()
            return stored_array(copy, 0, *layout)

    variables = {}
    with _damage_reported(request):
        archive = request.resources.enter_context(zipfile.ZipFile(request.path))
        members = [member for member in archive.namelist() if member.endswith(".npy")]
        for member in members:
            with archive.open(member) as file:
                shape, dtype, _ = _header(file)
            if dtype.kind in NUMERIC_KINDS:
                variables[member.removesuffix(".npy")] = Variable(shape, dtype, partial(unpack, member))
    if not members:
        raise ValueError(
            f"{request.path} is a workbook or a zip archive, not NPZ. Save the sheet as CSV, or unpack it."
        )
    return choose_variable(request, variables, "NPZ")
