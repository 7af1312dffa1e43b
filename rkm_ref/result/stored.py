"""Saving a result as NPZ, MAT, CSV or JSON."""

import csv
import json
import warnings
from collections.abc import Callable
from itertools import zip_longest
from pathlib import Path
from typing import Any

import mpmath
import numpy as np

from rkm_ref.common.storage import StrPath, atomic_path, write_archive
from rkm_ref.result.density import frequencies, row_bins, sample_rate
from rkm_ref.result.result import Result

KIND = "rkm_ref result"
VERSION = 3
# Version 2 adds the coherence, and the arrays of several channels and of shifted windows.
# Version 3 adds robust results, the corrected coherence, and the number of regressors of a path.
OPTIONAL = ("bins", "gain", "pseudo_gain", "coherence", "regressors", "group_sizes", "signal_power")
EXACT, REPLICATES = "exact_", "replicates_"
MAX_MAT_BYTES = 2**31


def _meta(result: Result) -> dict[str, Any]:
    return {
        "model": result.model.to_dict(),
        "L": int(result.L),
        "real": bool(result.real),
        "origin": result.origin,
        "digits": result.digits,
        "symmetric": bool(result.symmetric),
        "fs": None if result.fs is None else sample_rate(result.fs),
        "robust": bool(result.robust),
    }


def _header(result: Result) -> dict[str, Any]:
    """The format and the metadata on one level, for the formats that other programs read."""
    meta = _meta(result)
    unit = "cycles/sample" if result.fs is None else "Hz"
    model, robust = meta.pop("model"), meta.pop("robust")
    return {"format": KIND, "format_version": VERSION, **model, **meta, "frequency_unit": unit, "robust": robust}


def _arrays(result: Result) -> dict[str, np.ndarray]:
    optional = {name: getattr(result, name) for name in (*OPTIONAL, "corrected_coherence")}
    own = {"frequency": frequencies(result), "dof": result.dof, "window": result.window}
    return {**result.flat(), **own, **{name: array for name, array in optional.items() if array is not None}}


def _replicates(result: Result) -> dict[str, np.ndarray]:
    """They are ten times the size of all the rest, so the formats of text leave them out."""
    return {REPLICATES + name: each for name, each in (result.replicates or {}).items()}


def _is_complex(array: np.ndarray) -> bool:
    return array.dtype.kind == "c" or (array.dtype == object and any(isinstance(x, mpmath.mpc) for x in array.flat))


def _rounded(array: np.ndarray) -> np.ndarray:
    return array.astype(complex if _is_complex(array) else float) if array.dtype == object else array


def _parts(array: np.ndarray) -> dict[str, np.ndarray]:
    """A real array under "", or a complex one under "re" and "im"."""
    if not _is_complex(array):
        return {"": array}
    if array.dtype == object:
        return dict(zip(("re", "im"), np.frompyfunc(lambda z: (z.real, z.imag), 1, 2)(array), strict=True))
    return {"re": array.real, "im": array.imag}


def _to_exact(number: Any) -> str:
    """An mpmath number as MANTISSApEXPONENT, in hexadecimal times a power of two, with nothing rounded."""
    if isinstance(number, mpmath.mpc):
        return f"{_to_exact(number.real)} {_to_exact(number.imag)}"
    number = mpmath.mpmathify(number)
    if not mpmath.isfinite(number):
        return str(float(number))
    sign = "-" if number < 0 else ""
    return f"{sign}{abs(int(number.man)):#x}p{int(number.exp)}"


def _save_npz(result: Result, path: StrPath) -> None:
    arrays = _arrays(result) | _replicates(result)
    exact = {
        EXACT + name: np.frompyfunc(_to_exact, 1, 1)(array).astype(bytes)
        for name, array in arrays.items()
        if array.dtype == object
    }
    write_archive(path, KIND, VERSION, _meta(result), {name: _rounded(a) for name, a in arrays.items()} | exact)


def _save_mat(result: Result, path: StrPath) -> None:
    from scipy.io import savemat

    # MATLAB's integer types round every product, so counts are stored as doubles.
    header = {name: float(value) if type(value) is int else value for name, value in _header(result).items()}
    header = {name: np.empty((0, 0)) if value is None else value for name, value in header.items()}
    arrays = {name: _rounded(array) * 1.0 for name, array in (_arrays(result) | _replicates(result)).items()}
    if max(array.nbytes for array in arrays.values()) >= MAX_MAT_BYTES:
        raise ValueError(f"cannot write {path}: a MAT file holds at most 2 GB per variable. Save as NPZ.")
    with atomic_path(path) as scratch, open(scratch, "wb") as file:
        savemat(file, header | arrays, oned_as="column")
    if result.digits:
        message = f"{path} holds this {result.digits}-digit result rounded to float64. NPZ, CSV and JSON keep it."
        warnings.warn(message, stacklevel=4)


def _spelled(array: np.ndarray, digits: int | None) -> np.ndarray:
    """Python floats, which print with all their digits, or decimal text for mpmath numbers."""
    if array.dtype != object:
        return array.astype(object)
    spell = np.frompyfunc(lambda x: mpmath.nstr(x, (digits or 15) + 2) if mpmath.isfinite(x) else float(x), 1, 1)
    return spell(array)


def _save_json(result: Result, path: StrPath) -> None:
    def nested(array: np.ndarray) -> Any:
        parts = {
            name: np.where(part == np.inf, None, _spelled(part, result.digits)).tolist()  # type: ignore[call-overload]
            for name, part in _parts(array).items()
        }
        return parts.get("", parts)

    document = _header(result) | {name: nested(array) for name, array in _arrays(result).items()}
    with atomic_path(path) as scratch, open(scratch, "w", encoding="ascii") as file:
        json.dump(document, file, allow_nan=False)
        file.write("\n")


def _csv_arrays(result: Result) -> list[tuple[str, str, np.ndarray]]:
    """The arrays of NAME.csv in their order, each after its name and the ending of the plain table that holds it.

    Programs read the columns by position, so whatever a new version adds goes at the end.
    """
    flat = result.flat()
    dofs = {name: flat.pop(name) for name in list(flat) if name.endswith("_dof")}
    in_time = {name: flat.pop(name) for name in list(flat) if name.startswith("u")}
    times = np.arange(result.model.record_length(len(result.window)))
    window = np.pad(result.window, (0, len(times) - len(result.window)))  # with shifts, a record outlasts the window
    arrays = {"bin": row_bins(result), "frequency": frequencies(result), "dof": result.dof, **flat}
    arrays |= {"coherence": result.coherence, "k": times, "window": window, **in_time}  # type: ignore[dict-item]
    arrays |= {"corrected_coherence": result.corrected_coherence, "regressors": result.regressors}  # type: ignore[dict-item]
    over_time = ("k", "window", "u_dof", *in_time)
    present = [(name, array) for name, array in (arrays | dofs).items() if array is not None]
    return [(name, ".samples" if name in over_time else ".bins", array) for name, array in present]


def column_title(name: str, shape: tuple[int, ...], index: tuple[int, ...]) -> str:
    """The title of array[:, *index] in CSV. It counts the channels, and the side lines where there are any."""
    numbers = index[:-1] if name.startswith(("H", "P")) and shape[-1] == 1 else index
    return "_".join((name, *map(str, numbers)))


def _save_csv(result: Result, path: StrPath) -> None:
    """NAME.bins.csv and NAME.samples.csv are plain tables. Any other name gets the metadata, and both side by side."""
    ending = Path(Path(path).stem).suffix.lower()
    plain, columns = ending in (".bins", ".samples"), {}
    for name, table, array in _csv_arrays(result):
        if table == ending or not plain:
            for index in np.ndindex(array.shape[1:]):
                for part, values in _parts(array[:, *index]).items():
                    title = column_title(name, array.shape, index) + (part and f"_{part}")
                    columns[title] = _spelled(values, result.digits)
    with atomic_path(path) as scratch, open(scratch, "w", encoding="ascii", newline="") as file:
        if not plain:
            file.writelines(f"# {name}: {value}\n" for name, value in _header(result).items())
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(zip_longest(*columns.values()))


WRITERS: dict[str, Callable[[Result, StrPath], None]] = {
    ".npz": _save_npz,
    ".mat": _save_mat,
    ".csv": _save_csv,
    ".json": _save_json,
}


def result_writer(path: StrPath) -> Callable[[Result, StrPath], None]:
    """The function that writes the format which the suffix names."""
    if (writer := WRITERS.get(Path(path).suffix.lower())) is None:
        raise ValueError(f"cannot save a result as {path}: the name must end in {', '.join(WRITERS)}")
    return writer


def save_result(result: Result, path: StrPath) -> None:
    """Write the result whole or not at all."""
    result_writer(path)(result, path)
