"""MAT files: up to v7 through SciPy, which loads a variable whole, and v7.3 (HDF5) in blocks."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from rkm_ref.common.extras import require
from rkm_ref.io.readers.signals import Request, Signal, as_complex
from rkm_ref.io.readers.variables import NUMERIC_KINDS, RATE_NAMES, Variable, along, choose_variable

HDF5_MAGIC = b"\x89HDF"
NUMERIC_CLASSES = {"double", "single", "logical"} | {f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64)}


def open_mat(request: Request) -> Signal:
    with open(request.path, "rb") as file:
        head = file.read(516)
    if head.startswith((b"# Created by Octave", b"# name:", b"Octave-1-", HDF5_MAGIC)):
        raise ValueError(f"{request.path} is not in MATLAB's format. In Octave, write it with: save -v7 FILE")
    if head.endswith(HDF5_MAGIC):
        return choose_variable(request, _hdf5_variables(request), "MAT v7.3")
    if request.name is not None:  # leave the other variables on disk if the name is spelled exactly
        name = request.name.partition(":")[0]
        rates = [spelling for rate in RATE_NAMES for spelling in (rate, rate.title(), rate.upper())]
        variables = _variables(request, [name.partition(".")[0], *rates, "sampleRate", "SampleRate"])
        if name in variables:
            return choose_variable(request, variables, "MAT")
    return choose_variable(request, _variables(request, None), "MAT")


def _variables(request: Request, names: list[str] | None) -> dict[str, Variable]:
    from scipy.io import loadmat

    try:
        # mat_dtype=True would drop imaginary parts, and whosmat fails on files that hold objects.
        with open(request.path, "rb") as file, warnings.catch_warnings(action="ignore"):
            contents = loadmat(file, variable_names=names)
    except Exception as error:  # SciPy's parser raises almost any type on a damaged file
        raise ValueError(f"{request.path} is damaged, or is not a MAT file: {error}") from error
    own = {name: value for name, value in contents.items() if not name.startswith("__")}
    return {path: variable for name, value in own.items() for path, variable in _numeric_fields(name, value)}


def _numeric_fields(name: str, value: Any) -> Iterator[tuple[str, Variable]]:
    """The array itself, or the arrays inside a struct under dotted names."""
    if type(value) is not np.ndarray:  # sparse matrices and objects
        return
    if value.dtype.kind in NUMERIC_KINDS:
        yield name, Variable.in_memory(value)
    elif value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _numeric_fields(f"{name}.{field}", value[field].item())


def _hdf5_variables(request: Request) -> dict[str, Variable]:
    h5py = require("h5py", "formats", "Reading a MAT v7.3 file")
    variables = {}

    def visit(name: str, item: Any) -> None:
        if not isinstance(item, h5py.Dataset) or name.startswith("#") or item.attrs.get("MATLAB_empty", 0):
            return
        matlab_class = np.asarray(item.attrs.get("MATLAB_class", "double")).astype(str).item()
        numeric = item.dtype.kind in NUMERIC_KINDS or item.dtype.names == ("real", "imag")
        if numeric and item.ndim and matlab_class in NUMERIC_CLASSES and "MATLAB_sparse" not in item.parent.attrs:
            variables[name.replace("/", ".")] = _hdf5_variable(request, item)

    try:
        request.resources.enter_context(h5py.File(request.path, "r")).visititems(visit)
    except (OSError, RuntimeError, KeyError) as error:
        raise ValueError(f"{request.path} is damaged: {error}") from error
    return variables


def _hdf5_variable(request: Request, dataset: Any) -> Variable:
    """MATLAB writes column by column, so HDF5 holds the transpose, and complex numbers as pairs of fields."""

    def fetch(axis: int, start: int, stop: int) -> np.ndarray:
        try:
            block = dataset[along(dataset.ndim - 1 - axis, start, stop)].T
        except OSError as error:
            raise ValueError(f"{request.path} is damaged: {error}") from error
        return as_complex(block["real"], block["imag"]) if block.dtype.names else block

    return Variable(dataset.shape[::-1], np.dtype(complex) if dataset.dtype.names else dataset.dtype, lambda: fetch)
