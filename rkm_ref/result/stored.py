"""Saving a result as NPZ, MAT, CSV or JSON, and loading NPZ back."""

import csv
import json
import warnings
from collections.abc import Callable
from itertools import zip_longest
from pathlib import Path
from typing import Any

import mpmath
import numpy as np

from rkm_ref.common.storage import StrPath, atomic_path, read_archive, write_archive
from rkm_ref.model import Model, whole_number
from rkm_ref.result.density import frequencies, row_bins, sample_rate
from rkm_ref.result.quantities import shape_of
from rkm_ref.result.result import Result

KIND = "rkm_ref result"
VERSION = 2
# Version 2 adds the coherence, and the arrays of several channels and of shifted windows.
OPTIONAL = ("bins", "gain", "pseudo_gain", "coherence")
EXACT = "exact_"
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
    }


def _header(result: Result) -> dict[str, Any]:
    """The format and the metadata on one level, for the formats that other programs read."""
    meta = _meta(result)
    unit = "cycles/sample" if result.fs is None else "Hz"
    return {"format": KIND, "format_version": VERSION, **meta.pop("model"), **meta, "frequency_unit": unit}


def _arrays(result: Result) -> dict[str, np.ndarray]:
    optional = {name: getattr(result, name) for name in OPTIONAL}
    own = {"frequency": frequencies(result), "dof": result.dof, "window": result.window}
    return {**result.flat(), **own, **{name: array for name, array in optional.items() if array is not None}}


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


def _from_exact(text: str) -> Any:
    with mpmath.workprec(4 * len(text) + 53):
        parts = [part.partition("p") for part in text.split()]
        numbers = [mpmath.mpf((int(man, 16), int(exp)) if exp else man) for man, _, exp in parts]
        return numbers[0] if len(numbers) == 1 else mpmath.mpc(*numbers)


def _save_npz(result: Result, path: StrPath) -> None:
    arrays = _arrays(result)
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
    arrays = {name: _rounded(array) * 1.0 for name, array in _arrays(result).items()}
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


def _tables(result: Result) -> dict[str, dict[str, np.ndarray]]:
    """The arrays over the bins and those over the time k, each under the ending of the file that holds them alone."""
    flat = result.flat()
    in_time = {name: flat.pop(name) for name in list(flat) if name.startswith("u")}
    over_bins = {"bin": row_bins(result), "frequency": frequencies(result), "dof": result.dof, **flat}
    if result.coherence is not None:
        over_bins["coherence"] = result.coherence
    times = np.arange(result.model.record_length(len(result.window)))
    window = np.pad(result.window, (0, len(times) - len(result.window)))  # with shifts, a record outlasts the window
    return {".bins": over_bins, ".samples": {"k": times, "window": window, **in_time}}


def _save_csv(result: Result, path: StrPath) -> None:
    """NAME.bins.csv and NAME.samples.csv are plain tables. Any other name gets the metadata, and both side by side."""
    tables = _tables(result)
    plain = tables.get(Path(Path(path).stem).suffix.lower())
    arrays = plain or tables[".bins"] | tables[".samples"]
    columns = {}
    for name, array in arrays.items():
        for index in np.ndindex(array.shape[1:]):
            # A title counts the channels, and the side lines where there are any.
            numbers = index[:-1] if name.startswith(("H", "P")) and array.shape[-1] == 1 else index
            for part, values in _parts(array[:, *index]).items():
                title = "_".join(filter(None, (name, *map(str, numbers), part)))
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


def load_result(path: StrPath) -> Result:
    """Read an NPZ file from `save_result`. A result of mpmath numbers comes back as such, bit for bit."""
    if Path(path).suffix.lower() in WRITERS.keys() - {".npz"}:
        raise ValueError(f"cannot load {path}: only results saved as NPZ load back; the other formats are for export")
    _, meta, arrays = read_archive(path, KIND, VERSION)
    try:
        for name in [name for name in arrays if name.startswith(EXACT)]:
            arrays[name.removeprefix(EXACT)] = np.frompyfunc(_from_exact, 1, 1)(arrays.pop(name).astype(str))
        if meta["origin"] not in ("fast", "reference"):
            raise ValueError(f"unknown origin {meta['origin']!r}")
        with mpmath.workdps((meta["digits"] or 0) + 20):
            result = Result.from_flat(
                arrays,
                dof=arrays["dof"],
                model=Model(**meta["model"]),
                window=arrays["window"],
                L=whole_number("L", meta["L"]),
                **{name: meta[name] for name in ("real", "origin", "digits", "fs", "symmetric")},
                **{name: arrays.get(name) for name in OPTIONAL},
            )
        _check_shapes(result)
    except (LookupError, TypeError, ValueError) as error:
        problem = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise ValueError(f"{path} is damaged: {problem}") from error
    return result


def _check_shapes(result: Result) -> None:
    rows, arrays = len(row_bins(result)), result.flat()
    if result.coherence is not None:
        arrays["coherence"] = result.coherence
    for name, array in (arrays | {"dof": result.dof}).items():
        expected = (rows,) if name == "dof" else shape_of(name, result.model, rows, len(result.window))
        if array.shape != expected:
            raise ValueError(f"{name} has shape {array.shape}, but the model needs {expected}")
