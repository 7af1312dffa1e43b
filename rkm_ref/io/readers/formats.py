"""From FILE[:NAME] to signals: finding the file, telling its format, and opening each file once."""

import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from rkm_ref.common.specs import split_spec
from rkm_ref.common.storage import StrPath
from rkm_ref.io.readers import sound
from rkm_ref.io.readers.arrays import axis_names
from rkm_ref.io.readers.binary import open_npy, open_npz
from rkm_ref.io.readers.foreign import refuse_foreign
from rkm_ref.io.readers.hdf5 import is_hdf5, open_hdf5, open_mat73
from rkm_ref.io.readers.lvm import open_lvm
from rkm_ref.io.readers.matlab import open_mat
from rkm_ref.io.readers.octave import open_octave
from rkm_ref.io.readers.packed import unpacked
from rkm_ref.io.readers.rates import rate_doubt
from rkm_ref.io.readers.raw import RAW_NAME, open_raw
from rkm_ref.io.readers.sigmf import open_sigmf
from rkm_ref.io.readers.signals import ChoiceError, Chooser, Chosen, File, Signal, SignalRequest
from rkm_ref.io.readers.tdms import open_tdms
from rkm_ref.io.readers.uff import open_uff
from rkm_ref.io.readers.units import unit_doubt
from rkm_ref.io.readers.variables import Variables
from rkm_ref.io.text.cells import encoding_of
from rkm_ref.io.text.table import open_text
from rkm_ref.model import MAX_CHANNELS

Reader = Callable[[File], Chooser]
BY_MAGIC: dict[bytes, Reader] = {
    rb"\x93NUMPY": open_npy,
    rb"PK\x03\x04": open_npz,
    rb"MATLAB 5\.0|.{124}(\0\x01IM|\x01\0MI)": open_mat,
    rb"MATLAB 7\.\d MAT-file": open_mat73,
    rb"TDSm": open_tdms,
    rb".{257}ustar[ \0]": open_sigmf,
    sound.MAGIC: sound.open_sound,
}
BY_TEXT: dict[str, Reader] = {
    r"(?:[#%].*\s+)*[#%] name: .*\s+[#%] type: ": open_octave,
    r"LabVIEW Measurement": open_lvm,
    r"\s*?    -1 *\r?\n +(?:58b|(?:58|151|164) *\r?\n.*[A-Za-z])": open_uff,
}
BY_SUFFIX: dict[str, Reader] = {
    ".npy": open_npy,
    ".npz": open_npz,
    ".mat": open_mat,
    ".h5": open_hdf5,
    ".hdf5": open_hdf5,
    ".mat4": open_mat,
    ".sigmf": open_sigmf,
    ".tdms": open_tdms,
    ".uff": open_uff,
    ".unv": open_uff,
} | dict.fromkeys(sound.SUFFIXES.split(), sound.open_sound)
DECIMAL_MARKS = {None: None, "point": ".", "comma": ","}
DAMAGED_TEXT = re.compile(rb"(?=[^\0]{16})[\t\r -~]*\n[\0\t\n\r -~]*")  # a crash leaves zero bytes
HEAD_BYTES = 2**16


def _head(file: File) -> bytes:
    with open(file.stored, "rb") as stream:
        head = stream.read(HEAD_BYTES)
    if not head:
        raise ValueError(f"{file.path} is empty")
    return head


def _open(file: File) -> Chooser:
    """Tell the format by the content, or else by the suffix."""
    if file.path.suffix.lower().startswith(".sigmf-"):
        return open_sigmf(file)
    types = [name for name in file.names if name and RAW_NAME.fullmatch(name)]
    file = unpacked(file, _head(file), bool(types)) or file
    head = _head(file)
    refuse_foreign(file, head)
    if is_hdf5(head):
        return open_mat73(file) if head.startswith(b"MATLAB") else open_hdf5(file)
    for magic, read in BY_MAGIC.items():
        if re.match(magic, head, re.DOTALL):
            return read(file)
    encoding = encoding_of(head)
    text = head[:4096].decode(encoding or "ascii", "replace").lstrip("\ufeff")
    for pattern, read in BY_TEXT.items():
        if re.match(pattern, text):
            return read(file)
    if file.suffix in BY_SUFFIX:
        return BY_SUFFIX[file.suffix](file)
    # Bytes can look like text by chance, so a stated type counts, unless it heads a column.
    stated = any(name.lower() not in text.lower() for name in types)
    is_text = encoding or DAMAGED_TEXT.fullmatch(head)
    return open_raw(file) if stated or not is_text else open_text(file)


def _several(choose: Chooser, path: Path, request: SignalRequest) -> list[Chosen]:
    """The one signal of this name or, if there is none, those that A+B or `all` stands for."""
    try:
        return [choose(request)]
    except ChoiceError as error:
        before, colon, last = (request.name or "").rpartition(":")
        offered = [spec.removeprefix(f"{path}:") for spec in error.specs]
        if "+" in last:
            names = [before + colon + part.strip() for part in last.split("+")]
        elif last.lower() == "all" or (request.axes and error.lacks_number):
            names = offered
            if len(names) > MAX_CHANNELS:
                raise ValueError(
                    f"{path} would give {len(names)} channels, and the limit is {MAX_CHANNELS}. "
                    "If the rows of an array are its channels, use --axes channels,samples."
                ) from None
        else:
            raise
    return [choose(replace(request, name=name)) for name in names]


def _doubted(signal: Signal, opened: Sequence[Signal]) -> Signal:
    return signal.doubting(*filter(None, (rate_doubt(signal), unit_doubt(signal, opened))))


@contextmanager
def _open_all(
    specs: Sequence[StrPath],
    record_lengths: Sequence[tuple[int, ...]] | None,
    decimal: str | None,
    axes: tuple[str, ...],
    pick: Callable[[Chooser, Path, SignalRequest], list[Chosen]],
) -> Iterator[list[list[Signal]]]:
    if decimal not in DECIMAL_MARKS:
        raise ValueError(f"decimal must be 'point' or 'comma', got {decimal!r}")
    wanted = [split_spec(spec) for spec in specs]
    with ExitStack() as resources:
        choosers: dict[Path, Chooser] = {}
        chosen = []
        for (path, name), lengths in zip(wanted, record_lengths or [()] * len(wanted), strict=True):
            if path not in choosers:
                names = tuple(name for other, name in wanted if other == path)
                choosers[path] = _open(File(path, path, resources, names, DECIMAL_MARKS[decimal]))
            chosen.append(pick(choosers[path], path, SignalRequest(name, lengths, axes)))
        groups = [[one if isinstance(one, Signal) else one() for one in group] for group in chosen]
        signals = [signal for group in groups for signal in group]
        for signal in signals:
            if signal.shape[0] == 0:
                raise ValueError("; ".join([f"{signal.label} holds no samples", *signal.doubts]))
        yield [[_doubted(signal, signals) for signal in group] for group in groups]


@contextmanager
def open_channels(
    specs: Sequence[StrPath],
    record_lengths: Sequence[tuple[int, ...]] | None = None,
    decimal: str | None = None,
    axes: str | Sequence[str] | None = None,
) -> Iterator[list[list[Signal]]]:
    """As `open_signals`, but each spec gives a list of channels: FILE:A+B+C names several, and FILE:all every one.

    `axes` names the axes of arrays, such as "samples,channels,records,periods". An array then gives all its channels
    unless the spec picks some. Each has a record per row, made of its periods, or is a run if no axis holds records.
    Files that are not arrays, and arrays that are a single run, take no notice of `axes`.
    """
    with _open_all(specs, record_lengths, decimal, axis_names(axes), _several) as groups:
        yield groups


@contextmanager
def open_signals(
    specs: Sequence[StrPath], record_lengths: Sequence[tuple[int, ...]] | None = None, decimal: str | None = None
) -> Iterator[list[Signal]]:
    """As `open_signal`, with a tuple of `record_lengths` for each spec. One pass over a text file serves them all."""
    with _open_all(specs, record_lengths, decimal, (), lambda choose, _, request: [choose(request)]) as groups:
        yield [signal for (signal,) in groups]


@contextmanager
def open_signal(spec: StrPath, record_lengths: tuple[int, ...] = (), decimal: str | None = None) -> Iterator[Signal]:
    """Open FILE[:NAME] for reading in blocks. A text table as wide as one of `record_lengths` has a record per row."""
    with open_signals([spec], [record_lengths], decimal) as (signal,):
        yield signal


def read_arrays(path: StrPath) -> dict[str, np.ndarray]:
    """Every numeric variable of an NPZ, MAT, Octave or HDF5 file, whole, in its own shape and type."""
    with ExitStack() as resources:
        found = _open(File(Path(path), Path(path), resources, (None,), None))
        if not isinstance(found, Variables):
            raise ValueError(f"{path} holds no named variables; expected an NPZ, MAT, Octave or HDF5 file")
        return {name: array.open()((slice(None),) * len(array.shape)) for name, array in found.arrays.items()}


def read_signal(spec: StrPath, *, decimal: str | None = None) -> np.ndarray:
    """Read FILE[:NAME] whole, in any of the formats that ``rkm estimate`` reads.

    Parameters
    ----------
    spec
        The file, followed by the variable, column or channel if it holds more than one. Numbers count from 1, and
        ``FILE:A,B`` joins two columns as real and imaginary part.
    decimal
        "point" or "comma", for a text file whose numbers can be read both ways.

    Returns
    -------
    numpy.ndarray
        float64 or complex128, all finite. A single row or column has one dimension, a matrix has two.
    """
    with open_signal(spec, decimal=decimal) as signal:
        for doubt in [*signal.doubts, *(f"{signal.label}: {event}" for event in signal.breaks.values())]:
            warnings.warn(doubt, stacklevel=2)
        return signal.read(0, signal.shape[0])
