"""The arrays that a user's program has saved, laid out as `Result.save` does it."""

import csv
import re
from contextlib import suppress
from itertools import islice, product
from pathlib import Path
from typing import Any

import numpy as np

from rkm_ref.common.documents import load_json
from rkm_ref.common.storage import StrPath
from rkm_ref.conformance.cases.quantities import EQUATIONS
from rkm_ref.conformance.running.protocol import decoded, read_number
from rkm_ref.io.readers.formats import read_arrays

_COLUMN = re.compile(r"(?P<name>.+?)(?P<index>(_\d+)*)(_(?P<part>re|im))?")


def read_saved(path: StrPath) -> dict[str, np.ndarray]:
    """The numeric arrays of an NPZ, MAT, CSV or JSON file by name. The fields of a struct count under their own."""
    suffix = Path(path).suffix.lower()
    if suffix in (".npz", ".mat"):
        arrays: dict[str, np.ndarray] = {}
        for dotted, array in read_arrays(path).items():
            if (name := dotted.rpartition(".")[2]) in arrays and name in EQUATIONS:
                raise ValueError(f"{path} holds {name} twice, once as {dotted}; save only one result")
            arrays[name] = array
        return arrays
    if suffix not in (".csv", ".json"):
        raise ValueError(f"cannot tell the format of {path}; let its name end in .npz, .mat, .csv or .json")
    try:
        return (_from_csv if suffix == ".csv" else _from_json)(decoded(Path(path).read_bytes()))
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{path}: {error}") from None


def _complex(real: np.ndarray, imaginary: np.ndarray) -> np.ndarray:
    """Without a product, which would turn inf into NaN."""
    if real.shape != imaginary.shape:
        raise ValueError(f"the real parts have the shape {real.shape}, and the imaginary parts {imaginary.shape}")
    array = real.astype(complex)
    array.imag = imaginary.real
    return array


def _assembled(columns: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Put NAME_re and NAME_im together, and then NAME_0, NAME_1, … or NAME_0_0, NAME_0_1, … side by side."""
    tables: dict[str, dict[tuple[int, ...], dict[str, np.ndarray]]] = {}
    for title, values in columns.items():
        match = _COLUMN.fullmatch(title)
        if match and match["name"] in EQUATIONS:
            index = tuple(map(int, match["index"].split("_")[1:])) or (0,)
            tables.setdefault(match["name"], {}).setdefault(index, {})[match["part"] or "re"] = values
    arrays = {title: np.empty(0) for title in columns if title.split("_")[0] not in EQUATIONS}
    for name, lines in tables.items():
        grid = islice(product(*(range(min(last, len(lines)) + 1) for last in max(lines))), len(lines) + 1)
        if sorted(lines) != list(grid) or not all("re" in parts for parts in lines.values()):
            raise ValueError(f"{name} lacks a column: it needs {name}_re beside {name}_im, and each index from 0 on")
        sides = [_complex(p["re"], p["im"]) if "im" in p else p["re"] for _, p in sorted(lines.items())]
        if len({x.shape for x in sides}) > 1:
            raise ValueError(f"the columns of {name} differ in length")
        arrays[name] = sides[0] if len(sides) == 1 else np.stack(sides, axis=1)
    return arrays


def _is_judged(title: str) -> bool:
    return (match := _COLUMN.fullmatch(title)) is not None and match["name"] in EQUATIONS


def _from_json(text: str) -> dict[str, np.ndarray]:
    def numbers(name: str, value: Any) -> np.ndarray:
        """JSON has no inf, so null stands for it."""
        try:
            if isinstance(value, dict):
                return _complex(numbers(name, value["re"]), numbers(name, value.get("im", np.zeros_like(value["re"]))))
            cells = np.array(value, dtype=object)
            return np.where(np.equal(cells, None), np.inf, cells).astype(float)  # type: ignore[call-overload]
        except (KeyError, TypeError, ValueError):
            raise ValueError(f'{name} must be a nested list of numbers, or {{"re": …, "im": …}} of two') from None

    document = load_json(text)
    if not isinstance(document, dict):
        raise ValueError("expected one object, with the names of the quantities as its keys")
    return _assembled({name: numbers(name, x) if _is_judged(name) else np.empty(0) for name, x in document.items()})


def _from_csv(text: str) -> dict[str, np.ndarray]:
    lines = [(n, line) for n, line in enumerate(text.splitlines(), start=1) if line.strip()]
    lines = [(n, line) for n, line in lines if not line.lstrip('" ').startswith(("#", "%", "sep="))]
    if not lines:
        raise ValueError("it is empty; expected a line of column names such as H_re,H_im,Phi, and one row per bin")
    separator = next((mark for mark in ";\t" if mark in lines[0][1]), ",")
    titles, *rows = csv.reader((line for _, line in lines), delimiter=separator, skipinitialspace=True)
    columns = {}
    for place, title in enumerate(title.strip() for title in titles):
        if title in columns and _is_judged(title):
            raise ValueError(f"it has two columns named {title}")
        cells = [row[place].strip() if place < len(row) else "" for row in rows] if _is_judged(title) else []
        while cells and not cells[-1]:  # the columns over the bins end before those over time
            cells.pop()
        columns[title] = np.array([_cell(cell, n) for cell, (n, _) in zip(cells, lines[1:], strict=False)])
    for (n, _), row in zip(lines[1:], rows, strict=True):
        if any(row[len(titles) :]):
            raise ValueError(
                f"line {n} has more cells than there are column names; with a decimal comma, separate by ;"
            )
    return _assembled(columns)


def _cell(text: str, line: int) -> complex:
    """A real number, or a complex one as Python or MATLAB writes it. A comma inside a cell is a decimal mark."""
    text = text.replace(",", ".").replace(" ", "").strip("()")
    if text.endswith(("i", "j")):
        with suppress(ValueError):
            return complex(text[:-1] + "j")
    return read_number(text, line)
