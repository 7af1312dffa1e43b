"""Sets of cases on disk: the shipped vectors, a shrunk failure, the cases of an export."""

import difflib
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from fnmatch import translate
from pathlib import Path
from typing import Any

import numpy as np

from rkm_ref.common.storage import StrPath, read_archive, write_archive
from rkm_ref.conformance.cases.case import Case

SHIPPED = Path(__file__).with_name("vectors.npz")
FORMAT, FORMAT_VERSION = "rkm_ref vector set", 2  # 2 has more facts, and cases that are not yet certified

_FACTS: tuple[str, ...] = ("name", "hunts", "kind", "tier", "parameters", "digits", "kappa", "rho", "dof")
_FACTS += ("V_breve", "levels", "declared")
_TABLES = ("inputs", "expected", "remainder")


@dataclass(frozen=True)
class VectorSet:
    """Cases, and the version of the set that they come from. Iterate over it, or index it by name.

    Attributes
    ----------
    version, cases
        The version of the set, and its cases in order.
    """

    version: str
    cases: tuple[Case, ...]

    def __iter__(self) -> Iterator[Case]:
        return iter(self.cases)

    def __len__(self) -> int:
        return len(self.cases)

    def __getitem__(self, name: str) -> Case:
        """The case of a name.

        Parameters
        ----------
        name
            Its name.

        Returns
        -------
        Case
            The case.
        """
        return {case.name: case for case in self.cases}[name]


def chosen_names(
    names: Sequence[str],
    only: Sequence[str],
    skip: Sequence[str],
    aliases: Callable[[str], list[str]] = lambda name: [],
) -> set[str]:
    """The names that match a pattern of `only`, if there is any, and none of `skip`, not even by an alias."""

    def matching(patterns: Sequence[str], others: Mapping[str, list[str]]) -> set[str]:
        found: set[str] = set()
        for pattern in [patterns] if isinstance(patterns, str) else patterns:
            fits = re.compile(translate(pattern)).match
            if not (matches := {*filter(fits, names), *(name for name in others if any(map(fits, others[name])))}):
                similar = "".join(f" Did you mean {name}?" for name in difflib.get_close_matches(pattern, names, 1))
                raise ValueError(f"no case is named {pattern!r}; `rkm validate --list` shows them.{similar}")
            found |= matches
        return found

    chosen = matching(only, {}) if only else set(names)
    return chosen - matching(skip, {name: aliases(name) for name in names}) if skip else chosen


def save_vectors(path: StrPath, vectors: VectorSet, **notes: object) -> None:
    """Store a set of cases, for `load_vectors` and `rkm validate --vectors`.

    Parameters
    ----------
    path
        The NPZ file, which is replaced whole or not at all.
    vectors
        The cases.
    **notes
        Anything else that JSON can hold.
    """
    # All numbers go into one array, in the order of an index. A real array stores no imaginary parts.
    index, numbers = [], [np.empty(0)]
    for case in vectors:
        entry = {fact: getattr(case, fact) for fact in _FACTS}
        for table in _TABLES:
            entry[table] = {}
            for name, array in getattr(case, table).items():
                is_complex = np.iscomplexobj(array) and (table == "inputs" or bool(array.imag.any()))
                entry[table][name] = [int(is_complex), *array.shape]
                numbers.append(array.ravel().view(float) if is_complex else array.real.ravel())
        index.append(entry)
    meta = {"vector_set": vectors.version, "cases": index, **notes}
    write_archive(path, FORMAT, FORMAT_VERSION, meta, {"numbers": np.concatenate(numbers)}, compressed=True)


def read_vectors(path: StrPath) -> tuple[VectorSet, dict[str, Any]]:
    """The set, and the notes that were saved with it."""
    _, meta, arrays = read_archive(path, FORMAT, FORMAT_VERSION)
    cases, start = [], 0
    try:
        for entry in meta.pop("cases"):
            for table in _TABLES:
                for name, (is_complex, *shape) in entry[table].items():
                    count = math.prod(shape) * (2 if is_complex else 1)
                    numbers = arrays["numbers"][start : start + count]
                    start += count
                    array = (numbers.view(complex) if is_complex else numbers).reshape(shape)
                    entry[table][name] = array.astype(array.dtype if table == "inputs" else complex)
            cases.append(Case(**entry | {name: tuple(entry[name]) for name in ("dof", "levels") if name in entry}))
        return VectorSet(meta.pop("vector_set"), tuple(cases)), meta
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(f"{path} is damaged: its index does not describe its numbers ({error!r})") from error


def load_vectors(path: StrPath | None = None) -> VectorSet:
    """The certified vectors that ship with the package, which are vector set 1, or those in a file.

    Parameters
    ----------
    path
        A file from `save_vectors`, a saved failure, or the cases.npz of an export.

    Returns
    -------
    VectorSet
        The cases.

    Examples
    --------
    >>> load_vectors()["chapter7"].expected["H"].shape
    (8, 1)
    """
    return read_vectors(SHIPPED if path is None else path)[0]


def generate_vectors(only: Sequence[str] = (), executor: Executor | None = None) -> VectorSet:
    """Compute the shipped vectors anew with the literal reference.

    Parameters
    ----------
    only
        Patterns of case names; by default all cases.
    executor
        Takes each case as one task. The result does not depend on it.

    Returns
    -------
    VectorSet
        The cases.
    """
    from rkm_ref.conformance.cases.catalogue import RECIPES, VECTOR_SET
    from rkm_ref.conformance.cases.certify import certified_cases

    names = chosen_names([recipe.name for recipe in RECIPES], only, ())
    return VectorSet(VECTOR_SET, tuple(certified_cases([r for r in RECIPES if r.name in names], executor)))


def same_case(first: Case, second: Case) -> bool:
    """Whether two cases agree in every fact and every bit."""
    tables = [(getattr(first, table), getattr(second, table)) for table in _TABLES]
    return all(getattr(first, fact) == getattr(second, fact) for fact in _FACTS) and all(
        a.keys() == b.keys() and all(np.array_equal(a[name], b[name]) for name in a) for a, b in tables
    )
