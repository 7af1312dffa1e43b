"""Reading back a result that `stored` has written, in any of its four formats and any version."""

import csv
import io
import zlib
from collections.abc import Callable
from itertools import takewhile
from pathlib import Path
from typing import Any

import mpmath
import numpy as np

from rkm_ref.common.checks import WINDOW_TOLERANCE, window_errors
from rkm_ref.common.documents import load_json
from rkm_ref.common.storage import StrPath, read_archive
from rkm_ref.model import Model, whole_number
from rkm_ref.result.density import sample_rate
from rkm_ref.result.quantities import ALL_QUANTITIES, quantity_of, shape_of
from rkm_ref.result.result import Result
from rkm_ref.result.stored import EXACT, KIND, OPTIONAL, REPLICATES, VERSION, column_title

Entries = dict[str, Any]
_COUNTS = ("dof", "bins", "regressors", "group_sizes")
_FIELDS = ("real", "origin", "digits", "fs", "symmetric")


def load_result(path: StrPath) -> Result:
    """The suffix names the format; any that is not known means NPZ."""
    if Path(path).name.lower().endswith((".bins.csv", ".samples.csv")):
        raise ValueError(f"cannot load {path}: a plain table lacks the model. Save the result as NPZ or NAME.csv.")
    entries = _READERS.get(Path(path).suffix.lower(), _read_npz)(path)
    if not isinstance(found := entries.get("format", "no format entry"), str) or found != KIND:
        raise ValueError(f"{path} is not an {KIND} file (found: {found!s:.40})")
    if isinstance(version := entries.get("format_version"), int | float) and version > VERSION:
        raise ValueError(f"{path} has format version {version:g}; this release reads up to {VERSION}. Upgrade rkm_ref.")
    try:
        digits = None if entries["digits"] is None else whole_number("digits", entries["digits"], maximum=10**6)
        with mpmath.workdps((digits or 0) + 20):
            return _assembled(entries | {"digits": digits})
    except (LookupError, TypeError, ValueError) as error:
        problem = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise ValueError(f"{path} is damaged: {problem}") from error


def _assembled(entries: Entries) -> Result:
    """The readers leave the arrays as their formats hold them; here they get their shapes and types."""
    model = Model(**{name: entries[name] for name in Model.__dataclass_fields__ if name in entries})
    if entries["origin"] not in ("fast", "reference"):
        raise ValueError(f"unknown origin {entries['origin']!r}")
    if "columns" in entries:
        entries = entries | _from_columns(entries["columns"], model)
    arrays = {name: _numbers(entry) for name, entry in entries.items() if _is_array(name)}
    for name in filter(entries.__contains__, [EXACT + name for name in arrays]):
        arrays[name.removeprefix(EXACT)] = np.frompyfunc(_from_exact, 1, 1)(entries[name].astype(str))
    rows, F = arrays["bins"].size if "bins" in arrays else model.M, arrays["window"].size
    for name, array in arrays.items():
        shape = _shape(name, model, rows, F, arrays["group_sizes"].size if name.startswith(REPLICATES) else array.size)
        if [size for size in array.shape if size != 1] != [size for size in shape if size != 1]:  # MAT drops some
            raise ValueError(f"{name} has shape {array.shape}, but the model needs {shape}")
        arrays[name] = array.reshape(shape).astype(int) if name in _COUNTS else array.reshape(shape)
    replicates = {name.removeprefix(REPLICATES): x for name, x in arrays.items() if name.startswith(REPLICATES)}
    fields = {name: entries[name] for name in _FIELDS} | {name: arrays.get(name) for name in OPTIONAL}
    fields |= {name: bool(entries.get(name)) for name in ("real", "symmetric", "robust")}
    fields |= {"fs": None if entries["fs"] is None else sample_rate(entries["fs"]), "replicates": replicates or None}
    if missing := {"Phi", "Psi"} - arrays.keys():
        raise KeyError(min(missing))
    L = whole_number("L", entries["L"])
    return Result.from_flat(arrays, dof=arrays["dof"], model=model, window=arrays["window"], L=L, **fields)


def _is_array(name: str) -> bool:
    return quantity_of(name) in ALL_QUANTITIES or name in ("dof", "window", *OPTIONAL) or name.startswith(REPLICATES)


def _shape(name: str, model: Model, rows: int, F: int, groups: int) -> tuple[int, ...]:
    if name.startswith(REPLICATES):
        return groups, *shape_of(name.removeprefix(REPLICATES), model, rows, F)
    if name.endswith("gain"):
        count = model.inputs * model.K_H * (1 + model.conjugate)
        return model.M // model.K_H, model.K_Phi, count, count
    if name in ("window", *_COUNTS):
        return ({"window": F, "group_sizes": groups}.get(name, rows),)
    return shape_of(name, model, rows, F)


def _numbers(entry: Any) -> np.ndarray:
    """An array from one of NumPy's, from nested lists, or from {"re": …, "im": …}. Text stands for mpmath numbers."""
    if isinstance(entry, dict):
        real, imaginary = _numbers(entry["re"]), _numbers(entry["im"])
        if object in (real.dtype, imaginary.dtype):
            return np.frompyfunc(mpmath.mpc, 2, 1)(real, imaginary)
        return np.stack([real, imaginary], axis=-1).view(complex)[..., 0]
    if isinstance(entry, np.ndarray) and entry.dtype.kind in "iufcO":
        return entry
    array = np.array(entry, object)
    array[np.equal(array, None)] = np.inf  # type: ignore[call-overload]
    if any(isinstance(number, str) for number in array.flat):
        return np.frompyfunc(mpmath.mpf, 1, 1)(array)
    return array.astype(float)


def _from_exact(text: str) -> Any:
    with mpmath.workprec(4 * len(text) + 53):
        parts = [part.partition("p") for part in text.split()]
        numbers = [mpmath.mpf((int(man, 16), int(exp)) if exp else man) for man, _, exp in parts]
        return numbers[0] if len(numbers) == 1 else mpmath.mpc(*numbers)


def _read_npz(path: StrPath) -> Entries:
    version, meta, arrays = read_archive(path, KIND, VERSION)
    model = meta.get("model")
    return arrays | meta | (model if isinstance(model, dict) else {}) | {"format": KIND, "format_version": version}


def _read_mat(path: StrPath) -> Entries:
    from scipy.io.matlab import MatReadError, loadmat

    data = Path(path).read_bytes()
    try:
        variables = loadmat(io.BytesIO(data))
    except (MatReadError, NotImplementedError, OSError, LookupError, TypeError, ValueError, zlib.error) as error:
        raise ValueError(f"{path} is damaged, or is not an {KIND} file: {error}") from error
    entries = {name: value for name, value in variables.items() if isinstance(value, np.ndarray)}
    single = {name: value for name, value in entries.items() if value.size <= 1 and not _is_array(name)}
    # MAT holds an mpmath result rounded to float64.
    return entries | {name: value.item() if value.size else None for name, value in single.items()} | {"digits": None}


def _read_json(path: StrPath) -> Entries:
    data = Path(path).read_bytes()
    try:
        document = load_json(data)
    except ValueError as error:
        raise ValueError(f"{path} is damaged: {error}") from error
    return document if isinstance(document, dict) else {}


def _read_csv(path: StrPath) -> Entries:
    text = Path(path).read_text(encoding="utf-8-sig", errors="replace")
    lines = text.splitlines()
    comments = list(takewhile(lambda line: line.startswith("#"), lines))
    header = {name: _spelled_value(value) for name, _, value in (line[2:].partition(": ") for line in comments)}
    if header.get("format") != KIND:
        return header
    try:
        rows = list(csv.reader(lines[len(comments) :]))
        if not text.endswith("\n") or len(set(map(len, rows))) != 1:
            raise ValueError("its last line is cut short, or its rows differ in length")
        # Beside mpmath numbers, the counts and frequencies are still plain ones.
        exact = header.get("digits") is not None
        columns = {
            title: [cell if exact and title not in _PLAIN_COLUMNS else float(cell) for cell in cells if cell]
            for title, *cells in zip(*rows, strict=True)
        }
    except (csv.Error, ValueError) as error:
        raise ValueError(f"{path} is damaged: {error}") from error
    return header | {"columns": columns}


_PLAIN_COLUMNS = ("bin", "dof", "regressors")


def _spelled_value(text: str) -> Any:
    try:
        return float(text)
    except ValueError:
        return {"True": True, "False": False, "None": None}.get(text, text)


def _from_columns(columns: dict[str, list[Any]], model: Model) -> Entries:
    """The arrays whose columns a CSV file holds."""
    padding = (model.shifts - 1) * model.spacing * model.M
    entries: Entries = {"window": columns["window"][: len(columns["window"]) - padding]}
    entries |= {name: columns[name] for name in ("dof", "regressors") if name in columns}
    if columns["bin"] != list(range(model.M)):
        entries["bins"] = columns["bin"]
    for name in ["coherence", *(name + part for name in ALL_QUANTITIES for part in ("", "_var", "_cov", "_dof"))]:
        shape = shape_of(name, model, -1, 0)
        titles = [column_title(name, shape, index) for index in np.ndindex(shape[1:])]
        if titles[0] in columns or f"{titles[0]}_re" in columns:
            each = [
                columns.get(title) or {"re": columns[f"{title}_re"], "im": columns[f"{title}_im"]} for title in titles
            ]
            entries[name] = np.stack([_numbers(column) for column in each], axis=1).reshape(-1, *shape[1:])
    # Nothing else states the window's length. With an excitation, the whole window satisfies (I-2.27).
    if "H" in entries and window_errors(entries["window"], model.M)[0] > WINDOW_TOLERANCE:
        raise ValueError("it is cut short: the window's last samples are missing")
    return entries


_READERS: dict[str, Callable[[StrPath], Entries]] = {".mat": _read_mat, ".json": _read_json, ".csv": _read_csv}
