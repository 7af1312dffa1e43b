"""MAT files up to v7, through SciPy, which loads a variable whole."""

import re
import warnings
from typing import Any

import numpy as np

from rkm_ref.io.readers.arrays import NUMERIC_KINDS, Variable
from rkm_ref.io.readers.signals import Chooser, File
from rkm_ref.io.readers.variables import RATE_NAMES, Variables


def open_mat(file: File) -> Chooser:
    names = [(name or "").partition(":")[0] for name in file.names]
    if all(names):  # leave the other variables on disk if the names are spelled exactly
        rates = [spelling for rate in RATE_NAMES for spelling in (rate, rate.title(), rate.upper())]
        roots = [re.split(r"[.({]", name)[0] for name in names]
        some = _variables(file, [*roots, *rates, "sampleRate", "SampleRate"])
        if all(name in some.arrays for name in names):
            return some
    return _variables(file, None)


def _variables(file: File, names: list[str] | None) -> Variables:
    from scipy.io import loadmat

    # mat_dtype=True would drop imaginary parts, and whosmat fails on files that hold objects.
    with file.read_as("a MAT file"), open(file.stored, "rb") as stream, warnings.catch_warnings(action="ignore"):
        contents = loadmat(stream, variable_names=names)
    arrays, unread = {}, []

    def collect(name: str, value: Any) -> None:
        """Arrays inside structs and cells get the names that MATLAB gives them: out.signals(2).values, runs{3}."""
        if type(value) is not np.ndarray:  # sparse matrices and objects. SciPy calls a table or a timeseries None.
            unread.append("an object" if name == "None" else name)
        elif value.dtype.kind in NUMERIC_KINDS:
            arrays[name] = Variable.in_memory(value)
        elif value.dtype.names:
            for number, element in enumerate(value.ravel("F"), 1):
                for field in value.dtype.names:
                    collect(f"{name}({number}).{field}" if value.size > 1 else f"{name}.{field}", element[field])
        elif value.dtype.kind == "O":
            for number, element in enumerate(value.ravel("F"), 1):
                if element is not None:  # a struct without fields
                    collect(f"{name}{{{number}}}", element)

    for name, value in contents.items():
        if not name.startswith("__"):
            collect(name, value)
    return Variables(file.path, "MAT", arrays, unread)
