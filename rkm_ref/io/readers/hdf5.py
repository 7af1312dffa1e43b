"""HDF5 files, read in blocks: plain ones, netCDF-4, and MATLAB's v7.3."""

import math
from dataclasses import replace
from types import ModuleType
from typing import Any

import numpy as np

from rkm_ref.common.extras import require
from rkm_ref.io.readers.arrays import NUMERIC_KINDS, Index, Variable
from rkm_ref.io.readers.rates import Rate
from rkm_ref.io.readers.signals import Chooser, File, as_complex, printable
from rkm_ref.io.readers.units import FILL_NAMES, NEUTRAL, UNIT_NAMES, key, not_applied, stated_unit
from rkm_ref.io.readers.variables import RATE_NAMES, Variables, check_depth, rate_in

SIGNATURE = b"\x89HDF\r\n\x1a\n"
MATLAB_NUMBERS = {"double", "single", "logical"} | {f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64)}
COMPLEX_FIELDS = {("real", "imag"), ("re", "im"), ("r", "i"), ("i", "q")}
MAX_REPEATS = 2**14  # links and references can lead to one object in very many ways
MAX_UNIT = 20
USED_ATTRIBUTES = {*NEUTRAL, *FILL_NAMES, *UNIT_NAMES, *map(key, RATE_NAMES), "unsigned"}


def is_hdf5(head: bytes) -> bool:
    """The signature may follow a block of the writer's own, of 512 bytes or a larger power of 2."""
    return any(head.startswith(SIGNATURE, at) for at in (0, *(512 << power for power in range(7))))


def _open_root(file: File, h5py: ModuleType) -> Any:
    # HDF5 resolves a path, which fails for an unpacked copy that has no name.
    source = file.resources.enter_context(file.stored.open("rb")) if file.inner_name else file.stored
    return file.resources.enter_context(h5py.File(source, "r"))


class _Visits:
    """Tells whether an object has been met before, and ends a walk that meets too many again."""

    def __init__(self) -> None:
        self.seen: set[int] = set()
        self.repeats = 0

    def again(self, item: Any, depth: int) -> bool:
        check_depth(depth)
        repeated = hash(item) in self.seen  # h5py hashes the file and the address
        self.seen.add(hash(item))
        self.repeats += repeated
        if self.repeats > MAX_REPEATS:
            raise ValueError(f"its links give more than {MAX_REPEATS} further names, which is the limit")
        return repeated


def _is_numeric(dataset: Any) -> bool:
    fields = tuple(name.lower() for name in dataset.dtype.names or ())
    return dataset.shape is not None and (dataset.dtype.kind in NUMERIC_KINDS or fields in COMPLEX_FIELDS)


def _attributes(item: Any) -> dict[str, Any]:
    """Those that say something of samples, with single values as Python's numbers and strings."""
    found = {name: np.asarray(item.attrs[name]) for name in item.attrs if key(name) in USED_ATTRIBUTES}
    found |= {name: value.item() for name, value in found.items() if value.size == 1}
    return {
        name: value.decode(errors="replace") if isinstance(value, bytes) else value for name, value in found.items()
    }


def _variable(file: File, dataset: Any, transposed: bool) -> Variable:
    def fetch(index: Index) -> np.ndarray:
        with file.read_as("HDF5"):
            block = dataset[index[::-1]].T if transposed else np.asarray(dataset[index])
        return as_complex(*(block[field] for field in block.dtype.names)) if block.dtype.names else block

    shape = dataset.shape[::-1] if transposed else dataset.shape
    return Variable(shape, np.dtype(complex) if dataset.dtype.names else dataset.dtype, lambda: fetch)


def _is_partly_written(dataset: Any) -> bool:
    """A recorder may make room for all samples at the start. What it never wrote reads as zeros."""
    if dataset.chunks:
        chunks = math.prod(math.ceil(size / chunk) for size, chunk in zip(dataset.shape, dataset.chunks, strict=True))
        return dataset.id.get_num_chunks() < chunks
    return dataset.size > 0 and not dataset.is_virtual and not dataset.id.get_storage_size()


def _converted(file: File, name: str, dataset: Any, around: dict[str, Any]) -> Variable:
    """The dataset by netCDF's conventions: no sample is a fill value, and each is stored·scale_factor + add_offset."""
    variable, own, label = _variable(file, dataset, False), _attributes(dataset), f"{file.path}:{printable(name, 200)}"
    stored = variable.open()
    numbers = {name: value for name, value in own.items() if isinstance(value, int | float)}
    scale, offset = numbers.get("scale_factor", 1), numbers.get("add_offset", 0)
    fills = {name: np.ravel(value) for name, value in own.items() if key(name) in FILL_NAMES}
    fills = {name: values for name, values in fills.items() if values.dtype.kind in "iuf"}
    is_unsigned = str(own.get("_Unsigned")).lower() == "true" and variable.dtype.kind == "i"

    def fetch(index: Index) -> np.ndarray:
        block = stored(index)
        for attribute, values in fills.items():
            if len(
                found := np.argwhere(np.isin(block, values.astype(block.dtype) if block.dtype.kind == "f" else values))
            ):
                place = ", ".join(str((part.start or 0) + at + 1) for part, at in zip(index, found[0], strict=True))
                raise ValueError(f"{label}: sample {place} (counting from 1) is missing: it holds the {attribute}")
        if is_unsigned:
            block = block.view(block.dtype.str.replace("i", "u"))
        return block if (scale, offset) == (1, 0) else block * np.float64(scale) + np.float64(offset)

    applied = {*fills, *numbers.keys() & {"scale_factor", "add_offset"}}
    doubts = not_applied(label, [*(item for item in own.items() if item[0] not in applied), *around.items()])
    units = (stated_unit(value) for name, value in own.items() if key(name) in UNIT_NAMES)
    unit = None if doubts else next(units, None)
    if _is_partly_written(dataset):
        doubts += (f"{label} may be cut short: parts of it were never written, and read as {dataset.fillvalue}",)
    note = "" if (scale, offset) == (1, 0) else f"times {scale:.6g}" + (f" plus {offset:.6g}" if offset else "")
    return replace(variable, open=lambda: fetch, rate=_rate(own) or _rate(around), unit=unit, doubts=doubts, note=note)


def _rate(attributes: dict[str, Any]) -> Rate | None:
    """From the last attribute such as fs, which is that of the innermost group."""
    names = [name for name in attributes if name.lower() in RATE_NAMES]
    return next(filter(None, (rate_in(attributes[name], f"the attribute {name}") for name in names[::-1])), None)


def open_hdf5(file: File) -> Chooser:
    h5py = require("h5py", "formats", "Reading an HDF5 file")
    arrays, unread, aliases, visits = {}, [], set(), _Visits()

    def attributes_around(item: Any) -> dict[str, Any]:
        return {} if item.name == "/" else attributes_around(item.parent) | _attributes(item.parent)

    def collect(prefix: str, groups: list[Any], inherited: dict[str, Any]) -> None:
        """All that the last of these nested groups holds or links to. The others have the `inherited` attributes."""
        inherited = inherited | _attributes(groups[-1])
        for leaf in groups[-1]:
            name, link = prefix + leaf, groups[-1].get(leaf, getlink=True)
            try:
                item = groups[-1][link.path if isinstance(link, h5py.SoftLink) else leaf]
            except (KeyError, OSError, RuntimeError):  # a link to nothing, or to itself
                unread.append(name)
                continue
            if visits.again(item, len(groups)):
                aliases.add(name)
            if "OCTAVE_NEW_FORMAT" in item.attrs:
                raise ValueError("it is in Octave's own layout. In Octave, write it with: save -v7 FILE")
            if "pandas_type" in item.attrs:
                raise ValueError("it is in pandas' own layout. Write it with to_csv.")
            if isinstance(item, h5py.Group) and item not in groups:
                collect(name + "/", [*groups, item], inherited)
            elif isinstance(item, h5py.Dataset) and _is_numeric(item):
                around = inherited if isinstance(link, h5py.HardLink) else inherited | attributes_around(item)
                arrays[name] = _converted(file, name, item, around)
            elif isinstance(item, h5py.Dataset) and item.dtype.names:
                unread.append(name)

    with file.read_as("HDF5"):
        collect("", [_open_root(file, h5py)["/"]], {})
    return Variables(file.path, "HDF5", arrays, unread, aliases=aliases)


def open_mat73(file: File) -> Chooser:
    """MATLAB writes column by column, so HDF5 holds the transpose. Cells and struct arrays hold references."""
    h5py = require("h5py", "formats", "Reading a MAT v7.3 file")
    arrays, texts, unread, visits = {}, {}, [], _Visits()

    def referenced(item: Any) -> list[Any]:
        return [root[reference] for reference in item[()].ravel()]

    def collect(name: str, item: Any, depth: int) -> None:
        is_group = isinstance(item, h5py.Group)
        matlab_class = np.asarray(item.attrs.get("MATLAB_class", "struct" if is_group else "double")).astype(str).item()
        if item.attrs.get("MATLAB_empty", 0):
            return
        visits.again(item, depth)
        if matlab_class == "char":
            if item.size <= MAX_UNIT:
                texts[name] = "".join(map(chr, item[()].ravel()))
        elif is_group and matlab_class == "struct":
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
        root = _open_root(file, h5py)
        for name, item in root.items():
            if not name.startswith("#"):
                collect(name, item, 0)
    return Variables(file.path, "MAT v7.3", arrays, unread, texts=texts)
