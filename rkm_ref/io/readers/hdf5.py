"""HDF5 files, read in blocks: plain ones, and MATLAB's v7.3."""

from typing import Any

import numpy as np

from rkm_ref.common.extras import require
from rkm_ref.io.readers.arrays import NUMERIC_KINDS, Index, Variable
from rkm_ref.io.readers.rates import Rate
from rkm_ref.io.readers.signals import Chooser, File, as_complex
from rkm_ref.io.readers.variables import RATE_NAMES, Variables, rate_in

MATLAB_NUMBERS = {"double", "single", "logical"} | {f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64)}
COMPLEX_FIELDS = {("real", "imag"), ("re", "im"), ("r", "i"), ("i", "q")}
MAX_DEPTH = 32  # references can form a loop


def _is_numeric(dataset: Any) -> bool:
    fields = tuple(name.lower() for name in dataset.dtype.names or ())
    return dataset.shape is not None and (dataset.dtype.kind in NUMERIC_KINDS or fields in COMPLEX_FIELDS)


def _variable(file: File, dataset: Any, transposed: bool, rate: Rate | None = None) -> Variable:
    def fetch(index: Index) -> np.ndarray:
        with file.read_as("HDF5"):
            block = dataset[index[::-1]].T if transposed else np.asarray(dataset[index])
        return as_complex(*(block[field] for field in block.dtype.names)) if block.dtype.names else block

    shape = dataset.shape[::-1] if transposed else dataset.shape
    return Variable(shape, np.dtype(complex) if dataset.dtype.names else dataset.dtype, lambda: fetch, rate)


def _rate_attribute(item: Any) -> Rate | None:
    """From an attribute such as fs, of the dataset or of a group around it."""
    for name in item.attrs:
        if name.lower() in RATE_NAMES and (rate := rate_in(item.attrs[name], f"the attribute {name}")):
            return rate
    return None if item.name == "/" else _rate_attribute(item.parent)


def open_hdf5(file: File) -> Chooser:
    h5py = require("h5py", "formats", "Reading an HDF5 file")
    arrays, unread = {}, []

    def visit(name: str, item: Any) -> None:
        if "OCTAVE_NEW_FORMAT" in item.attrs:
            raise ValueError("it is in Octave's own layout. In Octave, write it with: save -v7 FILE")
        if "pandas_type" in item.attrs:
            raise ValueError("it is in pandas' own layout. Write it with to_csv.")
        if isinstance(item, h5py.Dataset) and _is_numeric(item):
            arrays[name] = _variable(file, item, False, _rate_attribute(item))
        elif isinstance(item, h5py.Dataset) and item.dtype.names:
            unread.append(name)

    with file.read_as("HDF5"):
        file.resources.enter_context(h5py.File(file.stored, "r")).visititems(visit)
    return Variables(file.path, "HDF5", arrays, unread)


def open_mat73(file: File) -> Chooser:
    """MATLAB writes column by column, so HDF5 holds the transpose. Cells and struct arrays hold references."""
    h5py = require("h5py", "formats", "Reading a MAT v7.3 file")
    arrays, unread = {}, []

    def referenced(item: Any) -> list[Any]:
        return [root[reference] for reference in item[()].ravel()]

    def collect(name: str, item: Any, depth: int) -> None:
        is_group = isinstance(item, h5py.Group)
        matlab_class = np.asarray(item.attrs.get("MATLAB_class", "struct" if is_group else "double")).astype(str).item()
        if item.attrs.get("MATLAB_empty", 0) or matlab_class == "char" or depth > MAX_DEPTH:
            return
        if is_group and matlab_class == "struct":
            for field, value in item.items():
                if "MATLAB_class" not in value.attrs and getattr(value, "dtype", None) == h5py.ref_dtype:
                    for number, element in enumerate(referenced(value), 1):
                        collect(f"{name}({number}).{field}", element, depth + 1)
                else:
                    collect(f"{name}.{field}", value, depth + 1)
        elif matlab_class == "cell":
            for number, element in enumerate(referenced(item), 1):
                collect(f"{name}{{{number}}}", element, depth + 1)
        elif not is_group and matlab_class in MATLAB_NUMBERS and _is_numeric(item):
            arrays[name] = _variable(file, item, True)
        else:
            unread.append(name)

    with file.read_as("a MAT file"):
        root = file.resources.enter_context(h5py.File(file.stored, "r"))
        for name, item in root.items():
            if not name.startswith("#"):
                collect(name, item, 0)
    return Variables(file.path, "MAT v7.3", arrays, unread)
