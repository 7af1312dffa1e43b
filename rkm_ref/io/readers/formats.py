"""From FILE[:NAME] to a signal: finding the file and telling its format."""

import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

from rkm_ref.common.storage import StrPath
from rkm_ref.io.readers.binary import open_npy, open_npz
from rkm_ref.io.readers.channels import open_sigmf, open_wav
from rkm_ref.io.readers.matlab import open_mat
from rkm_ref.io.readers.signals import Request, Signal
from rkm_ref.io.readers.text import open_text

Reader = Callable[[Request], Signal]
BY_MAGIC: dict[bytes, Reader] = {
    b"\x93NUMPY": open_npy,
    b"PK\x03\x04": open_npz,
    b"MATLAB 5.0": open_mat,
    b"MATLAB 7.3": open_mat,
    b"RIFF": open_wav,
    b"RF64": open_wav,
}
BY_SUFFIX: dict[str, Reader] = {
    ".npy": open_npy,
    ".npz": open_npz,
    ".mat": open_mat,
    ".wav": open_wav,
    ".flac": open_wav,
}
DECIMAL_MARKS = {None: None, "point": ".", "comma": ","}


def split_spec(spec: StrPath) -> tuple[Path, str | None]:
    """Split FILE:NAME at the last colon that leaves an existing file, so that C:\\x.csv and 12:30.csv stay whole."""
    text = os.path.expanduser(spec)
    for end in [len(text), *(at for at in reversed(range(len(text))) if text[at] == ":")]:
        if os.path.isfile(text[:end]):
            return Path(text[:end]), text[end + 1 :].strip() or None
        if os.path.exists(text[:end]):
            raise ValueError(f"{text[:end]} is a folder, a pipe or a device; give the name of a file")
    raise FileNotFoundError(f"there is no file {text}")


def _reader(path: Path) -> Reader:
    suffix = path.suffix.lower()
    if suffix.startswith(".sigmf") or path.stem.endswith(".sigmf"):
        return open_sigmf
    with open(path, "rb") as file:
        head = file.read(16)
    if not head:
        raise ValueError(f"{path} is empty")
    return next((read for magic, read in BY_MAGIC.items() if head.startswith(magic)), BY_SUFFIX.get(suffix, open_text))


@contextmanager
def open_signal(spec: StrPath, record_lengths: tuple[int, ...] = (), decimal: str | None = None) -> Iterator[Signal]:
    """Open FILE[:NAME] for reading in blocks. A text table as wide as one of `record_lengths` has a record per row."""
    if decimal not in DECIMAL_MARKS:
        raise ValueError(f"decimal must be 'point' or 'comma', got {decimal!r}")
    path, name = split_spec(spec)
    with ExitStack() as resources:
        signal = _reader(path)(Request(path, name, resources, record_lengths, DECIMAL_MARKS[decimal]))
        if signal.shape[0] == 0:
            raise ValueError(f"{signal.label} holds no samples")
        yield signal


def read_signal(spec: StrPath, *, decimal: str | None = None) -> np.ndarray:
    """Read FILE[:NAME] whole, from text, NPY, NPZ, MAT, WAV or SigMF.

    Parameters
    ----------
    spec
        The file, followed by the variable, column or channel if it holds more than one. Numbers count from 1, and
        ``FILE:A,B`` joins two columns as real and imaginary part.
    decimal
        "point" or "comma", for a text file whose numbers can be read both ways.

    Returns
    -------
    float64 or complex128, all finite. A single row or column has one dimension, a matrix has two.
    """
    with open_signal(spec, decimal=decimal) as signal:
        for doubt in signal.doubts:
            warnings.warn(doubt, stacklevel=2)
        return signal.read(0, signal.shape[0])
